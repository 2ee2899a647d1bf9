"""The plots: which one is shown, when it is made again, and how it is saved."""

import weakref
from collections.abc import Callable, Generator
from pathlib import Path
from typing import Any

import numpy as np
from napari.components import ViewerModel
from qtpy.QtGui import QShowEvent
from qtpy.QtWidgets import QCheckBox

from ...layers._base.axes import guess_axes
from ...layers._inspect.plots import PLOTS, Plot, Scene
from ...layers._inspect.tree.view import is_click
from .._canvas import Canvas, picture
from .._controls import Form, Text, choice, delay
from .._layer_choice import NO_IMAGE, LayerChoice
from .._runner import Runner
from .saving import ask_path, save_csv, save_png

_REDRAW_MS = 60  # Changes that come faster than this are gathered into one.


class PlotTab(Form):
    """Follows the layers, the sliders, the cursor and the theme, but only while it is on show."""

    def __init__(
        self, viewer: ViewerModel, layer: LayerChoice, reference: LayerChoice, say: Callable[[str], None]
    ) -> None:
        super().__init__()
        self._viewer, self._layer, self._reference, self._say = viewer, layer, reference, say
        self.plot: Plot | None = None
        self._is_active, self._is_stale = False, False
        self._cursor: np.ndarray | None = None  # The cursor was last on the image here.
        self._kind = self.add("Plot", choice({name: name for name in PLOTS}), "What to plot.")
        self._hold = self.add(None, QCheckBox("Hold this pixel (or click the image)"), "Stop following the cursor.")
        self._title = self.add(None, Text())
        self._canvas = self.add(None, Canvas())
        self._runner, self._timer = Runner(self), delay(self, _REDRAW_MS, self._make)
        self._runner.state_changed.connect(self._runner_changed)
        self._runner.failed.connect(self._show_failure)
        self._on_press = _click_callback(weakref.WeakMethod(self._hold_at))
        self._is_kind_chosen = False  # It is true once the user has chosen a plot.
        self._kind.native.activated.connect(self._keep_kind)
        layer.changed.connect(self._suggest_kind)
        self._suggest_kind()
        for signalled in (self._kind.changed, layer.changed, reference.changed):
            signalled.connect(self._start_over)
        layer.listed.connect(self._watch_layers)
        viewer.dims.events.point.connect(self._invalidate)
        viewer.cursor.events.position.connect(self._cursor_moved)
        viewer.events.theme.connect(self._draw)

    def set_active(self, active: bool) -> None:
        """Start or stop following."""
        callbacks = self._viewer.mouse_drag_callbacks
        if self._on_press in callbacks:
            callbacks.remove(self._on_press)
        self._is_active = active
        if active:
            callbacks.append(self._on_press)
            self._watch_layers()
            self._start_over()

    def showEvent(self, event: QShowEvent) -> None:
        """Hiding the dock stops the plots; showing it again starts them."""
        if not self._is_active:
            self.set_active(True)
        super().showEvent(event)

    def ask_to_save_png(self) -> None:
        self._save(".png", lambda plot, path: save_png(picture(plot, self._viewer.theme), path))

    def ask_to_save_csv(self) -> None:
        self._save(".csv", save_csv)

    def _save(self, suffix: str, save: Callable[[Plot, Path], None]) -> None:
        if (plot := self.plot) is None:
            raise ValueError("There is no plot to save.")
        if path := ask_path(self, self._kind.value.lower(), suffix):
            save(plot, path)
            self._say(f"Saved {path}.")

    def _keep_kind(self) -> None:
        self._is_kind_chosen = True

    def _suggest_kind(self) -> None:
        layer = self._layer.layer
        if layer is not None and not self._is_kind_chosen:
            has_spectra = guess_axes(layer).bands is not None and not layer.rgb
            self._kind.value = "Spectrum" if has_spectra else "Signal or row"

    def _watch_layers(self) -> None:
        """Plot again when layers come, go or get other data, as a running reconstruction does."""
        for layer in self._viewer.layers:
            layer.events.data.connect(self._invalidate)
        self._invalidate()

    def _cursor_moved(self) -> None:
        if self._is_active and not self._hold.isChecked():
            self._move_to(self._viewer.cursor.position)

    def _hold_at(self, position: Any) -> None:
        if self._move_to(position):
            self._hold.setChecked(True)

    def _move_to(self, position: Any) -> bool:
        layer = self._layer.layer
        if (
            layer is None
            or self.plot is None
            or not self.plot.follows_cursor
            or len(position) != self._viewer.dims.ndim
        ):
            return False
        index = np.round(layer.world_to_data(position))
        shown = [axis for axis in np.subtract(self._viewer.dims.displayed, len(position) - layer.ndim) if axis >= 0]
        if not all(0 <= index[axis] < layer.data.shape[axis] for axis in shown):
            return False
        self._cursor = np.array(position)
        self._invalidate()
        return True

    def _position(self) -> np.ndarray:
        dims = self._viewer.dims
        position = np.array(dims.point)
        if self._cursor is not None and len(self._cursor) == len(position):
            position[list(dims.displayed)] = self._cursor[list(dims.displayed)]
        return position

    def _start_over(self) -> None:
        self._runner.cancel()
        self._make()

    def _invalidate(self) -> None:
        self._is_stale = True
        if self._is_active and not self._timer.isActive() and not self._runner.running:
            self._timer.start()

    def _make(self) -> None:
        if not self._is_active:
            return
        self._timer.stop()
        self._is_stale = False
        try:
            if self._layer.layer is None:
                raise ValueError(NO_IMAGE)
            scene = Scene(self._viewer, self._layer.layer, self._reference.layer, self._position())
            work = PLOTS[self._kind.value](scene)
        except (ValueError, TypeError) as error:
            self._show_failure(str(error))
        else:
            self._runner.start(work, lambda plot: self._show(plot, plot.title))

    def _runner_changed(self) -> None:
        if self._is_stale:
            self._invalidate()

    def _show_failure(self, message: str) -> None:
        self._show(None, message)

    def _show(self, plot: Plot | None, title: str) -> None:
        self.plot = plot
        self._title.say(title)
        self.show_row(self._hold, plot is not None and plot.follows_cursor)
        self._draw()

    def _draw(self) -> None:
        self._canvas.draw(self.plot, self._viewer.theme)


def _click_callback(action: weakref.WeakMethod) -> Callable[..., Generator[None, None, None]]:
    """A mouse callback for the viewer that does not keep the widget alive."""

    def on_press(_: ViewerModel, event: Any) -> Generator[None, None, None]:
        position = event.position
        if (yield from is_click(event)) and (method := action()) is not None:
            method(position)

    return on_press
