"""Lay a transform out as stages and tasks for the compiled loop, and run it."""

from collections.abc import Sequence
from functools import cache, lru_cache
from math import prod
from typing import NamedTuple

import numpy as np
import pywt
from numpy.typing import DTypeLike

from .._compiled import parallel_map, thread_count
from .kernels import memory as kinds
from .kernels.loop import run
from .kernels.machine import LANES
from .kernels.memory import BLOCK, COUNTER, STAGE, TASK, Memory, Move
from .pyramid import Pyramid

TASK_SIZE = 4096  # values in the smallest task that is worth sharing out
MOST_TASKS = 32  # in one phase
SHARED_SIZE = 16384  # coefficients below which waking a second thread costs more than it gains
PATIENCE = 2_000_000  # looks at a counter, about a millisecond, that a thread waits beyond a task's expected time
_CACHE_LINE = 64


class Phase(NamedTuple):
    """Work whose parts can be done in any order."""

    kind: int
    stage: int
    units: int  # rows, planes or values, as the kind counts them
    size: int  # values in all
    grain: int = 1  # units that stay together

    def tasks(self) -> list[tuple[int, int, int, int]]:
        grains = -(-self.units // self.grain)
        parts = max(1, min(self.size // TASK_SIZE, grains, MOST_TASKS) // 2 * 2)
        edges = [min(self.units, grains * part // parts * self.grain) for part in range(parts + 1)]
        return [(self.kind, self.stage, edges[part], edges[part + 1]) for part in range(parts)]


class Schedule(NamedTuple):
    """Phases as the tables that the compiled loop reads."""

    tasks: np.ndarray
    phases: np.ndarray
    patience: int

    @classmethod
    def of(cls, phases: Sequence[Phase]) -> "Schedule":
        groups = [phase.tasks() for phase in phases]
        longest = max(phase.size // len(group) for phase, group in zip(phases, groups, strict=True))
        tasks = np.array([task for group in groups for task in group], TASK)
        return cls(tasks, np.cumsum([0, *map(len, groups)], dtype=np.int64), PATIENCE + 4 * longest)


class Program:
    """The transform of `bands` arrays into a pyramid, after taking their patches if `patch_size` is above 1."""

    def __init__(self, bands: int, pyramid: Pyramid, wavelet: str, patch_size: int = 1) -> None:
        self.bands, self.pyramid, self.wavelet, self.patch_size = bands, pyramid, wavelet, patch_size
        self.atoms = patch_size ** len(pyramid.shape)
        self.size = self.atoms * prod(pyramid.shape)  # coefficients of one band
        self._stages: list[tuple[int, ...]] = []
        self._splits: list[Phase] = []
        self._work_size = 0
        self._line_size = BLOCK + 2 * pyramid.shape[-1] + 32 * LANES  # four half rows, and room for the longest filter
        self._add_levels(self._add_patches() if patch_size > 1 else -1)
        self.stages = np.array(self._stages, STAGE)
        inverse = {kinds.SPLIT: kinds.MERGE, kinds.SPLIT_DEPTH: kinds.MERGE_DEPTH}
        merges = [p._replace(kind=inverse.get(p.kind, kinds.MERGE_PATCHES)) for p in reversed(self._splits)]
        shrink = Phase(kinds.SHRINK, 0, self.size, bands * self.size, LANES)
        self.analysis, self.synthesis = Schedule.of(self._splits), Schedule.of(merges)
        self.iteration = Schedule.of([shrink, *merges, *self._splits])
        self.bounded_iteration = Schedule.of([shrink, *merges, Phase(kinds.GAINS, 0, 1, 1), *self._splits])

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
        threads = min(thread_count(), max(1, self.bands * self.size // SHARED_SIZE), MOST_TASKS)
        counters = np.zeros(COUNTER * (len(schedule.tasks) + 1), np.int64)
        shared = (memory, self.stages, schedule.tasks, schedule.phases, move, repeats, counters, schedule.patience)

        def take_part(thread: int) -> None:
            lines = aligned(self._line_size, memory.image.dtype)
            lines.fill(0)  # vectors read past a line's end, where stray denormals would be slow
            run(*shared, thread, threads, lines)

        parallel_map(take_part, range(threads))

    def analyse(self, values: np.ndarray) -> np.ndarray:
        """Real (bands, *domain) values to (bands·atoms, *domain) coefficients."""
        packed = aligned((self.bands * self.atoms, *self.pyramid.shape), values.dtype)
        self.run(self.analysis, self.memory(np.require(values, requirements="CAW"), packed))
        return packed

    def synthesise(self, packed: np.ndarray) -> np.ndarray:
        """The adjoint of `analyse`, and its inverse."""
        values = aligned((self.bands, *self.pyramid.shape), packed.dtype)
        self.run(self.synthesis, self.memory(values, np.require(packed, requirements="CAW")))
        return values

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
            self._splits.append(Phase(kinds.SPLIT_PATCHES, len(self._stages), count * outer, size))
            self._stages.append((count, outer, length, inner, fine, fine, coarse, 0, 0, 0))
            self._line_size = max(self._line_size, (length + self.patch_size) * inner + LANES)
            count, fine = count * self.patch_size, coarse
        return fine

    def _add_levels(self, fine: int) -> None:
        pyramid = Pyramid((1, 1, *self.pyramid.shape)[-3:], self.pyramid.levels)
        count, strides = self.bands * self.atoms, [prod(pyramid.shape[axis:]) for axis in (2, 1, 0)]
        spare = self._reserve(count * strides[-1]) if pyramid.shape[0] > 1 else -1
        for level in range(pyramid.levels):
            depth, height, width = shape = pyramid.shape_at(level)
            size, is_last = count * prod(shape), level == pyramid.levels - 1
            coarse = -1 if is_last else self._reserve(count * prod(pyramid.shape_at(level + 1)))
            if depth > 1:
                self._splits.append(Phase(kinds.SPLIT_DEPTH, len(self._stages), height * width, size, 8 * LANES))
            self._splits.append(Phase(kinds.SPLIT, len(self._stages), depth * ((height + 1) // 2), size))
            self._stages.append((count, *shape, fine, spare if depth > 1 else fine, coarse, *strides))
            fine = coarse


program_for = lru_cache(maxsize=32)(Program)  # programs hold only small tables, and never change


def aligned(shape: int | tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """`np.empty` starting on a cache line, so that no vector straddles two."""
    size = (shape if isinstance(shape, int) else prod(shape)) * np.dtype(dtype).itemsize
    raw = np.empty(size + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(shape)


@cache
def haar_basis(size: int) -> np.ndarray:
    """The orthonormal Haar basis of a power-of-two size, as columns from coarse to fine."""
    basis = np.ones((1, 1))
    while len(basis) < size:
        basis = np.hstack([np.kron(basis, [[1], [1]]), np.kron(np.eye(len(basis)), [[1], [-1]])]) / np.sqrt(2)
    return basis


@cache
def _taps(wavelet: str) -> np.ndarray:
    filters = pywt.Wavelet(wavelet)
    return np.array([*filters.rec_lo, *filters.rec_hi])
