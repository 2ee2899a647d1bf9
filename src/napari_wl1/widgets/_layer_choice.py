"""Dropdowns of layers."""

from collections.abc import Callable
from typing import Any

from napari.components import ViewerModel
from napari.layers import Image, Layer
from qtpy.QtCore import Qt, Signal
from qtpy.QtGui import QPaintEvent
from qtpy.QtWidgets import QComboBox, QStyle, QStyleOptionComboBox, QStylePainter
from superqt.utils import signals_blocked

from ..layers._base.marks import MARKING_LAYERS
from ..layers._base.records import VIEW, is_copy, lineage, record_of
from ._companion import companion_of

NO_IMAGE = "Open an image first, or try File > Open Sample > napari-wl1."


def is_image(layer: Layer) -> bool:
    return isinstance(layer, Image) and VIEW not in layer.metadata


def can_mark(layer: Layer) -> bool:
    return isinstance(layer, MARKING_LAYERS) and VIEW not in layer.metadata


class LayerChoice(QComboBox):
    """Follows the viewer as layers are added, renamed, moved and removed, and keeps its choice.

    With `none`, the first entry stands for no layer. Without, it starts at the selected layer.
    """

    changed = Signal()  # Another layer is chosen.
    listed = Signal()  # The entries have been brought up to date.

    def __init__(self, viewer: ViewerModel, accepts: Callable[[Layer], bool] = is_image, none: str = "") -> None:
        super().__init__()
        self._viewer, self._accepts, self._none = viewer, accepts, none
        self._entries: list[Layer | None] = []
        self.is_suggested = True  # It is false once the user has chosen.
        self._refresh()
        self.currentIndexChanged.connect(self._chosen)
        self.activated.connect(self._confirmed)
        events = viewer.layers.events
        for emitter in (events.inserted, events.removed, events.reordered, events.renamed):
            emitter.connect(self._refresh)

    @property
    def layer(self) -> Layer | None:
        return self._entries[self.currentIndex()] if self.currentIndex() >= 0 else None

    @layer.setter
    def layer(self, layer: Layer | None) -> None:
        self.setCurrentIndex(self._entries.index(layer))
        self.is_suggested = False

    def suggest(self, layer: Layer | None, insist: bool = False) -> None:
        """Choose a layer, unless the user has chosen one."""
        if (self.is_suggested or insist) and layer in self._entries:
            self.setCurrentIndex(self._entries.index(layer))
            self.is_suggested = True

    def paintEvent(self, event: QPaintEvent) -> None:
        """Shorten a long name in the middle: an image, its mask and its result differ only at the end."""
        painter, option = QStylePainter(self), QStyleOptionComboBox()
        self.initStyleOption(option)
        box, field = QStyle.ComplexControl.CC_ComboBox, QStyle.SubControl.SC_ComboBoxEditField
        width = self.style().subControlRect(box, option, field, self).width()
        option.currentText = self.fontMetrics().elidedText(option.currentText, Qt.TextElideMode.ElideMiddle, width)
        painter.drawComplexControl(box, option)
        painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)

    def _confirmed(self) -> None:
        self.is_suggested = False

    def _chosen(self) -> None:
        self.is_suggested = False
        self.changed.emit()

    def _refresh(self) -> None:
        before, layers = self.layer, self._viewer.layers
        self._entries = [None] * bool(self._none) + [layer for layer in reversed(layers) if self._accepts(layer)]
        kept = before in self._entries
        wanted = before if kept or self._none else layers.selection.active
        with signals_blocked(self):
            self.clear()
            self.addItems([self._none if layer is None else layer.name for layer in self._entries])
            self.setCurrentIndex(self._entries.index(wanted) if wanted in self._entries else self.currentIndex())
        if self.layer is not before:
            self.is_suggested = True
            self.changed.emit()
        self.listed.emit()


class ImageChoice(LayerChoice):
    """The image to work on. All of a viewer's widgets share this choice, and it moves on to a noisy or damaged copy."""

    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__(viewer)
        self._companion = companion_of(viewer)
        selected = viewer.layers.selection.active
        if selected is None or selected is not self.layer or (record_of(selected) and not is_copy(selected)):
            self._follow_others()  # An image that the user has just selected comes before their earlier choice.
        self._tell_others()
        self.changed.connect(self._tell_others)
        self._companion.image_changed.connect(self._follow_others)
        viewer.layers.events.inserted.connect(self._follow_copy, position="last")

    def _tell_others(self) -> None:
        self._companion.image = self.layer

    def _follow_others(self) -> None:
        self.suggest(self._companion.image, insist=True)

    def _follow_copy(self, event: Any) -> None:
        layers, layer = self._viewer.layers, event.value
        if is_copy(layer) and self.layer is not None and lineage(layers, layer)[-1] is lineage(layers, self.layer)[-1]:
            self.suggest(layer, insist=True)
