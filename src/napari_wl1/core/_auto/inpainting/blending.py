"""One phase of filling a field: run the candidates, weigh them on the hidden samples, and blend."""

from collections.abc import Generator
from dataclasses import dataclass, replace
from math import prod

import numpy as np

from ..._method import Step
from . import recipes
from .candidates import Field, affordable_patch, fitting, krige_patches, push, surface, sweep_windows
from .holdout import blend_weights, gap_size
from .recipes import Kriging, Patch, Phase, Recipe, Surface, Windows

_NOISE_THRESHOLD = 1.5  # the windows' last threshold under unit noise, if every sample were observed
_NOISE_FLOOR = 0.25  # scales the kriging's floor under noise, which by itself keeps the systems well posed


@dataclass(frozen=True)
class Plan:
    """What the trial decided."""

    roughness: float
    band_covariance: np.ndarray
    patches: dict[Windows | Kriging, Patch]
    weights: dict[Surface | Windows | Kriging, np.ndarray]  # one a band


@dataclass(frozen=True)
class Fill:
    """The outcome of a phase."""

    estimate: np.ndarray
    plan: Plan
    changes: list[float]  # the relative change of each kriging iteration


def fill(
    field: Field, recipe: Recipe, phase: Phase, plan: Plan | None, start: np.ndarray | None
) -> Generator[Step, None, Fill]:
    """Fill a field from `start`, or from a smooth surface. Without a `plan`, one is made on the hidden samples."""
    found: dict[Surface | Windows | Kriging, np.ndarray] = {}
    first = surface(field, recipe.surfaces[0])
    estimate = first if start is None else field.respect(start)
    yield Step(0.05, "Smoothing", estimate.copy)
    draft = plan or _draft(field, recipe, first)
    for kind in draft.weights:
        if isinstance(kind, Surface):
            found[kind] = first if kind == recipe.surfaces[0] else surface(field, kind, first)
        elif isinstance(kind, Windows):
            last = _NOISE_THRESHOLD * np.sqrt(field.known.mean() * len(first)) * field.noisy
            thresholds = np.maximum(np.geomspace(*phase.thresholds, phase.sweeps) * draft.roughness, last)
            sweeps = sweep_windows(field, estimate, kind, draft.patches[kind], thresholds, recipe.search)
            for sweep, found[kind] in enumerate(sweeps, 1):
                yield Step(0.05 + 0.15 * sweep / phase.sweeps, "Shrinking windows", estimate.copy)

    krigings = {kind: patch for kind, patch in draft.patches.items() if isinstance(kind, Kriging)}
    floors = np.geomspace(*phase.floors, phase.iterations) * draft.roughness * (_NOISE_FLOOR if field.noisy else 1)
    previous, changes = estimate, []
    for turn, floor in enumerate(floors if krigings else []):  # the kriging candidates share their estimate
        pushed = push(estimate, previous)
        for done, (kind, patch) in enumerate(krigings.items(), 1):
            grid = turn + (0 if start is None else recipe.trial.iterations)
            found[kind] = krige_patches(
                field, estimate, pushed, kind, patch, floor, grid, recipe, draft.band_covariance
            )
            yield Step(0.2 + 0.8 * (turn + done / len(krigings)) / len(floors), "Kriging patches", estimate.copy)
        previous, estimate = estimate, field.respect(sum(found[kind] for kind in krigings) / np.float32(len(krigings)))
        changes.append(_size(estimate - previous) / max(_size(estimate), 1e-30))

    plan = plan or replace(draft, weights=_judge(field, found))
    bands = (-1,) + (1,) * (first.ndim - 1)
    blend = sum(weights.astype(np.float32).reshape(bands) * found[kind] for kind, weights in plan.weights.items())
    return Fill(field.respect(np.asarray(blend)), plan, changes)


def for_tile(plan: Plan, shape: tuple[int, ...]) -> Plan:
    """The plan without the candidates whose patches do not fit; the first surface takes their share."""
    patches = {kind: patch for kind, patch in plan.patches.items() if fitting((patch,), shape)}
    weights = {kind: share for kind, share in plan.weights.items() if kind in patches or isinstance(kind, Surface)}
    first = next(iter(weights))
    weights[first] = weights[first] + 1 - sum(weights.values())
    return replace(plan, patches=patches, weights=weights)


def _draft(field: Field, recipe: Recipe, smooth: np.ndarray) -> Plan:
    """The candidates that suit this field, and the scales that they need."""
    bands, shape = len(smooth), smooth.shape[1:]
    kinds: list[Surface | Windows | Kriging] = [
        kind
        for kind in recipe.surfaces
        if (kind.depth_coupling == 1 or len(shape) == 3) and (not kind.blur or field.noisy or bands > 1)
    ]
    steps = [np.diff(smooth[: recipes.LEADING], axis=axis) for axis in range(1, smooth.ndim) if smooth.shape[axis] > 1]
    roughness = float(np.sqrt(2 * np.mean([_size(step) ** 2 / step[0].size for step in steps]))) if steps else 0.0
    patches: dict[Windows | Kriging, Patch] = {}
    if roughness > 1e-6:
        patches = {kind: fits[0] for kind in recipe.windows if (fits := fitting(kind.patches, shape))}
        for number, kind in enumerate(recipe.krigings):
            if patch := affordable_patch(field, kind, recipe, recipe.most_work if number else np.inf):
                patches[kind] = patch
    covariance = np.ones((1, 1))
    if len(field.known) > 1 and patches:
        covariance = np.cov(smooth.reshape(bands, -1))
        covariance = (covariance / covariance.trace() + 0.002 * np.eye(bands)) * bands / min(bands, recipes.LEADING)
    return Plan(roughness, covariance.astype(np.float32), patches, dict.fromkeys([*kinds, *patches], np.ones(bands)))


def _judge(
    field: Field, found: dict[Surface | Windows | Kriging, np.ndarray]
) -> dict[Surface | Windows | Kriging, np.ndarray]:
    """Each candidate's weight in each band. A band's own weights are drawn toward those of all bands together."""
    hidden = np.broadcast_to(field.hidden, field.values.shape)
    errors = [
        np.array([estimate[band][where] - field.values[band][where] for estimate in found.values()])
        for band, where in enumerate(hidden)
    ]
    independent = np.count_nonzero(hidden) / len(hidden) / prod(gap_size(field.known)[1:]) ** 0.5
    strength = recipes.PRIOR_SAMPLES / max(independent, 1)
    trust = np.array([kind.trust for kind in found])
    pooled = blend_weights(np.hstack(errors), trust / trust.sum(), strength)
    weights = np.array([blend_weights(band, pooled, strength) for band in errors] if len(errors) > 1 else [pooled])
    kept = [not isinstance(kind, Windows) or share > recipes.NEGLIGIBLE for kind, share in zip(found, weights.max(0))]
    weights = weights * kept / (weights * kept).sum(axis=1, keepdims=True)
    return {kind: weights[:, index] for index, kind in enumerate(found) if kept[index]}


def _size(array: np.ndarray) -> float:
    return float(np.sqrt(np.square(array).sum(dtype=float)))
