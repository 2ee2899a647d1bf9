"""The plain answers, which always compete: the mean, and in a signal a straight line across each gap."""

from typing import Self

import numpy as np

from ..field import Field
from . import Candidate, Estimates, Phase


class Mean(Candidate):
    source = "the mean, since nothing else predicted hidden samples better"
    plain = True

    def run(self, field: Field, phase: Phase) -> Estimates:
        yield 0.0
        return [np.zeros_like(field.values)]


class StraightLine(Candidate):
    source = "straight lines, since nothing else predicted hidden samples better"
    plain = True

    def adapted(self, field: Field, phase: Phase) -> Self | None:
        return self if len(field.shape) == 1 else None

    def run(self, field: Field, phase: Phase) -> Estimates:
        yield 0.0
        return [straight_lines(field.values, field.known)]


def straight_lines(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Linear interpolation along (bands, samples), which stays level past the ends. An empty band is 0."""
    lines, times = np.zeros_like(values), np.arange(values.shape[1])
    for line, band, where in zip(lines, values, np.broadcast_to(known, values.shape), strict=True):
        if where.any():
            line[:] = np.interp(times, times[where], band[where])
    return lines


MEAN = Mean({"mean": 0.001})
STRAIGHT_LINE = StraightLine({"straight line": 0.1})
