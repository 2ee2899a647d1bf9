"""A whole figure: a column for each panel under its measured share, and the legend that lets it be read unaided."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ....core._trees.branches import ATTACHED, ORPHAN, Significant, cell_around
from ....core._trees.tree import Node
from ..sheet import Rect, Sheet
from .column import CHOSEN_COLOUR, CLASS_COLOURS, Column, Spot, rounded
from .diagram import draw_tree
from .maps import Ramp, draw_maps, paint_classes, paint_magnitudes, paint_weights
from .study import Study
from .subject import Subject

TITLES = {
    "tree": "Coefficient tree",
    "significant": "Large coefficients by level",
    "coefficients": "Magnitudes by level",
    "weights": "Weights by level",
}
WITH_THRESHOLD = ("tree", "significant")
_MARGIN, _NAMES_WIDTH, _COLUMN_GAP = 4, 62, 22
_LINE = 18  # Lines of text are this far apart.
_LEGEND_LINES = 3
_SHARE_HEIGHT = 42


@dataclass(frozen=True)
class Figure:
    """All that a drawing depends on."""

    study: Study
    subject: Subject  # This is the study's subject, at the band or slice on show.
    view: str
    sets: Sequence[Significant]  # Each panel has one.
    most: int  # The tree shows at most this many significant nodes.
    focus: tuple[int, ...]  # The tree is that of a part around this sample.
    chosen: Node | None = None

    def draw(self, sheet: Sheet) -> list[Spot]:
        """Fill the sheet, and say where it can be clicked."""
        spots: list[Spot] = []
        left = _MARGIN + _NAMES_WIDTH * (self.view == "tree" or len(self.focus) == 1)
        width = (sheet.width - left - _MARGIN + _COLUMN_GAP) / len(self.sets) - _COLUMN_GAP
        head, foot = _LINE * bool(self.study.heading), sheet.height - _LEGEND_LINES * _LINE
        sheet.write((left, _LINE / 2 - 1), self.study.heading, sheet.faded(0.75))
        for number, (panel, significant) in enumerate(zip(self.study.panels, self.sets, strict=True)):
            column = Column(sheet, self.subject, self.study.panels, number, significant, self.chosen, spots)
            x = left + number * (width + _COLUMN_GAP)
            sheet.write((x, head + 13), panel.title, size=18, bold=True)
            top = head + 30
            if self.view in WITH_THRESHOLD:
                _draw_share(sheet, significant, Rect(x, top, width, _SHARE_HEIGHT))
                top += _SHARE_HEIGHT + 8
            self._draw_view(column, Rect(x, top, width, foot - top - 8))
        self._draw_legend(sheet, foot + _LINE / 2)
        return spots

    def _ramp(self) -> Ramp:
        if self.view == "coefficients":
            return Ramp(*self.study.dark_and_bright)
        weights = [one.analysis.weights for one in self.sets]
        high = max(float(one.max()) for one in weights) or 1.0
        return Ramp(min(float(one.min(where=one > 0, initial=high)) for one in weights), high)

    def _draw_view(self, column: Column, room: Rect) -> None:
        if self.view == "tree":
            draw_tree(column, room, cell_around(self.sets, self.focus, self.most), self.most)
        elif self.view == "significant":
            draw_maps(column, room, paint_classes)
        else:
            draw_maps(
                column, room, partial(paint_weights if self.view == "weights" else paint_magnitudes, self._ramp())
            )

    def _draw_legend(self, sheet: Sheet, y: float) -> None:
        if self.view in WITH_THRESHOLD:
            _draw_classes(sheet, y, self.sets[0].threshold, with_small=self.view == "tree")
        else:
            meaning = "what the solver pays for using a coefficient" if self.view == "weights" else "magnitude"
            _draw_ramp(sheet, y, self._ramp(), f"Colour is {meaning}, on a log scale.")
        if self.view == "tree":
            reading = (
                "Each dot is a coefficient, and a line leads up to its parent. A tree with no orange is called closed."
            )
        else:
            reading = "Each map covers all the data. A coefficient's parent lies at the same place, one level coarser."
        sheet.write((_MARGIN, y + _LINE), reading, size=12)
        if self.chosen is None:
            hint = "Click a dot to see what it covers, or the data to move the frame."
            hint = hint if self.view == "tree" else "Click a map to mark a coefficient, its family and what it covers."
            sheet.write((_MARGIN, y + 2 * _LINE), hint + self._slice_note(), sheet.faded(0.7), 12)
        else:
            sheet.write((_MARGIN, y + 2 * _LINE), self._facts(self.chosen), CHOSEN_COLOUR, 12)

    def _slice_note(self) -> str:
        depth = self.subject.depth
        return "" if depth is None else f" Slice {self.subject.sample[depth]} of the volume is shown."

    def _facts(self, node: Node) -> str:
        analyses = [one.analysis for one in self.sets]
        magnitude = " and ".join(rounded(one.magnitudes[node]) for one in analyses)
        weight = " and ".join(rounded(one.weights[node]) for one in analyses)
        facts = f"level {analyses[0].tree.level(node)}, magnitude {magnitude}, weight {weight}"
        return f"Pink: the clicked coefficient ({facts}), its family, and what it covers."


def _draw_share(sheet: Sheet, significant: Significant, room: Rect) -> None:
    """The closed share of all the significant coefficients, in words and as a bar."""
    share, blue = significant.closed_share, CLASS_COLOURS[ATTACHED]
    if not significant.count:
        sheet.write(room.at(0, 0.5), "No coefficient is large. Lower the threshold.")
        return
    x = room.left + 8 + sheet.write((room.left, room.top + 14), f"{share:.0%}", blue, 28, bold=True)
    sheet.write((x, room.top + 6), f"of all {significant.count:,} large coefficients")
    sheet.write((x, room.top + 22), "have a large parent")
    bar = Rect(room.left, room.bottom - 7, room.width, 7)
    sheet.box(bar, CLASS_COLOURS[ORPHAN])
    sheet.box(bar._replace(width=share * bar.width), blue)


def _draw_classes(sheet: Sheet, y: float, threshold: float, with_small: bool) -> None:
    entries = [
        (CLASS_COLOURS[ATTACHED], None, f"large (above {rounded(threshold)}), and so is its parent"),
        (CLASS_COLOURS[ORPHAN], None, "large, but its parent is small"),
        (sheet.paper, sheet.faded(0.6), "small"),
    ]
    x = float(_MARGIN)
    for fill, edge, text in entries[: 2 + with_small]:
        sheet.dot((x + 5, y), 3 if edge else 5, fill, edge)
        x += 34 + sheet.write((x + 15, y), text)


def _draw_ramp(sheet: Sheet, y: float, ramp: Ramp, meaning: str) -> None:
    bar = Rect(_MARGIN + 6 + sheet.write((_MARGIN, y), rounded(ramp.low)), y - 6, 140, 12)
    sheet.paste(bar, ramp.colours(np.geomspace(ramp.low, ramp.high, 256)[None]))
    sheet.write((bar.right + 20 + sheet.write((bar.right + 6, y), rounded(ramp.high)), y), meaning)
