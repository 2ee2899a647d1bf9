"""One phase of filling a field: run the candidates, weigh them on the hidden samples, and blend."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from math import prod

import numpy as np

from ..._contract.steps import Step, finish, relay
from .candidates import Candidate, Course, Phase
from .field import LEADING, Field
from .holdout import LONGEST_HIDDEN, blend_weights

_PRIOR_SAMPLES = 18.0  # The candidates' prior weights are worth this many hidden pixels, holes or pieces of lines.
_NEGLIGIBLE = 0.04  # An optional candidate with less of the blend is dropped after the trial.


@dataclass(frozen=True)
class Plan:
    """What the trial decided."""

    roughness: float
    candidates: list[Candidate]
    weights: dict[str, np.ndarray]  # Each estimate has one a band.


def fill(
    field: Field,
    candidates: Sequence[Candidate],
    effort: str,
    plan: Plan | None,
    start: np.ndarray | None,
    course: Course,
) -> Generator[Step, None, tuple[np.ndarray, Plan]]:
    """The trial, or given its estimate as `start`, the final run. Without a `plan`, the hidden samples make one."""
    phase = Phase(effort, course, start is not None, field.values, field.values, field.values)
    first, *others = plan.candidates if plan else candidates
    (phase.surface,) = finish(first.run(field, phase))
    phase.start = phase.latest = phase.surface if start is None else field.impose(start)
    phase.roughness = plan.roughness if plan else _roughness(phase.surface[:LEADING], field.joins)
    others = [adapted for candidate in others if (adapted := candidate.adapted(field, phase))]

    found = dict.fromkeys(first.priors, phase.surface)
    marks = np.cumsum([first.cost, *(candidate.cost for candidate in others)])
    for candidate, span in zip(others, pairwise(marks / marks[-1]), strict=True):
        estimates = yield from relay(candidate.run(field, phase), partial(_step, phase, span))
        found.update(zip(candidate.priors, estimates, strict=True))
    plan = plan or _judge(field, phase.roughness, [first, *others], found)

    weights = {name: plan.weights[name].reshape(-1, *[1] * len(field.shape)) for name in found if name in plan.weights}
    total = sum(weights.values())  # It is below 1 if a candidate does not suit a tile.
    blend = sum(found[name] * (weight / total) for name, weight in weights.items())
    return field.impose(np.asarray(blend)), plan


def _step(phase: Phase, span: tuple[float, float], fraction: float) -> Step:
    stage = "Filling" if phase.final else "Trying the candidates"
    return Step(float(np.interp(fraction, (0, 1), span)), stage, phase.latest.copy)


def _roughness(smooth: np.ndarray, joins: np.ndarray | None) -> float:
    """The root mean square step between neighbours, times √2, over all bands together. It is 0 for flat data."""
    counted = np.ones(smooth.shape[1:], bool) if joins is None or joins.all() else ~joins
    squares = [
        np.square(np.diff(smooth, axis=axis + 1)).sum(axis=0)[np.delete(counted, 0, axis)]
        for axis in range(counted.ndim)
    ]
    roughness = float(np.sqrt(2 * np.mean([part.mean(dtype=float) for part in squares if part.size] or 0)))
    return roughness if roughness > 1e-6 else 0.0


def _judge(field: Field, roughness: float, candidates: list[Candidate], found: dict[str, np.ndarray]) -> Plan:
    """Weigh the estimates in each band, drawing a band's own weights toward those of all bands together."""
    hidden = np.broadcast_to(field.hidden, field.values.shape)
    errors = [
        np.array([each[band][where] - field.values[band][where] for each in found.values()])
        for band, where in enumerate(hidden)
    ]
    independent = np.count_nonzero(hidden) / len(hidden) / prod(min(side, LONGEST_HIDDEN) for side in field.gap_sides)
    strength = _PRIOR_SAMPLES / max(independent, 1)
    prior = np.array([weight for candidate in candidates for weight in candidate.priors.values()])
    pooled = blend_weights(np.hstack(errors), prior / prior.sum(), strength)
    by_band = np.array([blend_weights(band, pooled, strength) for band in errors] if len(errors) > 1 else [pooled])
    weights = dict(zip(found, by_band.T.astype(np.float32).clip(1e-9), strict=True))
    kept = [c for c in candidates if not c.optional or max(weights[name].max() for name in c.priors) > _NEGLIGIBLE]
    names = [name for candidate in kept for name in candidate.priors]
    total = sum(weights[name] for name in names)
    return Plan(roughness, kept, {name: weights[name] / total for name in names})
