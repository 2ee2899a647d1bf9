"""Pose the paper's problem in normalised units, solve it round by round, and answer in the user's units."""

from collections.abc import Generator
from dataclasses import dataclass, replace
from functools import partial
from math import prod, sqrt

import numpy as np

from .._contract.options import Options, keeps_samples
from .._contract.problem import Problem, Record, Solution
from .._contract.steps import Step, relay
from .._engine.tiling.grid import require_memory
from .domain import Domain, most_levels, widest_gap
from .program import program_for
from .shrinkage import Fidelity, magnitudes
from .solvers import Formula, Iteration, Optimum, picture
from .start import fill_coarsely
from .units import Units
from .weights import Weighting

COPIES = 8  # single-precision arrays as large as the coefficients that a solve holds at once
SIMILAR_NOISE = 1.3  # bands whose σ are all within this factor share one noise bound, which is quicker and as good


@dataclass(frozen=True)
class Choices:
    """All that is decided from the data as a whole, so that tiles pose one and the same problem."""

    units: Units
    levels: int
    gap: int
    samples: int  # the N of the weights and of λ
    sigma: np.ndarray | float = 0.0
    thresholds: tuple[np.ndarray, ...] = ()  # for each round, those of the equivalent penalised problem


def solve(problem: Problem, settings: Options, choices: Choices | None = None) -> Generator[Step, None, Solution]:
    """Minimise the weighted ℓ1 norm of the coefficients, as close to the samples as `sigma` or `lam` says."""
    if choices is not None and keeps_samples(settings) and not problem.missing.any():  # a tile with nothing to fill
        return Solution(problem.values.copy(), levels=choices.levels, choices=choices)
    wavelet, patch_size = ("haar", settings.patch_size) if settings.frame == "haar-framelet" else (settings.wavelet, 1)
    domain, choices = _choose(problem, settings, patch_size, choices)
    if patch_size > 1:
        domain = domain.for_patches(patch_size)
    units, weighting = choices.units, Weighting(settings, domain.pyramid, choices.samples, patch_size)
    program = program_for(len(problem.values) * units.parts, domain.pyramid, wavelet, patch_size)
    _require_room(program.bands * program.size, domain, patch_size)
    values, missing = units.normalise(problem)
    start = fill_coarsely(values.astype(np.float32, copy=False), missing)
    yield Step(0.0, "Starting", partial(units.restore, start))

    if choices.thresholds:
        fidelities = [Fidelity(thresholds) for thresholds in choices.thresholds]
    else:
        choices = replace(choices, sigma=_sigma(problem, settings))
        fidelities = [_fidelity(problem, settings, choices)] * weighting.rounds
    solver: Formula | Iteration
    if patch_size == 1 and not missing.any() and all(fidelity.is_shared for fidelity in fidelities):
        solver = Formula(program, domain, settings, values)
    else:
        solver = Iteration(program, domain, settings, values, missing, start)
    del values, start
    optimum, weights, thresholds = yield from _rounds(solver, weighting, fidelities, units)
    del solver
    image = picture(program, domain, optimum.coefficients)
    yield Step(0.99, "Finishing", partial(units.restore, image))  # so the caller lets go of the solver's last step

    if weights.dtype != (real := problem.values.real.dtype):
        weights = weights.astype(real) if weighting.rounds > 1 else weighting.first(real)
    coefficients = units.rescale(optimum.coefficients.reshape(program.bands, *weights.shape))
    worth = units.scale * (1 if settings.lam is None else settings.lam / sqrt(choices.samples))
    return Solution(
        values=units.restore(image),
        converged=optimum.converged,
        iterations=optimum.history[-1].iteration,
        history=[record._replace(objective=worth * record.objective) for record in optimum.history],
        sigma=choices.sigma,
        coefficients=np.moveaxis(coefficients, 1, -1) if patch_size > 1 else coefficients[:, 0],
        weights=np.moveaxis(weights, 0, -1) if patch_size > 1 else weights[0],
        levels=domain.levels,
        choices=replace(choices, thresholds=thresholds),
    )


def _rounds(
    solver: Formula | Iteration, weighting: Weighting, fidelities: list[Fidelity], units: Units
) -> Generator[Step, None, tuple[Optimum, np.ndarray, tuple[np.ndarray, ...]]]:
    """Solve and reweight in turn. Gives the last optimum with the history of all, its weights, and all thresholds."""
    weights, thresholds, converged = weighting.first(solver.dtype), [], True
    history: list[Record] = []
    for number, fidelity in enumerate(fidelities):
        optimum = yield from relay(solver.solve(weights, fidelity), partial(_shown, units, number, len(fidelities)))
        done = history[-1].iteration if history else 0
        history += [record._replace(iteration=done + record.iteration) for record in optimum.history]
        thresholds.append(optimum.thresholds)
        converged &= optimum.converged
        if number + 1 < len(fidelities):
            weights = weighting.after(magnitudes(optimum.coefficients)).astype(solver.dtype, copy=False)
            solver.resume_from(optimum.coefficients)
            del optimum
    return optimum._replace(history=history, converged=converged), weights, tuple(thresholds)


def _choose(problem: Problem, settings: Options, patch_size: int, given: Choices | None) -> tuple[Domain, Choices]:
    shape, soft = problem.values.shape[1:], not keeps_samples(settings)
    if given is not None:
        return Domain.of(shape, min(given.levels, most_levels(shape)), settings.periodic, given.gap, soft), given
    gap = max(widest_gap(problem.missing), patch_size // 2)
    domain = Domain.of(shape, settings.levels, settings.periodic, gap, soft)
    return domain, Choices(Units.of(problem, settings.center), domain.levels, gap, prod(shape))


def _require_room(coefficients: int, domain: Domain, patch_size: int) -> None:
    job = f"Solving shape {domain.data_shape} with {coefficients:,} coefficients"
    remedy = 'Use a smaller patch_size, or frame="wavelet".' if patch_size > 1 else "Use fewer levels, or crop it."
    require_memory(4 * COPIES * coefficients, job, remedy)


def _sigma(problem: Problem, settings: Options) -> np.ndarray | float:
    if isinstance(settings.sigma, str):
        from .._noise import band_sigma

        return band_sigma(problem)
    return np.array(settings.sigma) if isinstance(settings.sigma, tuple) else settings.sigma


def _fidelity(problem: Problem, settings: Options, choices: Choices) -> Fidelity:
    """λ's threshold, or the noise bound: one for all bands if they are about equally noisy, else one each."""
    bands, units = len(problem.values), choices.units
    counts = np.broadcast_to([band.size - np.count_nonzero(band) for band in problem.missing], bands)
    thresholds = np.zeros(bands * units.parts)
    if settings.lam is not None:
        return Fidelity(thresholds + settings.lam * counts.mean() / (2 * sqrt(choices.samples) * units.scale))
    energies = (np.asarray(choices.sigma, float) / units.scale) ** 2 * counts
    if not energies.any():
        return Fidelity(thresholds)
    is_shared = np.max(choices.sigma) <= SIMILAR_NOISE * np.min(choices.sigma)
    return Fidelity(thresholds, np.sqrt(energies.sum(keepdims=True) if is_shared else energies))


def _shown(units: Units, number: int, rounds: int, step: Step) -> Step:
    stage = f"Reweighting {number} of {rounds - 1}" if number else step.stage
    return Step((number + step.fraction) / rounds, stage, lambda: units.restore(step.estimate()))
