"""What the engine and `Settings` need to know of a method, so that neither has to ask which one it is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .options import Options
from .problem import Problem, Solution
from .steps import Step


class Decided(NamedTuple):
    """The choices that a method made on a sample, and the bands that they cover."""

    choices: Any
    bands: np.ndarray


Solver = Callable[[Problem, Options, Decided | None], Generator[Step, None, Solution]]  # It may run on a cluster.


class Needs(NamedTuple):
    """What a method with given options asks of the tiling."""

    memory: int  # The working memory for one sample with all its bands, in bytes.
    untileable: str = ""  # The option, if any, with which a plane must be solved whole.
    pools_samples: bool = False  # One choice depends on every sample, and so needs a large and even sample of them.
    follows_content: bool = False  # A tile that is unlike the sample should make its own choices.
    shares_bands: bool = False  # A gap in one band is filled from the others.
    estimates_error: bool = False


class Method(ABC):
    """A way to solve a `Problem`."""

    @abstractmethod
    def presets(self) -> dict[str, tuple[str, str]]:
        """The values of `frame` and `weights` that choose this method, under their labels for a menu."""

    @abstractmethod
    def options(self, frame: str, weights: str | np.ndarray) -> set[str]:
        """The options that it reads, besides those that suit every method."""

    @abstractmethod
    def check(self, settings: Options) -> None:
        """Raise a ValueError if the options contradict each other."""

    @abstractmethod
    def needs(self, settings: Options, dimensions: int, sample_bytes: int) -> Needs:
        """Its needs for data whose samples each take `sample_bytes` with all their bands."""

    @abstractmethod
    def solve(self, problem: Problem, settings: Options, choices: Any = None) -> Generator[Step, None, Solution]:
        """Given the `choices` of an earlier solution it reuses them, so that tiles agree."""

    def solve_sample(
        self, mosaic: Problem, crops: Sequence[Problem], samples: int, settings: Options, solver: Solver
    ) -> Generator[Step, None, Solution]:
        """Solve a mosaic of crops for the choices that suit their plane, which has that many `samples`."""
        return solver(mosaic, settings, None)
