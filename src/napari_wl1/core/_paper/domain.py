"""How deep the transform goes, and how the data lies in the periodic domain on which it acts."""

from dataclasses import dataclass
from math import prod

import numpy as np

from .._numerics.blocks import block_sums
from .pyramid import Pyramid

# By the number of axes. Depth helps smooth data, but the iterations grow with the range of the weights, 2^(levels·d/2).
LEAST_LEVELS = {1: 4, 2: 4, 3: 3}
USUAL_LEVELS = {1: 10, 2: 5, 3: 4}
MARGIN = {1: 1024, 2: 12, 3: 8}  # Opposite edges are this far apart, unless an axis is shorter.
SOFT_MARGIN = {1: 1024, 2: 32, 3: 16}  # They are further apart if samples may move, and so pull at each other.
SMALL = 4096  # A domain of this many samples costs nothing, however much of it is margin.
CHEAP_GROWTH = 1.15  # The usual depth is taken as far as it enlarges the domain by no more than this.
GAP_GROWTH = 2.5  # One level more than the gaps need is worth a domain of this many times the data.


@dataclass(frozen=True)
class Domain:
    """The data in a larger periodic grid, for wavelets at its origin. The margin keeps opposite edges apart."""

    data_shape: tuple[int, ...]
    shape: tuple[int, ...]
    levels: int
    start: int = 0  # The data starts here along every axis.

    @classmethod
    def of(
        cls,
        data_shape: tuple[int, ...],
        levels: int | None = None,
        periodic: bool = False,
        gap: int = 1,
        soft: bool = False,
    ) -> "Domain":
        """The domain for data whose `widest_gap` is `gap`; `soft` says that its samples need not be kept exactly."""
        data_shape = tuple(data_shape)
        if periodic:
            wanted = max(USUAL_LEVELS[len(data_shape)], gap.bit_length()) + 1
            return cls(data_shape, data_shape, _periodic_levels(data_shape, levels, wanted))
        margin = (SOFT_MARGIN if soft else MARGIN)[len(data_shape)]
        room = tuple(size + min(size, max(margin, min(gap, size // 4))) for size in data_shape)
        if levels is None:
            levels = _default_levels(data_shape, room, gap)
        elif levels > (deepest := most_levels(data_shape)):
            raise ValueError(f"levels={levels} is too deep for shape {data_shape}; use at most {deepest}.")
        return cls(data_shape, _rounded(room, levels), levels)

    @property
    def pyramid(self) -> Pyramid:
        return Pyramid(self.shape, self.levels)

    @property
    def inner(self) -> tuple[slice, ...]:
        """Where the data lies."""
        return tuple(slice(self.start, self.start + size) for size in self.data_shape)

    def extend(self, values: np.ndarray) -> np.ndarray:
        """Fill the margin of (..., *data_shape) values with mirror images of both edges, faded into one another."""
        for axis, (size, whole) in enumerate(zip(self.data_shape, self.shape, strict=True), -len(self.shape)):
            if whole > size:
                steps = np.arange(whole - size)
                after = values.take(_mirrored(size + steps, size), axis)
                before = values.take(_mirrored(steps - len(steps), size), axis)
                ramp = np.clip(2 * (steps + 0.5) / len(steps) - 0.5, 0, 1).reshape(-1, *[1] * (-1 - axis))
                fade = (np.sin(np.pi / 2 * ramp) ** 2).astype(np.result_type(values.real, np.float32))
                values = np.concatenate([values, after + fade * (before - after)], axis)
        return np.roll(values, self.start, tuple(range(-len(self.shape), 0))) if self.start else values


def most_levels(data_shape: tuple[int, ...]) -> int:
    """The depth at which one scaling function covers the data and as much margin."""
    return (2 * max(data_shape) - 1).bit_length()


def widest_gap(missing: np.ndarray) -> int:
    """The side of the smallest dyadic blocks that all hold a sample, in every band of `missing` that has any."""
    seen, side = ~missing[~missing.reshape(len(missing), -1).all(axis=1)], 1
    while not seen.all():
        odd = [(0, 0), *((0, size % 2) for size in seen.shape[1:])]  # An odd last sample is paired with its neighbour.
        seen = block_sums(np.pad(seen, odd, "reflect") if np.any(odd) else seen, [2] * (seen.ndim - 1))
        side *= 2
    return side


def _mirrored(indices: np.ndarray, size: int) -> np.ndarray:
    indices = indices % (2 * size)
    return np.minimum(indices, 2 * size - 1 - indices)


def _rounded(room: tuple[int, ...], levels: int) -> tuple[int, ...]:
    """Sizes rounded up to a multiple of 2**levels or, for a thinner axis, to a power of two."""
    units = [2 ** (levels if size == max(room) else min(levels, (size - 1).bit_length())) for size in room]
    return tuple(-(-size // unit) * unit for size, unit in zip(room, units, strict=True))


def _default_levels(data_shape: tuple[int, ...], room: tuple[int, ...], gap: int) -> int:
    """Scaling functions at least as far apart as the gap is wide, and more levels where they come cheap."""
    axes, deepest = len(data_shape), most_levels(data_shape)
    levels = min(max(LEAST_LEVELS[axes], gap.bit_length() - 1), deepest)
    if levels < min(gap.bit_length(), deepest):
        levels += prod(_rounded(room, levels + 1)) <= max(SMALL, GAP_GROWTH * prod(data_shape))
    budget = max(SMALL, CHEAP_GROWTH * prod(_rounded(room, levels)))
    while levels < min(USUAL_LEVELS[axes], deepest) and prod(_rounded(room, levels + 1)) <= budget:
        levels += 1
    return levels


def _periodic_levels(shape: tuple[int, ...], levels: int | None, wanted: int) -> int:
    halvings = min((size & -size).bit_length() - 1 for size in shape)
    if halvings < (levels or 1):
        remedy = f"use levels={halvings} or fewer" if halvings else "crop the data"
        raise ValueError(
            f"periodic=True needs sizes divisible by 2**levels = {2 ** (levels or 1)}, and the shape is {shape}. "
            f"Leave periodic out, which suits any size, or {remedy}."
        )
    return levels or min(halvings, wanted)
