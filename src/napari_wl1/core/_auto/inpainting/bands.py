"""Filling several bands: spectra are completed first, and then their principal components are filled."""

from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np

from ..._contract.steps import Step, relay
from . import recipes
from .blending import Plan, fill
from .candidates import Field, surface
from .holdout import blend_weights
from .recipes import Recipe
from .spectra import SpectralModel

_SPECTRAL_TRUST = np.array([0.8, 0.15, 0.05])  # the model, the model with its smoothed residual, a surface
_MOST_EXTRAPOLATION = 2.0  # the model may go this many times as far from the mean as any known sample
_SLAB = 16  # minor components filled between steps


@dataclass(frozen=True)
class BandPlan:
    """What the trial decided."""

    spectra: SpectralModel | None
    spectral_weights: np.ndarray
    spectral_share: float  # of the missing samples, those that the spectral model fills
    basis: np.ndarray | None  # orthonormal columns; None if the bands are filled as they are
    plans: list[Plan]  # for the major components, then for each slab of minor ones

    @property
    def blend(self) -> dict[str, float]:
        """Each candidate's share in the first component."""
        shares = {
            kind.name: weights[0] * (1 - self.spectral_share)
            for plan in self.plans[:1]
            for kind, weights in plan.final_weights.items()
        }
        shares["other bands"] = self.spectral_share
        return {name: float(share) for name, share in sorted(shares.items(), key=lambda item: -item[1]) if share > 0}


def fill_bands(
    field: Field, recipe: Recipe, earlier: BandPlan | None, start: np.ndarray | None
) -> Generator[Step, None, tuple[np.ndarray, BandPlan, list[float]]]:
    """One phase for any number of bands and any masks; see `fill`."""
    spectra, spectral_weights, spectral_share = None, _SPECTRAL_TRUST, 0.0
    if len(field.known) > recipes.JOINT_BANDS:
        gaps = float(np.mean(~field.known))
        field, spectra, spectral_weights = yield from _complete_spectra(field, earlier)
        spectral_share = 1 - float(np.mean(~field.known)) / gaps if gaps else 0.0
    if not field.wanted.any():
        return field.values, earlier or BandPlan(spectra, spectral_weights, spectral_share, None, []), []

    basis = earlier.basis if earlier and earlier.plans else principal_axes(field)
    components = mix(basis, field.values, forward=True)
    estimate = components.copy() if start is None else mix(basis, start, forward=True).copy()
    major = len(components) if basis is None else recipe.components
    parts = [slice(first, first + _SLAB) for first in range(major, len(components), _SLAB)]
    minor_recipe = replace(recipe, surfaces=(recipes.TAUT, recipes.BLURRED, recipes.MEAN), windows=(), krigings=())
    plans: list[Plan] = []
    changes: list[float] = []
    for number, part in enumerate([slice(major), *parts]):

        def convert(step: Step, part: slice = part, number: int = number) -> Step:
            def current() -> np.ndarray:
                mixed = estimate.copy()
                mixed[part] = step.estimate()
                return mix(basis, mixed, forward=False)

            share = 0.7 if parts else 1.0
            done = share + (1 - share) * number / len(parts) if number else share * step.fraction
            return Step(done, step.stage, current)

        plan = earlier.plans[number].within(components.shape[1:]) if earlier and earlier.plans else None
        steps = fill(
            replace(field, values=components[part]),
            minor_recipe if number else recipe,
            plan,
            None if start is None else estimate[part],
        )
        filled = yield from relay(steps, convert)
        estimate[part] = filled.estimate
        plans.append(filled.plan)
        changes += filled.changes
    decided = (
        earlier if earlier and earlier.plans else BandPlan(spectra, spectral_weights, spectral_share, basis, plans)
    )
    return mix(basis, estimate, forward=False), decided, changes


def _complete_spectra(
    field: Field, earlier: BandPlan | None
) -> Generator[Step, None, tuple[Field, SpectralModel, np.ndarray]]:
    """Fill the pixels that have any band, which leaves one mask for all bands."""
    bands, seen = len(field.values), np.asarray(field.known.any(axis=0))
    smooth = surface(field, recipes.TAUT)
    yield Step(0.0, "Learning the spectra", smooth.copy)
    values, known = field.values.reshape(bands, -1), field.known.reshape(bands, -1)
    model = (earlier and earlier.spectra) or SpectralModel.learn(values, known, smooth.reshape(bands, -1))
    yield Step(0.0, "Completing the spectra", smooth.copy)
    modelled = model.predict(values, known).reshape(smooth.shape)
    plausible = _MOST_EXTRAPOLATION * np.abs(field.values).max()
    modelled.clip(-plausible, plausible, out=modelled)
    yield Step(0.0, "Completing the spectra", smooth.copy)
    options = [modelled, modelled + surface(replace(field, values=field.values - modelled), recipes.TAUT), smooth]
    judged = field.hidden & seen
    errors = np.array([option[judged] - field.values[judged] for option in options])
    weights = earlier.spectral_weights if earlier and earlier.spectra else blend_weights(errors, _SPECTRAL_TRUST, 0.001)
    completed = sum(np.float32(weight) * option for weight, option in zip(weights, options, strict=True))
    still_hidden = (field.hidden.mean(axis=0) > 0.5) & ~seen  # pixels complete enough to judge the next stage
    values = np.where(field.known | (field.hidden & ~seen), field.values, completed)
    return replace(field, values=values, known=seen[None], hidden=still_hidden[None]), model, weights


def principal_axes(field: Field) -> np.ndarray | None:
    """Those of the known spectra, as columns, strongest first. None for one band, or for separate masks."""
    if len(field.values) == 1 or len(field.known) > 1:
        return None
    spectra = field.values[:, field.known[0]]
    spectra = spectra[:, :: max(spectra.shape[1] // 50_000, 1)].astype(float)
    return np.linalg.eigh(spectra @ spectra.T)[1][:, ::-1].astype(np.float32)


def mix(basis: np.ndarray | None, bands: np.ndarray, forward: bool) -> np.ndarray:
    """Bands to components, or back."""
    return bands if basis is None else np.tensordot(basis.T if forward else basis, bands, 1)
