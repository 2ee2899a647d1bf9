import numpy as np
import pytest
from numpy.testing import assert_allclose

import napari_wl1 as wl1
from napari_wl1.core._paper.frames import FRAMES
from napari_wl1.core._paper.pyramid import Pyramid
from napari_wl1.core._paper.weights import WEIGHTINGS, scale_weights

LEVELS_OF_16 = np.array([1, 1, 1, 1, 2, 2, 2, 2] + [3] * 8)  # three levels deep: two scaling functions on level 1


def weighting_of_16(frame, weights):
    settings = wl1.Settings(frame=frame, weights=weights, periodic=True)
    return WEIGHTINGS[weights](settings, FRAMES[frame](settings, (16,), 3, 1), 16)


@pytest.mark.parametrize("alpha", [0.5, 1, 2])
def test_scale_weights_follow_the_formula(alpha):
    expected = 2 ** (LEVELS_OF_16 * alpha / 2)
    expected[:2] = 2**0.5
    assert_allclose(scale_weights(Pyramid((16,), 3), alpha), expected)
    image = scale_weights(Pyramid((64, 64), 4), alpha)
    assert_allclose([image[0, 0], image[0, 4], image[20, 3], image[63, 63]], [4, 4**alpha, 16**alpha, 32**alpha])


def test_scale_weights_are_the_sup_norms_of_haar_functions(wavelet_matrix):
    atoms = wavelet_matrix((8, 16), "haar", 3) * np.sqrt(128)
    assert_allclose(scale_weights(Pyramid((8, 16), 3)).ravel(), np.abs(atoms).max(axis=1))


def test_the_updates_follow_the_formulas():
    norms = np.random.default_rng(0).random(16)

    def after(name):
        return weighting_of_16("wavelet", name).after(norms[None])[0]

    assert_allclose(after("reweighted"), 1 / (norms + 0.1))
    own, parent = 2 ** (LEVELS_OF_16 / 2), 2 ** ((LEVELS_OF_16 - 1) / 2)
    assert_allclose(after("wavelet-reweighted")[:4], own[:4])
    assert_allclose(after("wavelet-reweighted")[4:], (parent + 1 / (norms + 1 / (own - parent)))[4:])


def test_framelet_weights_are_the_printed_ones():
    weights = weighting_of_16("haar-framelet", "scale").first(float)
    assert_allclose(weights, 2 ** (np.outer([1, 1, 2, 2, 3, 3, 3, 3], LEVELS_OF_16) / 2))


def test_weights_of_another_shape_are_refused():
    with pytest.raises(ValueError, match=r"weights has shape \(20, 20\).*\(48, 48\)"):
        wl1.denoise(np.eye(20), frame="wavelet", levels=4, weights=np.ones((20, 20)))
