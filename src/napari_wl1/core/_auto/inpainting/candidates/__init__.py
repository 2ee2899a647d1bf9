"""The estimates that are blended. Each kind has a file here, and a line in `efforts.py`."""

from collections.abc import Generator
from dataclasses import dataclass, field
from typing import ClassVar, Self

import numpy as np

from ...._contract.options import Options
from ..field import Field

Estimates = Generator[float, None, list[np.ndarray]]  # It yields the fraction done, well under a second apart.
_MOMENTUM = np.float32(0.8)


@dataclass
class Course:
    """A whole solve's settings, and its iterations, which `max_iter` limits."""

    settings: Options
    changes: list[float] = field(default_factory=list)  # Each iteration has a relative change.
    complete: bool = True  # It is False once `max_iter` has cut a candidate short.


@dataclass
class Phase:
    """The trial, with some samples hidden, or the final run with all of them."""

    course: Course
    effort: str  # It picks each candidate's schedule; see `effort_for`.
    final: bool
    start: np.ndarray  # Iterations start from the first candidate in the trial, and from the trial's blend after it.
    surface: np.ndarray  # This is the first candidate's estimate, which the others may build on.
    latest: np.ndarray  # This is the best estimate so far, which the viewer shows.
    roughness: float = 0.0  # Thresholds are in units of this typical step between neighbours.


@dataclass(frozen=True)
class Candidate:
    """One way to fill gaps, which gives one estimate or several. It must be picklable."""

    priors: dict[str, float]  # Each estimate has a name, and a weight before any hidden sample is seen.
    source: ClassVar[str] = "the samples around them"  # It ends the sentence "Long gaps were filled mostly from …".
    cost = 0.02  # This is its rough share of the time, for the progress bar.
    optional = False  # An optional candidate is left out of the final run if the trial gives it next to no weight.
    plain = False  # The trial flatters a plain answer in small gaps, so there it must match the best on its own.

    def adapted(self, field: Field, phase: Phase) -> Self | None:
        """The candidate as it is to run on this field, or None if it does not suit. Tiles adapt it further."""
        return self

    def run(self, field: Field, phase: Phase) -> Estimates:
        """Estimates like `field.values`, in the order of `priors`, made from the known samples alone."""
        raise NotImplementedError

    def remark(self, share: float) -> str | None:
        """What the user should know of its share of the blend. It ends the sentence "For small gaps, …"."""
        return None


def with_momentum(estimate: np.ndarray, previous: np.ndarray) -> np.ndarray:
    """Nesterov's extrapolation, which carries on in the direction of the last step."""
    return (estimate - previous) * _MOMENTUM + estimate
