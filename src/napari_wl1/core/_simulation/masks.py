"""Simulated masks, and edits to masks. True is missing."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from math import prod

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from .._contract.checks import checked_integer, checked_number

PATTERNS = ("pixels", "lines", "grid", "blocks", "even")
_Shape = tuple[int, ...]


def random_mask(
    shape: int | Sequence[int],
    keep: float = 0.15,
    *,
    pattern: str = "pixels",
    block_size: int | None = None,
    axes: Sequence[int] | None = None,
    rng: int | np.random.Generator | None = 0,
) -> np.ndarray:
    """A boolean mask that is True where a sample is missing.

    Parameters
    ----------
    shape : int or tuple of int
        The mask's shape.
    keep : float
        The share of samples that stay. It is met to the nearest sample; for lines and grids, to the nearest line.
    pattern : {"pixels", "lines", "grid", "blocks", "even"}
        Keep scattered samples, whole scan lines along the last axis, or a regular grid; lose square blocks; or keep
        samples that are spread evenly but lie on no grid, which is the best plan that can be made in advance.
    block_size : int, optional
        The side of the blocks, 8 by default.
    axes : tuple of int, optional
        The axes that the pattern spans, by default all. It is drawn afresh at each position along the others.
    rng : int, numpy.random.Generator or None
        The seed. The default is fixed; None draws a fresh one.

    Examples
    --------
    >>> int(random_mask((10, 10), keep=0.15).sum())
    85
    """
    sizes = tuple(checked_integer("shape", size, least=1) for size in np.atleast_1d(shape).tolist())
    if not sizes:
        raise ValueError("shape is empty; give the mask's size along each axis.")
    if checked_number("keep", keep, allow_zero=False) > 1:
        raise ValueError(f"keep is a share from 0 to 1, not {keep:g}; for 15% give 0.15.")
    draw = _drawer(pattern, block_size)
    spanned = sorted(normalize_axis_tuple(range(len(sizes)) if axes is None else axes, len(sizes), "axes"))
    generator = np.random.default_rng(rng)
    missing = np.empty(sizes, bool)
    planes = np.moveaxis(missing, spanned, range(-len(spanned), 0))
    plane_shape = planes.shape[-len(spanned) :]
    long_sides = tuple(size for size in plane_shape if size > 1) or (1,)
    for index in np.ndindex(planes.shape[: -len(spanned)]):
        planes[index] = draw(long_sides, keep, generator).reshape(plane_shape)
    if missing.all():
        raise ValueError(f"keep={keep:g} leaves no sample of shape {plane_shape}; keep more.")
    return missing


def grow(missing: np.ndarray, radius: int, axes: Sequence[int]) -> np.ndarray:
    """Widen the gaps by `radius` samples along `axes`, diagonals included."""
    from scipy.ndimage import maximum_filter

    return maximum_filter(missing, 2 * radius + 1, mode="constant", axes=tuple(axes))


def _drawer(pattern: str, block_size: int | None) -> Callable[[_Shape, float, np.random.Generator], np.ndarray]:
    if pattern not in PATTERNS:
        raise ValueError(f"pattern must be one of {', '.join(map(repr, PATTERNS))}, not {pattern!r}.")
    if pattern == "blocks":
        return partial(_blocks, side=8 if block_size is None else checked_integer("block_size", block_size, least=1))
    if block_size is not None:
        raise ValueError(f'block_size has no effect with pattern="{pattern}". Leave it out, or use pattern="blocks".')
    return {"pixels": _pixels, "lines": _lines, "grid": _grid, "even": _even}[pattern]


def _pixels(shape: _Shape, keep: float, rng: np.random.Generator) -> np.ndarray:
    """Toss a coin for each sample, then flip a random few to make the count exact. A shuffle would hold the GIL."""
    size = prod(shape)
    missing = rng.random(size, np.float32) >= keep
    surplus = np.count_nonzero(missing) - (size - round(keep * size))
    flipped = rng.choice(np.flatnonzero(missing == (surplus > 0)), abs(surplus), replace=False)
    missing[flipped] = surplus < 0
    return missing.reshape(shape)


def _even(shape: _Shape, keep: float, rng: np.random.Generator) -> np.ndarray:
    from .even import even_mask  # The other patterns should not have to wait for numba to load.

    return even_mask(shape, keep, rng)


def _lines(shape: _Shape, keep: float, rng: np.random.Generator) -> np.ndarray:
    if len(shape) < 2:
        raise ValueError("A signal has no scan lines; use scattered samples, a grid or blocks.")
    return np.broadcast_to(_pixels(shape[:-1], keep, rng)[..., None], shape)


def _grid(shape: _Shape, keep: float, rng: np.random.Generator) -> np.ndarray:
    skipped = []
    for axis, size in enumerate(shape):
        count = min(size, max(1, round(size * keep ** (1 / (len(shape) - axis)))))
        keep *= size / count  # the later axes make up for this one's rounding
        line = np.ones(size, bool)
        line[(np.arange(count) * size + rng.integers(size)) // count] = False
        skipped.append(line)
    return reduce(np.logical_or.outer, skipped)


def _blocks(shape: _Shape, keep: float, rng: np.random.Generator, side: int) -> np.ndarray:
    """Lose the cells of a randomly shifted lattice in random order, and of the last only as much as is needed."""
    cells = [(np.arange(size) + rng.integers(side)) // side for size in shape]
    areas = reduce(np.multiply.outer, [np.bincount(cell) for cell in cells])
    order = rng.permutation(areas.size)
    lost = prod(shape) - round(keep * prod(shape))
    whole = int(np.searchsorted(np.cumsum(areas.ravel()[order]), lost, side="right"))
    state = np.zeros(areas.shape, np.uint8)
    state.flat[order[:whole]] = 1
    state.flat[order[whole : whole + 1]] = 2
    samples = state[np.ix_(*cells)]
    missing = samples == 1
    missing.flat[np.flatnonzero(samples == 2)[: lost - np.count_nonzero(missing)]] = True
    return missing
