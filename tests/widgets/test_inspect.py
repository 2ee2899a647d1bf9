import csv

import numpy as np
import pytest
from PIL import Image
from qtpy.QtCore import QPoint, Qt
from qtpy.QtWidgets import QComboBox, QFileDialog, QLabel, QSlider, QTabBar, QTableWidget
from skimage import data

import napari_wl1 as wl1
from napari_wl1 import _samples, layers
from napari_wl1.layers._inspect.tree.view import TreeView
from napari_wl1.widgets._canvas import Canvas
from napari_wl1.widgets._inspect.plot_tab import PlotTab

PHOTO = data.camera()[64:320:8, 128:384:8]


def box(widget, label):
    (found,) = (box for box in widget.findChildren(QComboBox) if box.accessibleName() == label)
    return found


def open_tab(widget, title):
    tabs = widget.findChild(QTabBar)
    tabs.setCurrentIndex([tabs.tabText(index) for index in range(tabs.count())].index(title))


def texts(widget):
    return "\n".join(label.text() for label in widget.findChildren(QLabel))


def test_the_tree_follows_the_slider_the_plane_and_the_chosen_layer(viewer, dock, press, qtbot):
    widget = dock("Inspect")
    press(widget, "Show tree")
    assert "Open an image first" in texts(widget)
    stack = viewer.add_image(np.stack([PHOTO, PHOTO / 10]), name="stack")
    viewer.dims.set_current_step(0, 0)
    press(widget, "Show tree")
    view = TreeView.of(viewer)
    box(widget, "View").setCurrentText("Significant coefficients")
    assert (view.layers["significant"].visible, view.layers["links"].visible) == (True, False)
    before, slider = view.tally, widget.findChild(QSlider)
    slider.setValue(slider.value() - 100)
    qtbot.waitUntil(lambda: view.tally.significant > before.significant)
    assert view.tally.threshold == pytest.approx(before.threshold / 10, rel=0.03)
    assert np.count_nonzero(view.layers["significant"].data) == view.tally.significant
    assert str(view.tally) in texts(widget)
    brightest = view.pyramid.data.max()
    viewer.dims.set_current_step(0, 1)
    qtbot.waitUntil(lambda: "plane 1" in texts(widget))
    assert view.pyramid.data.max() == pytest.approx(brightest - 1, abs=1e-4)

    other = viewer.add_image(np.ones((2, 20, 50)), name="<b>other", scale=(1, 3, 3), translate=(0, 0, 500))
    press(widget, "Show tree")
    assert TreeView.of(viewer) is view
    assert view.pyramid.name == "coefficients of <b>other"
    assert view.pyramid.extent.world[0, 1] > other.extent.world[1, 1]
    viewer.layers.remove(other)
    viewer.dims.set_current_step(0, 0)
    press(widget, "Remove views")
    assert list(viewer.layers) == [stack]


def test_hidden_views_survive_losing_captions_and_nodes(viewer):
    layers.add_tree(viewer, viewer.add_image(PHOTO))
    view = TreeView.of(viewer)
    captions, nodes = view.layers["captions"], view.layers["nodes"]
    before = len(captions.data)
    captions.visible = nodes.visible = False
    view.set_nodes(1)
    viewer.scene.camera.zoom /= 100
    captions.scale_factor = nodes.scale_factor = 3  # as a redraw does
    assert len(captions._view_text) == len(captions.data) < before


def test_the_views_arrive_one_by_one_and_can_be_cancelled(viewer, dock, press, qtbot):
    widget, image = dock("Inspect"), viewer.add_image(PHOTO)
    press(widget, "Show tree", wait=False)
    with qtbot.waitSignal(
        widget._runner._idling.timeout, check_params_cb=lambda: len(viewer.layers) > 1, timeout=60_000
    ):
        pass
    press(widget, "Cancel")
    assert 1 < len(viewer.layers) < 9
    assert viewer.layers.selection.active is image
    press(widget, "Show tree")
    assert len(viewer.layers) == 9


def test_the_flat_views_hide_in_3d_where_napari_cannot_draw_them(viewer):
    layers.add_tree(viewer, viewer.add_image(PHOTO))
    selection = TreeView.of(viewer).layers["selection"]
    viewer.dims.ndisplay = 3
    was_visible = selection.visible
    viewer.dims.ndisplay = 2
    assert (was_visible, selection.visible) == (False, True)


