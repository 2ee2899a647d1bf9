import numpy as np
import pytest
import tifffile
from PIL import Image

from napari_wl1 import Settings
from napari_wl1.io import _dataset, read, write

STACK = np.random.default_rng(0).integers(1, 4000, (5, 2, 32, 48), dtype="uint16")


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


def test_gdal_no_data(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.array([[1, -9999]], "int16"), extratags=[(42113, "s", 0, "-9999")])
    np.testing.assert_array_equal(read(tmp_path / "a.tif").data, [[1, np.nan]])


def test_an_absurd_size_is_refused(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", STACK[0, 0], metadata=None)
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+") as file:
        file.pages[0].tags["ImageWidth"].overwrite(2 * 10**9)
    with pytest.raises(ValueError, match="promises 128,000,000,"):
        read(tmp_path / "a.tif")


def ome_pixels(path):
    with tifffile.TiffFile(path) as file:
        pixels = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]["Pixels"]
        return file.series[0].axes, {name: value for name, value in pixels.items() if name != "Type"}


@pytest.mark.parametrize("axes", ["CZYX", "TCYX", "ZTYX"])
def test_ome_in_gives_ome_out(tmp_path, axes):
    bands = STACK.shape[axes.index("C")] if "C" in axes else 1
    notes = {
        "axes": axes,
        "Channel": [
            {"Name": f"λ{band}", "Color": -16776961, "EmissionWavelength": 500 + band} for band in range(bands)
        ],
        "Plane": {"DeltaT": list(range(10)), "PositionX": [7.5] * 10},
        **{"PhysicalSizeX": 65.0, "PhysicalSizeXUnit": "nm", "PhysicalSizeY": 65.0, "PhysicalSizeYUnit": "nm"},
        **({"PhysicalSizeZ": 0.3, "PhysicalSizeZUnit": "µm"} if "Z" in axes else {}),
        **({"TimeIncrement": 2.5, "TimeIncrementUnit": "ms"} if "T" in axes else {}),
    }
    tifffile.imwrite(tmp_path / "a.ome.tif", STACK, metadata=notes)
    dataset = read(tmp_path / "a.ome.tif")
    assert "Z" not in axes or 300 in dataset.metadata["pixel_size"]
    write(tmp_path / "b.tif", dataset, metadata={"settings": Settings(effort="best")}, dtype="float32")
    assert ome_pixels(tmp_path / "b.tif") == ome_pixels(tmp_path / "a.ome.tif")
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "b.tif"), STACK)
    assert read(tmp_path / "b.tif").metadata["settings"].effort == "best"


def test_imagej_keeps_its_interval_labels_colours_and_units(tmp_path):
    tables = list(np.random.default_rng(0).integers(0, 256, (2, 3, 256), dtype="uint8"))
    notes = {"unit": "\\u00C5", "finterval": 2.5, "tunit": "min", "xorigin": 4, "mode": "composite"}
    notes |= {"Labels": [f"plane {number}" for number in range(10)], "Ranges": (1, 2, 3, 4), "LUTs": tables}
    tifffile.imwrite(tmp_path / "a.tif", STACK, imagej=True, resolution=(2, 4), metadata={"axes": "TCYX", **notes})
    write(tmp_path / "b.tif", read(tmp_path / "a.tif"), dtype="float32")
    with tifffile.TiffFile(tmp_path / "b.tif") as file:
        assert (file.series[0].axes, file.pages[0].resolution) == ("TCYX", (2, 4))
        np.testing.assert_equal({name: file.imagej_metadata[name] for name in notes}, notes)


def test_a_recalibration_in_imagej_outranks_the_record(tmp_path):
    write(tmp_path / "a.tif", STACK[:, 0], metadata={"pixel_size": (2, 0.1, 0.1), "pixel_units": "um"})
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+") as file:
        for name in ("XResolution", "YResolution"):
            file.pages[0].tags[name].overwrite((100, 65))
    assert read(tmp_path / "a.tif").metadata["pixel_size"] == pytest.approx((2, 0.65, 0.65))


def test_a_photograph_in_floats_is_a_composite_for_imagej_and_reads_back_as_it_was(tmp_path):
    photograph = np.moveaxis(STACK[:3, 0] % 256, 0, -1).astype("float32")
    write(tmp_path / "a.tif", photograph, channel_axis=2, metadata={"rgb": True})
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        assert (file.series[0].axes, file.pages[0].samplesperpixel) == ("CYX", 1)
        assert [table[:, -1].tolist() for table in file.imagej_metadata["LUTs"]] == (255 * np.eye(3)).tolist()
        assert file.imagej_metadata["Ranges"] == (0, 255) * 3
    dataset = read(tmp_path / "a.tif")
    assert (dataset.channel_axis, dataset.metadata["rgb"]) == (2, True)
    np.testing.assert_array_equal(dataset.data, photograph)


@pytest.mark.parametrize(
    ("code", "text"),
    [
        (34682, "[Scan]\r\nPixelWidth=2.5e-009\r\nPixelHeight=2.5e-009\r\n"),
        (34118, "0\r\nAP_IMAGE_PIXEL_SIZE\r\nImage Pixel Size = 2.5 nm\r\n"),
    ],
    ids=["FEI", "Zeiss"],
)
def test_an_electron_microscopes_pixel_size(tmp_path, code, text):
    tifffile.imwrite(tmp_path / "a.tif", STACK[0, 0], extratags=[(code, "s", 0, text)])
    write(tmp_path / "b.tif", read(tmp_path / "a.tif"))
    with tifffile.TiffFile(tmp_path / "b.tif") as file:
        assert (file.pages[0].resolution, file.imagej_metadata["unit"]) == ((0.4, 0.4), "nm")


@pytest.mark.parametrize("name", ["b.tif", "b.png", "b.btf"])
def test_a_picture_whose_zero_is_white_looks_the_same(tmp_path, name):
    tifffile.imwrite(tmp_path / "a.tif", STACK[0, 0].astype("uint8"), photometric="miniswhite")
    write(tmp_path / name, read(tmp_path / "a.tif"))
    with Image.open(tmp_path / name) as after, Image.open(tmp_path / "a.tif") as before:
        np.testing.assert_array_equal(after, before)


def test_a_palette_is_kept(tmp_path):
    palette = np.random.default_rng(0).integers(0, 256, (3, 256), dtype="uint16") * 257
    tifffile.imwrite(tmp_path / "a.tif", STACK[0, 0].astype("uint8"), colormap=palette)
    for dtype in ("uint8", "float32"):
        write(tmp_path / f"{dtype}.tif", read(tmp_path / "a.tif"), dtype=dtype)
        with tifffile.TiffFile(tmp_path / f"{dtype}.tif") as file:
            np.testing.assert_array_equal(file.pages[0].colormap, palette)


@pytest.mark.parametrize("dtype", [None, "uint16"])
def test_imagej_calibrates_values_with_a_straight_line(tmp_path, dtype):
    line = {"cf": 0, "c0": -1024.0, "c1": 0.5, "vunit": "HU"}
    tifffile.imwrite(tmp_path / "a.tif", STACK[0, 0], imagej=True, metadata=line)
    write(tmp_path / "b.tif", read(tmp_path / "a.tif"), dtype=dtype)
    with tifffile.TiffFile(tmp_path / "b.tif") as file:
        notes = file.imagej_metadata
        np.testing.assert_array_equal(file.asarray() * notes.get("c1", 1) + notes.get("c0", 0), STACK[0, 0] / 2 - 1024)
        assert notes["vunit"] == "HU"
