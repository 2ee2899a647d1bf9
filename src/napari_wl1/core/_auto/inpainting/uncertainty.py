"""How large the error is at each sample: a model of its variance, fitted to the errors on the hidden samples."""

import operator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..._machine.threads import parallel_map
from ..._numerics.smooth import interpolate
from .field import WIDE, Field
from .holdout import stack_axis

# The logarithm of the variance is linear in `_features`. These slopes are typical, and hidden samples adjust them.
_SLOPES = {False: np.array([0.4, 0.3, 1.0, 0.0]), True: np.array([0.0, 0.4, 0.7, 0.0])}  # The key is `Field.wide`.
_SLOPE_RANGE = np.array([[0.0, -0.5, 0.0, -20.0], [1.5, 1.5, 2.5, 0.0]])
_LEAST_DEPTH_SLOPE = 0.6  # A guided scan is densest where errors are largest, which would hide that depth adds to them.
_SLOPE_STRENGTH = 5.0  # The typical slopes are worth this many independent samples.
_COVERAGE = 0.95  # This share of the errors should lie within twice the uncertainty.
_CONTRAST_COST = 0.03  # This much coverage is worth flattening the whole map for.
_FEWEST = 4  # Nothing is concluded from fewer hidden samples.
_FEWEST_ERRORS, _FEWEST_PIECES = 16, 4  # An estimate from fewer hidden samples, or independent ones, is unreliable.
_FEWEST_WITNESSES = 8  # So is one in which fewer independent ones than this make up most of the error.
_MOST_EXTRAPOLATION = 2.0  # So is one for gaps that are more than this many times as deep as the hidden ones.
_QUIET = 0.003  # Activity below this share of its mean counts as none.


class Errors(NamedTuple):
    """What a round of the trial shows. Each hidden place has a column, and each of the bands that share it a row."""

    squares: np.ndarray
    bands: np.ndarray  # These are the bands of the squares, or -1 where the band was not hidden there.
    features: np.ndarray
    weights: np.ndarray  # A place stands for this many gaps.
    pieces: float
    quiet: float

    @classmethod
    def of(cls, estimate: np.ndarray, trial: Field, quiet: float | None) -> "Errors":
        activity = _activity(estimate, trial)
        quiet = quiet or max(_QUIET * float(activity.mean()), 1e-20)
        places = trial.hidden if len(activity) > 1 else np.asarray(trial.hidden.any(axis=0, keepdims=True))
        features = np.array([feature[places] for feature in _features(activity, trial, quiet)], float)
        if len(activity) > 1:
            squares, bands = (estimate[places] - trial.values[places])[None] ** 2, np.nonzero(places)[0][None]
        else:
            squares = (estimate[:, places[0]] - trial.values[:, places[0]]) ** 2
            bands = np.where(trial.hidden[:, places[0]], np.arange(len(estimate))[:, None], -1)
        weights = np.broadcast_to(_gaps_per_sample(trial), places.shape)[places]
        return cls(squares * (bands >= 0), bands, features, weights, trial.pieces[0], quiet)


@dataclass(frozen=True)
class Calibration:
    """The variance in band b is `levels[b] * exp(slopes · (features - centre))`, and at most `ceilings[b]`."""

    quiet: float
    centre: np.ndarray
    slopes: np.ndarray
    levels: np.ndarray
    ceilings: np.ndarray
    deepest: float  # This is the logarithm of the greatest depth that was hidden.

    def variance(self, estimate: np.ndarray, field: Field) -> np.ndarray:
        """The expected squared error of each sample of `estimate`, had it been missing."""
        features = _features(_activity(estimate, field), field, self.quiet)
        exponent = sum(
            np.float32(s) * (f - np.float32(c)) for s, f, c in zip(self.slopes, features, self.centre, strict=True)
        )
        if field.width > 1:  # Beyond what was tested, the variance is taken to grow at least as a random walk's.
            exponent += np.float32(max(1 - self.slopes[2], 0)) * (features[2] - np.float32(self.deepest)).clip(0)
        bands = (-1,) + (1,) * len(field.shape)
        variance = self.levels.astype(np.float32).reshape(bands) * np.exp(np.minimum(exponent, 30))
        return np.minimum(variance, self.ceilings.astype(np.float32).reshape(bands), out=variance)


