"""Solving in a very redundant frame, on the few atoms that matter.

The exact projection of `iteration.py` spreads each correction over all atoms. Where most of them are heavily weighted,
the threshold takes nearly all of it away again, and thousands of iterations gain little. Here only the atoms whose
dual constraints are nearly tight take part. Each restart chooses them afresh from the whole frame, and the duality gap
that ends the work is that of the whole problem.

The step is balanced as in D. Applegate et al., "Practical large-scale linear programming using primal-dual hybrid
gradient", NeurIPS 2021.
"""

from collections.abc import Generator
from functools import partial
from itertools import islice
from math import sqrt
from typing import Any

import numpy as np

from .._contract.problem import Record
from .._contract.steps import Step
from .fidelity import Fidelity
from .frames import Frame
from .iteration import UNSEEN
from .shrinkage import energies, magnitudes
from .subproblem import Point, Subproblem

ROOM = 3  # The set holds this many atoms for each position with a sample.
LEAST_SIZE, LEAST_SAVING = 2**17, 8  # It pays in a frame of this many atoms, if it leaves out all but one in this many.
LEAST_RUN, RUN_SHARE = 30, 0.25  # A run between restarts takes this many iterations, or this share of all so far.
FIRST_ATTEMPT = 1.5  # A proof is first attempted when the estimated gap is this many times `tol`.
RISES = (30.0, 300.0, 3000.0)  # A proof multiplies the step by these in turn, to make the dual estimate feasible.
USUAL_ITERATIONS, MOST_ITERATIONS = 2300, 50_000
LEAST_SINGLE_TOL = 2e-4  # A smaller `tol` needs double precision.


def suits(frame: Frame, weights: np.ndarray, samples: np.ndarray) -> bool:
    least = max(LEAST_SIZE, LEAST_SAVING * ROOM * _count((samples < UNSEEN).any(axis=0)))
    return frame.offers_some_atoms and weights.size >= least and bool(weights.min() > 1e-6 * weights.max())


class WorkingSet:
    """One solve. `steps` runs it, and gives the coefficients; its estimates are pictures of the whole domain."""

    def __init__(self, frame: Frame, weights: np.ndarray, fidelity: Fidelity, samples: np.ndarray) -> None:
        self._frame, self._fidelity, self._tol = frame, fidelity, frame.settings.tol
        dtype = float if self._tol < LEAST_SINGLE_TOL else samples.dtype
        self._weights, self._seen = weights.reshape(-1).astype(dtype), samples < UNSEEN
        self._samples = (samples * self._seen).astype(dtype)
        self._limit, self._iterations, self._lower = frame.settings.max_iter or MOST_ITERATIONS, 0, 0.0
        self.history: list[Record] = []
        self.converged, self.thresholds = False, np.zeros(len(samples))

    def steps(self) -> Generator[Step, None, np.ndarray]:
        noise = np.random.default_rng(0).standard_normal(self._samples.shape).astype(self._samples.dtype)
        tightness = magnitudes(self._frame.analyse(noise * self._seen)) / self._weights  # A first guess.
        a, u = np.zeros((len(noise), len(tightness)), noise.dtype), np.zeros_like(noise)
        step, attempt_below = 0.0, FIRST_ATTEMPT * self._tol
        while True:
            chosen, problem = self._choose(tightness, np.asarray(a.any(axis=0)))
            step = step or 5 * sqrt(energies(self._samples).sum()) / _length(problem.weights)
            start = Point(a[:, chosen] / problem.scale, u, u, self.thresholds)
            length = max(LEAST_RUN, int(RUN_SHARE * self._iterations))
            point = yield from self._run(problem, start, step, length)
            self.thresholds = self._fidelity.equivalent_thresholds(point.shares, step)
            step *= sqrt(np.clip(_length(point.b - start.b) / _length(point.u - u) / step, 0.1, 10))
            a[:], u = 0, point.u
            a[:, chosen] = point.b * problem.scale
            tightness, excess = self._price(u), problem.forward(point.b) - self._samples - point.misfit
            costs = magnitudes(point.b) * problem.weights
            errors = np.abs(u * excess).sum() + costs @ np.abs(tightness[chosen] - 1)
            if errors > attempt_below * costs.sum() and self._iterations < self._limit:
                self._record(a - self._frame.analyse(excess), u)
                continue
            dual = point
            for rise in RISES:
                dual = yield from self._run(problem, dual, rise * step, length // 4, shown=point)
                self._price(dual.u)
            feasible = np.zeros(a.shape)
            feasible[:, chosen] = problem.repaired(point) * problem.scale
            feasible += self._frame.analyse(
                (self._samples + point.misfit - self._frame.synthesise(feasible)) * self._seen
            )
            self.converged = self._record(feasible, u) <= self._tol
            if self.converged or self._iterations >= self._limit:
                return feasible
            attempt_below = 0.7 * errors / costs.sum()

    def _choose(self, tightness: np.ndarray, active: np.ndarray) -> tuple[np.ndarray, Subproblem]:
        """The atoms in use, and those whose constraints are the tightest."""
        room = max(ROOM * _count(self._seen.any(axis=0)), 2 * _count(active))
        room = min(room, len(active))
        chosen = np.sort(np.argpartition(np.where(active, -np.inf, -tightness), room - 1)[:room])
        atoms = self._frame.some_atoms(chosen)
        return chosen, Subproblem(atoms, self._weights[chosen], self._fidelity, self._samples, self._seen)

    def _run(
        self, problem: Subproblem, point: Point, step: float, length: int, shown: Point | None = None
    ) -> Generator[Step, None, Point]:
        for point in islice(problem.iterates(point, step), min(length, self._limit - self._iterations)):  # noqa: B020
            self._iterations += 1
            if self._iterations % 10 == 0:
                picture = partial(problem.atoms.synthesise, (shown or point).b * problem.scale)
                yield Step(min(0.95, self._iterations / min(USUAL_ITERATIONS, self._limit)), "Solving", picture)
        return point

    def _price(self, u: np.ndarray) -> np.ndarray:
        """Each atom's ‖(Φᵀu)_ν‖/ω_ν. Divided by the largest, u is feasible, and may raise the lower bound."""
        tightness = magnitudes(self._frame.analyse(u)) / self._weights
        ratio, (support, penalty) = max(1.0, float(tightness.max())), self._fidelity.conjugate(energies(u))
        self._lower = max(self._lower, (np.sum(u * self._samples, dtype=float) - support) / ratio - penalty / ratio**2)
        return tightness

    def _record(self, feasible: np.ndarray, u: np.ndarray) -> float:
        """The proven gap of coefficients whose misfit is that which goes with the dual estimate."""
        upper = np.sum(self._weights * magnitudes(feasible), dtype=float) + self._fidelity.conjugate(energies(u))[1]
        self.history.append(Record(self._iterations, float(upper), float(max(0.0, 1 - self._lower / upper))))
        return self.history[-1].residual


def _count(marked: Any) -> int:
    return int(np.count_nonzero(marked))


def _length(values: np.ndarray) -> float:
    return max(float(np.linalg.norm(values)), 1e-30)
