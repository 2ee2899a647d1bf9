"""What a sample should be, judged without it: from its neighbours, or from the other bands at its place."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from ..regression import band_sets, residual_filters
from .neighbours import MAD_TO_SIGMA, middle, windows_at

STENCILS = {1: 9, 2: 4, 3: 2}  # Neighbours within this squared distance predict a sample, by the number of axes.
WINDOWS = {1: (400,), 2: (5, 5), 3: (1, 4, 4)}  # The samples within these radii teach how.
RIDGE = 12.0  # The pull toward the mean of the nearest neighbours is worth this many samples of noise.
LIKEST = 18  # This many of them count fully, and the rest less as they are less like the sample.
AT_ONCE = 512
MOST_SPECTRA = 6000


class Prediction(NamedTuple):
    """A Student's t distribution for each sample."""

    mean: np.ndarray
    variance: np.ndarray
    freedom: np.ndarray | float


def from_neighbours(
    clean: np.ndarray, weight: np.ndarray, band: int, where: tuple[np.ndarray, ...], noise: float
) -> Iterator[Prediction]:
    """Regress samples of one band on their neighbours along every axis, and on the other bands' detail, in batches.

    Each sample gets a regression of its own, learned on the samples around it. They count by their `weight` and by how
    like its own their neighbourhoods are, so the prediction follows edges and textures and knows when it is unsure.
    """
    ndim = clean.ndim - 1
    reach = int(STENCILS[ndim] ** 0.5)
    inner = np.minimum(WINDOWS[ndim], np.subtract(clean.shape[1:], 1) // 2)
    sides = tuple(2 * (inner + reach) + 1)
    offsets = np.indices(sides).reshape(ndim, -1) - (inner + reach)[:, None]
    centre, squares = offsets.shape[1] // 2, (offsets**2).sum(axis=0)
    usable = np.all((offsets == 0) | (np.array(clean.shape[1:]) > 2)[:, None], axis=0)
    stencil = np.flatnonzero(usable & (squares > 0) & (squares <= STENCILS[ndim]))
    stencil, nearest = stencil - centre, (squares[stencil] == 1) / np.float32(np.sum(squares[stencil] == 1))
    teachers = np.flatnonzero(usable & (np.abs(offsets.T) <= inner).all(axis=1))
    own = int(np.searchsorted(teachers, centre))
    others = np.delete(clean, band, axis=0)
    detail = others - scipy.ndimage.uniform_filter(others, (1, *[3] * ndim))
    layers = np.concatenate([clean[band, None], weight[None], detail], dtype=np.float32)
    view = windows_at(layers, (slice(None),), tuple(inner + reach))

    for start in range(0, len(where[0]), AT_ONCE):
        piece: tuple[np.ndarray | slice, ...] = (slice(None), *(index[start : start + AT_ONCE] for index in where))
        windows = view[piece].reshape(len(layers), -1, len(squares))
        around = windows[0].take(stencil[:, None] + teachers, axis=1)
        base = nearest.astype(np.float32) @ around
        features = np.concatenate([around - base[:, None], windows[2:, :, teachers].swapaxes(0, 1)], axis=1)
        change, variance, freedom = _regress(
            features, windows[0][:, teachers] - base, windows[1][:, teachers], own, noise
        )
        yield Prediction(base[:, own] + change, variance, freedom)


def _regress(features: np.ndarray, targets: np.ndarray, weights: np.ndarray, own: int, noise: float) -> Prediction:
    """Weighted ridge regressions on (samples, features, teachers), each evaluated at the teacher `own`."""
    mine, size = features[:, :, own], features.shape[1]
    unlike = features - mine[:, :, None]
    unlike = np.einsum("sft,sft->st", unlike, unlike) / size + np.float32(2 * noise**2)
    unlike[:, own] = np.inf
    weights = (weights + np.float32(1e-3)) * np.minimum(
        middle(unlike, min(0.5, LIKEST / targets.shape[1]))[:, None] / unlike, 1
    ) ** 2
    weighted = features * weights[:, None]
    moments = (weighted @ features.swapaxes(1, 2)).astype(float)
    ridge = RIDGE * noise**2 + 2e-3 * np.trace(moments, axis1=1, axis2=2) / size
    solved = np.linalg.solve(
        moments + ridge[:, None, None] * np.eye(size),
        np.concatenate([weighted @ targets[:, :, None], mine[:, :, None]], axis=2),
    )
    coefficients, leverage = solved[:, :, 0].astype(np.float32), np.einsum("sf,sf->s", solved[:, :, 1], mine)
    errors = targets - (coefficients[:, None] @ features)[:, 0]
    total = weights.sum(axis=1)
    variance = np.einsum("st,st->s", weights, errors**2) / np.maximum(total - size / 2, total / 3) * (1 + leverage)
    variance = np.maximum(variance, noise**2)
    return Prediction(np.einsum("sf,sf->s", coefficients, mine), variance, 4 + 16 * (noise**2 / variance) ** 2)


def from_other_bands(clean: np.ndarray, imputed: np.ndarray | float = 0.0) -> np.ndarray | None:
    """Regress each of many bands on the others. None if there are too few.

    Stand-ins that came from such a regression lack a band's own noise; `imputed` is the variance lost by each band.
    """
    spectra = clean.reshape(len(clean), -1)
    sample = spectra[:, :: -(-spectra.shape[1] // MOST_SPECTRA)].astype(float)
    sets = list(band_sets(sample))
    if not sets:
        return None
    predicted, means = spectra.copy(), sample.mean(axis=1)
    for chosen in sets:
        covariance = np.cov(sample[chosen]) + np.diag(np.broadcast_to(imputed, len(clean))[chosen])
        weights = np.eye(len(chosen)) - residual_filters(covariance + 1e-7 * np.diag(np.diag(covariance)))
        constant = means[chosen] - weights @ means[chosen]
        predicted[chosen] = weights.astype(np.float32) @ spectra[chosen] + constant.astype(np.float32)[:, None]
    return predicted.reshape(clean.shape)


def residual_variance(residual: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The variance of each band's residual, and the factor on it at each sample.

    The factor is high where the other bands at a place, or the neighbours in a band, are poorly predicted too.
    """
    rows = np.where(weight > 0.5, np.abs(residual), np.nan).reshape(len(residual), -1)
    typical = (MAD_TO_SIGMA * np.nan_to_num(middle(rows[:, :: -(-rows.shape[1] // 2000)]))) ** 2 + np.float32(1e-20)
    squares = residual**2 / typical.reshape(-1, *[1] * (residual.ndim - 1))
    by_place = np.maximum(middle(np.moveaxis(squares[:: -(-len(squares) // 48)], 0, -1), 0.4) / np.float32(0.4), 1)
    side = (1, *[{2: 25, 3: 5, 4: 3}[residual.ndim]] * (residual.ndim - 1))
    nearby = scipy.ndimage.uniform_filter(np.minimum(squares, 16 * by_place) * weight + (1 - weight), side)
    return typical, np.maximum(np.maximum(nearby - 0.3, by_place), 1)
