"""Where a picture is hard to predict, and in which direction, read from its fill.

Two signs are multiplied. The determinant of the structure tensor is large at corners and in texture, and small on
slopes and straight edges, which a fill follows well. And a fill that has to bend sharply at its own samples is failing
to predict them. The exponents were fitted to the true errors of fills of photographs and micrographs.
"""

from functools import partial

import numpy as np
from scipy import ndimage

from .._machine.threads import parallel_map
from .._numerics.bands import mix, principal_axes
from .greedy import PAIRS

_COMPONENTS = 6  # Up to this many bands count alike. More are reduced to this many principal components.
# These blurs' deviations are in mean spacings of the samples.
_CORNER_BLUR, _DIRECTION_BLUR, _BENDING_BLUR = 0.23, 0.5, 1.6
_CORNER_POWER, _BENDING_POWER = 0.5, 0.9
_ROUNDNESS = 0.15  # This share of the tensor's trace is added along every axis, which limits how oblong a metric is.
_EXPLORING = 0.1  # Every place has at least this share of the typical difficulty, and so a third of the density.
_UNSEEN = 0.05  # A place with less than this share of the mean density around it is taken to be typical.


def components(fill: np.ndarray) -> np.ndarray:
    """A few real bands of unit spread, or a cube's leading components in their proportions, as (bands, samples)."""
    bands = np.concatenate([fill.real, fill.imag]) if np.iscomplexobj(fill) else fill
    bands = np.nan_to_num(bands.reshape(len(bands), -1))
    bands -= bands[:, :1]  # A constant band is then exactly zero.
    bands /= np.abs(bands).max() or 1
    bands -= bands.mean(axis=1, keepdims=True)
    if len(bands) > _COMPONENTS:
        return mix(principal_axes(bands)[1][:, :_COMPONENTS].T, bands).astype(np.float32)
    spreads = bands.std(axis=1, keepdims=True, dtype=float)
    return (bands / np.where(spreads > 0, spreads, 1)).astype(np.float32)


def structure_tensor(fill: np.ndarray, axes: range, spacing: float) -> np.ndarray:
    """The blurred products of a (bands, *volume) fill's slopes along one to three of the volume's `axes`."""
    slopes = dict(zip((2, 1, 0), (_slope(fill, axis + 1) for axis in reversed(axes)), strict=False))
    products = [np.einsum("b...,b...->...", slopes[i], slopes[j]) for i, j in PAIRS if i in slopes]
    return _blur_each(products, _CORNER_BLUR * spacing)


def metric_of(tensor: np.ndarray, spacing: float) -> np.ndarray:
    """A metric of determinant 1, in which steps are longer where the picture changes faster."""
    metric, diagonal = _blur_each(list(tensor), _DIRECTION_BLUR * spacing), _diagonal(tensor)
    metric /= _raised(metric[diagonal].sum(axis=0), 0.01)
    metric[diagonal] += _ROUNDNESS
    metric /= _mean_eigenvalue(metric)
    metric[~diagonal] *= 2
    return metric


def difficulty_of(fill: np.ndarray, tensor: np.ndarray, known: np.ndarray, spacing: float) -> np.ndarray:
    """The expected squared error at each place over its squared distance, up to a factor."""
    weights, share = known.astype(np.float32), np.float32(known.mean())
    bends = np.sqrt(sum(_bend(band) ** 2 for band in fill))
    bending, around = _blur_each([bends * weights, weights], _BENDING_BLUR * spacing)
    difficulty = _raised(_mean_eigenvalue(tensor), 0.003) ** _CORNER_POWER
    difficulty *= _raised(bending / (around + 1e-3 * share), 0.05) ** _BENDING_POWER
    unseen = np.exp(-around / (_UNSEEN * share))
    typical = np.average(np.sqrt(difficulty), weights=1 - unseen) ** 2  # The density goes with the square root.
    return difficulty / typical * (1 - unseen) + _EXPLORING + unseen


def _slope(fill: np.ndarray, axis: int) -> np.ndarray:
    return np.gradient(fill, axis=axis) if fill.shape[axis] > 1 else np.zeros_like(fill)


def _bend(band: np.ndarray) -> np.ndarray:
    return ndimage.laplace(np.atleast_1d(band.squeeze())).reshape(band.shape)


def _diagonal(tensor: np.ndarray) -> np.ndarray:
    return np.array([i == j for i, j in PAIRS[: len(tensor)]])


def _mean_eigenvalue(tensor: np.ndarray) -> np.ndarray:
    """The geometric mean, which is a root of the determinant."""
    if len(tensor) == 1:
        return tensor[0].copy()
    xx, xy, yy, *rest = tensor
    minor = xx * yy - xy * xy
    if not rest:
        return np.sqrt(minor.clip(0))
    xz, yz, zz = rest
    return np.cbrt((zz * minor + 2 * xy * xz * yz - xx * yz * yz - yy * xz * xz).clip(0))


def _raised(values: np.ndarray, share: float) -> np.ndarray:
    """The values in units of their mean, plus a `share` of it. Values that are all zero become uniform."""
    return values.clip(0) / max(float(values.mean()), 1e-30) + np.float32(share)


def _blur_each(arrays: list[np.ndarray], deviation: float) -> np.ndarray:
    return np.array(parallel_map(partial(_blur, deviation=deviation), arrays))


def _blur(values: np.ndarray, deviation: float) -> np.ndarray:
    """A Gaussian blur. A wide one is made of two boxes, whose cost does not grow with their width."""
    axes = [axis for axis, size in enumerate(values.shape) if size > 1]
    if deviation < 3:
        return ndimage.gaussian_filter(values, max(deviation, 0.6), truncate=3, axes=axes)
    side = int(deviation * 6**0.5) | 1
    return ndimage.uniform_filter(ndimage.uniform_filter(values, side, axes=axes), side, axes=axes).clip(0)
