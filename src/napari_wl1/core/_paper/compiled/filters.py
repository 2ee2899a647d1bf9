"""One level of a two-channel filter bank, across rows and along a line.

Arrays are flat and addressed by offsets. `taps` holds PyWavelets' `rec_lo` and then its `rec_hi`, L values each, so
that low[k] = Σ rec_lo[t]·x[2k + t − L/2 + 1] with x periodic. A line is a row in scratch memory, with room on both
sides for its periodic continuation.
"""

import numpy as np

from ..._machine.compiled import inline
from ..._machine.simd import evens, load, odds, zip_high, zip_low
from .machine import LANES, keep_loops_rolled, load_some, store_some, zeros_like


@inline
def copy(source: np.ndarray, start: int, width: int, target: np.ndarray, at: int) -> None:
    keep_loops_rolled()
    for x in range(0, width, LANES):
        store_some(target, at + x, width - x, load_some(source, start + x, width - x))


@inline
def wrap(line: np.ndarray, start: int, width: int, reach: int) -> None:
    """Continue a line periodically by `reach` samples on both sides, which may be more than its width."""
    keep_loops_rolled()
    for step in range(reach):
        line[np.uintp(start + width + step)] = line[np.uintp(start + step)]
        line[np.uintp(start - 1 - step)] = line[np.uintp(start + width - 1 - step)]


@inline
def split_across(
    taps: np.ndarray, source: np.ndarray, start: int, rows: int, stride: int, width: int, row: int,
    target: np.ndarray, low_at: int, high_at: int,
) -> None:  # fmt: skip
    """Row `row` of the low-pass and of the high-pass half of `rows` rows."""
    keep_loops_rolled()
    length = np.uintp(len(taps) >> 1)
    first, size = 2 * row + 1 - (len(taps) >> 2), rows * stride
    while first < 0:
        first += rows
    for x in range(0, width, LANES):
        low = high = zeros_like(taps)
        at = first * stride
        for tap in range(length):
            values = load_some(source, start + at + x, width - x)
            low = low + values * taps[tap]
            high = high + values * taps[length + tap]
            at = at + stride if at + stride < size else 0
        store_some(target, low_at + x, width - x, low)
        store_some(target, high_at + x, width - x, high)


@inline
def first_merged(taps: np.ndarray, row: int) -> int:
    """The first of the two outputs that draw on the same L/2 inputs: 2·row, or one more where L/2 is even."""
    return 2 * row + 1 - ((len(taps) >> 2) & 1)


@inline
def merge_across(
    taps: np.ndarray, lows: np.ndarray, low_at: int, low_stride: int, highs: np.ndarray, high_at: int, high_stride: int,
    rows: int, width: int, row: int, target: np.ndarray, first_at: int, second_at: int,
) -> None:  # fmt: skip
    """Row `first_merged(taps, row)` and the next, from `rows` low-pass and as many high-pass rows."""
    keep_loops_rolled()
    half = len(taps) >> 2
    last = row + (half >> 1)
    while last >= rows:
        last -= rows
    for x in range(0, width, LANES):
        first = second = zeros_like(taps)
        at = last
        for pair in range(half):
            low = load_some(lows, low_at + at * low_stride + x, width - x)
            high = load_some(highs, high_at + at * high_stride + x, width - x)
            first = first + (low * taps[np.uintp(2 * pair)] + high * taps[np.uintp(2 * (half + pair))])
            second = second + (low * taps[np.uintp(2 * pair + 1)] + high * taps[np.uintp(2 * (half + pair) + 1)])
            at = (at if at else rows) - 1
        store_some(target, first_at + x, width - x, first)
        store_some(target, second_at + x, width - x, second)


@inline
def split_along(
    taps: np.ndarray, line: np.ndarray, start: int, width: int,
    lows: np.ndarray, low_at: int, low_gain: float, add_low: bool,
    highs: np.ndarray, high_at: int, high_gain: float, add_high: bool,
) -> None:  # fmt: skip
    """Both halves of a line, each times its gain, written over or added to what its target holds."""
    keep_loops_rolled()
    half, count = len(taps) >> 2, (width + 1) >> 1
    if width == 1:
        lows[low_at] = low_gain * line[start] + (lows[low_at] if add_low else 0)
        return
    wrap(line, start, width, half - 1)
    for x in range(0, count, LANES):
        low = high = zeros_like(taps)
        for pair in range(half):
            at = start + 2 * (x + pair) + 1 - half
            left, right = load(line, at, LANES), load(line, at + LANES, LANES)
            even, odd = evens(left, right), odds(left, right)
            low = low + even * taps[np.uintp(2 * pair)] + odd * taps[np.uintp(2 * pair + 1)]
            high = high + even * taps[np.uintp(2 * (half + pair))] + odd * taps[np.uintp(2 * (half + pair) + 1)]
        low, high = low * low_gain, high * high_gain
        if add_low:
            low = low + load_some(lows, low_at + x, count - x)
        if add_high:
            high = high + load_some(highs, high_at + x, count - x)
        store_some(lows, low_at + x, count - x, low)
        store_some(highs, high_at + x, count - x, high)


@inline
def merge_along(
    taps: np.ndarray, line: np.ndarray, low_at: int, high_at: int, width: int, target: np.ndarray, start: int
) -> None:
    """A row of `width` samples from the lines of its two halves."""
    keep_loops_rolled()
    half, count, shift = len(taps) >> 2, width >> 1, first_merged(taps, 0)
    if width == 1:
        target[start] = line[low_at]
        return
    wrap(line, low_at, count, half >> 1)
    wrap(line, high_at, count, half >> 1)
    for x in range(0, count, LANES):
        first = second = zeros_like(taps)
        for pair in range(half):
            at = x + (half >> 1) - pair
            low, high = load(line, low_at + at, LANES), load(line, high_at + at, LANES)
            first = first + low * taps[np.uintp(2 * pair)] + high * taps[np.uintp(2 * (half + pair))]
            second = second + low * taps[np.uintp(2 * pair + 1)] + high * taps[np.uintp(2 * (half + pair) + 1)]
        at = 2 * x + shift
        store_some(target, start + at, width - at, zip_low(first, second))
        store_some(target, start + at + LANES, max(0, width - at - LANES), zip_high(first, second))
    if shift:  # The last pair's second sample wraps round.
        wrapped = 0.0
        for pair in range(half):
            at = (half >> 1) - 1 - pair
            wrapped += line[np.uintp(low_at + at)] * taps[np.uintp(2 * pair + 1)]
            wrapped += line[np.uintp(high_at + at)] * taps[np.uintp(2 * (half + pair) + 1)]
        target[start] = wrapped
