"""Samples that are spread evenly but lie on no grid, known as blue noise.

The samples are first dealt out to ever smaller boxes, which makes them even from afar. Each then moves a few times to
the emptiest place near it, as judged by a Gaussian blur of the others. Both steps take linear time. The blur is that
of Ulichney, "The void-and-cluster method for dither array generation", Proc. SPIE 1913 (1993).
"""

from functools import reduce
from math import prod

import numpy as np

from .._machine.compiled import inline, kernel

_BLUR = 0.45  # This is the blur's deviation, in mean spacings.
_REACH = 3.0  # The blur is cut off at this many deviations.
_OUTSIDE = 0.5  # The outside counts as this crowded, beside the inside. A fill extrapolates at an edge, and needs more.
_SWEEPS = (1, 3, 3)  # Samples move this often in one, two and three dimensions. In one, more would end in a grid.


def even_mask(shape: tuple[int, ...], keep: float, rng: np.random.Generator) -> np.ndarray:
    """True where a sample is missing. If most are kept, it is the gaps that are spread."""
    if len(shape) > 3:
        raise ValueError(f"An even pattern spans at most three axes, and shape {shape} has more; name them with axes=.")
    size, sizes = prod(shape), (1,) * (3 - len(shape)) + shape
    kept = round(keep * size)
    count = min(kept, size - kept)
    marked = np.zeros(sizes, bool)
    if count:
        points = _deal(sizes, count, rng)
        marked[*points.T] = True
        _relax(points, marked, _bells(sizes, count), _SWEEPS[len(shape) - 1], rng)
    return (~marked if count == kept else marked).reshape(shape)


def _deal(shape: tuple[int, ...], count: int, rng: np.random.Generator) -> np.ndarray:
    """Cut boxes at random across their longest side and share out their points by volume, until each holds one."""
    corners, sides, counts = np.zeros((1, 3), np.int64), np.array([shape]), np.array([count])
    points = []
    while len(counts):
        single, several = counts == 1, counts > 1
        points.append(corners[single] + rng.integers(sides[single]))
        corners, sides, counts = corners[several], sides[several], counts[several]
        length, across = sides.max(axis=1), np.eye(3, dtype=np.int64)[sides.argmax(axis=1)]
        cut = np.rint(length * rng.uniform(0.35, 0.65, len(counts))).astype(np.int64)
        first = (counts * cut + rng.integers(length)) // length
        corners = np.concatenate([corners, corners + across * cut[:, None]])
        sides = np.concatenate([sides - across * (length - cut)[:, None], sides - across * cut[:, None]])
        counts = np.concatenate([first, counts - first])
    return np.concatenate(points)


def _bells(shape: tuple[int, ...], count: int) -> tuple[np.ndarray, ...]:
    """The blur along each axis. An axis that is shorter than the spacing leaves more room along the others."""
    longest = sorted(shape, reverse=True)
    spacing = max((prod(longest[:axes]) / count) ** (1 / axes) for axes in (1, 2, 3))
    radii = [min(int(_REACH * _BLUR * spacing + 0.5), size - 1) for size in shape]
    return tuple(np.exp(-0.5 * (np.arange(-r, r + 1) / (_BLUR * spacing)) ** 2).astype(np.float32) for r in radii)


def _outside(shape: tuple[int, ...], bells: tuple[np.ndarray, ...]) -> np.ndarray:
    """How much of the blur around each place falls beyond the edges."""
    inside = []
    for size, bell in zip(shape, bells, strict=True):
        sums, places = np.append(np.float32(0), bell.cumsum()), np.arange(size) + bell.size // 2 + 1
        inside.append(sums[places.clip(max=bell.size)] - sums[(places - size).clip(0)])
    within = reduce(np.multiply.outer, inside)
    return within.max() - within


def _relax(
    points: np.ndarray, marked: np.ndarray, bells: tuple[np.ndarray, ...], sweeps: int, rng: np.random.Generator
) -> None:
    crowding = rng.random(marked.shape, np.float32) * np.float32(1e-3)  # This breaks ties.
    crowding += _outside(marked.shape, bells) * np.float32(_OUTSIDE * len(points) / marked.size)
    points = points[np.argsort(np.ravel_multi_index(tuple(points.T), marked.shape), kind="stable")]
    _move(points, marked, crowding, *bells, sweeps)


@inline
def _near(centre: int, reach: int, size: int) -> range:
    return range(max(centre - reach, 0), min(centre + reach + 1, size))


@inline
def _blur(crowding: np.ndarray, point: np.ndarray, a: np.ndarray, b: np.ndarray, c: np.ndarray, sign: float) -> None:
    z, y, x = point[0], point[1], point[2]
    for i in _near(z, a.size // 2, crowding.shape[0]):
        for j in _near(y, b.size // 2, crowding.shape[1]):
            height = sign * a[i - z + a.size // 2] * b[j - y + b.size // 2]
            for k in _near(x, c.size // 2, crowding.shape[2]):
                crowding[i, j, k] += height * c[k - x + c.size // 2]


@kernel
def _move(
    points: np.ndarray,
    marked: np.ndarray,
    crowding: np.ndarray,
    a: np.ndarray,
    b: np.ndarray,
    c: np.ndarray,
    sweeps: int,
) -> None:
    for number in range(len(points)):
        _blur(crowding, points[number], a, b, c, 1.0)
    deep, high, wide = (a.size + 3) // 6, (b.size + 3) // 6, (c.size + 3) // 6  # A move is a third of the blur's reach.
    for turn in range(sweeps * len(points)):
        point = points[turn % len(points)]
        z, y, x = point[0], point[1], point[2]
        _blur(crowding, point, a, b, c, -1.0)
        marked[z, y, x], least = False, np.inf
        for i in _near(z, deep, marked.shape[0]):
            for j in _near(y, high, marked.shape[1]):
                for k in _near(x, wide, marked.shape[2]):
                    if crowding[i, j, k] < least and not marked[i, j, k]:
                        least = crowding[i, j, k]
                        point[0], point[1], point[2] = i, j, k
        marked[point[0], point[1], point[2]] = True
        _blur(crowding, point, a, b, c, 1.0)
