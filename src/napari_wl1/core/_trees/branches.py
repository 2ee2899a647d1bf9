"""The coefficients above a threshold, and the part of their tree that is small enough to draw whole."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._numerics.blocks import block_sums
from .analysis import Analysis
from .tree import levels_of, parents_of, subband_shape

SMALL, ORPHAN, ATTACHED = 0, 1, 2  # A coefficient is below the threshold, above it alone, or above it with its parent.
# As an example of the data, a cell that is empty, or at an edge, is as poor as one whose share is off by this much.
_EMPTINESS, _EDGE = 0.25, 0.1


class Cell(NamedTuple):
    """A dyadic interval, square or cube of the data. It may reach beyond the data's end."""

    corner: tuple[int, ...]
    side: int

    @classmethod
    def around(cls, sample: Sequence[int], side: int) -> "Cell":
        return cls(tuple(int(index) // side * side for index in sample), side)

    @property
    def box(self) -> tuple[slice, ...]:
        return tuple(slice(start, start + self.side) for start in self.corner)


class Branches(NamedTuple):
    """Some significant nodes and all their ancestors. Each array has a row for each node, and parents come first."""

    nodes: np.ndarray
    levels: np.ndarray
    classes: np.ndarray
    parents: np.ndarray  # These are row numbers. A root has its own.
    places: np.ndarray  # These lie between 0 and 1, from left to right in a drawing in which no links cross.


@dataclass(frozen=True, eq=False)
class Significant:
    """The coefficients of an analysis that exceed a threshold."""

    analysis: Analysis
    threshold: float

    @cached_property
    def classes(self) -> np.ndarray:
        """`SMALL`, `ORPHAN` or `ATTACHED` for every coefficient."""
        own, with_parent = self.analysis.magnitudes > self.threshold, self.analysis.with_parent > self.threshold
        return own.view(np.uint8) + with_parent.view(np.uint8)

    @cached_property
    def count(self) -> int:
        return int(np.count_nonzero(self.classes))

    @cached_property
    def closed_share(self) -> float:
        return int(np.count_nonzero(self.classes == ATTACHED)) / self.count if self.count else 1.0

    @cached_property
    def counts_by_side(self) -> dict[int, np.ndarray]:
        """For cells of each side, (2, *cells) counts of the significant and of the attached coefficients within them.

        The sides run from 2 up to that of one cell that holds all the data.
        """
        analysis, counts = self.analysis, dict[int, Any]()
        for level in range(analysis.tree.levels, -1, -1):
            side = analysis.cell_side(level)
            if side not in counts:
                counts[side] = _doubled(counts[side // 2]) if counts else np.int32(0)
            for one in analysis.subbands(level):
                counts[side] = counts[side] + np.array(
                    [self.classes[one.slices] >= kind for kind in (ORPHAN, ATTACHED)]
                )
        while counts[side][0].size > 1:
            side *= 2
            counts[side] = _doubled(counts[side // 2])
        return counts

    def branches(self, cell: Cell, most: int) -> Branches:
        """The significant nodes within a cell, but no more than the `most` largest, and their ancestors."""
        analysis, tree = self.analysis, self.analysis.tree
        found = [np.zeros((0, len(tree.shape)), int)]
        for level in range(tree.levels + 1):
            side = analysis.cell_side(level)
            within = tuple(slice(part.start // side, part.stop // side) for part in cell.box)
            for one in analysis.subbands(level) if side <= cell.side else ():
                first = [part.start + inner.start for part, inner in zip(one.slices, within, strict=True)]
                found.append(np.argwhere(self.classes[one.slices][within]) + first)
        nodes = np.concatenate(found)
        nodes = nodes[np.argsort(-analysis.magnitudes[tuple(nodes.T)])[:most]]
        for _ in range(tree.levels):
            nodes = np.unique(np.concatenate([nodes, parents_of(tree, nodes)]), axis=0)
        nodes = nodes[np.argsort(levels_of(tree, nodes), kind="stable")]
        levels, rows = levels_of(tree, nodes), {tuple(node): row for row, node in enumerate(nodes)}
        parents = np.array([rows[tuple(parent)] for parent in parents_of(tree, nodes)], int)
        if len(tree.shape) > 1:
            places = _tidy_places(parents)
        else:  # A signal's nodes stay under the samples that they describe.
            sides, length = tree.shape[0] // subband_shape(tree, levels)[:, 0], analysis.domain.data_shape[0]
            starts, end = nodes[:, 0] * sides % tree.shape[0], min(length, cell.box[0].stop)
            centres = (np.maximum(starts, cell.corner[0]) + np.minimum(starts + sides, end)) / 2
            places = (centres - cell.corner[0]) / (end - cell.corner[0])
        return Branches(nodes, levels, self.classes[tuple(nodes.T)], parents, places)


def cell_around(sets: Sequence[Significant], sample: Sequence[int], most: int) -> Cell:
    """The largest cell around a sample in which no set has more than `most` coefficients; failing that, the least."""

    def fits(side: int) -> bool:
        return all(one.counts_by_side[side][0, *np.floor_divide(sample, side)] <= most for one in sets)

    return Cell.around(sample, max(filter(fits, sets[0].counts_by_side), default=2))


def typical_place(sets: Sequence[Significant], most: int, through: Sequence[int | None]) -> tuple[int, ...]:
    """A sample whose `cell_around` is well filled, and has in each set nearly the closed share of all the data.

    Where `through` has an index for an axis, the sample has that index.
    """
    least, place = np.inf, [0] * len(through)
    for side in sorted(sets[0].counts_by_side, reverse=True):
        cut = tuple(slice(None) if index is None else slice(index // side, index // side + 1) for index in through)
        counts, attached = np.stack([one.counts_by_side[side][:, *cut] for one in sets], axis=-1)
        unlike = abs(attached / np.maximum(counts, 1) - [one.closed_share for one in sets]).mean(axis=-1)
        costs = np.where(counts.max(axis=-1) <= most, unlike + _EMPTINESS * (1 - counts.mean(axis=-1) / most), np.inf)
        inner = tuple(slice(1, -1) if size > 2 else slice(None) for size in costs.shape)
        costs[inner] -= _EDGE
        if costs.min() < least:
            least, place = costs.min(), [int(n) * side for n in np.unravel_index(costs.argmin(), costs.shape)]
        if counts.max() <= most:  # Smaller cells would only lead back to these.
            break
    return tuple(found if index is None else index for found, index in zip(place, through, strict=True))


def _doubled(counts: np.ndarray) -> np.ndarray:
    """The counts in cells of twice the side."""
    return block_sums(counts, [2] * (counts.ndim - 1))


def _tidy_places(parents: np.ndarray) -> np.ndarray:
    """Give every leaf the same width, and centre every parent over the leaves that descend from it."""
    widths = np.zeros(len(parents))
    for row, parent in reversed(list(enumerate(parents))):
        widths[row] = max(widths[row], 1)
        widths[parent] += widths[row] * (parent != row)
    lefts, free, total = np.zeros(len(parents)), np.zeros(len(parents)), 0.0
    for row, parent in enumerate(parents):
        if parent == row:
            lefts[row], total = total, total + widths[row]
        else:
            lefts[row], free[parent] = free[parent], free[parent] + widths[row]
        free[row] = lefts[row]
    return (lefts + widths / 2) / (total or 1)
