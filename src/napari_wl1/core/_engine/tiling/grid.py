"""How large the blocks are, and where they lie."""

from dataclasses import dataclass
from itertools import product
from math import ceil, prod

import numpy as np

from ..._contract.method import Needs
from ..._input.layout import Box, Layout
from ..._machine.memory import available_memory, require_memory
from ..._settings.methods import method_for
from ..._settings.settings import Settings

WHOLE_BYTES = 1_500_000_000  # A plane in memory is solved whole if that takes no more working memory than this.
TILE_BYTES = 300_000_000  # The core of a tile may take this much working memory.
TILE_SAMPLES = 2**20  # A tile has at most this many samples a band. With a halo of 32, a 1024² core costs 13% more.
LEAST_TILE_SAMPLES = 2**12  # It has at least this many, however many bands there are.
LAZY_SLACK = 1.25  # A lazy plane no larger than this many tiles is solved whole.
BOUNDED_SLACK = 10  # So is one of this many, within twice a tile's memory, if the method pools its samples.
GROUP_VALUES, GROUP_PLANES = 2**18, 256  # A block of small planes holds at most this much.
LEAST_GROUPS = 64  # Small planes are grouped only as far as leaves this many blocks to share out.
HALOS = {1: (256, 2048), 2: (32, 128), 3: (8, 16)}  # These are the least and the most overlap, by number of axes.
MANY_BANDS = 16  # With more, tiles are small and bands help each other, so halos are halved.


@dataclass(frozen=True)
class Grid:
    """Equal blocks that cover the data. Each holds all bands, and either whole planes or one tile of one plane."""

    layout: Layout
    block_shape: tuple[int, ...]
    block_bytes: int  # This is the working memory of one block.
    halos: tuple[int, int]  # These are the least and the most overlap on each side of a block.
    needs: Needs

    @classmethod
    def of(cls, layout: Layout, settings: Settings, dtype: np.dtype, in_memory: bool) -> "Grid":
        """Blocks that bound the memory. If the result is to be `in_memory`, planes stay whole for longer."""
        needs = method_for(settings.frame).needs(settings, len(layout.axes), layout.bands * dtype.itemsize)
        cost, samples = needs.memory, prod(layout.spatial_shape)
        tile_samples = min(TILE_SAMPLES, max(LEAST_TILE_SAMPLES, TILE_BYTES // cost))
        whole = samples <= LAZY_SLACK * tile_samples
        if needs.pools_samples and not whole:
            whole = samples <= BOUNDED_SLACK * tile_samples and samples * cost <= 2 * TILE_BYTES
        if in_memory and not whole:
            whole = samples * cost <= min(WHOLE_BYTES, available_memory())
        if needs.untileable:
            job = (
                f"With {needs.untileable} a plane of shape {layout.spatial_shape} cannot be tiled, and solving it whole"
            )
            require_memory(samples * cost, job, "Leave that option out, or crop the data.")
            whole = True
        tile = layout.spatial_shape if whole else _tile_shape(layout, tile_samples)
        group = _group_shape(layout) if whole else [1] * len(layout.batch_axes)
        sizes = dict(zip((*layout.batch_axes, *layout.axes), (*group, *tile), strict=True))
        block_shape = tuple(sizes.get(axis, size) for axis, size in enumerate(layout.shape))
        return cls(layout, block_shape, prod(tile) * cost, (0, 0) if whole else _halos(layout), needs)

    @property
    def tile_shape(self) -> tuple[int, ...]:
        return tuple(self.block_shape[axis] for axis in self.layout.axes)

    @property
    def tiled(self) -> bool:
        return self.tile_shape != self.layout.spatial_shape

    def blocks(self) -> list[Box]:
        """Every block's place in the data, one plane after another."""
        order = np.argsort([*self.layout.batch_axes, *self.layout.band_axes, *self.layout.axes])
        axes = np.argsort(order)
        boxes = cover([self.layout.shape[axis] for axis in axes], [self.block_shape[axis] for axis in axes])
        return [tuple(box[position] for position in order) for box in boxes]

    def position(self, block: Box) -> tuple[int, ...]:
        """A block's index along each axis."""
        return tuple(part.start // size for part, size in zip(block, self.block_shape, strict=True))

    def widen(self, block: Box, halo: int) -> Box:
        """A block with its halo, as far as the data goes."""
        return tuple(
            slice(max(0, part.start - halo), min(size, part.stop + halo)) if axis in self.layout.axes else part
            for axis, (part, size) in enumerate(zip(block, self.layout.shape, strict=True))
        )


def cover(shape: tuple[int, ...] | list[int], sizes: tuple[int, ...] | list[int]) -> list[Box]:
    """Boxes of the given sizes, or smaller at the far edges, that cover a shape in C order."""
    cuts = [
        [slice(start, min(start + size, length)) for start in range(0, length, size)]
        for length, size in zip(shape, sizes, strict=True)
    ]
    return list(product(*cuts))


def shape_of(box: Box) -> tuple[int, ...]:
    return tuple(part.stop - part.start for part in box)


def within(inner: Box, outer: Box) -> Box:
    """Where `inner` lies in an array that holds `outer`."""
    return tuple(slice(a.start - b.start, a.stop - b.start) for a, b in zip(inner, outer, strict=True))


def fit(shape: tuple[int, ...], samples: int) -> tuple[int, ...]:
    """The most nearly cubic box of about `samples` samples inside a shape."""
    sizes, room = list(shape), float(samples)
    for done, axis in enumerate(np.argsort(shape, kind="stable")):
        sizes[axis] = min(shape[axis], max(1, round(room ** (1 / (len(shape) - done)))))
        room /= sizes[axis]
    return tuple(sizes)


def _halos(layout: Layout) -> tuple[int, int]:
    least, most = HALOS[len(layout.axes)]
    return (max(8, least // 2), max(8, most // 2)) if layout.bands > MANY_BANDS else (least, most)


def _tile_shape(layout: Layout, samples: int) -> tuple[int, ...]:
    """Tiles of nearly equal size. They start on multiples of the least halo, and so on the finer wavelet grids."""
    unit = _halos(layout)[0]
    sizes = []
    for length, most in zip(layout.spatial_shape, fit(layout.spatial_shape, samples), strict=True):
        count = 1 if length <= most + 2 * unit else ceil(length / most)
        sizes.append(min(length, unit * ceil(length / count / unit)))
    return tuple(sizes)


def _group_shape(layout: Layout) -> list[int]:
    """How many whole planes a block holds along each batch axis."""
    values = layout.bands * prod(layout.spatial_shape)
    room = min(GROUP_PLANES, GROUP_VALUES // values, prod(layout.batch_shape) // LEAST_GROUPS)
    sizes: list[int] = []
    for length in reversed(layout.batch_shape):
        sizes.insert(0, max(1, min(length, room)))
        room //= length
    return sizes
