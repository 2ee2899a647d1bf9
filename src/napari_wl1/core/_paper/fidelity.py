"""The term F(r) that says how closely to follow the samples, given their misfit r.

Each F depends only on the bands' energies ‖r_b‖², so its proximal step takes a share of each band's misfit away.
"""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Penalty:
    """F(r) = Σ_b ‖r_b‖²/(2·t_b), the form with the paper's λ. A threshold t_b of 0 keeps the samples exactly."""

    thresholds: np.ndarray
    radii = np.zeros(0)  # Nothing is bounded.

    @property
    def is_shared(self) -> bool:
        """Whether one threshold serves all bands."""
        return bool(np.ptp(self.thresholds) == 0)

    def shares(self, energies: np.ndarray, step: float) -> np.ndarray:
        """The proximal step."""
        return step / (step + self.thresholds)

    def conjugate(self, energies: np.ndarray) -> tuple[float, float]:
        """F*(u) for a dual point with these energies, as its terms of the first and the second degree in u."""
        return 0.0, self.thresholds @ energies / 2

    def allows_zero(self, energies: np.ndarray) -> bool:
        """Whether samples with these energies may be answered with nothing, at no cost."""
        return not energies.any()

    def equivalent_thresholds(self, shares: np.ndarray, step: float) -> np.ndarray:
        """Those of the penalty whose proximal step takes the same shares, and which so has the same solution."""
        return self.thresholds


@dataclass(frozen=True)
class NoiseBall:
    """F(r) is 0 if each of some equal groups of bands has ‖r‖ within its radius, and infinite otherwise."""

    radii: np.ndarray

    @property
    def is_shared(self) -> bool:
        return len(self.radii) == 1

    def shares(self, energies: np.ndarray, step: float) -> np.ndarray:
        lengths = self._lengths(energies)
        inside = np.divide(self.radii, lengths, out=np.ones_like(lengths), where=lengths > self.radii)
        return np.repeat(1 - inside, len(energies) // len(self.radii))

    def conjugate(self, energies: np.ndarray) -> tuple[float, float]:
        return self.radii @ self._lengths(energies), 0.0

    def allows_zero(self, energies: np.ndarray) -> bool:
        return bool((self._lengths(energies) <= self.radii).all())

    def equivalent_thresholds(self, shares: np.ndarray, step: float) -> np.ndarray:
        found = step * np.divide(1 - shares, shares, out=np.zeros_like(shares), where=shares > 0)
        is_slack = (shares == 0) & np.repeat(self.radii > 0, len(shares) // len(self.radii))
        return np.where(is_slack, found.max(), found)

    def _lengths(self, energies: np.ndarray) -> np.ndarray:
        return np.sqrt(energies.reshape(len(self.radii), -1).sum(axis=1))


Fidelity = Penalty | NoiseBall
