"""A coarse picture of a whole plane, for gaps so wide that a tile cannot see across them."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from ..source import Source
from .grid import Grid, Region, cover, fit

MOST_CELLS, MOST_VALUES = 2**20, 2**22  # in a band, and in all bands
LEAST_CELL = 4  # samples along a cell's side
SWEEPS = 16  # of smoothing at each resolution of the fill
TRUSTED_DEPTH = 0.5  # a tile is trusted while an observed sample is nearer than this share of the way to its cut edge


@dataclass(frozen=True)
class Overview:
    """The mean of the observed samples in each cell, filled smoothly where there are none. An empty band is NaN."""

    means: np.ndarray  # (bands, *cells)
    cell: tuple[int, ...]
    spread: np.ndarray  # each band's standard deviation: the uncertainty of a sample that is far from all others

    @classmethod
    def take(cls, source: Source, grid: Grid, plane: tuple[int, ...]) -> Generator[None, None, "Overview"]:
        """Read the plane a tile at a time, pausing after each."""
        layout, shape = grid.layout, grid.layout.spatial_shape
        most = fit(shape, min(MOST_CELLS, MOST_VALUES // layout.bands))
        cell = tuple(max(LEAST_CELL, -(-length // count)) for length, count in zip(shape, most, strict=True))
        cells = [-(-length // size) for length, size in zip(shape, cell, strict=True)]
        sums = np.zeros((layout.bands, *cells), np.result_type(source.dtype, float))
        counts = np.zeros(sums.shape)
        for box in cover(shape, grid.tile_shape):
            tile = source.read(layout.region(plane, box))[0].problem()
            place = (
                slice(None),
                *(slice(p.start // size, -(-p.stop // size)) for p, size in zip(box, cell, strict=True)),
            )
            sums[place] += _cell_sums(tile.values.astype(sums.dtype), box, cell)
            counts[place] += _cell_sums((~tile.missing).astype(float), box, cell)
            yield
        means, spread = np.full(sums.shape, np.nan, source.dtype), np.full(layout.bands, np.nan)
        for band in np.flatnonzero(counts.reshape(layout.bands, -1).any(axis=1)):
            filled = _fill(sums[band], counts[band])
            means[band], spread[band] = filled, filled[counts[band] > 0].std()
            yield
        return cls(means, cell, spread)

    def at(self, band: int, box: Region) -> np.ndarray:
        """A part of one band at full resolution."""
        return _enlarge(self.means[band], box, self.cell)


def share(gap: np.ndarray, window: Region, shape: tuple[int, ...]) -> np.ndarray:
    """How much of each sample in a window should come from the overview.

    It rises from 0 to 1 as the nearest observed sample recedes as far as the window's cut edge, beyond which there
    may be a nearer one. On a seam both tiles find the same share, so a wide gap shows no step there.
    """
    from scipy.ndimage import distance_transform_edt

    if gap.all():
        return np.ones(gap.shape, np.float32)
    to_edge = np.full(gap.shape, np.inf, np.float32)
    for axis, (part, length) in enumerate(zip(window, shape, strict=True)):
        places = np.arange(part.start, part.stop, dtype=np.float32) + 0.5
        before = places - part.start if part.start > 0 else np.inf
        after = part.stop - places if part.stop < length else np.inf
        np.minimum(to_edge, np.reshape(np.minimum(before, after), (-1, *[1] * (len(shape) - axis - 1))), out=to_edge)
    ramp = (distance_transform_edt(gap) / to_edge - TRUSTED_DEPTH) / (1 - TRUSTED_DEPTH)
    return np.sin(np.pi / 2 * np.clip(ramp, 0, 1), dtype=np.float32) ** 2


def may_be_needed(gaps: np.ndarray, halo: int) -> np.ndarray:
    """For each band, a quick test without which `share` is zero in a tile's core: is some cell wholly missing?"""
    side = max(1, int(TRUSTED_DEPTH * halo / np.sqrt(gaps.ndim - 1)))
    for axis in range(1, gaps.ndim):
        gaps = np.logical_and.reduceat(gaps, np.arange(0, gaps.shape[axis], side), axis)
    return np.asarray(gaps.reshape(len(gaps), -1).any(axis=1))


def _cell_sums(values: np.ndarray, box: Region, cell: tuple[int, ...]) -> np.ndarray:
    """Sum the last axes of an array, which cover `box`, over the cells that they touch."""
    for axis, (part, size) in enumerate(zip(box, cell, strict=True), -len(box)):
        starts = np.arange(part.start // size * size, part.stop, size) - part.start
        values = np.add.reduceat(values, np.maximum(starts, 0), axis)
    return values


def _enlarge(coarse: np.ndarray, box: Region, cell: tuple[int, ...]) -> np.ndarray:
    """Interpolate the last axes linearly between the centres of cells, at the samples in `box`."""
    for axis, (part, size) in enumerate(zip(box, cell, strict=True), -len(box)):
        last = coarse.shape[axis] - 1
        places = np.clip((np.arange(part.start, part.stop) + 0.5) / size - 0.5, 0, last)
        below = places.astype(int)
        onward = (places - below).astype(coarse.real.dtype).reshape(-1, *[1] * (-1 - axis))
        low = coarse.take(below, axis)
        coarse = low + onward * (coarse.take(np.minimum(below + 1, last), axis) - low)
    return coarse


def _fill(sums: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The means, with a nearly harmonic surface over the empty cells, found from coarse to fine."""
    from scipy.ndimage import uniform_filter

    known = counts > 0
    means = sums / np.maximum(counts, 1)
    if known.all():
        return means
    box, pair = tuple(slice(0, length) for length in sums.shape), (2,) * sums.ndim
    surface = _enlarge(_fill(_cell_sums(sums, box, pair), _cell_sums(counts, box, pair)), box, pair)
    for _ in range(SWEEPS):
        surface = uniform_filter(np.where(known, means, surface), 3, mode="nearest")
    return np.where(known, means, surface)
