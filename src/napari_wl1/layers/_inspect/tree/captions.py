"""The words that let each view be read without a manual."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ....core._paper.pyramid import Subband
from ....core._trees.analysis import ATTACHED, ORPHAN, SMALL
from ....core._trees.tree import Node
from .board import GAP
from .drawing import ANCESTOR_COLOUR, CHILD_COLOUR, CHOSEN_COLOUR, CLASS_COLOURS, Region
from .study import Study

TITLES = {
    "tree": "Coefficient tree",
    "coefficients": "Wavelet coefficients",
    "significant": "Significant coefficients",
    "weights": "Weights",
}
_NAME_COLOUR = "#ffe98a"  # Names on the pyramid have this colour.
_EDGES = {"da": "horizontal", "ad": "vertical", "dd": "diagonal"}  # Each subband responds to such edges.
_LETTER_PIXELS, _ROW_PIXELS = 6.5, 16  # Text takes this much room on the screen.
_IMAGE_ROOM, _SIGNAL_ROOM = (0.5, 0.0), (0.3, 0.27)  # Text needs these panel widths below and to the right.

Line = tuple[str, str | None]  # A line of text has its own colour, or None for the theme's.


class Caption(NamedTuple):
    place: Any  # Its top-left corner lies here on the board.
    text: str
    colour: str | None = None


class Tally(NamedTuple):
    """The coefficients above a threshold."""

    threshold: float
    significant: int
    attached: int
    total: int

    @property
    def closed_share(self) -> float:
        return self.attached / self.significant if self.significant else 1.0

    def __str__(self) -> str:
        closed = f"; {self.closed_share:.1%} closed" if self.significant else ""
        return f"{self.significant:,} of {self.total:,} coefficients exceed {self.threshold:.3g}{closed}."


def heading_and_legend(study: Study, view: str, tally: Tally, chosen: Node | None, pixel: float) -> Iterator[Caption]:
    """The title above the panel, and the legend below it and the image. `pixel` is the screen's, on the board."""
    board = study.board
    height, width = board.size
    image = board.in_image([slice(0, size) for size in board.subject.layout.spatial_shape])
    foot = max(height, image[:, 0].max()) + GAP * width / 3, min(0, image[:, 1].min())
    below, right = _SIGNAL_ROOM if board.is_signal else _IMAGE_ROOM
    yield Caption((foot[0] + below * width, (1 + right) * width), "")  # This makes the home button leave room.
    yield Caption((-min(1.3 * _ROW_PIXELS * pixel, 2 * GAP * width), 0), TITLES[view])
    lines = [(study.origin, None), *_key(study, view, tally), *_selection(study, chosen)]
    for row, (text, colour) in enumerate(lines):
        yield Caption(foot, " \n" * row + text, colour)  # Blank lines keep their height at any zoom.


def subband_names(study: Study, view: str, regions: Sequence[Region], pixel: float) -> Iterator[Caption]:
    """As much of each name as fits at this zoom: inside an image's subbands, and beside a signal's."""
    for subband, first, last in regions:
        level, short = (
            ("averages", "0") if subband.is_scaling else (f"level {subband.level + 1}", f"{subband.level + 1}")
        )
        detail = _weight_range(study, subband) if view == "weights" else _orientation(study, subband)
        rows, letters = (last - first) / pixel / (_ROW_PIXELS, _LETTER_PIXELS)
        if study.board.is_signal and rows >= 0.7:
            top = (first[0] + last[0] - _ROW_PIXELS * pixel) / 2
            yield Caption((top, last[1] + 5 * pixel), f"{level}: {detail}" if detail else level)
        elif not study.board.is_signal and rows >= 1:
            both = [f"{level}\n{detail}"] if rows >= (2 if view == "weights" else 6) else []
            fitting = (text for text in [*both, level, short] if max(map(len, text.split("\n"))) <= letters - 1)
            yield Caption(first + 2 * pixel, next(fitting, ""), _NAME_COLOUR)


def _orientation(study: Study, subband: Subband) -> str:
    if study.board.is_signal or subband.is_scaling:
        return ""
    key = "".join(subband.key[axis] for axis in study.board.order)
    return _EDGES.get(key, "along " + " ".join(name for name, kind in zip("zyx", key, strict=False) if kind == "d"))


def _weight_range(study: Study, subband: Subband) -> str:
    low, high = study.weight_ranges[subband.level, subband.key]
    return f"{low:.3g} to {high:.3g}" if high > low else f"weight {low:.3g}"


def _key(study: Study, view: str, tally: Tally) -> Iterator[Line]:
    part = "row" if study.board.is_signal else "block"
    if view == "coefficients":
        black, white = study.black_and_white
        yield f"Magnitude on a log scale, from {black:.3g} (black) to {white:.3g} (white).", None
        holds = "is" if study.board.is_signal else "maps one direction's edges on"
        yield f"Each {part} {holds} one level; higher levels hold finer detail.", None
    elif view == "weights":
        low, high = np.min(list(study.weight_ranges.values())), np.max(list(study.weight_ranges.values()))
        spread = f"from {low:.3g} (blue) to {high:.3g} (red)" if high > low else f"{low:.3g} for all"
        yield f"What it costs to use each coefficient: {spread}.", None
        yield "The solver avoids costly coefficients unless the samples demand them.", None
    else:
        yield str(tally), None
        yield "• Blue: significant, and so is its parent one level up (closed).", CLASS_COLOURS[ATTACHED]
        yield "• Orange: significant, but its parent is not.", CLASS_COLOURS[ORPHAN]
    if view == "tree":
        yield "• Grey: an ancestor below the threshold.", CLASS_COLOURS[SMALL]
        yield f"Dots are the largest coefficients of each {part}; lines join parent to child.", None
    if study.analysis.domain.shape != study.analysis.domain.data_shape and view != "weights":
        yield f"Each {part} ends in a margin that keeps the data's opposite edges apart.", None
    if len(study.board.axes) == 3:
        yield "The slider moves through the pyramid too; napari's 3D view shows all of it.", None


def _selection(study: Study, node: Node | None) -> Iterator[Line]:
    if node is None:
        yield "Click a coefficient to see its family and the part of the data that it covers.", None
        return
    analysis, tree, boxes = study.analysis, study.board.tree, study.analysis.covered(node)
    where = " and the part of the data that it covers" if boxes else ", which lies in the margin beyond the data"
    if boxes and len(node) == 3:
        spans = sorted({(box[study.board.order[0]].start, box[study.board.order[0]].stop - 1) for box in boxes})
        where += ", in slices " + " and ".join(f"{first} to {last}" for first, last in spans)
    facts = f"Level {tree.level(node)}, magnitude {analysis.magnitudes[node]:.3g}, weight {analysis.weights[node]:.3g}."
    yield f"• Pink: the clicked coefficient{where}.", CHOSEN_COLOUR
    yield f"   {facts}", CHOSEN_COLOUR
    yield f"• Green: its ancestors ({tree.level(node)}).", ANCESTOR_COLOUR
    yield f"• Violet: its children ({len(tree.children(node))}).", CHILD_COLOUR
