"""Filling several bands: spectra are completed first, and then their principal components are filled."""

from collections.abc import Generator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..._contract.steps import Step, relay
from ..._numerics.bands import mix, principal_axes
from .blending import Plan, fill
from .candidates import Course
from .efforts import EFFORTS, MINOR, effort_for
from .field import Field
from .spectra import Completion, complete_spectra

_MAJOR = {"fast": 4, "balanced": 12, "best": 24}  # This many principal components get all the candidates.
_SLAB = 16  # The minor components are filled this many at a time.


@dataclass(frozen=True)
class BandPlan:
    """What the trial decided."""

    completion: Completion | None
    basis: np.ndarray | None  # Its columns are orthonormal. It is None if the bands are filled as they are.
    plans: list[Plan]  # The major components have one, and so has each slab of minor ones.

    @property
    def blend(self) -> dict[str, float]:
        """Each estimate's share in the first component."""
        spectral = self.completion.share if self.completion else 0.0
        shares = {
            name: weights[0] * (1 - spectral) for plan in self.plans[:1] for name, weights in plan.weights.items()
        }
        shares["other bands"] = spectral
        return {name: float(share) for name, share in shares.items() if share > 1e-6}

    def findings(self, gaps: str, sourced: bool) -> dict[str, str]:
        """What the candidates have to say of the named gaps, and if `sourced`, what those were filled from."""
        shares = [(plan.share(each), each) for plan in self.plans[:1] for each in plan.candidates]
        remarks = filter(None, (each.remark(share) for share, each in shares))
        findings = {f"{gaps}: {number}": f"For {gaps.lower()}, {text}." for number, text in enumerate(remarks)}
        if sourced and shares:
            findings[gaps] = f"{gaps} were filled mostly from {max(shares, key=lambda pair: pair[0])[1].source}."
        return findings


def fill_bands(
    field: Field, earlier: BandPlan | None, start: np.ndarray | None, course: Course
) -> Generator[Step, None, tuple[np.ndarray, BandPlan]]:
    """One phase for any number of bands and any masks; see `fill`."""
    completion, effort = None, course.settings.effort
    if field.holds_spectra:
        field, completion = yield from complete_spectra(field, earlier.completion if earlier else None)
    if not field.wanted.any():
        return field.samples, earlier or BandPlan(completion, None, [])

    earlier = earlier if earlier and earlier.plans else None
    basis = earlier.basis if earlier else _basis(field)
    rotate, unrotate = (np.copy, np.copy) if basis is None else (partial(mix, basis.T), partial(mix, basis))
    components = rotate(field.values)
    estimate = components.copy() if start is None else rotate(start)
    major = len(components) if basis is None else _MAJOR[effort]
    parts = [slice(major), *(slice(first, first + _SLAB) for first in range(major, len(components), _SLAB))]
    marks = [0, *np.linspace(0.7 if parts[1:] else 1.0, 1.0, len(parts))]

    def whole(number: int, step: Step) -> Step:
        def current() -> np.ndarray:
            mixed = estimate.copy()
            mixed[parts[number]] = step.estimate()
            return unrotate(mixed)

        return Step(float(np.interp(number + step.fraction, range(len(marks)), marks)), step.stage, current)

    plans = []
    for number, part in enumerate(parts):
        candidates = MINOR if number else EFFORTS[effort_for(field, effort)]
        plan = earlier.plans[number] if earlier else None
        begun = None if start is None else estimate[part]
        steps = fill(replace(field, values=components[part]), candidates, plan, begun, course)
        estimate[part], plan = yield from relay(steps, partial(whole, number))
        plans.append(plan)
    return unrotate(estimate), BandPlan(completion, basis, plans)


def _basis(field: Field) -> np.ndarray | None:
    """The principal axes of the known spectra, if there are several bands and they share a mask."""
    if len(field.values) == 1 or len(field.known) > 1:
        return None
    spectra = field.values[:, field.known[0]]
    return principal_axes(spectra[:, :: max(spectra.shape[1] // 50_000, 1)])[1]
