"""A sheet as a layer that stays readable: in the viewer's theme, upright, and in whichever plane is on show."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Layer

from .._base.records import VIEW
from .._workarounds import guard_redraws
from .sheet import Point, Sheet

Room = Callable[[list[int]], tuple[np.ndarray, np.ndarray]]  # It gives a world box's ends along the displayed axes.


class Poster:
    """The viewer keeps this object alive for as long as it has the layer."""

    def __init__(self, viewer: ViewerModel, name: str, role: str, draw: Callable[[], Sheet], room: Room) -> None:
        self._viewer, self._draw, self._room = viewer, draw, room
        self.sheet = draw()
        self.layer = Image(
            np.zeros((2, 2, 3), np.uint8),
            rgb=True,
            name=name,
            interpolation2d="linear",
            metadata={VIEW: {"role": role}},
        )
        self.move()
        guard_redraws(viewer)
        selected = list(viewer.layers.selection)
        viewer.layers.append(self.layer)
        viewer.layers.selection = selected
        self._listeners: list[tuple[Any, Any]] = [
            (viewer.events.theme, self.redraw),
            (viewer.dims.events.order, self._follow_axes),
            (viewer.scene.camera.events.orientation, self._hang),
            (viewer.dims.events.point, self._follow_sliders),
            (viewer.layers.events.removed, lambda event: self._leave(event.value)),  # napari holds methods weakly.
        ]
        for emitter, listener in self._listeners:
            emitter.connect(listener)

    def redraw(self) -> None:
        self.sheet = self._draw()
        self._hang()

    def move(self) -> None:
        """Ask again where there is room, and go there."""
        self.axes = displayed_axes(self._viewer)
        self._box = self._room(self.axes)
        self._hang()

    def point_at(self, position: Any) -> Point:
        """Where a position in the world lies on the sheet."""
        pixel = np.take(self.layer.world_to_data(position), self.axes)
        down, across = ((pixel + 0.5) / np.take(self.layer.data.shape[:-1], self.axes) - 0.5) * self._signs()
        return (across + 0.5) * self.sheet.width, (down + 0.5) * self.sheet.height

    def _signs(self) -> list[int]:
        vertical, horizontal = self._viewer.scene.camera.orientation2d
        return [1 if vertical == "down" else -1, 1 if horizontal == "right" else -1]

    def _hang(self) -> None:
        """Lay the pixels along the displayed axes, as large as fits in the middle of the room."""
        layer, shown, (down, across) = self.layer, self.axes, self._signs()
        pixels, ndim, (low, high) = self.sheet.pixels()[::down, ::across], -min(shown), self._box
        step = min((high - low) / pixels.shape[:2])
        spread = np.moveaxis(pixels[(None,) * (ndim - 2)], (-3, -2), np.subtract(shown, 1))
        scale, translate = self._viewer.layers.extent.step[-ndim:].copy(), np.array(self._viewer.dims.point[-ndim:])
        scale[shown], translate[shown] = step, (low + high - step * np.subtract(pixels.shape[:2], 1)) / 2
        units = self._viewer.layers.extent.units
        with self._viewer.layers.batched_update():
            layer.data = spread
            wanted = {"scale": scale, "translate": translate, "units": layer.units if units is None else units[-ndim:]}
            for name, value in wanted.items():
                if tuple(getattr(layer, name)) != tuple(value):
                    setattr(layer, name, value)

    def _follow_axes(self) -> None:
        if self.axes != displayed_axes(self._viewer):
            self.move()

    def _follow_sliders(self) -> None:
        ndim = self.layer.ndim
        wanted = np.where(
            np.equal(self.layer.data.shape[:-1], 1), self._viewer.dims.point[-ndim:], self.layer.translate
        )
        if not np.array_equal(wanted, self.layer.translate):
            self.layer.translate = wanted

    def _leave(self, removed: Image) -> None:
        if removed is self.layer:
            for emitter, listener in self._listeners:
                emitter.disconnect(listener)


def displayed_axes(viewer: ViewerModel) -> list[int]:
    """The axes that run down and across the screen, counted from the end."""
    return [axis - viewer.dims.ndim for axis in viewer.dims.order[-2:]]


def world_box(viewer: ViewerModel, layers: Sequence[Layer], axes: list[int]) -> np.ndarray:
    """The low and high ends of some layers along some axes. Without extent there, the box has a side of 1."""
    box = np.pad(viewer.layers.get_extent(layers).world if layers else np.zeros((2, 0)), [(0, 0), (-min(axes), 0)])
    return box[:, axes] + [[0], [not np.ptp(box[:, axes], axis=0).any()]]


def role_of(layer: Layer) -> str | None:
    """What a layer that is only to be looked at is for."""
    view = layer.metadata.get(VIEW)
    return view.get("role") if isinstance(view, dict) else None
