"""The paper's weights: each atom's sup-norm, to the power α.

That is 2^(j·d·α/2) for the wavelets of level j, and 2^(j₀·d/2) for the scaling functions on the coarsest level j₀. The
finest level is j = log₂(N)/d − 1.
"""

from math import prod

import numpy as np
from numpy.typing import DTypeLike

from ..._contract.options import Options
from ..pyramid import Pyramid
from .weighting import Weighting


class Scale(Weighting):
    label = "Weighted {frame}"
    options: tuple[str, ...] = ("alpha",)

    @staticmethod
    def growth(settings: Options) -> float:
        return settings.alpha / 2

    def first(self, dtype: DTypeLike) -> np.ndarray:
        pyramid = self.frame.domain.pyramid
        return self.frame.atom_weights(scale_weights(pyramid, self.settings.alpha, self.samples, dtype))


def scale_weights(
    pyramid: Pyramid, alpha: float = 1.0, samples: int | None = None, dtype: DTypeLike = float, coarser: int = 0
) -> np.ndarray:
    """The weights for N `samples`, by default the pyramid's. Wavelets take those of the level `coarser` above them."""
    size = prod(pyramid.shape)
    shares = [prod(pyramid.shape_at(pyramid.levels - level)) / size for level in range(pyramid.levels)]
    sup_norms = np.sqrt((samples or size) * np.array(shares))
    weights = np.empty(pyramid.shape, dtype)
    for subband in pyramid.subbands:
        weights[subband.slices] = sup_norms[max(subband.level - coarser, 0)] ** (1 if subband.is_scaling else alpha)
    return weights
