"""Everything that is wrong with the data, in the order in which it can be told: faults first, then the noise."""

from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np

from .._contract.options import Options
from .._contract.problem import Problem
from .._contract.steps import Step
from .._input.layout import shared
from .faults import REPAIRS, Repair
from .faults.mending import Mending, Search, in_unit_scale
from .fitting import fit_noise, fit_to_tile, stated_noise
from .kinds import Gaussian
from .model import NoiseModel
from .regression import MANY_BANDS

MOST_STAND_INS = 0.08  # If a larger share of a few bands is faulty, it is filled like any other gaps.


@dataclass(frozen=True)
class Diagnosis:
    """The `problem` has its faults mended, or turned into gaps. Only its noise is left."""

    problem: Problem
    model: NoiseModel
    outliers: np.ndarray | None
    findings: dict[str, str]
    variance: np.ndarray | float  # This is the expected squared error of the mending, in the user's units.


def diagnose(problem: Problem, settings: Options, known: NoiseModel | None = None) -> Generator[Step, None, Diagnosis]:
    """Diagnose real data. A tile is given the model `known` from a sample, and finds what depends on position."""
    is_blind = isinstance(settings.sigma, str)
    repair = REPAIRS[settings.repair if is_blind or settings.repair != "auto" else "none"]

    def attempt(confirming: NoiseModel | None) -> Generator[Step, None, Diagnosis]:
        mended, mending = yield from _mended(
            problem, repair, confirming, keeps_samples=0 in np.atleast_1d(settings.sigma).tolist()
        )
        yield Step(0.0, "Measuring the noise")
        if not isinstance(settings.sigma, str):
            model = known or stated_noise(mended, settings.sigma)
        elif known:
            model = fit_to_tile(mended, known)
        else:
            model = _with_stand_ins(fit_noise(mended, settings.noise), mending.faulty, mended.missing)
        findings = (model.findings() if is_blind else {}) | mending.findings
        return Diagnosis(mended, model, mending.faulty, findings, mending.variance)

    first = yield from attempt(None)
    if first.outliers is None or all(type(law) is Gaussian for law in first.model.laws):
        return first
    # Photons and speckle have a long upper tail, which only their own transform tells from faults.
    too_low = np.count_nonzero((problem.values < first.problem.values)[first.outliers])
    return first if too_low > 20 + 0.2 * np.count_nonzero(first.outliers) else (yield from attempt(first.model))


def _mended(
    problem: Problem, repair: Repair, model: NoiseModel | None, keeps_samples: bool
) -> Generator[Step, None, tuple[Problem, Mending]]:
    """Take the repair's steps, on values near unit scale so that single precision serves."""
    if not repair.steps:
        return problem, Mending(problem.values)
    given = np.where(problem.missing, np.nan, problem.values) if problem.missing.any() else problem.values
    start, centre, scale = in_unit_scale(given)
    names = ("rows", "columns") if problem.order is None else ("lines", "lines across them")
    search = Search(repair.insists, keeps_samples=keeps_samples, unit=scale, line_names=names)
    if model:
        search = replace(search, stabilise=lambda values: model.stabilise(centre + scale * values))
    done = Mending(start)
    for step in repair.steps:
        done = done.then((yield from step(done, search)))
    if done.values is start:
        return problem, replace(done, values=problem.values)
    values = problem.values + scale * (done.values - start)
    missing = problem.missing
    if done.faulty is not None:
        values = np.where(done.faulty, centre + scale * done.values, values)
        is_gap = (
            np.isnan(values) | done.faulty
            if len(values) < MANY_BANDS and done.faulty.mean() > MOST_STAND_INS
            else np.isnan(values)
        )
        missing = shared(is_gap | missing)
    values = np.where(missing, 0, values).astype(problem.values.dtype)
    return replace(problem, values=values, missing=missing), replace(done, variance=scale**2 * done.variance)


def _with_stand_ins(model: NoiseModel, faulty: np.ndarray | None, missing: np.ndarray) -> NoiseModel:
    """Make up for the stand-ins, which have no noise of their own and so lower the estimate."""
    if faulty is None:
        return model
    factors = 1 / (1 - np.mean(faulty & ~missing, axis=tuple(range(1, faulty.ndim))).clip(0, 0.5))
    return replace(
        model,
        sigma=model.sigma * factors**0.5,
        laws=tuple(law.scaled(factor) for law, factor in zip(model.laws, factors, strict=True)),
    )
