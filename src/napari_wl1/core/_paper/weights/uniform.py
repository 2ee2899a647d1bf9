"""ω = 1: plain basis pursuit.

S. Chen, D. Donoho and M. Saunders, "Atomic decomposition by basis pursuit", SIAM J. Scientific Computing 20, 1998.
"""

import numpy as np
from numpy.typing import DTypeLike

from .weighting import Weighting


class Uniform(Weighting):
    label = "Unweighted {frame}"

    def first(self, dtype: DTypeLike) -> np.ndarray:
        return np.ones((self.frame.atoms, *self.frame.domain.shape), dtype)
