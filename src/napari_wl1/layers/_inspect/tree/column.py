"""One panel's share of a figure, and what all the views draw in it: the data, and marks on the data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....core._scores.metrics import value_range
from ....core._trees.analysis import Analysis
from ....core._trees.branches import ATTACHED, ORPHAN, Significant
from ....core._trees.tree import Node
from ..._base.snapshot import nan_filled
from ..sheet import Point, Rect, Sheet
from .study import Panel
from .subject import Subject

# These are told apart with any kind of colour vision, on a black or a white canvas.
CLASS_COLOURS = {ATTACHED: "#2f8fe8", ORPHAN: "#f08000"}
CHOSEN_COLOUR, FRAME_COLOUR = "#f03fa5", "#1fb864"
_MOST_ASPECT = 4  # A thinner picture is stretched to this shape.

Box = Sequence[slice]


class Spot(NamedTuple):
    """Where a click has an effect. From a point, `pick` gives a sample to look at and a node to mark, or None."""

    rect: Rect
    pick: Callable[[Point], tuple[tuple[int, ...] | None, Node | None]]


@dataclass(frozen=True)
class Column:
    """A volume is drawn as the slice, and a cube as the band, that the sliders show."""

    sheet: Sheet
    subject: Subject
    panels: Sequence[Panel]
    number: int  # This column draws the panel with this index.
    significant: Significant
    chosen: Node | None
    spots: list[Spot]

    @property
    def bands(self) -> np.ndarray:
        return self.panels[self.number].bands

    @property
    def analysis(self) -> Analysis:
        return self.significant.analysis

    @property
    def whole(self) -> Box:
        return [slice(0, size) for size in self.bands.shape[1:]]

    @property
    def is_signal(self) -> bool:
        return self.bands.ndim == 2

    @property
    def flat_axes(self) -> list[int]:
        """The solved axes that run down and across the picture; for a signal, only the second."""
        return [axis for axis in range(self.bands.ndim - 1) if axis != self.subject.depth]

    def flat(self, cells: np.ndarray, side: int = 1) -> np.ndarray:
        """The slice on show of values for cells of this side."""
        depth = self.subject.depth
        return cells if depth is None else np.moveaxis(cells, depth, 0)[self.subject.sample[depth] // side]

    def clipped(self, box: Box) -> Box:
        return [slice(part.start, min(part.stop, whole.stop)) for part, whole in zip(box, self.whole, strict=True)]

    def fitted(self, box: Box, room: Rect) -> Rect:
        """The largest rectangle of a box's true shape in the top-left corner of some room."""
        scale = abs(self.subject.source.placement.resized(len(self.subject.source.layer_shape)).scale)
        down, across = ((box[a].stop - box[a].start) * scale[self.subject.layout.axes[a]] for a in self.flat_axes)
        aspect = np.clip(across / down, 1 / _MOST_ASPECT, _MOST_ASPECT)
        height = min(room.height, room.width / aspect)
        return Rect(room.left, room.top, height * aspect, height)

    def within(self, rect: Rect, shown: Box, box: Box) -> Rect:
        """Where a box of the data lies in a rectangle that shows another."""
        shares = [(0.0, 1.0)] * self.is_signal
        for axis in self.flat_axes:
            ends = np.subtract([box[axis].start, box[axis].stop], shown[axis].start)
            shares.append(np.clip(ends / (shown[axis].stop - shown[axis].start), 0, 1))
        (top, bottom), (left, right) = shares
        return Rect(*rect.at(left, top), (right - left) * rect.width, (bottom - top) * rect.height)

    def sample_at(self, rect: Rect, point: Point) -> tuple[int, ...]:
        """The sample under a point of a rectangle that shows all the data."""
        sample, shares = (
            list(self.subject.sample),
            ((point[0] - rect.left) / rect.width, (point[1] - rect.top) / rect.height),
        )
        for axis, share in zip(reversed(self.flat_axes), shares, strict=False):
            sample[axis] = int(np.clip(share * self.whole[axis].stop, 0, self.whole[axis].stop - 1))
        return tuple(sample)

    def draw_data(self, rect: Rect, box: Box) -> None:
        """Draw a box of the data, and outline the samples that the chosen coefficient covers."""
        if self.is_signal:
            self._draw_curve(rect, box[0])
        else:
            self.sheet.paste(rect, self.colours(box, self.sheet.shape_of(rect)))
        for covered in () if self.chosen is None else self.analysis.covered(self.chosen):
            if min((part := self.within(rect, box, covered))[2:]) > 0:
                self.sheet.box(part.grown(1), edge=CHOSEN_COLOUR, width=2)

    def draw_overview(self, rect: Rect) -> None:
        """Draw all the data, where a click chooses the place to look at."""
        self.draw_data(rect, self.whole)
        self.spots.append(Spot(rect, lambda point: (self.sample_at(rect, point), None)))

    def colours(self, box: Box, shape: tuple[int, int]) -> np.ndarray:
        """A box of the picture as its layer shows it, with at most twice as many pixels each way as `shape`."""
        source, parts = self.subject.source, [box[axis] for axis in self.flat_axes]
        window = tuple(
            slice(p.start, p.stop, (p.stop - p.start) // (2 * n) + 1) for p, n in zip(parts, shape, strict=True)
        )
        is_colour = source.rgb and len(self.bands) == 3
        planes = [self.flat(band) for band in (self.bands if is_colour else [self.bands[self._band]])]
        low, high = source.display["contrast_limits"]
        if len(self.bands) > 1 and not is_colour:  # The bands of a cube differ too much to share their limits.
            low, high = value_range(nan_filled(self.flat(self.panels[-1].bands[self._band])))
        values = np.dstack([nan_filled(plane[window]) for plane in planes])
        shares = np.nan_to_num((values - low) / ((high - low) or 1)).clip(0, 1) ** source.display["gamma"]
        return shares if is_colour else source.display["colormap"].map(shares.ravel()).reshape(*shares.shape[:2], 4)

    @property
    def _band(self) -> int:
        channel = self.subject.layout.channel_axis
        return 0 if channel is None else self.subject.position[channel]

    def _draw_curve(self, rect: Rect, part: slice) -> None:
        """Each column of pixels spans the least and the greatest of its samples. All panels have one scale."""
        curves = np.array([nan_filled(panel.bands[self._band, part]) for panel in self.panels])
        values = curves[self.number]
        known = np.flatnonzero(np.isfinite(values))
        self.sheet.box(rect, self.sheet.faded(0.07))
        if len(known) > 1:
            starts = np.arange(0, len(known), len(known) // self.sheet.shape_of(rect)[1] + 1)
            spans = np.transpose([extreme.reduceat(values[known], starts) for extreme in (np.minimum, np.maximum)])
            low, high = value_range(curves)
            heights = 0.95 - 0.9 * (spans - low) / ((high - low) or 1)
            across = (known[starts] + 0.5) / len(values)
            points = [rect.at(x, y) for x, span in zip(across, heights, strict=True) for y in span]
            self.sheet.line(points, self.sheet.ink, 1.2)


def rounded(value: float) -> str:
    """Three significant digits, with an exponent only where that is shorter."""
    return f"{float(f'{value:.3g}'):,g}"


def level_name(level: int) -> str:
    return f"level {level}" if level else "averages"


def level_rows(column: Column, room: Rect) -> list[Rect]:
    """Divide some room into an equal row for each level, and name the rows to the left of the first column."""
    sheet, count = column.sheet, column.analysis.tree.levels + 1
    rows = [Rect(*room.at(0, level / count), room.width, room.height / count) for level in range(count)]
    for level, row in enumerate(rows if column.number == 0 else []):
        is_noted = row.height > 34 and level in (1, count - 1) and count > 2
        x, y = row.left - 8, row.at(0, 0.5)[1] - 7 * is_noted
        sheet.write((x, y), level_name(level), size=min(12, row.height - 1), anchor="rm")
        if is_noted:
            sheet.write((x, y + 14), "coarse" if level == 1 else "fine", sheet.faded(0.65), 11, "rm")
    return rows
