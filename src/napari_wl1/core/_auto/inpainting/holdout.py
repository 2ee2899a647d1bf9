"""Hiding observed samples in the pattern of the real gaps, and blending candidates by their errors there."""

import numpy as np
from scipy import ndimage
from scipy.optimize import nnls

HIDDEN_SHARE = 0.1  # This share of the observed samples is hidden.
_HIDDEN_SHARE_BOXES = 0.2  # It takes more to judge lines or holes.
_MOST_HIDDEN = 20_000  # More positions would tell nothing new.
_FEWEST_GAPS = 1000  # Within those limits this many pixels, lines or holes are hidden, however little is missing.
LONGEST_HIDDEN = 24  # This is the longest side of a hidden hole.
_PITCH = 1.5  # Hidden holes lie this far apart, in units of their side.


def own_rng(seed: int) -> np.random.Generator:
    """A stream that has nothing in common with the `default_rng(seed)` that may have drawn the user's mask or noise."""
    return np.random.default_rng([seed, 0x776C31])


def continuation(marked: np.ndarray, axis: int) -> float:
    """How often the neighbour of a marked sample along an axis is marked too."""
    lines = np.moveaxis(marked, axis, 0)
    return int(np.count_nonzero(lines[1:] & lines[:-1])) / max(int(np.count_nonzero(lines[1:])), 1)


def gap_size(known: np.ndarray) -> list[int]:
    """The typical extent of a gap along each axis, beyond what chance gives: 1 for scattered gaps, long along lines."""
    share = 1 - float(known.mean())
    sides = []
    for axis, size in enumerate(known.shape):
        correlation = max(continuation(~known, axis) - share, 0) / max(1 - share, 1e-12)
        sides.append(round(1 / max(1 - correlation, 1 / size)))
    if are_holes(sides[1:]):
        sides[1:] = (
            min(side, LONGEST_HIDDEN, max(size // 4, 1)) for side, size in zip(sides[1:], known.shape[1:], strict=True)
        )
    return sides


def are_holes(sides: list[int]) -> bool:
    """Whether gaps of this size are wide on every axis, unlike pixels, lines and planes."""
    return min(sides) > 2


def hide(known: np.ndarray, rng: np.random.Generator, barred: np.ndarray | None = None) -> np.ndarray:
    """Choose observed samples in boxes of the gaps' size: lines for lines, holes for holes, pixels for pixels.

    `known` is (1 or bands, *spatial). The bands are hidden together if most of their gaps are shared. Lines are hidden
    whole, because the rest of a scan line gives away what is peculiar to it.
    """
    across_bands, *sides = gap_size(known)
    seeds = np.asarray(known.any(axis=0, keepdims=True)) if across_bands > 1 else known
    observed = int(np.count_nonzero(seeds))
    enough = np.clip(4 * np.count_nonzero(~known) / len(known), _FEWEST_GAPS * np.prod(sides), _MOST_HIDDEN)
    share = min(_HIDDEN_SHARE_BOXES if max(sides) > 2 else HIDDEN_SHARE, enough * len(seeds) / max(observed, 1))
    sites = np.ones_like(seeds)
    if are_holes(sides):  # on a lattice, lest hidden holes merge into wider ones than the real
        pitches = [int(np.ceil(_PITCH * side)) for side in sides]
        sites[...] = False
        sites[
            :, *(slice(rng.integers(side // 2, pitch), None, pitch) for side, pitch in zip(sides, pitches, strict=True))
        ] = True
    places = np.flatnonzero(seeds & sites)
    hidden = np.zeros(seeds.shape, bool)
    hidden.flat[
        rng.choice(places, min(int(np.ceil(share * observed / np.prod(sides))), len(places)), replace=False)
    ] = True
    modes = ["wrap" if side == size else "constant" for side, size in zip([1, *sides], seeds.shape, strict=True)]
    hidden = ndimage.maximum_filter(hidden, [1, *sides], mode=modes) & known
    if barred is not None:
        hidden &= ~barred
    hidden[~(known & ~hidden).reshape(len(known), -1).any(axis=1)] = False  # a band keeps its last samples
    return hidden


def blend_weights(errors: np.ndarray, prior: np.ndarray, strength: float) -> np.ndarray:
    """Non-negative weights that sum to 1 and minimise the blended error, drawn toward `prior`.

    This is stacking (Breiman, "Stacked regressions", Machine Learning 24, 1996).
    `errors` is (candidates, samples). A unit step from `prior` costs `strength` times the best candidate's error.
    """
    products = errors.astype(float) @ errors.T
    if not products.diagonal().min(initial=np.inf) > 1e-12 * products.trace():  # no samples, or an exact candidate
        return prior if not products.any() else np.eye(len(prior))[products.diagonal().argmin()]
    offsets = np.eye(len(prior)) - prior[:, None]
    products = products / products.diagonal().min() + strength * offsets.T @ offsets
    powers, axes = np.linalg.eigh(products)
    root = (axes * np.sqrt(powers.clip(0))).T
    # The last row asks for a sum of 1. Since the rest is homogeneous, its weight only scales the answer.
    weights = nnls(np.vstack([root, np.ones(len(prior))]), np.append(np.zeros(len(prior)), 1))[0]
    return weights / weights.sum()
