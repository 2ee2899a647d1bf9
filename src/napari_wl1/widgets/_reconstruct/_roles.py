"""The controls that say what an image's extra axes are."""

from typing import Any

from napari.components import ViewerModel
from napari.layers import Image
from qtpy.QtCore import QObject, Signal
from qtpy.QtWidgets import QComboBox
from superqt.utils import signals_blocked

from ...core._settings.settings import Settings
from ...layers._base.axes import Axes, axes_on_screen, axis_labels
from ...layers._restore.request import Request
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
    """A dropdown for each axis that is not part of the picture. At most one holds bands, and one is depth.

    The roles are guessed until the user chooses. That choice then holds for every image of the same shape.
    """

    changed = Signal()

    def __init__(self, viewer: ViewerModel, form: Form, after: QComboBox) -> None:
        super().__init__(form)
        self._viewer, self._form, self._above = viewer, form, after
        self.axes: Axes | None = None
        self.is_series = False  # If true, the axis of depth was chosen as a series.
        self._image: Image | None = None
        self._evidence: Any = None  # The roles on show were found for this shape, labels, units and order of axes.
        self._chosen: dict[Any, tuple[Axes, bool]] = {}
        self._boxes: list[QComboBox] = []
        self._shown: dict[int, QComboBox] = {}
        for emitter in (viewer.dims.events.order, viewer.dims.events.axis_labels, viewer.layers.events):
            emitter.connect(self._notice)

    @property
    def has_choices(self) -> bool:
        return bool(self._shown)

    @property
    def is_guessed_stack(self) -> bool:
        """Whether the image has one axis of planes, which are taken to be separate only for want of a choice."""
        if self._image is None or self.axes is None or _kind(self._image) in self._chosen:
            return False
        return self.axes.depth is None and len(set(self._shown) - {self.axes.bands}) == 1

    def axes_of(self, image: Image) -> Axes:
        """The roles for any image: those that the user chose for its shape, or else a guess."""
        return axes_on_screen(self._viewer, image, self._chosen.get(_kind(image), (None,))[0])

    def follow(self, image: Image | None) -> None:
        """Show an image's roles, unless nothing that they depend on has changed."""
        dims, labels = self._viewer.dims, [] if image is None else axis_labels(image, self._viewer)
        evidence = image and (_kind(image), labels, image.units, dims.order[-2:], dims.ndim)
        if image is self._image and evidence == self._evidence:
            return
        self._image, self._evidence, self.axes, self._shown = image, evidence, None, {}
        if image is not None:
            self.axes, self.is_series = self.axes_of(image), self._chosen.get(_kind(image), (None, False))[1]
            self._fill_boxes(image, [axis for axis in range(image.ndim) if axis not in self.axes.image], labels)
        for box in self._boxes:
            self._form.show_row(box, box in self._shown.values())
        self._show_choices()

    def take(self, settings: Settings, is_series: bool = False) -> bool:
        """Take the roles from settings, and guess those that they leave open. False if they do not fit the image."""
        image = self._image
        if image is None:
            return True
        self._chosen.pop(_kind(image), None)
        guess, fits = self.axes_of(image), True
        try:
            axes = Request.of(image, None, settings, axes=guess).source.axes
        except ValueError:
            axes, fits = guess, False
        if is_series:
            axes = axes._replace(depth=min({*range(image.ndim)} - {axes.bands, *axes.image}, default=None))
        if axes != guess or is_series:
            self._chosen[_kind(image)] = axes, is_series
        self._evidence = None
        self.follow(image)
        self.changed.emit()
        return fits

    def _notice(self, event: Any) -> None:
        if event.type in ("order", "axis_labels", "units") and self._image in self._viewer.layers:
            before = self._evidence
            self.follow(self._image)
            if self._evidence != before:
                self.changed.emit()

    def _fill_boxes(self, image: Image, extra: list[int], labels: list[str]) -> None:
        while len(self._boxes) < len(extra):
            self._boxes.append(self._form.add("Axis", QComboBox(), _TIP, after=[self._above, *self._boxes][-1]))
            self._boxes[-1].currentTextChanged.connect(self._choose)
        self._shown = dict(zip(extra, self._boxes, strict=False))
        for axis, box in self._shown.items():
            self._form.relabel(box, f"{_axis_name(labels[axis])} ({image.data.shape[axis]})")
            with signals_blocked(box):
                box.clear()
                box.addItems([_BANDS] * (not image.rgb) + [_VOLUME, _SERIES, _PLANES])

    def _choose(self, role: str) -> None:
        assert self.axes is not None
        axis, (image, bands, depth) = list(self._shown)[self._boxes.index(self.sender())], self.axes
        bands = axis if role == _BANDS else None if bands == axis else bands
        self.is_series = role == _SERIES or (self.is_series and axis != depth and role != _VOLUME)
        depth = axis if role in (_VOLUME, _SERIES) else None if depth == axis else depth
        self.axes = Axes(image, bands, depth)
        self._chosen[_kind(self._image)] = self.axes, self.is_series
        self._show_choices()
        self.changed.emit()

    def _show_choices(self) -> None:
        for axis, box in self._shown.items():
            assert self.axes is not None
            deep = _SERIES if self.is_series else _VOLUME
            with signals_blocked(box):
                box.setCurrentText({self.axes.bands: _BANDS, self.axes.depth: deep}.get(axis, _PLANES))


def _kind(image: Image) -> tuple[tuple[int, ...], bool]:
    """Images that agree in this share their chosen roles."""
    return tuple(image.data.shape), image.rgb


def _axis_name(label: str) -> str:
    return f"Axis {label}" if label.lstrip("-").isdigit() else f"{label[:_LONGEST_LABEL].capitalize()} axis"
