"""Where faulty samples are widespread, every suspect is weighed between two rivals.

One is its prediction from all the axes. The other is the faults' own distribution, whose share is learned along the
way by expectation and maximisation (Dempster, Laird and Rubin 1977).
"""

from collections.abc import Generator

import numpy as np
import scipy

from ..._contract.steps import Step
from ..survey import rounding_step
from .mending import Mender, Mending
from .neighbours import noise_floor, spread_gaps
from .prediction import Prediction, from_neighbours, from_other_bands, residual_variance

ROUNDS = 3
MOST_SUSPECTS = 0.1  # This share of the samples is weighed at a time, besides the faults that are already plain.
MOST_SWEEPS = 4  # If most of them prove faulty, there are more to find, and the next share is weighed.
_PAUSE = Step(0.0, "Replacing faulty samples")


def weigh_by_neighbours(
    values: np.ndarray, sure: np.ndarray, stuck: np.ndarray, real: np.ndarray, exactly: bool
) -> Mender:
    """Mend a few bands. Suspects move toward their predictions by their chance of being faulty, or wholly if `exactly`.

    `stuck` marks the samples at a value that faults stick at, and `real` those that are no suspects.
    """
    faulty = sure | (stuck & ~_in_large_clusters(values, stuck))
    for _ in range(MOST_SWEEPS):
        clean, chance, variance = yield from _sweep(values, sure, stuck, real, faulty)
        earlier, faulty = faulty, chance > 0.5
        if np.mean(faulty & ~earlier) < 0.4 * MOST_SUSPECTS:
            break
    return Mending(np.where(faulty if exactly else chance > 0, clean, values), faulty, variance=variance)


def _sweep(
    values: np.ndarray, sure: np.ndarray, stuck: np.ndarray, real: np.ndarray, faulty: np.ndarray
) -> Generator[Step, None, tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """The expected clean values, the chance that each is faulty, and the variance of the stand-ins."""
    seen, box = ~np.isnan(values), (1, *[5 if values.ndim == 2 else 3] * (values.ndim - 1))
    sound = np.where(faulty, np.nan, values)
    clean = spread_gaps(sound)
    noise = np.maximum(noise_floor(sound, counts=False)[0], 1e-3 * clean.reshape(len(clean), -1).std(axis=1) + 1e-9)
    smooth = scipy.ndimage.median_filter(clean, box, mode="mirror")
    usual = 1.25 * scipy.ndimage.uniform_filter(np.abs(clean - smooth), [2 * side - 1 for side in box])
    score = np.nan_to_num(np.abs(values - smooth)) / np.maximum(usual.T, noise).T
    score[faulty | scipy.ndimage.maximum_filter(real, box)] = 0
    suspects = faulty | stuck | (score > max(2.0, np.quantile(score, 1 - MOST_SUSPECTS)))
    chance = (faulty | (suspects & ~stuck & (score > 3) & ~_on_a_line(clean, smooth))).astype(np.float32)
    clean, variance = np.where(chance > 0, smooth, clean), np.zeros(values.shape, np.float32)
    for band in np.flatnonzero(suspects.reshape(len(values), -1).any(axis=1)).tolist() * ROUNDS:
        where = np.nonzero(suspects[band])
        parts, given = [], values[band][where]
        for part in from_neighbours(clean, (1 - chance[band]) * seen[band], band, where, noise[band]):
            parts.append(part)
            yield _PAUSE
        guess = Prediction(*map(np.concatenate, zip(*parts, strict=True)))
        density = _fault_density(given, chance[band][where], stuck[band][where], guess.variance, values[band])
        chance[band][where] = odds = np.maximum(_fault_chance(given, guess, density), sure[band][where])
        clean[band][where] = guess.mean * odds + given * (1 - odds)
        variance[band][where] = odds * np.maximum(guess.variance - noise[band] ** 2, 0) / 2
    return clean, chance, variance


def weigh_by_bands(values: np.ndarray, predicted: np.ndarray, stuck: np.ndarray, rounds: int = ROUNDS) -> Mender:
    """Weigh the samples of many bands against the other bands. Gaps in single bands get stand-ins along the way."""
    gaps = np.isnan(values)
    chance, clean = np.where(gaps | stuck, np.float32(1), np.float32(0)), np.where(gaps | stuck, predicted, values)
    imputed = np.zeros(len(values))
    for turn in range(rounds):
        yield _PAUSE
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


def _in_large_clusters(values: np.ndarray, stuck: np.ndarray) -> np.ndarray:
    """The stuck samples that join more of their like than strewn faults would, as in a saturated line."""
    large, joined = np.zeros(values.shape, bool), np.zeros((3,) * values.ndim, bool)
    joined[1] = True
    for level in np.unique(values[stuck]):
        clusters = scipy.ndimage.label(equal := stuck & (values == level), joined)[0]
        neighbours = (joined.sum() - 1) * equal.mean()
        large |= equal & (np.bincount(clusters.ravel()) > 5 + 30 * neighbours**2)[clusters]
    return large


def _on_a_line(values: np.ndarray, smooth: np.ndarray) -> np.ndarray:
    """Samples that differ from the median, but agree with both their neighbours in some direction."""
    padded, shape = np.pad(values, [(0, 0)] + [(1, 1)] * (values.ndim - 1), "reflect"), values.shape[1:]
    shifted = [padded[:, *map(slice, start, np.add(start, shape))] for start in np.ndindex((3,) * len(shape))]
    found, allowed = np.zeros(values.shape, bool), 0.4 * np.abs(values - smooth)
    for before, after in zip(shifted[: len(shifted) // 2], reversed(shifted), strict=False):
        found |= (np.abs(values - before) < allowed) & (np.abs(values - after) < allowed)
    return found
