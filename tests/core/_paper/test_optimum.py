"""The solver's objective against independent solvers and closed forms."""

import numpy as np
import pytest
import spgl1
from numpy.testing import assert_allclose
from scipy.optimize import linprog
from skimage import data

import napari_wl1 as wl1
from napari_wl1.core._paper.wavelets import synthesise

pytestmark = pytest.mark.filterwarnings("error::napari_wl1.ConvergenceWarning")

IMAGE = data.camera()[120:248:8, 180:308:8].astype(float)
COLOUR = np.moveaxis(data.astronaut()[60:188:8, 160:288:8], -1, 0).astype(float)
MISSING = np.random.default_rng(0).random(IMAGE.shape) > 0.4
PLAIN = {"frame": "wavelet", "wavelet": "db2", "levels": 3, "periodic": True, "center": False}


@pytest.fixture(scope="module")
def matrix(wavelet_matrix):
    return wavelet_matrix(IMAGE.shape, "db2", 3)


def linear_program(sampling, samples, weights):
    weights = weights.ravel()
    return linprog(np.r_[weights, weights], A_eq=np.hstack([sampling, -sampling]), b_eq=samples).fun


def proximal_gradient(sampling, samples, seen, limits):
    """FISTA on Σ limits·‖a‖ + ‖seen·(a·samplingᵀ − samples)‖²/2, for rows of bands."""
    a = ahead = np.zeros((len(samples), sampling.shape[1]), samples.dtype)
    for count in range(3000):
        moved = ahead - (seen * (ahead @ sampling.T - samples)) @ sampling
        previous, a = a, moved * np.maximum(0, 1 - limits / np.maximum(np.linalg.norm(moved, axis=0), 1e-30))
        ahead = a + count / (count + 3) * (a - previous)
    return a


def check(result, objective, optimum, tol=1e-3):
    """The objective is within `tol`, the history tells it, and the reported gap is no smaller than the true one."""
    assert optimum * (1 - 2e-5) <= objective <= optimum * (1 + tol)
    assert result.history[-1].objective == pytest.approx(objective, rel=2e-5)
    assert result.history[-1].residual <= tol
    rounds = isinstance(result.settings.weights, str) and "reweighted" in result.settings.weights
    for _, upper, gap in result.history[-1 if rounds else 0 :]:
        assert upper * (1 - gap) <= optimum * (1 + 2e-5)


def user_weights(free=False, factor=1.0):
    weights = factor * np.random.default_rng(1).uniform(0.2, 3, IMAGE.shape)
    weights[:2, :2] *= not free
    return weights


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"alpha": 2},
        {"tol": 1e-7},
        {"weights": "uniform"},
        {"weights": "reweighted", "reweightings": 2},
        {"weights": "wavelet-reweighted"},
        {"weights": user_weights()},
        {"weights": user_weights(free=True)},
        {"weights": user_weights(factor=1e40)},
    ],
)
def test_the_exact_form_matches_a_linear_program(options, matrix):
    result = wl1.reconstruct(IMAGE, MISSING, **PLAIN, **options)
    assert_allclose(result.coefficients.ravel(), matrix @ result.data.ravel(), atol=1e-3)
    unit = result.weights.max()
    optimum = unit * linear_program(matrix.T[~MISSING.ravel()], IMAGE[~MISSING], result.weights / unit)
    check(result, np.sum(result.weights * np.abs(result.coefficients)), optimum, options.get("tol", 1e-3))


def test_the_default_domain_poses_the_same_problem_with_a_free_margin(wavelet_matrix):
    signal, missing = data.camera()[200, 100:201].astype(float), np.random.default_rng(0).random(101) > 0.3
    result = wl1.reconstruct(signal, missing, frame="wavelet", levels=5)
    sampling = wavelet_matrix(result.weights.shape, "db3", 5).T[:101]
    mean = signal[~missing].mean()
    assert_allclose(sampling @ result.coefficients + mean, result.data, atol=1e-3)
    optimum = linear_program(sampling[~missing], signal[~missing] - mean, result.weights)
    check(result, result.weights @ np.abs(result.coefficients), optimum)


@pytest.mark.parametrize(("shape", "weights"), [((64,), "scale"), ((64,), "uniform"), ((8, 8), "scale")])
def test_framelets_match_a_linear_program(shape, weights, framelet_matrix):
    values, missing = IMAGE[4:12, 4:12].reshape(shape), MISSING[:8, :8].reshape(shape)
    options = {"patch_size": 4, "levels": 3, "periodic": True, "center": False, "weights": weights}
    result = wl1.reconstruct(values, missing, frame="haar-framelet", **options)
    synthesis = framelet_matrix(shape, 4, 3).T
    assert_allclose(synthesis @ result.coefficients.ravel(), result.data.ravel(), atol=1e-3)
    optimum = linear_program(synthesis[~missing.ravel()], values[~missing], result.weights)
    check(result, np.sum(result.weights * np.abs(result.coefficients)), optimum)


