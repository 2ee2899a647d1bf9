"""Weighted shrinkage in grouped framelets: the paper's GᵀPL, with similar patches in P, Haar in G and cosines in L."""

from functools import cache, reduce

import numpy as np
from scipy.fft import dct

from .._machine.compiled import inline, kernel
from .._machine.simd import load, maximum, splat, store, total, where_greater
from .matrices import multiply
from .patches import RUN, Groups, filter_groups, gather, scatter, scatter_weight

_HALF_ROOT = np.float32(0.5**0.5)


@cache
def cosine_bases(patch: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The flat matrices that `transform` takes: two for the analysis, then two for the synthesis."""
    bases = [dct(np.eye(side), axis=0, norm="ortho") for side in patch]
    leading = np.kron(*[np.eye(1), np.eye(1), *bases[:-1]][-2:])
    a, b, c, d = (matrix.astype(np.float32).ravel() for matrix in (leading, bases[-1].T, leading.T, bases[-1]))
    return a, b, c, d


@cache
def frequency_weights(patch: tuple[int, ...], alpha: float) -> np.ndarray:
    """Weights that grow with the radial frequency, as the paper's grow with the level."""
    radius = np.sqrt(sum(index**2 for index in np.ix_(*(np.arange(side) * RUN / side for side in patch))))
    return (((radius + 0.5) / 3) ** alpha).astype(np.float32).ravel()


@cache
def taper(patch: tuple[int, ...], beta: float) -> np.ndarray:
    """A Kaiser window, with which overlapping patches are averaged."""
    return reduce(np.multiply.outer, (np.kaiser(side, beta) for side in patch)).astype(np.float32).ravel()


def shrink(values: np.ndarray, groups: Groups, thresholds: np.ndarray, window: np.ndarray, hard: bool) -> np.ndarray:
    """Shrink each group's coefficients, jointly over the bands, and average the patches back; sparser ones count more.

    `thresholds` has one entry for each cosine; a group's mean is never shrunk. The rule is the hard threshold, or
    else the garrote. Groups hold a power of two of patches, whose leading sides multiply to 1 or a multiple of 8.
    """
    limits = np.square(thresholds, dtype=np.float32)
    bases = cosine_bases(groups.patch)
    return filter_groups(_shrink, groups, values, values.ravel(), *bases, groups.patch[-1], limits, window, hard)


@inline
def transform(
    group: np.ndarray, spare: np.ndarray, left: np.ndarray, right: np.ndarray, count: int, size: int, width: int
) -> None:
    """Replace each of `count` patches X by left·X·right. Both buffers need room for 8 more rows of `width`."""
    height = size // width
    multiply(group, right, spare, count * height, width, width, 0)
    if height == 1:
        for at in range(0, count * size, RUN):
            store(group, at, load(spare, at, RUN))
    else:
        for member in range(count):
            multiply(left, spare, group, height, height, width, member * size)


@inline
def haar(group: np.ndarray, count: int, size: int, inverse: bool) -> None:
    """The orthonormal Haar transform across the patches, in place; the first row becomes their scaled mean."""
    gap = count // 2 if inverse else 1
    while 0 < gap < count:
        for member in range(0, count, 2 * gap):
            for at in range(member * size, (member + 1) * size, RUN):
                a, b = load(group, at, RUN), load(group, at + gap * size, RUN)
                store(group, at, (a + b) * _HALF_ROOT)
                store(group, at + gap * size, (a - b) * _HALF_ROOT)
        gap = gap // 2 if inverse else gap * 2


@inline
def _shrink_jointly(stack: np.ndarray, length: int, limits: np.ndarray, hard: bool) -> float:
    """Shrink the bands' coefficients by their joint magnitude, and return the sum of the squared gains."""
    kept = splat(np.float32(0), RUN)
    for first in range(0, length, limits.size):
        for at in range(0, limits.size, RUN):
            energy = splat(np.float32(1e-30), RUN)
            for band in range(stack.shape[0]):
                value = load(stack, band * stack.shape[1] + first + at, RUN)
                energy += value * value
            limit = load(limits, at, RUN)
            gain = where_greater(energy, limit, 1.0, 0.0) if hard else maximum(1.0 - limit / energy, 0.0)
            kept += gain * gain
            for band in range(stack.shape[0]):
                place = band * stack.shape[1] + first + at
                store(stack, place, load(stack, place, RUN) * gain)
    return total(kept)


@kernel
def _shrink(
    members: np.ndarray,
    runs: np.ndarray,
    sums: np.ndarray,
    origin: int,
    flat: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    left_back: np.ndarray,
    right_back: np.ndarray,
    width: int,
    limits: np.ndarray,
    window: np.ndarray,
    hard: bool,
) -> None:
    bands, count, size = len(sums) - 1, members.shape[1], limits.size
    stack = np.zeros((bands + 1, count * size + 8 * width), np.float32)
    spare, means, weighted = stack[bands], np.empty(bands, np.float32), np.empty(size, np.float32)
    for index in range(len(members)):
        for band in range(bands):
            gather(flat, band * (flat.size // bands), members[index], runs, stack[band])
            haar(stack[band], count, size, False)
            transform(stack[band], spare, left, right, count, size, width)
            means[band], stack[band, 0] = stack[band, 0], 0
        weight = np.float32(1 / (1 + _shrink_jointly(stack[:bands], count * size, limits, hard)))
        for at in range(size):
            weighted[at] = weight * window[at]
        for band in range(bands):
            stack[band, 0] = means[band]
            transform(stack[band], spare, left_back, right_back, count, size, width)
            haar(stack[band], count, size, True)
            scatter(stack[band], weighted, members[index], runs, sums, band * sums.shape[1] - origin)
        scatter_weight(weighted, members[index], runs, sums, origin)
