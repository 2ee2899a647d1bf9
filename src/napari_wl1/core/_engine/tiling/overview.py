"""A coarse picture of a whole plane, for gaps so wide that a tile cannot see across them."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from ..._input.layout import Box
from ..._numerics.blocks import block_sums, enlarge
from ..._numerics.smooth import interpolate
from ..source import Source
from .grid import Grid, cover, fit

MOST_CELLS, MOST_VALUES = 2**20, 2**22  # A band has at most this many cells, and all bands this many values.
LEAST_CELL = 4  # A cell's side is at least this many samples.
TRUSTED_DEPTH = 0.5  # A tile is trusted while an observed sample is nearer than this share of the way to its edge.


@dataclass(frozen=True)
class Overview:
    """The mean of the observed samples in each cell, filled smoothly where there are none. An empty band is NaN."""

    means: np.ndarray  # They are (bands, *cells).
    cell: tuple[int, ...]
    spread: np.ndarray  # Each band's standard deviation is the uncertainty of a sample far from all others.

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
            tile = source.read(layout.in_plane(plane, box))[0].posed().problem
            place = (
                slice(None),
                *(slice(p.start // size, -(-p.stop // size)) for p, size in zip(box, cell, strict=True)),
            )
            origin = [part.start for part in box]
            sums[place] += block_sums(tile.values.astype(sums.dtype), cell, origin)
            counts[place] += block_sums((~tile.missing).astype(float), cell, origin)
            yield
        means, spread = np.full(sums.shape, np.nan, source.dtype), np.full(layout.bands, np.nan)
        for band in np.flatnonzero(counts.reshape(layout.bands, -1).any(axis=1)):
            filled = _taut_surface(sums[band] / np.maximum(counts[band], 1), counts[band] > 0)
            means[band], spread[band] = filled, filled[counts[band] > 0].std()
            yield
        return cls(means, cell, spread)

    def at(self, band: int, box: Box) -> np.ndarray:
        """A part of one band at full resolution."""
        return enlarge(self.means[band], self.cell, box)


def share(gap: np.ndarray, window: Box, shape: tuple[int, ...]) -> np.ndarray:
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
    return np.asarray(~block_sums(~gaps, [side] * (gaps.ndim - 1)).reshape(len(gaps), -1).all(axis=1))


def _taut_surface(means: np.ndarray, known: np.ndarray) -> np.ndarray:
    """A nearly harmonic surface over the empty cells. It is found in single precision, and so at unit scale."""
    if np.iscomplexobj(means):
        return _taut_surface(means.real, known) + 1j * _taut_surface(means.imag, known)
    centre, scale = means[known].mean(), means[known].std() or 1.0
    surface = interpolate(((means[None] - centre) / scale * known).astype(np.float32), known[None], 10.0, 40)
    return centre + scale * surface[0].astype(float)
