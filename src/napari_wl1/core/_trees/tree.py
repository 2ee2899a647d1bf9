"""Parents, children and closed sets among packed wavelet coefficients."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from operator import index
from typing import Any

import numpy as np

from .._paper.pyramid import Pyramid

Node = tuple[int, ...]


@dataclass(frozen=True, init=False)
class Tree:
    """The coefficient tree of a signal, an image or a volume.

    A node is an index into the packed coefficients, which are laid out as by `pywt.coeffs_to_array`, and a set of
    nodes is a boolean array of that shape. The scaling coefficients are the roots, on level 0. A root's children are
    the coarsest wavelets at its place, and a wavelet's children are the 2^d wavelets of its orientation that share
    its place on the next level. A thin axis stops being halved at length 1; a wavelet whose orientation the
    coarser level then lacks takes the nearest one for its parent.

    Parameters
    ----------
    shape : int or tuple of int
        The shape of the packed coefficients, such as ``Reconstruction.weights.shape``.
    levels : int, optional
        The depth of the transform, such as ``Reconstruction.levels``. By default, as often as the shape halves.

    Examples
    --------
    >>> tree = Tree((8, 8))
    >>> tree.parent((5, 2)), tree.level((5, 2))
    ((2, 1), 3)
    >>> Tree(8).children(3)
    [(6,), (7,)]
    """

    shape: tuple[int, ...]
    levels: int

    def __init__(self, shape: int | Sequence[int], levels: int | None = None) -> None:
        sizes = _integers(shape)
        if not 1 <= len(sizes) <= 3 or min(sizes) < 1 or max(sizes) < 2:
            raise ValueError(f"A tree has one to three axes and at least two nodes, not shape {sizes}.")
        halvings = min((size & -size).bit_length() - 1 for size in sizes if size > 1)
        depth = max(halvings, 1) if levels is None else index(levels)
        if depth < 1:
            raise ValueError(f"levels must be at least 1, not {depth}.")
        Pyramid(sizes, depth)  # This refuses a shape that does not halve so often.
        object.__setattr__(self, "shape", sizes)
        object.__setattr__(self, "levels", depth)

    @property
    def root_shape(self) -> tuple[int, ...]:
        """The shape of the block of scaling coefficients."""
        return _integers(block_shape(self, 0))

    def level(self, node: int | Sequence[int]) -> int:
        """0 for a scaling coefficient, 1 for the coarsest wavelets, and `levels` for the finest."""
        return int(levels_of(self, np.array(self._node(node))))

    def parent(self, node: int | Sequence[int]) -> Node | None:
        """The node one level coarser, or None for a root."""
        if self.level(node) == 0:
            return None
        return _integers(parents_of(self, np.array(self._node(node))))

    def children(self, node: int | Sequence[int]) -> list[Node]:
        """The nodes one level finer; none on the finest level."""
        position, level = np.array(self._node(node)), self.level(node)
        if level == self.levels:
            return []
        own, finer = subband_shape(self, level), subband_shape(self, level + 1)
        places = zip(position % own, finer // own, finer, block_shape(self, level + 1), strict=True)
        choices = [np.arange(whole).reshape(-1, n // step, step)[:, place].ravel() for place, step, n, whole in places]
        below = np.array(list(product(*choices)))  # They are all the orientations at this place.
        found = below[(levels_of(self, below) > level) & (parents_of(self, below) == position).all(axis=1)]
        return [_integers(child) for child in found]

    def ancestors(self, node: int | Sequence[int]) -> list[Node]:
        """The parent, its parent, and so on up to the root."""
        parent = self.parent(node)
        return [] if parent is None else [parent, *self.ancestors(parent)]

    def is_closed(self, nodes: Any) -> bool:
        """Whether the parent of every node of a set is in the set too."""
        return self.closed_share(nodes) == 1

    def closure(self, nodes: Any) -> np.ndarray:
        """The smallest closed tree that holds a set: its nodes and all their ancestors."""
        closed = as_node_set(self, nodes).copy()
        newest = np.argwhere(closed)
        while len(newest):
            parents = parents_of(self, newest)
            newest = parents[~closed[tuple(parents.T)]]
            closed[tuple(newest.T)] = True
        return closed

    def closed_share(self, nodes: Any) -> float:
        """The share of a set's nodes that are roots or have their parent in the set; 1 for a closed tree.

        Examples
        --------
        >>> coefficients = np.array([9.0, 4.0, 3.0, 0.1, 2.0, 0.0, 0.0, 5.0])
        >>> Tree(8).closed_share(abs(coefficients) > 1)
        0.8
        """
        members = as_node_set(self, nodes)
        count = np.count_nonzero(members)
        return float(np.count_nonzero(members & at_parents(self, members)) / count) if count else 1.0

    def _node(self, node: int | Sequence[int]) -> Node:
        position = _integers(node)
        if len(position) != len(self.shape) or not all(0 <= i < n for i, n in zip(position, self.shape, strict=True)):
            raise ValueError(f"{position} is not a node; give an index into an array of shape {self.shape}.")
        return position


def block_shape(tree: Tree, levels: Any) -> np.ndarray:
    """The shape, (..., d), of the corner of the packed array that holds a level and all coarser ones."""
    return np.maximum(np.right_shift(tree.shape, tree.levels - np.asarray(levels)[..., None]), 1)


def subband_shape(tree: Tree, levels: Any) -> np.ndarray:
    """The shape, (..., d), of a level's subbands. A node divided by it gives its orientation, and leaves its place."""
    return block_shape(tree, np.maximum(levels - 1, 0))


