"""The two ways to solve one weighted problem on normalised real bands: in closed form, or by iteration."""

from collections.abc import Generator, Sequence
from math import sqrt
from typing import NamedTuple

import numpy as np

from .._contract.options import Options
from .._contract.problem import Record
from .._contract.steps import Step, during, relay
from .._machine.memory import aligned
from . import working_set
from .fidelity import Fidelity, NoiseBall
from .frames import Frame
from .iteration import UNSEEN
from .minimise import Minimiser
from .shrinkage import clearing_threshold, energies, magnitudes, soft_threshold, threshold_leaving, threshold_removing

LEAST_SINGLE_TOL = 1e-5  # A smaller `tol` is solved in double precision from the start.


class Optimum(NamedTuple):
    """The answer to one weighted problem."""

    coefficients: np.ndarray
    thresholds: np.ndarray  # Those of the `Penalty` that has the same answer.
    history: list[Record]
    converged: bool = True


def solver_for(
    frame: Frame, fidelities: Sequence[Fidelity], values: np.ndarray, missing: np.ndarray, start: np.ndarray
) -> "ClosedForm | Iterative":
    if frame.atoms == 1 and not missing.any() and all(fidelity.is_shared for fidelity in fidelities):
        return ClosedForm(frame, values)
    return Iterative(frame, values, missing, start)


class ClosedForm:
    """One soft threshold: for an orthonormal basis, with every sample observed and the margin mirrored.

    D. Donoho and I. Johnstone, "Ideal spatial adaptation by wavelet shrinkage", Biometrika 81, 1994.
    """

    def __init__(self, frame: Frame, values: np.ndarray) -> None:
        self._frame = frame
        self.dtype = values.dtype if frame.settings.periodic else _precision(frame.settings)
        self._values = values.astype(self.dtype, copy=False)
        self._coefficients = frame.analyse(frame.domain.extend(self._values))

    def solve(self, weights: np.ndarray, fidelity: Fidelity) -> Generator[Step, None, Optimum]:
        yield Step(0.2, "Solving", lambda: self._values)
        weights, norms = weights.reshape(-1), magnitudes(self._coefficients)
        if isinstance(fidelity, NoiseBall):
            threshold, penalty = self._search(weights, norms, float(fidelity.radii[0])), 0.0
        else:
            threshold = float(fidelity.thresholds[0])
            penalty = threshold and np.sum(np.minimum(norms, threshold * weights) ** 2, dtype=float) / (2 * threshold)
        coefficients = soft_threshold(self._coefficients, threshold * weights)
        objective = np.sum(weights * magnitudes(coefficients), dtype=float) + penalty
        return Optimum(coefficients, np.full(len(coefficients), threshold), [Record(1, float(objective), 0.0)])

    def resume_from(self, coefficients: np.ndarray) -> None:
        """A formula has no use for an earlier answer."""

    def _search(self, weights: np.ndarray, norms: np.ndarray, radius: float) -> float:
        if self._frame.domain.shape == self._frame.domain.data_shape:
            return threshold_removing(radius**2, norms, weights)

        def misfit(threshold: float) -> float:
            estimate = self._frame.picture(soft_threshold(self._coefficients, threshold * weights))
            return sqrt(energies(estimate - self._values).sum())

        tol = max(self._frame.settings.tol, 1e3 * float(np.finfo(self.dtype).eps))
        return threshold_leaving(radius, misfit, norms, weights, tol)


class Iterative:
    """The frame's iteration, with the margin left free."""

    def __init__(self, frame: Frame, values: np.ndarray, missing: np.ndarray, start: np.ndarray) -> None:
        self._frame, self.dtype, self._energies = frame, _precision(frame.settings), energies(values)
        self._rms = sqrt(self._energies.sum() * len(missing) / max(1, missing.size - np.count_nonzero(missing)))
        self._samples, self._start = (aligned((len(values), *frame.domain.shape), self.dtype) for _ in range(2))
        self._samples.fill(UNSEEN)
        np.add(values, missing * UNSEEN, out=self._samples[:, *frame.domain.inner])
        self._start[...] = frame.domain.extend(start)

    def solve(self, weights: np.ndarray, fidelity: Fidelity) -> Generator[Step, None, Optimum]:
        frame = self._frame
        if fidelity.allows_zero(self._energies):
            return self._zero(weights, fidelity)
        if working_set.suits(frame, weights, self._samples):
            solve = working_set.WorkingSet(frame, weights, fidelity, self._samples)
            coefficients = yield from relay(solve.steps(), during(0, 1, lambda whole: whole[:, *frame.domain.inner]))
            return Optimum(coefficients, solve.thresholds, solve.history, solve.converged)
        iteration = frame.iteration(weights, fidelity, self._samples, self._start)
        minimiser = Minimiser(iteration, self._rms, frame.settings.tol, frame.settings.max_iter)
        yield from relay(minimiser.steps(), during(0, 1, frame.picture))
        return Optimum(iteration.primal(), minimiser.thresholds, minimiser.history, minimiser.converged)

    def resume_from(self, coefficients: np.ndarray) -> None:
        """Start the next solve from an earlier answer."""
        self._start[...] = self._frame.synthesise(coefficients)

    def _zero(self, weights: np.ndarray, fidelity: Fidelity) -> Optimum:
        """A share of one half makes the equivalent threshold equal to the step, which here clears every coefficient."""
        seen = self._frame.analyse(self._samples * (self._samples < UNSEEN))
        step = clearing_threshold(magnitudes(seen), weights.reshape(-1))
        thresholds = fidelity.equivalent_thresholds(np.full(len(seen), 0.5), step)
        return Optimum(np.zeros_like(seen), thresholds, [Record(1, 0.0, 0.0)])


def _precision(settings: Options) -> np.dtype:
    """Single precision, unless `tol` or the user's weights are beyond it. The solver may still widen it later."""
    is_extreme = isinstance(settings.weights, np.ndarray) and not 1e-9 < settings.weights.max() < 1e9
    return np.dtype(np.float64 if is_extreme or settings.tol < LEAST_SINGLE_TOL else np.float32)
