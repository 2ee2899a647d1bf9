"""NetCDF, HDF5 and Zarr, judged by xarray, h5py and yaozarrs."""

import h5py
import numpy as np
import pytest
import tifffile
import xarray as xr
import yaozarrs
import zarr

from napari_wl1.io import _dataset, read, reconstruct_to_zarr, write

pytestmark = pytest.mark.filterwarnings("error:Other programs")

FIELD = np.random.default_rng(0).uniform(-1, 30, (3, 8, 9)).round(2)
FIELD[:, 2:4, 3:6] = np.nan
STACK = np.random.default_rng(0).integers(1, 4000, (2, 2, 3, 8, 9), dtype="uint16")
PACKED = {"dtype": "int16", "scale_factor": 0.01, "add_offset": 5.0, "_FillValue": -999}
MARKED = {"dtype": "float32", "_FillValue": 1e20}
SOLVE = {"frame": "wavelet", "tol": 0.1}


def ocean():
    coords = {
        "time": ("time", [0, 1, 5], {"units": "days since 2001-01-01", "bounds": "time_bounds"}),
        "lat": ("lat", np.arange(8) * 2.0 - 9, {"units": "degrees_north"}),
        "lon": ("lon", np.arange(9) * 2.0 + 180, {"units": "degrees_east"}),
        "level": ((), 2.0, {"units": "m"}),
    }
    sst = (("time", "lat", "lon"), FIELD, {"units": "degree_C", "long_name": "Sea temperature"})
    return xr.Dataset(
        {"sst": sst, "time_bounds": (("time", "two"), [[0, 1], [1, 2], [5, 6]])}, coords, {"title": "Sea"}
    )


def save(path, content, encoding, version):
    if path.suffix == ".nc":
        content.to_netcdf(path, engine="scipy" if version == 3 else "h5netcdf", encoding={"sst": encoding})
    else:
        content.to_zarr(path, zarr_format=version, encoding={"sst": encoding}, consolidated=False)
    return path


def opened(path):
    content = xr.load_dataset(path, **({"engine": "zarr", "consolidated": False} if path.is_dir() else {}))
    content.attrs = {name: value for name, value in content.attrs.items() if not name.startswith("wl1")}
    return content


@pytest.mark.parametrize(
    ("source", "version", "encoding", "target", "dtype"),
    [
        ("a.nc", 3, PACKED, "b.nc", None),
        ("a.nc", 4, PACKED, "b.nc", "int16"),
        ("a.nc", 4, MARKED, "b.zarr", None),
        ("a.zarr", 2, MARKED, "b.zarr", None),
        ("a.zarr", 3, MARKED, "b.nc", None),
        ("a.zarr", 3, PACKED, "b.zarr", "int16"),
    ],
)
def test_a_cf_variable_comes_out_as_it_went_in(tmp_path, source, version, encoding, target, dtype):
    dataset = read(save(tmp_path / source, ocean(), encoding, version))
    np.testing.assert_allclose(dataset.data, FIELD, atol=1e-5)
    assert [axis.role for axis in dataset.metadata["dimensions"]] == ["time", "y", "x"]
    write(tmp_path / target, dataset, dtype=dtype)
    xr.testing.assert_identical(opened(tmp_path / target), opened(tmp_path / source))
    np.testing.assert_allclose(read(tmp_path / target).data, FIELD, atol=1e-5)


def test_a_streamed_result_opens_in_xarray_with_its_uncertainty(tmp_path):
    source = save(tmp_path / "a.zarr", ocean(), PACKED, 3)
    result = reconstruct_to_zarr(read(source / "sst"), tmp_path / "b.zarr", uncertainty=True, effort="fast")
    content = xr.load_dataset(tmp_path / "b.zarr", engine="zarr", consolidated=False)
    xr.testing.assert_identical(content.sst.where(np.isfinite(FIELD)), opened(source).sst)
    np.testing.assert_array_equal(content.uncertainty > 0, np.isnan(FIELD))
    np.testing.assert_array_equal(content.uncertainty, result.uncertainty)
    np.testing.assert_array_equal(read(tmp_path / "b.zarr").data, result.data)
    content.to_netcdf(tmp_path / "onward.nc", engine="h5netcdf")


