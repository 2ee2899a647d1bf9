import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, sparse
from scipy.sparse.linalg import LaplacianNd, spsolve

import napari_wl1 as wl1
from napari_wl1.core._auto.inpainting.blending import blend_weights
from napari_wl1.core._auto.inpainting.holdout import gap_size, hide
from napari_wl1.core._auto.inpainting.spectra import SpectralModel
from napari_wl1.core._numerics.smooth import interpolate


@pytest.mark.parametrize("shape", [(37,), (13, 21), (5, 6, 7)])
@pytest.mark.parametrize("tension", [0.0, 0.5])
def test_the_surface_solves_its_linear_system(shape, tension):
    rng = np.random.default_rng(0)
    values, known = rng.standard_normal(shape, np.float32), rng.random(shape) < 0.3
    laplacian = -LaplacianNd(shape, boundary_conditions="neumann").tosparse().astype(float)
    energy, free = sparse.csr_array(laplacian @ laplacian + tension * laplacian), ~known.ravel()
    expected = spsolve(energy[free][:, free], -energy[free][:, ~free] @ values[known])
    np.testing.assert_allclose(interpolate(values[None], known[None], tension, 200)[0][~known], expected, atol=0.05)


@pytest.mark.parametrize(
    ("options", "least", "most"),
    [
        ({"keep": 0.15}, (1, 1), (1, 1)),
        ({"keep": 0.3, "pattern": "lines"}, (1, 200), (1, 200)),
        ({"keep": 0.9, "pattern": "blocks", "block_size": 10}, (8, 8), (14, 14)),
    ],
)
def test_hidden_samples_follow_the_pattern_of_the_gaps(options, least, most):
    known = ~wl1.random_mask((200, 200), rng=0, **options)[None]
    sides = gap_size(~known, known)[1:]
    assert np.all(np.less_equal(least, sides) & np.less_equal(sides, most))
    hidden = hide(known, np.random.default_rng(0))
    assert not (hidden & ~known).any()
    assert 0.05 < hidden.sum() / known.sum() < 0.25
    assert np.all(np.greater_equal(gap_size(hidden, ~hidden)[1:], np.array(least) // 2))


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.integers(0, 1000), st.integers(2, 5))
def test_blend_weights_are_the_best_on_the_simplex(seed, count):
    rng = np.random.default_rng(seed)
    errors = rng.standard_normal((count, count)) @ rng.standard_normal((count, 50))
    even = np.full(count, 1 / count)
    weights = blend_weights(errors @ errors.T, even, 0.0)
    simplex = {"bounds": [(0, 1)] * count, "constraints": optimize.LinearConstraint(np.ones(count), 1, 1)}
    best = optimize.minimize(lambda w: np.mean((w @ errors) ** 2), even, tol=1e-12, **simplex)
    assert weights.min() >= 0
    assert weights.sum() == pytest.approx(1)
    assert np.mean((weights @ errors) ** 2) <= best.fun * (1 + 1e-5)


def test_low_rank_spectra_are_completed():
    rng = np.random.default_rng(0)
    spectra = rng.standard_normal((40, 3)) @ rng.standard_normal((3, 500))
    known = rng.random(spectra.shape) < 0.6
    completed = SpectralModel.learn(spectra * known, known, spectra + rng.normal(0, 0.5, spectra.shape))
    assert np.std(completed.predict(spectra * known, known) - spectra) < 0.2 * spectra.std()
