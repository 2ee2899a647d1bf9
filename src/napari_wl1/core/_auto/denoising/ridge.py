"""Wiener filters that each group of patches learns from a pilot estimate of itself.

With X the pilot's patches as rows and Y the noisy ones, both less their mean row, the noise is estimated as
λ(XXᵀ + λ)⁻¹Y, which mixes whole patches, or as λY(XᵀX + λ)⁻¹, which mixes the samples within each.
"""

import numpy as np

from ..._machine.compiled import inline, kernel
from ..._machine.simd import load, splat, store, total, zip_high, zip_low
from ..framelets import taper
from ..matrices import gram, multiply
from ..patches import RUN, Groups, filter_groups, gather, scatter, scatter_weight

WIDE = 16  # the patches in a group, and the samples in a patch, are multiples of this
_LEAST_RIDGE = 2e-6  # of the Gram matrix's trace, which keeps it invertible in single precision
_TAPER = 1.0  # Kaiser's β


def ridge_filter(noisy: np.ndarray, pilot: np.ndarray, groups: Groups, variance: float, across: bool) -> np.ndarray:
    """Filter the bands as one, mixing patches if `across` and else samples, and average the patches back."""
    window = np.tile(taper(groups.patch, _TAPER), len(noisy))
    return filter_groups(_filter, groups, noisy, noisy.ravel(), pilot.ravel(), window, np.float32(variance), across)


@inline
def _eliminate(a: np.ndarray, size: int, row: int, pivot: int) -> None:
    factor = a[np.uintp(row * size + pivot)]
    a[np.uintp(row * size + pivot)] = 0
    for j in range(0, size, WIDE):
        store(a, row * size + j, load(a, row * size + j, WIDE) - load(a, pivot * size + j, WIDE) * factor)


@inline
def invert(a: np.ndarray, size: int) -> None:
    """Invert a flat positive definite matrix in place, by Gauss-Jordan elimination of four pivots at a time."""
    for first in range(0, size, 4):
        for pivot in range(first, first + 4):
            scale = np.float32(1) / a[np.uintp(pivot * size + pivot)]
            a[np.uintp(pivot * size + pivot)] = 1
            for j in range(pivot * size, (pivot + 1) * size, WIDE):
                store(a, j, load(a, j, WIDE) * scale)
            for row in range(first, first + 4):
                if row != pivot:
                    _eliminate(a, size, row, pivot)
        for row in range(size):
            if first <= row < first + 4:
                continue
            at = row * size + first
            p, q, r, s = a[np.uintp(at)], a[np.uintp(at + 1)], a[np.uintp(at + 2)], a[np.uintp(at + 3)]
            for j in range(0, size, WIDE):
                top = first * size + j
                change = load(a, top, WIDE) * p + load(a, top + size, WIDE) * q
                change += load(a, top + 2 * size, WIDE) * r + load(a, top + 3 * size, WIDE) * s
                store(a, row * size + j, load(a, row * size + j, WIDE) - change)
            top = first * size + first
            own = load(a, top, 4) * p + load(a, top + size, 4) * q
            store(a, at, 0.0 - own - load(a, top + 2 * size, 4) * r - load(a, top + 3 * size, 4) * s)


@inline
def transpose(a: np.ndarray, b: np.ndarray, height: int, width: int) -> None:
    """B = Aᵀ for flat arrays, in blocks of 4 × 4."""
    for i in range(0, height, 4):
        for j in range(0, width, 4):
            at, to = i * width + j, j * height + i
            p, q = load(a, at, 4), load(a, at + width, 4)
            r, s = load(a, at + 2 * width, 4), load(a, at + 3 * width, 4)
            p, q, r, s = zip_low(p, r), zip_low(q, s), zip_high(p, r), zip_high(q, s)
            store(b, to, zip_low(p, q))
            store(b, to + height, zip_high(p, q))
            store(b, to + 2 * height, zip_low(r, s))
            store(b, to + 3 * height, zip_high(r, s))


@inline
def _centre(rows: np.ndarray, centred: np.ndarray, count: int, size: int) -> None:
    for j in range(0, size, WIDE):
        mean = splat(np.float32(0), WIDE)
        for i in range(count):
            mean += load(rows, i * size + j, WIDE)
        mean /= count
        for i in range(count):
            store(centred, i * size + j, load(rows, i * size + j, WIDE) - mean)


@inline
def _noise_filter(matrix: np.ndarray, order: int, ridge: np.float32) -> np.float32:
    """Replace a Gram matrix G by λ(G + λ)⁻¹, and return its trace."""
    trace = np.float32(0)
    for i in range(order):
        trace += matrix[np.uintp(i * order + i)]
    for i in range(order):
        matrix[np.uintp(i * order + i)] += max(ridge, np.float32(_LEAST_RIDGE) * trace)
    invert(matrix, order)
    for at in range(0, order * order, WIDE):
        store(matrix, at, load(matrix, at, WIDE) * ridge)
    trace = np.float32(0)
    for i in range(order):
        trace += matrix[np.uintp(i * order + i)]
    return trace


@inline
def _noise_passed(matrix: np.ndarray, count: int, row: int) -> float:
    """The share of the noise's variance that is left in one patch, after mixing patches."""
    squares = splat(np.float32(0), WIDE)
    for at in range(row * count, (row + 1) * count, WIDE):
        squares += load(matrix, at, WIDE) * load(matrix, at, WIDE)
    return max(1 - 2 * matrix[np.uintp(row * count + row)] + total(squares), 0) + 1 / count


@kernel
def _filter(
    members: np.ndarray,
    runs: np.ndarray,
    sums: np.ndarray,
    origin: int,
    noisy: np.ndarray,
    pilot: np.ndarray,
    window: np.ndarray,
    variance: float,
    across: bool,
) -> None:
    bands, count, size = len(sums) - 1, members.shape[1], window.size
    order, depth = (count, size) if across else (size, count)
    reads, writes = np.empty(size // RUN, np.int64), np.empty(size // RUN, np.int64)
    for at in range(size // RUN):
        band, run = divmod(at, runs.size)
        reads[at], writes[at] = band * (noisy.size // bands) + runs[run], band * sums.shape[1] + runs[run]
    group, centred = np.empty(count * size, np.float32), np.empty(count * size, np.float32)
    noise, matrix = np.empty(count * size, np.float32), np.empty(order * order, np.float32)
    weighted = np.empty(size, np.float32)
    for index in range(len(members)):
        chosen = members[index]
        gather(pilot, 0, chosen, reads, group)
        _centre(group, centred, count, size)
        if across:
            transpose(centred, group, count, size)
        gram(group if across else centred, matrix, depth, order)
        trace = _noise_filter(matrix, order, np.float32(variance * depth))
        gather(noisy, 0, chosen, reads, group)
        _centre(group, centred, count, size)
        multiply(matrix if across else centred, centred if across else matrix, noise, count, order, size, 0)
        for i in range(count):
            passed = _noise_passed(matrix, count, i) if across else 1 - trace / size + 1 / count
            for at in range(0, size, WIDE):
                store(centred, at, load(group, i * size + at, WIDE) - load(noise, i * size + at, WIDE))
                store(weighted, at, load(window, at, WIDE) * (1 / passed))
            scatter(centred, weighted, chosen[i : i + 1], writes, sums, -origin)
            scatter_weight(weighted, chosen[i : i + 1], runs, sums, origin)
