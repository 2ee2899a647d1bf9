"""One real viewer, emptied between tests, since opening one takes seconds."""

import gc
import threading
from types import SimpleNamespace

import napari
import pytest
from qtpy.QtCore import QEvent, QThreadPool
from qtpy.QtWidgets import QPushButton

import napari_wl1
from napari_wl1.layers._restore import request as _request
from napari_wl1.widgets import _compilation
from napari_wl1.widgets._runner import Runner

PATIENCE_MS = 180_000  # allows for an empty compile cache on a busy machine


@pytest.fixture(autouse=True)
def _no_warm_up(monkeypatch):
    monkeypatch.setattr(_compilation, "warm_up", lambda: None)


@pytest.fixture(scope="session")
def _shared_viewer(qapp):
    viewer = napari.Viewer(show=False)
    gc.freeze()  # napari collects garbage whenever a layer is removed, which would take most of the tests' time
    yield viewer
    gc.unfreeze()
    viewer.close()


@pytest.fixture
def viewer(_shared_viewer, qtbot, qapp):
    """A real viewer with no layers. Exceptions in Qt slots fail the test."""
    yield _shared_viewer
    for widget in list(_shared_viewer.window.dock_widgets.values()):
        _shared_viewer.window.remove_dock_widget(widget)
        widget.deleteLater()
    QThreadPool.globalInstance().waitForDone(PATIENCE_MS)
    qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    _shared_viewer.layers.clear()
    _shared_viewer.dims.axis_labels = ("-2", "-1")


@pytest.fixture
def dock(viewer):
    """Opens one of the plugin's widgets by its name, as the Plugins menu does."""
    return lambda name: viewer.window.add_plugin_dock_widget("napari-wl1", name)[1]


@pytest.fixture
def settle(qtbot):
    """Waits until a widget's work is done."""

    def wait(widget):
        qtbot.waitUntil(lambda: not any(runner.running for runner in widget.findChildren(Runner)), timeout=PATIENCE_MS)

    return wait


@pytest.fixture
def press(settle):
    """Clicks a widget's button by its text, and by default waits for the work that it starts."""

    def click(widget, text, wait=True):
        (button,) = (button for button in widget.findChildren(QPushButton) if button.text() == text)
        assert button.isEnabled(), f"{text} is disabled"
        button.click()
        if wait:
            settle(widget)

    return click


@pytest.fixture
def held(monkeypatch):
    """Holds real solves at their first estimate, still taking steps, until `held.release()`."""
    hold = SimpleNamespace(released=threading.Event(), reached=threading.Event(), ended=threading.Event())
    hold.release = hold.released.set

    def iterate(*arguments, **options):
        try:
            for progress in napari_wl1.iterate(*arguments, **options):
                while not hold.released.wait(0.01):
                    hold.estimate = progress.estimate
                    hold.reached.set()
                    yield progress
                yield progress
        finally:
            hold.ended.set()

    monkeypatch.setattr(_request, "iterate", iterate)
    yield hold
    hold.release()
