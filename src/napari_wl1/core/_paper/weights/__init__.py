"""The table of weightings, by the value of `weights=`."""

import numpy as np

from .given import Given
from .reweighted import Reweighted
from .scale import Scale
from .scale import scale_weights as scale_weights
from .uniform import Uniform
from .wavelet_reweighted import WaveletReweighted
from .weighting import Weighting

WEIGHTINGS: dict[str, type[Weighting]] = {
    "scale": Scale,
    "uniform": Uniform,
    "reweighted": Reweighted,
    "wavelet-reweighted": WaveletReweighted,
}


def weighting_for(weights: str | np.ndarray) -> type[Weighting]:
    return WEIGHTINGS[weights] if isinstance(weights, str) else Given
