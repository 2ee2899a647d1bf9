"""The weights of the ℓ1 norm, laid out like the packed coefficients."""

from dataclasses import dataclass
from functools import reduce
from math import prod

import numpy as np
from numpy.typing import DTypeLike

from .._contract.options import Options
from .pyramid import Pyramid

EPSILON = 0.1  # Candès, Wakin and Boyd's ε, for data of unit range
NEGLIGIBLE = 1e-6  # weights this far below the typical one count as zero in the duality gap


def scale_weights(
    pyramid: Pyramid, alpha: float = 1.0, samples: int | None = None, dtype: DTypeLike = float
) -> np.ndarray:
    """2^(j·d·α/2) for the wavelets of level j, and 2^(j₀·d/2) for the scaling functions.

    The finest level is j = log₂(N)/d − 1, where N is `samples`: the data's size, by default the pyramid's.
    """
    heights = _heights(pyramid, samples)
    return _by_level(pyramid, heights[0], heights**alpha, dtype)


def typical_weight(weights: np.ndarray) -> float:
    """The upper quartile of the positive weights: for scale weights, that of the finest level."""
    some = weights.reshape(-1)[:: weights.size // 4096 | 1]
    positive = np.sort(some[some > 0])
    return float(positive[3 * len(positive) // 4] if len(positive) else weights.max())


@dataclass(frozen=True)
class Weighting:
    """The weights that the settings ask for, round by round, shaped (local atoms, *pyramid.shape)."""

    settings: Options
    pyramid: Pyramid
    samples: int
    patch_size: int  # 1 for plain wavelets

    def __post_init__(self) -> None:
        given, atoms = self.settings.weights, self.patch_size ** len(self.pyramid.shape)
        wanted = self.pyramid.shape if atoms == 1 else (*self.pyramid.shape, atoms)
        if isinstance(given, np.ndarray) and tuple(size for size in given.shape if size > 1) != wanted:
            raise ValueError(
                f"weights has shape {given.shape}, but the coefficients have shape {wanted}. Start from the `weights` "
                "of a result with the same data, mask and options; with periodic=True they have the data's shape."
            )

    @property
    def rounds(self) -> int:
        """How many problems are solved in turn."""
        adapts = isinstance(self.settings.weights, str) and self.settings.weights.endswith("reweighted")
        return 1 + self.settings.reweightings if adapts else 1

    def first(self, dtype: DTypeLike) -> np.ndarray:
        given = self.settings.weights
        if isinstance(given, np.ndarray):
            return np.moveaxis(given.reshape(*self.pyramid.shape, -1), -1, 0).astype(dtype, order="C")
        if given in ("uniform", "reweighted"):
            return np.ones((self.patch_size ** len(self.pyramid.shape), *self.pyramid.shape), dtype)
        return self._for_atoms(scale_weights(self.pyramid, self.settings.alpha, self.samples, dtype))

    def after(self, magnitudes: np.ndarray) -> np.ndarray:
        """The next round's weights, from the last one's coefficient magnitudes for data of unit range."""
        magnitudes = magnitudes.reshape(-1, *self.pyramid.shape)
        if self.settings.weights == "reweighted":
            return 1 / (magnitudes + EPSILON)
        own, heights = self.first(magnitudes.dtype), _heights(self.pyramid, self.samples)
        parents = np.r_[heights[0], heights[:-1]] ** self.settings.alpha  # the coarsest level keeps its own
        parent = np.minimum(own, self._for_atoms(_by_level(self.pyramid, heights[0], parents, magnitudes.dtype)))
        rise = own - parent
        return parent + rise / (1 + rise * magnitudes)  # ω_parent + 1/(‖a‖ + 1/rise), and ω where it does not rise

    def _for_atoms(self, weights: np.ndarray) -> np.ndarray:
        """The framelets' 2^(γ·λ/2) from the wavelets' 2^(γ·d/2). No depth γ is negative."""
        if self.patch_size == 1:
            return weights[None]
        exponents = _local_depths(self.patch_size, weights.ndim) / weights.ndim
        return np.maximum(weights, 1) ** exponents.astype(weights.dtype).reshape(-1, *[1] * weights.ndim)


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


def _local_depths(patch_size: int, dimensions: int) -> np.ndarray:
    """The depth λ of each local atom, averaged over the axes. The roots have depth 1: at 0 they would go unweighted."""
    depths = np.array([max(1, atom.bit_length()) for atom in range(patch_size)])
    return reduce(np.add.outer, [depths] * dimensions).ravel() / dimensions