@pytest.mark.filterwarnings("ignore:invalid value encountered in divide")  # inside SPGL1
@pytest.mark.parametrize(("values", "sigma"), [(IMAGE[None], 10), (COLOUR, 10), (COLOUR, 0)])
def test_the_constrained_forms_match_spgl1(values, sigma, matrix):
    result = wl1.reconstruct(values, MISSING, channel_axis=0, sigma=sigma, **PLAIN)
    samples, weights = values[:, ~MISSING], result.weights.ravel()
    radius, sampling = sigma * np.sqrt(samples.size), matrix.T[~MISSING.ravel()] / weights
    tight = {"iter_lim": 5000, "opt_tol": 1e-5, "bp_tol": 1e-6}
    if len(values) == 1:
        theirs = spgl1.spg_bpdn(sampling, samples[0], radius, **tight)[0][:, None]
    else:
        theirs = spgl1.spg_mmv(sampling, samples.T, radius, **tight)[0]
    assert np.linalg.norm(result.data[:, ~MISSING] - samples) == pytest.approx(radius, rel=1e-5)
    ours = weights @ np.linalg.norm(result.coefficients, axis=0).ravel()
    assert ours == pytest.approx(np.linalg.norm(theirs, axis=1).sum(), rel=1e-3)


@pytest.mark.parametrize("kind", ["grey", "complex", "per-band masks", "extended"])
def test_lam_is_the_papers_equation(kind, wavelet_matrix):
    values = {"complex": (IMAGE + 1j * IMAGE.T)[None], "per-band masks": COLOUR}.get(kind, IMAGE[None])
    missing = np.stack([MISSING, MISSING.T, MISSING[::-1]][: len(values)])
    result = wl1.reconstruct(values, missing, channel_axis=0, lam=0.5, **{**PLAIN, "periodic": kind != "extended"})
    domain = result.weights.shape
    sampling = wavelet_matrix(domain, "db2", 3).T.reshape(*domain, -1)[:16, :16].reshape(256, -1)
    samples, seen = values.reshape(len(values), -1), ~missing.reshape(len(values), -1)
    size, count, weights = IMAGE.size, seen[0].sum(), result.weights.ravel()

    def objective(a):
        c, measurement = a / np.sqrt(size), np.sqrt(size / count) * sampling
        misfit = seen * (c @ measurement.T - samples / np.sqrt(count))
        return 0.5 * weights @ np.linalg.norm(c, axis=0) + np.sum(np.abs(misfit) ** 2)

    best = proximal_gradient(sampling, samples, seen, 0.5 * weights * count / (2 * np.sqrt(size)))
    check(result, objective(result.coefficients.reshape(len(values), -1)), objective(best))


def test_with_every_sample_lam_is_one_soft_threshold(pywt_packed):
    values = (IMAGE + 1j * IMAGE.T)[None]
    result = wl1.reconstruct(values, channel_axis=0, lam=0.3, **PLAIN)
    packed = pywt_packed(values, "db2", 3)
    expected = np.sign(packed) * np.maximum(np.abs(packed) - 0.3 * result.weights * np.sqrt(IMAGE.size) / 2, 0)
    assert 0.1 < np.mean(expected == 0) < 0.9
    assert_allclose(result.coefficients, expected, atol=1e-10)
    assert result.iterations == 1


@pytest.mark.parametrize("periodic", [True, False])
def test_with_every_sample_the_noise_bound_is_met_by_one_threshold(periodic, pywt_packed):
    result = wl1.reconstruct(COLOUR, channel_axis=0, sigma=12, **{**PLAIN, "periodic": periodic})
    assert result.iterations == 1
    assert 12 * (1 - 1e-3) <= wl1.rmse(COLOUR, result.data) <= 12 * (1 + 1e-7)
    assert_allclose(synthesise(result.coefficients, "db2", 3)[:, :16, :16], result.data, atol=1e-3)
    if periodic:
        before, after = (np.linalg.norm(a, axis=0) for a in (pywt_packed(COLOUR, "db2", 3), result.coefficients))
        thresholds = ((before - after) / result.weights)[after > 0]
        assert np.ptp(thresholds) < 1e-9
        assert (before / result.weights)[after == 0].max() <= thresholds[0]


@pytest.mark.parametrize("missing", [None, MISSING])
def test_each_band_meets_its_own_noise_level(missing):
    result = wl1.reconstruct(COLOUR, missing, channel_axis=0, frame="wavelet", sigma=(0, 4, 15))
    misfit = (result.data - COLOUR)[:, np.ones_like(MISSING) if missing is None else ~missing]
    assert_allclose(np.sqrt(np.mean(misfit**2, axis=1)), [0, 4, 15], atol=1e-3)


def test_nearly_equal_noise_levels_share_one_bound_and_so_the_closed_form():
    result = wl1.reconstruct(COLOUR, channel_axis=0, frame="wavelet", sigma=(9, 10, 11))
    assert result.iterations == 1
    assert wl1.rmse(COLOUR, result.data) == pytest.approx(np.sqrt(np.mean(np.square([9, 10, 11]))), rel=1e-3)


def test_weights_that_leave_nothing_to_pay_converge():
    weights = np.zeros(IMAGE.shape)
    weights[8:, 8:] = 1
    result = wl1.reconstruct(IMAGE, MISSING, weights=weights, **PLAIN)
    assert np.abs(result.coefficients[8:, 8:]).max() < 1e-6
