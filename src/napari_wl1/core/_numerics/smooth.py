"""Smooth interpolation: the surface of least bending and stretching through the samples."""

from collections.abc import Sequence
from math import prod

import numpy as np

from .._machine.compiled import inline, kernel
from .._machine.simd import load, splat, store, total
from .._machine.threads import parallel_map
from .blocks import block_sums, enlarge

_WIDTH = 16  # A SIMD vector has this many lanes.
_TOLERANCE = 1e-3  # Conjugate gradients stop when the residual has fallen to this share.


def interpolate(
    values: np.ndarray, known: np.ndarray, tension: float, iterations: int, coupling: Sequence[float] | None = None
) -> np.ndarray:
    """Minimise ‖Lx‖² + tension·xᵀLx over the unknown samples, where L is the grid's Laplacian with free edges.

    `values` is float32 (bands, *spatial) and `known` has one band or as many. With no tension this is the biharmonic
    surface, and for signals the cubic spline. `coupling` weights the axes in L. Each level of a pyramid starts from
    the coarser one and takes at most `iterations` conjugate-gradient steps, so the cost does not grow with the gaps.
    With no iterations nothing is compiled, and the gaps hold local means.
    """
    values = values * known
    if known.all() or values[0].size == 1:
        return values
    weights = np.where(np.greater(values.shape[1:], 1), coupling or 1.0, 0)
    weights /= weights.max()
    sides = [2 if weight > 0.3 else 1 for weight in weights]
    sums, counts = block_sums(values, sides), block_sums(known.astype(np.float32), sides)
    coarse_coupling = [weight if weight > 0.3 else 4 * weight for weight in weights]
    coarse = interpolate(sums / np.maximum(counts, 1), counts > 0, 4 * tension, iterations, coarse_coupling)
    start = np.where(known, values, enlarge(coarse, sides, [slice(size) for size in values.shape[1:]]))
    return _relax(start, known, tension, iterations, weights.astype(np.float32)) if iterations else start


def _relax(start: np.ndarray, known: np.ndarray, tension: float, iterations: int, weights: np.ndarray) -> np.ndarray:
    """Run conjugate gradients on each band, laid out flat with a border of zeros so that neighbours are offsets."""
    shape = tuple(size + 1 for size in start.shape[1:])
    strides = np.array([prod(shape[axis + 1 :]) for axis in range(len(shape))])
    margin, inner = int(strides[0]), tuple(slice(size - 1) for size in shape)

    def inside(flat: np.ndarray) -> np.ndarray:
        return flat[margin : margin + prod(shape)].reshape(shape)[inner]

    def bordered(array: np.ndarray | float) -> np.ndarray:
        flat = np.zeros(prod(shape) + 2 * margin + _WIDTH, np.float32)
        inside(flat)[...] = array
        return flat

    present = bordered(1.0)
    degree = np.zeros_like(present)
    for stride, weight in zip(strides, weights, strict=True):
        degree[stride:-stride] += weight * (present[: -2 * stride] + present[2 * stride :])

    def relax_band(band: int) -> None:
        flat, free = bordered(start[band]), bordered(~known[band % len(known)])
        work = np.zeros((4, flat.size), np.float32)
        _descend(flat, free, present, degree, strides, weights, np.float32(tension), iterations, *work)
        start[band] = inside(flat)

    parallel_map(relax_band, range(len(start)))
    return start


@inline
def _laplacian(source: np.ndarray, degree: np.ndarray, strides: np.ndarray, weights: np.ndarray, at: int) -> np.ndarray:
    result = load(source, at, _WIDTH) * load(degree, at, _WIDTH)
    for axis in range(strides.size):
        result -= weights[axis] * (load(source, at - strides[axis], _WIDTH) + load(source, at + strides[axis], _WIDTH))
    return result


@kernel
def _descend(
    solution: np.ndarray,
    free: np.ndarray,
    present: np.ndarray,
    degree: np.ndarray,
    strides: np.ndarray,
    weights: np.ndarray,
    tension: float,
    iterations: int,
    residual: np.ndarray,
    direction: np.ndarray,
    bent: np.ndarray,
    product: np.ndarray,
) -> None:
    first, last = strides[0], solution.size - strides[0] - _WIDTH
    norm = enough = np.float32(0)
    for iteration in range(iterations + 1):
        source = direction if iteration else solution  # The first pass only finds the residual.
        for at in range(first, last, _WIDTH):
            store(bent, at, _laplacian(source, degree, strides, weights, at) * load(present, at, _WIDTH))
        dots = splat(np.float32(0), _WIDTH)
        for at in range(first, last, _WIDTH):
            force = (_laplacian(bent, degree, strides, weights, at) + tension * load(bent, at, _WIDTH)) * load(
                free, at, _WIDTH
            )
            store(product, at, force)
            dots += force * load(direction, at, _WIDTH)
        if iteration and not total(dots) > 0:
            return
        step = norm / total(dots) if iteration else np.float32(1)
        squares = splat(np.float32(0), _WIDTH)
        for at in range(first, last, _WIDTH):
            left = load(residual, at, _WIDTH) - step * load(product, at, _WIDTH)
            store(residual, at, left)
            squares += left * left
        momentum = total(squares) / norm if iteration else np.float32(0)
        for at in range(first, last, _WIDTH):
            store(solution, at, load(solution, at, _WIDTH) + step * load(direction, at, _WIDTH))
            store(direction, at, load(residual, at, _WIDTH) + momentum * load(direction, at, _WIDTH))
        norm = total(squares)
        enough = enough if iteration else np.float32(norm * _TOLERANCE**2)
        if norm <= enough:
            return
