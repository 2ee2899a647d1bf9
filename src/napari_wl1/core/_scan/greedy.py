"""Choose samples one after another, each where it should lower the squared error most.

The error at a place y is modelled as difficulty(y)·distance(y)². The distance is a soft minimum over the samples s:
distance⁻⁴ = Σ q(y − s)⁻², where q(h) = hᵀMh, and the metric M at y counts steps across an edge as longer than steps
along it. That sum is the nearness. A new sample adds one term to it, so the fall in the error of all its neighbours is
cheap to find. A fall can only shrink as others are chosen, so an old figure serves as a bound, and only the places
near the top are looked at again: Badanidiyuru and Vondrák, "Fast algorithms for maximizing submodular functions", SODA
(2014).
"""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from .._machine.compiled import inline, kernel
from .._machine.threads import parallel_ranges

PAIRS = ((2, 2), (1, 2), (1, 1), (0, 2), (0, 1), (0, 0))  # A metric holds these entries, as many as its axes need.
_NEAR_BEST = 0.9  # A place is taken if its fall is at least this share of the largest bound.
_TAPS = 2  # A fall is summed over this many places either way along each axis, spread out as the gap widens.
_REACH = 2.5  # A new sample changes the nearness within this many times its own distance.
_ON_SAMPLE = np.float32(1e-3)  # This is added to q, so that the nearness stays finite.


@dataclass(frozen=True)
class Coverage:
    """How near each place of a volume is to the samples. Signals and images have leading axes of length 1."""

    metric: np.ndarray  # It is float32 (entries, *volume), with the entries off the diagonal doubled.
    nearness: np.ndarray

    @classmethod
    def of(cls, known: np.ndarray, metric: np.ndarray, spacing: float) -> "Coverage":
        """Samples count within two spacings. Beyond that, only the nearest does."""
        nearness = np.zeros(known.shape, np.float32)
        if not known.any():
            return cls(metric, nearness + np.float32(max(known.shape)) ** -4)
        _cover(nearness, metric, np.flatnonzero(known), int(2 * spacing))
        depth = ndimage.distance_transform_edt(np.atleast_1d(~known.squeeze())).reshape(known.shape)
        return cls(metric, np.maximum(nearness, depth.clip(1).astype(np.float32) ** -4))


def choose(
    difficulty: np.ndarray, coverage: Coverage, wanted: np.ndarray, count: int
) -> Generator[float, None, np.ndarray]:
    """True at `count` of the `wanted` places, of which there must be as many. It yields the fraction done."""
    model = (difficulty * wanted).astype(np.float32), coverage.nearness.copy(), coverage.metric
    places, chosen, left = np.flatnonzero(wanted), np.zeros_like(wanted), count
    bounds = np.empty(len(places), np.float32)
    parallel_ranges(_falls, len(places), places, bounds, *model)
    while left:
        yield 1 - left / count
        least = bounds.max() * np.float32(_NEAR_BEST)
        best = np.flatnonzero(bounds >= least)
        left -= _take(best[np.argsort(-bounds[best])], least, left, places, bounds, *model)
    chosen.flat[places[bounds < 0]] = True
    return chosen


@inline
def _position(place: int, shape: tuple[int, int, int]) -> tuple[int, int, int]:
    line, x = divmod(place, shape[2])
    return line // shape[1], line % shape[1], x


@inline
def _term(metric: np.ndarray, z: int, y: int, x: int, i: int, j: int, k: int) -> float:
    """What a sample at (z, y, x) adds to the nearness at (i, j, k)."""
    a, b, c = np.float32(i - z), np.float32(j - y), np.float32(k - x)
    q = _ON_SAMPLE + metric[0, i, j, k] * c * c
    if len(metric) > 1:
        q += (metric[1, i, j, k] * c + metric[2, i, j, k] * b) * b
    if len(metric) > 3:
        q += (metric[3, i, j, k] * c + metric[4, i, j, k] * b + metric[5, i, j, k] * a) * a
    return np.float32(1) / (q * q)


@inline
def _add(nearness: np.ndarray, metric: np.ndarray, place: int, reach: int) -> None:
    z, y, x = _position(place, nearness.shape)
    for i in range(max(z - reach, 0), min(z + reach + 1, nearness.shape[0])):
        for j in range(max(y - reach, 0), min(y + reach + 1, nearness.shape[1])):
            for k in range(max(x - reach, 0), min(x + reach + 1, nearness.shape[2])):
                nearness[i, j, k] += _term(metric, z, y, x, i, j, k)


@inline
def _taps(centre: int, stride: int, size: int) -> range:
    return range(centre - stride * min(centre // stride, _TAPS), min(centre + stride * _TAPS + 1, size), stride)


@inline
def _fall(place: int, difficulty: np.ndarray, nearness: np.ndarray, metric: np.ndarray) -> float:
    """The fall in the summed error if this place is measured."""
    z, y, x = _position(place, nearness.shape)
    stride, fall = 1 + int(0.5 / np.sqrt(np.sqrt(nearness[z, y, x]))), np.float32(0)
    for i in _taps(z, stride, nearness.shape[0]):
        for j in _taps(y, stride, nearness.shape[1]):
            for k in _taps(x, stride, nearness.shape[2]):
                before = nearness[i, j, k]
                after = before + _term(metric, z, y, x, i, j, k)
                fall += difficulty[i, j, k] * (np.float32(1) / np.sqrt(before) - np.float32(1) / np.sqrt(after))
    for size in nearness.shape:
        fall *= np.float32(min(stride, size))
    return max(float(fall), 0.0)


@kernel
def _cover(nearness: np.ndarray, metric: np.ndarray, places: np.ndarray, reach: int) -> None:
    for place in places:
        _add(nearness, metric, place, reach)


@kernel
def _falls(
    start: int,
    stop: int,
    places: np.ndarray,
    bounds: np.ndarray,
    difficulty: np.ndarray,
    nearness: np.ndarray,
    metric: np.ndarray,
) -> None:
    for number in range(start, stop):
        bounds[number] = _fall(places[number], difficulty, nearness, metric)


@kernel
def _take(
    order: np.ndarray,
    least: float,
    most: int,
    places: np.ndarray,
    bounds: np.ndarray,
    difficulty: np.ndarray,
    nearness: np.ndarray,
    metric: np.ndarray,
) -> int:
    """Take the places whose fall is still `least` or more, mark them with a negative bound, and say how many."""
    taken = 0
    for number in order:
        bounds[number] = _fall(places[number], difficulty, nearness, metric)
        if bounds[number] >= least and taken < most:
            distance = 1 / np.sqrt(np.sqrt(nearness[_position(places[number], nearness.shape)]))
            _add(nearness, metric, places[number], 2 + int(_REACH * distance))
            bounds[number] = -1
            taken += 1
    return taken
