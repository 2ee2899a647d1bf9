"""Hiding observed samples in the pattern of the real gaps, and blending candidates by their errors there."""

import numpy as np
from scipy import ndimage
from scipy.optimize import nnls

from .recipes import EVENNESS, HIDDEN_SHARE, HIDDEN_SHARE_HOLES, LONGEST_HIDDEN, MOST_HIDDEN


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
        sides.append(min(round(1 / max(1 - correlation, 1 / LONGEST_HIDDEN)), max(size // 4, 1) if axis else size))
    return sides


def hide(known: np.ndarray, rng: np.random.Generator, barred: np.ndarray | None = None) -> np.ndarray:
    """Choose observed samples in boxes of the gaps' size: lines for lines, holes for holes, pixels for pixels.

    `known` is (1 or bands, *spatial). The bands are hidden together if most of their gaps are shared.
    """
    across_bands, *sides = gap_size(known)
    planes = 1 if across_bands > 1 else len(known)
    observed = np.count_nonzero(known) / len(known)
    share = min(HIDDEN_SHARE_HOLES if min(sides) > 2 else HIDDEN_SHARE, MOST_HIDDEN / max(observed, 1))
    hidden = np.zeros((planes, *known.shape[1:]), bool)
    boxes = int(np.ceil(share * hidden.size / np.prod(sides)))
    hidden.flat[rng.choice(hidden.size, boxes, replace=False)] = True
    hidden = ndimage.maximum_filter(hidden, [1, *sides], mode="constant") & known
    if barred is not None:
        hidden &= ~barred
    hidden[~(known & ~hidden).reshape(len(known), -1).any(axis=1)] = False  # a band keeps its last samples
    return hidden


def even_out(errors: np.ndarray, where: np.ndarray, sides: list[int]) -> np.ndarray:
    """Damp the (candidates, samples) errors of those hidden boxes that are far worse than the rest."""
    if max(sides) == 1 or not np.square(errors).any():
        return errors
    squares, size = np.zeros(where.shape, np.float32), [2 * side + 3 for side in sides]
    squares[where] = np.mean(errors**2, axis=0)
    local = (
        ndimage.uniform_filter(squares, size)[where].clip(0) / ndimage.uniform_filter(where, size, np.float32)[where]
    )
    return errors / (1 + local / squares[where].mean(dtype=float)) ** EVENNESS


def blend_weights(errors: np.ndarray, prior: np.ndarray, strength: float) -> np.ndarray:
    """Non-negative weights that sum to 1 and minimise the blended error, drawn toward `prior`.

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
