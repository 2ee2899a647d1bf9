"""Hiding observed samples in the pattern of the real gaps, so that the candidates can be judged on them."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

HIDDEN_SHARE = 0.1  # This share of the observed samples is hidden.
_HIDDEN_SHARE_BOXES = 0.2  # It takes more to judge lines or holes.
_MOST_HIDDEN = 20_000  # More positions would tell nothing new.
_FEWEST_GAPS = 1000  # Within those limits this many pixels, lines or holes are hidden, however little is missing.
_FEW_GAPS, _FEW_HIDDEN = 600, 2500  # If few are to be hidden, it is this many gaps or samples, whichever is less.
LONGEST_HIDDEN = 24  # This is the longest side of a hidden hole.
_PITCH = 1.5  # Hidden holes lie this far apart, in units of their side.
_LEAST_COPIES, _MOST_COPIES = 24, 100  # Where there is room, a round hides between these many copies of long gaps.
_PLACES_TRIED = 24
_MOST_CUT = 0.3  # At most this share of a signal is cut off each end.


def own_rng(seed: int) -> np.random.Generator:
    """A stream that has nothing in common with the `default_rng(seed)` that may have drawn the user's mask or noise."""
    return np.random.default_rng([seed, 0x776C31])


def continuation(marked: np.ndarray, axis: int) -> float:
    """How often the neighbour of a marked sample along an axis is marked too."""
    lines = np.moveaxis(marked, axis, 0)
    return int(np.count_nonzero(lines[1:] & lines[:-1])) / max(int(np.count_nonzero(lines[1:])), 1)


def gap_size(gaps: np.ndarray, known: np.ndarray) -> list[int]:
    """The typical extent of a gap along each axis, beyond what chance gives: 1 for scattered gaps, long along lines."""
    count = int(np.count_nonzero(gaps))
    share = count / max(count + int(np.count_nonzero(known)), 1)
    correlations = (max(continuation(gaps, axis) - share, 0) / max(1 - share, 1e-12) for axis in range(gaps.ndim))
    return [round(1 / max(1 - each, 1 / size)) for each, size in zip(correlations, gaps.shape, strict=True)]


def stack_axis(gaps: np.ndarray) -> int:
    """The axis across the planes of a (bands, *volume) stack: the shortest of those along which gaps continue least."""
    continuing = {axis: continuation(gaps, axis) for axis in (1, 2, 3)}
    least = min(continuing.values())
    return min((axis for axis, share in continuing.items() if share < least + 0.05), key=gaps.shape.__getitem__)


def are_holes(sides: list[int]) -> bool:
    """Whether gaps of this size are wide on every axis, unlike pixels, lines and planes."""
    return min(sides) > 2


