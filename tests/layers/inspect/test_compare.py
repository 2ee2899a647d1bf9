import numpy as np
import pytest
from napari.components import ViewerModel
from skimage import data

import napari_wl1 as wl1
from napari_wl1 import layers

QUICK = {"reweightings": 1, "tol": 0.05}


def test_results_and_their_table_fill_the_grid():
    viewer = ViewerModel()
    image = viewer.add_image(data.astronaut()[:192:8, 128:320:8], scale=(2, 3), translate=(5, 7))
    mask = layers.add_mask(viewer, image, keep=0.4)
    best = layers.add_comparison(viewer, image, mask, **QUICK)
    comparison = best.metadata["wl1_comparison"]
    assert not comparison.hidden
    assert wl1.psnr(image.data, best.data) == pytest.approx(max(trial.psnr for trial in comparison))
    for trial in comparison:
        result = viewer.layers[trial.name]
        assert wl1.Settings(**result.metadata["wl1"]["settings"]) == trial.result.settings
        np.testing.assert_array_equal(result.extent.world, image.extent.world)
        assert f"{wl1.psnr(image.data, result.data):.2f}" in " ".join(viewer.layers["scores"].text.values)
    assert viewer.canvas.grid.actual_shape(viewer.layers) == (3, 3)
    assert not mask.visible


def test_real_gaps_are_scored_on_hidden_samples_and_a_second_table_replaces_the_first():
    viewer = ViewerModel()
    signal = viewer.add_image(np.where(wl1.random_mask(128, 0.5), np.nan, np.sin(np.arange(128) / 9))[None])
    viewer.add_image(np.zeros((2, 4, 4)))
    for _ in range(2):
        assert layers.add_comparison(viewer, signal, **QUICK).metadata["wl1_comparison"].hidden > 0
    assert len(viewer.layers) == 2 + 14 + 1
    assert sum(layer.visible for layer in viewer.layers) == 9


def test_an_unsuitable_reference_is_refused():
    viewer = ViewerModel()
    image, other = viewer.add_image(np.eye(8)), viewer.add_image(np.eye(9), name="other")
    with pytest.raises(ValueError, match="'other' has shape"):
        layers.add_comparison(viewer, image, reference=other, sigma=1)
    with pytest.raises(ValueError, match="its own reference"):
        layers.add_comparison(viewer, image, reference=image, sigma=1)
