"""An orthonormal, periodised wavelet basis, whose coefficients are those of `pywt.wavedecn`.

S. Mallat, "A theory for multiresolution signal decomposition: the wavelet representation", IEEE Trans. PAMI 11, 1989.
"""

from typing import TYPE_CHECKING

import numpy as np

from ..fidelity import Fidelity
from ..iteration import Iteration
from .frame import Frame

if TYPE_CHECKING:  # The compiled code is imported when it runs, so that checking options need not wait for numba.
    from ..compiled.program import Program


class Wavelets(Frame):
    label = "wavelets"
    options: tuple[str, ...] = ("wavelet",)

    def analyse(self, values: np.ndarray) -> np.ndarray:
        return self._program(len(values)).analyse(values)

    def synthesise(self, coefficients: np.ndarray) -> np.ndarray:
        return self._program(len(coefficients)).synthesise(coefficients)

    def iteration(self, weights: np.ndarray, fidelity: Fidelity, samples: np.ndarray, start: np.ndarray) -> Iteration:
        from ..compiled.fused import FusedIteration

        return FusedIteration(self._program(len(start)), weights, fidelity, samples, start)

    def _filters(self) -> tuple[str, int]:
        """The wavelet, and the side of the patches that are taken before the transform."""
        return self.settings.wavelet, 1

    def _program(self, bands: int) -> "Program":
        from ..compiled.program import program_for

        return program_for(bands, self.domain.pyramid, *self._filters())
