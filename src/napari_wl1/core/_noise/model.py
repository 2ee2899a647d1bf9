"""A description of the noise in all bands, and the transform that gives it unit variance."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import DTypeLike

from .correlation import Correlation
from .kinds import Gaussian, Law
from .resampling import Resampling


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """The noise of (bands, *spatial) values. With `resampling`, the laws hold on the original grid."""

    sigma: np.ndarray  # This is each band's root mean square, in the user's units, or 0 if it has no noise.
    laws: tuple[Law, ...]  # A band without noise has a law too, which only sets its scale.
    correlation: Correlation | None = None
    resampling: Resampling | None = None
    unevenness: np.ndarray | None = None  # This factor on the deviation, (*spatial), is shared by the bands.
    rounding: float = 0.0  # This is the step to which the values were rounded, if that outweighs the other noise.

    @property
    def varies(self) -> bool:
        """Whether the noise is stronger in some places than in others."""
        return self.unevenness is not None or any(type(law) is not Gaussian for law in self.laws)

    def of_bands(self, bands: np.ndarray) -> "NoiseModel":
        """The model of the marked bands."""
        return replace(self, sigma=self.sigma[bands], laws=tuple(self.laws[band] for band in np.flatnonzero(bands)))

    def stabilise(self, values: np.ndarray) -> np.ndarray:
        """The values as float32, centred near 0, with noise whose variance no longer depends on them."""
        return self._each(lambda law, band: law.stabilise(band), values, np.float32)

    def invert(self, stable: np.ndarray, dtype: DTypeLike = np.float64) -> np.ndarray:
        """A denoised estimate of stabilised values, in the user's units."""
        return self._each(lambda law, band: law.invert(band), stable, dtype)

    def deviation(self, values: np.ndarray) -> np.ndarray:
        """The noise's standard deviation where the clean data has these values."""
        result = self._each(lambda law, band: np.sqrt(law.variance(band)), values, values.dtype)
        return result if self.unevenness is None else result * self.unevenness

    def findings(self) -> dict[str, str]:
        """Sentences for the user, by topic."""
        laws = self.of_bands(self.sigma > 0).laws
        if not laws:
            return {"noise": "No noise was found."}
        kind = max((type(law) for law in laws), key=[type(law) for law in laws].count)
        found = {"noise": kind.describe([law for law in laws if type(law) is kind])}
        if self.rounding:
            found["noise"] = f"The noise comes mostly from rounding to steps of {self.rounding:.3g}."
        if self.unevenness is not None and (ratio := self.unevenness.max() / self.unevenness.min()) > 1.1:
            found["unevenness"] = f"The noise varies across the field, by a factor of {ratio:.1f}."
        if self.resampling:
            found["correlation"] = self.resampling.describe()
        elif self.correlation:
            found["correlation"] = "Neighbouring samples share their noise, which was allowed for."
        return found

    def _each(self, apply: Callable[[Law, np.ndarray], np.ndarray], values: np.ndarray, dtype: DTypeLike) -> np.ndarray:
        result = np.empty(values.shape, dtype)
        for band, law in enumerate(self.laws):
            result[band] = apply(law, values[band].astype(float))
        return result
