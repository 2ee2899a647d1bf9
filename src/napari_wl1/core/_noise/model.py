"""A description of the noise, and the transform that turns it into unit white Gaussian noise."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import DTypeLike

from .correlation import Correlation
from .kinds import Gaussian, Law


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """The noise of all bands. Arrays have one entry a band; see `Law` for their meaning."""

    sigma: np.ndarray  # This is the root mean square over the band, or 0 for a band without noise.
    centre: np.ndarray
    scale: np.ndarray  # This is `sigma`, but never 0.
    gain: np.ndarray  # A band without gain has Gaussian noise, whatever the kind.
    correlation: Correlation | None = None
    kind: type[Law] = Gaussian

    def of_bands(self, bands: np.ndarray | list[int]) -> "NoiseModel":
        """The model of some of the bands."""
        return replace(self, **{name: getattr(self, name)[bands] for name in ("sigma", "centre", "scale", "gain")})

    def stabilise(self, values: np.ndarray) -> np.ndarray:
        """(bands, *spatial) values as float32, centred near 0, with noise of unit variance. Works sample by sample."""
        return self._each(lambda law, band: law.stabilise(band), values, np.float32)

    def invert(self, stable: np.ndarray, dtype: DTypeLike = np.float64) -> np.ndarray:
        """A denoised estimate of stabilised values, in the user's units."""
        return self._each(lambda law, band: law.invert(band), stable, dtype)

    def deviation(self, values: np.ndarray) -> np.ndarray:
        """The noise's standard deviation where the clean data has these values: what one stabilised unit is worth."""
        return self._each(lambda law, band: np.sqrt(law.variance(band)), values, values.dtype)

    def _each(self, apply: Callable[[Law, np.ndarray], np.ndarray], values: np.ndarray, dtype: DTypeLike) -> np.ndarray:
        result = np.empty(values.shape, dtype)
        for band, (centre, scale, gain) in enumerate(zip(self.centre, self.scale, self.gain, strict=True)):
            result[band] = apply((self.kind if gain else Gaussian)(centre, scale, gain), values[band].astype(float))
        return result
