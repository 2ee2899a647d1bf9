import numpy as np
import pytest
from scipy import ndimage

from napari_wl1.core._numerics.blocks import any_within


@pytest.mark.parametrize("sides", [(1, 1), (7, 7), (8, 12), (3, 50)])
def test_any_within_equals_a_maximum_filter(sides):
    marked = np.random.default_rng(0).random((30, 41)) < 0.01
    origin = [-(side // 2) for side in sides]
    assert np.array_equal(
        any_within(marked, sides), ndimage.maximum_filter(marked, sides, mode="constant", origin=origin)
    )
    assert np.array_equal(any_within(marked, sides, True), ndimage.maximum_filter(marked, sides, mode="constant"))
