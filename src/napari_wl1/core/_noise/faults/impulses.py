"""Faulty samples: salt and pepper, random values, hot pixels and cosmic spikes.

Sure spikes are sought first. If they are few, only they are replaced. If they are widespread, there must be many more
that are less plain, and every suspect is weighed against its prediction.
"""

import numpy as np
import scipy

from ..._contract.steps import Step
from ..survey import rounding_step
from .mending import Mender, Mending, Search
from .neighbours import as_planes, noise_floor, spread_gaps
from .prediction import from_other_bands
from .spikes import find_spikes
from .suspects import Suspects, find_suspects, is_widespread
from .weighing import weigh_by_bands, weigh_by_neighbours

MOST_PROBED = 400_000  # About this many samples of a cube tell whether its faults are widespread.
MOST_GAPS = 0.5  # With more, too few neighbours are left to weigh a sample.
MOST_IN_BINARY = 0.12  # A picture of two values with a larger share of specks is taken to be dithered.
FEWEST_DOUBTS = 3  # Fewer doubtful samples are not worth a word.
DOUBT = "Some single samples stand out, but may be real, and were left. To replace them, set repair to impulses."


def mend(done: Mending, search: Search) -> Mender:
    """Replace faulty samples."""
    yield Step(0.0, "Looking for faulty samples")
    values = done.values
    if values.shape[-1] < 8 or np.isnan(values).all():
        return Mending(values)
    predicted = from_other_bands(spread_gaps(values)) if len(values) > 1 else None
    allowed = None if search.stabilise is None else _sharp_spikes(search.stabilise(values), search.threshold)
    if predicted is not None:
        part = np.s_[:, : max(8, MOST_PROBED * values.shape[1] // values.size)]
        probe = find_suspects(
            values[part], predicted[part], search.threshold, None if allowed is None else allowed[part]
        )
        if is_widespread(probe.sure):
            return (
                yield from weigh_by_bands(
                    values, predicted, _stuck(values, values[part][probe.sure]) | _repeated(values)
                )
            )

    found, salted = (
        find_suspects(values, predicted, search.threshold, allowed),
        _salt_and_pepper(values, search.threshold),
    )
    doubtful = not search.insists and not salted.any() and _may_be_the_signal(values, found)
    if (salted.any() or (is_widespread(found.sure) and not doubtful)) and np.isnan(values).mean() < MOST_GAPS:
        stuck = salted | _stuck(values, values[found.sure])
        if predicted is not None:
            return (yield from weigh_by_bands(values, predicted, stuck))
        sure = (found.sharp if search.insists else found.sure) & ~stuck
        return (
            yield from weigh_by_neighbours(
                values, sure, stuck & ~_is_median(values, stuck), found.peaks, search.keeps_samples
            )
        )
    faulty = found.sharp if search.insists else found.lone & (not doubtful)
    findings = {"specks": DOUBT} if np.count_nonzero(found.sure & ~faulty) >= FEWEST_DOUBTS else {}
    return Mending(np.where(faulty, values - found.excess, values) if faulty.any() else values, faulty, findings)


def revise(done: Mending, search: Search) -> Mender:
    """Weigh a cube's samples again, once it is rid of the stripes that hid the smaller faults."""
    if not done.levelled or done.faulty is None or (predicted := from_other_bands(spread_gaps(done.values))) is None:
        return Mending(done.values)
    return (
        yield from weigh_by_bands(
            np.where(done.faulty, np.nan, done.values), predicted, np.zeros_like(done.faulty), rounds=2
        )
    )


def _sharp_spikes(stable: np.ndarray, threshold: float) -> np.ndarray:
    spikes = find_spikes(as_planes(stable), 0.8 * threshold, least_noise=1.0)
    return spikes.marked(spikes.sharp, as_planes(stable).shape).reshape(stable.shape)


def _may_be_the_signal(values: np.ndarray, found: Suspects) -> bool:
    """Whether the spikes all point one way, as events do, and the rest gives reason to take them for events.

    The reason is that it has no noise, or no scene, or that it is a signal with other peaks nearly as sharp.
    """
    if not found.sure.any() or 0.05 < np.mean(found.excess[found.sure] > 0) < 0.95:
        return False
    rest = as_planes(np.where(found.sharp, np.nan, values))
    noise, is_noisy = noise_floor(rest.reshape(len(values), -1, values.shape[-1]))
    if not is_noisy.any() or (rest.ndim == 2 and not found.lone.any()):
        return True
    if not is_widespread(found.sure):
        return False
    smooth = scipy.ndimage.median_filter(spread_gaps(rest), 3, axes=range(1, rest.ndim))
    low, high = np.quantile(smooth.reshape(len(values), -1), [0.001, 0.999], axis=1)
    return bool(np.all(high - low < 6 * noise))


def _stuck(values: np.ndarray, sure: np.ndarray) -> np.ndarray:
    """Where the values equal one that many of the sure spikes share."""
    levels, counts = np.unique(sure, return_counts=True)
    return np.isin(values, levels[counts >= max(4, 0.1 * len(sure))])


def _repeated(values: np.ndarray) -> np.ndarray:
    """The samples of unrounded bands whose very value recurs, which noise would not allow.

    This finds dead samples that read only their line's offset.
    """
    repeated = np.zeros(values.shape, bool)
    for band, marks in zip(values, repeated, strict=True):
        levels, counts = np.unique(band, return_counts=True)
        if len(levels) > 0.6 * band.size:
            marks[...] = np.isin(band, levels[counts >= 2 + band.size // 50_000])
    return repeated


def _is_median(values: np.ndarray, marked: np.ndarray) -> np.ndarray:
    """The marked samples that are their surroundings' median, as in a black or saturated area."""
    planes = as_planes(spread_gaps(values)) if marked.any() else None
    if planes is None:
        return marked
    side = 9 if planes.ndim == 2 else 5
    return marked & (scipy.ndimage.median_filter(planes, side, axes=range(1, planes.ndim)) == planes).reshape(
        values.shape
    )


def _salt_and_pepper(values: np.ndarray, threshold: float) -> np.ndarray:
    """The samples at the ends of the range, if both ends are strewn far from their neighbours' values.

    This holds even where they are too dense for any to stand out, or the picture has only those two values.
    """
    low, high = values == np.nanmin(values), values == np.nanmax(values)
    if not (is_widespread(low) and is_widespread(high)) or (low & high).any():
        return np.zeros(values.shape, bool)
    strewn = (low | high) & ~_is_median(values, low | high)
    sound = np.where(strewn, np.nan, values)
    limit = 0.7 * threshold * float(noise_floor(as_planes(sound), counts=False)[0].max())
    if not np.all(low | high | np.isnan(values)):  # One step of rounding is never far.
        seen = values[~np.isnan(values)]
        limit = max(limit, 1.5 * rounding_step(seen[:: -(-seen.size // 4096)]), 0.1 * float(np.ptp(seen)))
    far = strewn & (np.abs(values - spread_gaps(sound)) > limit)
    if not (is_widespread(far & low) and is_widespread(far & high) and 2 * far.sum() > strewn.sum()):
        return np.zeros(values.shape, bool)
    planes, share = as_planes(far), far.mean()
    size = 3 ** (planes.ndim - 1)
    alone = scipy.ndimage.uniform_filter(planes.astype(np.float32), 3, axes=range(1, planes.ndim))[planes] < 1.5 / size
    is_dithered = np.mean(low | high) > 0.9 and share > MOST_IN_BINARY
    return (low | high) & bool(alone.mean() > 0.35 * (1 - share) ** (size - 1) and not is_dithered)
