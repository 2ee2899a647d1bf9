"""Faulty samples: salt and pepper, random values, hot pixels and cosmic spikes.

Sure spikes are sought first, in each plane and in what other frames or bands cannot explain of it. If they are few,
only they are replaced. If they are widespread, there must be many more that are less plain. Every suspect is then
weighed between two rivals, its prediction from all the axes and the faults' own distribution, whose share is learned
along the way by expectation and maximisation.
"""

from typing import NamedTuple

import numpy as np
import scipy

from ..survey import rounding_step
from .mending import Mending, Search
from .neighbours import middle, noise_floor
from .prediction import Prediction, from_neighbours, from_other_bands, residual_variance, spread_gaps
from .spikes import Spikes, find_spikes

WIDESPREAD = (12, 6e-4)  # Faults are widespread if the sure ones reach both this number and this share.
FEWEST_SURE = 0.3  # If a smaller share of all that stands out is sure, the scene has specks of its own,
LONE_HEIGHT = 2.5  # and a spike must then be this many times as high.
LONGEST_TRACK = 24  # A particle's track may have this many samples, if other frames or bands show that it is one.
MOST_SUSPECTS = 0.1  # This share of the samples is weighed, besides the faults that are already plain.
MOST_PROBED = 400_000  # About this many samples of a cube tell whether its faults are widespread.
ROUNDS = 3
DOUBT = "Some single samples stand out, but may be real, and were left. To replace them, set repair to impulses."