def test_a_real_click_chooses_a_coefficient(viewer, qtbot):
    pyramid = layers.add_tree(viewer, viewer.add_image(PHOTO), view="coefficients")
    viewer.scene.camera.center, viewer.scene.camera.zoom = pyramid.data_to_world((12, 16)), 60
    canvas = viewer.window._qt_viewer.canvas.native
    qtbot.mouseClick(canvas, Qt.MouseButton.LeftButton, pos=QPoint(canvas.width() // 2, canvas.height() // 2))
    assert TreeView.of(viewer).chosen == tuple(np.round(pyramid.world_to_data(viewer.cursor.position)))


def test_every_plot_is_drawn_to_scale_and_saved(viewer, dock, press, settle, monkeypatch, tmp_path):
    signal = viewer.add_image(1e4 * _samples.heavisine(128)[None], name="<i>α")
    mask = layers.add_mask(viewer, signal, keep=0.5)
    output = layers.add_reconstruction(viewer, signal, mask, frame="wavelet")
    widget = dock("Inspect")
    open_tab(widget, "Plots")
    tab, canvas = widget.findChild(PlotTab), widget.findChild(Canvas)
    for kind in ("Convergence", "Magnitude and weight by level", "Recovered against true", "Signal or row"):
        box(widget, "Plot").setCurrentText(kind)
        settle(widget)
        canvas.grab()
        assert len(canvas.axes.listDataItems()) == len(tab.plot.series) > 0
        assert [canvas.axes.getAxis(side).autoSIPrefixScale for side in ("left", "bottom")] == [1, 1]
    assert canvas.legend.items[0][1].item.toPlainText() == "<i>α"

    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "plot"), ""))
    press(widget, "Save CSV…")
    with (tmp_path / "plot.csv").open(encoding="utf-8-sig", newline="") as file:
        assert [float(y) for name, _, y in csv.reader(file) if name == output.name] == output.data[0].tolist()
    viewer.theme = "light"
    press(widget, "Save PNG…")
    assert canvas.backgroundBrush().color().lightness() > 200
    viewer.theme = "dark"
    assert canvas.backgroundBrush().color().lightness() < 60
    picture = np.asarray(Image.open(tmp_path / "plot.png"))[..., :3]
    assert np.median(picture) > 200
    assert (picture == (0x3D, 0x9D, 0xF2)).all(axis=-1).any()
    press(widget, "Save PNG…")
    assert "plot.png exists" in texts(widget)


def test_the_spectrum_follows_the_cursor_until_it_is_held(viewer, dock, qtbot, settle):
    cube = np.random.default_rng(0).random((5, 8, 8))
    layer = viewer.add_image(cube, scale=(1, 2, 2), metadata={"wavelengths": np.arange(5) + 400})
    widget = dock("Inspect")
    open_tab(widget, "Plots")
    settle(widget)
    tab = widget.findChild(PlotTab)
    viewer.cursor.position = (0, 12, 2)
    qtbot.waitUntil(lambda: np.array_equal(tab.plot.series[0].y, cube[:, 6, 1]))
    tab._hold_at((0, 4, 4))
    viewer.cursor.position = (0, 12, 2)
    layer.name = "renamed"
    qtbot.waitUntil(lambda: tab.plot.series[0].name == "renamed")
    np.testing.assert_array_equal(tab.plot.series[0].y, cube[:, 2, 2])
    viewer.layers.remove(layer)
    assert tab.plot is None
    viewer.window.remove_dock_widget(widget)
    assert tab._on_press not in viewer.mouse_drag_callbacks


def test_compare_can_be_cancelled_and_outlives_its_layers(viewer, dock, press, settle):
    widget = dock("Inspect")
    image = viewer.add_image(PHOTO, name="photo")
    layers.add_mask(viewer, image, keep=0.4)
    open_tab(widget, "Compare")
    assert (box(widget, "Mask").currentText(), box(widget, "Reference").currentText()) == ("photo mask", "photo")
    press(widget, "Compare", wait=False)
    press(widget, "Cancel")
    assert len(viewer.layers) == 2
    press(widget, "Compare", wait=False)
    viewer.layers.clear()
    settle(widget)
    table = widget.findChild(QTableWidget)
    assert table.rowCount() == 7
    for row in range(7):
        assert table.item(row, 1).text() == f"{wl1.psnr(PHOTO, viewer.layers[table.item(row, 0).text()].data):.2f}"
    assert viewer.canvas.grid.enabled
    viewer.canvas.grid.enabled = False
    assert [layer for layer in viewer.layers if layer.visible] == [viewer.layers.selection.active]
    assert widget.minimumSizeHint().height() < 300
