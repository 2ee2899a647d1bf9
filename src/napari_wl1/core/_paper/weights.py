"""The weights of the ℓ1 norm, laid out like the packed coefficients."""

from math import prod

import numpy as np
from numpy.typing import DTypeLike

from .pyramid import Pyramid

EPSILON = 0.1  # Candès, Wakin and Boyd's ε, for data of unit range


def scale_weights(
    pyramid: Pyramid, alpha: float = 1.0, samples: int | None = None, dtype: DTypeLike = float
) -> np.ndarray:
    """2^(j·d·α/2) for the wavelets of level j, and 2^(j₀·d/2) for the scaling functions.

    The finest level is j = log₂(N)/d − 1, where N is `samples`: the data's size, by default the pyramid's.
    """
    heights = _heights(pyramid, samples)
    return _by_level(pyramid, heights[0], heights**alpha, dtype)


def parent_weights(pyramid: Pyramid, alpha: float, samples: int | None = None, dtype: DTypeLike = float) -> np.ndarray:
    """The scale weight of each coefficient's parent; on the coarsest level, which has none, its own."""
    heights = _heights(pyramid, samples)
    return _by_level(pyramid, heights[0], np.r_[heights[0], heights[:-1]] ** alpha, dtype)


def reweighted(magnitudes: np.ndarray) -> np.ndarray:
    """Candès, Wakin and Boyd's update, from the coefficient magnitudes of data of unit range."""
    return 1 / (magnitudes + EPSILON)


def wavelet_reweighted(magnitudes: np.ndarray, own: np.ndarray, parent: np.ndarray) -> np.ndarray:
    """The paper's update ω_parent + 1/(‖a‖ + 1/(ω − ω_parent)), which leaves ω alone where ω ≤ ω_parent."""
    rise = np.maximum(own - parent, 0)
    return np.minimum(own, parent) + rise / (1 + rise * magnitudes)


def _heights(pyramid: Pyramid, samples: int | None) -> np.ndarray:
    """2^(j·d/2) for each level from the coarsest: the root of the number of atoms that tile the data."""
    size = prod(pyramid.shape)
    shares = [prod(pyramid.shape_at(pyramid.levels - level)) / size for level in range(pyramid.levels)]
    return np.sqrt((samples or size) * np.array(shares))


def _by_level(pyramid: Pyramid, scaling: float, wavelets: np.ndarray, dtype: DTypeLike) -> np.ndarray:
    weights = np.empty(pyramid.shape, dtype)
    for subband in pyramid.subbands:
        weights[subband.slices] = scaling if subband.is_scaling else wavelets[subband.level]
    return weights
