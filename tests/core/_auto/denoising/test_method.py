import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter
from skimage import data as images
from skimage.restoration import denoise_nl_means, denoise_wavelet

from napari_wl1 import Settings
from napari_wl1.core._auto.denoising import passes
from napari_wl1.core._auto.noisy_gaps import solve
from napari_wl1.core._contract.steps import finish
from napari_wl1.core._input.layout import pose
from napari_wl1.core._machine.threads import limit_threads

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

CAMERA = images.camera()[None, 60:316:2, 150:406:2] / 255
ASTRONAUT = np.moveaxis(images.astronaut()[30:222:2, 130:322:2], -1, 0) / 255


def normal(shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def solution(bands, choices=None, **options):
    return finish(solve(replace(pose(bands, None), detailed=False), Settings(**{"sigma": "auto", **options}), choices))


def denoised(bands, **options):
    return solution(bands, **options).values


def psnr(truth, estimate):
    return -10 * np.log10(np.mean((estimate - truth) ** 2))


@pytest.mark.parametrize("clean", [CAMERA, ASTRONAUT], ids=["grey", "colour"])
def test_efforts_rise_and_blind_is_as_good(clean):
    noisy = clean + 0.1 * normal(clean.shape)
    fast, balanced, best = (psnr(clean, denoised(noisy, sigma=0.1, effort=e)) for e in ("fast", "balanced", "best"))
    peer = denoise_nl_means(noisy, 5, 6, 0.06, sigma=0.1, channel_axis=0)
    assert psnr(clean, peer) + 0.5 < fast < balanced < best
    assert psnr(clean, denoised(noisy)) > balanced - 0.1


def test_a_signal_beats_wavelet_shrinkage():
    time = np.linspace(0, 1, 2001)
    clean = (np.sin(4 * np.pi * time) - np.sign(time - 0.3) / 4 - np.sign(0.72 - time) / 4)[None]
    noisy = clean + 0.1 * normal(clean.shape)
    assert psnr(clean, denoised(noisy)) > psnr(clean, denoise_wavelet(noisy[0], 0.1, "sym4")) + 1


def test_a_volume_beats_its_planes():
    clean = gaussian_filter(images.binary_blobs(32, 0.25, 3, rng=0).astype(float), 1)[None]
    noisy = clean + 0.2 * normal(clean.shape)
    planes = np.stack([denoised(noisy[:, z], sigma=0.2) for z in range(32)], 1)
    assert psnr(clean, denoised(noisy)) > psnr(clean, planes) + 2


def test_a_rare_spectrum_survives():
    wavelengths = np.linspace(0, 3, 120)
    clean = np.tensordot(1 + np.sin(np.outer(wavelengths, [1, 2, 3])), ASTRONAUT[:, :64, :64], 1) / 4
    rare, places = 0.12 * np.sin(20 * wavelengths), (slice(None), [5, 30, 51], [40, 9, 22])
    cube = clean.copy()
    cube[places] += rare[:, None]
    result = denoised(cube + 0.05 * normal(cube.shape))
    assert psnr(cube, result) > 26 + 15
    assert (rare @ (result - clean)[places] / (rare @ rare)).min() > 0.75


@pytest.mark.parametrize("peak", [1, 20])
def test_counts_keep_their_mean(peak):
    clean = CAMERA**2
    noisy = np.random.default_rng(0).poisson(peak * clean) / peak
    result = denoised(noisy)
    assert psnr(clean, result) > psnr(clean, denoised(noisy, noise="gaussian")) + 0.5
    assert result.min() >= 0
    assert result.mean() == pytest.approx(noisy.mean(), rel=1e-4)
    for part in (clean < 0.2, clean > 0.5):
        assert result[part].mean() == pytest.approx(clean[part].mean(), abs=0.04 / peak**0.5)


def test_correlated_noise_beats_any_white_level():
    noise = gaussian_filter(normal(CAMERA.shape), (0, 1, 1))
    noisy = CAMERA + 0.08 * noise / noise.std()
    white = max(psnr(CAMERA, denoised(noisy, sigma=sigma, effort="fast")) for sigma in (0.08, 0.12, 0.18))
    assert psnr(CAMERA, denoised(noisy, effort="fast")) > white + 0.5


def test_bands_that_share_their_noise():
    noisy = CAMERA + 0.1 * normal(CAMERA.shape)
    assert psnr(CAMERA, denoised(np.repeat(noisy, 3, axis=0))) > psnr(CAMERA, denoised(noisy)) - 0.2


def test_clean_data_is_nearly_unchanged():
    assert psnr(CAMERA, denoised(CAMERA)) > 45


def test_bands_without_noise_are_untouched():
    noisy = ASTRONAUT + 0.1 * normal(ASTRONAUT.shape)
    result = denoised(noisy, sigma=(0.1, 0, 0.1), effort="fast")
    np.testing.assert_array_equal(result[1], noisy[1])
    assert psnr(ASTRONAUT[::2], result[::2]) > 26
    noisy[1] = 0
    assert not denoised(noisy, effort="fast")[1].any()


@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1, 1e7)])
def test_units(scale, offset):
    noisy = CAMERA + 0.1 * normal(CAMERA.shape)
    result = (denoised(noisy * scale + offset, effort="fast") - offset) / scale
    assert psnr(CAMERA, result) == pytest.approx(psnr(CAMERA, denoised(noisy, effort="fast")), abs=0.02)


