"""Restore one block. Arrays in memory, lazy arrays and Zarr stores all come through here."""

from collections.abc import Generator
from dataclasses import dataclass, field, replace
from functools import partial
from math import prod
from operator import add

import numpy as np

from .._contract.method import Solver
from .._contract.problem import Problem, Solution, observed_bands
from .._contract.steps import Step, relay
from .._input.layout import Box
from .._machine.memory import require_memory
from .._settings.settings import Settings
from .plane import solve
from .report import NOTHING_OBSERVED, Report, merge
from .source import Source
from .threads import Memo
from .tiling.grid import Grid, shape_of
from .tiling.overview import Overview
from .tiling.survey import Survey
from .tiling.tile import Tile

KEPT_SURVEYS, KEPT_OVERVIEWS = 64, 4  # Surveys and overviews are kept for this many planes.
CORNER = 32  # An observed sample is first looked for in a box with this side.
SEARCHED_VALUES = 2**22  # Lazy data no larger than this is searched to its end for one.


@dataclass(frozen=True)
class Piece:
    """A restored block, with the data's axes."""

    values: np.ndarray
    report: Report
    uncertainty: np.ndarray | None = None
    coefficients: dict[tuple[int, ...], np.ndarray] = field(default_factory=dict)  # The keys are batch indices.
    weights: dict[tuple[int, ...], np.ndarray] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Job:
    """A reconstruction, cut into blocks that can be restored in any order, in any thread or process."""

    source: Source
    settings: Settings
    grid: Grid
    detailed: bool  # Only then do pieces keep their uncertainty, coefficients and weights.
    solver: Solver = solve
    _surveys: Memo[Survey] = field(default_factory=lambda: Memo(KEPT_SURVEYS))
    _overviews: Memo[Overview] = field(default_factory=lambda: Memo(KEPT_OVERVIEWS))

    @classmethod
    def of(cls, source: Source, settings: Settings, *, in_memory: bool, detailed: bool) -> "Job":
        """Plan the work, and refuse at once what cannot be done. `in_memory` says where the result is to go."""
        grid = Grid.of(source.layout, settings, source.dtype, in_memory)
        if in_memory:
            arrays = 2 if detailed and grid.needs.estimates_error else 1  # The second is the uncertainty.
            require_memory(
                arrays * prod(source.layout.shape) * source.dtype.itemsize,
                f"The result, of shape {source.layout.shape},",
                "Write it to disk with napari_wl1.io.reconstruct_to_zarr, or pass a dask array to get a lazy one.",
            )
        job = cls(source, settings, grid, detailed)
        job._require_observed()
        return job

    def plane_of(self, block: Box) -> tuple[int, ...]:
        """The index in the batch of a block's first plane."""
        return tuple(block[axis].start for axis in self.grid.layout.batch_axes)

    def survey(self, plane: tuple[int, ...]) -> Generator[Step, None, Survey]:
        """The survey of a plane, which is made once."""
        steps = self._surveys.get(plane, lambda: Survey.take(self.source, self.grid, plane, self.settings, self.solver))
        return relay(steps, lambda step: Step(step.fraction if step else 0.0, "Studying a sample"))

    def read(self, block: Box) -> Generator[Step, None, tuple[Source, Survey | None]]:
        """A block's samples with their halo, and its plane's survey if it is a tile."""
        survey = None
        if self.grid.tiled:
            survey = yield from relay(self.survey(self.plane_of(block)), lambda step: Step(0.0, step.stage))
        return self.source.read(self.window(block, survey))[0], survey

    def window(self, block: Box, survey: Survey | None) -> Box:
        """A block with its halo."""
        return self.grid.widen(block, survey.halo if survey else 0)

    def restore(self, block: Box) -> Generator[Step, None, Piece]:
        """Read what a block needs, and restore it."""
        part, survey = yield from self.read(block)
        return (yield from self.restore_from(part, block, survey))

    def restore_from(self, part: Source, block: Box, survey: Survey | None) -> Generator[Step, None, Piece]:
        """Restore a block from its samples in memory: whole planes, or with a survey, a tile and its halo."""
        indices = list(np.ndindex(part.layout.batch_shape))
        solutions, reports = {}, []
        for number, index in enumerate(indices):
            steps = self._tile(part.problem(), block, survey) if survey else self._whole(part.problem(index))
            if len(indices) > 1:
                steps = relay(steps, partial(_one_of, number, len(indices)))
            solutions[index], report = yield from steps
            reports.append(report)
        return self._piece(block, solutions, merge(reports))

    def _piece(self, block: Box, solutions: dict[tuple[int, ...], Solution], report: Report) -> Piece:
        layout = self.grid.layout
        values = np.empty(shape_of(block), self.source.dtype)
        for index, solution in solutions.items():
            layout.planes(values)[index] = solution.values
        if not self.detailed:
            return Piece(values, report)
        uncertainty, coefficients, weights = None, {}, {}
        for index, solution in solutions.items():
            plane = tuple(map(add, index, self.plane_of(block)))
            if solution.uncertainty is not None:
                uncertainty = zero_uncertainty(values) if uncertainty is None else uncertainty
                layout.planes(uncertainty)[index] = solution.uncertainty
            if solution.coefficients is not None:
                coefficients[plane] = solution.coefficients
            if solution.weights is not None:
                weights[plane] = solution.weights
        return Piece(values, report, uncertainty, coefficients, weights)

    def _require_observed(self) -> None:
        """Most data shows a sample in its first corner. Large lazy data that does not is given the benefit of doubt."""
        source, layout = self.source, self.grid.layout

        def observed(box: Box) -> bool:
            return not np.isnan(source.read(box)[0].damaged()).all()

        corner = tuple(slice(0, min(CORNER, size)) for size in layout.spatial_shape)
        if observed(layout.in_plane((0,) * len(layout.batch_axes), corner)):
            return
        searchable = isinstance(source.data, np.ndarray) or prod(layout.shape) <= SEARCHED_VALUES
        all_masked = isinstance(source.mask, np.ndarray) and source.mask.all()
        if all_masked or (searchable and not any(map(observed, self.grid.blocks()))):
            raise ValueError(NOTHING_OBSERVED)

    def _whole(self, problem: Problem) -> Generator[Step, None, tuple[Solution, Report]]:
        alive = observed_bands(problem)
        if not alive.any():
            return Solution(np.full_like(problem.values, np.nan)), Report(empty_planes=1)
        solution = yield from self.solver(problem, self.settings, None)
        empty_bands = int(np.count_nonzero(~alive))
        return solution, replace(Report.of(solution, problem.missing), empty_bands=empty_bands)

    def _tile(self, problem: Problem, block: Box, survey: Survey) -> Generator[Step, None, tuple[Solution, Report]]:
        layout, plane = self.grid.layout, self.plane_of(block)
        tile = Tile(problem, layout.spatial(block), layout.spatial(self.window(block, survey)), self.grid)

        def overview() -> Generator[Step, None, Overview]:
            steps = self._overviews.get(plane, lambda: Overview.take(self.source, self.grid, plane))
            return relay(steps, lambda _: Step(1.0, "Bridging wide gaps"))

        return tile.restore(self.settings, survey, self.solver, overview)


def _one_of(number: int, count: int, step: Step) -> Step:
    return Step((number + step.fraction) / count, step.stage)


def zero_uncertainty(values: np.ndarray) -> np.ndarray:
    """The uncertainty of values that needed no solving: none, or NaN where they are NaN."""
    return np.abs(values * 0)
