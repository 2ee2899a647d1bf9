import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from skimage import data
from skimage.restoration import inpaint_biharmonic

import napari_wl1 as wl1
from napari_wl1 import _samples

GREY = data.camera()[80:208, 160:288] / 255
COLOUR = data.astronaut()[60:124, 170:234] / 255


def gain(truth, estimate, other):
    return wl1.psnr(truth, estimate) - wl1.psnr(truth, other)


@pytest.mark.parametrize(
    "options",
    [
        {"keep": 0.15},
        {"keep": 0.95},
        {"keep": 0.4, "pattern": "lines"},
        {"keep": 0.9, "pattern": "blocks", "block_size": 8},
    ],
)
def test_beats_biharmonic_inpainting(options):
    truth = data.astronaut()[40:168, 160:288, 1] / 255
    missing = wl1.random_mask(truth.shape, rng=0, **options)
    assert gain(truth, wl1.inpaint(truth, missing), inpaint_biharmonic(truth, missing)) > 0.3


def test_stripes_are_recovered():
    y, x = np.indices((96, 96))
    stripes = np.sin(1.3 * x + 0.7 * y)
    assert wl1.rmse(stripes, wl1.inpaint(stripes, wl1.random_mask(stripes.shape, 0.15, rng=0))) < 0.2 * stripes.std()


def test_more_effort_gives_a_better_result_on_average():
    images = [GREY[:96, :96], data.coins()[100:196, 100:196] / 255, data.astronaut()[80:176, 170:266, 1] / 255]
    missing = wl1.random_mask((96, 96), 0.3, rng=0)
    fast, balanced, best = (
        np.mean([wl1.psnr(image, wl1.inpaint(image, missing, effort=effort)) for image in images])
        for effort in ("fast", "balanced", "best")
    )
    assert fast < balanced < best


def test_the_error_is_known_without_the_truth():
    truth = data.camera()[50:250, 130:330] / 255
    missing = wl1.random_mask(truth.shape, 0.3, rng=0)
    result = wl1.reconstruct(truth, missing, effort="fast")
    error, uncertainty = np.abs(result.data - truth)[missing], result.uncertainty[missing]
    assert result.estimated_rmse == pytest.approx(np.sqrt(np.mean(error**2)), rel=0.25)
    assert 0.9 < np.mean(error < 2 * uncertainty) < 0.98
    unsure = uncertainty > np.median(uncertainty)
    assert error[unsure].mean() > 3 * error[~unsure].mean()
    assert not result.uncertainty[~missing].any()
    assert sum(result.blend.values()) == pytest.approx(1)


def test_a_repeating_signal_beats_the_cubic_spline():
    time = np.arange(2000)
    beats = np.exp(-((time % 97 - 40) ** 2) / 6.0) + 0.3 * np.sin(time / 150)
    missing = wl1.random_mask(beats.shape, 0.3, rng=0)
    spline = CubicSpline(time[~missing], beats[~missing])(time.clip(*time[~missing][[0, -1]]))
    assert gain(beats, wl1.inpaint(beats, missing), spline) > 0.5


def test_bands_with_separate_masks_help_each_other():
    missing = np.random.default_rng(0).random(COLOUR.shape) > 0.2
    together = wl1.inpaint(COLOUR, missing, channel_axis=-1, effort="fast")
    assert gain(COLOUR, together, wl1.inpaint(COLOUR, missing, axes=(0, 1), effort="fast")) > 1


def test_dead_detector_columns_are_filled_from_the_other_bands():
    cube = _samples.indian_pines()[0][::4, :32, :32].astype(float)
    missing = np.broadcast_to(np.random.default_rng(0).random((50, 1, 32)) < 0.05, cube.shape)
    result = wl1.reconstruct(cube, missing, channel_axis=0, effort="fast")
    alone = np.array([inpaint_biharmonic(band, gaps) for band, gaps in zip(cube, missing, strict=True)])
    assert gain(cube, result.data, alone) > 1.5
    assert result.blend == {"other bands": 1.0}


def test_a_cube_beats_biharmonic_inpainting():
    cube = _samples.indian_pines()[0][::5, :48, :48].astype(float)
    missing = wl1.random_mask((48, 48), 0.25, rng=0)
    assert (
        gain(cube, wl1.inpaint(cube, missing, channel_axis=0), inpaint_biharmonic(cube, missing, channel_axis=0)) > 0.3
    )


def test_a_time_series_gains_from_its_third_axis():
    film = np.stack([GREY[frame : frame + 48, :48] for frame in range(8)])
    missing = np.random.default_rng(0).random(film.shape) > 0.15
    assert gain(film, wl1.inpaint(film, missing), wl1.inpaint(film, missing, axes=(1, 2), effort="fast")) > 1


@pytest.mark.parametrize("sigma", [0.08, "auto"])
def test_noisy_and_incomplete_at_once_beats_one_after_the_other(sigma):
    missing, noisy = wl1.random_mask(GREY.shape, 0.3, rng=0), wl1.add_noise(GREY, sigma=0.08, rng=1)
    result = wl1.reconstruct(noisy, missing, sigma=sigma)
    assert result.sigma == pytest.approx(0.08, rel=0.2)
    filled = wl1.inpaint(noisy, missing)
    assert gain(GREY, result.data, wl1.denoise(filled)) > 0.4
    assert gain(GREY, result.data, wl1.denoise(filled, sigma=0.08)) > 0
    assert result.estimated_rmse == pytest.approx(wl1.rmse(GREY[missing], result.data[missing]), rel=0.3)


@pytest.mark.parametrize("sigma", [1e-6, (0.0, 0.05)])
def test_bands_with_next_to_no_noise_are_filled_as_if_exact(sigma):
    bands = np.stack([GREY[:48, :48], GREY[48:96, :48]])
    missing = wl1.random_mask((48, 48), 0.5, rng=0)
    exact, noisy = (wl1.inpaint(bands, missing, channel_axis=0, effort="fast", sigma=s)[0] for s in (0, sigma))
    assert gain(bands[0], noisy, exact) > -0.5
