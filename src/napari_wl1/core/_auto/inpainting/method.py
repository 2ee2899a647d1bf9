"""Inpainting from start to end: a trial with hidden samples, the final run, and the expected error."""

from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np

from ..._contract.options import Options
from ..._contract.problem import Problem, Record, Solution
from ..._contract.steps import Step, during, relay
from ..._noise import NoiseModel
from ..._numerics.norms import rms_where
from ..._numerics.smooth import interpolate
from . import recipes
from .bands import BandPlan, fill_bands
from .candidates import Field
from .holdout import hide, own_rng
from .recipes import Recipe
from .trust import Calibration, calibrate, error_variance


@dataclass(frozen=True)
class Choices:
    """What was decided from the data as a whole."""

    units: NoiseModel  # takes the data to unit spread
    separate_masks: bool
    plan: BandPlan
    calibrations: list[Calibration]


def solve(problem: Problem, settings: Options, choices: Choices | None = None) -> Generator[Step, None, Solution]:
    """Fill the gaps of real data, whose samples are taken as exact."""
    known, dtype = ~problem.missing, problem.values.dtype
    units = choices.units if choices else _spread(problem)
    values = units.stabilise(problem.values) * known
    yield Step(0.0, "Starting", lambda: units.invert(interpolate(values, known, 0.0, 0), dtype))

    if choices and choices.separate_masks:
        known = np.broadcast_to(known, values.shape).copy()
    elif choices and len(known) > 1:  # the sample showed no separate masks, so its plan does not serve
        choices = None
    recipe, complete = _within(recipes.RECIPES[settings.effort], settings.max_iter)
    nothing = np.zeros_like(known)
    hidden = nothing if choices else hide(known, own_rng(settings.rng), problem.joins)

    def restore(estimate: np.ndarray) -> np.ndarray:
        return units.invert(estimate, dtype)

    trial = Field(values, known & ~hidden, hidden, problem.joins)
    steps = fill_bands(trial, recipe, choices.plan if choices else None, None)
    estimate, plan, changes = yield from relay(steps, during(0.0, 0.47, restore))
    calibrations = choices.calibrations if choices else calibrate(estimate, values, trial.known, hidden)
    steps = fill_bands(Field(values, known, nothing), recipe, plan, estimate)
    estimate, _, more_changes = yield from relay(steps, during(0.5, 0.97, restore))

    result = restore(estimate)
    constant = [
        _fill_constant(*band) for band in zip(result, problem.values, np.broadcast_to(known, values.shape), strict=True)
    ]
    history = [Record(number, np.nan, change) for number, change in enumerate(changes + more_changes, 1)]
    solution = Solution(result, complete, len(history), history, blend=plan.blend)
    solution.choices = Choices(units, len(known) > 1, plan, calibrations)
    if calibrations:
        yield Step(0.98, "Estimating the error", result.copy)
        variance = error_variance(calibrations, estimate, known)
        variance *= problem.missing
        variance[constant] = 0
        solution.uncertainty = units.deviation(result) * np.sqrt(variance)
        solution.estimated_rmse = rms_where(solution.uncertainty, problem.missing)
    return solution


def _spread(problem: Problem) -> NoiseModel:
    """A few bands are each brought to unit spread; a cube's bands keep their proportions."""
    observed = [
        band[~gaps].astype(float)
        for band, gaps in zip(problem.values, np.broadcast_to(problem.missing, problem.values.shape), strict=True)
    ]
    centre = np.array([band.mean() for band in observed])
    scale = np.array([band.std() if np.ptp(band) else 0.0 for band in observed])
    if len(scale) > recipes.JOINT_BANDS:
        scale[scale > 0] = np.sqrt(np.mean(scale**2))
    zero = np.zeros(len(scale))
    return NoiseModel(zero, centre, np.where(scale > 0, scale, scale.max() or 1.0), zero)


def _fill_constant(result: np.ndarray, values: np.ndarray, known: np.ndarray) -> bool:
    """If a band's samples are all equal, give the result that very value, free of rounding."""
    observed = values[known]
    constant = observed.size > 0 and observed.min() == observed.max()
    if constant:
        result[...] = observed[0]
    return bool(constant)


def _within(recipe: Recipe, most: int | None) -> tuple[Recipe, bool]:
    """The recipe cut to `most` kriging iterations, and whether it is whole."""
    needed = recipe.trial.iterations + recipe.final.iterations
    if most is None or most >= needed:
        return recipe, True
    trial, final = replace(recipe.trial, iterations=most // 2), replace(recipe.final, iterations=most - most // 2)
    return replace(recipe, trial=trial, final=final), False
