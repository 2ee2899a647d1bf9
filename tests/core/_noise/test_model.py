import pickle

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from scipy.stats import poisson

from napari_wl1.core._noise.correlation import Correlation
from napari_wl1.core._noise.kinds import KINDS
from napari_wl1.core._noise.model import NoiseModel
from napari_wl1.core._noise.survey import surviving_variance
from napari_wl1.core._noise.whitening import Whitening


def counting(mean):
    """The model of plain counts in one band."""
    return NoiseModel(np.array([mean**0.5]), (KINDS["poisson-gaussian"](mean, mean, 1.0),))


@pytest.mark.parametrize("mean", [0.1, 1, 5, 200])
def test_the_inverse_is_unbiased(mean):
    model, counts = pickle.loads(pickle.dumps(counting(10.0))), np.arange(400.0)
    expected = model.stabilise(counts[None])[0] @ poisson.pmf(counts, mean)
    assert model.invert(np.array([[expected]]))[0, 0] == pytest.approx(mean, rel=0.01, abs=0.01)


@pytest.mark.parametrize("mean", [0.2, 1, 5, 200])
def test_counts_become_unit_noise(mean):
    model, counts = counting(mean), np.random.default_rng(0).poisson(mean, (1, 200, 200)).astype(float)
    stable, whitening = model.stabilise(counts), Whitening.of(model, counts)
    white = whitening.apply(stable)
    assert white.std() == pytest.approx(1, rel=0.05)
    np.testing.assert_allclose(whitening.undo(white), stable, atol=1e-5)
    assert model.deviation(np.full((1, 1), float(mean)))[0, 0] == pytest.approx(mean**0.5)


def test_whitening_removes_correlation():
    white = np.random.default_rng(0).standard_normal((1, 200, 201))
    noise = gaussian_filter(white, (0, 0, 0.8))
    correlation = Correlation((0.0, np.exp(-1 / (4 * 0.8**2))), 2.0, 0.0)
    whitened = correlation.filter(noise / noise.std(), -0.5)
    assert np.sqrt(np.mean((whitened - white) ** 2)) < 0.2
    np.testing.assert_allclose(correlation.filter(whitened, 0.5), noise / noise.std(), atol=1e-9)


@pytest.mark.parametrize("limit", [-2, 0, 1])
def test_variance_of_clipped_noise(limit):
    noise = np.random.default_rng(0).standard_normal(200_000)
    assert surviving_variance(np.mean(noise < limit)) == pytest.approx(noise.clip(limit).var(), rel=0.03)
