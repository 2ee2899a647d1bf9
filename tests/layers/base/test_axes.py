import numpy as np
import pytest
from napari.layers import Image
from scipy.ndimage import gaussian_filter

from napari_wl1 import _samples
from napari_wl1.layers._base.axes import guess_axes


@pytest.mark.parametrize(
    ("shape", "keywords", "expected"),
    [
        ((8, 9), {}, ((0, 1), None, None)),
        ((5, 8, 9), {}, ((1, 2), None, None)),
        ((8, 9, 3), {"rgb": True}, ((0, 1), 2, None)),
        ((8, 9, 4), {"rgb": False}, ((0, 1), 2, None)),
        ((5, 8, 9), {"metadata": {"wav": np.arange(5)}}, ((1, 2), 0, None)),
        ((8, 9, 7), {"metadata": {"wavelengths": list(range(7))}}, ((0, 1), 2, None)),
        ((8, 9, 7), {"metadata": {"channel_axis": -1}}, ((0, 1), 2, None)),
        ((5, 8, 9), {"units": "um"}, ((1, 2), None, 0)),
        ((2, 3, 5, 8, 9), {"units": "um"}, ((3, 4), None, 2)),
        ((2, 3, 5, 8, 9), {"axis_labels": ("t", "c", "z", "y", "x")}, ((3, 4), 1, 2)),
    ],
)
def test_roles_are_guessed(shape, keywords, expected):
    assert guess_axes(Image(np.zeros(shape), **keywords)) == expected


def test_spectra_along_the_last_axis_are_recognised_and_stacks_are_not():
    rng, photo = np.random.default_rng(0), _samples.camera()
    cube = np.moveaxis(_samples.indian_pines()[0], 0, -1)
    gappy = np.where(rng.random((80, 80, 1)) < 0.7, np.nan, cube)
    for data in (cube, cube[:40, :60, ::13], cube + rng.normal(0, 200, cube.shape), gappy):
        assert guess_axes(Image(data)).bands == 2
    film = np.stack([photo[100 + shift : 164 + shift, 100:300] for shift in range(64)])
    volume = gaussian_filter(rng.normal(size=(30, 40, 90)), (1, 2, 6))
    ramp, blank = np.broadcast_to(np.arange(9.0), (6, 7, 9)), np.full((6, 7, 9), np.nan)
    for data in (film, volume, ramp, blank, np.moveaxis(cube[:, :60], -1, 0)):
        assert guess_axes(Image(data, contrast_limits=(0, 1))).bands is None
