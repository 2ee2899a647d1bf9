"""From the user's units to unit white noise, and back."""

from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np

from ..._contract.options import Options
from ..._contract.problem import Problem, Solution
from ..._contract.steps import Step, during, relay
from ..._noise import NoiseModel, Whitening, noise_model, relative_noise
from ..._numerics.bands import mix
from .bands import FEW_BANDS, band_basis, denoise_in_basis


@dataclass(frozen=True)
class DenoisingChoices:
    """What was decided from the data as a whole."""

    model: NoiseModel
    basis: np.ndarray  # of the bands that have noise
    noise: np.ndarray  # the deviation along each column, which is 1 unless the bands share their noise


def solve(
    problem: Problem, settings: Options, choices: DenoisingChoices | None = None
) -> Generator[Step, None, Solution]:
    """Denoise real data with nothing missing. Bands without noise come back as they are."""
    values = problem.values
    yield Step(0.0, "Measuring the noise", values.copy)
    model = choices.model if choices else noise_model(problem, settings)
    noisy = model.sigma > 0
    if not noisy.any():
        return Solution(
            values.copy(), sigma=model.sigma, choices=DenoisingChoices(model, np.zeros((0, 0)), np.zeros(0))
        )
    yield Step(0.02, "Measuring the noise", values.copy)

    active = model.of_bands(noisy)
    source = values if noisy.all() else values[noisy]
    stable, whitening = active.stabilise(source), Whitening.of(active, source)
    white = whitening.apply(stable)
    basis = band_basis(white, choices.basis if choices else None)
    noise = np.ones(basis.shape[1])
    if choices:
        noise[: len(choices.noise)] = choices.noise
    elif settings.sigma == "auto" and 1 < len(stable) <= FEW_BANDS:
        noise = relative_noise(mix(basis.T, stable))
    del source, stable

    def in_user_units(estimate: np.ndarray) -> np.ndarray:
        result = values.copy()
        result[noisy] = active.invert(whitening.undo(estimate), values.dtype)
        return result

    steps = denoise_in_basis(white, basis, noise, settings.effort, settings.max_iter)
    solution = yield from relay(steps, during(0.04, 0.99, in_user_units))
    result = in_user_units(solution.values)
    for band in np.flatnonzero(noisy).tolist():
        _keep_range_and_mean(result[band], values[band], model.of_bands([band]))
    return replace(solution, values=result, sigma=model.sigma, choices=DenoisingChoices(model, basis, noise))


def _keep_range_and_mean(estimate: np.ndarray, data: np.ndarray, model: NoiseModel) -> None:
    """Confine one band to the data's range, and give it the data's mean by moving it most where it is noisiest."""
    low, high = data.min(), data.max()
    estimate.clip(low, high, out=estimate)
    freedom = (model.deviation(estimate[None])[0] / model.scale[0]) ** 2 * ((low < estimate) & (estimate < high))
    if freedom.any():
        estimate += freedom * ((data - estimate).sum(dtype=float) / freedom.sum())
        estimate.clip(low, high, out=estimate)