def calibrate(rounds: list[Errors], estimate: np.ndarray, trial: Field) -> Calibration | None:
    """Fit the errors of all rounds by gamma regression, if there are enough. The last round gave `estimate`."""
    squares, bands, features, weights = (np.hstack(parts) for parts in list(zip(*rounds, strict=True))[:4])
    if squares.shape[1] < _FEWEST:
        return None
    counted, pieces = bands >= 0, max(sum(each.pieces for each in rounds), 1)
    worth = 1.0 if trial.width == 1 else min(pieces / squares.shape[1], 1)  # Each sample is worth this much evidence.
    sums, counts = (np.bincount(bands[counted], part, len(estimate)) for part in (squares[counted], None))
    spreads = estimate.reshape(len(estimate), -1).var(axis=1, dtype=float) + 1e-30
    levels = ((sums + spreads * sums.sum() / (spreads @ counts) / worth) / (counts + 1 / worth)).clip(1e-30)
    relative = (squares / levels[bands]).sum(axis=0) / counted.sum(axis=0)

    centre, deepest = features.mean(axis=1), features[2].max()
    features -= centre[:, None]
    slopes = _regress(relative + 1e-12, features, _SLOPES[trial.wide], _SLOPE_STRENGTH / worth)
    if trial.width == 1 and trial.sparse:
        slopes[2] = max(slopes[2], _LEAST_DEPTH_SLOPE)
    slopes *= _contrast(squares / levels[bands] / relative.mean().clip(1e-30), counted, slopes @ features)
    typical = levels * relative.mean() * (1 + 2 / pieces)  # A mean square from few pieces is more often too small.
    levels = typical * (weights @ relative) / relative.mean().clip(1e-30) / (weights @ np.exp(slopes @ features))
    if max(trial.gap_sides) == 1:  # Between scattered samples the variance falls in proportion to their number.
        levels *= np.count_nonzero(trial.known) / np.count_nonzero(trial.known | trial.hidden)
    ranges = np.ptp(estimate.reshape(len(estimate), -1), axis=1).astype(float)
    return Calibration(rounds[0].quiet, centre, slopes, levels, np.maximum(ranges**2 / 6, 4 * typical), deepest)


def blind_variance(field: Field) -> np.ndarray:
    """For want of a trial, the expected squared difference between two samples of each band."""
    axes = tuple(range(1, field.values.ndim))
    return 2 * np.sum(field.samples**2, axis=axes, keepdims=True) / field.known.sum(axis=axes, keepdims=True).clip(1)


def doubt(rounds: list[Errors], trial: Field, field: Field) -> str | None:
    """Why the rounds, of which `trial` was the last, cannot vouch for the error in the gaps of `field`, if so."""
    errors = np.concatenate([each.squares.sum(axis=0, dtype=float) for each in rounds])
    pieces = sum(each.pieces for each in rounds)
    if len(errors) < _FEWEST_ERRORS or pieces < _FEWEST_PIECES:
        return "too few samples could be hidden to test the fill"
    shares = np.bincount(np.linspace(0, min(pieces, len(errors)), len(errors), endpoint=False).astype(int), errors)
    if shares.sum() ** 2 < min(_FEWEST_WITNESSES, len(shares) / 5) * np.sum(shares**2):
        return "the errors lie in a few jumps or spikes, and a gap may hide more of them"
    if field.width > 1:
        hidden, real = (
            _depth(each.known, each)[where].max() for each, where in ((trial, trial.hidden), (field, field.gaps))
        )
        if real > _MOST_EXTRAPOLATION * hidden:
            return "the widest gap is far wider than any that could be hidden to test the fill"
    return None


