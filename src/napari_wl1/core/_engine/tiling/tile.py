"""One tile of a large plane: solved with its halo, cut to its core, and bridged where a gap is too wide for it."""

from collections.abc import Callable, Generator
from dataclasses import dataclass, replace

import numpy as np

from ..._contract.method import Solver
from ..._contract.options import keeps_samples
from ..._contract.problem import Problem, Solution, observed_bands
from ..._contract.steps import Step, relay
from ..._input.layout import Box
from ..._numerics.norms import expected_error
from ..._settings.settings import Settings
from ..report import Report
from .grid import Grid, within
from .overview import Overview, may_be_needed, share
from .survey import Survey


@dataclass(frozen=True)
class Tile:
    """`problem` holds the `window`, which is the `core` and its halo."""

    problem: Problem
    core: Box
    window: Box
    grid: Grid

    def restore(
        self,
        settings: Settings,
        survey: Survey,
        solver: Solver,
        overview: Callable[[], Generator[Step, None, Overview]],
    ) -> Generator[Step, None, tuple[Solution, Report]]:
        """The solution for the core. The overview, which reads the whole plane, is asked for only if need be."""
        missing, region = self._cut(self.problem.missing), self.problem.region
        seen = observed_bands(self.problem)
        wanted = survey.bands | seen
        has_gaps = (self._cut(self.problem.wanted).reshape(len(missing), -1).any(axis=1) & wanted).any()
        solving = (
            seen.any()
            and (has_gaps or not keeps_samples(settings))
            and (region is None or self._cut(region[None]).any())
        )
        if solving:
            solution = yield from self._solve(settings, survey, solver)
        else:
            solution = Solution(np.where(missing, np.nan, self._cut(self.problem.values)))
        if solution.uncertainty is None and survey.uncertainty is not None:
            solution.uncertainty = np.multiply.outer(survey.uncertainty, np.ones(solution.values.shape[1:]))
        if has_gaps and (shares := self._shares(solution, wanted, survey.halo)):
            self._bridge(solution, shares, (yield from overview()))
        if solution.uncertainty is not None:
            solution.uncertainty[np.isnan(solution.values)] = np.nan
            solution.estimated_rmse = expected_error(solution.uncertainty, missing)
        return solution, self._report(solution, None if solving else survey.report)

    def _report(self, solution: Solution, borrowed: Report | None) -> Report:
        """A tile that needed no solver borrows the sample's account of the noise, the depth and the blend."""
        report = Report.of(solution, self._cut(self.problem.missing))
        if borrowed is not None:
            solved = report.solved if borrowed.solved else 0
            report = replace(borrowed, solved=solved, filled=report.filled, estimated_rmse=report.estimated_rmse)
        report = replace(report, tiled=True)
        if any(part.start for part in self.core) or self.problem.region is not None:
            return report
        empty = (
            np.isnan(solution.values).reshape(len(solution.values), -1).all(axis=1)
        )  # The first tile speaks for all.
        return replace(report, empty_planes=1) if empty.all() else replace(report, empty_bands=int(empty.sum()))

    def _cut(self, array: np.ndarray) -> np.ndarray:
        return array[(slice(None), *within(self.core, self.window))]

    def _solve(self, settings: Settings, survey: Survey, solver: Solver) -> Generator[Step, None, Solution]:
        solution = yield from relay(
            solver(self.problem, settings, survey.decided_for(self.problem, self.grid.needs)),
            lambda step: Step(step.fraction, step.stage, lambda: self._cut(step.estimate())),
        )
        solution = replace(solution, coefficients=None, weights=None, choices=None)
        return solution.reshaped(lambda array: self._cut(array).copy())

    def _shares(self, solution: Solution, wanted: np.ndarray, halo: int) -> dict[int, np.ndarray]:
        """The overview's share in the core, for each band in which it has any."""
        gaps = self.problem.missing
        if self.grid.needs.shares_bands:
            gaps = np.logical_and.reduce(gaps, keepdims=True)
        by_gap = {
            index: self._cut(share(gaps[index], self.window, self.grid.layout.spatial_shape)[None])[0]
            for index in np.flatnonzero(may_be_needed(gaps, halo) & (wanted if len(gaps) > 1 else True)).tolist()
        }
        by_gap = {index: weights for index, weights in by_gap.items() if weights.any()}
        shares = {}
        for band in np.flatnonzero(wanted).tolist():
            if (unsolved := np.isnan(solution.values[band])).any():
                shares[band] = unsolved.astype(np.float32)
            elif (index := min(band, len(gaps) - 1)) in by_gap:
                shares[band] = by_gap[index]
        return shares

    def _bridge(self, solution: Solution, shares: dict[int, np.ndarray], overview: Overview) -> None:
        """Fade the solution into the overview, in place."""
        for band, weights in shares.items():
            _fade(solution.values[band], overview.at(band, self.core), weights)
            if solution.uncertainty is not None:
                spread = solution.uncertainty[band]
                _fade(spread, np.fmax(spread, overview.spread[band]), weights)


def _fade(values: np.ndarray, target: np.ndarray, weights: np.ndarray) -> None:
    values[...] = np.where(weights < 1, values + weights * (target - values), target)
