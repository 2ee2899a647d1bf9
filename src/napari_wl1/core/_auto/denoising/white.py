"""Removing unit white noise from bands."""

from collections.abc import Generator
from functools import partial

import numpy as np

from ..._contract.problem import Record
from ..._contract.steps import Step
from ..._numerics.bands import mix
from ..._numerics.norms import norm
from .bands import band_basis, restore_outliers
from .cascade import cascade


def remove_white_noise(stable: np.ndarray, effort: str = "balanced") -> Generator[Step, None, np.ndarray]:
    """Denoise float32 (bands, *spatial) values whose noise is white and of unit variance."""
    basis = band_basis(stable)
    estimate, _, _ = yield from denoise_in_basis(stable, basis, np.ones(basis.shape[1]), effort)
    return estimate


def denoise_in_basis(
    stable: np.ndarray, basis: np.ndarray, noise: np.ndarray, effort: str, most_passes: int | None = None
) -> Generator[Step, None, tuple[np.ndarray, list[Record], bool]]:
    """Denoise the components along `basis`, whose noise has the deviations `noise`.

    Returns the estimate, a record of each pass, and whether all passes were run.
    """
    synthesis = basis * noise
    components = latest = mix((basis / noise).T, stable)
    history: list[Record] = []
    complete = True
    for stage in cascade(components, effort):
        if stage.ends_pass:
            change = norm(stage.estimate - latest) / max(norm(stage.estimate), 1.0)
            history.append(Record(len(history) + 1, np.nan, change))
            latest = stage.estimate
        yield Step(stage.fraction, "Removing noise", partial(mix, synthesis, latest))
        if len(history) == most_passes:
            complete = stage.fraction == 1
            break
    if len(basis) == len(components):
        restore_outliers(components, latest)
        return mix(synthesis, latest), history, complete
    estimate = mix(synthesis, latest)
    restore_outliers(stable, estimate)
    return estimate, history, complete
