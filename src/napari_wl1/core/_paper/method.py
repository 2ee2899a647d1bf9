"""The options and costs of the paper's method, and how its tiles agree."""

from collections.abc import Generator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._contract.method import Decided, Method, Needs, Solver
from .._contract.options import Options, keeps_samples
from .._contract.problem import Problem, Solution, observed_bands
from .._contract.steps import Step
from .frames import FRAMES
from .tiles import corrected
from .weights import WEIGHTINGS, weighting_for

_COPIES = 12  # The working memory is this many copies of the coefficients.


class Paper(Method):
    """Weighted ℓ1 minimisation, with any frame and any weighting from their tables."""

    def presets(self) -> dict[str, tuple[str, str]]:
        presets: dict[str, tuple[str, str]] = {}
        for frame, basis in FRAMES.items():
            for weights, weighting in WEIGHTINGS.items():
                presets.setdefault(weighting.label.format(frame=basis.label), (frame, weights))
        return presets

    def options(self, frame: str, weights: str | np.ndarray) -> set[str]:
        own = "levels", "weights", "lam", "center", "periodic", "tol"
        return {*own, *FRAMES[frame].options, *weighting_for(weights).options}

    def check(self, settings: Options) -> None:
        if settings.lam is not None and settings.sigma != 0:
            raise ValueError("lam and sigma both say how closely to follow the samples; give only one of them.")
        if settings.noise not in ("auto", "gaussian"):
            raise ValueError(f'frame="{settings.frame}" assumes Gaussian noise; use frame="auto" for other kinds.')

    def needs(self, settings: Options, dimensions: int, sample_bytes: int) -> Needs:
        memory = _COPIES * sample_bytes * FRAMES[settings.frame].redundancy(settings, dimensions)
        untileable = "periodic=True" if settings.periodic else weighting_for(settings.weights).untileable
        return Needs(memory, untileable, pools_samples=settings.sigma != 0)

    def solve(self, problem: Problem, settings: Options, choices: Any = None) -> Generator[Step, None, Solution]:
        from .formulation import Formulation  # Checking options should not have to wait for numba and SciPy to load.
        from .weighted_l1 import solve

        if choices and keeps_samples(settings) and not problem.missing.any():
            return Solution(problem.values.copy(), levels=choices.levels, choices=choices)
        posed = choices.for_tile(problem) if choices else Formulation.of(problem, settings)
        return (yield from solve(problem, settings, posed))

    def solve_sample(
        self, mosaic: Problem, crops: Sequence[Problem], samples: int, settings: Options, solver: Solver
    ) -> Generator[Step, None, Solution]:
        """λ thresholds the finest level at λ·m·ω/(2√N), where m grows like N, so the sample needs a larger one."""
        power = 0.5 + weighting_for(settings.weights).growth(settings)
        lam = settings.lam and settings.lam * (samples / mosaic.values[0].size) ** power
        solution = yield from solver(mosaic, replace(settings, lam=lam), None)
        if settings.sigma != 0:
            decided = yield from corrected(Decided(solution.choices, observed_bands(mosaic)), crops, settings, solver)
            solution.choices = decided.choices
        return solution
