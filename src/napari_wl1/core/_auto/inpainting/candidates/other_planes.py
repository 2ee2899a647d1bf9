"""A plane of a stack as a Gaussian process whose covariance is made of the other planes.

Cov(x, y) = slow(x − y)·Σ a(x)·a(y) + two exponentials, where the a are the other planes' mean and their departures from
it. So a plane is a slowly changing mixture of the others, in any order, plus a field of its own. This is ensemble
kriging with localisation: Houtekamer and Mitchell, "A sequential ensemble Kalman filter for atmospheric data
assimilation", Monthly Weather Review 129 (2001).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import linalg, ndimage
from scipy.spatial.distance import cdist

from ...._numerics.blocks import enlarge
from ...._numerics.smooth import interpolate
from ..field import Field
from ..holdout import stack_axis
from . import Candidate, Estimates, Phase

_SUPPORT = {"fast": 400, "balanced": 900, "volume": 600, "best": 1800}  # A plane is kriged from this many samples.
_MOST_OTHERS = 48  # The nearest planes serve as evidence.
_NARROW_PRIOR = 0.1  # Gaps that patches can span give it this share of its prior weight.
_POWER = 4  # A plane counts by this power of the share of it that was observed where it is needed.
_NODES = 32  # The mixture is worked out at this many places a side, and interpolated between them.
_SLOW, _FAR, _NEAR = 3.0, 0.3, 0.03  # These correlation lengths are in units of the plane's side.
_OWN = np.array([0.3, 0.5, 0.05])  # The far, near and white parts have these variances beside the departures' 1.
_OWN_SCALES = (0.002, 0.05, 1.0)  # Of these factors on them, the likeliest is used.
_SCALE_TRIALS = 3  # The factor is sought in this many planes, and their median serves the rest.
_MEAN_PATTERN = 0.3  # This is the deviation of the mean plane's weight, in the same units.
_TENSION, _STEPS = 2.0, 30  # They are those of the surface that takes the fill through the samples.


@dataclass(frozen=True)
class OtherPlanes(Candidate):
    axis: int | None = None  # The planes are along this axis of the values: 0 for bands.
    source, cost, optional = "the same places in the other planes", 0.3, True

    def adapted(self, field: Field, phase: Phase) -> Self | None:
        if len(field.shape) == 2:
            return replace(self, axis=0) if len(field.known) > 1 and field.wide else None
        if len(field.shape) == 1 or phase.course.settings.axes is not None or not phase.roughness:
            return None
        if self.axis is not None:
            return self
        priors = {name: prior * (1 if field.wide else _NARROW_PRIOR) for name, prior in self.priors.items()}
        return replace(self, priors=priors, axis=stack_axis(field.gaps))

    def run(self, field: Field, phase: Phase) -> Estimates:
        result, support = phase.surface.copy(), _SUPPORT[phase.effort] // (1 if field.wide else 2)
        arrays = [result, field.samples, *(np.broadcast_to(mask, result.shape) for mask in (field.known, field.target))]
        stacks = list(zip(*(np.moveaxis(a, self.axis, 1) if self.axis else a[None] for a in arrays), strict=True))
        for number, (filled, samples, known, target) in enumerate(stacks):
            for fraction in _fill_stack(filled, samples, known, target, support):
                yield (number + fraction) / len(stacks)
        return [result]

    def remark(self, share: float) -> str | None:
        used, other = ("evidence for each other", "a volume")[:: 1 if share > 0.5 else -1]
        return f"hidden samples favoured using the planes as {used}, and not as {other}" if self.axis else None


def _fill_stack(
    filled: np.ndarray, samples: np.ndarray, known: np.ndarray, target: np.ndarray, support: int
) -> Iterator[float]:
    """Fill the planes that have a target in place, the clearest first, so that the others can build on them."""
    usable = np.flatnonzero(known.any(axis=(1, 2)))
    if len(usable) < 2:
        return
    samples, known, target = samples[usable], known[usable], target[usable]
    planes = _first_guess(samples, known)
    chosen: list[float] = []
    for number, index in enumerate(np.argsort(-known.sum(axis=(1, 2)), kind="stable")):
        if target[index].any():
            yield number / len(usable)
            others = np.argsort(abs(usable - usable[index]), kind="stable")[1 : _MOST_OTHERS + 1]
            coverage = np.prod(
                [known[others][:, where].mean(axis=1) for where in (known[index], target[index])], axis=0
            )
            weights = (coverage / max(coverage.max(), 1e-9) + 0.01).astype(np.float32) ** _POWER
            scales = _OWN_SCALES if len(chosen) < _SCALE_TRIALS else [float(np.median(chosen))]
            mixture, scale = _mixture(samples[index], known[index], _patterns(planes[others], weights), support, scales)
            rest = interpolate((samples[index] - mixture)[None], known[index, None], _TENSION, _STEPS)
            filled[usable[index]] = planes[index] = mixture + rest[0]
            chosen.append(scale)


def _patterns(planes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The planes' departures from their weighted mean, with unit variance in all, and then that mean."""
    planes = planes - planes.mean(axis=(1, 2), keepdims=True)
    mean = np.tensordot(weights / weights.sum(), planes, 1)
    departures = (planes - mean) * np.sqrt(weights)[:, None, None]
    departures /= np.sqrt(np.vdot(departures, departures) / mean.size) + np.float32(1e-6)
    return np.concatenate([departures, [mean]])


