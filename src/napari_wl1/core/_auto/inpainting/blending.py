"""One phase of filling a field: run the candidates, weigh them on the hidden samples, and blend."""

from collections.abc import Generator
from dataclasses import dataclass, replace
from functools import partial
from math import prod

import numpy as np

from ..._contract.steps import Step, during, relay
from ..._machine.threads import parallel_map
from ..._numerics.norms import norm
from . import recipes
from .candidates import Field, affordable_patch, fitting, krige_patches, polish, push, surface, sweep_windows
from .holdout import blend_weights
from .recipes import Candidate, Kriging, Patch, Phase, Polish, Recipe, Surface, Windows

PerCandidate = dict[Candidate, np.ndarray]


@dataclass(frozen=True)
class Plan:
    """What the trial decided."""

    roughness: float
    band_covariance: np.ndarray
    patches: dict[Windows | Kriging, Patch]
    weights: PerCandidate  # one a band

    @property
    def final_weights(self) -> PerCandidate:
        """The weights once the kriging has started from the trial's blend, and so holds part of the windows."""
        claims = {kind: share + 0.01 for kind, share in self.weights.items() if isinstance(kind, Kriging)}
        ceded = {kind: share * recipes.INHERITED for kind, share in self.weights.items() if isinstance(kind, Windows)}
        if not claims:
            return self.weights
        rate = sum(ceded.values()) / sum(claims.values())
        moved: PerCandidate = {kind: rate * claim for kind, claim in claims.items()}
        moved.update({kind: -share for kind, share in ceded.items()})
        return {kind: share + moved.get(kind, 0) for kind, share in self.weights.items()}

    def within(self, shape: tuple[int, ...]) -> "Plan":
        """The plan without the candidates whose patches do not fit; the first surface takes their share."""
        patches = {kind: patch for kind, patch in self.patches.items() if fitting((patch,), shape)}
        weights = {kind: share for kind, share in self.weights.items() if kind in patches or kind not in self.patches}
        first = next(iter(weights))
        weights[first] = weights[first] + 1 - sum(weights.values())
        return replace(self, patches=patches, weights=weights)


@dataclass(frozen=True)
class Fill:
    """The outcome of a phase."""

    estimate: np.ndarray
    plan: Plan
    changes: list[float]  # the relative change of each kriging iteration


def fill(field: Field, recipe: Recipe, plan: Plan | None, start: np.ndarray | None) -> Generator[Step, None, Fill]:
    """The trial, or given its estimate as `start`, the final run. Without a `plan`, the hidden samples make one."""
    phase = recipe.trial if start is None else recipe.final
    found: PerCandidate = {}
    if len(field.values) == 1:  # bands keep the threads busy; without them, the surfaces go side by side
        pair = [kind for kind in recipe.surfaces[:2] if kind.depth_coupling == 1 and not kind.blur]
        found.update(zip(pair, parallel_map(partial(surface, field), pair), strict=True))
    else:
        found[recipe.surfaces[0]] = surface(field, recipe.surfaces[0])
    first = found[recipe.surfaces[0]]
    estimate = first if start is None else field.impose(start)
    yield Step(0.05, _stage(recipe, phase), estimate.copy)
    draft = plan or _draft(field, recipe, first)
    for kind in draft.weights:
        if isinstance(kind, Surface) and kind not in found:
            found[kind] = surface(field, kind, first)
            yield Step(0.05, _stage(recipe, phase), estimate.copy)
        elif isinstance(kind, Windows):
            thresholds = np.geomspace(*phase.thresholds, phase.sweeps) * draft.roughness
            for sweep, swept in enumerate(
                sweep_windows(field, estimate, kind, draft.patches[kind], thresholds, recipe.search), 1
            ):
                found[kind] = swept
                yield Step(0.05 + 0.15 * sweep / phase.sweeps, _stage(recipe, phase), estimate.copy)
    polishes = [kind for kind in draft.weights if isinstance(kind, Polish)]
    kriging_end = 0.7 if polishes else 1.0
    kriged, estimate, changes = yield from relay(
        _krige(field, recipe, phase, draft, estimate), during(0.2, kriging_end)
    )
    found |= kriged
    for kind in polishes:
        found[kind] = yield from relay(
            polish(field, estimate, kind, draft.roughness),
            lambda step: Step(kriging_end + (1 - kriging_end) * step.fraction, _stage(recipe, phase), estimate.copy),
        )

    plan = plan or _judge(field, draft, found)
    blend = np.zeros_like(first)
    for kind, weights in (plan.weights if start is None else plan.final_weights).items():
        blend += found[kind] * weights.astype(np.float32).reshape(-1, *[1] * (first.ndim - 1))
    return Fill(field.impose(blend), plan, changes)


