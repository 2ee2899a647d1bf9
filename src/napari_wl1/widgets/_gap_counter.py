"""Keeps count of the missing share of the chosen layers, as they are chosen, painted or replaced."""

from math import prod
from typing import Any

from napari.components import ViewerModel
from napari.layers import Labels, Layer
from qtpy.QtCore import QObject, Signal

from ..layers._base.marks import Marks
from ..layers._base.snapshot import Snapshot
from ..layers._restore.request import count_missing
from ._controls import delay
from ._runner import Runner

_AT_ONCE = 2**21  # Up to this many samples are counted on the GUI thread, in a few milliseconds.
_SETTLE_MS = 200  # Counting starts this long after the last stroke of a brush.


class GapCounter(QObject):
    """A share is None while it is being counted, and where counting would mean reading lazy data."""

    counted = Signal()
    edited = Signal()  # A watched layer has other data, or has moved.

    def __init__(self, parent: QObject, viewer: ViewerModel) -> None:
        super().__init__(parent)
        self._dims = viewer.dims
        self._views: dict[int, Any] = {}  # Each watched Labels layer was last drawn for this state of the sliders.
        self.shares: list[float | None] = []
        self._runner = Runner(self)
        self._emitters: list[Any] = []
        self._settling = delay(self, _SETTLE_MS, self.edited)

    def watch(self, *layers: Layer | None) -> None:
        """Emit `edited` for these layers and no others."""
        for emitter in self._emitters:
            emitter.disconnect(self._touched)
        names = ("data", "paint", "labels_update", "edge_width", "scale", "translate", "affine")
        events = [layer.events for layer in layers if layer is not None]
        self._emitters = [getattr(group, name) for group in events for name in names if hasattr(group, name)]
        for layer in layers:
            if isinstance(layer, Labels):
                self._views[id(layer)] = self._view()
                self._emitters += [layer.events.set_data, layer.events.reload]
        for emitter in self._emitters:
            emitter.connect(self._touched)

    @property
    def share(self) -> float | None:
        """The share of the first image."""
        return self.shares[0] if self.shares else None

    def count(self, *images: tuple[Snapshot, Marks | None, Marks | None]) -> None:
        """Count for each image with its mask and region, at once if they are small, and emit `counted`."""
        self._runner.cancel()

        def work() -> list[float | None]:
            return [count_missing(*image) for image in images]

        if sum(prod(source.shape) for source, _, _ in images) <= _AT_ONCE:
            self._finish(work())
        else:
            self._finish([None] * len(images))
            self._runner.start(work, self._finish)

    def forget(self) -> None:
        """Stop counting, because the layers do not fit each other."""
        self._runner.cancel()
        self.shares = []

    def _finish(self, shares: list[float | None]) -> None:
        self.shares = shares
        self.counted.emit()

    def _view(self) -> Any:
        return self._dims.point, self._dims.order, self._dims.ndisplay

    def _touched(self, event: Any) -> None:
        """Undo and redo only redraw their layer, so a redraw counts as an edit unless a slider explains it."""
        if event.type in ("set_data", "reload"):
            before, self._views[id(event.source)] = self._views.get(id(event.source)), self._view()
            if before != self._view():
                return
        self._settling.start()
