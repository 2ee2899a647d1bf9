"""Faint spots and flashes, which the patches' filters take for noise because nothing else resembles them.

Matched filters of a few widths search what was removed. Where that, with the bump that the estimate kept, is higher
than noise could make it anywhere in the array, the removed part is given back.
"""

import numpy as np
from scipy import ndimage

WIDTHS = (1.0, 1.6, 2.6)  # These are the Gaussian spots' deviations, in samples.
MARGIN = 0.45  # A spot passes the universal threshold, √(2 ln n), by this many deviations.
LEAST_REMOVED = 2.2  # Only places that lost at least this many deviations are examined.


def restore_spots(noisy: np.ndarray, estimate: np.ndarray) -> None:
    """Give back, in place, the flux of spots in one component with unit white noise."""
    limit = np.sqrt(2 * np.log(max(noisy.size, 1000))) + MARGIN
    removed, found = noisy - estimate, []
    for widths in _shapes(noisy.shape):
        reach = [round(3 * width) for width in widths]
        spot = np.ones((), np.float32)
        score = removed
        for axis, (width, radius) in enumerate(zip(widths, reach, strict=True)):
            profile = np.exp(-(np.arange(-radius, radius + 1) ** 2) / (2 * width**2 or 1))
            profile /= np.linalg.norm(profile)
            spot = np.multiply.outer(spot, profile.astype(np.float32))
            score = ndimage.correlate1d(score, profile, axis, mode="constant") if radius else score
        places = np.argwhere(np.abs(score) > LEAST_REMOVED)
        lost = score[tuple(places.T)]
        sign = np.sign(lost)
        height = np.abs(lost) + _bump(estimate, places, reach, sign) / spot.max()
        spread, skew = _spread_and_skew(score)
        chance = height / spread - np.maximum(sign * skew, 0) * (limit**2 - 1) / 6  # See Cornish and Fisher (1938).
        found += [(abs(lost[row]), places[row], spot) for row in np.flatnonzero(chance > limit)]
    for _, place, spot in sorted(found, key=lambda entry: -entry[0]):
        low = place - np.array(spot.shape) // 2
        box = tuple(map(slice, low.clip(0), low + spot.shape))
        part = spot[tuple(map(slice, (-low).clip(0), noisy.shape - low))]
        if abs(flux := float(np.vdot(removed[box], part))) > LEAST_REMOVED:  # A better match may have taken it.
            removed[box] -= flux * part
            estimate[box] += flux * part


def _shapes(shape: tuple[int, ...]) -> list[tuple[float, ...]]:
    """The spots' widths along each axis. A volume may be a film, in which a flash lasts for a single frame."""
    round_spots = [tuple(width * (size >= 8) for size in shape) for width in WIDTHS]
    flashes = [(0.0, *widths[1:]) for widths in round_spots if len(shape) == 3]
    return [widths for widths in dict.fromkeys(round_spots + flashes) if any(widths)]


def _bump(estimate: np.ndarray, places: np.ndarray, reach: list[int], sign: np.ndarray) -> np.ndarray:
    """How far the estimate rises above its surroundings at these places, along the axis on which it rises least."""
    rises = []
    for step in np.diag(reach)[np.flatnonzero(reach)]:
        sides = [estimate[tuple((places + way * step).clip(0, np.subtract(estimate.shape, 1)).T)] for way in (-1, 1)]
        rises.append(sign * (estimate[tuple(places.T)] - (sides[0] + sides[1]) / 2))
    return np.min(rises, axis=0).clip(0)


def _spread_and_skew(score: np.ndarray) -> tuple[float, float]:
    """The filter's deviation, if it is above 1, and its skewness, which sparse counts give it."""
    low, median, high = np.percentile(score.ravel()[:: -(-score.size // 20_000)], [2.3, 50, 97.7])
    return max(1.0, (high - low) / 4), (high + low - 2 * median) / max(1.0, (high - low) / 4)
