"""From the user's data and options to the numbers in the paper's problem, and from its optimum back."""

from dataclasses import dataclass, replace
from math import prod, sqrt

import numpy as np

from .._contract.options import Options
from .._contract.problem import Problem, Solution
from .domain import most_levels, widest_gap
from .fidelity import Fidelity, NoiseBall, Penalty
from .frames import Frame
from .solvers import Optimum
from .units import Units

SIMILAR_NOISE = 1.3  # Bands whose σ are all within this factor share one noise bound, which is quicker and as good.


@dataclass(frozen=True)
class Formulation:
    """All that is decided from the data as a whole, so that tiles pose one and the same problem."""

    units: Units
    gap: int
    samples: int  # This is the N of the weights and of λ.
    sigma: np.ndarray | float
    levels: int | None
    thresholds: tuple[np.ndarray, ...] = ()  # Once it is solved, these are each round's equivalent `Penalty`.

    @classmethod
    def of(cls, problem: Problem, settings: Options) -> "Formulation":
        units, samples = Units.of(problem, settings.center), prod(problem.values.shape[1:])
        return cls(units, widest_gap(problem.missing), samples, _sigma(problem, settings), settings.levels)

    def for_tile(self, tile: Problem) -> "Formulation":
        return replace(self, levels=min(self.levels or 1, most_levels(tile.values.shape[1:])))

    def fidelities(self, problem: Problem, lam: float | None, rounds: int) -> list[Fidelity]:
        """λ's penalty, or the noise bound: one for all bands if they are about equally noisy, else one each."""
        if self.thresholds:
            return [Penalty(thresholds) for thresholds in self.thresholds]
        bands, units = len(problem.values), self.units
        counts = np.broadcast_to([band.size - np.count_nonzero(band) for band in problem.missing], bands)
        energies = (np.asarray(self.sigma, float) / units.scale) ** 2 * counts
        if energies.any():
            is_shared = np.max(self.sigma) <= SIMILAR_NOISE * np.min(self.sigma)
            return [NoiseBall(np.sqrt(energies.sum(keepdims=True) if is_shared else energies))] * rounds
        threshold = (lam or 0.0) * counts.mean() / (2 * sqrt(self.samples) * units.scale)
        return [Penalty(np.full(bands * units.parts, threshold))] * rounds

    def solution(self, frame: Frame, optima: list[Optimum], picture: np.ndarray, weights: np.ndarray) -> Solution:
        """The last round's optimum in the user's units, with the history of all rounds."""
        lam, history = frame.settings.lam, []
        worth, done = self.units.scale * (1 if lam is None else lam / sqrt(self.samples)), 0
        for optimum in optima:
            history += [
                r._replace(iteration=done + r.iteration, objective=worth * r.objective) for r in optimum.history
            ]
            done = history[-1].iteration
        coefficients = self.units.rescale(optima[-1].coefficients.reshape(-1, *weights.shape))
        return Solution(
            self.units.restore(picture),
            converged=all(optimum.converged for optimum in optima),
            iterations=done,
            history=history,
            sigma=self.sigma,
            coefficients=np.moveaxis(coefficients, 1, -1) if frame.atoms > 1 else coefficients[:, 0],
            weights=np.moveaxis(weights, 0, -1) if frame.atoms > 1 else weights[0],
            levels=frame.domain.levels,
            choices=replace(self, levels=frame.domain.levels, thresholds=tuple(each.thresholds for each in optima)),
        )


def _sigma(problem: Problem, settings: Options) -> np.ndarray | float:
    if isinstance(settings.sigma, str):
        from .._noise import band_sigma

        return band_sigma(problem)
    return np.array(settings.sigma) if isinstance(settings.sigma, tuple) else settings.sigma
