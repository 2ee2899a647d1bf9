"""Plug-and-play: alternate the denoiser, told of ever less noise, with putting the samples back.

Tirer and Giryes, "Image restoration by iterative denoising and backward projections", IEEE Transactions on Image
Processing 28 (2019).
"""

from functools import partial
from typing import Self

import numpy as np

from ...._contract.steps import Step, relay
from ...denoising import remove_white_noise
from ..field import Field
from ..grouping import spanned
from . import Candidate, Estimates, Phase, with_momentum

_LEVELS = 0.7 * 0.92 ** np.arange(12)


class DenoisedPatches(Candidate):
    cost, optional = 0.3, True

    def adapted(self, field: Field, phase: Phase) -> Self | None:
        return self if phase.roughness and spanned(field) else None

    def run(self, field: Field, phase: Phase) -> Estimates:
        previous = estimate = phase.latest
        for turn, sigma in enumerate((_LEVELS * phase.roughness).astype(np.float32)):
            steps = remove_white_noise(with_momentum(estimate, previous) / sigma, "fast")
            denoised = yield from relay(steps, partial(_fraction, turn))
            previous, estimate = estimate, field.impose(denoised * sigma)
        return [estimate]


def _fraction(turn: int, step: Step) -> float:
    return (turn + step.fraction) / len(_LEVELS)


DENOISED_PATCHES = DenoisedPatches({"denoised patches": 0.2})
