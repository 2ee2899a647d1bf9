"""The tree view: the data with a frame on one part, and below it that part's tree, with a row for each level."""

from functools import partial
from typing import Any

import numpy as np

from ....core._trees.branches import ATTACHED, ORPHAN, SMALL, Branches, Cell
from ....core._trees.tree import Node
from ..sheet import Point, Rect
from .column import CHOSEN_COLOUR, CLASS_COLOURS, FRAME_COLOUR, Box, Column, Spot, level_rows

_PICTURE_SHARE, _CURVE_SHARE = 0.34, 0.22  # The data takes this share of the height.
_GAP = 12
_RADIUS = {1: 4.0, 2: 3.2}  # The keys are the number of columns.
_CROWD = 120  # Dots shrink when a tree may hold more than this many.


def draw_tree(column: Column, room: Rect, cell: Cell, most: int) -> None:
    sheet, box = column.sheet, column.clipped(cell.box)
    is_part = box != column.whole
    bottom = _draw_curves(column, room, box) if column.is_signal else _draw_pictures(column, room, box)
    branches = column.significant.branches(cell, most)
    extent = " × ".join(f"{part.stop - part.start:,}" for part in box)
    heading = f"The tree of the framed {extent} samples" if is_part else "The tree of these samples"
    sheet.write((room.left, bottom + 15), heading, FRAME_COLOUR if is_part else None, bold=True)
    rows = level_rows(column, Rect(room.left, bottom + 27, room.width, room.bottom - bottom - 27))
    for row in rows:
        sheet.box(row.grown(-1), sheet.faded(0.06))
    margin = 0 if column.is_signal else 6
    across = room.left + margin + branches.places * (room.width - 2 * margin)
    points = [(x, rows[level].at(0, 0.5)[1]) for x, level in zip(across, branches.levels, strict=True)]
    _draw_branches(column, branches, points, _RADIUS[len(column.panels)] * min(1, _CROWD / most) ** 0.35)


def _draw_pictures(column: Column, room: Rect, box: Box) -> float:
    """Draw the picture and its framed part enlarged, and say where they end."""
    height, is_part = _PICTURE_SHARE * room.height, box != column.whole
    whole = column.fitted(column.whole, Rect(0, room.top, (0.55 if is_part else 1) * room.width, height))
    enlarged = column.fitted(box, Rect(0, room.top, room.width - whole.width - _GAP, height)) if is_part else None
    whole = whole._replace(left=room.at(0.5, 0)[0] - (whole.width + (enlarged.width + _GAP if enlarged else 0)) / 2)
    column.draw_overview(whole)
    if enlarged is None:
        return whole.bottom
    frame, enlarged = column.within(whole, column.whole, box), enlarged._replace(left=whole.right + _GAP)
    for down in (0, 1):
        column.sheet.line([frame.at(1, down), enlarged.at(0, down)], FRAME_COLOUR)
    column.draw_data(enlarged, box)
    for rect in (frame.grown(1), enlarged):
        column.sheet.box(rect, edge=FRAME_COLOUR, width=2)
    return max(whole.bottom, enlarged.bottom)


def _draw_curves(column: Column, room: Rect, box: Box) -> float:
    """Draw the signal, and below it any framed stretch as wide as its tree, and say where they end."""
    height = _CURVE_SHARE * room.height
    if box == column.whole:
        column.draw_overview(Rect(room.left, room.top, room.width, height))
    else:
        whole = Rect(room.left, room.top, room.width, (height - _GAP) / 2)
        enlarged = whole._replace(top=whole.bottom + _GAP)
        column.draw_overview(whole)
        column.draw_data(enlarged, box)
        for rect in (column.within(whole, column.whole, box).grown(1), enlarged):
            column.sheet.box(rect, edge=FRAME_COLOUR, width=1.5)
    return room.top + height


def _draw_branches(column: Column, branches: Branches, points: list[Point], radius: float) -> None:
    """Only a link between two significant nodes is bold, so that a closed tree hangs together and others do not."""
    sheet, nodes = column.sheet, [tuple(node) for node in branches.nodes.tolist()]
    family = _family(column, nodes)
    for kinds, colour, width in (
        ((SMALL, ORPHAN), sheet.faded(0.2), 1),
        ((ATTACHED,), CLASS_COLOURS[ATTACHED], 1.5),
    ):
        for row in np.flatnonzero(np.isin(branches.classes, kinds)).tolist():
            sheet.line([points[row], points[branches.parents[row]]], colour, width)
    for row in family:
        sheet.line([points[row], points[branches.parents[row]]], CHOSEN_COLOUR, 2.5)
    for row in np.argsort(branches.classes, kind="stable").tolist():
        if branches.classes[row] == SMALL:
            sheet.dot(points[row], 0.6 * radius, sheet.paper, sheet.faded(0.4), 1)
        else:
            sheet.dot(points[row], radius, CLASS_COLOURS[branches.classes[row]], sheet.paper, 0.5)
        x, y = points[row]
        column.spots.append(Spot(Rect(x, y, 0, 0).grown(radius + 4), partial(_pick, nodes[row])))
    if column.chosen in nodes:
        sheet.dot(points[nodes.index(column.chosen)], radius + 4, None, CHOSEN_COLOUR, 2)


def _family(column: Column, nodes: list[Node]) -> list[int]:
    """The rows of the chosen node, its ancestors and its children, if it is drawn."""
    if column.chosen is None or column.chosen not in nodes:
        return []
    tree = column.analysis.tree
    family = {column.chosen, *tree.ancestors(column.chosen), *tree.children(column.chosen)}
    return [row for row, node in enumerate(nodes) if node in family]


def _pick(node: Node, _: Any) -> tuple[None, Node]:
    return None, node
