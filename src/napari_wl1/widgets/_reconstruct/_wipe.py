"""A line across the canvas, which the user drags: the data is on its left, and the result on its right."""

from typing import Any

from napari.components import ViewerModel
from qtpy.QtCore import QEvent, QObject, QRect, Qt, Signal
from qtpy.QtGui import QColor, QMouseEvent, QPainter, QRegion
from qtpy.QtWidgets import QWidget
from vispy.visuals.filters import Clipper

from ...layers._restore.sides import Sides
from ...layers._workarounds import canvas_widget, vispy_node

_TAG_WIDTH, _TAG_HEIGHT, _TAG_TOP = 190, 26, 8
_GRIP = 8  # The line can be taken hold of this many pixels to either side.
_FAR = 1e6  # No screen is this many pixels wide.


class Wipe(QWidget):
    """The layers are clipped as they are drawn, so none is added or moved. Only their visibility is borrowed."""

    ended = Signal()

    def __init__(self, viewer: ViewerModel, sides: Sides) -> None:
        super().__init__(canvas_widget(viewer))
        self._viewer, self._sides = viewer, sides
        self._share = 0.5  # The line stands this far across the canvas.
        self._held_at = 0.0  # The pointer took hold this many pixels to the right of the line.
        self._clippers: list[tuple[Any, Clipper, bool]] = []
        self._was_visible = {layer: layer.visible for side in sides for layer in side}
        self._was_grid, viewer.canvas.grid.enabled = viewer.canvas.grid.enabled, False
        for layer in self._was_visible:
            layer.visible = layer not in sides.hidden
        for emitter, listener in self._connections():
            emitter.connect(listener, position="last")
        self.setCursor(Qt.CursorShape.SplitHCursor)
        self.setToolTip("Drag to compare.")
        self.parentWidget().installEventFilter(self)
        self._clip()
        self.show()

    def end(self) -> None:
        """Put everything back as it was."""
        for emitter, listener in self._connections():
            emitter.disconnect(listener)
        self._unclip()
        for layer, was_visible in self._was_visible.items():
            layer.visible = was_visible
        self._viewer.canvas.grid.enabled |= self._was_grid
        self.parentWidget().removeEventFilter(self)
        self.parentWidget().update()
        self.hide()
        self.deleteLater()
        self.ended.emit()

    def move_to(self, share: float) -> None:
        canvas, self._share = self.parentWidget(), min(max(share, 0.0), 1.0)
        x = round(self._share * canvas.width())
        self.setGeometry(x - _TAG_WIDTH // 2, 0, _TAG_WIDTH, canvas.height())
        self.setMask(QRegion(_TAG_WIDTH // 2 - _GRIP, 0, 2 * _GRIP, self.height()).united(self._tag()))
        edge = x * canvas.devicePixelRatioF()
        for _, clipper, is_before in self._clippers:
            clipper.bounds = (edge - _FAR if is_before else edge, 0, _FAR, _FAR)
        canvas.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._held_at = event.position().x() - _TAG_WIDTH // 2

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.move_to((self.x() + event.position().x() - self._held_at) / self.parentWidget().width())

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        """The canvas never saw the press, so it must not see the release."""

    def paintEvent(self, event: QEvent) -> None:
        painter, middle, tag = QPainter(self), _TAG_WIDTH // 2, self._tag()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.fillRect(middle - 2, 0, 4, self.height(), QColor(0, 0, 0, 130))
        painter.fillRect(middle - 1, 0, 2, self.height(), QColor("white"))
        painter.setPen(QColor("white"))
        painter.setBrush(QColor("#262930"))
        painter.drawRoundedRect(tag.adjusted(1, 1, -1, -1), _TAG_HEIGHT / 2, _TAG_HEIGHT / 2)
        centred = Qt.AlignmentFlag.AlignCenter
        painter.drawText(tag.adjusted(0, 0, -middle - 24, 0), centred, "Before")
        painter.drawText(tag, centred, "◂ drag ▸")
        painter.drawText(tag.adjusted(middle + 24, 0, 0, 0), centred, "After")

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self.move_to(self._share)
        return False

    def _tag(self) -> QRect:
        return QRect(0, _TAG_TOP, _TAG_WIDTH, _TAG_HEIGHT)

    def _connections(self) -> list[tuple[Any, Any]]:
        layers, viewer = self._viewer.layers.events, self._viewer
        ending = [
            (emitter, self.end) for emitter in (layers.inserted, layers.removed, viewer.canvas.grid.events.enabled)
        ]
        return [*ending, (viewer.dims.events.ndisplay, self._clip)]

    def _clip(self) -> None:
        """Give each side's layers a clipper. napari draws 2-D and 3-D with different visuals."""
        self._unclip()
        for layer in self._sides.before + self._sides.after:
            node, clipper = vispy_node(self._viewer, layer), Clipper()
            node.attach(clipper)
            self._clippers.append((node, clipper, layer in self._sides.before))
        self.move_to(self._share)

    def _unclip(self) -> None:
        while self._clippers:
            node, clipper, _ = self._clippers.pop()
            node.detach(clipper)
