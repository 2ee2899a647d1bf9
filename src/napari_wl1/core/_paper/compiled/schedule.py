"""Cut the passes of a transform into tasks, in an order that suits the caches and any number of threads.

A chain is a list of tasks that one thread does in turn. A phase is a list of chains that may run side by side.
The cuts depend on the geometry alone, so results do not depend on the number of threads.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .machine import LANES
from .memory import SHRINK, TASK

CHAIN_SIZE = 4096  # Work on fewer values is not worth sharing out.
MOST_CHAINS = 32  # A phase has at most this many chains.
MANY_BLOCKS = 8  # From this many bands or framelet atoms on, threads take whole ones.
CACHED_SIZE = 16384  # A strip of this many values stays in the second-level cache with its neighbours.
WAVEFRONTS = 8  # A wavefront has this many chains, each of which costs two strips that are fetched again.


class Task(NamedTuple):
    """A row of the table that the compiled loop reads."""

    kind: int
    stage: int
    start: int
    stop: int
    first_block: int = 0
    stop_block: int = 0
    slot: int = 0  # This is its row of `Memory.energies`.


Phase = list[list[Task]]


class Pass(NamedTuple):
    """Work whose units can be done in any order."""

    kind: int
    stage: int
    units: int  # They are rows, planes or values, as the kind counts them.
    size: int  # It covers this many values in all.
    blocks: int = 1
    grain: int = 1  # This many units stay together.

    def part(self, start: int, stop: int, slot: int = 0) -> Task:
        return Task(self.kind, self.stage, start, stop, 0, self.blocks, slot)


class Schedule(NamedTuple):
    """Phases as tables: `chains` holds the edges between tasks, and `phases` those between chains."""

    tasks: np.ndarray
    chains: np.ndarray
    phases: np.ndarray

    @classmethod
    def of(cls, phases: Sequence[Phase]) -> "Schedule":
        """Phases that follow one another with a single chain each are joined, since nobody needs to wait."""
        joined: list[Phase] = []
        for phase in phases:
            if joined and len(joined[-1]) == len(phase) == 1:
                joined[-1] = [joined[-1][0] + phase[0]]
            else:
                joined.append(phase)
        chains = [chain for phase in joined for chain in phase]
        edges = (np.cumsum([0, *map(len, groups)], dtype=np.int64) for groups in (chains, joined))
        return cls(np.array([task for chain in chains for task in chain], TASK), *edges)


def by_units(work: Pass) -> Phase:
    """One pass, cut across all its blocks."""
    grains = -(-work.units // work.grain)
    edges = [min(work.units, edge * work.grain) for edge in _cuts(grains, work.size)]
    return [[work.part(start, stop, slot)] for slot, (start, stop) in enumerate(pairwise(edges))]


def in_turn(passes: Sequence[Pass]) -> list[Phase]:
    """Passes over the same blocks. If those are many, each goes through all passes while it is in the cache."""
    blocks, size = passes[0].blocks, max(work.size for work in passes)
    if blocks < MANY_BLOCKS:
        return [by_units(work) for work in passes]
    together, phase = max(1, CACHED_SIZE * blocks // size), []
    for start, stop in pairwise(_cuts(blocks, size)):
        groups = pairwise([*range(start, stop, together), stop])
        phase.append([Task(work.kind, work.stage, 0, work.units, *group) for group in groups for work in passes])
    return [phase]


def wavefront(merge: Pass, split: Pass, width: int, reach: int) -> tuple[Phase, Phase, Phase] | None:
    """Shrink, merge and split an image's finest level strip by strip, so that it is fetched from memory only once.

    A strip is merged once its neighbours are shrunk, and split once they are merged; a filter reaches `reach` rows.
    So the strips at the ends of each chain are shrunk in a phase before, with all coarser coefficients, and split in
    one after. Gives those three phases, or None if the image has too few strips.
    """
    rows, half = merge.units, width // 2
    count = rows // max(reach, CACHED_SIZE // (2 * width * merge.blocks))
    if count < 4 * WAVEFRONTS:
        return None
    strips = list(pairwise(rows * strip // count for strip in range(count + 1)))

    def shrink(start: int, stop: int) -> list[Task]:
        beside = [Task(SHRINK, 0, row * width + half, (row + 1) * width) for row in range(start, stop)]
        return [*beside, Task(SHRINK, 0, (rows + start) * width, (rows + stop) * width)]

    before, during, after = [], [], []
    for slot in range(WAVEFRONTS):
        own = strips[count * slot // WAVEFRONTS : count * (slot + 1) // WAVEFRONTS]
        coarse = [Task(SHRINK, 0, row * width, row * width + half) for row in range(own[0][0], own[-1][1])]
        before.append([*shrink(*own[0]), *shrink(*own[-1]), *coarse])
        chain = []
        for index, strip in enumerate(own):
            chain += shrink(*own[index + 1]) if index + 2 < len(own) else []
            chain.append(merge.part(*strip, slot))
            chain += [split.part(*own[index - 1])] if index > 1 else []
        during.append(chain)
        after.append([split.part(*own[0]), split.part(*own[-1])])
    return before, during, after


def shrinking(bands: int, size: int) -> Pass:
    """The pass that shrinks `size` coefficients of each band."""
    return Pass(SHRINK, 0, size, bands * size, grain=LANES)


def _cuts(count: int, size: int) -> list[int]:
    """The edges of an even number of equal parts of `range(count)`, or of one, for work on `size` values."""
    parts = max(1, min(size // CHAIN_SIZE, count, MOST_CHAINS) // 2 * 2)
    return [count * part // parts for part in range(parts + 1)]
