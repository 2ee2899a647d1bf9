import imagecodecs
import numpy as np
import pytest
from PIL import Image

from napari_wl1.io import read, write


@pytest.mark.parametrize("dtype", ["uint8", "uint16"])
@pytest.mark.parametrize("channels", [(), (3,), (4,)])
def test_png_keeps_every_bit(tmp_path, dtype, channels):
    picture = np.random.default_rng(0).integers(np.iinfo(dtype).max, size=(9, 7, *channels), dtype=dtype)
    (tmp_path / "a.png").write_bytes(imagecodecs.png_encode(picture))
    dataset = read(tmp_path / "a.png")
    np.testing.assert_array_equal(dataset.data, picture, strict=True)
    assert dataset.channel_axis == (2 if channels else None)
    assert dataset.metadata.get("alpha", False) == (channels == (4,))


@pytest.mark.parametrize(("name", "mode"), [("a.jpg", "RGB"), ("a.png", "P")])
def test_jpeg_and_palettes_give_colours(tmp_path, name, mode):
    Image.new("RGB", (8, 6), (204, 102, 0)).convert(mode).save(tmp_path / name)
    np.testing.assert_allclose(read(tmp_path / name).data, np.full((6, 8, 3), (204, 102, 0)), atol=2)


@pytest.mark.parametrize(("top", "dtype"), [(270.0, "uint8"), (4095.0, "uint16")])
def test_floats_take_the_type_of_their_units(tmp_path, top, dtype):
    write(tmp_path / "a.png", np.linspace(-2, top, 100).reshape(10, 10))
    data = read(tmp_path / "a.png").data
    assert (data.dtype, data.min(), data.max()) == (dtype, 0, min(top, np.iinfo(dtype).max))


@pytest.mark.parametrize("limits", [(0, 1), (-50, 50), (0, 1e6)])
def test_values_that_png_would_ruin_are_refused(tmp_path, limits):
    with pytest.raises(ValueError, match="Use TIFF"):
        write(tmp_path / "a.png", np.linspace(*limits, 100).reshape(10, 10))


@pytest.mark.parametrize("channels", [2, 3, 4])
def test_sixteen_bits_are_written_in_every_channel(tmp_path, channels):
    picture = np.random.default_rng(0).integers(65535, size=(9, 7, channels), dtype="uint16")
    write(tmp_path / "a.png", picture + 0.2, metadata={"band_names": list("abcd")[:channels]})
    np.testing.assert_array_equal(imagecodecs.png_decode((tmp_path / "a.png").read_bytes()), picture, strict=True)
    np.testing.assert_array_equal(read(tmp_path / "a.png").data, picture, strict=True)
    assert read(tmp_path / "a.png").metadata["band_names"][1] == "b"


def test_a_photograph_is_turned_upright(tmp_path):
    picture, notes = np.zeros((16, 32), "uint8"), Image.Exif()
    picture[:, :16], notes[0x0112] = 200, 6
    Image.fromarray(picture).save(tmp_path / "a.jpg", exif=notes)
    np.testing.assert_allclose(read(tmp_path / "a.jpg").data, np.rot90(picture, -1), atol=3)


@pytest.mark.parametrize("channels", [(), (3,)])
def test_bmp(tmp_path, channels):
    picture = np.random.default_rng(0).integers(255, size=(9, 7, *channels), dtype="uint8")
    Image.fromarray(picture).save(tmp_path / "a.bmp")
    np.testing.assert_array_equal(read(tmp_path / "a.bmp").data, picture, strict=True)
