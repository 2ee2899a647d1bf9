"""Maps, judged by GDAL."""

import numpy as np
import pytest
import rasterio
import rasterio.shutil
import tifffile
from rasterio import Affine
from rasterio.control import GroundControlPoint
from rasterio.rpc import RPC

from napari_wl1 import Settings
from napari_wl1.io import _dataset, read, write

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning", "error:Other programs")

CUBE = np.random.default_rng(0).integers(1, 4000, (3, 20, 24), dtype="uint16")
HOLE = np.pad(np.ones((4, 4), bool), ((3, 13), (5, 15)))
UPRIGHT = Affine(30, 0, 500000, 0, -20, 4000000)
TERMS = [0.5**power for power in range(20)]
POSITIONS = {
    "ETRS89": {"crs": "EPSG:25832", "transform": UPRIGHT},
    "Albers": {"crs": "EPSG:5070", "transform": UPRIGHT},
    "degrees": {"crs": "EPSG:4326", "transform": Affine(0.25, 0, -10, 0, -0.25, 60)},
    "rotated": {
        "crs": "EPSG:32612",
        "transform": Affine.translation(7e5, 4e6) @ Affine.rotation(66) @ Affine.scale(3, -3),
    },
    "RPC": {"rpcs": RPC(100, 500, 45, 0.1, TERMS, TERMS, 10, 10, 7, 0.1, TERMS, TERMS, 12, 12)},
}


def save(path, data=CUBE, driver="GTiff", **options):
    options = options or POSITIONS["ETRS89"]
    with rasterio.open(path, "w", driver, 24, 20, len(data), dtype=data.dtype, **options) as file:
        file.write(data)
    return path


def position(path):
    with rasterio.open(path) as file:
        model = file.rpcs and (file.rpcs.lat_off, file.rpcs.samp_scale, file.rpcs.line_num_coeff)
        return file.crs and file.crs.to_epsg(), np.round(file.transform, 6).tolist(), model


def values(path):
    with rasterio.open(path) as file:
        scales, offsets = (np.reshape(each, (-1, 1, 1)) for each in (file.scales, file.offsets))
        return (file.read(masked=True) * scales + offsets).filled(np.nan)


@pytest.mark.parametrize("name", POSITIONS)
def test_a_position_crosses_between_geotiff_and_envi(tmp_path, name):
    source = save(tmp_path / "a.tif", **POSITIONS[name])
    write(tmp_path / "b.tif", read(source))
    write(tmp_path / "c.img", read(source))
    header = tmp_path / "c.hdr"
    header.write_text(header.read_text().partition("wl1 metadata")[0])  # Only ENVI's own fields may tell.
    write(tmp_path / "d.tif", read(header))
    for output in ("b.tif", "c.img", "d.tif"):
        assert position(tmp_path / output) == position(source)
        np.testing.assert_array_equal(values(tmp_path / output), CUBE)


def test_ground_control_points_are_kept(tmp_path):
    points = [GroundControlPoint(row, column, 7 + column / 99, 45 - row / 99) for row in (0, 20) for column in (0, 24)]
    write(tmp_path / "b.tif", read(save(tmp_path / "a.tif", gcps=points, crs="EPSG:4326")))
    with rasterio.open(tmp_path / "b.tif") as file:
        assert [(point.row, point.x) for point in file.gcps[0]] == [(point.row, point.x) for point in points]


def test_a_position_that_envi_cannot_state_is_named_and_not_approximated(tmp_path):
    source = save(tmp_path / "a.tif", crs="EPSG:32633", transform=Affine(30, 9, 5e5, 0, -30, 4e6))
    with pytest.warns(UserWarning, match="b.img: the position"):
        write(tmp_path / "b.img", read(source))
    assert "map info =" not in (tmp_path / "b.hdr").read_text()
    write(tmp_path / "c.tif", read(tmp_path / "b.img"))
    assert position(tmp_path / "c.tif") == position(source)


