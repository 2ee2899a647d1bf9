"""A signal as a Gaussian process: a trend, steady cycles, and a rest that is linearly predictable from its past.

The fill is the conditional mean, which reaches as far into a gap as the correlation does and then relaxes to the trend
and the cycles. The rest is either stationary, or wanders and has stationary steps, or changes and is learned anew
around each gap. Box and Jenkins, "Time Series Analysis: Forecasting and Control" (1970).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..cycles import cycles, trend, wandering_odds
from ..field import JOINT_BANDS, Field
from ..linear_prediction import burg, conditional_mean
from . import Candidate, Estimates, Phase

_WANDERING = "wandering autoregression"
_SHORTEST = 16  # A band with fewer samples has no model.
_MOST_ORDER = 512
_BANDWIDTH = 16  # Among scattered gaps, the order is kept to about this many unknown samples.
_MOST_ENTRIES = 2**23  # The equations of one gap have at most this many, which lowers the order for the longest.
_SPAN = 4096  # The gaps within this many samples are solved together.
_MOST_STRETCHES = 16  # The model of a long record is fitted to this many spans, spread over it.
_LOCAL_PENALTY = 1.2  # Weak tones are worth more in a long gap than Akaike's penalty of 2 allows.
_BRIDGED = 16  # Gaps up to this long are fitted through, on the other candidates' estimate.


class Autoregression(Candidate):
    source, cost, optional = "the trend, cycles and correlations of the whole record", 0.2, True

    def adapted(self, field: Field, phase: Phase) -> Self | None:
        quick = phase.effort == "fast" and field.width == 1
        if len(field.shape) > 1 or not phase.roughness or quick or field.known.sum(axis=1).max() < _SHORTEST:
            return None
        # A record of a random walk seems to return to its mean, and so misleads the trial unless the prior knows.
        odds = np.clip(wandering_odds(field.values[0], field.known[0]), 0.1, 0.9)
        priors = {name: prior * (odds if name == _WANDERING else 1 - odds) for name, prior in self.priors.items()}
        return replace(self, priors=priors)

    def run(self, field: Field, phase: Phase) -> Estimates:
        stationary, wandering = phase.latest.copy(), phase.latest.copy()
        for band, known, target in _bands(field):
            values, valid = phase.latest[band].astype(float), known | _bridged(known)
            periodic = cycles(values - trend(values, known, False), known)
            most = _most_order(field, known, _MOST_ORDER)
            for result, wanders in ((stationary, False), (wandering, True)):
                yield (band + wanders / 2) / len(field.values)
                mean = periodic + trend(values - periodic, known, wanders)
                coefficients = _fit(values - mean, valid, most, wanders)
                for core, window, inside in _windows(target, _SPAN, 2 * len(coefficients)):
                    filled = conditional_mean(values[window] - mean[window], known[window], coefficients)
                    result[band, core] = filled[inside] + mean[core]
        return [stationary, wandering]


@dataclass(frozen=True)
class LocalAutoregression(Autoregression):
    span: int  # The model of a gap is learned from this many samples on each side.
    source, cost = "the tones and correlations around each gap", 0.2

    def adapted(self, field: Field, phase: Phase) -> Self | None:
        useful = self.span < field.shape[0] if field.width > 1 else self.span == _SPAN
        return super().adapted(field, phase) if useful and len(field.values) <= JOINT_BANDS else None

    def run(self, field: Field, phase: Phase) -> Estimates:
        result = phase.latest.copy()
        for band, known, target in _bands(field):
            valid, most = known | _bridged(known), _most_order(field, known, self.span // 4)
            for core, window, inside in _windows(target, self.span, self.span):
                yield (band + core.start / len(known)) / len(field.values)
                if (count := int(known[window].sum())) >= _SHORTEST:
                    mean = field.values[band, window][known[window]].mean(dtype=float)
                    values = phase.latest[band, window] - mean
                    coefficients = burg(values, valid[window], min(most, count // 6), _LOCAL_PENALTY)
                    result[band, core] = conditional_mean(values, known[window], coefficients)[inside] + mean
        return [result]


def _bands(field: Field) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """Each band that has work and enough samples, with its known samples and its target."""
    for band in range(len(field.values)):
        known, target = field.known[band % len(field.known)], field.target[band % len(field.known)]
        if target.any() and np.count_nonzero(known) >= _SHORTEST:
            yield band, known, target


def _runs(marked: np.ndarray) -> np.ndarray:
    """The start and the stop of each run of marked samples, as rows."""
    return np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)


def _bridged(known: np.ndarray) -> np.ndarray:
    lengths, short = np.diff(_runs(~known))[:, 0], np.zeros_like(known)
    short[~known] = np.repeat(lengths <= _BRIDGED, lengths)
    return short


def _most_order(field: Field, known: np.ndarray, most: int) -> int:
    if field.width == 1:
        most = int(np.clip(_BANDWIDTH / np.mean(~known), 2 * _BANDWIDTH, 128))
    longest = np.diff(_runs(~known)).max()
    return int(min(most, max(_MOST_ENTRIES // longest, 8), np.count_nonzero(known) // 6))


def _fit(values: np.ndarray, valid: np.ndarray, most: int, wanders: bool) -> np.ndarray:
    if wanders:
        return np.convolve(_fit(np.diff(values), valid[1:] & valid[:-1], most, False), [1, -1])
    if len(values) > _MOST_STRETCHES * _SPAN:
        places = np.flatnonzero(valid[:-_SPAN])
        chosen = places[np.linspace(0, len(places) - 1, _MOST_STRETCHES).astype(int), None] + np.arange(_SPAN)
        values, valid = values[chosen].ravel(), (valid[chosen] & (np.arange(_SPAN) > 0)).ravel()
    return burg(values, valid, most)


def _windows(target: np.ndarray, span: int, margin: int) -> Iterator[tuple[slice, slice, slice]]:
    """Stretches that cover the target without cutting a gap: each alone, with its margins, and counted from those."""
    starts, stops = _runs(target).T
    first = 0
    while first < len(starts):
        last = max(int(np.searchsorted(stops, starts[first] + span, "right")) - 1, first)
        start, stop, origin, first = starts[first], stops[last], max(starts[first] - margin, 0), last + 1
        yield slice(start, stop), slice(origin, stop + margin), slice(start - origin, stop - origin)


AUTOREGRESSION = Autoregression({"autoregression": 0.4, _WANDERING: 1.0})
LOCAL_AUTOREGRESSIONS = [
    LocalAutoregression({f"{name} autoregression": 0.1}, span)
    for name, span in (("momentary", _SPAN // 8), ("local", _SPAN), ("regional", 2 * _SPAN))
]
