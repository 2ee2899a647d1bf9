"""From the user's units to unit white noise, and back."""

from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np

from ..._contract.options import Options
from ..._contract.problem import Problem, Solution
from ..._contract.steps import Step, during, relay
from ..._noise.fitting import relative_noise
from ..._noise.kinds import Law
from ..._noise.model import NoiseModel
from ..._noise.resampling import Resampling
from ..._noise.whitening import Whitening
from ..._numerics.bands import mix
from .bands import FEW_BANDS, band_basis, denoise_in_basis
from .risk import PROBE, error_map, judge_removal

_PROBE_SEED = 0x50BE  # The probe must not repeat noise that a user drew from the same seed.


@dataclass(frozen=True)
class DenoisingChoices:
    """What was decided from the data as a whole."""

    basis: np.ndarray  # It spans the bands that have noise.
    noise: np.ndarray  # This is the deviation along each column, which is 1 unless the bands share their noise.


def solve(
    problem: Problem, settings: Options, model: NoiseModel, choices: DenoisingChoices | None = None
) -> Generator[Step, None, Solution]:
    """Remove this noise from real data with nothing missing. Bands without noise come back as they are."""
    values, noisy = problem.values, model.sigma > 0
    if not noisy.any():
        findings = judge_removal(values, values, values) if settings.sigma == "auto" else {}
        return Solution(values.copy(), sigma=model.sigma, findings=findings)

    active = model.of_bands(noisy)
    source = values if noisy.all() else values[noisy]
    small = active.resampling.reduce(source) if active.resampling else source
    stable, whitening = active.stabilise(small), Whitening.of(active, small)
    white = whitening.apply(stable)
    basis = band_basis(white, choices.basis if choices else None)
    noise = np.ones(basis.shape[1])
    if choices:
        noise[: len(choices.noise)] = choices.noise
    elif settings.sigma == "auto" and 1 < len(stable) <= FEW_BANDS:
        noise = relative_noise(mix(basis.T, whitening.even(stable)))
    del stable

    def in_user_units(estimate: np.ndarray) -> np.ndarray:
        result, restored = values.copy(), active.invert(whitening.undo(estimate), values.dtype)
        result[noisy] = active.resampling.enlarge(restored, values.shape[1:]) if active.resampling else restored
        return result

    steps = denoise_in_basis(white, basis, noise, settings.effort, settings.max_iter)
    solution = yield from relay(steps, during(0.0, 0.5 if problem.detailed else 0.99, in_user_units))
    estimate, result = solution.values, in_user_units(solution.values)
    if problem.detailed:
        probe = np.random.default_rng([settings.rng, _PROBE_SEED]).standard_normal(white.shape, np.float32)
        probe = np.float32(PROBE) * (mix(basis * noise, probe) if basis.shape[1] == len(basis) else probe)
        steps = denoise_in_basis(white + probe, basis, noise, settings.effort, settings.max_iter)
        probed = yield from relay(
            steps, lambda step: Step(0.5 + 0.49 * step.fraction, "Estimating the error", result.copy)
        )
        drawn, response = ((in_user_units(moved) - result) / PROBE for moved in (estimate + probe, probed.values))
        solution.uncertainty = error_map(values - result, drawn, response)
        solution.findings = judge_removal(values, result, white - estimate)
    if active.resampling:
        result[noisy] += _beyond_the_cliff(active.resampling, source, small, white, estimate)
    for band in np.flatnonzero(noisy).tolist():
        _keep_range_and_mean(result[band], values[band], model.laws[band])
    return replace(solution, values=result, sigma=model.sigma, choices=DenoisingChoices(basis, noise))


def _beyond_the_cliff(
    resampling: Resampling, values: np.ndarray, small: np.ndarray, white: np.ndarray, estimate: np.ndarray
) -> np.ndarray:
    """What reducing dropped, which mirrors the finest detail, in the proportion in which that detail was kept."""
    before, after = (np.diff(array, 2, int(np.argmax(resampling.factors)) + 1) for array in (white, estimate))
    kept = np.sum(before * after, dtype=float) / (np.sum(before**2, dtype=float) + 1e-30)
    return float(np.clip(kept, 0, 1)) * (values - resampling.enlarge(small, values.shape[1:]))


def _keep_range_and_mean(estimate: np.ndarray, data: np.ndarray, law: Law) -> None:
    """Confine one band to the data's range, and give it the data's mean by moving it most where it is noisiest."""
    low, high = data.min(), data.max()
    estimate.clip(low, high, out=estimate)
    freedom = law.variance(estimate.astype(float)) / law.base * ((low < estimate) & (estimate < high))
    if freedom.any():
        estimate += freedom * ((data - estimate).sum(dtype=float) / freedom.sum())
        estimate.clip(low, high, out=estimate)
