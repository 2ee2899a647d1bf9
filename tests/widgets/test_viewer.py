"""What users do to a viewer while the Reconstruct widget is open or running."""

import gc
import threading
import weakref

import napari
import numba
import numpy as np
import pytest
from qtpy.QtCore import QEvent, QPoint, Qt, QThreadPool
from qtpy.QtWidgets import QLabel, QPushButton, QScrollArea
from superqt import QCollapsible

import napari_wl1 as wl1
from napari_wl1 import _samples
from napari_wl1.layers._restore import request as _request
from napari_wl1.widgets import ReconstructWidget

PHOTO = _samples.camera()[100:148, 200:264]
MISSING = wl1.random_mask(PHOTO.shape, 0.5)
RESULT = "scan, scale weights db3"
PATIENCE = {"timeout": 180_000}


def prepare(viewer):
    viewer.add_image(PHOTO, name="scan")
    holes = viewer.add_labels(MISSING, name="holes")
    widget = viewer.window.add_plugin_dock_widget("napari-wl1", "Reconstruct")[1]
    widget._inputs._mask.layer = holes
    widget._options._method.value = "Weighted wavelets"
    return widget


@pytest.fixture
def widget(viewer):
    return prepare(viewer)


@pytest.fixture
def running(viewer, widget, held, press, qtbot):
    """The widget in the middle of a run, with its live layer on show."""
    press(widget, "Run", wait=False)
    qtbot.waitUntil(lambda: RESULT in viewer.layers, **PATIENCE)
    return widget


def drain(qtbot):
    """Let every worker end, and deliver whatever it sent."""
    qtbot.waitUntil(lambda: QThreadPool.globalInstance().activeThreadCount() == 0, **PATIENCE)
    qtbot.wait(20)


def test_the_live_layer_becomes_the_result(viewer, running, held, settle):
    live = viewer.layers[RESULT]
    assert not live.metadata["wl1"]["finished"]
    held.release()
    settle(running)
    assert list(viewer.layers)[2:] == [live]
    assert np.array_equal(live.data, wl1.inpaint(PHOTO, MISSING, frame="wavelet"))
    assert live.metadata["wl1"]["finished"]


def test_cancel_keeps_the_estimate_so_far(viewer, running, held, press, qtbot):
    press(running, "Cancel", wait=False)
    assert not running._runner.running
    drain(qtbot)
    assert held.ended.is_set()
    assert np.array_equal(viewer.layers[f"{RESULT} (unfinished)"].data, held.estimate)


@pytest.mark.parametrize("how", ["remove", "close", "delete"])
def test_closing_the_dock_stops_the_work_and_adds_no_late_layer(viewer, widget, held, press, qtbot, qapp, how):
    press(widget, "Run", wait=False)
    assert held.reached.wait(180)  # its news is queued, and not yet delivered
    if how == "close":
        widget.parentWidget().close()
    else:
        viewer.window.remove_dock_widget(widget)
    if how == "delete":
        widget.deleteLater()
        qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    drain(qtbot)
    assert held.ended.is_set()
    viewer.layers[0].name = "renamed"  # a deleted widget's listeners must not raise
    assert len(viewer.layers) == 2


def test_a_closed_widget_is_freed(viewer, press, qtbot):
    press(widget := prepare(viewer), "Run")
    viewer.window.remove_dock_widget(widget)
    drain(qtbot)
    reference = weakref.ref(widget)
    del widget
    gc.collect()
    assert reference() is None
    viewer.add_image(PHOTO)


def test_closing_the_viewer_stops_the_work(held, press, qtbot):
    viewer = napari.Viewer(show=False)
    press(prepare(viewer), "Run", wait=False)
    assert held.reached.wait(180)
    viewer.close()
    drain(qtbot)
    assert held.ended.is_set()
    assert not viewer.layers


@pytest.mark.parametrize("name", ["scan", "holes", RESULT])
def test_deleting_a_layer_during_a_run(viewer, running, held, settle, press, name):
    viewer.layers.remove(name)
    held.release()
    settle(running)
    assert (RESULT in viewer.layers) == (name != RESULT)
    running._inputs._image.layer = viewer.add_image(np.where(MISSING, np.nan, PHOTO), name="next")
    press(running, "Run")
    assert np.isfinite(viewer.layers["next, scale weights db3"].data).all()


def test_dropdowns_follow_the_layers_and_keep_their_choice(viewer, widget):
    image, mask = widget._inputs._image, widget._inputs._mask

    def entries(box):
        return [box.itemText(index) for index in range(box.count())]

    other = viewer.add_image(PHOTO, name="other")
    viewer.add_labels(MISSING, name="cells")
    viewer.add_points(name="points")
    viewer.layers["scan"].name = "renamed"
    viewer.layers.move(0, 3)
    assert entries(image) == ["renamed", "other"]
    assert (image.currentText(), mask.currentText()) == ("renamed", "holes")
    viewer.layers.remove(other)
    assert entries(mask)[1:] == ["cells", "renamed", "holes"]
    assert (image.currentText(), mask.currentText()) == ("renamed", "holes")
    mask.layer = None
    viewer.add_labels(MISSING)
    assert mask.layer is None