def test_one_huge_value_harms_nothing_else():
    noisy = CAMERA + 0.1 * normal(CAMERA.shape)
    usual = denoised(noisy, effort="fast")
    noisy[0, 5, 5] = 1e5
    result = denoised(noisy, effort="fast", repair="none")
    assert result[0, 5, 5] == pytest.approx(1e5, rel=1e-4)
    assert psnr(CAMERA[:, 20:], result[:, 20:]) > psnr(CAMERA[:, 20:], usual[:, 20:]) - 0.1


@pytest.mark.parametrize("shape", [(1, 40), (1, 1001), (1, 3, 64), (1, 65, 127)])
def test_the_ends_of_a_ramp_stay_put(shape):
    ramp = np.linspace(0, 100, shape[-1]) + np.zeros(shape)
    error = np.mean([denoised(ramp + 3 * normal(shape, seed), sigma=3.0) - ramp for seed in range(8)], axis=0)
    assert np.abs(error[..., [0, -1]].reshape(-1, 2).mean(axis=0)).max() < 2.5


@given(
    st.sampled_from([1, 2, 9]),
    st.one_of(
        st.tuples(st.integers(1, 200)), st.tuples(*[st.integers(1, 30)] * 2), st.tuples(*[st.integers(1, 12)] * 3)
    ),
    st.sampled_from(["fast", "balanced", "best"]),
    st.sampled_from([1.0, "auto"]),
)
@settings(derandomize=True, deadline=None, max_examples=50)
def test_any_size(bands, shape, effort, sigma):
    noisy = (5 + normal((bands, *shape))).astype(np.float32)
    result = denoised(noisy, sigma=sigma, effort=effort)
    assert (result.shape, result.dtype) == (noisy.shape, noisy.dtype)
    assert np.mean((result - 5) ** 2) <= np.mean((noisy - 5) ** 2) * (0.5 if noisy[0].size > 50 else 1.001)
    constant = np.full_like(noisy, 0.3)
    np.testing.assert_array_equal(denoised(constant, sigma=sigma, effort=effort), constant)


def test_steps_and_history():
    noisy = CAMERA + 0.1 * normal(CAMERA.shape)
    steps = [(step.fraction, step.estimate()) for step in solve(pose(noisy, None), Settings(sigma=0.1))]
    fractions = [fraction for fraction, _ in steps]
    assert fractions == sorted(fractions)
    assert psnr(CAMERA, steps[-1][1]) > psnr(CAMERA, steps[0][1]) + 5
    whole, cut = solution(noisy), solution(noisy, max_iter=3)
    assert whole.converged
    assert solution(noisy, max_iter=whole.iterations).converged
    assert (cut.converged, cut.iterations) == (False, 3)
    assert [record.residual for record in cut.history] == [record.residual for record in whole.history[:3]]


def test_a_tile_reuses_the_choices():
    noisy = ASTRONAUT + 0.1 * normal(ASTRONAUT.shape)
    whole = solution(noisy, effort="fast")
    tile = solution(noisy[:, :64], pickle.loads(pickle.dumps(whole.choices)), effort="fast")
    np.testing.assert_array_equal(tile.sigma, whole.sigma)
    assert psnr(whole.values[:, :48], tile.values[:, :48]) > 42


def test_blocks_and_threads(monkeypatch):
    noisy = CAMERA + 0.1 * normal(CAMERA.shape)
    whole = denoised(noisy, sigma=0.1)
    with limit_threads(1):
        np.testing.assert_array_equal(denoised(noisy, sigma=0.1), whole)
    monkeypatch.setattr(passes, "BLOCK_WORK", 2**18)
    in_blocks = denoised(noisy, sigma=0.1)
    assert not np.array_equal(in_blocks, whole)
    assert psnr(CAMERA, in_blocks) == pytest.approx(psnr(CAMERA, whole), abs=0.05)
