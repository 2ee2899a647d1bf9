"""Shrink the cosines c of overlapping windows to c·max(1 − (t·ω/|c|)², 0), put the samples back, and lower t.

The weights ω grow with frequency, as the paper's do. Groups of similar windows make its framelet GᵀPL.
Guleryuz, "Nonlinear approximation based image recovery using adaptive sparse reconstructions and iterated
denoising", IEEE Transactions on Image Processing 15 (2006).
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...framelets import frequency_weights, shrink, taper
from ..field import Field
from ..grouping import KAISER, Patch, fitting, similar, spanned, touching
from . import Candidate, Estimates, Phase, with_momentum

# The trial and the final run each have a first threshold, a last one, and a number of sweeps.
_THRESHOLDS = {
    "fast": ((8.0, 1.0, 24), (2.0, 0.7, 10)),
    "balanced": ((8.0, 0.6, 44), (3.0, 0.5, 20)),
    "scratches": ((4.0, 1.0, 5), (2.0, 0.6, 4)),
    "volume": ((6.0, 0.8, 14), (2.0, 0.5, 10)),
    "best": ((8.0, 0.5, 80), (4.0, 0.4, 48)),
}
_REGROUP = 4  # Groups are sought again after this many sweeps.
_INHERITED = 0.6  # The final kriging starts from the trial's windows and improves on them, so it takes this share.


@dataclass(frozen=True)
class Windows(Candidate):
    patches: tuple[Patch, ...]  # The first that fits is used.
    members: int
    overlap: int  # This many windows a side cover each sample.
    alpha: float
    source, cost, optional = "the texture around them", 0.15, True

    def adapted(self, field: Field, phase: Phase) -> Self | None:
        patches = fitting(self.patches, field.shape)
        suits = patches and phase.roughness and spanned(field) and not field.specks  # Specks need no windows.
        return replace(self, patches=(patches[0],)) if suits else None

    def run(self, field: Field, phase: Phase) -> Estimates:
        (patch,) = self.patches
        step = [max(side // self.overlap, 1) for side in patch]
        if len(patch) == 3:
            step[0] = max(patch[0] // 2, 1)
        weights, window = frequency_weights(patch, self.alpha), taper(patch, KAISER)
        thresholds = np.geomspace(*_THRESHOLDS[phase.effort][phase.final]) * phase.roughness
        previous = estimate = phase.start
        for turn, threshold in enumerate(thresholds):
            yield turn / len(thresholds)
            if self.members == 1 or turn % _REGROUP == 0:
                groups = similar(estimate, patch, touching(field, patch, step, turn), self.members, phase.effort)
            shrunk = shrink(with_momentum(estimate, previous), groups, weights * threshold, window, hard=False)
            previous, estimate = estimate, field.impose(shrunk)
        return [estimate + _INHERITED * (phase.latest - estimate) if phase.final else estimate]


_WIDE = ((128,), (32,), (32, 32), (16, 16), (8, 16, 16), (1, 32, 32), (1, 16, 16))
WIDE_WINDOWS = Windows({"wide windows": 0.05}, _WIDE, 1, 2, 0.3)
GROUPED_FRAMELETS = Windows({"grouped framelets": 0.05}, ((32,), (16, 16), (8, 8), (1, 16, 16), (1, 8, 8)), 8, 1, 0.6)
