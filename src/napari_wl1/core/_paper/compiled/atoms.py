"""A few of the Haar framelets, applied one at a time. That beats the whole transform if they are a small share of it.

Each is a product of one short filter for each axis: a local atom, convolved with a Haar function of its level.
"""

from math import prod

import numpy as np

from ..._machine.compiled import kernel
from ..._machine.simd import load, splat, store, total
from ..._machine.threads import parallel_map, parallel_ranges
from ..pyramid import Pyramid
from .program import haar_basis

_WIDTH = 16  # Rows are worked on in vectors of this many lanes.
_PARTS = 2  # Synthesis adds up this many partial pictures, however many threads there are.


class Atoms:
    """The columns of Φ with the given ascending indices. Pictures are padded, so that no atom has to wrap round."""

    def __init__(self, pyramid: Pyramid, patch_size: int, indices: np.ndarray) -> None:
        self._shape, dimensions = pyramid.shape, len(pyramid.shape)
        atoms, *places = np.unravel_index(indices, (patch_size**dimensions, *pyramid.shape))
        local = np.unravel_index(atoms, (patch_size,) * dimensions)
        depth = 1 + np.min([np.log2(size / (at + 0.5)) for size, at in zip(pyramid.shape, places, strict=True)], axis=0)
        depth = np.minimum(depth.astype(int), pyramid.levels)  # This many halvings lead to a coefficient's subband.
        self._filters = _filters(patch_size, pyramid.levels)
        self._padded = tuple(size + patch_size - 1 for size in pyramid.shape)
        self._table = np.zeros((len(indices), 7), np.int64)
        self._table[:, 4:] = 1
        for axis, (size, at, atom) in enumerate(zip(pyramid.shape, places, local, strict=True)):
            halvings = np.minimum(depth, size.bit_length() - 1)
            is_high, block = np.divmod(at, size >> halvings)
            self._table[:, 0] += (block << halvings) * prod(self._padded[axis + 1 :])
            self._table[:, 4 - dimensions + axis] = 1 + (halvings * 2 + is_high) * patch_size + atom
            self._table[:, 7 - dimensions + axis] = (1 << halvings) + patch_size - 1
        self._strides = np.array([prod(self._padded[-2:]), self._padded[-1]])
        self.norms = np.linalg.norm(self._filters, axis=1)[self._table[:, 1:4]].prod(axis=1)

    def analyse(self, values: np.ndarray) -> np.ndarray:
        coefficients, filters = (
            np.empty((len(values), len(self._table)), values.dtype),
            self._filters.astype(values.dtype),
        )
        for band, row in zip(values, coefficients, strict=True):
            flat = np.zeros(prod(self._padded) + _WIDTH, values.dtype)
            flat[:-_WIDTH] = np.pad(band, [(0, self._padded[0] - self._shape[0])] * band.ndim, "wrap").ravel()
            parallel_ranges(_apply, len(row), self._table, filters, self._strides, flat, row, False)
        return coefficients

    def synthesise(self, coefficients: np.ndarray) -> np.ndarray:
        filters, count = self._filters.astype(coefficients.dtype), len(self._table)
        flats = np.zeros((_PARTS, len(coefficients), prod(self._padded) + _WIDTH), coefficients.dtype)

        def add_part(part: int) -> None:
            for flat, row in zip(flats[part], coefficients, strict=True):
                start, stop = count * part // _PARTS, count * (part + 1) // _PARTS
                _apply(start, stop, self._table, filters, self._strides, flat, row, True)

        parallel_map(add_part, range(_PARTS))
        values = flats.sum(axis=0)[:, :-_WIDTH].reshape(-1, *self._padded)
        for axis, size in enumerate(self._shape, 1):
            lines = values.swapaxes(0, axis)
            for start in range(size, len(lines), size):
                lines[: len(lines[start : start + size])] += lines[start : start + size]
            values = lines[:size].swapaxes(0, axis)
        return values


def _filters(patch_size: int, levels: int) -> np.ndarray:
    """A row for each number of halvings, low or high pass, and local atom. A row with a lone 1 serves absent axes."""
    rows = np.zeros((1 + (levels + 1) * 2 * patch_size, 2**levels + patch_size + _WIDTH))
    rows[0, 0] = 1
    for row, (halvings, is_high, atom) in zip(rows[1:], np.ndindex(levels + 1, 2, patch_size), strict=True):
        haar = np.where(np.arange(2**halvings) < 2**halvings / 2, 1, 1 - 2 * is_high) * 2 ** (-halvings / 2)
        row[: len(haar) + patch_size - 1] = np.convolve(haar, haar_basis(patch_size)[:, atom]) / np.sqrt(patch_size)
    return rows


@kernel
def _apply(
    start: int, stop: int, table: np.ndarray, filters: np.ndarray, strides: np.ndarray, picture: np.ndarray,
    coefficients: np.ndarray, adding: bool,
) -> None:  # fmt: skip
    """Add atoms to the picture, or find their products with it. The table has their corners, filters and sides."""
    zero = filters[0, 1]
    for atom in range(start, stop):
        if adding and coefficients[atom] == 0:
            continue
        corner, sums = table[atom, 0], splat(zero, _WIDTH)
        for x in range(0, table[atom, 6], _WIDTH):
            taps = load(filters, table[atom, 3] * filters.shape[1] + x, _WIDTH)
            for z in range(table[atom, 4]):
                plane = taps * filters[table[atom, 1], z]
                for y in range(table[atom, 5]):
                    at, row = corner + z * strides[0] + y * strides[1] + x, plane * filters[table[atom, 2], y]
                    if adding:
                        store(picture, at, load(picture, at, _WIDTH) + row * coefficients[atom])
                    else:
                        sums = sums + row * load(picture, at, _WIDTH)
        if not adding:
            coefficients[atom] = total(sums)
