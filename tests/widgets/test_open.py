"""Every widget opens and works. CI runs this file under each Qt binding alone."""

import npe2
import numpy as np
import pytest
from qtpy.QtWidgets import QComboBox

import napari_wl1 as wl1
from napari_wl1 import _samples

NAMES = ["Mask", "Add noise", "Reconstruct", "Inspect"]


@pytest.mark.parametrize("name", NAMES)
def test_a_widget_opens_on_an_empty_viewer_and_follows_its_layers(viewer, dock, settle, name):
    widget = dock(name)
    viewer.add_image(np.eye(16), name="scan")
    settle(widget)
    assert any(box.currentText() == "scan" for box in widget.findChildren(QComboBox))
    viewer.layers.clear()
    settle(widget)


def test_mask_noise_and_run_with_all_widgets_open(viewer, dock, press):
    truth = _samples.camera()[100:148, 200:248]
    viewer.add_image(truth, name="scan")
    mask, noise, reconstruct, _ = map(dock, NAMES)
    reconstruct._options._method.value = "Weighted wavelets"
    press(mask, "Add mask")
    press(noise, "Add noise")
    press(reconstruct, "Run")

    noisy, missing = wl1.add_noise(truth, psnr=26), wl1.random_mask(truth.shape, 0.15)
    assert np.array_equal(
        viewer.layers["scan noisy, scale weights db3, denoised"].data, wl1.denoise(noisy, missing, frame="wavelet")
    )


def test_the_layers_menus_list_every_widget():
    manifest = npe2.PluginManifest.from_distribution("napari-wl1").contributions
    listed = {item.command for menu, items in manifest.menus.items() if "napari/layers/" in menu for item in items}
    assert [widget.display_name for widget in manifest.widgets if widget.command in listed] == NAMES


def test_all_widgets_work_on_the_same_image(viewer, dock, press):
    viewer.add_image(_samples.camera()[100:148, 200:248], name="scan")
    mask, noise, reconstruct = map(dock, NAMES[:3])
    press(noise, "Add noise")
    choices = mask._image, noise._image, reconstruct._inputs._image
    assert {choice.currentText() for choice in choices} == {"scan noisy"}
    press(mask, "Add mask")
    assert reconstruct._summary.text() == "Fill 85% of 48×48 and denoise"
    mask._image.layer = viewer.layers["scan"]
    assert {choice.currentText() for choice in choices} == {"scan"}
    assert reconstruct._inputs._mask.layer is None


def test_a_later_mask_gives_an_earlier_result_no_reference(viewer, dock, press):
    image = viewer.add_image(_samples.camera()[100:148, 200:248])
    output = wl1.layers.add_reconstruction(viewer, image, frame="wavelet", sigma=5)
    reconstruct = dock("Reconstruct")
    reconstruct._inputs._image.layer = image
    wl1.layers.add_mask(viewer, image)
    assert reconstruct._inputs._reference.layer is image
    assert reconstruct._inputs.reference_for(output) is None
