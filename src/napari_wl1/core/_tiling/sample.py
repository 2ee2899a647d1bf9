"""A bounded sample that stands for a large plane: a mosaic of crops from all over it."""

from math import prod
from typing import NamedTuple

import numpy as np

from .._layout import shared
from .._method import Problem
from .._plane import keeps_samples, observed_bands
from .._settings import Settings
from .grid import MANY_BANDS, Grid, Region, fit
from .source import Source

CROP_SAMPLES = {1: 2**12, 2: 2**14, 3: 2**15}  # by number of axes; a quarter of it with many bands
LEAST_CROPS, MOST_CROPS = 4, 16  # between these, as many as make half a tile
SEARCH = 4  # this many times as many crops are read, at most, to find useful ones
STRIDES = {1: [0.618034], 2: [0.754878, 0.569840], 3: [0.819173, 0.671044, 0.549700]}  # Roberts' evenly spread sequence
JOIN_WIDTH = 6  # samples on each side of a join that its false edge spoils


class Sample(NamedTuple):
    """A problem to make the choices on; none if no crop showed anything to learn from."""

    problem: Problem | None
    bands: np.ndarray  # those that were seen in any crop


def draw(source: Source, grid: Grid, plane: tuple[int, ...], settings: Settings) -> Sample:
    """Read crops until enough have something observed and, when there are only gaps to fill, something missing."""
    wanted, regions = crops(grid, plane)
    useful: list[Problem] = []
    bands = np.zeros(grid.layout.bands, bool)
    for start in range(0, len(regions), wanted):
        for part in source.read(*regions[start : start + wanted]):
            crop = part.problem()
            seen = observed_bands(crop)
            bands |= seen
            has_gaps = np.broadcast_to(crop.missing, crop.values.shape)[seen].any()
            if seen.any() and (has_gaps or not keeps_samples(settings)):
                useful.append(crop)
        if len(useful) >= wanted:
            break
    return Sample(_mosaic(useful[:wanted], grid.layout.spatial_shape) if useful else None, bands)


def crops(grid: Grid, plane: tuple[int, ...]) -> tuple[int, list[Region]]:
    """How many crops are wanted, and where to look for them in turn."""
    layout = grid.layout
    shape = layout.spatial_shape
    crop = fit(shape, CROP_SAMPLES[len(shape)] // (4 if layout.bands > MANY_BANDS else 1))
    wanted = int(np.clip(prod(grid.tile_shape) // (2 * prod(crop)), LEAST_CROPS, MOST_CROPS))
    counts = -(-np.array(shape) // crop)
    exhaustive = prod(counts) <= SEARCH * wanted
    points = (0.5 + np.outer(np.arange(SEARCH * wanted), STRIDES[len(shape)])) % 1
    cells = [tuple(cell) for cell in (points * counts).astype(int)]
    cells = list(dict.fromkeys([*cells, *(np.ndindex(*counts) if exhaustive else ())]))[: SEARCH * wanted]
    origins = np.minimum(np.multiply(cells, crop), np.subtract(shape, crop)).tolist()
    boxes = [tuple(slice(start, start + size) for start, size in zip(o, crop, strict=True)) for o in origins]
    return wanted, [layout.region(plane, box) for box in boxes]


def _mosaic(parts: list[Problem], shape: tuple[int, ...]) -> Problem:
    """As many of the crops as make a box, laid side by side along the axes from which they were cut."""
    crop = parts[0].values.shape[1:]
    counts = [1] * len(crop)
    while growing := [
        axis
        for axis, count in enumerate(counts)
        if count * crop[axis] < shape[axis] and prod(counts) // count * (count + 1) <= len(parts)
    ]:
        counts[min(growing, key=counts.__getitem__)] += 1
    values = np.empty((len(parts[0].values), *np.multiply(counts, crop)), parts[0].values.dtype)
    missing = np.empty(values.shape, bool)
    for part, cell in zip(parts, np.ndindex(*counts), strict=False):
        box = (slice(None), *(slice(i * size, (i + 1) * size) for i, size in zip(cell, crop, strict=True)))
        values[box], missing[box] = part.values, part.missing
    joins = np.zeros(values.shape[1:], bool)
    for axis, size in enumerate(crop):
        width = min(JOIN_WIDTH, size // 8)
        for join in range(size, joins.shape[axis], size):
            joins.swapaxes(0, axis)[join - width : join + width] = True
    return Problem(values, shared(missing), joins)
