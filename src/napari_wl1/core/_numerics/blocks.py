"""Between fine and coarse grids: sums over blocks of samples, and linear interpolation back."""

from collections.abc import Sequence

import numpy as np


def block_sums(values: np.ndarray, sides: Sequence[int], origin: Sequence[int] | None = None) -> np.ndarray:
    """Sum the last axes over blocks with these sides. A block at an end holds what there is, and booleans are or-ed.

    `origin` is the position of the first sample on a larger grid, to whose blocks the sums are aligned.
    """
    for axis, (side, start) in enumerate(zip(sides, origin or [0] * len(sides), strict=True), -len(sides)):
        if side > 1:
            lines, skipped = np.moveaxis(values, axis, 0), start % side
            sums = np.zeros_like(lines, shape=(-(-(skipped + len(lines)) // side), *lines.shape[1:]))
            for offset in range(min(side, len(lines))):
                part = lines[offset::side]
                sums[(skipped + offset) // side :][: len(part)] += part
            values = np.moveaxis(sums, 0, axis)
    return values


def any_within(marked: np.ndarray, sides: Sequence[int], centred: bool = False) -> np.ndarray:
    """Whether a box with these sides on the last axes holds a mark. It starts at each sample, or is `centred` there."""
    result = marked.copy()
    for axis, side in enumerate(sides, -len(sides)):
        lines = np.moveaxis(result, axis, 0)
        for view, length in ((lines, side - centred * (side // 2)), (lines[::-1], 1 + centred * (side // 2))):
            done = 1
            while done < length:  # Each step nearly doubles the side that is covered.
                step = min(done, length - done)
                view[:-step] |= view[step:]
                done += step
    return result


def enlarge(coarse: np.ndarray, sides: Sequence[int], box: Sequence[slice]) -> np.ndarray:
    """Interpolate the last axes linearly between the centres of blocks, at the fine samples in `box`."""
    for axis, (side, part) in enumerate(zip(sides, box, strict=True), -len(box)):
        last = coarse.shape[axis] - 1
        places = np.clip((np.arange(part.start or 0, part.stop) + 0.5) / side - 0.5, 0, last)
        below = places.astype(int)
        onward = (places - below).astype(coarse.real.dtype).reshape(-1, *[1] * (-1 - axis))
        low = coarse.take(below, axis)
        coarse = low + onward * (coarse.take(np.minimum(below + 1, last), axis) - low)
    return coarse


def halve(values: np.ndarray) -> np.ndarray:
    """Haar's scaling coefficients of (bands, *spatial) values, which keep white noise white and of the same variance.

    The last sample of an axis of odd length is left out.
    """
    sides = [min(size, 2) for size in values.shape[1:]]
    even = tuple(slice(size - size % side) for size, side in zip(values.shape[1:], sides, strict=True))
    return block_sums(values[:, *even], sides) * np.float32(np.prod(sides) ** -0.5)