def test_names_are_never_read_as_rich_text(viewer, widget, press):
    viewer.layers["scan"].name = "<h1>scan</h1>"
    press(widget, "Run")
    showing = [label for label in widget.findChildren(QLabel) if "<h1>" in label.text()]
    assert showing
    assert all(label.textFormat() == Qt.TextFormat.PlainText for label in showing)


def test_on_a_small_screen_the_dock_scrolls_and_run_stays_in_sight(qtbot):
    viewer = napari.Viewer()
    try:
        viewer.add_image(np.ones((2, 2, 2, 8, 8)))
        widget = viewer.window.add_plugin_dock_widget("napari-wl1", "Reconstruct")[1]
        widget._options.show(wl1.Settings(frame="wavelet", weights="wavelet-reweighted", sigma=1))
        for section in widget.findChildren(QCollapsible):
            section.expand()
        viewer.window.add_plugin_dock_widget("napari-wl1", "Mask")
        window = widget.window()
        qtbot.waitUntil(lambda: bool(window.tabifiedDockWidgets(widget.parentWidget())))
        window.resize(1366, 720)
        widget.parentWidget().raise_()
        scroller = widget.findChild(QScrollArea)
        qtbot.waitUntil(lambda: scroller.verticalScrollBar().maximum() > 0 and widget.height() > 500)
        (run,) = (button for button in widget.findChildren(QPushButton) if button.text() == "Run")
        assert window.height() <= 720
        assert window.rect().contains(run.mapTo(window, QPoint(run.width(), run.height())))
        assert run.visibleRegion().boundingRect() == run.rect()
        assert scroller.horizontalScrollBar().maximum() == 0

        for _ in range(3):  # without the guard on redrawing, this crashes Mesa
            viewer.layers.clear()
            for add in (viewer.add_image, viewer.add_labels, viewer.add_image):
                add(MISSING)
                qtbot.wait(20)
    finally:
        viewer.close()


def test_sigma_is_kept_exactly_as_typed(viewer, widget, press, qtbot):
    widget._options._task.value = "sigma"
    field = widget._options._fields["sigma"][1].native
    for text in ("2e-10", "5000"):
        field.clear()
        qtbot.keyClicks(field, text)
        press(widget, "Run")
        assert field.text() == text
        assert viewer.layers[-1].metadata["wl1"]["settings"]["sigma"] == float(text)


def test_the_viewer_says_when_it_is_compiling_and_cancel_stops_the_compiler(widget, press, qtbot, monkeypatch):
    gate, compiled = threading.Event(), []

    def helper():
        pass

    @numba.extending.overload(helper)
    def _slow_to_compile():
        gate.wait(180)
        return lambda: 1

    def iterate(*_, **__):
        compiled.append(numba.njit(lambda: helper())())
        yield

    monkeypatch.setattr(_request, "iterate", iterate)
    try:
        press(widget, "Run", wait=False)
        qtbot.waitUntil(lambda: "Compiling" in widget._status.text(), **PATIENCE)
        press(widget, "Cancel")
    finally:
        gate.set()
    drain(qtbot)
    assert not compiled
    assert widget._status.text() == "Cancelled."
    assert numba.njit(lambda: helper())() == 1


@pytest.mark.parametrize("error", [ValueError, RuntimeError, NotImplementedError, MemoryError])
def test_an_error_in_the_worker_is_a_plain_message(viewer, widget, press, monkeypatch, error):
    def iterate(*_, **__):
        raise error("out of <b>luck</b>")

    with monkeypatch.context() as patch:
        patch.setattr(_request, "iterate", iterate)
        press(widget, "Run")
    assert "out of <b>luck</b>" in widget._status.text()
    press(widget, "Run")
    assert [layer.name for layer in viewer.layers] == ["scan", "holes", RESULT]


def test_warnings_in_the_worker_are_plain_messages(viewer, widget, press, monkeypatch):
    def iterate(*arguments, **options):
        np.ones(1) / 0
        return wl1.iterate(*arguments, **options)

    monkeypatch.setattr(_request, "iterate", iterate)
    widget._options._fields["max_iter"][1].value = "3"
    press(widget, "Run")
    assert "divide by zero" in widget._status.text()
    assert "converge" in widget._status.text()
    assert RESULT in viewer.layers


def test_an_empty_viewer_says_what_to_do(viewer, press, qtbot):
    qtbot.addWidget(widget := ReconstructWidget(viewer))
    press(widget, "Run")
    assert "Open an image" in widget._status.text()