def block(tree: Tree, level: int) -> tuple[slice, ...]:
    """The slices of `block_shape`."""
    return tuple(slice(size) for size in block_shape(tree, level))


def levels_of(tree: Tree, nodes: np.ndarray) -> np.ndarray:
    """The levels of (..., d) nodes."""
    return np.sum([(nodes >= block_shape(tree, level)).any(axis=-1) for level in range(tree.levels)], axis=0)


def parents_of(tree: Tree, nodes: np.ndarray) -> np.ndarray:
    """The parents of (..., d) nodes. A root stands for its own."""
    levels = levels_of(tree, nodes)
    above = np.maximum(levels - 1, 0)
    own, coarser = subband_shape(tree, levels), subband_shape(tree, above)
    orientation, place = np.divmod(nodes, own)
    split = block_shape(tree, above) > coarser
    orientation = np.where((orientation & split).any(axis=-1, keepdims=True), orientation & split, split)
    return orientation * coarser + place * coarser // own


def level_map(tree: Tree) -> np.ndarray:
    """Every node's level."""
    levels = np.empty(tree.shape, np.int8)
    for level in range(tree.levels, -1, -1):
        levels[block(tree, level)] = level
    return levels


def at_parents(tree: Tree, values: np.ndarray) -> np.ndarray:
    """For every node, the value at its parent. A root keeps its own."""
    spread = np.empty_like(values)
    for subband in Pyramid(tree.shape, tree.levels).subbands:
        first, last = parents_of(tree, np.transpose([(part.start, part.stop - 1) for part in subband.slices]))
        parents = values[tuple(map(slice, first, last + 1))]
        for axis in reversed(range(values.ndim)):
            parents = parents.repeat(spread[subband.slices].shape[axis] // parents.shape[axis], axis)
        spread[subband.slices] = parents
    return spread


def as_node_set(tree: Tree, nodes: Any) -> np.ndarray:
    """A set of nodes as a boolean array, or an error."""
    members = np.asarray(nodes)
    if members.dtype != bool:
        raise TypeError(f"A set of nodes is a boolean array, such as abs(coefficients) > 0.01, not {members.dtype}.")
    if members.shape != tree.shape:
        raise ValueError(f"The set of nodes has shape {members.shape}, but the tree has shape {tree.shape}.")
    return members


def _integers(values: Any) -> tuple[int, ...]:
    return tuple(index(value) for value in (values if np.ndim(values) else [values]))