def test_values_outside_the_valid_range_are_missing(tmp_path):
    content = ocean()
    content.sst.attrs["valid_range"] = np.array([0, 2000], "int16")
    write(tmp_path / "b.nc", read(save(tmp_path / "a.nc", content, PACKED, 4)))
    result = opened(tmp_path / "b.nc").sst
    np.testing.assert_allclose(result, np.where((FIELD >= 5) & (FIELD <= 25), FIELD, np.nan))
    assert "valid_range" not in result.attrs


def test_several_variables_groups_and_large_files(tmp_path, monkeypatch):
    monkeypatch.setattr(_dataset, "LARGE", 100)
    ocean().assign(ice=ocean().sst * 2).to_netcdf(tmp_path / "a.nc", group="day", engine="h5netcdf")
    with pytest.raises(ValueError, match=r"arrays: 'day/ice', 'day/sst'\."):
        read(tmp_path / "a.nc")
    dataset = read(tmp_path / "a.nc", variable="day/ice")
    assert not isinstance(dataset.data, np.ndarray)
    write(tmp_path / "b.nc", dataset)
    np.testing.assert_array_equal(opened(tmp_path / "b.nc").ice, FIELD * 2)


def test_a_data_array_brings_its_labels(tmp_path):
    days = np.array(["2020-01-01", "2020-01-03", "2020-01-04"], "M8[ns]")
    coords = {"time": days, "band": list("abcdefgh")}
    array = xr.DataArray(FIELD, coords, ("time", "band", "x"), "light", {"units": "lux"})
    write(tmp_path / "a.nc", array)
    xr.testing.assert_identical(opened(tmp_path / "a.nc").light, array)
    assert read(tmp_path / "a.nc").channel_axis == 1


@pytest.mark.parametrize(
    ("fill", "attributes", "gaps"), [(0, {}, 0), (0, {"_ARRAY_DIMENSIONS": ["Y", "X"]}, 2), (-9999, {}, 1)]
)
def test_a_fill_value_marks_gaps_unless_it_is_the_default(tmp_path, fill, attributes, gaps):
    values = np.array([[0, 0], [-9999, 5]], "int16")
    zarr.create_array(tmp_path / "a.zarr", data=values, fill_value=fill, attributes=attributes, zarr_format=2)
    assert np.isnan(read(tmp_path / "a.zarr").data).sum() == gaps


