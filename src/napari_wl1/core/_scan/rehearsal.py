"""Scan a complete picture in pretence, to learn what quality each dose buys with a random, even or guided scan."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from .._contract.problem import Problem
from .._contract.steps import Step, relay
from .._input.layout import Box
from .._scores.metrics import peak_of, psnr
from .._settings.settings import Settings
from .._simulation.masks import random_mask
from .planning import filled, plan_plane, scan_source

SCANS = ("random", "even", "guided")
_ROUNDS = 10
_FIRST_DOSE = 0.15  # The first round takes this share of the last one's dose, and the doses grow by equal factors.


@dataclass(frozen=True)
class Rehearsal:
    """The rounds so far."""

    doses: np.ndarray  # Each round has measured this share of the positions.
    quality: np.ndarray  # This is the PSNR in dB, as (rounds, scans).
    missing: np.ndarray  # The guided scan has yet to measure these (*spatial) positions.

    def verdict(self) -> str:
        """How soon the better scans reach the quality that the random one ends with."""
        target, best = self.quality[-1, 0], np.maximum.accumulate(self.quality)
        if not np.isfinite(target):
            return f"A random scan of {self.doses[-1]:.0%} restores this picture exactly."

        def needs(scan: int) -> str:
            if best[-1, scan] < target:
                return "more"
            dose = np.interp(target, best[:, scan].clip(max=target + 100), self.doses)
            return f"{'at most ' * bool(best[0, scan] > target)}{100 * dose:.2g}%"

        reached = f"A random scan of {100 * self.doses[-1]:.3g}% gives {target:.1f} dB."
        return f"{reached} For that, an even scan needs {needs(1)} and a guided one {needs(2)}."


def rehearse(data: Any, settings: Settings, most: float, pattern: str) -> Generator[Step, None, Rehearsal]:
    """Scan up to the share `most` of one plane. Each step's estimate is the `Rehearsal` so far, or None."""
    truth, settings = _truth(data, settings, pattern)
    shape, peak = truth.shape[1:], peak_of(data, None)
    places = prod(shape[:-1] if pattern == "lines" else shape)
    if not 0 < most < 1 or not 2 <= round(most * places) < places:
        raise ValueError(f"Rehearse with at least 2 of the {places:,} {pattern} and not all, which {most:.2%} is not.")
    counts = np.unique(np.rint(np.geomspace(_FIRST_DOSE, 1, _ROUNDS) * most * places).clip(1).astype(int)).tolist()
    guided, quality, latest = np.ones(shape, bool), [], None
    for number, count in enumerate(counts):
        shown = _showing(latest, number / len(counts), f"Scanning {100 * count / places:.2g}%")
        random = random_mask(shape, count / places, pattern=pattern, rng=settings.rng)
        even = yield from relay(_even(shape, settings, count, pattern), shown)
        if number:
            steps = plan_plane(Problem(truth * ~guided, guided[None]), settings, count - counts[number - 1], pattern)
            guided = guided & ~(yield from relay(steps, shown))
        else:
            guided = even
        scores = []
        for missing in (random, even, guided):
            fill = yield from relay(filled(truth, missing[None], settings), shown)
            scores.append(psnr(truth, fill, data_range=peak))
        quality.append(scores)
        latest = Rehearsal(np.array(counts[: number + 1]) / places, np.array(quality), guided)
    assert latest is not None
    return latest


def _truth(data: Any, settings: Settings, pattern: str) -> tuple[np.ndarray, Settings]:
    source, settings = scan_source(data, None, None, settings, pattern)
    layout = source.layout
    if prod(layout.batch_shape) > 1:
        raise ValueError(f"A rehearsal takes one plane, and this data has {prod(layout.batch_shape)}. Choose one.")
    whole: Box = tuple(slice(0, size) for size in layout.shape)
    problem = source.read(whole)[0].posed().problem
    if problem.missing.any():
        raise ValueError(f"A rehearsal needs a complete picture, and {problem.missing.mean():.2%} of this is missing.")
    if (problem.values == problem.values.flat[0]).all():
        raise ValueError("The picture is blank, so every scan restores it exactly.")
    return problem.values, settings


def _even(shape: tuple[int, ...], settings: Settings, count: int, pattern: str) -> Generator[Step, None, np.ndarray]:
    if pattern == "pixels":
        return random_mask(shape, count / prod(shape), pattern="even", rng=settings.rng)
    nothing = Problem(np.zeros((1, *shape), np.float32), np.ones((1, *shape), bool))
    return ~(yield from plan_plane(nothing, settings, count, pattern))


def _showing(latest: Rehearsal | None, fraction: float, stage: str) -> Callable[[Step], Step]:
    return lambda _: Step(fraction, stage, lambda: latest)