def _first_guess(samples: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The planes with their gaps filled by the mean plane, a level of their own and a surface through the rest."""
    counts, depths = known.sum(axis=(1, 2), keepdims=True), known.sum(axis=0)
    pattern = np.zeros_like(samples[0])
    for _ in range(4):
        levels = (np.sum((samples - pattern) * known, axis=(1, 2), keepdims=True) / counts).astype(np.float32)
        pattern = (np.sum((samples - levels) * known, axis=0) / depths.clip(1)).astype(np.float32)
    pattern = interpolate(pattern[None], depths[None] > 0, _TENSION, _STEPS)
    return pattern + levels + interpolate(samples - pattern - levels, known, _TENSION, _STEPS)


def _mixture(
    samples: np.ndarray, known: np.ndarray, patterns: np.ndarray, count: int, scales: Sequence[float]
) -> tuple[np.ndarray, float]:
    """The plane without its near and white parts, kriged from some of its samples, most of them near its gaps.

    The likeliest of the `scales` of its own field is returned too.
    """
    mean = patterns[-1].copy()
    patterns[-1] *= _MEAN_PATTERN / (mean.std() + 1e-6)
    remoteness = ndimage.distance_transform_cdt(known, "chessboard")[known] + 2
    places = np.argwhere(known)[
        np.argsort(np.random.default_rng(0).exponential(size=len(remoteness)) * remoteness)[:count]
    ]
    seen, anomalies = patterns[:, *places.T].astype(float), (samples - mean)[*places.T].astype(float)
    side = np.sqrt(known.size)
    distances = (cdist(places, places) / side).astype(np.float32)
    shared = seen.T @ seen * np.exp(-distances / _SLOW) + 10
    own = _OWN[0] * np.exp(-distances / _FAR) + _OWN[1] * np.exp(-distances / _NEAR) + _OWN[2] * np.eye(len(places))
    level = anomalies.mean()
    fits = {scale: _dual(shared + scale * own, anomalies - level) for scale in scales}
    scale = min(fits, key=lambda scale: fits[scale][1])

    cell = [-(-size // _NODES) for size in known.shape]
    nodes = np.indices([-(-size // step) for size, step in zip(known.shape, cell, strict=True)])
    distances = cdist((nodes.reshape(2, -1).T + 0.5) * cell - 0.5, places).astype(np.float32) / np.float32(side)
    weights = (seen * fits[scale][0]) @ np.exp(-distances.T / _SLOW)
    far = (scale * _OWN[0] * np.exp(-distances / _FAR) + 10) @ fits[scale][0] + level
    coarse = np.vstack([weights, far]).astype(np.float32).reshape(-1, *nodes.shape[1:])
    fine = enlarge(coarse, cell, [slice(size) for size in known.shape])
    return mean + np.einsum("pyx,pyx->yx", fine[:-1], patterns) + fine[-1], scale


def _dual(covariance: np.ndarray, samples: np.ndarray) -> tuple[np.ndarray, float]:
    """C⁻¹·samples, and twice the negative log likelihood of the samples under the best multiple of C."""
    factor = linalg.cho_factor(covariance, overwrite_a=True, check_finite=False)
    dual = linalg.cho_solve(factor, samples, check_finite=False)
    return dual, len(samples) * np.log(max(samples @ dual, 1e-300)) + 2 * np.log(factor[0].diagonal()).sum()


OTHER_PLANES = OtherPlanes({"other planes": 1.0})
