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
