"""The local half of the framelets along one axis: each block's patches, in the local basis.

A stage sees each block as (depth, height, width) with the patches along `height`, and its units of work are the
planes of all blocks. Every block becomes as many blocks as there are local atoms.
"""

from typing import Any

import numpy as np

from ..._machine.compiled import inline
from ..._machine.simd import load
from .filters import copy
from .levels import blocks_at, leave_misfit
from .machine import LANES, keep_loops_rolled, load_some, store_some, zeros_like
from .memory import Memory


@inline
def _unroll(source: np.ndarray, start: int, size: int, shift: int, count: int, line: np.ndarray) -> None:
    """Copy `count` samples of a periodic run of `size`, from sample `shift` on, to the line."""
    keep_loops_rolled()
    done, shift = 0, shift % size
    while done < count:
        part = min(size - shift, count - done)
        copy(source, start + shift, part, line, done)
        done, shift = done + part, 0


@inline
def _correlate(
    atoms: np.ndarray, atom: int, length: int, line: np.ndarray, first: int, stride: int,
    size: int, target: np.ndarray, at: int, add: bool,
) -> None:  # fmt: skip
    """target[x] = Σ atom[t]·line[first + x + t·stride], or that added to it."""
    keep_loops_rolled()
    for x in range(0, size, LANES):
        sums = load_some(target, at + x, size - x) if add else zeros_like(line)
        for tap in range(length):
            value = atoms[np.uintp(atom * length + tap)]
            if value != 0:
                sums = sums + load(line, first + x + tap * stride, LANES) * value
        store_some(target, at + x, size - x, sums)


@inline
def filter_patches(
    memory: Memory, stage: Any, start: int, stop: int, line: np.ndarray, merging: bool, energies: int
) -> None:
    """Split planes `start` to `stop` by the local atoms or, if `merging`, apply the adjoint."""
    keep_loops_rolled()
    blocks, origin = blocks_at(memory, stage.fine)
    length, size, stride = int(np.sqrt(len(memory.local))), stage.height * stage.width, stage.width
    reach = (length - 1) * stride
    for unit in range(start, stop):
        block, plane = unit // stage.depth, unit % stage.depth
        whole = origin + unit * size
        if not merging:
            _unroll(blocks, whole, size, 0, size + reach, line)
        for atom in range(length):
            part = stage.coarse + ((block * length + atom) * stage.depth + plane) * size
            if merging:
                _unroll(memory.work, part, size, -reach, size + reach, line)
                _correlate(memory.local, atom, length, line, reach, -stride, size, blocks, whole, atom > 0)
            else:
                _correlate(memory.local, atom, length, line, 0, stride, size, memory.work, part, False)
        if merging and stage.fine < 0 and len(memory.samples) > 0:
            memory.energies[energies + block] = leave_misfit(memory, whole, size)