@pytest.mark.parametrize(("name", "world"), [("a.tif", "a.tfw"), ("a.png", "a.pgw")])
def test_a_world_file(tmp_path, name, world):
    write(tmp_path / name, CUBE[0])
    (tmp_path / world).write_text("30\n0\n0\n-20\n500015\n3999990\n")
    write(tmp_path / "b.tif", read(tmp_path / name))
    assert position(tmp_path / "b.tif")[1] == list(UPRIGHT)


@pytest.mark.parametrize("suffix", ["tif", "img"])
@pytest.mark.parametrize("dtype", [None, "uint16"])
def test_scaled_values_keep_their_meaning(tmp_path, suffix, dtype):
    source = save(tmp_path / "a.tif", np.where(HOLE, 0, CUBE), nodata=0, **POSITIONS["ETRS89"])
    with rasterio.open(source, "r+") as file:
        file.scales, file.offsets, file.descriptions = (2.75e-5, 1e-4, 1), (-0.2, 0, 1e7), ("B2", "B3", "λ")
        for band in file.indexes:
            file.update_tags(band, wavelength=100 * band + 350, wavelength_units="nm", STATISTICS_MEAN=1)
    np.testing.assert_allclose(read(source).data, np.moveaxis(values(source), 0, -1), rtol=1e-12)
    write(tmp_path / f"b.{suffix}", read(source), dtype=dtype)
    np.testing.assert_allclose(values(tmp_path / f"b.{suffix}"), values(source), rtol=1e-12)
    np.testing.assert_allclose(np.nanmax(read(tmp_path / f"b.{suffix}").data), np.nanmax(values(source)), rtol=1e-12)
    with rasterio.open(tmp_path / f"b.{suffix}") as file:
        assert [name.split()[0] for name in file.descriptions] == ["B2", "B3", "λ"]
        assert (float(file.tags(2)["wavelength"]), file.tags(2)["wavelength_units"]) == (550, "nm")
        assert "STATISTICS_MEAN" not in file.tags(2)


def test_the_unit_of_the_values_is_kept_or_named(tmp_path):
    with rasterio.open(save(tmp_path / "a.tif"), "r+") as file:
        file.units = ("K",) * 3
    write(tmp_path / "b.tif", read(tmp_path / "a.tif"))
    with rasterio.open(tmp_path / "b.tif") as file:
        assert file.units == ("K",) * 3
    with pytest.warns(UserWarning, match="the position on the map and unit of the values"):
        write(tmp_path / "b.npy", read(tmp_path / "a.tif"))


@pytest.mark.parametrize(
    ("bands", "internal", "interleave", "large"),
    [(1, True, "pixel", False), (3, True, "band", False), (3, False, "pixel", False), (3, True, "pixel", True)],
)
def test_what_a_mask_hides_is_missing_and_stays_so(tmp_path, monkeypatch, bands, internal, interleave, large):
    monkeypatch.setattr(_dataset, "LARGE", 100 if large else _dataset.LARGE)
    source = save(tmp_path / "a.tif", CUBE[:bands], interleave=interleave, **POSITIONS["ETRS89"])
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=internal), rasterio.open(source, "r+") as file:
        file.write_mask(~HOLE)
    dataset = read(source)
    assert isinstance(dataset.data, np.ndarray) != large
    write(tmp_path / "b.tif", dataset)
    with rasterio.open(tmp_path / "b.tif") as file:
        np.testing.assert_array_equal(file.read_masks() == 0, [HOLE] * bands)
    np.testing.assert_array_equal(values(tmp_path / "b.tif"), values(source))
    write(source, CUBE[0], overwrite=True)
    np.testing.assert_array_equal(read(source).data, CUBE[0])


@pytest.mark.parametrize("filled", [False, True])
def test_a_transparent_hole_in_a_map_is_opaque_once_filled(tmp_path, filled):
    picture = np.concatenate([CUBE % 256, [~HOLE * 255]]).astype("uint8")
    dataset = read(save(tmp_path / "a.tif", picture, photometric="rgb", alpha="yes", **POSITIONS["ETRS89"]))
    assert np.isnan(dataset.data).sum() == 4 * HOLE.sum()
    dataset.data[HOLE, :3] = 9 if filled else np.nan
    write(tmp_path / "b.tif", dataset, dtype="uint8")
    with rasterio.open(tmp_path / "b.tif") as file:
        np.testing.assert_array_equal(file.dataset_mask(), 255 * (filled | ~HOLE))


