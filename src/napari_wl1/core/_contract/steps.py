"""Long work is a generator that yields `Step`s and returns its result. These helpers chain such generators."""

from collections.abc import Callable, Generator
from typing import Any, NamedTuple, TypeVar

import numpy as np

_T = TypeVar("_T")
_In = TypeVar("_In")
_Out = TypeVar("_Out")


class Step(NamedTuple):
    """A pause in long work, at which the caller may look or stop. Pauses come well under a second apart.

    `estimate` makes a new array that holds the best result so far, or None. Call it before the next step.
    """

    fraction: float
    stage: str
    estimate: Callable[[], Any] = lambda: None


def finish(steps: Generator[Any, None, _T]) -> _T:
    """Run a generator to its end and give its return value."""
    while True:
        try:
            next(steps)
        except StopIteration as stop:
            return stop.value


def relay(steps: Generator[_In, None, _T], convert: Callable[[_In], _Out]) -> Generator[_Out, None, _T]:
    """`yield from steps`, with each step converted."""
    while True:
        try:
            step = next(steps)
        except StopIteration as stop:
            return stop.value
        yield convert(step)


def one_of(number: int, count: int, step: Step) -> Step:
    """A step of one of `count` equal parts, as a step of the whole. It has no estimate."""
    return Step((number + step.fraction) / count, step.stage)


def during(
    first: float, last: float, convert: Callable[[np.ndarray], np.ndarray] = np.asarray, stage: str = ""
) -> Callable[[Step], Step]:
    """For `relay`: fit steps between two fractions of the whole, convert their estimates, and perhaps rename them."""

    def fitted(step: Step) -> Step:
        return Step(first + (last - first) * step.fraction, stage or step.stage, lambda: convert(step.estimate()))

    return fitted
