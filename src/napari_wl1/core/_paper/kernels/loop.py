"""The one entry to the kernels: any number of threads work through a table of tasks, phase by phase.

An iteration has a dozen phases of a few microseconds each, far too short to return to Python between them. Threads
therefore claim tasks and wait for each other on atomic counters. Nothing depends on a thread being there: one that
is late finds its tasks done, and one that has waited too long leaves, since whoever holds the task it waited for
carries on. So a busy machine cannot stall the loop, and the result is the same however many threads took part.
"""

from typing import Any

import numpy as np

from ..._compiled import inline, kernel
from .levels import merge, merge_depth, split, split_depth
from .machine import fetch_add, fetch_max, peek
from .memory import COUNTER, GAINS, MERGE, MERGE_DEPTH, MERGE_PATCHES, SHRINK, SPLIT, SPLIT_DEPTH, Memory, Move
from .patches import filter_patches
from .proximal import bound_misfit, shrink


@kernel
def run(
    memory: Memory, stages: np.ndarray, tasks: np.ndarray, phases: np.ndarray, move: Move, repeats: int,
    counters: np.ndarray, patience: int, thread: int, threads: int, lines: np.ndarray,
) -> None:  # fmt: skip
    """Do `tasks[phases[i] : phases[i + 1]]` for each i in turn, `repeats` times over.

    `counters` starts at zero and is shared: the number of tasks done, then the last repeat to claim each task.
    `lines` is this thread's own scratch memory.
    """
    bands = len(memory.packed) // max(1, len(memory.weights))
    for repeat in range(repeats):
        for phase in range(len(phases) - 1):
            first, count, done = phases[phase], phases[phase + 1] - phases[phase], 0
            for turn in range(threads):  # its own share from the front, then the others' from the back
                owner = (thread + turn) % threads
                start, stop = count * owner // threads, count * (owner + 1) // threads
                for position in range(start, stop):
                    part = start + stop - 1 - position if turn else position
                    if threads > 1 and fetch_max(counters, COUNTER * (first + part + 1), repeat + 1) > repeat:
                        break
                    task = tasks[first + part]
                    kind, stage, energies = task.kind, stages[task.stage], part * bands
                    if kind == SHRINK:
                        shrink(memory, task.start, task.stop, lines, move, move.age + repeat, repeat == repeats - 1)
                    elif kind == GAINS:
                        bound_misfit(memory)
                    elif kind == SPLIT:
                        split(memory, stage, task.start, task.stop, lines)
                    elif kind == MERGE:
                        merge(memory, stage, task.start, task.stop, lines, energies)
                    elif kind == SPLIT_DEPTH:
                        split_depth(memory, stage, task.start, task.stop)
                    elif kind == MERGE_DEPTH:
                        merge_depth(memory, stage, task.start, task.stop, energies)
                    else:
                        merging = kind == MERGE_PATCHES
                        filter_patches(memory, stage, task.start, task.stop, lines, merging, energies)
                    done += 1
            if threads > 1 and not _meet(counters, done, repeat * len(tasks) + first + count, patience):
                return


@inline
def _meet(counters: Any, done: int, target: int, patience: int) -> bool:
    """Report `done` tasks, and wait until `target` are done in all; False if patience runs out first."""
    if done:
        fetch_add(counters, 0, done)
    while peek(counters, 0) < target and patience:
        patience -= 1
    return peek(counters, 0) >= target
