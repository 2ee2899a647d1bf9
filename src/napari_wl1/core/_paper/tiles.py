"""The threshold at which the paper's noise bound is met over a whole plane.

On smooth data nearly all of the allowed residual is noise, and the little that is left decides the threshold. A
mosaic's false edges would use that up, so the mosaic's threshold is corrected on the crops, each solved by itself.
"""

from collections.abc import Generator, Sequence
from dataclasses import replace

import numpy as np

from .._contract.method import Decided, Solver
from .._contract.options import Options
from .._contract.problem import Problem
from .._contract.steps import Step

PASSES = 8  # The crops are solved at most this often.
FIRST_MOVE, LARGEST_MOVE = 0.15, 0.7  # These are moves of the threshold's logarithm.
RIM = 8  # One part in this many is left out at each end of a crop, where it fits worse than in the plane.
LAST_MOVE = 0.03  # A move smaller than this is taken without another pass.


def corrected(
    decided: Decided, crops: Sequence[Problem], settings: Options, solver: Solver
) -> Generator[Step, None, Decided]:
    """Scale the thresholds, by the secant method, until the crops' residual is as large as their noise."""
    logs = np.zeros(np.count_nonzero(decided.bands))
    earlier = None
    for _ in range(PASSES):
        excess = yield from _excess(_scaled(decided, logs), crops, settings, solver)
        if earlier is None:
            move = -FIRST_MOVE * np.sign(excess)
        else:
            run, rise = logs - earlier[0], excess - earlier[1]
            move = np.divide(-excess * run, rise, out=np.zeros_like(logs), where=run * rise > 0)
        earlier, logs = (logs, excess), logs + np.clip(move, -LARGEST_MOVE, LARGEST_MOVE)
        if np.abs(move).max() < LAST_MOVE:
            break
    return _scaled(decided, logs)


def _scaled(decided: Decided, logs: np.ndarray) -> Decided:
    """Each round has a threshold for each band, or two if it is complex."""
    rounds = decided.choices.thresholds
    factors = np.repeat(np.exp(logs), len(rounds[0]) // len(logs))
    return decided._replace(choices=replace(decided.choices, thresholds=tuple(row * factors for row in rounds)))


def _excess(
    decided: Decided, crops: Sequence[Problem], settings: Options, solver: Solver
) -> Generator[Step, None, np.ndarray]:
    """By what share each band's residual energy exceeds its bound; equally noisy bands have one bound in common."""
    energy, count = np.zeros((2, len(decided.bands)))
    for crop in crops:
        solution = yield from solver(crop, settings, decided)
        inner = (slice(None), *(slice(size // RIM, size - size // RIM) for size in crop.values.shape[1:]))
        seen = np.broadcast_to(~crop.missing, crop.values.shape)[inner].reshape(len(count), -1)
        residual = np.abs(solution.values - crop.values)[inner].reshape(seen.shape)
        energy += np.square(residual, dtype=float).sum(axis=1, where=seen)
        count += seen.sum(axis=1)
    energy, bound = energy[decided.bands], count[decided.bands] * np.square(decided.choices.sigma)
    if not np.ptp(decided.choices.sigma):
        energy[:], bound[:] = energy.sum(), bound.sum()
    return np.divide(energy - bound, bound, out=np.zeros_like(bound), where=bound > 0)
