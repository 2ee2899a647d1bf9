"""A large picture with little damage is filled on a mosaic of the places around its gaps, so time follows the damage."""

from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np

from ..._contract.options import Options
from ..._contract.problem import Problem, Solution
from ..._contract.steps import Step, during, relay
from ..._numerics.blocks import block_sums
from ..._numerics.norms import rms_where
from .field import JOINT_BANDS
from .kinds import kinds_of
from .method import InpaintingChoices, fill_gaps

_CELLS = (4, 16, 32, 64)  # Of these sides for the cells that hold gaps, the one with the smallest mosaic is used.
_MARGIN = 24  # Each cell comes with this many pixels on each side,
_FILLED_MARGIN = 8  # of which this many have their gaps filled too, since they support the cell's.
_LEAST_SAMPLES, _LEAST_SAVING = 2**17, 2  # Only a picture this large, and this much larger than its mosaic, is cut up.


def solve(
    problem: Problem, settings: Options, choices: InpaintingChoices | None = None
) -> Generator[Step, None, Solution]:
    """Fill the gaps of real data, whose samples are taken as exact."""
    excerpts = Excerpts.of(problem)
    if excerpts is None:
        return (yield from fill_gaps(problem, settings, choices))
    steps = fill_gaps(excerpts.mosaic(problem), settings, choices)
    solution = yield from relay(steps, during(0.0, 1.0, lambda part: excerpts.paste(part, problem.values)))
    solution.values = excerpts.paste(solution.values, problem.values)
    if solution.uncertainty is not None:
        solution.uncertainty = excerpts.paste(solution.uncertainty, np.zeros_like(problem.values))
        solution.estimated_rmse = rms_where(solution.uncertainty, problem.wanted)
    return solution


@dataclass(frozen=True)
class Excerpts:
    """Each pixel of the mosaic has a place in the picture, and a depth in its excerpt."""

    places: np.ndarray  # These are flat indices. Beyond the picture's edges, they are mirrored.
    depths: np.ndarray  # A pixel of the cell itself has at least `_MARGIN`, and one that is there only to fill a row 0.

    @classmethod
    def of(cls, problem: Problem) -> "Excerpts | None":
        """The excerpts, if they save time and the gaps need no more than their surroundings."""
        shape = problem.values.shape[1:]
        if len(shape) != 2 or np.prod(shape) < _LEAST_SAMPLES or len(problem.missing) > JOINT_BANDS:
            return None
        finest = block_sums(np.logical_or.reduce(problem.wanted), [_CELLS[0]] * 2)
        cells = {side: block_sums(finest, [side // _CELLS[0]] * 2) for side in _CELLS}
        area, side = min((np.count_nonzero(held) * (side + 2 * _MARGIN) ** 2, side) for side, held in cells.items())
        if not 0 < _LEAST_SAVING * area < np.prod(shape) or kinds_of(problem.wanted, ~problem.missing)[-1].width > 1:
            return None
        return cls._around(np.argwhere(cells[side]) * side, side, shape)

    @classmethod
    def _around(cls, corners: np.ndarray, side: int, shape: tuple[int, ...]) -> "Excerpts":
        across = int(np.ceil(np.sqrt(len(corners))))
        count, steps = -(-len(corners) // across) * across, np.arange(-_MARGIN, side + _MARGIN)
        rows, columns = np.moveaxis(np.resize(corners, (count, 2))[..., None] + steps, 1, 0)
        inward = np.minimum(steps + _MARGIN, (steps + _MARGIN)[::-1]) * (np.arange(count) < len(corners))[:, None]
        down, along = (np.minimum(inward, _MARGIN - (at >= size)) for at, size in zip((rows, columns), shape, strict=True))
        rows, columns = (
            np.pad(np.arange(size), side + _MARGIN, "symmetric")[at + side + _MARGIN]
            for at, size in zip((rows, columns), shape, strict=True)
        )
        squares = rows[:, :, None] * shape[1] + columns[:, None], np.minimum(down[:, :, None], along[:, None])
        size = len(steps)
        return cls(*(each.reshape(-1, across, size, size).swapaxes(1, 2).reshape(-1, across * size) for each in squares))

    def mosaic(self, problem: Problem) -> Problem:
        def cut(array: np.ndarray) -> np.ndarray:
            return array.reshape(*array.shape[:-2], -1).take(self.places, axis=-1)

        region, joins = self.depths >= _MARGIN - _FILLED_MARGIN, self.depths < 4
        region &= True if problem.region is None else cut(problem.region)
        joins |= False if problem.joins is None else cut(problem.joins)
        return replace(problem, values=cut(problem.values), missing=cut(problem.missing), region=region, joins=joins)

    def paste(self, mosaic: np.ndarray, picture: np.ndarray) -> np.ndarray:
        """A copy of the picture with the mosaic's cells in their places."""
        result, cells = picture.copy(), self.depths >= _MARGIN
        result.reshape(len(result), -1)[:, self.places[cells]] = mosaic[:, cells]
        return result
