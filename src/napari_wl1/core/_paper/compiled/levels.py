"""One level of the wavelet transform, on a range of rows of a range of bands.

A plain transform overwrites its target. While solving, the last merge leaves the misfit to the samples in place of
the image, and splitting adds the misfit's coefficients, times each band's gain, to those already packed.
"""

from typing import Any

import numpy as np

from ..._machine.compiled import inline
from ..._machine.simd import total, where_greater
from ..iteration import UNSEEN
from .filters import copy, first_merged, merge_across, merge_along, split_across, split_along
from .machine import LANES, keep_loops_rolled, load_some, store_some, zeros_like
from .memory import Memory


@inline
def leave_misfit(memory: Memory, start: int, width: int) -> float:
    """Turn a run of the image into its difference from the samples, zero where there are none; give its energy."""
    keep_loops_rolled()
    zeros = energy = zeros_like(memory.image)
    for x in range(0, width, LANES):
        samples = load_some(memory.samples, start + x, width - x)
        difference = load_some(memory.image, start + x, width - x) - samples
        misfit = where_greater(UNSEEN, samples, difference, zeros)
        store_some(memory.image, start + x, width - x, misfit)
        energy = energy + misfit * misfit
    return total(energy)


@inline
def blocks_at(memory: Memory, start: int) -> tuple[np.ndarray, int]:
    """The array and offset that a stage's `fine` or `between` stands for."""
    return (memory.image, 0) if start < 0 else (memory.work, start)


@inline
def _approximation(memory: Memory, stage: Any, band: int, plane: int) -> tuple[bool, np.ndarray, int, int]:
    """Where a plane's low-pass quarter lies: whether among the packed coefficients, the array, start and stride."""
    depth, height, width = (stage.depth + 1) >> 1, (stage.height + 1) >> 1, (stage.width + 1) >> 1
    if stage.coarse < 0 or plane >= depth:
        return True, memory.packed, band * stage.band_stride + plane * stage.plane_stride, stage.row_stride
    return False, memory.work, stage.coarse + (band * depth + plane) * height * width, width


@inline
def _line_stride(memory: Memory, width: int) -> tuple[int, int]:
    """The start of the first line in scratch memory, and the distance to the next."""
    margin = (len(memory.taps) // (4 * LANES) + 1) * LANES
    return margin, (width // LANES + 1) * LANES + 2 * margin


@inline
def split(memory: Memory, stage: Any, task: Any, lines: np.ndarray) -> None:
    """Analyse the task's pairs of rows, counted through all planes."""
    keep_loops_rolled()
    taps, packed, solving = memory.taps, memory.packed, len(memory.samples) > 0
    height, width, rows = stage.height, stage.width, (stage.height + 1) >> 1
    start, stop = task.start, task.stop
    source, origin = blocks_at(memory, stage.between)
    line, apart = _line_stride(memory, width)
    for band in range(task.first_block, task.stop_block):
        gain, one = memory.gains[band], memory.gains[-1]
        for plane in range(start // rows, (stop - 1) // rows + 1):
            block = origin + (band * stage.depth + plane) * height * width
            corner = band * stage.band_stride + plane * stage.plane_stride
            is_final, coarse, coarse_at, coarse_stride = _approximation(memory, stage, band, plane)
            for row in range(max(0, start - plane * rows), min(rows, stop - plane * rows)):
                if height > 1:
                    split_across(taps, source, block, height, width, width, row, lines, line, line + apart)
                else:
                    copy(source, block, width, lines, line)
                for half in range(min(height, 2)):
                    at = corner + (half * rows + row) * stage.row_stride
                    lows, low_at = (packed, at) if half else (coarse, coarse_at + row * coarse_stride)
                    final = is_final or half == 1
                    split_along(
                        taps, lines, line + half * apart, width,
                        lows, low_at, gain if final else one, solving and final,
                        packed, at + (width >> 1), gain, solving,
                    )  # fmt: skip


@inline
def merge(memory: Memory, stage: Any, task: Any, lines: np.ndarray, energies: int) -> None:
    """Synthesise the task's pairs of rows, counted through all planes."""
    keep_loops_rolled()
    taps, packed, stride = memory.taps, memory.packed, stage.row_stride
    height, width, rows, columns = stage.height, stage.width, (stage.height + 1) >> 1, (stage.width + 1) >> 1
    start, stop = task.start, task.stop
    target, origin = blocks_at(memory, stage.between)
    line, apart = _line_stride(memory, columns)
    fitting = stage.between < 0 and len(memory.samples) > 0
    for band in range(task.first_block, task.stop_block):
        energy = 0.0
        for plane in range(start // rows, (stop - 1) // rows + 1):
            block = origin + (band * stage.depth + plane) * height * width
            corner = band * stage.band_stride + plane * stage.plane_stride
            _, coarse, coarse_at, coarse_stride = _approximation(memory, stage, band, plane)
            for row in range(max(0, start - plane * rows), min(rows, stop - plane * rows)):
                for half in range(min(width, 2)):
                    at, into = corner + half * columns, line + half * apart
                    lows, low_at, low_stride = (packed, at, stride) if half else (coarse, coarse_at, coarse_stride)
                    if height > 1:
                        merge_across(
                            taps, lows, low_at, low_stride, packed, at + rows * stride, stride,
                            rows, columns, row, lines, into, into + 2 * apart,
                        )  # fmt: skip
                    else:
                        copy(lows, low_at, columns, lines, into)
                for half in range(min(height, 2)):
                    output = first_merged(taps, row) + half
                    at, low_at = block + (output if output < height else 0) * width, line + 2 * half * apart
                    merge_along(taps, lines, low_at, low_at + apart, width, target, at)
                    if fitting:
                        energy += leave_misfit(memory, at, width)
        if fitting:
            memory.energies[energies + band] = energy


@inline
def split_depth(memory: Memory, stage: Any, task: Any) -> None:
    """Filter the task's samples of every plane across the planes, leaving the low-pass planes first."""
    keep_loops_rolled()
    start, stop = task.start, task.stop
    source, origin = blocks_at(memory, stage.fine)
    area, planes = stage.height * stage.width, stage.depth >> 1
    for band in range(task.first_block, task.stop_block):
        block = band * stage.depth * area + start
        for plane in range(planes):
            at = stage.between + block + plane * area
            split_across(
                memory.taps, source, origin + block, stage.depth, area, stop - start, plane,
                memory.work, at, at + planes * area,
            )  # fmt: skip


@inline
def merge_depth(memory: Memory, stage: Any, task: Any, energies: int) -> None:
    """The inverse of `split_depth`."""
    keep_loops_rolled()
    start, stop = task.start, task.stop
    target, origin = blocks_at(memory, stage.fine)
    area, planes = stage.height * stage.width, stage.depth >> 1
    fitting = stage.fine < 0 and len(memory.samples) > 0
    for band in range(task.first_block, task.stop_block):
        block, energy = band * stage.depth * area + start, 0.0
        lows = stage.between + block
        for plane in range(planes):
            first = first_merged(memory.taps, plane)
            first_at, second_at = origin + block + first * area, origin + block + (first + 1) % stage.depth * area
            merge_across(
                memory.taps, memory.work, lows, area, memory.work, lows + planes * area, area,
                planes, stop - start, plane, target, first_at, second_at,
            )  # fmt: skip
            if fitting:
                for at in (first_at, second_at):
                    energy += leave_misfit(memory, at, stop - start)
        if fitting:
            memory.energies[energies + band] = energy
