"""One pass over (components, *spatial) values, in pieces short enough to pause between."""

from collections.abc import Generator, Iterator
from math import prod

import numpy as np

from ..framelets import shrink, taper
from ..patches import Groups, match, references
from .ridge import WIDE, ridge_filter
from .schedule import BLOCK_WORK, GUIDE_BANDS, JITTER, TEAM, Pass

_SEED = 0x6A177E4  # of the jitter, which must not repeat noise that a user drew from a small seed
_TAPER = 2.0  # Kaiser's β for thresholded patches


def run_pass(plan: Pass, noisy: np.ndarray, pilot: np.ndarray, turn: int) -> Generator[float, None, np.ndarray]:
    """Filter `noisy`, yielding the share done. `turn` shifts the reference patches. Thresholds ignore the pilot."""
    result = np.empty_like(noisy)
    size = min(TEAM, len(noisy)) if plan.kind == "bands" else 1
    blocks = list(_blocks(noisy.shape[1:], plan, size))
    for number, (outer, inner) in enumerate(blocks):
        groups = _group(plan, (noisy if plan.kind == "threshold" else pilot)[:GUIDE_BANDS][outer], turn)
        for first in range(0, len(noisy), size):
            yield (number + first / len(noisy)) / len(blocks)
            team = slice(first, first + size)
            values, guess = (np.ascontiguousarray(array[team][outer]) for array in (noisy, pilot))
            result[team][outer][inner] = _filter(plan, values, guess, groups)[inner]
    return result


def _group(plan: Pass, guide: np.ndarray, turn: int) -> Groups:
    shape, count = guide.shape[1:], plan.count
    if plan.kind != "threshold":
        jitter = np.random.default_rng([_SEED, turn]).standard_normal(shape, np.float32)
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


def _blocks(shape: tuple[int, ...], plan: Pass, team: int) -> Iterator[tuple[tuple[slice, ...], tuple[slice, ...]]]:
    """Pieces of bounded work, as indices of (bands, *spatial): each with its margins, and what is kept of that."""
    margins = [3 * max(side, 4) // 2 for side in plan.patch]
    work = prod(shape) * team * plan.count * prod(plan.patch) / prod(plan.step)
    cuts = np.ones(len(shape), int)
    while work > BLOCK_WORK * cuts.prod() and (room := np.divide(shape, cuts * margins)).max() > 8:
        cuts[np.argmax(room)] += 1
    for position in np.ndindex(*cuts):
        outer, inner = [slice(None)], [slice(None)]
        for index, count, size, margin in zip(position, cuts, shape, margins, strict=True):
            start, stop = size * index // count, size * (index + 1) // count
            low = max(0, start - margin)
            outer.append(slice(low, stop + margin))
            inner.append(slice(start - low, stop - low))
        yield tuple(outer), tuple(inner)
