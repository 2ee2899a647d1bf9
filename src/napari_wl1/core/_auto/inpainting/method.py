"""Inpainting from start to end. Each kind of gap gets a trial on hidden samples, a final run and an expected error."""

from collections.abc import Generator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._contract.options import Options
from ..._contract.problem import Problem, Record, Solution
from ..._contract.steps import Step, during, relay
from ..._numerics.norms import rms_where
from ..._numerics.smooth import interpolate
from .bands import BandPlan, fill_bands
from .candidates import Course
from .field import Field, Units
from .holdout import own_rng
from .kinds import Kind, kinds_of
from .uncertainty import Calibration, Errors, blind_variance, calibrate, doubt

_ENOUGH_SMALL, _ENOUGH_WIDER = 150, 40  # The trial ends once this many independent small or wider gaps are hidden.


class Verdict(NamedTuple):
    """What the trial of one kind of gap decided."""

    plan: BandPlan
    calibration: Calibration | None
    findings: dict[str, str]


@dataclass(frozen=True)
class InpaintingChoices:
    """What was decided from the data as a whole. A sample shows too few wide gaps, so tiles try their own."""

    units: Units
    separate_masks: bool
    small_gaps: Verdict | None


def fill_gaps(
    problem: Problem, settings: Options, choices: InpaintingChoices | None, excerpted: bool
) -> Generator[Step, None, Solution]:
    """Fill one kind of gap after another. Each counts as known to the wider ones."""
    observed, dtype = ~problem.missing, problem.values.dtype
    units = choices.units if choices else Units.of(problem)
    values = samples = units.standardise(problem.values) * observed
    restore = partial(units.restore, dtype=dtype)
    yield Step(0.0, "Starting", lambda: restore(interpolate(samples, ~problem.missing, 0.0, 0)))

    if choices and choices.separate_masks:
        observed = np.broadcast_to(observed, values.shape).copy()
    given = choices.small_gaps if choices and choices.separate_masks == (len(observed) > 1) else None
    kinds = kinds_of(np.broadcast_to(problem.wanted, observed.shape), observed, excerpted)
    course, known = Course(settings), observed
    verdicts: list[Verdict] = []
    variance = np.zeros_like(values) if problem.detailed else None
    for number, kind in enumerate(kinds):
        field = Field(values, known, kind.gaps, np.zeros_like(known), kind.width, problem.joins, kind.thin)
        steps = _fill_kind(field, kind, problem, course, given if kind.width == 1 else None)
        values, verdict = yield from relay(
            steps, during(0.97 * number / len(kinds), 0.97 * (number + 1) / len(kinds), restore)
        )
        known, verdicts = known | kind.gaps, [*verdicts, verdict]
        if variance is not None:
            yield Step(0.97 * (number + 1) / len(kinds), "Estimating the error", partial(restore, values))
            calibration = verdict.calibration
            np.copyto(
                variance, calibration.variance(values, field) if calibration else blind_variance(field), where=kind.gaps
            )

    result = restore(values)
    constant = list(map(_fill_constant, result, problem.values, np.broadcast_to(observed, values.shape)))
    history = [Record(number, np.nan, change) for number, change in enumerate(course.changes, 1)]
    solution = Solution(result, course.complete, len(history), history)
    solution.blend, solution.findings = _account(kinds, verdicts)
    solution.choices = InpaintingChoices(
        units, len(observed) > 1, verdicts[0] if kinds and kinds[0].width == 1 else None
    )
    if variance is not None:
        variance[constant] = 0
        solution.uncertainty = (units.scale * np.sqrt(variance)).astype(dtype)
        solution.estimated_rmse = rms_where(solution.uncertainty, problem.wanted)
    return solution


def _fill_kind(
    field: Field, kind: Kind, problem: Problem, course: Course, given: Verdict | None
) -> Generator[Step, None, tuple[np.ndarray, Verdict]]:
    if given:
        start, verdict = (yield from relay(fill_bands(field, given.plan, None, course), during(0.0, 0.5)))[0], given
    else:
        start, verdict = yield from relay(_trial(field, kind, problem, course), during(0.0, 0.5))
    estimate, _ = yield from relay(fill_bands(field, verdict.plan, start, course), during(0.5, 1.0))
    return field.impose(estimate), verdict


def _trial(
    field: Field, kind: Kind, problem: Problem, course: Course
) -> Generator[Step, None, tuple[np.ndarray, Verdict]]:
    """Hide samples like the kind's gaps, in several rounds if one gives little evidence, and judge the candidates.

    The prior weights serve small gaps well, so their later rounds only test the blend, if its error is asked for.
    """
    plan, pieces = None, 0.0
    rounds: list[Errors] = []
    for number, trial in enumerate(kind.trials(field, problem, own_rng(course.settings.rng))):
        progress = during(1 - 0.7**number, 1 - 0.7 ** (number + 1))
        if plan is None or kind.width > 1:
            start, plan = yield from relay(fill_bands(trial, plan, None, course), progress)
            estimate = start
        else:
            test = replace(trial, gaps=trial.wanted, hidden=field.hidden)
            estimate, _ = yield from relay(fill_bands(test, plan, None, Course(course.settings)), progress)
        if problem.detailed:
            rounds.append(Errors.of(estimate, trial, rounds[0].quiet if rounds else None))
        pieces += trial.pieces[0]
        if pieces >= (_ENOUGH_WIDER if kind.width > 1 else _ENOUGH_SMALL * problem.detailed):
            break
    assert plan is not None
    findings = plan.findings(kind.name, sourced=kind.width > 1)
    if rounds and (reason := doubt(rounds, trial, field)):
        findings[f"{kind.name}: error"] = f"The error estimate for {kind.name.lower()} is unreliable: {reason}."
    return start, Verdict(plan, calibrate(rounds, estimate, trial) if rounds else None, findings)


def _account(kinds: list[Kind], verdicts: list[Verdict]) -> tuple[dict[str, float], dict[str, str]]:
    """Each estimate's share of all filled samples, and all findings."""
    sizes = [np.count_nonzero(kind.gaps) for kind in kinds]
    blend: dict[str, float] = {}
    findings: dict[str, str] = {}
    for size, verdict in zip(sizes, verdicts, strict=True):
        findings |= verdict.findings
        for name, share in verdict.plan.blend.items():
            blend[name] = blend.get(name, 0.0) + share * size / sum(sizes)
    return dict(sorted(blend.items(), key=lambda item: -item[1])), findings


def _fill_constant(result: np.ndarray, values: np.ndarray, known: np.ndarray) -> bool:
    """If a band's samples are all equal, give the result that very value, free of rounding."""
    observed = values[known]
    constant = observed.size > 0 and observed.min() == observed.max()
    if constant:
        result[...] = observed[0]
    return bool(constant)
