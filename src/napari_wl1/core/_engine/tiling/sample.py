"""A bounded sample that stands for a large plane: a mosaic of crops from all over it."""

from math import prod
from typing import NamedTuple

import numpy as np

from ..._contract.options import keeps_samples
from ..._contract.problem import Problem, observed_bands
from ..._input.layout import Box, shared
from ..._settings.settings import Settings
from ..source import Source
from .grid import MANY_BANDS, TILE_BYTES, Grid, fit

CROP_SAMPLES = {1: 2**12, 2: 2**14, 3: 2**15}  # By number of axes; with many bands a crop is a quarter of this.
LEAST_CROPS, MOST_CROPS = 4, 16  # Between these limits, there are as many crops as make half a tile.
BOUNDED_GROWTH = 4  # A method that pools its samples gets this many times as many crops, each this much larger.
SEARCH = 4  # At most this many times as many crops are read to find useful ones.
STRIDES = {1: [0.618034], 2: [0.754878, 0.569840], 3: [0.819173, 0.671044, 0.549700]}  # They give Roberts' R sequence.
JOIN_WIDTH = 6  # A false edge spoils this many samples on each side of a join.


class Sample(NamedTuple):
    """A problem to make the choices on; none if no crop showed anything to learn from."""

    problem: Problem | None
    crops: list[Problem]
    bands: np.ndarray  # These were seen in some crop.


def draw(source: Source, grid: Grid, plane: tuple[int, ...], settings: Settings) -> Sample:
    """Read crops until enough have something to show and, when there are only gaps to fill, something missing."""
    wanted, boxes = places(grid, plane, settings)
    useful: list[Problem] = []
    bands = np.zeros(grid.layout.bands, bool)
    for start in range(0, len(boxes), wanted):
        for part in source.read(*boxes[start : start + wanted]):
            crop = part.posed().problem
            seen = observed_bands(crop)
            bands |= seen
            has_work = not keeps_samples(settings) or np.broadcast_to(crop.wanted, crop.values.shape)[seen].any()
            telling = seen if grid.needs.pools_samples else ranges(crop)  # Flat parts count in a pool.
            if has_work and telling.any():
                useful.append(crop)
        if len(useful) >= wanted:
            break
    crops = useful[:wanted]
    return Sample(_mosaic(crops, grid.layout.spatial_shape) if crops else None, crops, bands)


def places(grid: Grid, plane: tuple[int, ...], settings: Settings) -> tuple[int, list[Box]]:
    """How many crops are wanted, and where to look for them in turn."""
    layout = grid.layout
    shape = layout.spatial_shape
    crop_samples = CROP_SAMPLES[len(shape)] // (4 if layout.bands > MANY_BANDS else 1)
    total, most = prod(grid.tile_shape) // 2, MOST_CROPS
    if grid.needs.pools_samples:
        total = min(prod(shape) // 4, prod(grid.tile_shape) * TILE_BYTES // grid.block_bytes)
        crop_samples *= BOUNDED_GROWTH if total >= BOUNDED_GROWTH * MOST_CROPS * crop_samples else 1
        most *= BOUNDED_GROWTH
    crop = fit(shape, crop_samples)
    wanted = int(np.clip(total // prod(crop), LEAST_CROPS, most))
    counts = np.floor_divide(shape, crop)
    exhaustive = prod(counts) <= SEARCH * wanted
    points = (0.5 + np.outer(np.arange(SEARCH * wanted), STRIDES[len(shape)])) % 1
    cells = [tuple(cell) for cell in (points * counts).astype(int)]
    cells = list(dict.fromkeys([*cells, *(np.ndindex(*counts) if exhaustive else ())]))[: SEARCH * wanted]
    origins = np.multiply(cells, crop).tolist()
    boxes = [tuple(slice(start, start + size) for start, size in zip(o, crop, strict=True)) for o in origins]
    return wanted, [layout.in_plane(plane, box) for box in boxes]


def ranges(problem: Problem) -> np.ndarray:
    """How far each band's observed samples spread; 0 if it has none."""
    axes, known = tuple(range(1, problem.values.ndim)), ~problem.missing
    total = np.zeros(len(problem.values))
    for part in (problem.values.real, problem.values.imag) if np.iscomplexobj(problem.values) else (problem.values,):
        total += np.maximum(np.where(known, part, -np.inf).max(axes) - np.where(known, part, np.inf).min(axes), 0)
    return total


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
    region = np.ones(values.shape[1:], bool)
    for part, cell in zip(parts, np.ndindex(*counts), strict=False):
        box = (slice(None), *(slice(i * size, (i + 1) * size) for i, size in zip(cell, crop, strict=True)))
        values[box], missing[box] = part.values, part.missing
        region[box[1:]] = True if part.region is None else part.region
    joins = np.zeros(values.shape[1:], bool)
    for axis, size in enumerate(crop):
        width = min(JOIN_WIDTH, size // 8)
        for join in range(size, joins.shape[axis], size):
            joins.swapaxes(0, axis)[join - width : join + width] = True
    return Problem(values, shared(missing), joins, None if region.all() else region)
