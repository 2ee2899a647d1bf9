"""Peaceman–Rachford splitting with Halpern's anchor, in plain NumPy, for any Parseval frame.

To minimise Σ ω‖a‖ + F(RΦa − f) with the step τ, iteration k since the last restart is

    y ← (y₀ + k·z)/(k + 1)          pull towards the anchor y₀
    x ← 2·soft(y, τω) − y           reflect through the soft threshold
    r ← RΦx − f
    z ← x − 2·ΦᵀRᵀ(r − prox_τF(r))  reflect through the fidelity

The last line is exact because RΦ has orthonormal rows. So an iteration costs one pair of transforms.

P. Lions and B. Mercier, "Splitting algorithms for the sum of two nonlinear operators", SIAM J. Numer. Anal. 16, 1979.
B. Halpern, "Fixed points of nonexpanding maps", Bull. Amer. Math. Soc. 73, 1967.
"""

from typing import Protocol

import numpy as np

from .fidelity import Fidelity
from .shrinkage import energies, magnitudes, soft_threshold

UNSEEN = np.float32(1e30)  # This stands among the samples where nothing was observed.


class Transform(Protocol):
    def analyse(self, values: np.ndarray) -> np.ndarray: ...

    def synthesise(self, coefficients: np.ndarray) -> np.ndarray: ...


class Iteration:
    """The iterates of one problem. `samples` and `start` cover the domain, and `start` may be overwritten."""

    def __init__(
        self, frame: Transform, weights: np.ndarray, fidelity: Fidelity, samples: np.ndarray, start: np.ndarray
    ) -> None:
        self.frame, self.weights, self.fidelity, self.samples = frame, weights.reshape(-1), fidelity, samples
        self.z = self.y = self.anchor = frame.analyse(start)
        self.misfit, self.shares = start, np.ones(len(start))  # The latter is what prox_τF takes of each band's r.
        self.step, self.age = 0.0, 0

    def restart(self, step: float) -> None:
        """Anchor the coming iterations at z, with the part that is τ times the dual estimate rescaled for a new τ."""
        old_step = self.step or step
        sparse = soft_threshold(self.z, old_step * self.weights)
        self.anchor = sparse + (self.z - sparse) * (step / old_step)
        self.step, self.age = step, 0

    def advance(self, iterations: int) -> None:
        for k in range(self.age, self.age + iterations):
            self.y = (self.anchor + k * self.z) / (k + 1)
            x = 2 * soft_threshold(self.y, self.step * self.weights) - self.y
            self.misfit = np.where(self.samples < UNSEEN, self.frame.synthesise(x) - self.samples, 0)
            self.shares = self.fidelity.shares(energies(self.misfit), self.step)
            self.z = x - 2 * self.frame.analyse((self.misfit.T * self.shares.astype(x.dtype)).T)
        self.age += iterations

    def primal(self) -> np.ndarray:
        """The estimate a = (x + z)/2, which meets the fidelity's constraint."""
        estimate = soft_threshold(self.y, self.step * self.weights)
        for row, y, z in zip(estimate, self.y, self.z, strict=True):
            row += (z - y) / 2
        return estimate

    def measure(self, least: float) -> tuple[float, ...]:
        """Sums over the coefficients for the duality gap, with v the dual estimate and d = (z − y)/2.

        They are Σ ω‖a‖; the largest ‖v‖/ω among weights above `least`; Σ ‖a‖·(‖v‖ − ω)₊ over the other weights; Σ ω‖d‖
        where the threshold leaves nothing, which is the primal estimate's roughness; and Σ ‖a‖·‖d‖/τ elsewhere, which
        is the dual one's.
        """
        weights, primal = self.weights, self.primal()
        a, v, d = magnitudes(primal), magnitudes(self.z - primal) / self.step, magnitudes(self.z - self.y) / 2
        heavy, cut = weights > least, magnitudes(self.y) <= self.step * weights
        worst, unbounded = (v[heavy] / weights[heavy]).max(), a[~heavy] @ (v - weights)[~heavy].clip(0)
        return weights @ a, worst, unbounded, weights[cut] @ d[cut], a[~cut] @ d[~cut] / self.step

    def widen(self) -> None:
        """Go on in double precision; `restart` must follow."""
        self.weights, self.samples, self.y, self.z = (
            array.astype(float) for array in (self.weights, self.samples, self.y, self.z)
        )
