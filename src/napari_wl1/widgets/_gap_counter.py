"""Keeps count of the missing share of the chosen layers, as they are chosen, painted or replaced."""

from functools import partial
from math import prod
from typing import Any

from napari.layers import Layer
from qtpy.QtCore import QObject, Signal

from ..layers._base.marks import Marks
from ..layers._base.snapshot import Snapshot
from ..layers._restore.request import count_missing
from ._controls import delay
from ._runner import Runner

_AT_ONCE = 2**21  # Up to this many samples are counted on the GUI thread, in a few milliseconds.
_SETTLE_MS = 200  # Counting starts this long after the last stroke of a brush.


class GapCounter(QObject):
    """`share` is None while it is being counted, and where counting would mean reading lazy data."""

    counted = Signal()
    edited = Signal()  # A watched layer has other data, or has moved.

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.share: float | None = None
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
        for emitter in self._emitters:
            emitter.connect(self._touched)

    def count(self, source: Snapshot, mask: Marks | None, region: Marks | None = None) -> None:
        """Set `share`, at once for a small image, and emit `counted`."""
        self._runner.cancel()
        work = partial(count_missing, source, mask, region)
        if prod(source.shape) <= _AT_ONCE:
            self._finish(work())
        else:
            self._finish(None)
            self._runner.start(work, self._finish)

    def forget(self) -> None:
        """Stop counting, because the layers do not fit each other."""
        self._runner.cancel()
        self.share = None

    def _finish(self, share: float | None) -> None:
        self.share = share
        self.counted.emit()

    def _touched(self) -> None:
        self._settling.start()
