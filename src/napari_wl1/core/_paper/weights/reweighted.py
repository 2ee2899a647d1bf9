"""ω = 1 at first, and then 1/(‖a_ν‖ + ε).

E. Candès, M. Wakin and S. Boyd, "Enhancing sparsity by reweighted ℓ1 minimization", J. Fourier Anal. Appl. 14, 2008.
"""

import numpy as np

from .uniform import Uniform

EPSILON = 0.1


class Reweighted(Uniform):
    label = "Reweighted"
    options = ("reweightings",)

    def after(self, magnitudes: np.ndarray) -> np.ndarray:
        return 1 / (magnitudes + EPSILON)
