import npe2
import numpy as np
import pytest
import tifffile
import xarray as xr
from napari.components import ViewerModel
from scipy.io import savemat, wavfile

import napari_wl1 as wl1
from napari_wl1 import layers
from napari_wl1.io import _dataset, read, write
from napari_wl1.layers._base.records import settings_of
from napari_wl1.layers._open.files import get_reader, write_layers

CUBE = np.random.default_rng(0).uniform(500, 1000, (5, 24, 4)).astype("float32")
METADATA = {"wavelengths": [4.0, 5, 6, 7, 8], "map_info": "Arbitrary, 1, 1, 5, 6, 30, 30"}


@pytest.fixture
def viewer(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    npe2.PluginManager.instance().discover()
    return ViewerModel()


@pytest.mark.parametrize("name", ["flight.hdr", "flight"])
@pytest.mark.parametrize("large", [False, True])
def test_a_cube_has_a_band_slider_and_limits_from_its_good_samples(viewer, tmp_path, monkeypatch, name, large):
    if large:
        monkeypatch.setattr(_dataset, "LARGE", 100)
    cube = CUBE.copy()
    cube[:, :6], cube[1] = np.nan, 1e6
    write("flight.hdr", cube, channel_axis=0, metadata={**METADATA, "nodata": -9999, "bad_bands": [1]})
    (tmp_path / "flight.img").rename("flight")
    (layer,) = viewer.open(name, plugin="napari-wl1")
    assert (viewer.dims.nsteps, layer.axis_labels[0], layer.rgb) == ((5, 24, 4), "band", False)
    assert layer.metadata["wavelengths"].tolist() == METADATA["wavelengths"]
    assert layer.contrast_limits == pytest.approx([500, 1000], abs=20)


def test_each_array_of_a_matlab_file_is_a_named_layer(viewer):
    savemat("scene.mat", {"cube": np.moveaxis(CUBE, 0, -1), "truth": CUBE[0]})
    opened = viewer.open("scene.mat", plugin=None)
    assert [(layer.name, layer.visible) for layer in opened] == [("scene truth", False), ("scene cube", True)]
    np.testing.assert_array_equal(opened[1].data, CUBE)
    assert layers.add_file(viewer, "scene.mat", variable="truth").data.shape == (24, 4)


def test_a_signal_is_a_row_and_saves_with_its_times(viewer, tmp_path):
    table = "t,v\n0,1.0\n0.5,NaN\n1,4.0\n"
    (tmp_path / "signal.csv").write_text(table)
    (layer,) = viewer.open("signal.csv", plugin="napari-wl1")
    np.testing.assert_array_equal(layer.data, [[1, np.nan, 4]])
    layer.save("out.csv")
    assert (tmp_path / "out.csv").read_text() == table


def test_napari_keeps_its_own_files(viewer, tmp_path):
    viewer.add_points([[1, 2], [3, 4]]).save("points.csv")
    (tmp_path / "picture.hdr").write_text("#?RADIANCE\n")
    assert get_reader("points.csv") is None
    assert get_reader("picture.hdr") is None
    manager = npe2.PluginManager.instance()
    for name in ("a.tif", "long name.png", "a.npy", "scan.qptiff", str(tmp_path)):
        assert "napari-wl1" not in {reader.plugin_name for reader in manager.iter_compatible_readers(name)}
    assert manager.get_writer("a.tif", ["image"])[0].plugin_name == "napari"


@pytest.mark.parametrize("suffix", ["hdr", "tif", "zarr"])
def test_a_saved_result_opens_whole(viewer, suffix):
    write("in.hdr", CUBE, channel_axis=0, metadata=METADATA)
    result = layers.add_reconstruction(viewer, layers.add_file(viewer, "in.hdr"), frame="wavelet", sigma=50)
    result.save(f"out.{suffix}", plugin="napari-wl1")
    again = layers.add_file(viewer, f"out.{suffix}")
    np.testing.assert_array_equal(again.data, result.data)
    np.testing.assert_equal({key: again.metadata[key] for key in METADATA}, METADATA)
    assert settings_of(again) == settings_of(result) != wl1.Settings()


@pytest.mark.parametrize("suffix", ["hdr", "tif", "png"])
def test_scale_and_units_come_back(viewer, suffix):
    layer = viewer.add_image(CUBE[0].astype("uint16"), scale=(2, 0.5), units="um")
    layer.save(f"out.{suffix}", plugin="napari-wl1")
    again = layers.add_file(viewer, f"out.{suffix}")
    assert (again.scale.tolist(), again.units) == ([2, 0.5], layer.units)


def test_a_napari_hippo_cube_saves_its_wavelengths(viewer):
    viewer.add_image(CUBE, metadata={"wav": np.arange(5.0), "other": object()}).save("out.hdr")
    assert read("out.hdr").metadata["wavelengths"].tolist() == [0, 1, 2, 3, 4]


def test_a_signal_is_a_visible_strip_whose_height_is_not_saved(tmp_path):
    (tmp_path / "signal.csv").write_text("\n".join(map(str, range(800))))
    layer = layers.add_file(ViewerModel(), tmp_path / "signal.csv")
    assert (layer.data.shape, tuple(layer.scale)) == ((1, 800), (100, 1))
    write_layers(str(tmp_path / "signal.tif"), [layer.as_layer_data_tuple()])
    assert "pixel_size" not in wl1.io.read(tmp_path / "signal.tif").metadata


def test_a_hyperstack_opens_with_its_axes_and_is_saved_as_it_was(viewer):
    stack = np.random.default_rng(0).integers(1, 999, (3, 4, 2, 8, 9), dtype="uint16")
    notes = {"axes": "TZCYX", "unit": "um", "spacing": 0.5, "finterval": 2.5, "Labels": ["DAPI", "GFP"] * 12}
    tifffile.imwrite("in.tif", stack, imagej=True, resolution=(5, 5), metadata=notes)
    layer = layers.add_file(viewer, "in.tif")
    assert (layer.axis_labels, layer.scale.tolist()) == (("band", *"tzyx"), [1, 2.5, 0.5, 0.2, 0.2])
    assert [f"{unit:~}" for unit in layer.units[1:3]] == ["s", "µm"]
    layer.scale = (1, 2.5, 3, 0.2, 0.2)
    layer.save("out.tif", plugin="napari-wl1")
    with tifffile.TiffFile("out.tif") as file:
        np.testing.assert_array_equal(file.asarray(), stack)
        assert [file.imagej_metadata[name] for name in list(notes)[1:]] == ["um", 3, 2.5, notes["Labels"]]


def test_the_labels_and_units_of_any_layer_are_saved(viewer):
    layer = viewer.add_image(CUBE, rgb=False, axis_labels=tuple("tyx"), scale=(4, 2, 2), units=("ms", "nm", "nm"))
    layer.save("out.ome.tif", plugin="napari-wl1")
    with tifffile.TiffFile("out.ome.tif") as file:
        pixels = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]["Pixels"]
    assert [pixels[name] for name in ("SizeT", "TimeIncrement", "TimeIncrementUnit")] == [5, 4, "ms"]