def _gaps_per_sample(trial: Field) -> np.ndarray:
    """Samples may crowd where the picture is hard, as in a guided scan, and then each speaks for fewer gaps."""
    if trial.width > 1 or min(trial.gap_sides) > 2:
        return np.ones(trial.shape)
    observed, gaps = (mask.mean(axis=0, dtype=np.float32) for mask in (trial.known | trial.hidden, trial.gaps))
    side = int(4 * max(observed.mean(), 1e-6) ** (-1 / observed.ndim)) | 1  # It spans four spacings.
    return (ndimage.uniform_filter(gaps, side) + 0.05) / ndimage.uniform_filter(observed, side).clip(1e-6)


def _regress(squares: np.ndarray, features: np.ndarray, typical: np.ndarray, strength: float) -> np.ndarray:
    """Fisher scoring for the slopes of log E[squares], drawn toward the typical ones."""
    slopes = typical
    information = features @ features.T + strength * np.eye(len(features))
    for _ in range(20):
        ratios = squares / np.exp(slopes @ features)
        score = features @ (ratios / ratios.mean() - 1) - strength * (slopes - typical)
        slopes = (slopes + 0.5 * np.linalg.solve(information, score).clip(-1, 1)).clip(*_SLOPE_RANGE)
    return slopes


def _contrast(squares: np.ndarray, counted: np.ndarray, exponent: np.ndarray) -> float:
    """The factor on the exponent, near 1, with which two deviations cover `_COVERAGE` of errors of unit mean square."""

    def miss(factor: float) -> float:
        shape = np.exp(factor * exponent)
        covered = np.mean(squares < 4 * shape / shape.mean(), where=counted)
        return float(max(_COVERAGE - covered, 0) + _CONTRAST_COST * (1 - factor))

    return min(np.linspace(1, 0.5, 11).tolist(), key=miss)


def _activity(estimate: np.ndarray, field: Field) -> np.ndarray:
    """The squared gradient: of each band if it has gaps of its own, or else averaged over the bands."""
    activity = np.zeros((1 if field.holds_spectra else len(field.known), *field.shape), np.float32)
    for number, band in enumerate(estimate):
        for axis in np.flatnonzero(np.greater(band.shape, 1)):
            activity[number % len(activity)] += np.gradient(band, axis=axis) ** 2
    return activity * (len(activity) / len(estimate))


def _features(activity: np.ndarray, field: Field, quiet: float) -> list[np.ndarray]:
    """Logarithms of the activity at a sample, of that around its gap and of its depth in the gap; its known bands."""
    seen = field.known if len(activity) > 1 else np.asarray(field.known.any(axis=0, keepdims=True))
    spatial = tuple(range(1, activity.ndim))
    near = ndimage.uniform_filter(activity, 3, axes=spatial).clip(0)

    def around() -> np.ndarray:
        if not field.wide:
            return interpolate(ndimage.uniform_filter(near, 7, axes=spatial).clip(0), seen, 0.0, 0)
        side = 8 * WIDE if len(spatial) == 1 else WIDE
        sums, counts = (
            ndimage.uniform_filter(each, side, axes=spatial) for each in (near * seen, seen * np.float32(1))
        )
        return interpolate(sums.clip(0) / counts.clip(1e-6), seen, 0.0, 0)

    surrounding, depth = parallel_map(operator.call, [around, lambda: _depth(seen, field)])
    share = np.broadcast_to(field.known.mean(axis=0, dtype=np.float32) * (len(field.known) > 1), seen.shape)
    local = np.zeros_like(near) if field.wide else np.log(near + 0.05 * surrounding + quiet)  # A wide fill is flat.
    return [local, np.log(surrounding + quiet), np.log(depth), share]


def _depth(seen: np.ndarray, field: Field) -> np.ndarray:
    """The distance to the nearest sample, at least 1. Across the planes of a stack with wide gaps, a step is wide."""
    spacing = np.ones(len(field.shape))
    if field.wide and len(spacing) == 3:
        spacing[stack_axis(field.gaps) - 1] = 4 * WIDE
    depths = [ndimage.distance_transform_edt(~band, spacing) if band.any() else np.ones(band.shape) for band in seen]
    return np.array(depths, np.float32).clip(1)
