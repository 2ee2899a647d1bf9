import numpy as np
import pytest
import tifffile

from napari_wl1 import Settings
from napari_wl1.io import _dataset, read, write

STACK = np.random.default_rng(0).integers(1, 4000, (5, 2, 32, 48), dtype="uint16")
UTM = "UTM, 1.0, 1.0, 380952.5, 5820372.25, 30.0, 20.0, 33, South, WGS-84, units=Meters"


@pytest.mark.parametrize(
    "options", [{}, {"byteorder": ">"}, {"compression": "lzw"}, {"compression": "zlib", "tile": (16, 16)}]
)
def test_large_files_are_not_loaded(tmp_path, monkeypatch, options):
    monkeypatch.setattr(_dataset, "LARGE", 100)
    tifffile.imwrite(tmp_path / "a.tif", STACK, **options)
    data = read(tmp_path / "a.tif").data
    assert type(data) is not np.ndarray
    np.testing.assert_array_equal(data, STACK)


def test_a_hyperstack_stays_one_for_imagej(tmp_path):
    described = {"axes": "ZCYX", "spacing": 2.0, "unit": "um"}
    tifffile.imwrite(tmp_path / "a.tif", STACK, imagej=True, resolution=(4, 2), metadata=described)
    dataset = read(tmp_path / "a.tif")
    assert (dataset.channel_axis, dataset.metadata["pixel_size"]) == (1, (2, 0.5, 0.25))
    write(tmp_path / "b.tif", dataset, metadata={"settings": Settings(effort="best")}, dtype="float32")
    with tifffile.TiffFile(tmp_path / "b.tif") as file:
        assert (file.series[0].axes, file.pages[0].resolution, file.imagej_metadata["spacing"]) == ("ZCYX", (4, 2), 2)
        np.testing.assert_array_equal(file.asarray(), STACK)
    assert read(tmp_path / "b.tif").metadata["settings"] == Settings(effort="best")


def test_ome_pixel_size(tmp_path):
    sizes = {"PhysicalSizeX": 0.1, "PhysicalSizeY": 0.2, "PhysicalSizeZ": 3}
    tifffile.imwrite(tmp_path / "a.ome.tif", STACK, metadata={"axes": "ZCYX", **sizes})
    metadata = read(tmp_path / "a.ome.tif").metadata
    assert (metadata["pixel_size"], metadata["pixel_units"]) == ((3, 0.2, 0.1), "µm")


def test_map_information_crosses_between_envi_and_geotiff(tmp_path):
    write(tmp_path / "a.tif", STACK[:, 0], channel_axis=0, metadata={"map_info": UTM})
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        assert file.geotiff_metadata["ProjectedCSTypeGeoKey"] == 32733
        assert file.geotiff_metadata["ModelTiepoint"] == [0, 0, 0, 380952.5, 5820372.25, 0]
        assert file.pages[0].samplesperpixel == 5
        tags = [(tag.code, tag.dtype, tag.count, tag.value) for tag in file.pages[0].tags if tag.code > 33000]
    tifffile.imwrite(tmp_path / "foreign.tif", STACK[0, 0], extratags=tags)
    write(tmp_path / "b.hdr", read(tmp_path / "foreign.tif"))
    assert f"map info = {{{UTM}}}" in (tmp_path / "b.hdr").read_text()


def test_gdal_no_data(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.array([[1, -9999]], "int16"), extratags=[(42113, "s", 0, "-9999")])
    np.testing.assert_array_equal(read(tmp_path / "a.tif").data, [[1, np.nan]])


def test_an_absurd_size_is_refused(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", STACK[0, 0], metadata=None)
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+") as file:
        file.pages[0].tags["ImageWidth"].overwrite(2 * 10**9)
    with pytest.raises(ValueError, match="promises 128,000,000,"):
        read(tmp_path / "a.tif")
