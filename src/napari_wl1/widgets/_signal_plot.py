"""The wide plot below the canvas, which comes and goes with the viewer's signals."""

from contextlib import suppress
from typing import Any

from napari.components import ViewerModel
from napari.layers import Image
from qtpy.QtCore import QObject, Qt
from qtpy.QtWidgets import QVBoxLayout, QWidget

from ..layers._base.records import find_layer
from ..layers._base.stacking import relatives_of
from ..layers._curves import curves, image_behind, is_plotted
from ..layers._inspect.poster import role_of
from ..layers._inspect.tree.view import TREE
from ..layers._workarounds import canvas_widget
from ._controls import Text, delay
from ._runner import Runner, plain_message

DOCK = "Signal"
_REDRAW_MS = 80  # Changes that come faster than this are gathered into one.
_WINDOW_SHARE = 0.65  # The plot first takes this share of the window's height. The strip to paint on needs little.
_CHANGES = {"inserted", "removed", "name", "visible", "data", "set_data", "paint", "labels_update"}
_STRIP_NOTE = "The grey strip above is the same signal. Masks are painted on it."
_BAND_NOTE = "The shaded band reaches twice the estimated error to either side of a result."


class SignalView(QWidget):
    """The curves, above a line that explains them."""

    def __init__(self) -> None:
        from ._canvas import Canvas

        super().__init__()
        self.plot: Any = None
        self.canvas, self.note, self.runner = Canvas(), Text(), Runner(self)
        self.canvas.setMinimumHeight(160)
        self.runner.failed.connect(self.note.say)
        column = QVBoxLayout(self)
        column.setContentsMargins(6, 0, 6, 2)
        column.addWidget(self.canvas, stretch=1)
        column.addWidget(self.note)

    def draw(self, plot: Any, theme: str) -> None:
        self.plot = plot
        self.canvas.draw(plot, theme)
        self.note.say(_BAND_NOTE if any(series.spread is not None for series in plot.series) else _STRIP_NOTE)


class SignalPlot(QObject):
    """Plots the selected signal. If the user closes the plot, it stays away until the signal gets another layer."""

    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__(canvas_widget(viewer))
        self._viewer = viewer
        self._identity: str | None = None  # This names the signal that was plotted last.
        self._offered: set[Any] = set()  # The plot has already been opened for the layers with these identities.
        self._timer = delay(self, _REDRAW_MS, self._refresh)
        self._fitting = delay(self, _REDRAW_MS, self._fit)  # The canvas must first have shrunk.
        viewer.layers.events.connect(self._notice)
        for emitter in (viewer.layers.selection.events.active, viewer.dims.events.point, viewer.events.theme):
            emitter.connect(self._schedule)
        self._schedule()

    def _notice(self, event: Any) -> None:
        if event.type in _CHANGES:
            self._schedule()

    def _schedule(self) -> None:
        if not self._timer.isActive() and (self._identity or any(map(is_plotted, self._viewer.layers))):
            self._timer.start()

    def _signal(self) -> Image | None:
        """The signal behind the selected layer; none if that is a picture; else the last one, or the topmost."""
        layers = self._viewer.layers
        if any(layer.visible and role_of(layer) == TREE for layer in layers):
            return None  # The tree has its own curve, and needs the room.
        selected = image_behind(self._viewer, layers.selection.active)
        known = [selected] if selected is not None else [find_layer(layers, self._identity), *reversed(layers)]
        return next(filter(is_plotted, known), None)

    def _refresh(self) -> None:
        signal, window = self._signal(), self._viewer.window
        if signal is None:
            self._identity, self._offered = None, set()
            with suppress(AttributeError, RuntimeError):  # A viewer loses its layers as its window closes.
                if isinstance(view := window.dock_widgets.get(DOCK), SignalView):
                    window.remove_dock_widget(view)
            return
        view = window.dock_widgets.get(DOCK)
        self._identity = str(signal.unique_id)
        family = {layer.unique_id for layer in relatives_of(self._viewer.layers, signal)}
        if not family <= self._offered:
            self._offered |= family
            view = view or self._open()
            view.parentWidget().show()
        if isinstance(view, SignalView):
            try:
                view.runner.start(curves(self._viewer, signal), lambda plot: view.draw(plot, self._viewer.theme))
            except ValueError as error:
                view.note.say(plain_message(error))

    def _open(self) -> SignalView:
        view = SignalView()
        dock = self._viewer.window.add_dock_widget(view, name=DOCK, area="bottom", add_vertical_stretch=False)
        main = dock.window()
        main.setCorner(Qt.Corner.BottomLeftCorner, Qt.DockWidgetArea.LeftDockWidgetArea)  # The side docks stay tall.
        main.setCorner(Qt.Corner.BottomRightCorner, Qt.DockWidgetArea.RightDockWidgetArea)
        main.resizeDocks([dock], [int(_WINDOW_SHARE * main.height())], Qt.Orientation.Vertical)
        self._fitting.start()
        return view

    def _fit(self) -> None:
        self._viewer.fit_to_view()
