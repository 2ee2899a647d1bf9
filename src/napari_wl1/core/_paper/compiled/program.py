"""Lay a transform out as stages and tasks for the compiled loop, and run it."""

from functools import cache, cached_property, lru_cache
from math import prod

import numpy as np
import pywt

from ..._machine.memory import aligned
from ..._machine.threads import parallel_map, thread_count
from ..pyramid import Pyramid
from . import memory as kinds
from .loop import run
from .machine import LANES
from .memory import BLOCK, COUNTER, STAGE, Memory, Move
from .schedule import MANY_BLOCKS, MOST_CHAINS, Pass, Phase, Schedule, Task, by_units, in_turn, shrinking, wavefront

SHARED_SIZE = 16384  # With fewer coefficients, waking a second thread costs more than it gains.
UNCACHED_SIZE = 2**18  # With more coefficients, an iteration's arrays are likely to outgrow the caches.
PATIENCE = 2_000_000  # A thread looks at a counter this often, for about a millisecond, before it gives up waiting.
_INVERSE = {
    kinds.SPLIT: kinds.MERGE,
    kinds.SPLIT_DEPTH: kinds.MERGE_DEPTH,
    kinds.SPLIT_PATCHES: kinds.MERGE_PATCHES,
}


class Program:
    """The transform of `bands` arrays into a pyramid, after taking their patches if `patch_size` is above 1."""

    def __init__(self, bands: int, pyramid: Pyramid, wavelet: str, patch_size: int = 1) -> None:
        self.bands, self.pyramid, self.wavelet, self.patch_size = bands, pyramid, wavelet, patch_size
        self.atoms = patch_size ** len(pyramid.shape)
        self.size = self.atoms * prod(pyramid.shape)  # Each band has this many coefficients.
        self._stages: list[tuple[int, ...]] = []
        self._patches: list[Pass] = []
        self._levels: list[Pass] = []
        self._work_size = 0
        self._line_size = BLOCK + 2 * pyramid.shape[-1] + 1024  # This holds four half rows and the longest filter.
        self._add_levels(self._add_patches() if patch_size > 1 else -1)
        self.stages = np.array(self._stages, STAGE)

    @cached_property
    def analysis(self) -> Schedule:
        return Schedule.of(self._splitting())

    @cached_property
    def synthesis(self) -> Schedule:
        return Schedule.of(self._merging())

    @cached_property
    def bounded_iteration(self) -> Schedule:
        """An iteration whose gains depend on the whole misfit."""
        shrink = by_units(shrinking(self.bands, self.size))
        return Schedule.of([shrink, *self._merging(), [[Task(kinds.GAINS, 0, 0, 0)]], *self._splitting()])

    @cached_property
    def iteration(self) -> Schedule:
        """An iteration with fixed gains, in which splitting can follow merging while the values are in the cache."""
        shrink, splits = by_units(shrinking(self.bands, self.size)), self._levels
        if self._patches:
            return Schedule.of([shrink, *self._merging(), *self._splitting()])
        merges, shape = _inverse(splits), self.pyramid.shape
        if len(shape) == 2 and len(splits) > 1 and self.bands < MANY_BLOCKS and self.bands * self.size > UNCACHED_SIZE:
            reach = len(_taps(self.wavelet)) // 8 + 1
            if phases := wavefront(merges[-1], splits[0], shape[1], reach):
                return Schedule.of([phases[0], *in_turn(merges[:-1]), *phases[1:], *in_turn(splits[1:])])
        return Schedule.of([shrink, *in_turn(merges + splits)])

    def memory(self, image: np.ndarray, packed: np.ndarray) -> Memory:
        """Memory for a plain transform between two C-contiguous arrays."""
        dtype, empty = image.dtype, np.empty(0, image.dtype)
        return Memory(
            _taps(self.wavelet).astype(dtype),
            (haar_basis(self.patch_size).T.ravel() / np.sqrt(self.patch_size)).astype(dtype),
            image.reshape(-1),
            packed.reshape(-1),
            aligned(self._work_size, dtype),
            np.ones(self.bands * self.atoms + 1, dtype),
            *[empty] * 6,
        )

    def run(self, schedule: Schedule, memory: Memory, move: Move = Move(), repeats: int = 1) -> None:  # noqa: B008
        """Work through a schedule `repeats` times, on as many threads as pay."""
        threads = min(thread_count(), max(1, self.bands * self.size // SHARED_SIZE), MOST_CHAINS)
        counters = np.zeros(COUNTER * len(schedule.chains), np.int64)
        shared = (memory, self.stages, *schedule, move, repeats, counters, PATIENCE + self.bands * self.size)

        def take_part(thread: int) -> None:
            lines = aligned(self._line_size, memory.image.dtype)
            lines.fill(0)  # Vectors read past a line's end, where stray denormals would be slow.
            run(*shared, thread, threads, lines)

        parallel_map(take_part, range(threads))

    def analyse(self, values: np.ndarray) -> np.ndarray:
        """Real (bands, *domain) values to (bands, size) coefficients."""
        packed = aligned((self.bands, self.size), values.dtype)
        self.run(self.analysis, self.memory(np.require(values, requirements=["C", "A", "W"]), packed))
        return packed

    def synthesise(self, packed: np.ndarray) -> np.ndarray:
        """The adjoint of `analyse`, and its inverse."""
        values = aligned((self.bands, *self.pyramid.shape), packed.dtype)
        self.run(self.synthesis, self.memory(values, np.require(packed, requirements=["C", "A", "W"])))
        return values

    def _splitting(self) -> list[Phase]:
        return [*map(by_units, self._patches), *in_turn(self._levels)]

    def _merging(self) -> list[Phase]:
        return [*in_turn(_inverse(self._levels)), *map(by_units, _inverse(self._patches))]

    def _reserve(self, size: int) -> int:
        start = self._work_size
        self._work_size += -(-size // LANES) * LANES
        return start

    def _add_patches(self) -> int:
        """A stage for each axis; gives where the last one leaves its blocks."""
        shape, count, fine = self.pyramid.shape, self.bands, -1
        for axis, length in enumerate(shape):
            outer, inner, size = prod(shape[:axis]), prod(shape[axis + 1 :]), count * self.patch_size * prod(shape)
            coarse = self._reserve(size)
            self._patches.append(Pass(kinds.SPLIT_PATCHES, len(self._stages), count * outer, size))
            self._stages.append((outer, length, inner, fine, fine, coarse, 0, 0, 0))
            self._line_size = max(self._line_size, (length + self.patch_size) * inner + LANES)
            count, fine = count * self.patch_size, coarse
        return fine

    def _add_levels(self, fine: int) -> None:
        pyramid = Pyramid((1, 1, *self.pyramid.shape)[-3:], self.pyramid.levels)
        count, strides = self.bands * self.atoms, [prod(pyramid.shape[axis:]) for axis in (2, 1, 0)]
        for level in range(pyramid.levels):
            depth, height, width = shape = pyramid.shape_at(level)
            size, is_last = count * prod(shape), level == pyramid.levels - 1
            coarse = -1 if is_last else self._reserve(count * prod(pyramid.shape_at(level + 1)))
            between = fine
            if depth > 1:
                between = self._reserve(size)  # Threads may be on different levels, so each needs its own.
                self._levels.append(Pass(kinds.SPLIT_DEPTH, len(self._stages), height * width, size, count, 8 * LANES))
            self._levels.append(Pass(kinds.SPLIT, len(self._stages), depth * ((height + 1) // 2), size, count))
            self._stages.append((*shape, fine, between, coarse, *strides))
            fine = coarse


program_for = lru_cache(maxsize=32)(Program)  # Programs hold only small tables, and never change.


@cache
def haar_basis(size: int) -> np.ndarray:
    """The orthonormal Haar basis of a power-of-two size, as columns from coarse to fine."""
    basis = np.ones((1, 1))
    while len(basis) < size:
        basis = np.hstack([np.kron(basis, [[1], [1]]), np.kron(np.eye(len(basis)), [[1], [-1]])]) / np.sqrt(2)
    return basis


def _inverse(passes: list[Pass]) -> list[Pass]:
    return [work._replace(kind=_INVERSE[work.kind]) for work in reversed(passes)]


@cache
def _taps(wavelet: str) -> np.ndarray:
    filters = pywt.Wavelet(wavelet)
    return np.array([*filters.rec_lo, *filters.rec_hi])