def hide(
    known: np.ndarray,
    rng: np.random.Generator,
    used: np.ndarray | None = None,
    gaps: np.ndarray | None = None,
    few: bool = False,
) -> np.ndarray:
    """Choose observed samples in boxes of the gaps' size: lines for lines, holes for holes, pixels for pixels.

    `known` is (1 or bands, *spatial), and so are the `gaps`, which default to the rest, and the samples that are
    `used` up. The bands are hidden together if most of their gaps are shared. Lines are hidden whole, because the rest
    of a scan line gives away what is peculiar to it.
    """
    gaps = ~known if gaps is None else gaps
    across_bands, *sides = gap_size(gaps, known)
    if are_holes(sides):
        sides = [
            min(side, LONGEST_HIDDEN, max(size // 4, 1)) for side, size in zip(sides, known.shape[1:], strict=True)
        ]
    fresh = known if used is None else known & ~used
    seeds = np.asarray(fresh.any(axis=0, keepdims=True)) if across_bands > 1 else fresh
    observed = int(np.count_nonzero(known.any(axis=0) if across_bands > 1 else known))
    enough = np.clip(4 * np.count_nonzero(gaps) / len(known), _FEWEST_GAPS * np.prod(sides), _MOST_HIDDEN)
    enough = np.minimum(_FEW_GAPS * np.prod(sides), _FEW_HIDDEN) if few else enough
    share = min(_HIDDEN_SHARE_BOXES if max(sides) > 2 else HIDDEN_SHARE, enough * len(seeds) / max(observed, 1))
    sites = np.ones_like(seeds)
    if are_holes(sides):  # They lie on a lattice, lest they merge into wider ones than the real.
        pitches = [int(np.ceil(_PITCH * side)) for side in sides]
        lattice = [
            slice(rng.integers(side // 2, pitch), None, pitch) for side, pitch in zip(sides, pitches, strict=True)
        ]
        sites[...] = False
        sites[:, *lattice] = True
    places, count = np.flatnonzero(seeds & sites), int(np.ceil(share * observed / np.prod(sides)))
    hidden = np.zeros(seeds.shape, bool)
    hidden.flat[rng.choice(places, min(count, len(places)), replace=False)] = True
    modes = ["wrap" if side == size else "constant" for side, size in zip([1, *sides], seeds.shape, strict=True)]
    return _sparing(ndimage.maximum_filter(hidden, [1, *sides], mode=modes), known)


def hide_copies(known: np.ndarray, rng: np.random.Generator, used: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """Copy the real gaps, the largest first, to places where they and their surroundings are observed.

    Beckers and Rixen, "EOF calculations and data filling from incomplete oceanographic datasets", Journal of
    Atmospheric and Oceanic Technology 20 (2003), fill clouds with the help of such withheld samples.
    """
    labels, count = ndimage.label(gaps)
    boxes, largest = ndimage.find_objects(labels), np.bincount(labels[gaps]).argmax() - 1
    order = np.roll(np.resize(rng.permutation(count), _MOST_COPIES * len(known)), 1)
    order[0] = largest
    room = min(
        _HIDDEN_SHARE_BOXES * np.count_nonzero(known), max(_MOST_HIDDEN, _LEAST_COPIES * np.count_nonzero(gaps) / count)
    )
    hidden, cost, left = np.zeros_like(known), np.where(known, used * np.float32(0.3), np.float32(1)), room
    spare = _HIDDEN_SHARE_BOXES * known.reshape(len(known), -1).sum(axis=1)  # No sensor may lose much more.
    for label in order:
        corner = np.array([part.start for part in boxes[label]])
        piece = _trimmed(np.argwhere(labels[boxes[label]] == label + 1) + corner, room, known, rng)
        if len(piece) < 2 * left and not (known.ndim == 2 and spare[corner[0]] <= 0):
            copy = tuple(_placed(piece, cost, rng).T)
            hidden[copy], cost[copy], left = True, 1, left - len(piece)
            spare -= np.bincount(copy[0], minlength=len(spare))
        if left < 0.1 * room:
            break
    return _sparing(hidden, known)


def _trimmed(piece: np.ndarray, room: float, known: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A gap's (samples, axes) positions, cut down until the record can spare as many."""
    longest = np.inf if known.ndim > 2 else _HIDDEN_SHARE_BOXES * np.count_nonzero(known[piece[0, 0]])
    while len(piece) > 1 and (len(piece) > room or np.ptp(piece[:, -1]) > longest):
        places = piece[:, np.ptp(piece, axis=0).argmax() if known.ndim > 2 or len(piece) > room else -1]
        places = places * rng.choice([-1, 1])
        piece = piece[places <= places.min() + 0.8 * np.ptp(places)]
    return piece


def _placed(piece: np.ndarray, cost: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A copy of the gap at the cheapest of some random places. One at a picture's edge goes to the opposite edge."""
    shape, low, high = np.array(cost.shape), piece.min(axis=0), piece.max(axis=0)
    slack = shape - 1 - (high - low)
    margin = np.minimum((high - low) // 4, slack // 2)
    corners = rng.integers(margin, slack - margin + 1, (_PLACES_TRIED, len(shape)))
    offsets = piece - low
    if cost.ndim == 2:
        corners[:, 0] = low[0]  # A sensor is judged on outages like its own.
    else:
        for axis in np.flatnonzero(((low == 0) | (high == shape - 1)) & (high - low >= LONGEST_HIDDEN)):
            offsets[:, axis], corners[:, axis] = high[axis] - piece[:, axis], slack[axis] * (low[axis] == 0)
    probes = offsets[:: len(offsets) // 256 + 1]
    around = np.rint(probes + (probes - probes.mean(axis=0)) * 0.5 * (high - low >= 4)).astype(int)
    tried = (corners[:, None] + np.vstack([probes, around])).clip(0, shape - 1)
    return offsets + corners[cost[tuple(tried.T)].mean(axis=0).argmin()]


def hide_ends(known: np.ndarray, gaps: np.ndarray, rounds: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Cut ever more off both ends of each band that lacks an end, and judge on as much as it lacks.

    This is evaluation from a rolling origin: Tashman, International Journal of Forecasting 16 (2000).
    """
    rank, counts = np.cumsum(known, axis=1), known.sum(axis=1, keepdims=True)
    from_end = np.where(known, np.minimum(rank - 1, counts - rank), known.size)
    lacking = np.maximum(*(np.sum(gaps & (rank == edge), axis=1, keepdims=True) for edge in (0, counts)))
    length = np.minimum(lacking, counts // 6)
    stride = np.minimum(length, (_MOST_CUT * counts - length) / max(rounds - 1, 1))
    for number in range(rounds if (stride >= length / 4).any(where=length > 0) else 2):
        removed = from_end < number * stride + length
        yield removed, removed & (from_end >= number * stride)


def _sparing(hidden: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The known ones of these samples, except in a band that would have none left."""
    hidden = hidden & known
    hidden[~(known & ~hidden).reshape(len(known), -1).any(axis=1)] = False
    return hidden