def _krige(
    field: Field, recipe: Recipe, phase: Phase, plan: Plan, start: np.ndarray
) -> Generator[Step, None, tuple[PerCandidate, np.ndarray, list[float]]]:
    """Iterate the kriging candidates. Those with the same prior go on from the mean of their estimates.

    Returns the candidates, the first such mean, and its relative change in each iteration.
    """
    chains: dict[float, list[Kriging]] = {}
    for kind in plan.patches:
        if isinstance(kind, Kriging):
            chains.setdefault(kind.smoothness, []).append(kind)
    found: PerCandidate = {kind: start for kinds in chains.values() for kind in kinds}
    states = dict.fromkeys(chains, (start, start))
    floors = np.geomspace(*phase.floors, phase.iterations) * plan.roughness
    first_turn = 0 if phase is recipe.trial else recipe.trial.iterations
    shown, changes = start, []
    for turn, floor in enumerate(floors if chains else []):
        for smoothness, kinds in chains.items():
            previous, estimate = states[smoothness]
            pushed = push(estimate, previous)
            latest = []
            for kind in kinds:
                patch, grid = plan.patches[kind], first_turn + turn
                latest.append(
                    krige_patches(field, estimate, pushed, kind, patch, floor, grid, recipe, plan.band_covariance)
                )
                found[kind] = latest[-1] + phase.memory * (found[kind] - latest[-1]) if phase.memory else latest[-1]
                yield Step(turn / len(floors), _stage(recipe, phase), shown.copy)
            states[smoothness] = estimate, field.impose(np.mean(latest, axis=0))
        previous, shown = next(iter(states.values()))
        changes.append(norm(shown - previous) / max(norm(shown), 1e-30))
    return found, shown, changes


def _draft(field: Field, recipe: Recipe, smooth: np.ndarray) -> Plan:
    """The candidates that suit this field, and the scales that they need."""
    bands, shape = len(smooth), smooth.shape[1:]
    surfaces = [
        kind
        for kind in recipe.surfaces
        if (kind.depth_coupling == 1 or len(shape) == 3) and (not kind.blur or bands > 1)
    ]
    roughness = _roughness(smooth[: recipes.LEADING], field.joins)
    patches: dict[Windows | Kriging, Patch] = {}
    if roughness > 1e-6:
        specks = field.known.mean() > recipes.SPECKS and max(field.gap_sides) <= 2
        windows = () if specks else recipe.windows
        patches = {kind: fits[0] for kind in windows if (fits := fitting(kind.patches, shape))}
        patches.update({kind: patch for kind in recipe.krigings if (patch := affordable_patch(field, kind, recipe))})
    covariance = np.ones((1, 1))
    if len(field.known) > 1 and patches:
        covariance = np.cov(smooth.reshape(bands, -1))
        covariance = (covariance / covariance.trace() + 0.002 * np.eye(bands)) * bands / min(bands, recipes.LEADING)
    kinds: list[Candidate] = [*surfaces, *patches, *(recipe.polishes if patches else ())]
    return Plan(roughness, covariance.astype(np.float32), patches, dict.fromkeys(kinds, np.ones(bands)))


def _roughness(smooth: np.ndarray, joins: np.ndarray | None) -> float:
    """The root mean square step between neighbours, times √2, over all bands together."""
    counted = np.ones(smooth.shape[1:], bool) if joins is None or joins.all() else ~joins
    squares = [
        np.square(np.diff(smooth, axis=axis + 1)).sum(axis=0)[np.delete(counted, 0, axis)]
        for axis in range(counted.ndim)
    ]
    means = [part.mean(dtype=float) for part in squares if part.size]
    return float(np.sqrt(2 * np.mean(means))) if means else 0.0


def _judge(field: Field, draft: Plan, found: PerCandidate) -> Plan:
    """Weigh the candidates in each band, drawing a band's own weights toward those of all bands together."""
    hidden, sides = np.broadcast_to(field.hidden, field.values.shape), field.gap_sides
    errors = [
        np.array([each[band][where] - field.values[band][where] for each in found.values()])
        for band, where in enumerate(hidden)
    ]
    independent = np.count_nonzero(hidden) / len(hidden) / prod(min(side, recipes.LONGEST_HIDDEN) for side in sides)
    strength = recipes.PRIOR_SAMPLES / max(independent, 1)
    trust = np.array([kind.trust for kind in found])
    pooled = blend_weights(np.hstack(errors), trust / trust.sum(), strength)
    weights = np.array([blend_weights(band, pooled, strength) for band in errors] if len(errors) > 1 else [pooled])
    optional = [
        isinstance(kind, Windows | Polish) or (isinstance(kind, Kriging) and kind.smoothness > 0) for kind in found
    ]
    kept = ~np.array(optional) | (weights.max(axis=0) > recipes.NEGLIGIBLE)
    weights = weights * kept / (weights * kept).sum(axis=1, keepdims=True)
    shares = {kind: weights[:, index] for index, kind in enumerate(found) if kept[index]}
    return replace(
        draft, weights=shares, patches={kind: patch for kind, patch in draft.patches.items() if kind in shares}
    )


def _stage(recipe: Recipe, phase: Phase) -> str:
    return "Trying the candidates" if phase is recipe.trial else "Filling"
