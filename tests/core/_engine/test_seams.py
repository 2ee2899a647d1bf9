"""Tiled against whole, with the real methods."""

import dask.array as da
import numpy as np
import pytest
import skimage.data
from scipy.ndimage import gaussian_filter

import napari_wl1 as wl1
from napari_wl1.core._engine.tiling import grid, sample

FAST = {"effort": "fast"}
WAVELET = {"frame": "wavelet"}


def decibels(truth, estimate, where=...):
    return -10 * np.log10(np.mean(np.square(estimate - truth)[where]))


def photograph():
    return skimage.data.camera().astype(np.float32) / 255


def patchwork():
    parts = [[skimage.data.camera(), skimage.data.moon()], [skimage.data.brick(), skimage.data.camera().T]]
    return np.roll(np.block(parts), (100, 100), (0, 1)).astype(np.float32) / 255


def field(shape):
    values = gaussian_filter(np.random.default_rng(0).normal(size=shape), 2).astype(np.float32)
    return values / np.ptp(values)


@pytest.mark.parametrize(
    ("make", "side", "lost", "noise", "options"),
    [
        pytest.param(photograph, 256, 0.7, 0, {**WAVELET, "tol": 0.01}, id="wavelet inpainting"),
        pytest.param(patchwork, 256, 0, 0.08, {**WAVELET, "sigma": 0.08}, id="wavelet denoising"),
        pytest.param(photograph, 256, 0, 0.08, {**WAVELET, "lam": 1e-6}, id="lam"),
        pytest.param(photograph, 256, 0.7, 0, FAST, id="default inpainting"),
        pytest.param(photograph, 256, 0, 0.08, {**FAST, "sigma": "auto"}, id="default denoising"),
        pytest.param(lambda: field(2**15), 2**11, 0.5, 0, WAVELET, id="signal"),
        pytest.param(lambda: field((64, 64, 64)), 32, 0.5, 0, {**WAVELET, "tol": 0.01}, id="volume"),
    ],
)
def test_tiles_are_as_good_as_the_whole_even_on_their_seams(make, side, lost, noise, options, tiles_of, monkeypatch):
    truth, rng = make(), np.random.default_rng(100)
    data, missing = truth + noise * rng.standard_normal(truth.shape, np.float32), rng.random(truth.shape) < lost
    whole = wl1.inpaint(data, missing, **options)
    tiles_of(side**truth.ndim)
    monkeypatch.setattr(grid, "BOUNDED_SLACK", 1)
    monkeypatch.setitem(sample.CROP_SAMPLES, 2, 32**2)  # as many crops to a tile as at full size
    tiled = wl1.inpaint(da.from_array(data, side), missing, **options).compute()
    seams = np.zeros(truth.shape, bool)
    for axis, length in enumerate(truth.shape):
        for seam in range(side, length, side):
            seams.swapaxes(0, axis)[seam - 4 : seam + 4] = True
    assert not np.array_equal(tiled, whole)
    assert decibels(truth, whole) > decibels(truth, np.where(missing, data.mean(), data)) + 3
    assert decibels(truth, tiled) == pytest.approx(decibels(truth, whole), abs=0.1)
    assert decibels(truth, tiled, seams) > decibels(truth, whole, seams) - 0.3  # any such strip scatters by 0.2


def test_the_noise_bound_is_met_on_smooth_data_in_spite_of_the_samples_false_edges(tiles_of, monkeypatch):
    rows, columns = np.indices((1024, 1024), np.float32)
    data = np.sin(rows / 40) + np.cos(columns / 55) + np.random.default_rng(0).normal(0, 0.01, rows.shape)
    tiles_of(512**2)
    monkeypatch.setattr(grid, "BOUNDED_SLACK", 1)
    removed = data - wl1.denoise(data, sigma=0.01, **WAVELET)
    assert np.sqrt(np.mean(removed**2)) == pytest.approx(0.01, rel=0.01)


@pytest.mark.parametrize("options", [{**WAVELET, "tol": 0.02}, FAST], ids=["wavelet", "default"])
def test_a_hole_wider_than_the_halo_shows_no_step_at_a_seam(options, tiles_of, monkeypatch):
    rows, columns = np.indices((192, 192), np.float32)
    truth, missing = np.sin(rows / 50) + np.cos(columns / 40), np.hypot(rows - 90, columns - 100) < 45
    tiles_of(96**2)
    monkeypatch.setitem(grid.HALOS, 2, (16, 16))
    filled = wl1.inpaint(truth, missing, **options)
    assert np.abs(filled[70:110, 96] - filled[70:110, 95]).max() < 2 * np.abs(np.diff(truth)).max()
    assert np.abs(filled - truth)[missing].mean() < 0.2
