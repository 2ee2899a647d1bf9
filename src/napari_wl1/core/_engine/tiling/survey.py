"""The choices that all tiles of a plane share, made once by solving a sample of it."""

from collections.abc import Generator
from dataclasses import dataclass, field, replace
from math import prod

import numpy as np

from ..._contract.method import Decided, Needs, Solver
from ..._contract.problem import Problem, observed_bands
from ..._contract.steps import Step
from ..._input.layout import shared
from ..._numerics.norms import expected_error, rms_where
from ..._settings.methods import method_for
from ..._settings.settings import Settings
from ..report import Report
from ..source import Source
from .grid import Grid
from .sample import draw, ranges

WIDER_RANGE = 1.5  # A tile whose values spread this much wider than the sample's holds something that it missed.
HALO_PER_DEPTH = 4  # A halo spans this many times the distance from a missing sample to an observed one.
DEPTH_PERCENTILE = 99  # That holds for this percentage of the missing samples.


@dataclass(frozen=True)
class Survey:
    """What a sample says about its plane."""

    halo: int
    bands: np.ndarray  # These are worth filling: those seen in the sample, or all if none was.
    report: Report = field(default_factory=Report)
    uncertainty: np.ndarray | None = None  # This is typical of each band's observed samples, if the method gives any.
    maps: tuple[str, ...] = ()  # The sample's solution had these.
    _decided: Decided | None = None
    _ranges: np.ndarray | float = 0.0
    _separate_masks: bool = False

    @classmethod
    def take(
        cls, source: Source, grid: Grid, plane: tuple[int, ...], settings: Settings, solver: Solver
    ) -> Generator[Step, None, "Survey"]:
        """Draw a sample and solve it."""
        problem, crops, seen = draw(source, grid, plane, settings)
        bands = seen if seen.any() else ~seen
        if problem is None:
            return cls(grid.halos[0], bands)
        samples = prod(grid.layout.spatial_shape)
        solution = yield from method_for(settings.frame).solve_sample(problem, crops, samples, settings, solver)
        decided = None if solution.choices is None else Decided(solution.choices, observed_bands(problem))
        report, uncertainty = replace(Report.of(solution, problem.wanted), outliers=0), None
        if solution.uncertainty is not None:
            clear_of_joins = np.where(
                problem.joins if problem.joins is not None else False, np.nan, solution.uncertainty
            )
            report = replace(report, estimated_rmse=expected_error(clear_of_joins, problem.wanted))
            known = np.broadcast_to(~problem.missing, problem.values.shape)
            uncertainty = np.array([rms or 0.0 for rms in map(rms_where, solution.uncertainty, known)])
        halo = _halo_for(problem, grid)
        return cls(
            halo,
            bands,
            report,
            uncertainty,
            tuple(solution.maps),
            decided,
            ranges(problem),
            _masks_differ(problem, observed_bands(problem)),
        )

    def decided_for(self, tile: Problem, needs: Needs) -> Decided | None:
        """The sample's choices, unless the tile shows something that the sample did not: it then makes its own."""
        if self._decided is None or (observed_bands(tile) & ~self._decided.bands).any():
            return None
        if not needs.follows_content:
            return self._decided
        new_content = (ranges(tile) > WIDER_RANGE * self._ranges).any()
        new_gaps = not self._separate_masks and _masks_differ(tile, self._decided.bands)
        return None if new_content or new_gaps else self._decided


def _masks_differ(problem: Problem, bands: np.ndarray) -> bool:
    return len(problem.missing) > 1 and len(shared(problem.missing[bands])) > 1


def _halo_for(sample: Problem, grid: Grid) -> int:
    """An overlap that spans the sample's gaps, and is wider if the method pools its samples."""
    halo, most = grid.halos
    if grid.needs.pools_samples:
        halo = min(2 * halo, most)
    gaps = sample.missing.all(axis=0)
    wanted = gaps & sample.wanted.any(axis=0)
    if wanted.any():
        from scipy.ndimage import distance_transform_edt

        depth = np.percentile(distance_transform_edt(gaps)[wanted], DEPTH_PERCENTILE)
        while halo < min(most, HALO_PER_DEPTH * depth):
            halo *= 2
    return halo
