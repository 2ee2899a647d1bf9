"""The Reconstruct widget makes no harmful guess about masks, axes and channels."""

import napari
import numpy as np
import pytest
import tifffile
from qtpy.QtWidgets import QApplication

import napari_wl1 as wl1
from napari_wl1 import _samples

PHOTO = _samples.camera()[100:132, 200:240]
CHANNELS = wl1.add_noise(np.stack([[PHOTO, PHOTO[::-1]]] * 4), sigma=10)  # The axes are z, channel, y and x.


@pytest.fixture
def widget(dock):
    widget = dock("Reconstruct")
    widget._options._method.value = "Weighted wavelets"
    return widget


def test_a_segmentation_is_not_taken_for_the_mask(viewer, widget):
    viewer.add_image(PHOTO)
    for cells in (PHOTO > 100, np.digitize(PHOTO, (50, 100, 150))):
        viewer.add_labels(cells, name="cells")
        assert widget._inputs._mask.layer is None
    assert widget._summary.text() == "Denoise 32×40\nIf 'cells [1]' marks gaps, choose it as the mask."


def test_the_plan_follows_undo_and_run_does_nothing_else(viewer, widget, press, qtbot):
    viewer.add_image(PHOTO)
    drawn = viewer.add_labels(np.zeros(PHOTO.shape, int))
    for edit, plan in ((lambda: drawn.paint((9, 9), 1), "Fill"), (drawn.undo, "Denoise"), (drawn.redo, "Fill")):
        edit()
        qtbot.waitUntil(lambda plan=plan: widget._summary.text().startswith(plan))
    drawn.undo()
    press(widget, "Run")
    assert "mask has changed" in widget._status.text()
    assert widget._summary.text().startswith("Denoise")

    drawn.data[:] = PHOTO > 100  # Another plugin writes its segmentation into the empty layer.
    press(widget, "Run")
    assert widget._inputs._mask.layer is None
    assert len(viewer.layers) == 2


def test_a_chosen_role_stays_for_a_sibling_channel_and_for_rolled_axes(viewer, widget):
    _, second = viewer.add_image(CHANNELS, channel_axis=1)
    widget._inputs.roles._boxes[0].setCurrentText("Volume")
    widget._inputs._image.layer = second
    for _ in range(3):
        assert widget._summary.text() == "Denoise 4×32×40 as a volume"
        viewer.dims.roll()


def test_the_viewers_labels_and_the_layers_units_give_the_roles(viewer, widget):
    image = viewer.add_image(np.ones((2, 3, 5, 8, 9)))
    assert widget._inputs.roles.axes == ((3, 4), None, None)
    image.units = "um"
    assert widget._inputs.roles.axes == ((3, 4), None, 2)
    viewer.dims.axis_labels = "tzcyx"
    assert widget._summary.text() == "Denoise 3×8×9 as a volume, 5 bands together, 2 volumes separately"
    viewer.dims.axis_labels = "tczyx"
    assert widget._summary.text() == "Denoise 5×8×9 as a volume, 3 bands together, 2 volumes separately"


def test_channels_are_restored_alone_or_together_and_copied_as_python(viewer, widget, press, tmp_path, monkeypatch):
    tifffile.imwrite(tmp_path / "cells.tif", CHANNELS)
    first, second = viewer.open(tmp_path / "cells.tif", plugin="napari", channel_axis=1)
    monkeypatch.setattr(napari, "current_viewer", lambda: None)

    def run_and_copy():
        press(widget, "Run")
        press(widget, "Copy as Python")
        exec(QApplication.clipboard().text(), names := {})
        return names["output"]

    widget._inputs._image.layer = second
    alone = run_and_copy()
    assert np.array_equal(alone.data, viewer.layers[2].data)
    assert np.array_equal(alone.data, wl1.denoise(CHANNELS[:, 1], frame="wavelet", axes=(1, 2)))
    viewer.layers.pop()
    assert second.visible

    viewer.layers.selection = {first, second}
    assert widget._summary.text() == "2 layers together: Denoise 32×40, 4 planes separately"
    copies = {copy.metadata["wl1"]["source"]: copy for copy in run_and_copy()}
    expected = wl1.denoise(CHANNELS, frame="wavelet", channel_axis=1, axes=(2, 3))
    assert [layer.visible for layer in viewer.layers] == [False, True, False, True]
    for channel, (source, output) in enumerate((viewer.layers[:2], viewer.layers[2:])):
        assert np.array_equal(output.data, copies[source.name].data)
        np.testing.assert_allclose(output.data, expected[:, channel], atol=0.01)


def test_a_series_is_offered_for_gappy_planes_and_leaves_the_axes_open(viewer, dock, press):
    days = np.stack([PHOTO[:16, :20] + day for day in range(4)]).astype(float)
    days[wl1.random_mask(days.shape, 0.6)] = np.nan
    viewer.add_image(days)
    widget = dock("Reconstruct")
    widget._options._fields["effort"][1].value = "fast"
    assert "choose Series" in widget._summary.text()
    (role,) = widget._inputs.roles._boxes
    role.setCurrentText("Series")
    assert widget._summary.text() == "Fill 40% of 4×16×20 as a series"
    press(widget, "Run")
    press(widget, "Copy as Python")
    exec(QApplication.clipboard().text(), {})
    for output in viewer.layers[1:]:
        assert output.metadata["wl1_result"].settings == wl1.Settings(effort="fast")
        assert np.array_equal(output.data, wl1.inpaint(days, effort="fast"))
    assert len(viewer.layers) == 3
    press(widget, "Reset")
    assert role.currentText() == "Separate planes"
    press(widget, "From layer")
    assert role.currentText() == "Series"
