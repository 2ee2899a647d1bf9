"""Smooth interpolation: the surface of least bending and stretching through the samples."""

from collections.abc import Sequence
from math import prod

import numpy as np

from ..._compiled import inline, kernel, parallel_map
from ..._simd import load, splat, store, total

_WIDTH = 16  # SIMD lanes
_TOLERANCE = 1e-3  # conjugate gradients stop when the residual has fallen to this share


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
    halved = [axis for axis, weight in enumerate(weights, 1) if weight > 0.3]
    sums, counts = _halve(values, halved), _halve(known.astype(np.float32), halved)
    coarse_coupling = [weight if weight > 0.3 else 4 * weight for weight in weights]
    start = interpolate(sums / np.maximum(counts, 1), counts > 0, 4 * tension, iterations, coarse_coupling)
    for axis in halved:
        start = _double(start, axis, values.shape[axis])
    start = np.where(known, values, start)
    return _relax(start, known, tension, iterations, weights.astype(np.float32)) if iterations else start


def _halve(array: np.ndarray, axes: list[int]) -> np.ndarray:
    for axis in axes:
        lines = np.moveaxis(array, axis, 0)
        sums = lines[::2].copy(order="K")
        sums[: len(lines) // 2] += lines[1::2]
        array = np.moveaxis(sums, 0, axis)
    return array


def _double(array: np.ndarray, axis: int, size: int) -> np.ndarray:
    index = np.arange(size)
    neighbour = (index // 2 + 2 * (index % 2) - 1).clip(0, array.shape[axis] - 1)
    return 0.75 * array.take(index // 2, axis) + 0.25 * array.take(neighbour, axis)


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
        source = direction if iteration else solution  # the first pass only finds the residual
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