def mend(done: Mending, search: Search) -> Mending:
    """Replace faulty samples."""
    values, insists, threshold, stabilise = done.values, search.insists, search.threshold, search.stabilise
    if values.shape[-1] < 8 or np.isnan(values).all():
        return Mending(values)
    predicted = from_other_bands(spread_gaps(values)) if len(values) > 1 else None
    confirmed = None if stabilise is None else _confirmed(stabilise(values), threshold)
    if predicted is not None:
        part = np.s_[:, : max(8, MOST_PROBED * values.shape[1] // values.size)]
        probe = _search(values[part], predicted[part], threshold, None if confirmed is None else confirmed[part])
        if probe.is_widespread():
            return _weigh_spectra(values, predicted, _stuck_values(values[part][probe.sure], values))
    found = _search(values, predicted, threshold, confirmed)
    doubtful = not insists and found.may_be_the_signal(values)
    if found.is_widespread() and not doubtful and np.isnan(values).mean() < 0.5:
        stuck = _stuck_values(values[found.sure], values)
        if predicted is not None:
            return _weigh_spectra(values, predicted, stuck)
        return _weigh_neighbours(values, found.sharp if insists else found.sure, found.peaks, stuck, search)
    faulty = found.sharp if insists else found.lone & (not doubtful)
    findings = {"specks": DOUBT} if (found.sure & ~faulty).any() else {}
    return (
        Mending(np.where(faulty, values - found.excess, values), faulty, findings)
        if faulty.any()
        else Mending(values, None, findings)
    )


def revise(done: Mending, search: Search) -> Mending:
    """Weigh a cube's samples again, once it is rid of the stripes that hid the smaller faults."""
    if not done.levelled or done.faulty is None or (predicted := from_other_bands(spread_gaps(done.values))) is None:
        return Mending(done.values)
    return _weigh_spectra(np.where(done.faulty, np.nan, done.values), predicted, np.zeros_like(done.faulty), rounds=2)


class _Suspects(NamedTuple):
    """Masks like the values; see `Spikes`. `lone` marks the spikes that are sure even if they are few."""

    excess: np.ndarray
    sharp: np.ndarray
    sure: np.ndarray
    lone: np.ndarray
    peaks: np.ndarray

    def is_widespread(self) -> bool:
        return int(np.count_nonzero(self.sure)) >= max(WIDESPREAD[0], WIDESPREAD[1] * self.sure.size)

    def may_be_the_signal(self, values: np.ndarray) -> bool:
        """Whether the spikes all point one way from a background with no noise or no scene, as single events do."""
        if not self.sure.any() or 0.05 < np.mean(self.excess[self.sure] > 0) < 0.95:
            return False
        rest = np.where(self.sharp, np.nan, values).reshape(len(values), -1, values.shape[-1])
        noise, is_noisy = noise_floor(rest)
        smooth = scipy.ndimage.median_filter(
            spread_gaps(_planes(rest.reshape(values.shape))), 3, axes=range(1, _planes(values).ndim)
        )
        low, high = np.quantile(smooth.reshape(len(values), -1), [0.001, 0.999], axis=1)
        is_blank = np.all(high - low < 6 * noise)
        return bool(not is_noisy.any() or (is_blank and self.is_widespread()))


def _planes(values: np.ndarray) -> np.ndarray:
    """The values as a stack of images, or of signals if they have too few rows."""
    return values.reshape(-1, *values.shape[-2 if values.ndim > 2 and values.shape[-2] >= 5 else -1 :])


def _confirmed(stable: np.ndarray, threshold: float) -> np.ndarray:
    spikes = find_spikes(_planes(stable), 0.8 * threshold, least_noise=1.0)
    return spikes.marked(spikes.sharp, _planes(stable).shape).reshape(stable.shape)


def _search(
    values: np.ndarray, predicted: np.ndarray | None, threshold: float, confirmed: np.ndarray | None
) -> _Suspects:
    """Seek spikes in what the other bands leave unexplained, or else in the planes and between them."""
    views = [(values, 3)] if predicted is None else [(values - predicted, LONGEST_TRACK)]
    if predicted is None and values.ndim == 4 and values.shape[1] > 2:
        views.append((scipy.ndimage.correlate1d(values, [-0.5, 1, -0.5], 1, mode="mirror"), LONGEST_TRACK))
    shape = _planes(values).shape
    found = _Suspects(np.zeros(shape, values.dtype), *np.zeros((4, *shape), bool))
    for view, longest in reversed(views):
        spikes = find_spikes(_planes(view), threshold, longest)
        counted = (
            np.ones(len(spikes.excess), bool)
            if view is values
            else _is_own(spikes, values, view, predicted is not None)
        )
        if confirmed is not None:
            counted &= confirmed.reshape(shape)[spikes.where]
        sure = spikes.sure & counted
        is_plain = np.count_nonzero(sure) >= FEWEST_SURE * np.count_nonzero(counted)
        lone = sure & (is_plain | (spikes.height > LONE_HEIGHT * threshold))
        for mask, which in zip(found[1:], (spikes.sharp & counted, sure, lone, spikes.peak), strict=True):
            mask[tuple(index[which] for index in spikes.where)] = True
        found.excess[spikes.where] = spikes.excess
    return _Suspects(*(array.reshape(values.shape) for array in found))


def _is_own(spikes: Spikes, values: np.ndarray, residual: np.ndarray, across_bands: bool) -> np.ndarray:
    """Which spikes of a residual are not the echo of another plane's, nor part of a rare spectrum or a moving thing."""
    place = np.unravel_index(np.ravel_multi_index(spikes.where, _planes(values).shape), values.shape)

    def along(array: np.ndarray, axis: int, steps: list[int]) -> np.ndarray:
        moved = np.abs(place[axis][:, None] + steps)
        moved = np.minimum(moved, 2 * values.shape[axis] - 2 - moved).clip(0)
        return array[*(moved if other == axis % values.ndim else index[:, None] for other, index in enumerate(place))]

    own = values[place][:, None]
    excess = spikes.excess[:, None]
    if not across_bands:
        return np.fmin.reduce((own - along(values, 1, [-1, 1])) / excess, axis=1) > 0.7
    in_plane = np.hstack([along(values, axis, [-2, -1, 1, 2]) for axis in range(1 - _planes(values).ndim, 0)])
    is_own = (
        np.fmax(*(middle((own - others) / excess) for others in (in_plane, along(values, 0, [-3, -2, 2, 3])))) > 0.6
    )
    return is_own & (middle(np.abs(along(residual, 0, [-4, -3, -2, -1, 1, 2, 3, 4]) / excess), 0.6) < 0.25)


def _stuck_values(sure: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Where the values equal one that many of the sure spikes share, such as salt or pepper."""
    levels, counts = np.unique(sure, return_counts=True)
    return np.isin(values, levels[counts >= max(4, 0.1 * len(sure))])


def _fault_chance(values: np.ndarray, guess: Prediction, density: np.ndarray) -> np.ndarray:
    """The chance that each value is faulty, if faults give it this density, which includes their share."""
    squares = (values - guess.mean) ** 2 / guess.variance
    sound = 0.39 / np.sqrt(guess.variance) * (1 + squares / guess.freedom) ** (-(guess.freedom + 1) / 2)
    return density / (density + sound)


def _fault_density(
    values: np.ndarray, chance: np.ndarray, stuck: np.ndarray, variance: np.ndarray, band: np.ndarray
) -> np.ndarray:
    """The faults' density at the suspects' values: even over the band's range, but for the values that they stick at.

    Sound samples may be clipped to the ends of the range, or rounded; otherwise they never hit such a value exactly.
    """
    seen = band.ravel()[:: -(-band.size // 2048)]
    low, high = np.nanmin(band), np.nanmax(band)
    extent = float(np.diff(np.percentile(np.append(values, seen[np.isfinite(seen)]), [0.5, 99.5]))[0]) + 1e-10
    width = np.where(
        (values == low) | (values == high),
        np.sqrt(variance),
        max(rounding_step(seen[np.isfinite(seen)]), 1e-4 * extent),
    )
    loose, piled = (float(chance[part].sum()) / band.size for part in (~stuck, stuck))
    return (loose / extent + 1e-7 / extent + stuck * piled / 2 / width) / max(1 - loose - piled, 0.1)


def _weigh_neighbours(
    values: np.ndarray, sure: np.ndarray, peaks: np.ndarray, stuck: np.ndarray, search: Search
) -> Mending:
    """Weigh the suspects of a few bands against their neighbours."""
    gaps, box = np.isnan(values), (1, *[5 if values.ndim == 2 else 3] * (values.ndim - 1))
    clean = spread_gaps(np.where(sure | stuck, np.nan, values))
    smooth = scipy.ndimage.median_filter(clean, box, mode="mirror")
    noise = np.maximum(
        noise_floor(np.where(sure | stuck, np.nan, values))[0],
        1e-3 * clean.std(axis=tuple(range(1, clean.ndim))) + 1e-9,
    )
    floor = noise.reshape(-1, *[1] * (values.ndim - 1))
    scale = np.maximum(
        1.25 * scipy.ndimage.uniform_filter(np.abs(clean - smooth), [2 * side - 1 for side in box]), floor
    )
    score = np.nan_to_num(np.abs(values - smooth) / scale) * ~scipy.ndimage.maximum_filter(peaks, box)
    suspects = (
        sure | stuck | (score > max(2.0, np.quantile(score[~stuck], 1 - MOST_SUSPECTS) if not stuck.all() else 0))
    )
    chance = (sure | stuck | (suspects & (score > 3) & ~_on_a_line(clean, smooth))).astype(np.float32)
    clean, variance = np.where(chance > 0, smooth, clean), np.zeros(values.shape, np.float32)
    for _ in range(ROUNDS):
        for band in np.flatnonzero(suspects.reshape(len(values), -1).any(axis=1)).tolist():
            where = np.nonzero(suspects[band])
            guess, given = from_neighbours(clean, (1 - chance) * ~gaps, band, where, noise[band]), values[band][where]
            density = _fault_density(given, chance[band][where], stuck[band][where], guess.variance, values[band])
            chance[band][where] = odds = np.maximum(_fault_chance(given, guess, density), sure[band][where])
            clean[band][where] = guess.mean * odds + given * (1 - odds)
            variance[band][where] = odds * (guess.variance - noise[band] ** 2) / 2
    kept = gaps | ((chance <= 0.5) & search.keeps_samples) | ~suspects
    return Mending(np.where(kept, values, clean), chance > 0.5, variance=variance)


def _on_a_line(values: np.ndarray, smooth: np.ndarray) -> np.ndarray:
    """Samples that differ from the median, but agree with both their neighbours in some direction."""
    padded = np.pad(values, [(0, 0)] + [(1, 1)] * (values.ndim - 1), "reflect")
    shifted = [
        padded[:, *map(slice, start, np.add(start, values.shape[1:]))] for start in np.ndindex((3,) * (values.ndim - 1))
    ]
    found, allowed = np.zeros(values.shape, bool), 0.4 * np.abs(values - smooth)
    for before, after in zip(shifted[: len(shifted) // 2], reversed(shifted), strict=False):
        found |= (np.abs(values - before) < allowed) & (np.abs(values - after) < allowed)
    return found


def _weigh_spectra(values: np.ndarray, predicted: np.ndarray, stuck: np.ndarray, rounds: int = ROUNDS) -> Mending:
    """Weigh the samples of many bands against the other bands. Gaps in single bands get stand-ins along the way."""
    gaps = np.isnan(values)
    chance, clean = np.where(gaps | stuck, np.float32(1), np.float32(0)), np.where(gaps | stuck, predicted, values)
    imputed = np.zeros(len(values))
    for turn in range(rounds):
        predicted = found if (found := from_other_bands(clean, imputed)) is not None else predicted
        residual = np.nan_to_num(values - predicted)
        typical, factor = residual_variance(residual, 1 - chance)
        for band, variance in enumerate(typical):
            local = variance * factor[band]
            where = np.nonzero((residual[band] ** 2 > 5 * local) | stuck[band])
            guess, given = Prediction(predicted[band][where], local[where], 20.0), values[band][where]
            earlier = (
                chance[band][where]
                if turn
                else np.maximum(chance[band][where], residual[band][where] ** 2 > 12 * guess.variance)
            )
            density = _fault_density(given, earlier, stuck[band][where], guess.variance, values[band])
            chance[band] = gaps[band]
            chance[band][where] = _fault_chance(given, guess, density)
        clean = np.where(chance > 0.5, predicted, values)
        imputed = typical * np.mean(chance > 0.5, axis=tuple(range(1, values.ndim)))
    return Mending(np.where(gaps.mean(axis=0) > 0.3, np.where(gaps, np.nan, clean), clean), (chance > 0.5) & ~gaps)
