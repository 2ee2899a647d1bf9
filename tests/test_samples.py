from importlib.resources import files

import numpy as np
import pywt

from napari_wl1 import _samples


def test_heavisine_is_pywavelets_own():
    np.testing.assert_allclose(_samples.heavisine(1024), pywt.data.demo_signal("HeaviSine", 1024), atol=1e-12)


def test_runge_has_its_closed_form_values():
    np.testing.assert_allclose(_samples.runge(5), [1 / 26, 1 / 7.25, 1, 1 / 7.25, 1 / 26])


def test_circles_overlap_in_flat_patches():
    image = _samples.circles(128)
    assert 6 < len(np.unique(image)) < 32
    assert np.mean(np.diff(image) == 0) > 0.95


def test_the_cube_is_small_and_has_a_wavelength_for_each_band():
    cube, wavelengths = _samples.indian_pines()
    assert cube.shape == (200, 80, 80)
    assert wavelengths.shape == (200,)
    assert 400 <= wavelengths.min() < wavelengths.max() <= 2500
    assert len((files(_samples) / "indian_pines.npz").read_bytes()) < 2e6
