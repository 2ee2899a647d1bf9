"""The spline in tension: minimise ‖Lx‖² + tension·xᵀLx through the samples, where L is the grid's Laplacian.

Smith and Wessel, "Gridding with continuous curvature splines in tension", Geophysics 55 (1990).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage

from ...._numerics.smooth import interpolate
from ..field import Field
from . import Candidate, Estimates, Phase


@dataclass(frozen=True)
class Surface(Candidate):
    tension: float
    iterations: int  # Each level takes at most this many conjugate-gradient steps.
    coupling: tuple[float, float, float] | None = None  # It weights the axes of a volume.

    def adapted(self, field: Field, phase: Phase) -> Self | None:
        return None if self.coupling and len(field.shape) < 3 else self

    def run(self, field: Field, phase: Phase) -> Estimates:
        yield 0.0
        iterations = min(self.iterations, 40) if phase.effort == "fast" and not self.coupling else self.iterations
        return [interpolate(field.values, field.known, self.tension, iterations, self.coupling)]


class Averages(Candidate):
    """The surface under a Gaussian blur, and the mean, for the minor components of bands, which are mostly noise."""

    def adapted(self, field: Field, phase: Phase) -> Self | None:
        return self if len(field.values) > 1 else None

    def run(self, field: Field, phase: Phase) -> Estimates:
        yield 0.0
        blurred = ndimage.gaussian_filter(phase.surface, [0, *[1.5] * len(field.shape)], truncate=3)
        return [blurred, np.zeros_like(blurred)]


AVERAGES = Averages({"blurred": 0.001, "mean": 0.001})
SMOOTH = Surface({"smooth": 0.4}, 0.0, 150)
TAUT = Surface({"taut": 0.08}, 0.5, 20)
LAYERED = Surface({"layered": 0.1}, 0.05, 150, (0.03, 1.0, 1.0))
