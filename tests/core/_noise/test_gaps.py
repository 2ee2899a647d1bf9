import numpy as np
import pytest
from scipy import ndimage

from napari_wl1 import _samples
from napari_wl1.core._noise.gaps import find_gaps


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_nan_infinity_masked_and_no_data_values():
    data = np.ma.masked_equal(np.array([1, np.nan, np.inf, -9999.9, 7, 2], np.float32), 7)
    assert find_gaps(data, nodata=-9999.9).tolist() == [False, True, True, True, True, False]
    assert not find_gaps(np.arange(5, dtype=np.uint8), nodata=-9999).any()


def test_saturation_is_found_only_where_the_data_is_clipped(rng):
    scene = rng.normal(1000, 100, (64, 64))
    assert not find_gaps(scene, saturated=True).any()
    assert np.array_equal(find_gaps(scene.clip(max=1150), saturated=True), scene >= 1150)
    assert np.array_equal(find_gaps(scene, saturated=1100), scene >= 1100)


@pytest.mark.parametrize("scale", [1, 1e-9])
def test_spikes_are_found_and_narrow_peaks_survive(rng, scale):
    stars = np.zeros((128, 128))
    stars[8::16, 8::16] = np.geomspace(300, 100_000, 64).reshape(8, 8)
    scene = rng.poisson(50 + ndimage.gaussian_filter(stars, 0.8)).astype(float)
    spikes = np.zeros(scene.shape, bool)
    spikes[1::16, 2::16] = spikes[0, 0] = spikes[64, 30:34] = True
    assert np.array_equal(find_gaps((scene + 300 * spikes) * scale, spikes=True), spikes)


def test_spikes_in_a_spectrum(rng):
    x = np.arange(500)
    spectrum = 1000 * np.exp(-((x - 100) ** 2) / 2) + 500 * np.exp(-((x - 300) ** 2) / 50) + rng.normal(0, 5, 500)
    spectrum[[30, 400, 401]] += 200
    assert np.flatnonzero(find_gaps(spectrum[None], spikes=True)).tolist() == [30, 400, 401]


def test_sparse_photon_counts_are_not_spikes(rng):
    assert find_gaps(rng.poisson(0.2, (128, 128)), spikes=True).sum() == 0


def test_dead_lines_are_found_in_their_own_plane():
    stack = np.stack([_samples.camera()[::2, ::2]] * 2).astype(float)
    faulty = np.zeros(stack.shape, bool)
    stack[0, :, 40], stack[0, 100:103], stack[1, :, 200] = 0, 0, stack[1, :, 200] * 0.3
    faulty[0, :, 40] = faulty[0, 100:103] = faulty[1, :, 200] = True
    assert np.array_equal(find_gaps(stack, dead_lines=True), faulty)


@pytest.mark.parametrize("image", [_samples.camera(), _samples.brick(), _samples.circles(), np.ones((9, 9))])
def test_sound_images_have_next_to_no_faults(image):
    assert not find_gaps(image, dead_lines=True).any()
    assert find_gaps(image, spikes=True).mean() < 2e-3
