"""The automatic method's options and costs."""

from collections.abc import Generator
from typing import Any

import numpy as np

from .._contract.method import Method, Needs
from .._contract.options import Options
from .._contract.problem import Problem, Solution
from .._contract.steps import Step

_BYTES, _COPIES = 200, 12  # The working memory for a sample is this many bytes, and this many copies of its bands.


class Automatic(Method):
    """Models that are learned from the data at hand, and judged on it."""

    def presets(self) -> dict[str, tuple[str, str]]:
        return {"Automatic": ("auto", "scale")}

    def options(self, frame: str, weights: str | np.ndarray) -> set[str]:
        return {"effort", "repair"}

    def check(self, settings: Options) -> None:
        if settings.noise not in ("auto", "gaussian") and settings.sigma != "auto":
            raise ValueError(f'noise="{settings.noise}" is estimated from the data; use it with sigma="auto".')

    def needs(self, settings: Options, dimensions: int, sample_bytes: int) -> Needs:
        return Needs(_BYTES + _COPIES * sample_bytes, follows_content=True, shares_bands=True, estimates_error=True)

    def solve(self, problem: Problem, settings: Options, choices: Any = None) -> Generator[Step, None, Solution]:
        from .routing import solve  # Checking options should not have to wait for numba to load.

        return solve(problem, settings, choices)
