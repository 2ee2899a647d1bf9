"""Small dense float32 linear algebra for kernels. Sides are multiples of 8, and nothing is checked."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._machine.compiled import inline
from .._machine.simd import REGISTER, load, splat, store, zip_high, zip_low


def _tile_of(lanes: int) -> Callable[..., None]:
    """A helper that computes eight rows of a product, so many columns wide."""

    @inline
    def tile(
        a: np.ndarray,
        at: int,
        down: int,
        along: int,
        b: np.ndarray,
        bt: int,
        depth: int,
        width: int,
        c: np.ndarray,
        ct: int,
    ) -> None:
        c0 = c1 = c2 = c3 = c4 = c5 = c6 = c7 = splat(np.float32(0), lanes)
        for _ in range(depth):
            row = load(b, bt, lanes)
            c0 += row * a[np.uintp(at)]
            c1 += row * a[np.uintp(at + down)]
            c2 += row * a[np.uintp(at + 2 * down)]
            c3 += row * a[np.uintp(at + 3 * down)]
            c4 += row * a[np.uintp(at + 4 * down)]
            c5 += row * a[np.uintp(at + 5 * down)]
            c6 += row * a[np.uintp(at + 6 * down)]
            c7 += row * a[np.uintp(at + 7 * down)]
            at += along
            bt += width
        store(c, ct, c0)
        store(c, ct + width, c1)
        store(c, ct + 2 * width, c2)
        store(c, ct + 3 * width, c3)
        store(c, ct + 4 * width, c4)
        store(c, ct + 5 * width, c5)
        store(c, ct + 6 * width, c6)
        store(c, ct + 7 * width, c7)

    return tile


_narrow_tile, _tile = _tile_of(8), _tile_of(REGISTER)


@inline
def multiply(a: np.ndarray, b: np.ndarray, c: np.ndarray, height: int, depth: int, width: int, start: int) -> None:
    """C = A B for flat arrays: A is height × depth and B depth × width. B and C begin at index `start`."""
    for i in range(0, height, 8):
        for j in range(0, width - REGISTER + 1, REGISTER):
            _tile(a, i * depth, depth, 1, b, start + j, depth, width, c, start + i * width + j)
        for j in range(width - width % REGISTER, width, 8):
            _narrow_tile(a, i * depth, depth, 1, b, start + j, depth, width, c, start + i * width + j)


@inline
def _interleave(rows: Any) -> Any:
    """One of the three perfect shuffles that transpose eight vectors."""
    a, b, c, d, e, f, g, h = rows
    top = zip_low(a, e), zip_high(a, e), zip_low(b, f), zip_high(b, f)
    low = zip_low(c, g), zip_high(c, g), zip_low(d, h), zip_high(d, h)
    return top + low


@inline
def _mirror(c: np.ndarray, source: int, target: int, width: int) -> None:
    """Copy an 8 × 8 block, transposed."""
    top = load(c, source, 8), load(c, source + width, 8), load(c, source + 2 * width, 8), load(c, source + 3 * width, 8)
    source += 4 * width
    low = load(c, source, 8), load(c, source + width, 8), load(c, source + 2 * width, 8), load(c, source + 3 * width, 8)
    for column in _interleave(_interleave(_interleave(top + low))):
        store(c, target, column)
        target += width


@inline
def gram(a: np.ndarray, c: np.ndarray, depth: int, width: int) -> None:
    """C = AᵀA for flat arrays: A is depth × width, where depth is any number and width a multiple of 16."""
    for i in range(0, width, 8):
        for j in range(0, i + 8, REGISTER):
            _tile(a, i, 1, width, a, j, depth, width, c, i * width + j)
        for j in range(0, i, 8):
            _mirror(c, i * width + j, j * width + i, width)
