"""What the problem needs of a frame."""

from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np

from ..._contract.options import Options, keeps_samples
from ..domain import Domain
from ..fidelity import Fidelity
from ..iteration import Iteration, Transform


class SomeAtoms(Transform, Protocol):
    """Some columns of Φ, and their norms."""

    norms: np.ndarray


class Frame(ABC):
    """A Parseval frame Φ: `synthesise` is the adjoint of `analyse`, and undoes it.

    Values are real and (bands, *domain.shape). Coefficients are (bands, atoms · samples): for each atom an array like
    the domain, with its levels where `domain.pyramid` puts them.
    """

    label: str  # A plural that completes "Weighted ...".
    options: tuple[str, ...] = ()  # The fields of `Options` that only this frame reads.
    offers_some_atoms = False
    remedy = "Use fewer levels, or crop it."  # What to do if a job cannot fit in memory.

    def __init__(self, settings: Options, shape: tuple[int, ...], levels: int | None, gap: int) -> None:
        """The frame for data of that shape, deep enough for its widest `gap` unless `levels` are given."""
        self.settings = settings
        self.domain = Domain.of(shape, levels, settings.periodic, gap, soft=not keeps_samples(settings))
        self.atoms = self.redundancy(settings, len(shape))

    @staticmethod
    def redundancy(settings: Options, dimensions: int) -> int:
        """The number of atoms at each sample. With one, the frame is an orthonormal basis."""
        return 1

    @abstractmethod
    def analyse(self, values: np.ndarray) -> np.ndarray:
        """Φᵀx."""

    @abstractmethod
    def synthesise(self, coefficients: np.ndarray) -> np.ndarray:
        """Φa."""

    def atom_weights(self, weights: np.ndarray) -> np.ndarray:
        """Each atom's scale weights, (atoms, *domain.shape), from those of a wavelet basis."""
        return weights[None].repeat(self.atoms, 0)

    def iteration(self, weights: np.ndarray, fidelity: Fidelity, samples: np.ndarray, start: np.ndarray) -> Iteration:
        """A frame may offer a faster way to take the same steps."""
        return Iteration(self, weights, fidelity, samples, start)

    def some_atoms(self, indices: np.ndarray) -> SomeAtoms:
        """A very redundant frame may offer this, to be solved on a working set."""
        raise NotImplementedError

    def picture(self, coefficients: np.ndarray) -> np.ndarray:
        """The data's part of what the coefficients synthesise."""
        return self.synthesise(coefficients)[:, *self.domain.inner]
