"""Groups of similar patches in a signal, image or volume: finding them, and averaging filtered ones back.

Arrays are float32, C-contiguous and (bands, *spatial). A patch is named by the flat index of its first sample within
a band, and is read as runs of `RUN` neighbouring samples, so the same kernels serve one, two and three dimensions.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from .._machine.compiled import inline, kernel
from .._machine.simd import load, maximum, minimum, splat, store, total, where_greater
from .._machine.threads import parallel_map, parallel_ranges

RUN = 8  # A patch's last side is a multiple of this.
_SWEEP = 32  # The distances to this many patches along the last axis are computed together.
_MOST_CHUNKS = 16  # The pieces of a pass depend on the data alone, so that results do not depend on the threads.
_CHUNK_SAMPLES = 2**17  # It takes this many samples of grouped patches to be worth a piece.


@dataclass(frozen=True)
class Groups:
    """`members[g]` are the patches of group g: its reference first, then by rising distance from it."""

    shape: tuple[int, ...]
    patch: tuple[int, ...]
    members: np.ndarray

    @property
    def runs(self) -> np.ndarray:
        return run_offsets(self.shape, self.patch)


def run_offsets(shape: Sequence[int], patch: Sequence[int]) -> np.ndarray:
    """Where each run of a patch starts, counted from the patch's first sample."""
    return _flat([*(np.arange(side) for side in patch[:-1]), np.arange(0, patch[-1], RUN)], shape)


def references(shape: Sequence[int], patch: Sequence[int], step: Sequence[int], turn: int = 0) -> np.ndarray:
    """Patches on a grid that covers every sample. Each `turn` shifts the grid differently."""
    starts = []
    for axis, (size, side, stride) in enumerate(zip(shape, patch, step, strict=True)):
        shift = int(turn * (0.618, 0.414, 0.732)[axis] % 1 * stride)
        starts.append(np.unique(np.arange(shift - stride, size - side + stride, stride).clip(0, size - side)))
    return _flat(starts, shape)