def test_a_netcdf_variable_keeps_its_coordinates_through_a_layer(viewer):
    coords = {"lat": ("lat", np.arange(24.0), {"units": "degrees_north"}), "time": [1, 2, 4, 8, 9]}
    field = xr.DataArray(CUBE, coords, ("time", "lat", "lon"), "sst", {"units": "K"})
    field.to_netcdf("in.nc", engine="h5netcdf")
    (layer,) = viewer.open("in.nc", plugin=None)
    assert layer.axis_labels == field.dims
    layer.save("out.nc")
    xr.testing.assert_identical(xr.load_dataset("out.nc").sst, field)


def test_a_sound_is_a_strip_that_is_saved_at_its_rate(viewer):
    sound = (CUBE.reshape(-1, 2) * 30).astype("int16")
    wavfile.write("in.wav", 8000, sound)
    (layer,) = viewer.open("in.wav", plugin=None)
    assert layer.data.shape == (2, 1, 240)
    layer.save("out.wav")
    np.testing.assert_equal(wavfile.read("out.wav"), (8000, sound))


def test_a_transparent_hole_in_a_map_shows_once_it_is_filled(viewer):
    picture = np.full((12, 12, 4), 255, "uint8")
    picture[..., :3], picture[4:6, 4:6] = 90, 0
    write("in.tif", picture, channel_axis=2, metadata={"map_info": METADATA["map_info"], "rgb": True})
    result = layers.add_reconstruction(viewer, layers.add_file(viewer, "in.tif"), frame="wavelet")
    np.testing.assert_allclose(result.data, np.broadcast_to([90, 90, 90, 255], picture.shape))
    assert result.contrast_limits == [0, 255]


def test_findings_are_saved_with_a_result_and_not_inherited(viewer):
    write("in.tif", CUBE[0], metadata={"settings": wl1.Settings(), "findings": ["Replaced 3 outliers."]})
    layer = layers.add_file(viewer, "in.tif")
    layer.save("again.tif", plugin="napari-wl1")
    layers.add_noisy(viewer, layer, sigma=1).save("noisy.tif", plugin="napari-wl1")
    assert [read(name).metadata.get("findings") for name in ("again.tif", "noisy.tif")] == [
        ["Replaced 3 outliers."],
        None,
    ]
