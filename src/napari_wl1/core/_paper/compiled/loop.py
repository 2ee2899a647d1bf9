"""The one entry to the kernels: any number of threads work through a table of tasks, phase by phase.

An iteration has a dozen phases of a few microseconds each, far too short to return to Python between them. Threads
therefore claim tasks and wait for each other on atomic counters. Nothing depends on a thread being there: one that
is late finds its tasks done, and one that has waited too long leaves, since whoever holds the task it waited for
carries on. So a busy machine cannot stall the loop, and the result is the same however many threads took part.
"""

from typing import Any

import numpy as np

from ..._machine.compiled import inline, kernel
from .levels import merge, merge_depth, split, split_depth
from .machine import fetch_add, fetch_max, keep_loops_rolled, peek
from .memory import COUNTER, GAINS, MERGE, MERGE_DEPTH, MERGE_PATCHES, SHRINK, SPLIT, SPLIT_DEPTH, Memory, Move
from .patches import filter_patches
from .proximal import bound_misfit, shrink


@kernel
def run(
    memory: Memory, stages: np.ndarray, tasks: np.ndarray, chains: np.ndarray, phases: np.ndarray, move: Move,
    repeats: int, counters: np.ndarray, patience: int, thread: int, threads: int, lines: np.ndarray,
) -> None:  # fmt: skip
    """Work through the phases of a schedule, `repeats` times over.

    `counters` starts at zero and is shared: the number of chains done, then the last repeat to claim each chain.
    `lines` is this thread's own scratch memory.
    """
    keep_loops_rolled()
    bands = len(memory.packed) // max(1, len(memory.weights))
    for repeat in range(repeats):
        for phase in range(len(phases) - 1):
            first, count, done = phases[phase], phases[phase + 1] - phases[phase], 0
            for turn in range(threads):  # It takes its own share from the front, then the others' from the back.
                owner = (thread + turn) % threads
                start, stop = first + count * owner // threads, first + count * (owner + 1) // threads
                for position in range(start, stop):
                    chain = start + stop - 1 - position if turn else position
                    if threads > 1 and fetch_max(counters, COUNTER * (chain + 1), repeat + 1) > repeat:
                        break
                    for index in range(chains[chain], chains[chain + 1]):
                        task = tasks[index]
                        kind, stage, energies = task.kind, stages[task.stage], task.slot * bands
                        if kind == SHRINK:
                            shrink(memory, task.start, task.stop, lines, move, move.age + repeat, repeat == repeats - 1)
                        elif kind == GAINS:
                            bound_misfit(memory)
                        elif kind == SPLIT:
                            split(memory, stage, task, lines)
                        elif kind == MERGE:
                            merge(memory, stage, task, lines, energies)
                        elif kind == SPLIT_DEPTH:
                            split_depth(memory, stage, task)
                        elif kind == MERGE_DEPTH:
                            merge_depth(memory, stage, task, energies)
                        else:
                            filter_patches(memory, stage, task.start, task.stop, lines, kind == MERGE_PATCHES, energies)
                    done += 1
            if threads > 1 and not _meet(counters, done, repeat * phases[-1] + first + count, patience):
                return


@inline
def _meet(counters: Any, done: int, target: int, patience: int) -> bool:
    """Report `done` chains, and wait until `target` are done in all; False if patience runs out first."""
    keep_loops_rolled()
    if done:
        fetch_add(counters, 0, done)
    while peek(counters, 0) < target and patience:
        patience -= 1
    return peek(counters, 0) >= target
