"""The problem on a few atoms of a frame, and its iteration.

They form no Parseval frame, so the step is Chambolle and Pock's, reflected and anchored like that of `iteration.py`:

    b⁺ = soft(b + τ·Bᵀu, τω),   r = B(2b⁺ − b) − f − τu,   u⁺ = −(r − prox_τF(r))/τ

B holds the atoms at the samples. Each is divided by the root of its weight times its norm, and all so that ‖B‖ ≤ 1.

A. Chambolle and T. Pock, "A first-order primal-dual algorithm for convex problems with applications to imaging",
J. Math. Imaging Vision 40, 2011.
"""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy.sparse import linalg

from .fidelity import Fidelity
from .frames.frame import SomeAtoms
from .shrinkage import energies, soft_threshold

_REPAIR_ITERATIONS = 150


class Point(NamedTuple):
    """A primal and a dual estimate, with what the last prox_τF left of r, and the shares that it took."""

    b: np.ndarray
    u: np.ndarray
    misfit: np.ndarray
    shares: np.ndarray


class Subproblem:
    """The coefficients are a = scale·b. `samples` are 0 where they are not `seen`."""

    def __init__(
        self, atoms: SomeAtoms, weights: np.ndarray, fidelity: Fidelity, samples: np.ndarray, seen: np.ndarray
    ) -> None:
        self.atoms, self.fidelity, self.samples, self.seen = atoms, fidelity, samples, seen
        self.scale = ((weights * atoms.norms.clip(1e-3)) ** -0.5).astype(samples.dtype)
        self.scale /= self._norm()
        self.weights = weights * self.scale

    def forward(self, b: np.ndarray) -> np.ndarray:
        return self.atoms.synthesise(b * self.scale) * self.seen

    def adjoint(self, u: np.ndarray) -> np.ndarray:
        return self.atoms.analyse(u) * self.scale

    def iterates(self, anchor: Point, step: float) -> Iterator[Point]:
        b, u, limits = anchor.b, anchor.u, step * self.weights
        for k in count(1):
            b_next = soft_threshold(b + step * self.adjoint(u), limits)
            reflected = 2 * b_next - b
            r = self.forward(reflected) - self.samples - step * u
            shares = self.fidelity.shares(energies(r), step)
            u_next = (r.T * (shares / -step).astype(r.dtype)).T
            yield Point(b_next, u_next, r + step * u_next, shares)
            b, u = (anchor.b + k * reflected) / (k + 1), (anchor.u + k * (2 * u_next - u)) / (k + 1)

    def repaired(self, point: Point) -> np.ndarray:
        """b after the least change that brings its misfit near the point's, in double precision."""
        b = point.b.astype(float)
        operator = linalg.LinearOperator(
            (self.samples.size, b.size),
            matvec=lambda change: self.forward(change.reshape(b.shape)).ravel(),
            rmatvec=lambda u: self.adjoint(u.reshape(self.samples.shape)).ravel(),
            dtype=float,
        )
        excess = (self.samples + point.misfit - self.forward(b)).ravel()
        return b + linalg.lsqr(operator, excess, atol=0, btol=0, iter_lim=_REPAIR_ITERATIONS)[0].reshape(b.shape)

    def _norm(self) -> float:
        """A little over ‖B‖ for a band with every band's samples, by Lanczos's method."""
        seen, dtype = self.seen.any(axis=0, keepdims=True), self.samples.dtype

        def gram(u: np.ndarray) -> np.ndarray:
            return (self.atoms.synthesise(self.adjoint(u.reshape(seen.shape) * seen) * self.scale) * seen).ravel()

        start = np.random.default_rng(0).standard_normal(seen.size).astype(dtype)
        largest = linalg.eigsh(
            linalg.LinearOperator((seen.size, seen.size), gram, dtype=dtype), 1, v0=start, ncv=12, tol=1e-2
        )[0][0]
        return 1.01 * float(largest) ** 0.5
