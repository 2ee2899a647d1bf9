"""The two ways to solve one weighted problem on normalised real bands: by a formula, or by iteration."""

from collections.abc import Generator
from math import sqrt
from typing import NamedTuple

import numpy as np

from .._contract.options import Options
from .._contract.problem import Record
from .._contract.steps import Step, relay
from .domain import Domain
from .kernels.memory import UNSEEN
from .minimise import Minimiser
from .program import Program, aligned
from .shrinkage import (
    Fidelity,
    clearing_threshold,
    magnitudes,
    soft_threshold,
    threshold_leaving,
    threshold_removing,
)
from .splitting import Splitting

LEAST_SINGLE_TOL = 1e-5  # a smaller `tol` is solved in double precision from the start


class Optimum(NamedTuple):
    """The answer to one weighted problem."""

    coefficients: np.ndarray  # (bands, program.size)
    thresholds: np.ndarray  # of the equivalent penalised problem
    history: list[Record]
    converged: bool = True


def picture(program: Program, domain: Domain, coefficients: np.ndarray) -> np.ndarray:
    """The data's part of what the coefficients synthesise."""
    return program.synthesise(coefficients)[:, *domain.inner]


class Formula:
    """One soft threshold: for an orthonormal basis, with every sample observed and the margin mirrored."""

    def __init__(self, program: Program, domain: Domain, settings: Options, values: np.ndarray) -> None:
        self._program, self._domain, self._tol = program, domain, settings.tol
        self.dtype = values.dtype if settings.periodic else _precision(settings)  # the former equals PyWavelets'
        self._values = values.astype(self.dtype, copy=False)
        self._coefficients = program.analyse(domain.extend(self._values)).reshape(len(values), -1)

    def solve(self, weights: np.ndarray, fidelity: Fidelity) -> Generator[Step, None, Optimum]:
        yield Step(0.2, "Solving", lambda: self._values)
        weights, norms = weights.reshape(-1), magnitudes(self._coefficients)
        threshold = float(fidelity.thresholds[0]) if fidelity.radii is None else self._search(weights, norms, fidelity)
        limits = threshold * weights
        removed = np.minimum(norms, limits)
        objective = np.sum(weights * np.subtract(norms, removed, out=norms), dtype=float)
        if fidelity.radii is None and threshold:
            objective += np.sum(removed**2, dtype=float) / (2 * threshold)
        del norms, removed
        coefficients = soft_threshold(self._coefficients, limits)
        return Optimum(coefficients, np.full(len(coefficients), threshold), [Record(1, float(objective), 0.0)])

    def resume_from(self, coefficients: np.ndarray) -> None:
        """A formula has no use for an earlier answer."""

    def _search(self, weights: np.ndarray, norms: np.ndarray, fidelity: Fidelity) -> float:
        assert fidelity.radii is not None
        radius = float(fidelity.radii[0])
        if self._domain.shape == self._domain.data_shape:
            return threshold_removing(radius**2, norms, weights)

        def misfit(threshold: float) -> float:
            estimate = picture(self._program, self._domain, soft_threshold(self._coefficients, threshold * weights))
            return sqrt(_energies(estimate - self._values).sum())

        return threshold_leaving(radius, misfit, norms, weights, max(self._tol, 1e3 * float(np.finfo(self.dtype).eps)))


class Iteration:
    """The splitting, with the margin left free."""

    def __init__(
        self,
        program: Program,
        domain: Domain,
        settings: Options,
        values: np.ndarray,
        missing: np.ndarray,
        start: np.ndarray,
    ) -> None:
        self._program, self._domain, self._settings = program, domain, settings
        self.dtype = _precision(settings)
        self._energies = _energies(values)
        self._rms = sqrt(self._energies.sum() * len(missing) / max(1, missing.size - np.count_nonzero(missing)))
        self._samples = aligned((len(values), *domain.shape), self.dtype)
        self._samples.fill(UNSEEN)
        np.add(values, missing * UNSEEN, out=self._samples[:, *domain.inner])
        self._start = aligned(self._samples.shape, self.dtype)
        self._start[...] = domain.extend(start)

    def solve(self, weights: np.ndarray, fidelity: Fidelity) -> Generator[Step, None, Optimum]:
        if self._allows_zero(fidelity):
            return self._zero(weights, fidelity)
        splitting = Splitting(self._program, self._start, self._samples, weights, fidelity)
        minimiser = Minimiser(splitting, self._rms, self._settings.tol, self._settings.max_iter)
        yield from relay(minimiser.steps(), self._pictured)
        return Optimum(splitting.finish(), minimiser.thresholds, minimiser.history, minimiser.converged)

    def resume_from(self, coefficients: np.ndarray) -> None:
        """Start the next solve from an earlier answer."""
        self._start[...] = self._program.synthesise(coefficients)

    def _pictured(self, step: Step) -> Step:
        return step._replace(estimate=lambda: picture(self._program, self._domain, step.estimate()))

    def _allows_zero(self, fidelity: Fidelity) -> bool:
        if fidelity.radii is None:
            return not self._energies.any()
        return bool((self._energies.reshape(len(fidelity.radii), -1).sum(axis=1) <= fidelity.radii**2).all())

    def _zero(self, weights: np.ndarray, fidelity: Fidelity) -> Optimum:
        seen = self._program.analyse(self._samples * (self._samples < UNSEEN)).reshape(len(self._samples), -1)
        thresholds = fidelity.thresholds
        if fidelity.radii is not None:
            thresholds = np.full(len(seen), clearing_threshold(magnitudes(seen), weights.reshape(-1)))
        return Optimum(np.zeros_like(seen), thresholds, [Record(1, 0.0, 0.0)])


def _precision(settings: Options) -> np.dtype:
    """Single precision, unless `tol` or the user's weights are beyond it. The solver may still widen it later."""
    is_extreme = isinstance(settings.weights, np.ndarray) and not 1e-9 < settings.weights.max() < 1e9
    return np.dtype(np.float64 if is_extreme or settings.tol < LEAST_SINGLE_TOL else np.float32)


def _energies(bands: np.ndarray) -> np.ndarray:
    return np.vecdot(bands, bands).reshape(len(bands), -1).sum(axis=1, dtype=float)
