"""Inpainting from start to end: a trial with hidden samples, the final run, and the expected error."""

from collections.abc import Generator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._contract.options import Options
from ..._contract.problem import Problem, Record, Solution
from ..._contract.steps import Step, during, relay
from ..._numerics.norms import rms_where
from ..._numerics.smooth import interpolate
from .bands import BandPlan, fill_bands
from .candidates import Course
from .field import Field, Units
from .holdout import hide, own_rng
from .uncertainty import Calibration, calibrate, error_variance


@dataclass(frozen=True)
class InpaintingChoices:
    """What was decided from the data as a whole."""

    units: Units
    separate_masks: bool
    plan: BandPlan
    calibrations: list[Calibration]


def solve(
    problem: Problem, settings: Options, choices: InpaintingChoices | None = None
) -> Generator[Step, None, Solution]:
    """Fill the gaps of real data, whose samples are taken as exact."""
    known, dtype = ~problem.missing, problem.values.dtype
    units = choices.units if choices else Units.of(problem)
    values = units.standardise(problem.values) * known
    restore = partial(units.restore, dtype=dtype)
    yield Step(0.0, "Starting", lambda: restore(interpolate(values, known, 0.0, 0)))

    if choices and choices.separate_masks:
        known = np.broadcast_to(known, values.shape).copy()
    elif choices and len(known) > 1:  # The sample showed no separate masks, so its plan does not serve.
        choices = None
    course = Course(settings.max_iter)
    nothing = np.zeros_like(known)
    hidden = nothing if choices else hide(known, own_rng(settings.rng), problem.joins)
    trial = Field(values, known & ~hidden, hidden, problem.joins)
    steps = fill_bands(trial, settings.effort, choices.plan if choices else None, None, course)
    estimate, plan = yield from relay(steps, during(0.0, 0.47, restore))
    calibrations = choices.calibrations if choices else calibrate(estimate, values, trial.known, hidden)
    steps = fill_bands(Field(values, known, nothing), settings.effort, plan, estimate, course)
    estimate, _ = yield from relay(steps, during(0.5, 0.97, restore))

    result = restore(estimate)
    constant = list(map(_fill_constant, result, problem.values, np.broadcast_to(known, values.shape)))
    history = [Record(number, np.nan, change) for number, change in enumerate(course.changes, 1)]
    solution = Solution(result, course.complete, len(history), history, blend=plan.blend)
    solution.choices = InpaintingChoices(units, len(known) > 1, plan, calibrations)
    if calibrations:
        yield Step(0.98, "Estimating the error", result.copy)
        variance = error_variance(calibrations, estimate, known) * problem.missing
        variance[constant] = 0
        solution.uncertainty = (units.scale * np.sqrt(variance)).astype(dtype)
        solution.estimated_rmse = rms_where(solution.uncertainty, problem.missing)
    return solution


def _fill_constant(result: np.ndarray, values: np.ndarray, known: np.ndarray) -> bool:
    """If a band's samples are all equal, give the result that very value, free of rounding."""
    observed = values[known]
    constant = observed.size > 0 and observed.min() == observed.max()
    if constant:
        result[...] = observed[0]
    return bool(constant)
