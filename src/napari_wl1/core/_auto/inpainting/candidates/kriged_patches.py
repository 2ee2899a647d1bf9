"""Predict each patch x from its known samples k, as μ + C[:, k]·C[k, k]⁻¹·(x − μ)[k], and repeat.

μ and C are the mean and covariance of the similar patches in the last estimate, and C gains a falling multiple of a
stationary prior. Yu, Sapiro and Mallat, "Solving inverse problems with piecewise linear estimators", IEEE
Transactions on Image Processing 21 (2012); Lebrun, Buades and Morel, "A nonlocal Bayesian image denoising algorithm",
SIAM Journal on Imaging Sciences 6 (2013).
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from functools import cache
from math import inf, prod
from typing import NamedTuple, Self

import numpy as np

from ...._contract.steps import Step
from ...._numerics.bands import mix, principal_axes
from ...._numerics.norms import norm
from ...framelets import taper
from ...kriging import LANES, krige
from ...patches import Groups, references
from ..field import JOINT_BANDS, LEADING, Field
from ..grouping import KAISER, Patch, count_in, fitting, similar, spanned, touching
from ..holdout import are_holes
from . import Candidate, Estimates, Phase, with_momentum


class _Schedule(NamedTuple):
    floors: tuple[tuple[float, float, int], ...]  # Each phase has a first and a last prior deviation, and iterations.
    members: int  # A covariance is learned from this many patches.
    work: float  # It scales what is affordable.
    noisy_passes: int
    memory: tuple[float, float] = (0.0, 0.0)  # In each phase the result is a running mean that keeps this of the past.
    kriged: int = LANES  # This many of a group's patches are predicted.


_SCHEDULES = {
    "fast": _Schedule(((1.0, 0.6, 2), (0.7, 0.4, 3)), 16, 1.0, 1),
    "balanced": _Schedule(((1.4, 0.45, 6), (0.9, 0.35, 7)), 24, 1.0, 2),
    "specks": _Schedule(((1.0, 0.5, 2), (0.5, 0.35, 3)), 16, 1.0, 2, (0.0, 0.6), 4),
    "scratches": _Schedule(((1.2, 0.5, 2), (0.7, 0.35, 4)), 16, 1.0, 2, (0.0, 0.5), 4),
    "volume": _Schedule(((1.0, 0.4, 3), (0.6, 0.3, 4)), 16, 1.0, 2, kriged=8),
    "best": _Schedule(((1.6, 0.5, 12), (1.6, 0.45, 20)), 32, 4.0, 2, (0.5, 0.75)),
}
_BENDING_SHARE = 0.7  # This share of the variance of a group's second differences is added to the prior's.
_NOISY_FLOOR = 0.17  # This is the prior's deviation under unit noise.
_ROUGH_LENGTH, _SMOOTH_LENGTH = 0.8, 5.0  # These are the correlation lengths of the prior's two parts, in samples.
_LARGEST_PATCH = 384  # It counts the samples of all bands.
_HOLE_WORK = 8.0  # Holes may take this many times the work, because only large patches span them.


class _Size(NamedTuple):
    patches: tuple[Patch, ...]  # The first that fits and is affordable is used.
    work: float  # A patch is affordable if its (known samples)³, per sample of data, stay below this.
    last: float = 4.0  # The last patch may take this many times the work, since without it the estimate is lost.


@dataclass(frozen=True)
class KrigedPatches(Candidate):
    """Each size gives an estimate, and all go on from the mean of those."""

    sizes: tuple[_Size, ...]
    source, cost = "similar patches nearby", 0.6
    smoothness = 0.0  # This is the prior's smooth part, beside a rough part of 1.

    def adapted(self, field: Field, phase: Phase) -> Self | None:
        if len(field.known) > JOINT_BANDS or not spanned(field):
            return None
        chosen = {
            name: _affordable(field, size, phase.effort) for name, size in zip(self.priors, self.sizes, strict=True)
        }
        sizes = {name: _Size((patch,), inf) for name, patch in chosen.items() if patch and phase.roughness}
        priors = {name: self.priors[name] for name in sizes}
        return replace(self, priors=priors, sizes=tuple(sizes.values())) if sizes else None

    def run(self, field: Field, phase: Phase) -> Estimates:
        schedule = _SCHEDULES[phase.effort]
        first_turn, memory = schedule.floors[0][2] * phase.final, schedule.memory[phase.final]
        floors, predict = _floors(phase), _predictor(field, phase.surface, self.smoothness, schedule.kriged)
        previous = estimate = phase.start
        results = [estimate] * len(self.sizes)
        for turn, floor in enumerate(floors):
            ahead, latest = with_momentum(estimate, previous), []
            for (patch,), *_ in self.sizes:
                yield turn / len(floors)
                corners = touching(field, patch, patch, first_turn + turn)
                groups = similar(estimate, patch, corners, schedule.members, phase.effort)
                latest.append(predict(ahead, groups, floor))
            results = [new + memory * (old - new) for old, new in zip(results, latest, strict=True)]
            previous, estimate = estimate, field.impose(np.mean(latest, axis=0))
            if not self.optional:
                phase.latest = estimate
                phase.course.changes.append(norm(estimate - previous) / max(norm(estimate), 1e-30))
        return results


class OptionalPatches(KrigedPatches):
    cost, optional = 0.2, True


class SmoothPatches(OptionalPatches):
    smoothness = 30.0


_SMALL = _Size(((32,), (8, 8), (4, 8), (2, 16), (3, 32), (1, 8, 8), (2, 2, 8)), inf)
_LARGE = _Size(((96,), (64,), (16, 16), (12, 16), (12, 8), (4, 8, 8), (2, 8, 8), (4, 4, 8), (2, 4, 8)), 400.0)
SMALL_PATCHES = KrigedPatches({"small patches": 0.2}, (_SMALL,))
SMALL_AND_LARGE_PATCHES = KrigedPatches({"small patches": 0.2, "large patches": 0.12}, (_SMALL, _LARGE))
SOLID_PATCHES = KrigedPatches({"large patches": 0.3}, (_LARGE._replace(last=inf),))  # These two are for volumes.
FLAT_PATCHES = OptionalPatches({"small patches": 0.15}, (_SMALL,))
SMOOTH_PATCHES = SmoothPatches({"smooth patches": 0.15}, (_Size((*_LARGE.patches, (8, 8)), 50.0),))


def krige_noisy(
    values: np.ndarray, known: np.ndarray, pilot: np.ndarray, effort: str
) -> Generator[Step, None, np.ndarray]:
    """Predict the leading components everywhere from samples with unit noise, with covariances learned from `pilot`."""
    schedule, sizes = _SCHEDULES[effort], (_SMALL,) if effort == "fast" else (_SMALL, _LARGE)
    field = Field(values, known, ~known, np.zeros_like(known))
    patches = [patch for size in sizes if (patch := _affordable(field, size, effort))]
    if len(known) > 1 or not patches:
        return pilot
    basis = principal_axes(pilot[:, known[0]])[1][:, :LEADING]
    samples, everywhere = mix(basis.T, values), np.ones_like(known)
    for number in range(schedule.noisy_passes):
        components, kriged = mix(basis.T, pilot), []
        for turn, patch in enumerate(patches * 2, 4 * number):
            groups = similar(components, patch, references(field.shape, patch, patch, turn), schedule.members, effort)
            model = known, everywhere, groups, _prior(patch, 0.0), taper(patch, KAISER), _NOISY_FLOOR**2, 0.0, 1.0, 1
            kriged.append([krige(a[None], b[None], *model)[0] for a, b in zip(components, samples, strict=True)])
            yield Step(number / schedule.noisy_passes, "Kriging from the noisy samples", pilot.copy)
        pilot = pilot + mix(basis, np.mean(kriged, axis=0) - components)
    return pilot


def _floors(phase: Phase) -> np.ndarray:
    """The prior's deviation in each iteration. `max_iter` is shared between the trial and the final run."""
    floors, most = _SCHEDULES[phase.effort].floors, phase.course.settings.max_iter
    first, last, count = floors[phase.final]
    if most is not None and most < floors[0][2] + floors[1][2]:
        count, phase.course.complete = (most + phase.final) // 2, False
    if most is not None and count > most - len(phase.course.changes):
        count, phase.course.complete = most - len(phase.course.changes), False
    return np.geomspace(first, last, count) * phase.roughness


