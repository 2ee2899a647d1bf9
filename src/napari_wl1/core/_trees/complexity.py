"""The quantities that bound how many samples a recovery needs.

As in the paper, each basis function Ψ has a mean square of 1 over the samples, so Haar's reach 2^(jd/2) on level j.
The scaling functions count as nodes.
"""

from collections.abc import Iterator
from functools import reduce
from math import prod
from operator import index
from typing import Any

import numpy as np

from .._paper.pyramid import Pyramid
from .._paper.wavelets import synthesise
from .._settings.settings import Settings
from .tree import Node, Tree, as_node_set

_MOST_WORK = 2**31  # The search for K_T may take this many nodes × points × size, which is some seconds.


def theta(tree: Tree, wavelet: str = "haar") -> float:
    """Θ, the largest uniform norm of a basis function. Unweighted ℓ1 recovers s terms from about Θ²s samples.

    Examples
    --------
    >>> round(theta(Tree(512)) ** 2)
    256
    """
    return float(np.sqrt(max(square.max() for _, square in _squared_atoms(tree, wavelet))))


def tree_norm(tree: Tree, nodes: Any, wavelet: str = "haar") -> float:
    """‖Σ|Ψ|²‖∞ over a set of nodes, given as a boolean array.

    Examples
    --------
    >>> round(tree_norm(Tree(8), np.arange(8) < 3), 6)
    4.0
    """
    members = as_node_set(tree, nodes)
    axes = range(members.ndim)
    spectrum: Any = 0
    for slices, square in _squared_atoms(tree, wavelet):
        shifts = np.zeros(tree.shape)
        shifts[tuple(slice(None, None, step) for step in _steps(tree, slices))] = members[slices]
        spectrum = spectrum + np.fft.rfftn(shifts) * np.fft.rfftn(square)
    return float(np.fft.irfftn(spectrum, tree.shape, axes).max())


def k_tree(tree: Tree, size: int, wavelet: str = "haar") -> float:
    """K_T(s), the largest `tree_norm` of a closed tree with at most `size` nodes. It never exceeds Θ²s.

    Weighted ℓ1 recovers such a tree from about K_T(s) samples. The value is exact: a closed form for Haar, and for
    other wavelets or a thin axis a search that is feasible up to a few thousand nodes.

    Examples
    --------
    >>> k_tree(Tree(512), 90)
    512.0
    """
    if index(size) < 0:
        raise ValueError(f"size counts nodes and cannot be negative, but is {size}.")
    size = min(size, prod(tree.shape))
    if size == 0:
        return 0.0
    if wavelet in ("haar", "db1") and all(length == 1 or length >> tree.levels for length in tree.shape):
        return _haar_k(tree, size)
    if prod(tree.shape) ** 2 * size > _MOST_WORK:
        raise ValueError(
            f"K_T({size}) for {wavelet!r} on shape {tree.shape} is too large a search. "
            'Use a smaller tree or wavelet="haar", or bound it by theta(tree, wavelet) ** 2 * size.'
        )
    return _searched_k(tree, size, wavelet)


def _haar_k(tree: Tree, size: int) -> float:
    """Over any point stand one root and a chain for each orientation. Chains gain with depth: fill one at a time."""
    branching = 2 ** sum(length > 1 for length in tree.shape)

    def chain(length: int) -> int:
        return sum(branching**step for step in range(length))

    whole, rest = divmod(min(size - 1, (branching - 1) * tree.levels), tree.levels)
    return float(prod(tree.root_shape) * (1 + whole * chain(tree.levels) + chain(rest)))


def _searched_k(tree: Tree, size: int, wavelet: str) -> float:
    """Solve the knapsack problem on the tree, for all points at once."""
    squares = {}
    for slices, square in _squared_atoms(tree, wavelet):
        corner, steps = np.array([part.start for part in slices]), _steps(tree, slices)
        for place in np.ndindex(square[slices].shape):
            squares[tuple(corner + place)] = square, np.multiply(place, steps)

    def offer(best: np.ndarray, node: Node) -> np.ndarray:
        """`best[k, point]`, the largest sum from at most k nodes, once this node's subtree may be used too."""
        taken = reduce(offer, tree.children(node), best)
        square, shift = squares[node]
        improved = best.copy()
        np.maximum(best[1:], taken[:-1] + np.roll(square, shift, range(square.ndim)).ravel(), out=improved[1:])
        return improved

    return float(reduce(offer, np.ndindex(tree.root_shape), np.zeros((size + 1, prod(tree.shape))))[size].max())


def _squared_atoms(tree: Tree, wavelet: str) -> Iterator[tuple[tuple[slice, ...], np.ndarray]]:
    """Each subband's slices, and |Ψ|² of its first function. The others are that one shifted by `_steps`."""
    Settings(frame="wavelet", wavelet=wavelet)  # This refuses a wavelet that is not orthogonal.
    for subband in Pyramid(tree.shape, tree.levels).subbands:
        impulse = np.zeros(tree.shape)
        impulse[subband.slices].flat[0] = 1
        yield subband.slices, synthesise(impulse[None], wavelet, tree.levels)[0] ** 2 * impulse.size


def _steps(tree: Tree, slices: tuple[slice, ...]) -> list[int]:
    return [size // (part.stop - part.start) for size, part in zip(tree.shape, slices, strict=True)]
