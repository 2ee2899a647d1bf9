import numpy as np
import pytest
from napari.components import ViewerModel
from skimage import data

import napari_wl1 as wl1
from napari_wl1 import layers
from napari_wl1.layers._inspect.compare import _score_sheet, remove_comparison

QUICK = {"reweightings": 1, "tol": 0.05}


def test_results_and_their_table_fill_the_grid():
    viewer = ViewerModel()
    image = viewer.add_image(data.astronaut()[:192:8, 128:320:8], scale=(2, 3), translate=(5, 7), metadata={"own": 1})
    mask = layers.add_mask(viewer, image, keep=0.4)
    best = layers.add_comparison(viewer, image, mask, **QUICK)
    comparison = best.metadata["wl1_comparison"]
    assert not comparison.hidden
    assert wl1.psnr(image.data, best.data) == pytest.approx(max(trial.psnr for trial in comparison))
    for trial in comparison:
        result = viewer.layers[trial.name]
        assert wl1.Settings(**result.metadata["wl1"]["settings"]) == trial.result.settings
        np.testing.assert_array_equal(result.extent.world, image.extent.world)
    assert len(comparison.trials) == 7
    assert best.metadata["wl1_result"].settings.frame == "wavelet"
    scores = " ".join(_score_sheet(viewer, comparison).words)
    for name in ("uniform", "Automatic"):
        assert f"{name} {wl1.psnr(image.data, viewer.layers[name].data):.2f}" in scores
    assert viewer.layers["Automatic"].metadata["wl1_result"].settings.frame == "auto"
    damaged = np.where(np.atleast_3d(mask.data), np.nan, image.data)
    np.testing.assert_array_equal(viewer.layers["damaged input"].data, damaged)
    assert viewer.canvas.grid.actual_shape(viewer.layers) == (3, 4)
    assert not mask.visible

    viewer.canvas.grid.enabled = False
    assert not image.visible
    remove_comparison(viewer)
    assert [(layer, layer.visible) for layer in viewer.layers] == [(image, True), (mask, True)]
    assert image.metadata == {"own": 1}
    assert not image.name_overlay.visible


def test_real_gaps_are_scored_on_hidden_samples_and_a_signal_needs_no_grid():
    viewer = ViewerModel()
    signal = viewer.add_image(np.where(wl1.random_mask(128, 0.5), np.nan, np.sin(np.arange(128) / 9))[None])
    viewer.add_image(np.zeros((2, 4, 4)))
    for _ in range(2):
        assert layers.add_comparison(viewer, signal, **QUICK).metadata["wl1_comparison"].hidden > 0
    assert len(viewer.layers) == 2 + 2 * 8
    assert sum(layer.visible for layer in viewer.layers) == 1 + 8
    assert not viewer.canvas.grid.enabled
    remove_comparison(viewer)
    assert [layer.visible for layer in viewer.layers] == [True, True]


def test_an_unsuitable_reference_is_refused():
    viewer = ViewerModel()
    image, other = viewer.add_image(np.eye(8)), viewer.add_image(np.eye(9), name="other")
    with pytest.raises(ValueError, match="'other' has shape"):
        layers.add_comparison(viewer, image, reference=other, sigma=1)
    with pytest.raises(ValueError, match="its own reference"):
        layers.add_comparison(viewer, image, reference=image, sigma=1)