def _affordable(field: Field, size: _Size, effort: str) -> Patch | None:
    """The first patch whose linear systems are small enough, where they are needed at all."""
    patches = fitting(size.patches, field.shape)
    holes = are_holes(field.gap_sides) and not field.thin
    most = size.work * _SCHEDULES[effort].work * (_HOLE_WORK if holes else 1) * field.known.size
    for patch in patches:
        if prod(patch) * len(field.known) <= _LARGEST_PATCH:
            seen = count_in(field.informative, patch, touching(field, patch, patch, 0)).astype(float)
            if np.sum(seen**3) <= most * (size.last if patch == patches[-1] else 1):
                return patch
    return None


def _predictor(field: Field, surface: np.ndarray, smoothness: float, kriged: int) -> Callable[..., np.ndarray]:
    """One iteration. With separate masks a patch runs through all bands, as if they were the planes of a volume."""
    masks, bands = (field.informative, field.wanted), len(field.known)
    between = np.cov(surface.reshape(bands, -1)) if bands > 1 else np.ones((1, 1))
    between = (between / max(between.trace(), 1e-30) + 0.002 * np.eye(bands)) * bands / min(bands, LEADING)

    def predict(estimate: np.ndarray, groups: Groups, floor: float) -> np.ndarray:
        prior, window, values = _prior(groups.patch, smoothness), taper(groups.patch, KAISER), field.values
        if bands > 1:
            groups = Groups(estimate.shape, (bands, *groups.patch), groups.members)
            prior, window = np.kron(between.astype(np.float32), prior), np.tile(window, bands)
            estimate, values = estimate[None], values[None]
        result = krige(estimate, values, *masks, groups, prior, window, floor**2, _BENDING_SHARE, 0.0, LEADING, kriged)
        return result.reshape(field.values.shape)

    return predict


@cache
def _prior(patch: Patch, smoothness: float) -> np.ndarray:
    """A covariance between the samples of a patch: exponential, plus `smoothness` times Matérn's of order 3/2."""
    positions = np.indices(patch).reshape(len(patch), -1)
    distance = np.linalg.norm(positions[:, :, None] - positions[:, None], axis=0)
    far = distance / _SMOOTH_LENGTH
    return (np.exp(-distance / _ROUGH_LENGTH) + smoothness * (1 + far) * np.exp(-far)).astype(np.float32)
