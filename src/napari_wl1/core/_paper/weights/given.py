"""The user's own array of weights, laid out like `Reconstruction.weights`."""

import numpy as np
from numpy.typing import DTypeLike

from .weighting import Weighting


class Given(Weighting):
    untileable = "an array of weights"

    def first(self, dtype: DTypeLike) -> np.ndarray:
        given, shape = np.asarray(self.settings.weights), self.frame.domain.shape
        wanted = shape if self.frame.atoms == 1 else (*shape, self.frame.atoms)
        if tuple(size for size in given.shape if size > 1) != wanted:
            raise ValueError(
                f"weights has shape {given.shape}, but the coefficients have shape {wanted}. Start from the `weights` "
                "of a result with the same data, mask and options; with periodic=True they have the data's shape."
            )
        return np.moveaxis(given.reshape(*shape, -1), -1, 0).astype(dtype, order="C")