def test_hdf5(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["exposure"] = [1.0, 2.0]
        array = file.create_dataset("scan/counts", data=STACK[0, 0], compression="gzip")
        array.attrs.update({"element_size_um": [2, 0.5, 0.25], "units": "e", "_FillValue": STACK[0, 0, 0, 0, 0]})
    dataset = read(tmp_path / "a.h5")
    assert (dataset.metadata["pixel_size"], np.isnan(dataset.data).sum()) == ((2, 0.5, 0.25), 1)
    write(tmp_path / "b.h5", dataset, dtype="uint16")
    with h5py.File(tmp_path / "b.h5") as file:
        array = file["scan/counts"]
        np.testing.assert_array_equal(array, STACK[0, 0])
        assert (array.attrs["units"], array.attrs["element_size_um"].tolist()) == ("e", [2, 0.5, 0.25])
        assert (array.dims[0].label, array.dims[0][0][:].tolist()) == ("z", [0, 2, 4])


def ome_zarr(path, version):
    units = {"t": "second", "z": "micrometer", "y": "nanometer", "x": "nanometer"}
    kinds = {"t": "time", "c": "channel"}
    axes = [{"name": n, "type": kinds.get(n, "space"), **({"unit": units[n]} if n in units else {})} for n in "tczyx"]
    steps = [{"type": "scale", "scale": [2.5, 1, 0.3, 65, 65]}, {"type": "translation", "translation": [0, 0, 4, 0, 7]}]
    window = {"min": 0, "max": 4095, "start": 0, "end": 4000}
    notes = {
        "multiscales": [
            {"name": "cells", "axes": axes, "datasets": [{"path": "0", "coordinateTransformations": steps}]}
        ],
        "omero": {
            "channels": [{"label": a, "color": b, "window": window} for a, b in (("DAPI", "0000FF"), ("GFP", "00FF00"))]
        },
    }
    attributes = {"ome": {"version": "0.5", **notes}} if version == 3 else notes
    zarr.create_group(path, zarr_format=version, attributes=attributes).create_array("0", data=STACK)
    return path


def image_of(path):
    yaozarrs.validate_zarr_store(path)
    image = yaozarrs.open_group(path).ome_metadata()
    return image.multiscales, [(channel.label, channel.color, channel.window) for channel in image.omero.channels]


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("streamed", [False, True])
def test_ome_zarr_in_gives_ome_zarr_out(tmp_path, version, streamed):
    source, target = ome_zarr(tmp_path / "a.zarr", version), tmp_path / "b.zarr"
    if streamed:
        settings = reconstruct_to_zarr(read(source), target, **SOLVE).settings
        assert (settings.channel_axis, settings.axes) == (1, (2, 3, 4))
    else:
        write(target, read(source))
    before = zarr.open_group(source).attrs
    models = yaozarrs.v05 if version == 3 else yaozarrs.v04
    expected = models.Image.model_validate(dict(before.get("ome", before)))
    assert image_of(target) == (expected.multiscales, [(c.label, c.color, c.window) for c in expected.omero.channels])
    np.testing.assert_array_equal(zarr.open_group(target)["0"], STACK)


def test_a_hyperstack_is_streamed_in_the_order_of_ome_zarr(tmp_path):
    notes = {"axes": "TZCYX", "unit": "um", "spacing": 3, "Labels": ["a", "b"] * 6}
    tifffile.imwrite(tmp_path / "a.tif", STACK.swapaxes(1, 2), imagej=True, resolution=(2, 2), metadata=notes)
    for _ in range(2):  # The second run finds the first complete.
        result = reconstruct_to_zarr(read(tmp_path / "a.tif"), tmp_path / "b.ome.zarr", **SOLVE)
        np.testing.assert_array_equal(result.data, STACK.swapaxes(1, 2))
    (image,), channels = image_of(tmp_path / "b.ome.zarr")
    assert image.datasets[0].scale_transform.scale == [1, 1, 3, 0.5, 0.5]
    assert [label for label, _, _ in channels] == ["a", "b"]
    np.testing.assert_array_equal(zarr.open_group(tmp_path / "b.ome.zarr")["0"], STACK)
    assert read(tmp_path / "b.ome.zarr").channel_axis == 1


def test_ome_zarr_to_tiff_keeps_channels_and_planes_apart(tmp_path):
    nested = ome_zarr(zarr.create_group(tmp_path / "a.zarr").store.root / "0", 3)
    with pytest.warns(UserWarning, match="b.tif: the origin"):
        write(tmp_path / "b.tif", read(nested.parent))
    with tifffile.TiffFile(tmp_path / "b.tif") as file:
        pixels = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]["Pixels"]
        np.testing.assert_array_equal(file.asarray(), STACK)
        assert file.series[0].axes == "TCZYX"
    assert [(channel["Name"], channel["Color"]) for channel in pixels["Channel"]] == [
        ("DAPI", 65535),
        ("GFP", 16711935),
    ]
    assert (pixels["PhysicalSizeZ"], pixels["PhysicalSizeZUnit"], pixels["TimeIncrement"]) == (0.3, "µm", 2.5)


def test_unsigned_bytes_in_netcdf_3(tmp_path):
    notes = {"_Unsigned": "true", "_FillValue": np.int8(-1), "valid_range": np.int8([1, -6]), "scale_factor": 0.5}
    stored = np.uint8([[0, 1, 200, 250, 251, 255]]).view("int8")
    xr.Dataset({"a": (("y", "x"), stored, notes)}).to_netcdf(tmp_path / "a.nc", engine="scipy")
    np.testing.assert_array_equal(read(tmp_path / "a.nc").data, [[np.nan, 0.5, 100, 125, np.nan, np.nan]])


def test_a_result_inside_another_group_keeps_its_record(tmp_path):
    source = save(tmp_path / "a.zarr", ocean(), MARKED, 3)
    reconstruct_to_zarr(xr.DataArray(FIELD[0], dims=("lat", "lon")), source / "filled", **SOLVE)
    for dataset in (read(source / "filled"), read(source, variable="filled")):
        assert dataset.metadata["settings"].tol == 0.1
