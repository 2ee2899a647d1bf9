"""Send each problem to the inpainter, the denoiser or both, as real bands with their longest axis last."""

from collections.abc import Callable, Generator
from dataclasses import replace
from typing import Any

import numpy as np

from .._contract.options import Options
from .._contract.problem import Problem, Solution
from .._contract.steps import Step, relay
from . import inpainting, noisy_gaps

_SHORT = 16  # patches need room along the last axis, so one shorter than this changes places with the longest


def solve(problem: Problem, settings: Options, choices: Any = None) -> Generator[Step, None, Solution]:
    if np.iscomplexobj(problem.values):
        return _solve_complex(problem, settings, choices)
    shape = problem.values.shape[1:]
    if shape[-1] < min(_SHORT, max(shape)):
        return _solve_turned(problem, settings, choices)
    if settings.sigma != 0:
        return noisy_gaps.solve(problem, settings, choices)
    if problem.missing.any():
        return inpainting.solve(problem, settings, choices)
    return _unchanged(problem)


def _unchanged(problem: Problem) -> Generator[Step, None, Solution]:
    yield Step(1.0, "Nothing is missing", problem.values.copy)
    return Solution(problem.values.copy())


def _solve_turned(problem: Problem, settings: Options, choices: Any) -> Generator[Step, None, Solution]:
    longest = int(np.argmax(problem.values.shape[1:])) - (problem.values.ndim - 1)

    def turn(array: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(array.swapaxes(longest, -1))

    turned = Problem(
        turn(problem.values), turn(problem.missing), None if problem.joins is None else turn(problem.joins)
    )
    return _converted(solve(turned, settings, choices), turn, turn)


def _solve_complex(problem: Problem, settings: Options, choices: Any) -> Generator[Step, None, Solution]:
    """The real and imaginary parts become bands, and share the noise variance equally."""
    bands = len(problem.values)
    missing = problem.missing if len(problem.missing) == 1 else np.concatenate([problem.missing] * 2)
    parts = Problem(np.concatenate([problem.values.real, problem.values.imag]), missing, problem.joins)
    if not isinstance(settings.sigma, str):
        settings = replace(settings, sigma=tuple(np.tile(np.broadcast_to(settings.sigma, bands), 2) / np.sqrt(2)))

    def modulus(array: np.ndarray) -> np.ndarray:
        return np.hypot(array[:bands], array[bands:])

    solution = yield from _converted(solve(parts, settings, choices), lambda a: a[:bands] + 1j * a[bands:], modulus)
    solution.sigma = modulus(np.broadcast_to(solution.sigma, 2 * bands))
    solution.estimated_rmse = solution.estimated_rmse and solution.estimated_rmse * 2**0.5
    return solution


def _converted(
    steps: Generator[Step, None, Solution],
    values: Callable[[np.ndarray], np.ndarray],
    uncertainty: Callable[[np.ndarray], np.ndarray],
) -> Generator[Step, None, Solution]:
    solution = yield from relay(steps, lambda step: step._replace(estimate=lambda: values(step.estimate())))
    solution.values = values(solution.values)
    solution.uncertainty = None if solution.uncertainty is None else uncertainty(solution.uncertainty)
    return solution
