"""The spline in tension: minimise ‖Lx‖² + tension·xᵀLx through the samples, where L is the grid's Laplacian.

Smith and Wessel, "Gridding with continuous curvature splines in tension", Geophysics 55 (1990).
"""

from dataclasses import dataclass
from typing import Self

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
        if len(field.shape) == 1 and field.wide:  # A spline would carry the slope of a noisy edge across the gap.
            return None
        return None if self.coupling and len(field.shape) < 3 else self

    def run(self, field: Field, phase: Phase) -> Estimates:
        yield 0.0
        quick = (phase.effort == "fast" and not self.coupling) or (
            phase.effort == "volume" and max(field.gap_sides) < 3
        )
        iterations = min(self.iterations, 40) if quick else self.iterations
        surface = interpolate(field.values, field.known, self.tension, iterations, self.coupling)
        if field.wide:  # Across a wide gap, the slopes at its edges may add up to an arch far beyond any sample.
            axes = tuple(range(1, surface.ndim))
            surface.clip(
                1.25 * field.samples.min(axes, keepdims=True), 1.25 * field.samples.max(axes, keepdims=True), surface
            )
        return [surface]


class Blurred(Candidate):
    """The surface under a Gaussian blur, for the minor components of bands, which are mostly noise."""

    def adapted(self, field: Field, phase: Phase) -> Self | None:
        return self if len(field.values) > 1 and not field.wide else None

    def run(self, field: Field, phase: Phase) -> Estimates:
        yield 0.0
        return [ndimage.gaussian_filter(phase.surface, [0, *[1.5] * len(field.shape)], truncate=3)]


BLURRED = Blurred({"blurred": 0.001})
SMOOTH = Surface({"smooth": 0.4}, 0.0, 150)
TAUT = Surface({"taut": 0.08}, 0.5, 20)
LAYERED = Surface({"layered": 0.1}, 0.05, 150, (0.03, 1.0, 1.0))
