import numpy as np
import pytest
from scipy import linalg, signal

from napari_wl1.core._auto.inpainting.cycles import cycles, trend, wandering_odds
from napari_wl1.core._auto.inpainting.linear_prediction import burg, conditional_mean

COEFFICIENTS = np.array([1, -1.2, 0.9, -0.3])
TIME = np.arange(3000)
KNOWN = TIME % 700 < 550


def test_the_model_is_recovered_from_stretches_whatever_lies_between_them():
    values = signal.lfilter([1], COEFFICIENTS, np.random.default_rng(0).standard_normal(len(TIME)))
    found = burg(np.where(KNOWN, values, 1e6), KNOWN, 50, penalty=8)
    np.testing.assert_allclose(found, COEFFICIENTS, atol=0.05)


@pytest.mark.parametrize("seed", range(4))
def test_the_fill_is_the_gaussian_conditional_mean_also_at_the_ends(seed):
    response = signal.lfilter([1], COEFFICIENTS, np.eye(1, 500)[0])
    covariance = linalg.toeplitz(np.correlate(response, response, "full")[499:539])
    rng = np.random.default_rng(seed)
    values, known = rng.standard_normal(40), rng.random(40) < 0.6
    known[:seed] = known[40 - seed :] = False
    expected = covariance[:, known] @ np.linalg.solve(covariance[known][:, known], values[known])
    np.testing.assert_allclose(conditional_mean(values, known, COEFFICIENTS), expected, atol=1e-8)


def test_cycles_are_found_in_noise_and_none_in_a_random_walk():
    noise = np.random.default_rng(0).standard_normal(len(TIME))
    waves = 2 * np.sin(TIME / 3.7) + 0.6 * np.cos(TIME / 1.3 + 1)
    assert np.std(cycles(waves + noise, KNOWN) - waves) < 0.1
    assert not cycles(noise, KNOWN).any()
    assert not cycles(noise.cumsum(), KNOWN).any()


def test_a_trend_is_told_from_a_random_walk():
    noise = np.random.default_rng(1).standard_normal(len(TIME))
    np.testing.assert_allclose(trend(TIME / 500 + noise, KNOWN, False), TIME / 500, atol=0.15)
    assert np.ptp(trend(noise.cumsum(), KNOWN, True)) == 0
    assert wandering_odds(TIME / 500 + noise, KNOWN) < 0.1 < 0.9 < wandering_odds(noise.cumsum(), KNOWN)
