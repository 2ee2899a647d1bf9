import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter, uniform_filter
from skimage import data as images

from napari_wl1 import estimate_sigma
from napari_wl1.core._input.layout import pose
from napari_wl1.core._noise.fitting import fit_noise
from napari_wl1.core._noise.kinds import KINDS

CAMERA = images.camera()[::2, ::2].astype(float)


def normal(shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def model_of(image, kind="auto"):
    return fit_noise(pose(image[None], None), kind)


def mixed_cube(bands=60, side=48):
    """Three textured materials, so that no band is flat anywhere."""
    abundances = np.stack([getattr(images, name)()[:side, :side] / 255 for name in ("grass", "gravel", "brick")], -1)
    return abundances @ (1 + np.sin(np.outer([1, 2, 3], np.linspace(0, 3, bands))))


@pytest.mark.parametrize("name", ["camera", "brick", "grass", "coins"])
def test_texture_is_not_taken_for_noise(name):
    clean = getattr(images, name)()[:256, :256]
    model = model_of(clean + 25 * normal(clean.shape))
    assert model.sigma[0] == pytest.approx(25, rel=0.06)
    assert not model.varies
    assert model.correlation is None


@pytest.mark.parametrize("shape", [(4001,), (1, 4001), (3, 900), (20, 21, 22)])
def test_any_number_of_axes(shape):
    ramp = np.linspace(0, 500, shape[-1])
    assert estimate_sigma(ramp + 2 * normal(shape)) == pytest.approx(2, rel=0.07)


def test_a_fine_regular_pattern_is_not_noise():
    stripes = 50 * np.sin(2.6 * np.arange(128)) * np.sin(2.9 * np.arange(128))[:, None]
    assert estimate_sigma(stripes + normal(stripes.shape)) == pytest.approx(1, rel=0.15)


@pytest.mark.parametrize("clean", [np.full((40, 40), 0.1), images.horse(), images.shepp_logan_phantom(), [0.0, 9.0]])
def test_noiseless_data(clean):
    assert estimate_sigma(clean) == 0


@pytest.mark.parametrize("keep", [0.99, 0.5, 0.1])
@pytest.mark.parametrize("lines", [False, True])
def test_incomplete_data(keep, lines):
    missing = np.broadcast_to(np.random.default_rng(1).random((256, 1 if lines else 256)) > keep, CAMERA.shape)
    noisy = CAMERA + 20 * normal(CAMERA.shape)
    sigma = estimate_sigma(np.where(missing, 1e9, noisy), missing)
    assert sigma == pytest.approx(20, rel=0.1)
    assert sigma == estimate_sigma(np.where(missing, np.nan, noisy))


def test_saturation_and_padding_do_not_lower_it():
    noisy = CAMERA + 15 * normal(CAMERA.shape)
    assert estimate_sigma(noisy.clip(20, 200)) == pytest.approx(15, rel=0.08)
    assert estimate_sigma(np.pad(noisy, 150)) == pytest.approx(15, rel=0.08)


@given(st.sampled_from([1e-9, 1.0, 1e6]), st.sampled_from([0.0, -300.0, 1e7]), st.integers(0, 99))
@settings(derandomize=True, deadline=None, max_examples=10)
def test_units(scale, offset, seed):
    noisy = CAMERA[:64, 100:164] + 10 * normal((64, 64), seed)
    assert estimate_sigma((noisy + offset) * scale) == pytest.approx(scale * estimate_sigma(noisy), rel=1e-4)


def test_complex_noise_is_its_root_mean_square():
    noise = 3 * normal((128, 128)) + 4j * normal((128, 128), 1)
    assert estimate_sigma(noise + 7j) == pytest.approx(5, rel=0.04)


def test_bands_predict_each_other():
    cube, levels = mixed_cube(), np.linspace(0.004, 0.012, 60)
    noisy = cube + levels * normal(cube.shape)
    sigma = estimate_sigma(noisy, channel_axis=-1)
    np.testing.assert_allclose(sigma, levels, rtol=0.15)
    np.testing.assert_array_equal(sigma, estimate_sigma(np.moveaxis(noisy, -1, 0), channel_axis=0))


def test_bands_that_agree_are_pooled():
    sigma = estimate_sigma(mixed_cube() + 0.05 * normal((48, 48, 60)), channel_axis=-1)
    assert np.ptp(sigma) == 0
    assert sigma[0] == pytest.approx(0.05, rel=0.03)


def test_batches_and_empty_bands():
    stack = normal((5, 3, 40, 40)) * np.array([2, 0, np.nan])[:, None, None]
    stack[0] = np.nan
    np.testing.assert_allclose(estimate_sigma(stack, channel_axis=1, axes=(2, 3)), [2, 0, np.nan], rtol=0.05)
    with pytest.raises(ValueError, match="Nothing is observed"):
        estimate_sigma(stack[0])


@pytest.mark.parametrize(("peak", "read_noise"), [(2, 0), (30, 0), (100, 3)])
def test_poisson_gaussian(peak, read_noise):
    mean = CAMERA / 255 * peak
    noisy = 100 + 7 * (np.random.default_rng(0).poisson(mean) + read_noise * normal(mean.shape))
    model = model_of(noisy)
    assert model.laws[0].gain == pytest.approx(7, rel=0.1)
    assert model.sigma[0] == pytest.approx(7 * np.sqrt(mean.mean() + read_noise**2), rel=0.05)
    forced = model_of(noisy, "gaussian")
    assert (type(forced.laws[0]), forced.sigma[0]) == (KINDS["gaussian"], model.sigma[0])


@pytest.mark.parametrize(("blur", "width"), [(gaussian_filter, 0.7), (gaussian_filter, (0, 1)), (uniform_filter, 3)])
def test_correlated_noise(blur, width):
    noise = blur(normal(CAMERA.shape), width)
    noise /= noise.std()
    model = model_of(CAMERA + 20 * noise)
    assert model.sigma[0] == pytest.approx(20, rel=0.12)
    adjacent = [np.mean(noise * np.roll(noise, 1, axis)) for axis in (0, 1)]
    np.testing.assert_allclose(model.correlation.adjacent, adjacent, atol=0.1)


@pytest.mark.parametrize("clean", [images.grass(), images.gravel(), 50 * gaussian_filter(normal((256, 256)), 2)])
def test_even_textures_are_not_correlated_noise(clean):
    assert model_of(clean).correlation is None
