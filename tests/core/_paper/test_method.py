"""What users get from the paper's frames: its findings, edges, limits and agreement between tiles."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from skimage import data

import napari_wl1 as wl1
from napari_wl1.core._contract.steps import finish
from napari_wl1.core._input.layout import pose
from napari_wl1.core._paper.method import Paper

pytestmark = pytest.mark.filterwarnings("error::napari_wl1.ConvergenceWarning", "error::RuntimeWarning")

PHOTO = data.camera()[::4, ::4] / 255
SPARSE = wl1.random_mask(PHOTO.shape, keep=0.15, rng=0)


solve = Paper().solve


def median_error(signal, seeds, **options):
    masks = (wl1.random_mask(signal.shape, keep=80 / 1024, rng=seed) for seed in range(seeds))
    return np.median([wl1.rmse(signal, wl1.inpaint(signal, missing, **options)) for missing in masks])


def test_runge_is_recovered_as_well_as_in_the_paper():
    runge = 1 / (1 + 25 * np.linspace(-1, 1, 1024) ** 2)
    weighted = median_error(runge, 7, frame="wavelet", wavelet="coif3")
    assert weighted <= 0.0072
    assert median_error(runge, 7, frame="wavelet", wavelet="coif3", weights="uniform") >= 10 * weighted


def test_weighted_framelets_beat_unweighted_ones_and_weighted_haar_on_heavisine():
    t = np.arange(1024) / 1024
    heavisine = 4 * np.sin(4 * np.pi * t) - np.sign(t - 0.3) - np.sign(0.72 - t)
    weighted = median_error(heavisine, 21, frame="haar-framelet", tol=0.01)
    assert weighted < median_error(heavisine, 21, frame="haar-framelet", weights="uniform")
    assert weighted < median_error(heavisine, 21, frame="wavelet", wavelet="haar")


def test_scale_weights_beat_uniform_ones_on_a_photograph():
    scale, uniform = (
        wl1.psnr(PHOTO, wl1.inpaint(PHOTO, SPARSE, frame="wavelet", wavelet="db2", weights=weights))
        for weights in ("scale", "uniform")
    )
    assert scale > uniform + 2


def test_the_default_depth_bridges_a_large_hole():
    y, x = np.mgrid[:96, :96] / 96
    field, hole = np.sin(2 * x + y), (np.abs(x - 0.5) < 0.22) & (np.abs(y - 0.5) < 0.22)
    default, shallow = (wl1.inpaint(field, hole, frame="wavelet", **options) for options in ({}, {"levels": 3}))
    assert wl1.rmse(field[hole], default[hole]) < wl1.rmse(field[hole], shallow[hole]) / 4


@pytest.mark.parametrize("keep", [1, 0.5])
@pytest.mark.parametrize("shape", [(1024,), (1001,), (37, 128)])
def test_the_ends_of_a_ramp_are_not_pulled_together(shape, keep):
    ramp = np.broadcast_to(np.linspace(0, 100, shape[-1]), shape)
    missing = wl1.random_mask(shape, keep=keep, rng=0)
    noisy = wl1.add_noise(ramp, sigma=2, rng=0)

    def pull(**options):
        error = wl1.denoise(noisy, missing, frame="wavelet", sigma=2, **options) - ramp
        return max(abs(error[..., :3].mean()), abs(error[..., -3:].mean()))

    assert pull() < 3  # shrinkage towards the mean leaves about σ
    assert shape != (1024,) or pull(periodic=True) > 5


@pytest.mark.parametrize("patch_size", [2, 8])
@pytest.mark.parametrize("length", [490, 495, 500, 512])
def test_framelets_keep_both_ends_of_a_ramp(length, patch_size):
    ramp = np.linspace(0, 100, length)
    denoised = wl1.denoise(wl1.add_noise(ramp, sigma=2, rng=0), frame="haar-framelet", patch_size=patch_size, sigma=2)
    assert np.abs(denoised - ramp)[[0, -1]].max() < 5


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((1,), {}),
        ((13,), {}),
        ((3, 64), {}),
        ((3, 20, 33), {}),
        ((40, 40), {"wavelet": "db38", "levels": 6}),
        ((100,), {"wavelet": "coif17"}),
        ((13,), {"frame": "haar-framelet", "weights": "wavelet-reweighted", "reweightings": 1}),
        ((5, 9), {"frame": "haar-framelet", "patch_size": 4, "sigma": 0.01}),
        ((4, 5, 6), {"frame": "haar-framelet", "patch_size": 2, "lam": 1e-4}),
    ],
)
def test_awkward_shapes_are_filled_better_than_by_their_mean(shape, options):
    truth = np.sin(np.indices(shape).sum(axis=0) / max(shape) * 3)
    missing = np.arange(truth.size).reshape(shape) % 7 == 3
    result = wl1.inpaint(truth, missing, **{"frame": "wavelet", **options})
    assert result.shape == shape
    assert np.linalg.norm((result - truth)[missing]) <= 0.7 * np.linalg.norm((truth.mean() - truth)[missing])


@pytest.mark.parametrize("options", [{}, {"sigma": 0.05}, {"weights": "reweighted", "reweightings": 1}])
@pytest.mark.parametrize(("gain", "offset"), [(1e-9, 0), (1, 1e7), (1e30, 0)])
def test_units_do_not_matter(gain, offset, options):
    photo, missing = PHOTO[:40, 40:80], SPARSE[:40, :40]
    expected = wl1.inpaint(photo, missing, frame="wavelet", **options)
    scaled = {name: gain * value if name == "sigma" else value for name, value in options.items()}
    found = (wl1.inpaint(gain * photo + offset, missing, frame="wavelet", **scaled) - offset) / gain
    assert wl1.rmse(expected, found) < 2e-3


@pytest.mark.parametrize("options", [{}, {"sigma": 1}, {"sigma": "auto"}, {"lam": 1}, {"weights": "reweighted"}])
@pytest.mark.parametrize("missing", [None, SPARSE[:20, :20]])
def test_constant_bands_stay_constant(missing, options):
    bands = np.broadcast_to([0.1, 0, -3], (20, 20, 3))
    assert np.array_equal(wl1.inpaint(bands, missing, channel_axis=-1, frame="wavelet", **options), bands)


def test_data_within_the_noise_becomes_its_mean():
    noise = np.random.default_rng(0).normal(5, 1, SPARSE.shape)
    assert_allclose(wl1.inpaint(noise, SPARSE, frame="wavelet", sigma=2), noise[~SPARSE].mean())
    assert_allclose(wl1.denoise(noise, frame="wavelet", sigma=2), noise.mean(), atol=1e-6)


def test_very_sparse_data_converges_beyond_single_precision():
    steps = np.kron([[0, 1], [1, 0.5]], np.ones((64, 64))).astype(np.float32)
    result = wl1.reconstruct(steps, SPARSE, frame="wavelet", wavelet="haar", periodic=True, tol=1e-4)
    assert result.data.dtype == result.coefficients.dtype == result.weights.dtype == np.float32
    assert_allclose(result.data, steps, atol=1e-3)


def test_any_limit_on_iterations_is_kept_and_leaves_a_sound_estimate():
    problem, options = pose(PHOTO[None, :32, 40:72], SPARSE[None, :32, :32]), {"frame": "wavelet"}
    best = finish(solve(problem, wl1.Settings(**options)))
    for limit in [1, 3, *range(max(100, best.iterations - 200), best.iterations, 13)]:
        solution = finish(solve(problem, wl1.Settings(max_iter=limit, **options)))
        assert solution.converged == (solution.history[-1].residual <= 1e-3)
        assert solution.iterations == limit or solution.converged
        assert_allclose(solution.values[~problem.missing], problem.values[~problem.missing], atol=1e-4)
        assert limit < 100 or solution.history[-1].objective < 1.05 * best.history[-1].objective
    with pytest.warns(wl1.ConvergenceWarning):
        assert not wl1.reconstruct(PHOTO, SPARSE, max_iter=3, **options).converged


def test_the_first_estimate_needs_no_kernel_and_later_ones_improve(monkeypatch):
    steps = solve(pose(PHOTO[None], SPARSE[None]), wl1.Settings(frame="wavelet"))
    with monkeypatch.context() as patch:
        patch.setattr("napari_wl1.core._paper.compiled.program.run", None)
        first = next(steps).estimate()
    assert wl1.psnr(PHOTO, first[0]) > 18
    errors = [wl1.rmse(PHOTO, step.estimate()[0]) for step in steps]
    assert errors[-1] < errors[0]


@pytest.mark.parametrize("keep", [1, 0.4])
@pytest.mark.parametrize("options", [{"sigma": 0.05}, {"sigma": (0.02, 0.08)}, {"lam": 1e-4}, {}])
def test_a_tile_with_the_choices_of_the_whole_agrees_with_it(options, keep):
    noisy = wl1.add_noise(np.stack([PHOTO, PHOTO.T]), sigma=0.05, rng=0)
    missing, settings = wl1.random_mask((1, 128, 128), keep=keep, rng=0), wl1.Settings(frame="wavelet", **options)
    whole = finish(solve(pose(noisy, missing), settings))
    choices = pickle.loads(pickle.dumps(whole.choices))
    tile = finish(solve(pose(noisy[:, 32:, :96], missing[:, 32:, :96]), settings, choices))
    assert wl1.rmse(whole.values[:, 64:112, 16:64], tile.values[:, 32:80, 16:64]) < 2e-3


def test_a_tile_may_lack_a_band_or_be_tiny():
    bands, settings = np.stack([PHOTO, PHOTO + 2]), wl1.Settings(frame="wavelet", sigma=0.02)
    choices = finish(solve(pose(bands, SPARSE[None]), settings)).choices
    bands[1] = np.nan
    tile = finish(solve(pose(bands[:, :2, :3], None), settings, choices))
    assert_allclose(tile.values[1], PHOTO[~SPARSE].mean() + 2)


def test_lam_chosen_on_a_constant_sample_still_shrinks_the_tiles():
    settings, noise = wl1.Settings(frame="wavelet", lam=1), np.random.default_rng(0).normal(0, 0.01, (1, 128, 128))
    choices = finish(solve(pose(0 * noise, SPARSE[None]), settings)).choices
    assert not finish(solve(pose(noise, None), settings, choices)).values.any()


def test_framelets_too_big_for_memory_are_refused_at_once():
    with pytest.raises(ValueError, match=r"needs about [\d,.]+ GB.*smaller patch_size"):
        next(solve(pose(np.zeros((1, 64, 64, 64)), None), wl1.Settings(frame="haar-framelet", patch_size=64)))
