"""One phase of filling a field: run the candidates, weigh them on the hidden samples, and blend."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise

import numpy as np
from scipy.optimize import nnls

from ..._contract.steps import Step, finish, relay
from ..._numerics.norms import norm
from .candidates import Candidate, Course, Phase
from .efforts import effort_for
from .field import LEADING, Field

_PRIOR_PIECES = 18.0  # The candidates' prior weights are worth this many hidden pixels, holes or pieces of lines.
_RANKING_PIECES = 8.0  # With this many, an estimate's prior weight in wide gaps is divided by its squared error.
_DRAW = 1.03  # An error up to this many times the least is as good as a win.
_NEGLIGIBLE = 0.04  # An optional candidate with less of the blend is dropped after the trial.


@dataclass(frozen=True)
class Plan:
    """What the rounds of the trial have shown so far."""

    roughness: float
    candidates: list[Candidate]
    products: np.ndarray  # For each band, these are the inner products of the estimates' errors.
    pieces: np.ndarray  # They come from about this many independent places; see `Field.pieces`.
    wide: bool

    @cached_property
    def weights(self) -> dict[str, np.ndarray]:
        """The weight in each band of the estimates that are kept. A band's are drawn toward those of all bands."""
        priors = {name: weight for candidate in self.candidates for name, weight in candidate.priors.items()}
        prior, pooled = np.array(list(priors.values())), self.products.sum(axis=0)
        errors = pooled.diagonal()
        if self.wide and errors.min() > 0:  # A few pieces show which estimates are poor, if not how to blend.
            prior *= (errors.min() / errors) ** (2 * self.pieces[0] / (self.pieces[0] + _RANKING_PIECES))
        overall, own = _PRIOR_PIECES / self.pieces.clip(1)
        by_band = [blend_weights(pooled, prior / prior.sum(), overall)]
        if len(self.products) > 1:
            by_band = [blend_weights(band, by_band[0], own) for band in self.products]
        weights = dict(zip(priors, np.transpose(by_band).astype(np.float32).clip(1e-9), strict=True))
        kept = [c for c in self.candidates if not c.optional or max(weights[n].max() for n in c.priors) > _NEGLIGIBLE]
        total = sum(weights[name] for candidate in kept for name in candidate.priors)
        return {name: weights[name] / total for candidate in kept for name in candidate.priors}

    def share(self, candidate: Candidate) -> float:
        """A candidate's share of the blend in the first band."""
        return float(sum(self.weights[name][0] for name in candidate.priors if name in self.weights))


def fill(
    field: Field, candidates: Sequence[Candidate], plan: Plan | None, start: np.ndarray | None, course: Course
) -> Generator[Step, None, tuple[np.ndarray, Plan]]:
    """A round of the trial, whose hidden samples add to the `plan`, or given its estimate as `start`, the final run."""
    effort = effort_for(field, course.settings.effort)
    phase = Phase(course, effort, start is not None, field.samples, field.samples, field.samples)
    again = plan is not None and field.hidden.any()
    if plan:
        candidates = [candidate for candidate in plan.candidates if again or plan.share(candidate)]
    suiting = (
        adapted for candidate in candidates if (adapted := candidate if again else candidate.adapted(field, phase))
    )
    first = next(suiting)
    (phase.surface,) = finish(first.run(field, phase))
    phase.start = phase.latest = phase.surface if start is None else field.impose(start)
    phase.roughness = plan.roughness if plan else _roughness(phase.surface[:LEADING], field.joins)

    others, found = list(suiting), dict.fromkeys(first.priors, phase.surface)
    marks = np.cumsum([first.cost, *(candidate.cost for candidate in others)])
    for candidate, span in zip(others, pairwise(marks / marks[-1]), strict=True):
        estimates = yield from relay(candidate.run(field, phase), partial(_step, phase, span))
        found.update(zip(candidate.priors, estimates, strict=True))
    if plan is None:
        admitted = [first, *_admitted(others, found, field)]
        found = {name: found[name] for candidate in admitted for name in candidate.priors}
        plan = _judged(field, found, Plan(phase.roughness, admitted, np.zeros(1), np.zeros(2), field.wide))
    elif again:
        plan = _judged(field, found, plan)

    weights = {name: plan.weights[name].reshape(-1, *[1] * len(field.shape)) for name in found if name in plan.weights}
    total = sum(weights.values())  # It is below 1 if a candidate does not suit a tile.
    blend = sum(found[name] * (weight / total) for name, weight in weights.items())
    return field.impose(np.asarray(blend)), plan


def blend_weights(products: np.ndarray, prior: np.ndarray, strength: float) -> np.ndarray:
    """Non-negative weights that sum to 1 and minimise the blended error, drawn toward `prior`.

    `products` are the inner products of the estimates' errors. A unit step from `prior` costs `strength` times the
    best estimate's error. This is stacking: Breiman, "Stacked regressions", Machine Learning 24 (1996).
    """
    if not products.diagonal().min() > 1e-12 * products.trace():  # There are no samples, or an estimate is exact.
        return prior if not products.any() else np.eye(len(prior))[products.diagonal().argmin()]
    offsets = np.eye(len(prior)) - prior[:, None]
    products = products / products.diagonal().min() + strength * offsets.T @ offsets
    powers, axes = np.linalg.eigh(products)
    root = (axes * np.sqrt(powers.clip(0))).T
    # The last row asks for a sum of 1. Since the rest is homogeneous, its weight only scales the answer.
    weights = nnls(np.vstack([root, np.ones(len(prior))]), np.append(np.zeros(len(prior)), 1))[0]
    return weights / weights.sum()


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


def _admitted(candidates: list[Candidate], found: dict[str, np.ndarray], field: Field) -> list[Candidate]:
    """In small gaps, a plain answer must match the best. Hiding samples widens them, which hurts the others more."""
    if field.width > 1:
        return candidates
    hidden = np.broadcast_to(field.hidden, field.values.shape)
    truth = field.values[hidden]
    errors = {name: norm(estimate[hidden] - truth) for name, estimate in found.items()}
    most = _DRAW * min(errors.values())
    return [each for each in candidates if not each.plain or min(errors[name] for name in each.priors) <= most]


def _judged(field: Field, found: dict[str, np.ndarray], plan: Plan) -> Plan:
    """The plan with the errors of one more round."""
    products = np.zeros((len(field.values), len(found), len(found))) + plan.products
    for band, where in enumerate(np.broadcast_to(field.hidden, field.values.shape)):
        errors = np.array([each[band][where] - field.values[band][where] for each in found.values()], float)
        if where.ndim == 1 and field.width > 1 and where.any():
            errors *= _evened(errors, np.flatnonzero(where))
        products[band] += errors @ errors.T
    return replace(plan, products=products, pieces=plan.pieces + field.pieces)


def _evened(errors: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Factors that keep a signal's few hardest stretches, such as the onsets of notes, from deciding for all."""
    starts = np.flatnonzero(np.diff(places, prepend=-2) > 1)
    lengths = np.diff(starts, append=len(places))
    least = np.add.reduceat(errors**2, starts, axis=1).min(axis=0) / lengths + 1e-30
    return np.repeat((least / np.median(least) + 0.3) ** -0.5, lengths)
