"""The contract between the engine and a method: a `Problem` goes in, `Step`s come out, a `Solution` is returned."""

from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from ._results import Record
from ._settings import Settings

_T = TypeVar("_T")
_In = TypeVar("_In")
_Out = TypeVar("_Out")


@dataclass(frozen=True)
class Problem:
    """One signal, image or volume with its bands, in the user's units. Methods never write to its arrays.

    `values` is C-contiguous, (bands, *spatial) with one to three spatial axes, float32, float64 or complex, and zero
    where missing. `missing` is (1, *spatial) when the bands share it, else like `values`. Every band has an observed
    sample, except in a tile, which comes with `choices`. A sample of a large plane is a mosaic, and `joins`
    (*spatial) marks the samples beside its false edges, which should not be used to measure errors.
    """

    values: np.ndarray
    missing: np.ndarray
    joins: np.ndarray | None = None


class Step(NamedTuple):
    """A pause in a method's work, at which the caller may look or stop. They come well under a second apart."""

    fraction: float
    stage: str
    estimate: Callable[[], np.ndarray]  # makes a new array like `Problem.values`; call it before the next step


@dataclass
class Solution:
    """What a method found. Arrays are (bands, ...) and in the user's units; see `Reconstruction` for their meaning."""

    values: np.ndarray
    converged: bool = True
    iterations: int = 0
    history: list[Record] = field(default_factory=list)
    sigma: np.ndarray | float = 0.0  # one number, or one a band
    coefficients: np.ndarray | None = None
    weights: np.ndarray | None = None  # no band axis
    levels: int | None = None
    estimated_rmse: float | None = None
    uncertainty: np.ndarray | None = None
    blend: dict[str, float] | None = None
    choices: Any = None  # picklable; all that was decided from the data as a whole


class Method(Protocol):
    """Solves a problem. Given the `choices` of an earlier solution it reuses them, so that tiles agree."""

    def __call__(
        self, problem: Problem, settings: Settings, choices: Any = None
    ) -> Generator[Step, None, Solution]: ...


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


def during(
    first: float, last: float, convert: Callable[[np.ndarray], np.ndarray] = np.asarray
) -> Callable[[Step], Step]:
    """For `relay`: fit a stage's steps between two fractions of the whole, and convert their estimates."""
    return lambda step: Step(first + (last - first) * step.fraction, step.stage, lambda: convert(step.estimate()))
