"""One pass over (components, *spatial) values, in pieces short enough to pause between."""

from collections.abc import Generator, Iterator
from math import prod

import numpy as np

from ..framelets import shrink, taper
from ..patches import Groups, match, references
from .ridge import WIDE, ridge_filter
from .schedule import GUIDE_BANDS, JITTER, SLAB_SAMPLES, TEAM, Pass

_TAPER = 2.0  # Kaiser's β for thresholded patches


def run_pass(plan: Pass, noisy: np.ndarray, pilot: np.ndarray, turn: int) -> Generator[float, None, np.ndarray]:
    """Filter `noisy`, yielding the share done. `turn` shifts the reference patches. Thresholds ignore the pilot."""
    result = np.empty_like(noisy)
    slabs = list(_slabs(noisy.shape[1:], plan.patch))
    size = TEAM if plan.kind == "bands" else 1
    for number, (outer, inner) in enumerate(slabs):
        groups = _group(plan, (noisy if plan.kind == "threshold" else pilot)[:GUIDE_BANDS][outer], turn)
        for first in range(0, len(noisy), size):
            yield (number + first / len(noisy)) / len(slabs)
            team = slice(first, first + size)
            values, guess = (np.ascontiguousarray(array[team][outer]) for array in (noisy, pilot))
            result[team][outer][inner] = _filter(plan, values, guess, groups)[inner]
    return result


def _group(plan: Pass, guide: np.ndarray, turn: int) -> Groups:
    shape, count = guide.shape[1:], plan.count
    if plan.kind != "threshold":
        jitter = np.random.default_rng(turn).standard_normal(shape, np.float32)
        guide = guide.copy()
        guide[0] += np.float32(JITTER) * jitter
        candidates = prod(
            min(size - side + 1, 2 * reach + 1) for size, side, reach in zip(shape, plan.patch, plan.reach, strict=True)
        )
        count = min(count, max(WIDE, candidates // (2 * WIDE) * WIDE))
    corners = references(shape, plan.patch, plan.step, turn)
    return match(np.ascontiguousarray(guide), plan.patch, corners, count, plan.reach)


def _filter(plan: Pass, values: np.ndarray, pilot: np.ndarray, groups: Groups) -> np.ndarray:
    if plan.kind == "threshold":
        return shrink(values, groups, np.full(prod(plan.patch), plan.strength), taper(plan.patch, _TAPER), hard=True)
    return ridge_filter(values, pilot, groups, plan.strength * plan.noise**2, across=plan.kind == "patches")


def _slabs(shape: tuple[int, ...], patch: tuple[int, ...]) -> Iterator[tuple[tuple[slice, ...], tuple[slice, ...]]]:
    """Cuts across the longest axis: each slab with its margins, and the part of that which is kept."""
    axis = int(np.argmax(shape))
    size, margin = shape[axis], 2 * max(patch) if len(shape) < 3 else max(patch)
    count = max(1, min(round(prod(shape) / SLAB_SAMPLES), size // (4 * margin)))
    before = (slice(None),) * (axis + 1)
    for number in range(count):
        start, stop = size * number // count, size * (number + 1) // count
        low = max(0, start - margin)
        yield (*before, slice(low, stop + margin)), (*before, slice(start - low, stop - low))
