"""How large the error is at each sample: a model of its variance, fitted to the errors on the hidden samples."""

import operator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..._machine.threads import parallel_map
from ..._numerics.smooth import interpolate
from .field import JOINT_BANDS
from .holdout import gap_size

# The logarithm of the variance is linear in `_features`. These slopes are typical, and hidden samples adjust them.
_SLOPES = np.array([0.4, 0.3, 1.0, 0.0])
_SLOPE_RANGE = np.array([[0.0, -0.5, 0.0, -20.0], [1.5, 1.5, 2.5, 0.0]])
_SLOPE_STRENGTH = 5.0  # hidden samples that the typical slopes are worth
_COVERAGE = 0.95  # of the errors, within twice the uncertainty
_CONTRAST_COST = 0.03  # the coverage that is worth flattening the whole map for
_FEWEST = 4  # hidden samples from which anything is concluded


@dataclass(frozen=True)
class Calibration:
    """The variance in band b is `levels[b] * exp(slopes · (features - centre))`, and at most `ceilings[b]`."""

    quiet: float  # activity below this counts as none
    centre: np.ndarray
    slopes: np.ndarray
    levels: np.ndarray
    ceilings: np.ndarray

    def variance(self, estimate: np.ndarray, known: np.ndarray) -> np.ndarray:
        features = _features(_activity(estimate), known, self.quiet)
        exponent = sum(
            np.float32(s) * (f - np.float32(c)) for s, f, c in zip(self.slopes, features, self.centre, strict=True)
        )
        bands = (-1,) + (1,) * (estimate.ndim - 1)
        variance = self.levels.astype(np.float32).reshape(bands) * np.exp(np.minimum(exponent, 30))
        return np.minimum(variance, self.ceilings.astype(np.float32).reshape(bands), out=variance)


def calibrate(estimate: np.ndarray, values: np.ndarray, known: np.ndarray, hidden: np.ndarray) -> list[Calibration]:
    """Models of the error of a trial `estimate`: one a band for a few bands with separate masks, else one for all.

    The list is empty if too few samples were hidden.
    """
    parts = len(known) if len(known) <= JOINT_BANDS else 1
    fits = map(_fit, *(np.split(array, parts) for array in (estimate, values, known, hidden)))
    calibrations = [fit for fit in fits if fit]
    return calibrations if len(calibrations) == parts else []


def error_variance(calibrations: list[Calibration], estimate: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The expected squared error of each sample of `estimate`, had it been missing."""
    pieces = (np.split(array, len(calibrations)) for array in (estimate, known))
    return np.concatenate(list(map(Calibration.variance, calibrations, *pieces)))


def _fit(estimate: np.ndarray, values: np.ndarray, known: np.ndarray, hidden: np.ndarray) -> Calibration | None:
    """Fit the errors of an `estimate` that was made from `known` alone, by gamma regression."""
    places = hidden.any(axis=0)
    if np.count_nonzero(places) < _FEWEST:
        return None
    counted = np.broadcast_to(hidden[:, places], values[:, places].shape)
    squares = np.square(estimate[:, places] - values[:, places], dtype=float) * counted
    overall = squares.sum() / counted.sum()
    levels = (squares.sum(axis=1) + overall * ~counted.any(axis=1)) / counted.sum(axis=1).clip(1)
    relative = (squares / levels.clip(1e-30)[:, None]).sum(axis=0) / counted.sum(axis=0)

    activity = _activity(estimate)
    quiet = max(0.003 * float(activity.mean()), 1e-20)
    features = np.array([feature[places] for feature in _features(activity, known, quiet)], float)
    centre = features.mean(axis=1)
    features -= centre[:, None]
    slopes = _regress(relative + 1e-12, features)
    standardised = squares / levels.clip(1e-30)[:, None] / relative.mean().clip(1e-30)
    slopes *= _contrast(standardised, counted, slopes @ features)
    shape = np.exp(slopes @ features)
    levels *= relative.mean() / shape.mean()  # the model's mean on the hidden samples is their mean squared error
    if max(gap_size(known)[1:]) == 1:  # Between scattered samples the variance falls in proportion to their number.
        levels *= np.count_nonzero(known) / np.count_nonzero(known | hidden)
    spread = np.ptp(estimate.reshape(len(estimate), -1), axis=1).astype(float)
    return Calibration(quiet, centre, slopes, levels, np.maximum(spread**2 / 6, 4 * levels * shape.mean()))


def _regress(squares: np.ndarray, features: np.ndarray) -> np.ndarray:
    """Fisher scoring for the slopes of log E[squares], drawn toward the typical ones."""
    slopes = _SLOPES
    information = features @ features.T + _SLOPE_STRENGTH * np.eye(len(features))
    for _ in range(20):
        ratios = squares / np.exp(slopes @ features)
        score = features @ (ratios / ratios.mean() - 1) - _SLOPE_STRENGTH * (slopes - _SLOPES)
        slopes = (slopes + 0.5 * np.linalg.solve(information, score).clip(-1, 1)).clip(*_SLOPE_RANGE)
    return slopes


def _contrast(squares: np.ndarray, counted: np.ndarray, exponent: np.ndarray) -> float:
    """The factor on the exponent, near 1, with which two deviations cover `_COVERAGE` of errors of unit mean square."""

    def miss(factor: float) -> float:
        shape = np.exp(factor * exponent)
        covered = np.mean(squares < 4 * shape / shape.mean(), where=counted)
        return float(max(_COVERAGE - covered, 0) + _CONTRAST_COST * (1 - factor))

    return min(np.linspace(1, 0.5, 11).tolist(), key=miss)


def _activity(estimate: np.ndarray) -> np.ndarray:
    """The squared gradient, averaged over the bands."""
    activity = np.zeros(estimate.shape[1:], np.float32)
    for band in estimate:
        for axis in np.flatnonzero(np.greater(band.shape, 1)):
            activity += np.gradient(band, axis=axis) ** 2
    return activity / len(estimate)


def _features(activity: np.ndarray, known: np.ndarray, quiet: float) -> list[np.ndarray]:
    """Logarithms of the activity at a sample, of that around its gap and of its depth in the gap; its known bands."""
    seen = np.asarray(known.any(axis=0))
    near = ndimage.uniform_filter(activity, 3).clip(0)
    around, depth = parallel_map(
        operator.call,
        [
            lambda: interpolate(ndimage.uniform_filter(near, 7).clip(0)[None], seen[None], 0.0, 0)[0],
            lambda: ndimage.distance_transform_edt(~seen).astype(np.float32) if seen.any() else np.ones_like(near),
        ],
    )
    share = known.mean(axis=0, dtype=np.float32) * (len(known) > 1)
    return [np.log(near + 0.05 * around + quiet), np.log(around + quiet), np.log(np.maximum(depth, 1)), share]
