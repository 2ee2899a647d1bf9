"""Restore one block. Arrays in memory, lazy arrays and Zarr stores all come through here."""

from collections.abc import Generator
from dataclasses import dataclass, field, replace
from functools import partial
from math import prod
from typing import Any

import numpy as np

from .._contract.method import Solver
from .._contract.problem import Problem, Solution, observed_bands
from .._contract.steps import Step, one_of, relay
from .._input.layout import Box
from .._machine.memory import require_memory
from .._settings.settings import Settings
from .piece import Piece
from .plane import solve
from .posed import Posed
from .report import NOTHING_OBSERVED, Report, merge
from .source import Source, open_source
from .threads import Memo
from .tiling.grid import Grid, shape_of, within
from .tiling.overview import Overview
from .tiling.survey import Survey
from .tiling.tile import Tile

KEPT_SURVEYS, KEPT_OVERVIEWS = 64, 4  # Surveys and overviews are kept for this many planes.
CORNER = 32  # An observed sample is first looked for in a box with this side.
SEARCHED_VALUES = 2**22  # Lazy data no larger than this is searched to its end for one.


@dataclass(frozen=True, eq=False)
class Job:
    """A reconstruction, cut into blocks that can be restored in any order, in any thread or process."""

    source: Source
    settings: Settings
    grid: Grid
    remarks: tuple[str, ...]  # These say how the axes got their roles, if that was a guess.
    detailed: bool  # Only then do pieces keep their maps, coefficients and weights.
    rated: bool  # Only then is the error estimated.
    solver: Solver = solve
    _surveys: Memo[Survey] = field(default_factory=lambda: Memo(KEPT_SURVEYS))
    _overviews: Memo[Overview] = field(default_factory=lambda: Memo(KEPT_OVERVIEWS))

    @classmethod
    def plan(
        cls,
        data: Any,
        missing: Any,
        region: Any,
        settings: Settings,
        *,
        in_memory: bool | None = None,
        detailed: bool,
        rated: bool = True,
    ) -> "Job":
        """Refuse at once what cannot be done. The result is to be `in_memory` by default if the data is."""
        source, settings, remarks = open_source(data, missing, region, settings)
        in_memory = isinstance(source.data, np.ndarray) if in_memory is None else in_memory
        grid = Grid.of(source.layout, settings, source.dtype, in_memory)
        if in_memory:
            arrays = 2 if detailed and grid.needs.estimates_error else 1  # The second is the uncertainty.
            require_memory(
                arrays * prod(source.layout.shape) * source.dtype.itemsize,
                f"The result, of shape {source.layout.shape},",
                "Write it to disk with napari_wl1.io.reconstruct_to_zarr, or pass a dask array to get a lazy one.",
            )
        job = cls(source, settings, grid, remarks, detailed, rated)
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
        indices, layout = list(np.ndindex(part.layout.batch_shape)), self.grid.layout
        core = layout.spatial(within(block, self.window(block, survey)))
        solutions, reports = {}, []
        for number, index in enumerate(indices):
            posed = part.posed(index)
            problem = replace(posed.problem, detailed=self.rated)
            steps = self._tile(problem, block, survey) if survey else self._whole(problem)
            shown = partial(_confined, posed, core) if len(indices) == 1 else partial(one_of, number, len(indices))
            solutions[index], report = posed.finished(*(yield from relay(steps, shown)), core, self.settings)
            reports.append(report)
        return Piece.of(solutions, merge(reports), layout.resized(shape_of(block)), self.plane_of(block), self.detailed)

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
        if problem.region is not None and not problem.region.any():
            return Solution(problem.values), Report()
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


def _confined(posed: Posed, core: Box, step: Step) -> Step:
    return step._replace(estimate=lambda: posed.confined(step.estimate(), core))
