"""The paper's Haar framelets, C = GᵀPL/√ℓ.

P holds the patch of ℓ samples at every position, and G and L are Haar bases. The division makes it a Parseval frame.

R. Yin, T. Gao, Y. M. Lu and I. Daubechies, "A tale of two bases: local-nonlocal regularization on image patches with
convolution framelets", SIAM J. Imaging Sciences 10, 2017.
"""

from dataclasses import replace
from functools import reduce

import numpy as np

from ..._contract.options import Options
from .frame import SomeAtoms
from .wavelet import Wavelets

# A few patches alone beyond a boundary of the coarse Haar functions would be pulled to the mean. So the data moves into
# the margin, until the patches that overlap its ends are this many samples clear of those boundaries.
_CLEARANCE = 16


class HaarFramelets(Wavelets):
    label = "Haar framelets"
    options = ("patch_size",)
    offers_some_atoms = True
    remedy = 'Use a smaller patch_size, or frame="wavelet".'

    def __init__(self, settings: Options, shape: tuple[int, ...], levels: int | None, gap: int) -> None:
        super().__init__(settings, shape, levels, max(gap, settings.patch_size // 2))
        start = settings.patch_size + _CLEARANCE
        if any((start + size) % (4 * _CLEARANCE) <= _CLEARANCE for size in shape):
            start += _CLEARANCE
        self.domain = replace(self.domain, start=min(start, *map(int, np.subtract(self.domain.shape, shape))))

    @staticmethod
    def redundancy(settings: Options, dimensions: int) -> int:
        return int(settings.patch_size**dimensions)

    def atom_weights(self, weights: np.ndarray) -> np.ndarray:
        """The printed 2^(γλ/2), from the wavelets' 2^(γd/2), with no depth γ below 0.

        λ is a local atom's depth, averaged over the axes. The roots have depth 1, since at 0 they would go unweighted.
        """
        depths = np.array([max(1, atom.bit_length()) for atom in range(self.settings.patch_size)])
        exponents = reduce(np.add.outer, [depths] * weights.ndim) / weights.ndim**2
        return np.maximum(weights, 1) ** exponents.astype(weights.dtype).reshape(-1, *[1] * weights.ndim)

    def some_atoms(self, indices: np.ndarray) -> SomeAtoms:
        from ..compiled.atoms import Atoms

        return Atoms(self.domain.pyramid, self.settings.patch_size, indices)

    def _filters(self) -> tuple[str, int]:
        return "haar", self.settings.patch_size
