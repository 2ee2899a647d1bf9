"""The passes in order, and over scales, on components with unit white noise."""

from collections.abc import Generator
from math import prod
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

from ..._contract.steps import relay
from ..._numerics.blocks import halve
from .passes import run_pass
from .schedule import COARSE_BLUR, LEAST_SIDE, SCHEDULES, Pass


class Stage(NamedTuple):
    """A pause in the work. The estimate is never written to again."""

    fraction: float
    estimate: np.ndarray
    ends_pass: bool = False


def cascade(noisy: np.ndarray, effort: str) -> Generator[Stage, None, np.ndarray]:
    """Denoise float32 (components, *spatial) values, whose components come strongest first."""
    shape = noisy.shape[1:]
    if not shape:
        estimate = noisy * _garrote(noisy)
        yield Stage(1.0, estimate, ends_pass=True)
        return estimate
    if min(shape) < LEAST_SIDE[len(shape)]:
        return (yield from _fold_thinnest_axis(noisy, effort))

    plans = SCHEDULES[len(shape), effort].for_bands(len(noisy))
    has_coarse = min(shape) >= 2 * LEAST_SIDE[len(shape)]
    total = len(plans) + has_coarse
    estimate, fed, share = noisy, noisy, 1.0
    for turn, plan in enumerate(plans):
        fed, share = _input(plan, noisy, fed, share, estimate), plan.noise
        steps = run_pass(plan, fed, estimate, turn)
        result = yield from relay(steps, lambda done: Stage((turn + done) / total, estimate))  # noqa: B023
        estimate = (result + turn * estimate) / np.float32(turn + 1) if plan.kind == "threshold" else result
        yield Stage((turn + 1) / total, estimate, ends_pass=True)
    if has_coarse:
        halved = cascade(halve(noisy), "balanced" if effort == "best" else "fast")
        coarse = yield from relay(halved, lambda stage: Stage((len(plans) + stage.fraction) / total, estimate))
        estimate = _with_coarse(estimate, coarse)
        yield Stage(1.0, estimate, ends_pass=True)
    return estimate


def _input(plan: Pass, noisy: np.ndarray, fed: np.ndarray, share: float, estimate: np.ndarray) -> np.ndarray:
    """The last pass's input, moved toward its result until only `plan.noise` of the noise is left."""
    return noisy if plan.noise == 1 else estimate + (fed - estimate) * np.float32(plan.noise / share)


def _with_coarse(estimate: np.ndarray, coarse: np.ndarray) -> np.ndarray:
    """Take the lowest frequencies, whose noise a patch is too small to see, from the half-size result."""
    axes = range(1, estimate.ndim)
    change = (coarse - halve(estimate)) * np.float32(0.5 ** (len(axes) / 2))
    for axis in axes:
        change = change.take(np.arange(estimate.shape[axis]) // 2, axis, mode="clip")
    return estimate + gaussian_filter(change, (0, *[COARSE_BLUR[len(axes)]] * len(axes)), truncate=3)


def _fold_thinnest_axis(noisy: np.ndarray, effort: str) -> Generator[Stage, None, np.ndarray]:
    """Treat the cosines along an axis that is too short for patches as further components."""
    axis = 1 + int(np.argmin(noisy.shape[1:]))
    basis = _ramp_and_cosines(noisy.shape[axis])
    cosines = np.tensordot(basis, noisy, (0, axis))

    def unfold(components: np.ndarray) -> np.ndarray:
        return np.moveaxis(np.tensordot(basis, components.reshape(cosines.shape), 1), 0, axis)

    estimate = noisy

    def convert(stage: Stage) -> Stage:
        nonlocal estimate
        if stage.ends_pass:
            estimate = unfold(stage.estimate)
        return stage._replace(estimate=estimate)

    folded = np.ascontiguousarray(cosines.reshape(prod(cosines.shape[:2]), *cosines.shape[2:]))
    yield from relay(cascade(folded, effort), convert)
    return estimate


def _ramp_and_cosines(size: int) -> np.ndarray:
    """Orthonormal cosines as columns, with a ramp for the first half-wave so that a slope takes one coefficient."""
    position = (np.arange(size) + 0.5) / size
    waves = np.cos(np.pi * np.outer(position, np.arange(size)))
    waves[:, 1:2] = position[:, None]
    return np.linalg.qr(waves)[0].astype(np.float32)


def _garrote(coefficients: np.ndarray) -> np.ndarray:
    """The gain of each of a few cosine coefficients; the first, which holds the mean, is kept."""
    gain = 1 - 3 / np.maximum(coefficients**2, 3)
    gain[0] = 1
    return gain
