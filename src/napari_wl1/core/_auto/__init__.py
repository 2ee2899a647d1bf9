"""The automatic method."""

from collections.abc import Generator
from dataclasses import replace
from typing import Any

from .._method import Problem, Solution, Step
from .._settings import Settings


def solve(problem: Problem, settings: Settings, choices: Any = None) -> Generator[Step, None, Solution]:
    """Select the wavelet frame."""
    from .._paper import solve as solve_paper

    return solve_paper(problem, replace(settings, frame="wavelet", effort="balanced", noise="auto"), choices)
