import numpy as np
import pytest

from napari_wl1.core._auto.denoising.ridge import ridge_filter
from napari_wl1.core._auto.patches import match, references


def plain_filter(noisy, pilot, groups, variance, across):
    window = np.outer(*(np.kaiser(side, 1.0) for side in groups.patch))
    sums, weights = np.zeros(noisy.shape), np.zeros(noisy.shape[1:])
    for members in groups.members:
        corners = zip(*np.unravel_index(members, groups.shape), strict=True)
        places = [np.s_[..., y : y + groups.patch[0], x : x + groups.patch[1]] for y, x in corners]
        x, y = (np.array([array[place].ravel() for place in places], float) for array in (pilot, noisy))
        x, centred, (count, size) = x - x.mean(0), y - y.mean(0), x.shape
        if across:
            removal = variance * size * np.linalg.inv(x @ x.T + variance * size * np.eye(count))
            y, passed = y - removal @ centred, ((np.eye(count) - removal) ** 2).sum(1) + 1 / count
        else:
            removal = variance * count * np.linalg.inv(x.T @ x + variance * count * np.eye(size))
            y, passed = y - centred @ removal, np.full(count, 1 - np.trace(removal) / size + 1 / count)
        for place, patch, share in zip(places, y, passed, strict=True):
            sums[place] += window / share * patch.reshape(-1, *groups.patch)
            weights[place] += window / share
    return sums / weights


def example(bands, patch, contrast):
    rng = np.random.default_rng(0)
    pilot = contrast * rng.standard_normal((bands, 19, 27), np.float32).cumsum(-1)
    groups = match(pilot, patch, references((19, 27), patch, patch), 32, (8, 16))
    return pilot + rng.standard_normal(pilot.shape, np.float32), pilot, groups


@pytest.mark.parametrize("across", [True, False])
@pytest.mark.parametrize(("bands", "patch"), [(1, (6, 8)), (3, (2, 8))])
def test_equals_plain_numpy(across, bands, patch):
    noisy, pilot, groups = example(bands, patch, 1)
    expected = plain_filter(noisy, pilot, groups, 0.8, across)
    np.testing.assert_allclose(ridge_filter(noisy, pilot, groups, 0.8, across), expected, atol=1e-3)


@pytest.mark.parametrize("across", [True, False])
def test_single_precision_holds_when_the_signal_dwarfs_the_noise(across):
    noisy, pilot, groups = example(1, (8, 8), 1e5)
    assert np.abs(ridge_filter(noisy, pilot, groups, 1.0, across) - noisy).max() < 2
