import numpy as np
import pytest
from napari.layers import Image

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
        ((2, 3, 5, 8, 9), {"axis_labels": ("t", "c", "z", "y", "x")}, ((3, 4), 1, 2)),
    ],
)
def test_roles_are_guessed(shape, keywords, expected):
    assert guess_axes(Image(np.zeros(shape), **keywords)) == expected
