"""The working set reaches the optimum of the whole problem."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog
from skimage import data

import napari_wl1 as wl1
from napari_wl1.core._paper import working_set

PHOTO = data.astronaut()[100:116, 200:216] / 255
MISSING = wl1.random_mask((16, 16), keep=0.3, rng=0)
OPTIONS = {"frame": "haar-framelet", "patch_size": 4, "periodic": True, "levels": 3}


@pytest.fixture
def on_a_working_set(monkeypatch):
    def reconstruct(*arrays, **options):
        with monkeypatch.context() as patch:
            patch.setattr(working_set, "LEAST_SIZE", 0)
            patch.setattr(working_set, "LEAST_SAVING", 0)
            patch.setattr("napari_wl1.core._paper.solvers.Minimiser", None)
            return wl1.reconstruct(*arrays, **OPTIONS, **options)

    return reconstruct


@pytest.mark.parametrize("tol", [1e-3, 1e-5])
def test_it_matches_a_linear_program(tol, on_a_working_set, framelet_matrix):
    result = on_a_working_set(PHOTO[..., 0], MISSING, center=False, tol=tol)
    sampling, samples = framelet_matrix((16, 16), 4, 3).T[~MISSING.ravel()], PHOTO[~MISSING, 0]
    weights, coefficients = result.weights.ravel(), result.coefficients.ravel()
    optimum = linprog(np.tile(weights, 2), A_eq=np.hstack([sampling, -sampling]), b_eq=samples).fun
    assert result.converged
    assert_allclose(sampling @ coefficients, samples, atol=1e-6)
    assert weights @ np.abs(coefficients) == pytest.approx(optimum, rel=tol)
    assert all(
        row.objective * (1 - row.residual) <= optimum * (1 + 1e-6) <= row.objective * (1 + 1e-5)
        for row in result.history
    )


@pytest.mark.parametrize(
    ("missing", "options"),
    [
        (wl1.random_mask(PHOTO.shape, keep=0.3, rng=1), {}),
        (MISSING, {"sigma": (0.01, 0.03, 0.1)}),
        (MISSING, {"lam": 1e-3, "weights": "uniform"}),
        (None, {"sigma": 0.05, "alpha": 2}),
    ],
)
def test_it_agrees_with_the_exact_projection(missing, options, on_a_working_set):
    result = on_a_working_set(PHOTO, missing, channel_axis=2, **options)
    expected = wl1.reconstruct(PHOTO, missing, channel_axis=2, **OPTIONS, **options)
    assert result.converged
    assert result.history[-1].objective == pytest.approx(expected.history[-1].objective, rel=1e-3)
    assert wl1.rmse(expected.data, result.data) < 0.01


def test_a_limit_on_iterations_is_kept(on_a_working_set):
    with pytest.warns(wl1.ConvergenceWarning):
        result = on_a_working_set(PHOTO[..., 0], MISSING, max_iter=45)
    assert result.iterations == 45
    assert wl1.rmse(PHOTO[..., 0], result.data) < PHOTO[..., 0].std()