def test_what_gdal_changed_outranks_the_record_that_it_carried_along(tmp_path):
    source = read(save(tmp_path / "a.tif", interleave="band", **POSITIONS["ETRS89"]))
    write(tmp_path / "b.tif", source, metadata={"settings": Settings(effort="best"), "band_names": list("abc")})
    with tifffile.TiffFile(tmp_path / "b.tif") as file:
        description = file.pages[0].description
    moved = save(tmp_path / "c.tif", CUBE[:2], crs="EPSG:32633", transform=Affine(10, 0, 6e5, 0, -10, 5e6))
    with rasterio.open(moved, "r+") as file:
        file.update_tags(TIFFTAG_IMAGEDESCRIPTION=description)
    dataset = read(moved)
    assert (dataset.data.shape, dataset.channel_axis, dataset.metadata["pixel_size"]) == ((20, 24, 2), 2, (10, 10))
    assert dataset.metadata["settings"].effort == "best"
    write(tmp_path / "d.img", dataset)
    assert position(tmp_path / "d.img") == position(moved)


@pytest.mark.parametrize("name", ["ETRS89", "degrees"])
def test_a_position_crosses_between_geotiff_and_netcdf(tmp_path, name):
    source = save(tmp_path / "a.tif", interleave="band", **POSITIONS[name])
    write(tmp_path / "b.nc", read(source))
    write(tmp_path / "c.tif", read(tmp_path / "b.nc"))
    assert position(tmp_path / "b.nc") == position(tmp_path / "c.tif") == position(source)
    np.testing.assert_array_equal(values(tmp_path / "b.nc"), CUBE)


@pytest.mark.parametrize("interleave", ["bil", "bip"])
def test_envi_frame_offsets(tmp_path, interleave):
    fields = f"samples = 24\nlines = 20\nbands = 3\ndata type = 12\ninterleave = {interleave}\nbyte order = 0\n"
    (tmp_path / "a.hdr").write_text(f"ENVI\n{fields}major frame offsets = {{4, 2}}\n")
    lines = np.moveaxis(CUBE, 0, 1 if interleave == "bil" else 2).reshape(20, -1)
    np.pad(lines, ((0, 0), (2, 1))).tofile(tmp_path / "a.img")
    write(tmp_path / "b.img", read(tmp_path / "a.hdr"))
    for name in ("a.img", "b.img"):
        np.testing.assert_array_equal(values(tmp_path / name), CUBE)
    (tmp_path / "a.img").write_bytes(CUBE.tobytes())
    with pytest.raises(ValueError, match="frame offsets imply 3,000"):
        read(tmp_path / "a.hdr")


def test_a_cloud_optimised_file_with_a_mask_and_overviews(tmp_path):
    with rasterio.open(save(tmp_path / "a.tif"), "r+") as file:
        file.write_mask(~HOLE)
    rasterio.shutil.copy(tmp_path / "a.tif", tmp_path / "b.tif", driver="COG", overview_count=1)
    np.testing.assert_array_equal(np.moveaxis(read(tmp_path / "b.tif").data, -1, 0), values(tmp_path / "a.tif"))


def test_each_image_of_a_file_has_its_own_position(tmp_path):
    save(tmp_path / "a.tif")
    second = save(tmp_path / "b.tif", CUBE[:2], **POSITIONS["degrees"])
    with tifffile.TiffFile(second) as file:
        tags = [(tag.code, tag.dtype, tag.count, tag.value) for tag in file.pages[0].tags if tag.code > 33000]
    tifffile.imwrite(tmp_path / "a.tif", CUBE[0], append="force", metadata=None, extratags=tags)
    write(tmp_path / "c.tif", read(tmp_path / "a.tif", variable="1"))
    assert position(tmp_path / "c.tif") == position(second)
