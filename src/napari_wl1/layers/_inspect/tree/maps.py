"""The other views: a map of the data for each level, all of one size, so that a parent lies where its children do."""

from collections.abc import Callable
from functools import partial, reduce
from math import ceil
from typing import NamedTuple

import numpy as np
from napari.utils.colormaps import ensure_colormap
from PIL import ImageColor

from ....core._trees.branches import ATTACHED, ORPHAN, Cell
from ....core._trees.tree import Node, subband_shape
from ..sheet import Point, Rect
from .column import CHOSEN_COLOUR, CLASS_COLOURS, Column, Spot, level_name, level_rows, rounded

_GAP, _NAME_HEIGHT = 8, 19
_CURVE_SHARE = 0.22  # A signal's curve takes this share of the height.

Painter = Callable[[Column, int, tuple[int, int]], tuple[np.ndarray, str]]  # It gives a level's map and a remark.


class Ramp(NamedTuple):
    """Colours for positive values, on a logarithmic scale."""

    low: float
    high: float

    def colours(self, values: np.ndarray) -> np.ndarray:
        shares = np.log(np.clip(values, self.low, self.high) / self.low) / (np.log(self.high / self.low) or 1)
        return ensure_colormap("viridis").map(shares.ravel()).reshape(*values.shape, 4)


def draw_maps(column: Column, room: Rect, paint: Painter) -> None:
    sheet = column.sheet
    tiles = _strips(column, room) if column.is_signal else _tiles(column, room)
    for level, tile in enumerate(tiles):
        colours, remark = paint(column, level, (ceil(tile.height), ceil(tile.width)))
        sheet.paste(tile, colours)
        if not column.is_signal:
            length = sheet.write((tile.left, tile.top - 9), level_name(level), size=12, bold=True)
            sheet.write((tile.left + length + 6, tile.top - 9), remark, sheet.faded(0.75), 11)
        column.spots.append(Spot(tile, partial(_pick, column, tile, level)))
    if column.chosen is not None:
        _mark_family(column, tiles, column.chosen)


def paint_magnitudes(ramp: Ramp, column: Column, level: int, shape: tuple[int, int]) -> tuple[np.ndarray, str]:
    return ramp.colours(_largest(column, column.analysis.magnitudes, level, shape)), ""


def paint_weights(ramp: Ramp, column: Column, level: int, shape: tuple[int, int]) -> tuple[np.ndarray, str]:
    weights = _largest(column, column.analysis.weights, level, shape)
    return ramp.colours(weights), ("up to " if weights.min() < weights.max() else "weight ") + rounded(weights.max())


def paint_classes(column: Column, level: int, shape: tuple[int, int]) -> tuple[np.ndarray, str]:
    """A pixel that stands for several significant coefficients takes the colour of the largest."""
    sheet, analysis, classes = column.sheet, column.analysis, column.significant.classes
    orphans, attached = (
        _largest(column, analysis.magnitudes, level, shape, classes, kind) for kind in (ORPHAN, ATTACHED)
    )
    names = sheet.faded(0.08), CLASS_COLOURS[ORPHAN], CLASS_COLOURS[ATTACHED]
    palette = np.array([ImageColor.getrgb(name) for name in names], np.float32) / 255
    count = np.count_nonzero(analysis.by_level(classes)[level])
    return palette[np.argmax([np.zeros_like(orphans), orphans, attached], axis=0)], f"{count:,} large"


def _largest(
    column: Column,
    packed: np.ndarray,
    level: int,
    shape: tuple[int, int],
    classes: np.ndarray | None = None,
    kind: int = 0,
) -> np.ndarray:
    """For each pixel of a map, the largest of the level's values that lie under it, or of those in one class."""
    side, parts = column.analysis.cell_side(level), []
    for one in column.analysis.subbands(level):
        values = column.flat(packed[one.slices], side)
        parts.append(values if classes is None else values * (column.flat(classes[one.slices], side) == kind))
    cells = np.atleast_2d(reduce(np.maximum, parts))
    for axis, solved in zip((1, 0), reversed(column.flat_axes), strict=False):
        cells = np.maximum.reduceat(
            cells, np.arange(shape[axis]) * column.whole[solved].stop // shape[axis] // side, axis
        )
    return cells


def _strips(column: Column, room: Rect) -> list[Rect]:
    """Draw a signal, and give each level a row under it."""
    curve = room._replace(height=_CURVE_SHARE * room.height)
    rows = level_rows(column, Rect(room.left, curve.bottom + _GAP, room.width, room.bottom - curve.bottom - _GAP))
    column.draw_overview(curve)
    return [row._replace(height=0.92 * row.height) for row in rows]


def _tiles(column: Column, room: Rect) -> list[Rect]:
    """Give each level a tile, in reading order and as large as can be. A column that is alone starts with the data."""
    count = column.analysis.tree.levels + 1 + (len(column.panels) == 1)

    def first_tile(across: int) -> Rect:
        width, height = (
            (room.width + _GAP) / across - _GAP,
            room.height / ceil(count / across) - _NAME_HEIGHT - _GAP / 2,
        )
        return column.fitted(column.whole, Rect(room.left, room.top + _NAME_HEIGHT, width, max(height, 1)))

    across = max(range(1, count + 1), key=lambda across: first_tile(across).width)
    tile = first_tile(across)
    right, down = tile.width + _GAP, tile.height + _NAME_HEIGHT + _GAP / 2
    tiles = [
        tile._replace(left=tile.left + n % across * right, top=tile.top + n // across * down) for n in range(count)
    ]
    if len(column.panels) == 1:
        column.sheet.write((tile.left, tile.top - 9), "the data", size=12, bold=True)
        column.draw_overview(tiles.pop(0))
    return tiles


def _mark_family(column: Column, tiles: list[Rect], node: Node) -> None:
    """Outline the cells of a node and of its ancestors, and on the next level the cells of its children together."""
    analysis, level = column.analysis, column.analysis.tree.level(node)
    sample = np.mod(node, subband_shape(analysis.tree, level)) * analysis.cell_side(level)
    for other, tile in enumerate(tiles[: level + 2]):
        rect = column.within(tile, column.whole, Cell.around(sample, analysis.cell_side(min(other, level))).box)
        column.sheet.box(rect.grown(3), edge=CHOSEN_COLOUR, width=3 if other == level else 1.5)


def _pick(column: Column, tile: Rect, level: int, point: Point) -> tuple[tuple[int, ...], Node]:
    sample = column.sample_at(tile, point)
    return sample, column.analysis.largest_at(level, sample)
