"""A large picture with little damage is filled on a mosaic of the places around its gaps, which is far quicker."""

from collections.abc import Generator
from dataclasses import dataclass, replace
from math import isqrt, prod

import numpy as np

from ..._contract.options import Options
from ..._contract.problem import Problem, Solution
from ..._contract.steps import Step, during, relay
from ..._numerics.blocks import block_sums
from ..._numerics.norms import rms_where
from .field import JOINT_BANDS
from .kinds import kinds_of
from .method import InpaintingChoices, fill_gaps

_CELLS = (4, 8, 16, 32, 64)  # Of these sides for the cells that hold gaps, the one with the smallest mosaic is used.
_THIN_MARGIN, _MARGIN = 14, 24  # Each cell comes with this many pixels on each side, for thin gaps and for others.
_SUPPORT = 6  # The gaps this near a cell are filled too, since they support the cell's own.
_JOIN = 4  # A false edge spoils this many pixels on each side.
_LEAST_SAMPLES, _LEAST_SAVING = 2**17, 2  # Only a picture this large, and this much larger than its mosaic, is cut up.


def solve(
    problem: Problem, settings: Options, choices: InpaintingChoices | None = None
) -> Generator[Step, None, Solution]:
    """Fill the gaps of real data, whose samples are taken as exact."""
    excerpts = Excerpts.of(problem)
    if excerpts is None:
        return (yield from fill_gaps(problem, settings, choices, excerpted=False))
    steps = fill_gaps(excerpts.mosaic(problem), settings, choices, excerpted=True)
    solution = yield from relay(steps, during(0.0, 1.0, lambda part: excerpts.paste(part, problem.values.copy())))
    solution.values = excerpts.paste(solution.values, problem.values.copy())
    if solution.uncertainty is not None:
        solution.uncertainty = excerpts.paste(solution.uncertainty, np.zeros_like(problem.values))
        solution.estimated_rmse = rms_where(solution.uncertainty, problem.wanted)
    return solution


@dataclass(frozen=True)
class Excerpts:
    """Square cells of a picture, each with a margin, laid side by side. Beyond the picture's edges it is mirrored."""

    places: np.ndarray  # Each pixel of the mosaic has a flat index in the picture.
    depths: np.ndarray  # It also has a distance from its excerpt's edge, which is at least `margin` in the cell.
    margin: int

    @classmethod
    def of(cls, problem: Problem) -> "Excerpts | None":
        """The excerpts, if they save time. Wide gaps, and spectra with gaps of their own, need the whole picture."""
        shape = problem.values.shape[1:]
        if len(shape) != 2 or prod(shape) < _LEAST_SAMPLES or len(problem.missing) > JOINT_BANDS:
            return None
        finest = block_sums(np.logical_or.reduce(problem.wanted), [_CELLS[0]] * 2)
        cells = {side: block_sums(finest, [side // _CELLS[0]] * 2) for side in _CELLS}
        for margin in (_THIN_MARGIN, _MARGIN):
            area, side = min((np.count_nonzero(held) * (side + 2 * margin) ** 2, side) for side, held in cells.items())
            if not 0 < _LEAST_SAVING * area < prod(shape):
                return None
            excerpts = cls._around(np.argwhere(cells[side]) * side, side, margin, shape)
            widest = kinds_of(excerpts.cut(problem.wanted), ~excerpts.cut(problem.missing), excerpted=True)[-1]
            if widest.thin or widest.width > 1:
                break
        return None if widest.width > 1 else excerpts

    @classmethod
    def _around(cls, corners: np.ndarray, side: int, margin: int, shape: tuple[int, ...]) -> "Excerpts":
        across, size = isqrt(len(corners) - 1) + 1, side + 2 * margin
        count, steps = -(-len(corners) // across) * across, np.arange(size)
        inward = (
            np.minimum(steps, steps[::-1]) * (np.arange(count) < len(corners))[:, None]
        )  # Spares fill the last row.
        places, depths = [], []
        for starts, length in zip(np.resize(corners, (count, 2)).T, shape, strict=True):
            at = starts[:, None] + steps - margin
            places.append(np.pad(np.arange(length), size, "symmetric")[at + size])
            depths.append(np.minimum(inward, margin - (at >= length)).astype(np.int8))

        def laid_out(squares: np.ndarray) -> np.ndarray:
            return squares.reshape(-1, across, size, size).swapaxes(1, 2).reshape(-1, across * size)

        flat = places[0][:, :, None] * shape[1] + places[1][:, None]
        return cls(laid_out(flat), laid_out(np.minimum(depths[0][:, :, None], depths[1][:, None])), margin)

    def cut(self, picture: np.ndarray) -> np.ndarray:
        return picture.reshape(*picture.shape[:-2], -1).take(self.places, axis=-1)

    def mosaic(self, problem: Problem) -> Problem:
        region, joins = self.depths >= self.margin - _SUPPORT, self.depths < _JOIN
        region &= True if problem.region is None else self.cut(problem.region)
        joins |= False if problem.joins is None else self.cut(problem.joins)
        values, missing = self.cut(problem.values), self.cut(problem.missing)
        return replace(problem, values=values, missing=missing, region=region, joins=joins)

    def paste(self, mosaic: np.ndarray, picture: np.ndarray) -> np.ndarray:
        """Put the mosaic's cells in their places in the picture, and return it."""
        cells = self.depths >= self.margin
        picture.reshape(len(picture), -1)[:, self.places[cells]] = mosaic[:, cells]
        return picture
