import csv

import numpy as np
import pytest
from PIL import Image
from qtpy.QtCore import QPoint, Qt
from qtpy.QtWidgets import QApplication, QComboBox, QFileDialog, QLabel, QSlider, QTabBar, QTableWidget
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
    assert list(viewer.layers) == [stack, view.layer]
    box(widget, "View").setCurrentText("Large coefficients by level")
    assert "Each map covers" in view.words
    before, slider = view.figure.sets[0], widget.findChild(QSlider)
    slider.setValue(slider.value() - 100)
    qtbot.waitUntil(lambda: view.figure.sets[0].count > before.count)
    assert view.threshold == pytest.approx(before.threshold / 10, rel=0.03)
    viewer.dims.set_current_step(0, 1)
    qtbot.waitUntil(lambda: "plane 1" in texts(widget))
    assert view.figure.sets[0].analysis.magnitudes.max() == pytest.approx(before.analysis.magnitudes.max() / 10)

    other = viewer.add_image(np.ones((2, 20, 50)), name="<b>other", scale=(1, 3, 3), translate=(0, 0, 500))
    press(widget, "Uniform vs scale")
    assert TreeView.of(viewer) is view
    assert view.layer.name == "trees of <b>other"
    assert view.layer.extent.world[0, 1] > other.extent.world[1, 2]
    viewer.layers.remove(other)
    viewer.dims.set_current_step(0, 0)
    press(widget, "Remove views")
    assert list(viewer.layers) == [stack]


@pytest.fixture
def small_screen(viewer, qtbot):
    """The viewer on show at 1366 × 768."""
    viewer.window.show()
    viewer.window.resize(1366, 768)
    qtbot.waitUntil(lambda: viewer.window.geometry()[2:] == (1366, 768))
    yield viewer
    viewer.theme, viewer.canvas.grid.enabled = "dark", False
    viewer.scene.camera.orientation2d = ("down", "right")
    viewer.dims.order = range(viewer.dims.ndim)
    viewer.window._qt_window.hide()


def on_screen(viewer):
    QApplication.processEvents()
    return viewer.screenshot(flash=False)[..., :3].astype(float)


def content(viewer):
    """All that is drawn on a dark canvas, at a standard size. Nothing may touch the canvas's edge."""
    screen = Image.fromarray(on_screen(viewer).astype(np.uint8))
    left, top, right, bottom = screen.getbbox()
    assert min(left, top, screen.width - right, screen.height - bottom) > 0
    return np.asarray(screen.crop(screen.getbbox()).resize((40, 40), Image.Resampling.BOX), float)


def test_the_figure_looks_the_same_and_can_be_clicked_however_the_axes_are_turned(small_screen, qtbot):
    viewer = small_screen
    layers.add_tree(viewer, viewer.add_image(np.stack([PHOTO[:, :20]] * 6), scale=(4, 1, 2)), view="coefficients")
    view, usual = TreeView.of(viewer), content(viewer)
    assert usual.std() > 30
    for order, orientation in (((0, 2, 1), ("down", "right")), ((2, 0, 1), ("up", "left"))):
        viewer.scene.camera.orientation2d, viewer.dims.order = orientation, order
        viewer.dims.set_current_step(order[0], 3)
        assert abs(content(viewer) - usual).mean() < 2
    canvas, sheet = viewer.window._qt_viewer.canvas.native, view._poster.sheet
    zoom = viewer.scene.camera.zoom * view.layer.scale[0] * sheet.density
    x, y = zoom * np.subtract(view._spots[-1].rect.at(0.3, 0.6), [sheet.width / 2, sheet.height / 2])
    qtbot.mouseClick(canvas, Qt.MouseButton.LeftButton, pos=canvas.rect().center() + QPoint(int(x), int(y)))
    np.testing.assert_allclose(view.figure.focus, [0.6 * 32, 0.3 * 20], atol=1)
    viewer.dims.ndisplay = 3
    on_screen(viewer)
    viewer.dims.ndisplay = 2


def test_the_scores_stay_readable_in_another_theme_and_can_be_removed(small_screen, dock, press):
    viewer = small_screen
    image = viewer.add_image(PHOTO[:16, :16])
    mask = layers.add_mask(viewer, image, keep=0.5)
    layers.add_comparison(viewer, image, mask, reweightings=1, tol=0.05)
    viewer.theme = "light"
    tile = np.array_split(np.array_split(on_screen(viewer).mean(axis=-1), 3)[2], 4, axis=1)[2]
    assert np.median(tile) == 255
    assert 0.005 < (tile < 100).mean() < 0.1
    press(dock("Inspect"), "Remove comparison")
    assert [(layer, layer.visible) for layer in viewer.layers] == [(image, True), (mask, True)]
    assert not viewer.canvas.grid.enabled


def test_long_names_leave_the_plot_whole(small_screen, dock, settle, qtbot):
    viewer, name = small_screen, "WWW_2024-03-01_Experiment_MMM_" * 4
    image = viewer.add_image(PHOTO, name=name)
    mask = layers.add_mask(viewer, image, keep=0.5)
    for weights in ("uniform", "scale"):
        layers.add_reconstruction(viewer, image, mask, frame="wavelet", weights=weights, tol=0.1)
    widget = dock("Inspect")
    open_tab(widget, "Plots")
    canvas = widget.findChild(Canvas)
    for kind in ("Signal or row", "Convergence", "Recovered against true"):
        box(widget, "Plot").setCurrentText(kind)
        settle(widget)
        qtbot.wait(30)
        assert canvas.visibleRegion().boundingRect().width() == canvas.width() < 400
        for item in (canvas.axes, *(label for _, label in canvas.legend.items)):
            assert canvas.mapFromScene(item.sceneBoundingRect()).boundingRect().right() <= canvas.width()


def test_a_signals_comparison_is_curves_and_its_tree_takes_their_room(viewer, qtbot):
    signal = viewer.add_image(np.where(wl1.random_mask(64, 0.5), np.nan, np.sin(np.arange(64) / 5))[None])
    layers.add_comparison(viewer, signal, reweightings=1, tol=0.05)
    docks = viewer.window.dock_widgets
    qtbot.waitUntil(lambda: "Signal" in docks and docks["Signal"].plot is not None)
    assert [series.name for series in docks["Signal"].plot.series][1::7] == ["uniform", "Automatic"]
    layers.add_tree(viewer, signal)
    qtbot.waitUntil(lambda: "Signal" not in docks)
    TreeView.of(viewer).layer.visible = False
    qtbot.waitUntil(lambda: "Signal" in docks)


def test_every_plot_is_drawn_to_scale_and_saved(viewer, dock, press, settle, monkeypatch, tmp_path):
    signal = viewer.add_image(1e4 * _samples.heavisine(128)[None], name="<i>α")
    mask = layers.add_mask(viewer, signal, keep=0.5)
    output = layers.add_reconstruction(viewer, signal, mask, frame="wavelet")
    output.name = "=1+1"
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
        assert [float(y) for name, _, y in csv.reader(file) if name == "'=1+1"] == output.data[0].tolist()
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
    assert table.rowCount() == 8
    for row in range(8):
        assert table.item(row, 1).text() == f"{wl1.psnr(PHOTO, viewer.layers[table.item(row, 0).text()].data):.2f}"
    assert viewer.canvas.grid.enabled
    viewer.canvas.grid.enabled = False
    assert [layer for layer in viewer.layers if layer.visible] == [viewer.layers.selection.active]
    assert widget.minimumSizeHint().height() < 300
