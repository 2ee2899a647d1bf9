"""Random signals whose coefficients lie on a closed tree."""

from collections.abc import Callable
from math import prod
from operator import index
from typing import Any

import numpy as np

from .._paper.wavelets import synthesise
from .._settings.settings import Settings
from .tree import Tree, level_map

ByLevel = Callable[[np.ndarray], Any]


def random_closed_tree(tree: Tree, size: int, *, rng: Any = 0) -> np.ndarray:
    """A closed set of `size` nodes, grown by adding one root or child of a member at a time, all equally likely.

    Examples
    --------
    >>> nodes = random_closed_tree(Tree(512), 90)
    >>> int(nodes.sum()), Tree(512).is_closed(nodes)
    (90, True)
    """
    if not 0 <= index(size) <= prod(tree.shape):
        raise ValueError(f"size must be between 0 and the tree's {prod(tree.shape)} nodes, not {size}.")
    generator = np.random.default_rng(rng)
    members = np.zeros(tree.shape, bool)
    frontier = list(np.ndindex(tree.root_shape))
    for _ in range(size):
        chosen = generator.integers(len(frontier))
        frontier[chosen], frontier[-1] = frontier[-1], frontier[chosen]
        node = frontier.pop()
        members[node] = True
        frontier += tree.children(node)
    return members


def random_signal(
    tree: Tree,
    size: int,
    *,
    wavelet: str = "db3",
    mean: ByLevel | None = None,
    std: ByLevel | None = None,
    rng: Any = 0,
) -> tuple[np.ndarray, np.ndarray]:
    """A signal, image or volume with Gaussian coefficients on a random closed tree, and zeros elsewhere.

    Parameters
    ----------
    tree : Tree
        The shape of the signal and the depth of its periodised transform.
    size : int
        The number of coefficients that are not zero.
    wavelet : str
        An orthogonal PyWavelets wavelet.
    mean, std : callable, optional
        Map an array of levels to the coefficients' mean and standard deviation. By default both are
        ``2 ** (tree.levels - level)``: 1 on the finest level, and twice as much on each coarser one.
    rng : int or numpy.random.Generator

    Returns
    -------
    signal, coefficients : array
        Both of shape ``tree.shape``.

    Examples
    --------
    >>> signal, coefficients = random_signal(Tree(512), 90)
    >>> signal.shape, int(np.count_nonzero(coefficients))
    ((512,), 90)
    """
    Settings(frame="wavelet", wavelet=wavelet)  # This refuses a wavelet that is not orthogonal.
    generator = np.random.default_rng(rng)
    members = random_closed_tree(tree, size, rng=generator)
    levels = level_map(tree)[members].astype(int)
    halving = 2.0 ** (tree.levels - levels)
    coefficients = np.zeros(tree.shape)
    coefficients[members] = generator.normal(mean(levels) if mean else halving, std(levels) if std else halving, size)
    return synthesise(coefficients[None], wavelet, tree.levels)[0], coefficients
