"""Samples that are not what they seem: no-data that nobody declared, zeros that are gaps, and classes."""

import numpy as np

from .._contract.options import Options, keeps_samples
from .._contract.problem import Problem

# A band's extreme value marks no-data if it lies this many times the range of its other values away from them.
_ABSURD = 1e5  # That is enough for any value but 0.
_FAR = 5.0  # That is enough for a customary marker that comes in runs, unlike a hot pixel.
_MARKERS = [2.0**bits - less for bits in (15, 16, 31, 32, 63, 64) for less in (0, 1)]
_MARKERS += [10.0**digits - less for digits in range(3, 11) for less in (1, 0.1)]
_HANDFUL = 12  # Data with no more distinct values may be classes, and has no range to judge a marker by.
_GLANCE = 4096  # This many samples are looked at before all of them are.
_MANY_ZEROS = 0.2


def undeclared_no_data(problem: Problem) -> tuple[np.ndarray, str] | None:
    """The samples that hold a marker such as −9999 or 3.4e38, and a sentence that names it; None if there are none."""
    if np.iscomplexobj(problem.values):
        return None
    values, known = problem.values, np.broadcast_to(~problem.missing, problem.values.shape)
    marked = None
    for band in range(len(values)):
        for marker in _markers(values[band], known[band]):
            marked = np.zeros(values.shape, bool) if marked is None else marked
            marked[band] |= (values[band] == marker) & known[band]
    if marked is None:
        return None
    named = " and ".join(
        f"{value:.0f}" if value % 1 == 0 and abs(value) < 1e10 else f"{value:.6g}"
        for value in np.unique(values[marked])
    )
    return marked, (
        f"{np.count_nonzero(marked):,} samples hold {named}, far from all the others. They were taken for no-data, and "
        "left as they are. To fill them, mark them as missing."
    )


def _markers(band: np.ndarray, known: np.ndarray) -> list[float]:
    """The extremes that are markers. A glance at the band shows whether all of it needs looking at."""
    stride = band.size // _GLANCE | 1
    glance = np.unique(band.reshape(-1)[::stride][known.reshape(-1)[::stride]]).astype(float)[1:-1]
    if len(glance) > _HANDFUL:
        reach = _FAR * (glance[-1] - glance[0])
        if all(
            end == 0 or glance[0] - reach <= end <= glance[-1] + reach for end in (float(band.min()), float(band.max()))
        ):
            return []
    samples = band[known]
    if len(samples) <= _HANDFUL:
        return []
    low, high = float(samples.min()), float(samples.max())
    others = samples[(low < samples) & (samples < high)]
    if len(np.unique(others[:: len(others) // _GLANCE | 1])) <= _HANDFUL:
        return []
    least, most = float(others.min()), float(others.max())

    def is_marker(value: float, distance: float) -> bool:
        if value == 0 or distance <= _FAR * (most - least):
            return False
        is_customary = np.isin(band.dtype.type(abs(value)), np.array(_MARKERS, band.dtype))
        return distance > _ABSURD * (most - least) or bool(is_customary and _beside(band == value, band == value) > 0.5)

    return [value for value, distance in ((low, least - low), (high, high - most)) if is_marker(value, distance)]


def classes(problem: Problem, settings: Options) -> str | None:
    """A caution if the gaps of a few whole numbers are to be filled."""
    if not keeps_samples(settings) or np.iscomplexobj(problem.values) or not problem.wanted.any():
        return None
    known = np.broadcast_to(~problem.missing, problem.values.shape)
    for stride in (known.size // _GLANCE | 1, 1):
        samples = problem.values.reshape(-1)[::stride][known.reshape(-1)[::stride]]
        distinct = np.unique(samples)
        if len(distinct) > _HANDFUL or (distinct % 1).any():
            return None
    if len(distinct) < 2 or len(samples) < 10 * len(distinct) or distinct.tolist() == [0, 1]:  # That gives shares.
        return None
    return (
        f"The data holds only {len(distinct)} different whole numbers, and the fill lies between them. If they are "
        "classes, that is meaningless: fill one 0/1 band for each class, and take the largest."
    )


def zeros_like_gaps(problem: Problem, settings: Options) -> str | None:
    """A finding if data that is to be denoised has many zeros, beside bright samples as often as anywhere.

    Zeros in a dark background keep away from bright samples, and among sparse counts most other samples are 1.
    """
    if keeps_samples(settings):
        return None
    zeros = (problem.values == 0) & ~problem.missing
    share = np.count_nonzero(zeros) / zeros.size
    if not _MANY_ZEROS < share < 1:
        return None
    sizes = np.abs(problem.values)
    others = sizes[sizes > 0]
    others = others[:: len(others) // _GLANCE | 1]
    if not len(others) or np.unique(others, return_counts=True)[1].max() > len(others) / 4:
        return None
    if _beside(sizes >= np.quantile(others, 0.75), zeros, first_axis=1) < 0.8 * share:
        return None
    return f"{share:.0%} of the samples are exactly 0, and look like gaps. If they are, mark them as missing."


def _beside(these: np.ndarray, those: np.ndarray, first_axis: int = 0) -> float:
    """The share of `these` samples that are followed by one of `those`, along the axis on which it is largest."""
    pairs = ((these.swapaxes(0, axis), those.swapaxes(0, axis)) for axis in range(first_axis, these.ndim))
    return max(int(np.count_nonzero(a[:-1] & b[1:])) for a, b in pairs) / max(int(np.count_nonzero(these)), 1)
