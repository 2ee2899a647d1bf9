"""Send each problem to the inpainter, the denoiser or both, as real bands with their longest axis last."""

from collections.abc import Generator
from dataclasses import replace
from typing import Any

import numpy as np

from .._contract.options import Options, keeps_samples
from .._contract.problem import Problem, Solution
from .._contract.steps import Step, during, relay
from . import inpainting, noisy_gaps

_SHORT = 16  # Patches need room along the last axis, so one shorter than this changes places with the longest.


def solve(problem: Problem, settings: Options, choices: Any = None) -> Generator[Step, None, Solution]:
    if np.iscomplexobj(problem.values):
        return _solve_complex(problem, settings, choices)
    shape = problem.values.shape[1:]
    if shape[-1] < min(_SHORT, max(shape)):
        return _solve_turned(problem, settings, choices)
    if not keeps_samples(settings):
        return noisy_gaps.solve(problem, settings, choices)
    if problem.wanted.any():
        return inpainting.solve(problem, settings, choices)
    return _unchanged(problem)


def _unchanged(problem: Problem) -> Generator[Step, None, Solution]:
    yield Step(1.0, "Nothing is missing", problem.values.copy)
    return Solution(problem.values.copy())


def _solve_turned(problem: Problem, settings: Options, choices: Any) -> Generator[Step, None, Solution]:
    longest = int(np.argmax(problem.values.shape[1:])) - (problem.values.ndim - 1)

    def turn(array: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(array.swapaxes(longest, -1))

    order = list(range(problem.values.ndim - 1))
    order[longest], order[-1] = order[-1], order[longest]
    joins, region = (None if marks is None else turn(marks) for marks in (problem.joins, problem.region))
    turned = Problem(turn(problem.values), turn(problem.missing), joins, region, problem.detailed, tuple(order))
    solution = yield from relay(solve(turned, settings, choices), during(0, 1, turn))
    return solution.reshaped(turn)


def _solve_complex(problem: Problem, settings: Options, choices: Any) -> Generator[Step, None, Solution]:
    """The real and imaginary parts become bands, and share the noise variance equally."""
    bands = len(problem.values)
    missing = problem.missing if len(problem.missing) == 1 else np.concatenate([problem.missing] * 2)
    parts = replace(problem, values=np.concatenate([problem.values.real, problem.values.imag]), missing=missing)
    if not isinstance(settings.sigma, str):
        settings = replace(settings, sigma=tuple(np.tile(np.broadcast_to(settings.sigma, bands), 2) / np.sqrt(2)))

    def joined(array: np.ndarray) -> np.ndarray:
        return array[:bands] + 1j * array[bands:]

    def modulus(array: np.ndarray) -> np.ndarray:
        return np.abs(joined(array)).astype(array.dtype)

    found = yield from relay(solve(parts, settings, choices), during(0, 1, joined))
    solution = replace(found.reshaped(modulus), values=joined(found.values))
    solution.sigma = modulus(np.broadcast_to(found.sigma, 2 * bands).astype(float))
    solution.estimated_rmse = solution.estimated_rmse and solution.estimated_rmse * 2**0.5
    return solution
