"""The layer that shows a study, kept in step with the controls, the sliders and the mouse."""

from collections.abc import Generator
from dataclasses import replace
from math import dist
from typing import Any

import numpy as np
from napari.components import ViewerModel

from ....core._trees.branches import Significant, typical_place
from ..._base.records import VIEW
from ..._workarounds import fit_view
from ..poster import Poster, displayed_axes, world_box
from ..sheet import Point, Sheet
from .column import Spot
from .figure import Figure
from .study import Study, as_shown
from .subject import Subject

TREE = "tree"  # This is the role of the figure's layer.
_USUAL_NODES = 120  # Their leaves can still be told apart on a small screen. The panels of a picture share them.
_HEIGHT, _WIDTHS = 690, (660, 800, 1000, 1200)  # The sheet takes the greatest width that the canvas's shape allows.
_GAP = 0.6  # The sheet lies this share of its width from the other layers, which keeps them out of the view.
_DRAG_PIXELS = 4


class TreeView:
    """A viewer has at most one. Its mouse callbacks keep this object alive."""

    def __init__(self, viewer: ViewerModel, study: Study, view: str, threshold: float | None, most: int | None) -> None:
        self._viewer, self._spots = viewer, list[Spot]()
        self.figure = _figure(study, view, threshold, most)
        self._poster = Poster(viewer, _name(study), TREE, self._draw, self._room)
        self.layer, self._axes = self._poster.layer, self._poster.axes
        self._note()
        viewer.mouse_drag_callbacks.append(self._on_press)
        for emitter, listener in self._connections():
            emitter.connect(listener)

    @staticmethod
    def of(viewer: ViewerModel) -> "TreeView | None":
        """The view that a viewer shows."""
        owners = (getattr(callback, "__self__", None) for callback in viewer.mouse_drag_callbacks)
        return next((owner for owner in owners if isinstance(owner, TreeView) and owner.layer in viewer.layers), None)

    @property
    def threshold(self) -> float:
        return self.figure.sets[0].threshold

    @property
    def words(self) -> str:
        """All that the figure says."""
        return " ".join(self._poster.sheet.words)

    def is_like(self, study: Study) -> bool:
        """Whether another study has as many panels, and the same tree."""
        return [one.analysis.domain for one in self.figure.sets] == [one.analysis.domain for one in study.panels]

    def load(self, study: Study, threshold: float | None) -> None:
        """Show another study. One that is alike keeps the framed part, so that the two can be compared."""
        before = self.figure
        is_alike = self.is_like(study)
        self.figure = _figure(study, before.view, threshold, before.most if is_alike else None)
        self.layer.name = _name(study)
        self.change(**{"focus": _on_slice(study.subject, before.focus)} if is_alike else {})

    def change(self, **fields: Any) -> None:
        """Draw the figure again with other values for some of its fields."""
        self.figure = replace(self.figure, **fields)
        self._poster.redraw()
        self._note()

    def set_threshold(self, threshold: float) -> None:
        self.change(sets=[Significant(one.analysis, threshold) for one in self.figure.sets])

    def bring_into_sight(self) -> None:
        """Fill the canvas with the figure."""
        with self.layer.events.visible.blocker(self._follow_visibility):
            self.layer.visible = True
        self._poster.move()
        self._axes = self._poster.axes
        if self._viewer.dims.ndisplay == 2:
            fit_view(self._viewer, [self.layer])

    def click(self, point: Point) -> None:
        """Act on the nearest of the spots under a point of the sheet. A click on none clears the mark."""
        under = [
            s for s in self._spots if s.rect.left <= point[0] < s.rect.right and s.rect.top <= point[1] < s.rect.bottom
        ]
        nearest = min(under, key=lambda spot: dist(spot.rect.at(0.5, 0.5), point), default=None)
        focus, node = (None, None) if nearest is None else nearest.pick(point)
        if focus is not None or node != self.figure.chosen:
            self.change(focus=focus or self.figure.focus, chosen=node)

    def _note(self) -> None:
        self.layer.metadata[VIEW] |= {"threshold": self.threshold, "closed_share": self.figure.sets[-1].closed_share}

    def _width_and_density(self) -> tuple[int, int]:
        height, width = self._viewer.canvas.size
        fitting = (one for one in _WIDTHS if one * height <= _HEIGHT * width)
        return max(fitting, default=_WIDTHS[0]), 2 if height < 1.3 * _HEIGHT else 3

    def _draw(self) -> Sheet:
        width, density = self._width_and_density()
        sheet = Sheet(width, _HEIGHT, self._viewer.theme, density)
        self._spots = self.figure.draw(sheet)
        return sheet

    def _room(self, shown: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """To the right of all the other layers, and as high as their longer side."""
        low, high = world_box(self._viewer, [one for one in self._viewer.layers if VIEW not in one.metadata], shown)
        size = max(high - low) * np.array([1, _WIDTHS[-1] / _HEIGHT])
        corner = np.array([low[0], high[1] + _GAP * size[1]])
        return corner, corner + size

    def _connections(self) -> list[tuple[Any, Any]]:
        viewer = self._viewer
        return [
            (viewer.dims.events.point, self._follow_sliders),
            (viewer.dims.events.order, self._follow_axes),
            (viewer.canvas.events.size, self._follow_canvas),
            (self.layer.events.visible, self._follow_visibility),
            (viewer.layers.events.inserted, self._make_way),
            (viewer.layers.events.removed, self._leave),
        ]

    def _follow_sliders(self) -> None:
        """Show the band of a cube, or the slice of a volume, that the sliders have moved to."""
        before, now = self.figure.subject, as_shown(self._viewer, self.figure.subject)
        slid = [axis for axis in range(len(before.position)) if axis not in before.source.axes.image]
        if now.plane == before.plane and any(now.position[axis] != before.position[axis] for axis in slid):
            chosen = self.figure.chosen if now.depth is None else None
            self.change(subject=now, focus=_on_slice(now, self.figure.focus), chosen=chosen)

    def _follow_axes(self) -> None:
        if self.layer.visible and self._axes != displayed_axes(self._viewer):
            self.bring_into_sight()

    def _follow_visibility(self) -> None:
        if self.layer.visible:
            self.bring_into_sight()
        else:
            fit_view(self._viewer, [layer for layer in self._viewer.layers if VIEW not in layer.metadata])

    def _make_way(self) -> None:
        """Hide the figure when another layer arrives, which would otherwise lie out of sight."""
        if self.layer.visible:
            self.layer.visible = False

    def _follow_canvas(self) -> None:
        """Go on filling a canvas that changes its size, unless the user has moved away from the figure's centre."""
        viewer, sheet = self._viewer, self._poster.sheet
        centre = np.array(viewer.dims.point)
        centre[list(viewer.dims.order[-2:])] = viewer.scene.camera.center[-2:]
        if self.layer.visible and dist(self._poster.point_at(centre), (sheet.width / 2, sheet.height / 2)) < 2:
            if self._width_and_density() != (sheet.width, sheet.density):
                self.change()
            self.bring_into_sight()

    def _on_press(self, viewer: ViewerModel, event: Any) -> Generator[None, None, None]:
        position = event.position
        is_flat = viewer.dims.ndisplay == 2 and not viewer.canvas.grid.enabled
        if (yield from is_click(event)) and is_flat and self.layer.visible and self.layer in viewer.layers:
            self.click(self._poster.point_at(position))

    def _leave(self, event: Any) -> None:
        if event.value is self.layer:
            self._viewer.mouse_drag_callbacks.remove(self._on_press)
            for emitter, listener in self._connections():
                emitter.disconnect(listener)
            self._viewer.fit_to_view()


def _figure(study: Study, view: str, threshold: float | None, most: int | None) -> Figure:
    subject = study.subject
    most = most or _USUAL_NODES // (1 if len(subject.sample) == 1 else len(study.panels))
    sets = [
        Significant(one.analysis, study.usual_threshold if threshold is None else threshold) for one in study.panels
    ]
    through = [index if axis == subject.depth else None for axis, index in enumerate(subject.sample)]
    return Figure(study, subject, view, sets, most, typical_place(sets, most, through))


def _on_slice(subject: Subject, sample: tuple[int, ...]) -> tuple[int, ...]:
    """A sample, moved to the slice on show if it is in a volume."""
    return tuple(subject.sample[axis] if axis == subject.depth else index for axis, index in enumerate(sample))


def _name(study: Study) -> str:
    return f"{'tree' if len(study.panels) == 1 else 'trees'} of {study.subject.source.name}"


def is_click(event: Any) -> Generator[None, None, bool]:
    """In a mouse-drag callback, wait for the release and say whether the pointer stayed where it was."""
    start, stayed = np.array(event.pos), True
    yield
    while event.type == "mouse_move":
        stayed &= bool(np.linalg.norm(event.pos - start) <= _DRAG_PIXELS)
        yield
    return stayed
