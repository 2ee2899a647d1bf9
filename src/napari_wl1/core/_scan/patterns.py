"""Choosing single positions, or whole scan lines, from a (bands, *spatial) fill. Both yield the fraction done."""

from collections.abc import Generator

import numpy as np

from .difficulty import components, difficulty_of, metric_of, structure_tensor
from .greedy import Coverage, choose

_DITHER = 0.05  # Difficulties vary at random by this share, so that an empty field is not scanned on a grid.


def choose_pixels(
    fill: np.ndarray, known: np.ndarray, wanted: np.ndarray, count: int, seed: int
) -> Generator[float, None, np.ndarray]:
    difficulty, coverage = yield from _survey(fill, known, known.ndim, seed)
    return (yield from choose(difficulty, coverage, _volume(wanted), count)).reshape(wanted.shape)


def choose_lines(
    fill: np.ndarray, known: np.ndarray, wanted: np.ndarray, count: int, seed: int
) -> Generator[float, None, np.ndarray]:
    """Each line is reduced to a point with its mean difficulty. It counts as scanned if it is mostly known."""
    difficulty, _ = yield from _survey(fill, known, known.ndim - 1, seed)
    means = _volume((difficulty.reshape(wanted.shape) * wanted).mean(axis=-1))
    scanned = _volume(known.sum(axis=-1) > wanted.sum(axis=-1))
    round_metric = metric_of(np.zeros((3, *scanned.shape), np.float32), 1.0)
    coverage = Coverage.of(scanned, round_metric, _spacing(scanned, known.ndim - 1))
    lines = yield from choose(means, coverage, _volume(wanted.any(axis=-1)), count)
    return lines.reshape(*wanted.shape[:-1], 1) & wanted


def _survey(
    fill: np.ndarray, known: np.ndarray, sparse_axes: int, seed: int
) -> Generator[float, None, tuple[np.ndarray, Coverage]]:
    """The difficulty and the coverage, as volumes. Only changes along the first `sparse_axes` axes are hard to fill."""
    axes, spacing = range(3 - known.ndim, 3), _spacing(known, sparse_axes)
    known = _volume(known)
    fill = components(fill).reshape(-1, *known.shape)
    yield 0.0
    tensor = structure_tensor(fill, axes, spacing)
    yield 0.0
    coverage = Coverage.of(known, metric_of(tensor, spacing), spacing)
    yield 0.0
    rng = np.random.default_rng([seed, int(np.count_nonzero(known))])
    difficulty = 1 + _DITHER * rng.random(known.shape, np.float32)
    if known.any():
        tensor = tensor if sparse_axes == len(axes) else structure_tensor(fill, axes[:sparse_axes], spacing)
        difficulty *= difficulty_of(fill, tensor, known, spacing)
    return difficulty, coverage


def _spacing(known: np.ndarray, axes: int) -> float:
    """The mean distance between samples that are sparse along so many axes."""
    return float(known.mean() or 1.0) ** (-1 / axes)


def _volume(array: np.ndarray | np.bool) -> np.ndarray:
    return np.ascontiguousarray(array).reshape((1,) * (3 - array.ndim) + array.shape)
