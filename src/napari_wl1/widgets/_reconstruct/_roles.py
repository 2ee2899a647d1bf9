"""The controls that say what an image's extra axes are."""

from napari.layers import Image
from qtpy.QtCore import QObject, Signal
from qtpy.QtWidgets import QComboBox
from superqt.utils import signals_blocked

from ...layers._base.axes import Axes
from .._controls import Form

_BANDS, _VOLUME, _SERIES, _PLANES = "Bands", "Volume", "Series", "Separate planes"
_TIP = (
    "Bands are colours or wavelengths of one scene, restored together. A volume's slices help to restore their "
    "neighbours. A series shows one scene at several times; how its planes best help each other is tested. "
    "Separate planes are restored one by one. The two axes on screen make "
    "the picture: if one of them holds the bands, first change the order of the visible axes."
)
_LONGEST_LABEL = 10


class Roles(QObject):
    """A dropdown for each axis that is not part of the picture. At most one holds bands, and one is depth."""

    changed = Signal()

    def __init__(self, form: Form, after: QComboBox) -> None:
        super().__init__(form)
        self._form, self._above = form, after
        self.axes: Axes | None = None
        self.is_series = False  # If true, the axis of depth was chosen as a series.
        self._boxes: list[QComboBox] = []
        self._shown: dict[int, QComboBox] = {}

    @property
    def has_choices(self) -> bool:
        return bool(self._shown)

    def show_axes(self, layer: Image | None, axes: Axes | None, labels: list[str], is_series: bool = False) -> None:
        self.axes, self.is_series, self._shown = axes, is_series, {}
        if layer is not None and axes is not None:
            extra = [axis for axis in range(layer.ndim) if axis not in axes.image]
            while len(self._boxes) < len(extra):
                self._boxes.append(self._form.add("Axis", QComboBox(), _TIP, after=[self._above, *self._boxes][-1]))
                self._boxes[-1].currentTextChanged.connect(self._choose)
            self._shown = dict(zip(extra, self._boxes, strict=False))
            for axis, box in self._shown.items():
                self._form.relabel(box, f"{_axis_name(labels[axis])} ({layer.data.shape[axis]})")
                with signals_blocked(box):
                    box.clear()
                    box.addItems([_BANDS] * (not layer.rgb) + [_VOLUME, _SERIES, _PLANES])
        for box in self._boxes:
            self._form.show_row(box, box in self._shown.values())
        self._show_choices()

    def _choose(self, role: str) -> None:
        assert self.axes is not None
        axis, (image, bands, depth) = list(self._shown)[self._boxes.index(self.sender())], self.axes
        bands = axis if role == _BANDS else None if bands == axis else bands
        self.is_series = role == _SERIES or (self.is_series and axis != depth and role != _VOLUME)
        depth = axis if role in (_VOLUME, _SERIES) else None if depth == axis else depth
        self.axes = Axes(image, bands, depth)
        self._show_choices()
        self.changed.emit()

    def _show_choices(self) -> None:
        for axis, box in self._shown.items():
            assert self.axes is not None
            deep = _SERIES if self.is_series else _VOLUME
            with signals_blocked(box):
                box.setCurrentText({self.axes.bands: _BANDS, self.axes.depth: deep}.get(axis, _PLANES))


def _axis_name(label: str) -> str:
    return f"Axis {label}" if label.lstrip("-").isdigit() else f"{label[:_LONGEST_LABEL].capitalize()} axis"