def match(guide: np.ndarray, patch: Sequence[int], corners: np.ndarray, count: int, reach: Sequence[int]) -> Groups:
    """Group each reference patch with its `count - 1` nearest, by squared distance over all bands of `guide`.

    The search spans `reach` either way on each axis, moved inward at the edges; on the last axis it is rounded up to a
    multiple of 16. Where there are too few candidates, the reference is repeated.
    """
    shape = guide.shape[1:]
    members = np.repeat(corners[:, None], count, axis=1)
    if count > 1:
        lead = (1,) * (3 - len(shape))
        sizes = np.array(lead + shape)
        places = sizes - (*lead, *patch) + 1
        spans = np.minimum([*lead, *(2 * r + 1 for r in reach[:-1]), -(-2 * reach[-1] // _SWEEP) * _SWEEP], places)
        runs = (np.arange(len(guide))[:, None] * prod(shape) + run_offsets(shape, patch)).ravel()
        flat = np.concatenate([guide.ravel(), np.zeros(_SWEEP, np.float32)])  # The last sweep may read past the end.
        parallel_ranges(_match, len(corners), flat, runs, sizes, places, spans, members)
    return Groups(shape, tuple(patch), members)


def filter_groups(group_filter: Callable[..., None], groups: Groups, fallback: np.ndarray, *args: Any) -> np.ndarray:
    """Filter every group and average the patches where they overlap; samples that none covers keep `fallback`.

    `group_filter(members, runs, sums, origin, *args)` is a kernel that adds weighted patches to `sums[band]` and their
    weights to `sums[-1]`, whose first column is the flat index `origin`; see `scatter` and `scatter_weight`.
    """
    if not len(groups.members):
        return fallback.copy()
    runs, bands = groups.runs, len(fallback)
    pairs = groups.members.size * prod(groups.patch) // (2 * _CHUNK_SAMPLES)
    pieces = np.array_split(groups.members, min(_MOST_CHUNKS, 2 * pairs or 1, len(groups.members)))

    def filter_piece(members: np.ndarray) -> tuple[int, np.ndarray]:
        origin = int(members.min())
        sums = np.zeros((bands + 1, members.max() + runs[-1] + RUN - origin), np.float32)
        group_filter(members, runs, sums, origin, *args)
        return origin, sums

    totals = np.zeros((bands + 1, fallback[0].size), np.float32)
    for origin, sums in parallel_map(filter_piece, pieces):
        totals[:, origin : origin + sums.shape[1]] += sums
    weights = totals[bands].reshape(fallback.shape[1:])
    return np.divide(totals[:bands].reshape(fallback.shape), weights, out=fallback.copy(), where=weights > 0)


def _flat(positions: Sequence[np.ndarray], shape: Sequence[int]) -> np.ndarray:
    return np.ravel_multi_index(np.ix_(*positions), tuple(shape)).ravel().astype(np.int64)


@inline
def gather(source: np.ndarray, start: int, members: np.ndarray, runs: np.ndarray, group: np.ndarray) -> None:
    """Copy the members' patches, from the band at flat index `start`, into the rows of `group`."""
    at = 0
    for member in range(members.size):
        for run in range(runs.size):
            store(group, at, load(source, start + members[member] + runs[run], RUN))
            at += RUN


@inline
def scatter(
    group: np.ndarray, window: np.ndarray, members: np.ndarray, runs: np.ndarray, sums: np.ndarray, start: int
) -> None:
    """Add the rows of `group`, times `window`, to `sums`; `start` is `band * sums.shape[1] - origin`."""
    at = 0
    for member in range(members.size):
        for run in range(runs.size):
            place = start + members[member] + runs[run]
            store(sums, place, load(sums, place, RUN) + load(group, at, RUN) * load(window, run * RUN, RUN))
            at += RUN


@inline
def scatter_weight(window: np.ndarray, members: np.ndarray, runs: np.ndarray, sums: np.ndarray, origin: int) -> None:
    """Add `window` itself to the last row of `sums`, once for each member."""
    start = (sums.shape[0] - 1) * sums.shape[1] - origin
    for member in range(members.size):
        for run in range(runs.size):
            place = start + members[member] + runs[run]
            store(sums, place, load(sums, place, RUN) + load(window, run * RUN, RUN))


@inline
def _sweep(flat: np.ndarray, runs: np.ndarray, corner: int, first: int, distances: np.ndarray) -> None:
    """Squared distances from the patch at `corner` to the `_SWEEP` patches from `first` on."""
    a = b = c = d = splat(np.float32(0), 16)
    for run in range(runs.size):
        for lane in range(0, RUN, 2):
            at = runs[run] + lane
            left, right = flat[np.uintp(corner + at)], flat[np.uintp(corner + at + 1)]
            p, q = load(flat, first + at, 16) - left, load(flat, first + at + 16, 16) - left
            r, s = load(flat, first + at + 1, 16) - right, load(flat, first + at + 17, 16) - right
            a, b, c, d = a + p * p, b + q * q, c + r * r, d + s * s
    store(distances, 0, a + c)
    store(distances, 16, b + d)


@inline
def _insert(distance: float, number: float, nearest: np.ndarray, numbers: np.ndarray) -> None:
    """Put a candidate in its place in the sorted distances after the first, and move the farther ones up by one."""
    for at in range(nearest.size - 16, 0, -16):
        here, before = load(nearest, at, 16), load(nearest, at - 1, 16)
        moved = where_greater(before, distance, load(numbers, at - 1, 16), number)
        store(numbers, at, where_greater(here, distance, moved, load(numbers, at, 16)))
        store(nearest, at, minimum(here, maximum(before, distance)))


@inline
def _outward(turn: int, centre: int, span: int, places: int) -> int:
    """The positions of a search along one axis, from its middle outward, so that good matches come early."""
    first = min(max(centre - span // 2, 0), places - span)
    return first + span // 2 + (-(turn + 1) // 2 if turn % 2 else turn // 2)


@kernel
def _match(
    start: int,
    stop: int,
    flat: np.ndarray,
    runs: np.ndarray,
    sizes: np.ndarray,
    places: np.ndarray,
    spans: np.ndarray,
    members: np.ndarray,
) -> None:
    count, distances, nearer = members.shape[1], np.empty(_SWEEP, np.float32), np.empty(_SWEEP, np.int64)
    slots = 1 + 16 * -(-(count - 1) // 16)  # The reference has the first, and the others come in whole vectors.
    nearest, numbers = np.empty(slots, np.float32), np.empty(slots, np.float32)
    firsts = np.empty(spans[0] * spans[1] * -(-spans[2] // _SWEEP), np.int64)  # Each sweep starts at one of these.
    for group in range(start, stop):
        corner = members[group, 0]
        line, x = divmod(corner, sizes[2])
        z, y = divmod(line, sizes[1])
        left = min(max(x - spans[2] // 2, 0), places[2] - spans[2])
        for slot in range(slots):
            nearest[slot] = np.inf if slot else -np.inf
        farthest, sweeps = nearest[count - 1], 0
        for i in range(spans[0]):
            for j in range(spans[1]):
                line = _outward(i, z, spans[0], places[0]) * sizes[1] + _outward(j, y, spans[1], places[1])
                for offset in range(0, spans[2], _SWEEP):
                    first = firsts[sweeps] = line * sizes[2] + left + offset
                    _sweep(flat, runs, corner, first, distances)
                    closest = minimum(load(distances, 0, 16), load(distances, 16, 16))
                    if not total(where_greater(farthest, closest, 1.0, 0.0)):
                        continue
                    found = 0
                    for lane in range(min(_SWEEP, spans[2] - offset)):  # Without a branch, this is much quicker.
                        nearer[np.uintp(found)] = lane
                        found += (distances[lane] < farthest) & (first + lane != corner)
                    for index in range(found):
                        lane = nearer[index]
                        _insert(distances[np.uintp(lane)], np.float32(sweeps * _SWEEP + lane), nearest, numbers)
                    farthest, sweeps = nearest[count - 1], sweeps + 1
        for slot in range(1, count):
            if nearest[slot] < np.inf:
                sweep, lane = divmod(int(numbers[slot]), _SWEEP)
                members[group, slot] = firsts[sweep] + lane
