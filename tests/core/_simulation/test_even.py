import numpy as np
import pytest
from scipy import ndimage

from napari_wl1 import random_mask


@pytest.mark.parametrize("shape", [(1,), (2,), (997,), (2, 50), (31, 45), (3, 9, 40), (2, 2, 2)])
def test_the_budget_is_exact(shape):
    for keep in (0.01, 0.15, 0.5, 0.51, 0.93, 1.0):
        if count := round(keep * np.prod(shape)):
            assert np.count_nonzero(~random_mask(shape, keep, pattern="even")) == count


@pytest.mark.parametrize("keep", [0.02, 1 / 8, 1 / 4])
@pytest.mark.parametrize("shape", [(40_000,), (200, 200), (40, 40, 40)])
def test_samples_are_even_but_lie_on_no_grid(shape, keep):
    missing, spacing = random_mask(shape, keep, pattern="even"), keep ** (-1 / len(shape))
    inside = (slice(round(spacing), -round(spacing)),) * len(shape)
    assert ndimage.distance_transform_edt(missing)[inside].max() <= 1.3 * spacing
    # A lattice is aliased as strongly as the mask's own spectrum peaks. For a grid that share is 1.
    assert np.abs(np.fft.fftn(missing - missing.mean())).max() / np.count_nonzero(~missing) < 0.2


def test_seeds_and_planes_differ_and_four_axes_are_refused():
    first, second = random_mask((2, 20, 20), pattern="even", axes=(1, 2), rng=3)
    assert np.array_equal(first, random_mask((20, 20), pattern="even", rng=3))
    assert first.sum() == second.sum() > (first & second).sum()
    with pytest.raises(ValueError, match="at most three axes"):
        random_mask((4, 4, 4, 4), pattern="even")
