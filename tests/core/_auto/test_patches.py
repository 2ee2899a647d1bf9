import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import dctn, idctn

from napari_wl1.core._auto import framelets, kriging
from napari_wl1.core._auto.patches import match, references
from napari_wl1.core._machine.threads import limit_threads

GEOMETRIES = [((101,), (32,)), ((21, 19), (8, 8)), ((5, 9, 17), (2, 4, 8))]


def patch_at(array, corner, patch):
    start = np.unravel_index(corner, array.shape[1:])
    return (slice(None), *(slice(first, first + side) for first, side in zip(start, patch, strict=True)))


def variance_of_second_differences(patches):
    """Across the patches, averaged over every other place along each side of at least 8."""
    lines = [np.moveaxis(patches, axis, -1) for axis in range(1, patches.ndim) if patches.shape[axis] >= 8]
    return np.concatenate([np.diff(line, 2)[..., ::2].var(axis=0).ravel() for line in lines]).mean()


def random_groups(shape, patch, count, bands=2):
    values = np.random.default_rng(0).standard_normal((bands, *shape), np.float32)
    return values, match(values, patch, references(shape, patch, patch, 1), count, shape)


@pytest.mark.parametrize(("shape", "patch"), GEOMETRIES)
@pytest.mark.parametrize("turn", range(3))
def test_references_cover_every_sample(shape, patch, turn):
    covered = np.zeros((1, *shape), bool)
    for corner in references(shape, patch, patch, turn):
        covered[patch_at(covered, corner, patch)] = True
    assert covered.all()


@pytest.mark.parametrize(("shape", "patch"), GEOMETRIES)
def test_matches_are_those_of_an_exhaustive_search(shape, patch):
    values, groups = random_groups(shape, patch, 6)
    windows = sliding_window_view(values, (2, *patch))[0]
    corners = np.ravel_multi_index(np.indices(windows.shape[: len(shape)]), shape).ravel()
    for members in groups.members:
        distances = ((windows - values[patch_at(values, members[0], patch)]) ** 2).reshape(len(corners), -1).sum(axis=1)
        np.testing.assert_array_equal(members, corners[np.argsort(distances)[:6]])


@pytest.mark.parametrize(("shape", "patch"), GEOMETRIES)
@pytest.mark.parametrize("hard", [True, False])
def test_shrinkage_equals_its_definition(shape, patch, hard):
    values, groups = random_groups(shape, patch, 4)
    thresholds, window = 1.5 * framelets.frequency_weights(patch, 1.0), framelets.taper(patch, 2.0)
    haar = np.array([[1, 1, 1, 1], [1, 1, -1, -1], [2**0.5, -(2**0.5), 0, 0], [0, 0, 2**0.5, -(2**0.5)]]) / 2
    axes = tuple(range(2, 2 + len(patch)))
    sums, weights = np.zeros((2, *values.shape))
    for members in groups.members:
        places = [patch_at(values, corner, patch) for corner in members]
        coefficients = dctn(np.tensordot(haar, [values[place] for place in places], 1), axes=axes, norm="ortho")
        ratio = thresholds.reshape(patch) ** 2 / (coefficients**2).sum(axis=1, keepdims=True)
        gain = 1.0 * (ratio < 1) if hard else np.maximum(1 - ratio, 0)
        gain.flat[0] = 0
        weight = window.reshape(patch) / (1 + (gain**2).sum())
        gain.flat[0] = 1
        filtered = np.tensordot(haar.T, idctn(coefficients * gain, axes=axes, norm="ortho"), 1)
        for place, piece in zip(places, filtered, strict=True):
            sums[place] += weight * piece
            weights[place] += weight
    np.testing.assert_allclose(framelets.shrink(values, groups, thresholds, window, hard), sums / weights, atol=1e-5)


@pytest.mark.parametrize(("shape", "patch"), GEOMETRIES)
@pytest.mark.parametrize("share", [0.0, 0.7])
@pytest.mark.parametrize(("kept", "kriged"), [(0.4, 16), (0.99, 16), (0.9, 3)])
def test_kriging_equals_the_gaussian_conditional_mean(shape, patch, share, kept, kriged):
    estimate, groups = random_groups(shape, patch, 20)
    rng = np.random.default_rng(1)
    values, known = rng.standard_normal(estimate.shape, np.float32), rng.random((1, *shape)) < kept
    size = np.prod(patch)
    prior, window = np.eye(size, dtype=np.float32) + 0.5, framelets.taper(patch, 2.0)
    sums, weights = np.zeros((2, *values.shape))
    for members in groups.members:
        places = [patch_at(values, corner, patch) for corner in members]
        stack = np.array([estimate[place].reshape(2, size) for place in places])
        amount = 0.3 + share * variance_of_second_differences(stack[:, 0].reshape(-1, *patch))
        covariance, mean = np.cov(stack[:, 0].T, bias=True) + amount * prior, stack.mean(axis=0)
        for place in places[:kriged]:
            if (seen := known[place].ravel()).all():
                continue
            system = covariance[seen][:, seen] + 0.1 * np.eye(seen.sum())
            dual = np.linalg.solve(system, (values[place].reshape(2, size) - mean)[:, seen].T)
            weight = window.reshape(patch) * (1 - (~seen).sum() / (size + 1)) ** 2
            sums[place] += weight * (mean + (covariance[:, seen] @ dual).T).reshape(2, *patch)
            weights[place] += weight
    numbers = {"floor": 0.3, "share": share, "noise": 0.1, "leading": 1, "kriged": kriged}
    result = kriging.krige(estimate, values, known, ~known, groups, prior, window, **numbers)
    np.testing.assert_allclose(result, np.divide(sums, weights, out=estimate * 1.0, where=weights > 0), atol=1e-3)


def test_the_number_of_threads_changes_nothing():
    values = np.random.default_rng(0).standard_normal((1, 150, 140), np.float32)

    def shrunk():
        groups = match(values, (8, 8), references((150, 140), (8, 8), (3, 3)), 4, (8, 8))
        return framelets.shrink(values, groups, np.ones(64), framelets.taper((8, 8), 2.0), False)

    with limit_threads(1):
        alone = shrunk()
    np.testing.assert_array_equal(shrunk(), alone)
