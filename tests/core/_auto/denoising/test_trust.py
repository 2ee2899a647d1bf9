import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from skimage import data as images

import napari_wl1 as wl1
from napari_wl1.core._auto.denoising.spots import restore_spots
from napari_wl1.core._engine.tiling import grid

PICTURE = gaussian_filter(images.camera() / 255, 0.8)[60:316:2, 150:406:2]


def normal(shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize(
    ("shape", "widths", "places"),
    [
        ((4000,), 2, np.s_[100::200]),
        ((128, 128), 1, np.s_[16::32, 16::32]),
        ((128, 128), 2, np.s_[16::32, 16::32]),
        ((12, 48, 48), (0, 1.5, 1.5), np.s_[2::4, 12::24, 12::24]),
    ],
    ids=["peaks", "small spots", "wide spots", "flashes"],
)
def test_faint_things_keep_their_flux(shape, widths, places):
    clean = np.zeros(shape)
    clean[places] = 1
    count, clean = clean.sum(), gaussian_filter(clean, widths)
    clean *= 7 * np.sqrt(count) / np.linalg.norm(clean)  # A matched filter sees each at 7σ.
    near = clean > clean.max() / 100
    assert wl1.denoise(clean + normal(shape), effort="fast")[near].sum() / clean[near].sum() > 0.7


@pytest.mark.parametrize("seed", range(10))
def test_no_spots_are_invented(seed):
    estimate = np.zeros((200, 200), np.float32)
    restore_spots(normal(estimate.shape, seed).astype(np.float32), estimate)
    assert not estimate.any()


@pytest.mark.parametrize(
    ("clean", "options"),
    [
        (PICTURE, {"sigma": 0.1}),
        (PICTURE, {"gain": 0.03}),
        (PICTURE + 0.05, {"speckle": 0.3}),
        (PICTURE, {"sigma": 0.04, "stripes": 0.04}),
        (images.camera()[200:208].ravel() / 255, {"sigma": 0.05}),
    ],
)
def test_the_estimated_error_is_honest(clean, options):
    data = wl1.add_noise(clean, **options)
    result = wl1.reconstruct(data, sigma="auto", effort="fast")
    assert result.estimated_rmse == pytest.approx(rms(result.data - clean), rel=0.25)
    np.testing.assert_array_equal(result.data, wl1.denoise(data, effort="fast"))
    assert not any("removed almost" in finding or "not look like" in finding for finding in result.findings)


def test_the_uncertainty_is_high_where_the_error_is():
    result = wl1.reconstruct(PICTURE + 0.1 * normal(PICTURE.shape), sigma=0.1, effort="fast")
    error, unsure = result.data - PICTURE, result.uncertainty > np.median(result.uncertainty)
    assert rms(error[unsure]) > 1.5 * rms(error[~unsure])


@pytest.mark.parametrize(("sigma", "words"), [(1e-4, "removed almost nothing"), (0.3, "does not look like noise")])
def test_a_poor_removal_is_reported(sigma, words):
    result = wl1.reconstruct(images.gravel()[:96, :96] / 255 + 0.02 * normal((96, 96)), sigma=sigma, effort="fast")
    assert any(words in finding for finding in result.findings)


def test_tiles_find_their_own_faults_and_noise(monkeypatch):
    clean = np.tile(PICTURE, (2, 2))
    data = clean + np.where(np.arange(256) > 150, 0.08, 0.03) * normal(clean.shape) + 0.03 * normal((256, 1), 1)
    data[10::37, 5::41] = 3
    whole = wl1.denoise(data, effort="fast")
    monkeypatch.setattr(grid, "TILE_SAMPLES", 2**14)
    monkeypatch.setattr(grid, "WHOLE_BYTES", 0)
    tiled = wl1.reconstruct(data, sigma="auto", effort="fast")
    assert rms(tiled.data - clean) < 1.15 * rms(whole - clean)
    assert tiled.outliers[10::37, 5::41].all()
