"""The passes in order, and over scales, on components with unit white noise."""

from collections.abc import Generator
from dataclasses import replace
from math import prod

import numpy as np
from scipy.ndimage import gaussian_filter

from ..._contract.problem import Record, Solution
from ..._contract.steps import Step, during, relay
from ..._numerics.blocks import halve
from ..._numerics.norms import norm
from .passes import STAGE
from .schedule import SCHEDULES

LEAST_SIDE = {1: 64, 2: 12, 3: 8}  # A shorter axis holds too few patches, and joins the bands.
COARSE_BLUR = {1: 4.5, 2: 3.0, 3: 3.0}  # What is smoother than this many samples comes from the half-size result.


def cascade(noisy: np.ndarray, effort: str, most_passes: int | None = None) -> Generator[Step, None, Solution]:
    """Denoise float32 (components, *spatial) values, whose components come strongest first."""
    shape = noisy.shape[1:]
    if not shape:  # Only a few cosines are left. All but the first, which holds the mean, are shrunk by the garrote.
        estimate = np.append(noisy[:1], noisy[1:] * (1 - 3 / np.maximum(noisy[1:] ** 2, 3)))
        return Solution(estimate, True, 1, [_record(0, noisy, estimate)])
    if min(shape) < LEAST_SIDE[len(shape)]:
        return (yield from _fold_thinnest_axis(noisy, effort, most_passes))

    plans = SCHEDULES[len(shape), effort].for_bands(len(noisy))
    total = len(plans) + (min(shape) >= 2 * LEAST_SIDE[len(shape)])
    estimate, fed, share, history = noisy, noisy, 1.0, []
    for turn in range(min(total, most_passes or total)):
        if turn < len(plans):
            plan = plans[turn]  # Its input is the last one, moved toward the estimate until `plan.noise` is left.
            fed = noisy if plan.noise == 1 else estimate + (fed - estimate) * np.float32(plan.noise / share)
            steps, share = plan.run(fed, estimate, turn), plan.noise
        else:
            steps = _coarse_pass(noisy, estimate, effort)
        previous, estimate = estimate, (yield from relay(steps, during(turn / total, (turn + 1) / total)))
        history.append(_record(turn, previous, estimate))
        yield Step((turn + 1) / total, STAGE, estimate.copy)
    return Solution(estimate, len(history) == total, len(history), history)


def _record(turn: int, before: np.ndarray, after: np.ndarray) -> Record:
    return Record(turn + 1, np.nan, norm(after - before) / max(norm(after), 1.0))


def _coarse_pass(noisy: np.ndarray, estimate: np.ndarray, effort: str) -> Generator[Step, None, np.ndarray]:
    """Take the lowest frequencies, whose noise a patch is too small to see, from the half-size result."""
    steps = cascade(halve(noisy), "balanced" if effort == "best" else "fast")
    coarse = yield from relay(steps, lambda step: step._replace(estimate=estimate.copy))
    axes = range(1, estimate.ndim)
    change = (coarse.values - halve(estimate)) * np.float32(0.5 ** (len(axes) / 2))
    for axis in axes:
        change = change.take(np.arange(estimate.shape[axis]) // 2, axis, mode="clip")
    return estimate + gaussian_filter(change, (0, *[COARSE_BLUR[len(axes)]] * len(axes)), truncate=3)


def _fold_thinnest_axis(noisy: np.ndarray, effort: str, most_passes: int | None) -> Generator[Step, None, Solution]:
    """Treat the cosines along an axis that is too short for patches as further components."""
    axis = 1 + int(np.argmin(noisy.shape[1:]))
    basis = _ramp_and_cosines(noisy.shape[axis])
    cosines = np.tensordot(basis, noisy, (0, axis))

    def unfold(components: np.ndarray) -> np.ndarray:
        return np.moveaxis(np.tensordot(basis, components.reshape(cosines.shape), 1), 0, axis)

    folded = np.ascontiguousarray(cosines.reshape(prod(cosines.shape[:2]), *cosines.shape[2:]))
    solution = yield from relay(cascade(folded, effort, most_passes), during(0.0, 1.0, unfold))
    return replace(solution, values=unfold(solution.values))


def _ramp_and_cosines(size: int) -> np.ndarray:
    """Orthonormal cosines as columns, with a ramp for the first half-wave so that a slope takes one coefficient."""
    position = (np.arange(size) + 0.5) / size
    waves = np.cos(np.pi * np.outer(position, np.arange(size)))
    waves[:, 1:2] = position[:, None]
    return np.linalg.qr(waves)[0].astype(np.float32)
