"""The paper's reweighting: scale weights at first, and then ω_parent + 1/(‖a_ν‖ + 1/(ω_ν − ω_parent)).

A large coefficient so comes to cost what its parent does. Where ω_ν ≤ ω_parent, the weight stays ω_ν.
"""

import numpy as np

from .scale import Scale, scale_weights


class WaveletReweighted(Scale):
    label = "Wavelet-reweighted"
    options = ("alpha", "reweightings")

    def after(self, magnitudes: np.ndarray) -> np.ndarray:
        own = self.first(magnitudes.dtype)
        parents = scale_weights(self.frame.domain.pyramid, self.settings.alpha, self.samples, own.dtype, coarser=1)
        parent = np.minimum(own, self.frame.atom_weights(parents))
        rise = own - parent
        return parent + rise / (1 + rise * magnitudes)
