"""The denoiser's passes, by the number of axes and the effort. Levels are in units of the noise's deviation."""

from dataclasses import dataclass, replace
from typing import Literal

LEAST_SIDE = {1: 64, 2: 12, 3: 8}  # a shorter axis holds too few patches, and joins the bands
GUIDE_BANDS = 3  # patches are matched on this many of the strongest components
JITTER = 0.25  # noise added to the guide, lest flat patches be matched by the noise that the pilot has left in them
COLOUR_BANDS = 4  # with more components, the data is treated as a cube
TEAM = 8  # the most components that are filtered as one
COARSE_BLUR = {1: 4.5, 2: 3.0, 3: 3.0}  # in samples; what is smoother than this comes from the half-size result
BLOCK_WORK = 2**25  # about this many samples of grouped patches are filtered between two steps


@dataclass(frozen=True)
class Pass:
    """One round of grouping patches, filtering the groups and averaging the patches back."""

    kind: Literal["threshold", "patches", "samples", "bands"]  # a hard threshold, or what a Wiener filter mixes
    patch: tuple[int, ...]
    count: int  # patches in a group
    step: tuple[int, ...]  # between reference patches
    reach: tuple[int, ...]  # of the search
    strength: float  # the threshold, or the multiple of the noise's variance that the filter assumes
    noise: float = 1.0  # the share of the noise left in its input; the rest is what earlier passes removed


@dataclass(frozen=True)
class Schedule:
    """Passes in order. Thresholds come first and are averaged; each later pass takes the last result as its pilot."""

    passes: tuple[Pass, ...]
    single: Pass  # ends the work on one band
    joint: Pass  # ends it on several

    def for_bands(self, bands: int) -> tuple[Pass, ...]:
        if bands <= COLOUR_BANDS:
            return (*self.passes, self.single if bands == 1 else self.joint)
        # A cube's faint components show only beside the strong ones, so its joint pass starts again from the data.
        return (*(plan for plan in self.passes if plan.noise == 1), replace(self.joint, noise=1.0, strength=1.1))


SCHEDULES = {
    (1, "fast"): Schedule(
        (Pass("threshold", (32,), 1, (2,), (0,), 2.8),),
        Pass("samples", (32,), 32, (8,), (256,), 1.2),
        Pass("bands", (16,), 32, (8,), (256,), 1.2),
    ),
    (1, "balanced"): Schedule(
        (
            Pass("threshold", (16,), 1, (1,), (0,), 2.8),
            Pass("threshold", (32,), 8, (2,), (512,), 2.8),
            Pass("samples", (32,), 32, (4,), (512,), 1.2),
        ),
        Pass("samples", (16,), 32, (4,), (512,), 1.2, 0.4),
        Pass("bands", (16,), 64, (8,), (512,), 1.2, 0.4),
    ),
    (1, "best"): Schedule(
        (
            Pass("threshold", (16,), 1, (1,), (0,), 2.8),
            Pass("threshold", (32,), 8, (1,), (2048,), 2.8),
            Pass("samples", (48,), 64, (2,), (2048,), 1.2),
            Pass("samples", (32,), 48, (2,), (2048,), 1.2, 0.5),
        ),
        Pass("samples", (16,), 48, (2,), (2048,), 1.2, 0.25),
        Pass("bands", (16,), 96, (4,), (2048,), 1.2, 0.25),
    ),
    (2, "fast"): Schedule(
        (Pass("threshold", (8, 8), 8, (5, 5), (6, 16), 2.7), Pass("patches", (8, 8), 32, (8, 8), (8, 16), 0.93)),
        Pass("samples", (4, 8), 32, (4, 8), (8, 16), 1.2, 0.4),
        Pass("bands", (2, 8), 32, (2, 8), (6, 16), 1.4, 0.4),
    ),
    (2, "balanced"): Schedule(
        (
            Pass("threshold", (8, 8), 16, (4, 4), (16, 16), 2.7),
            Pass("patches", (8, 8), 64, (7, 7), (16, 32), 0.93),
            Pass("patches", (6, 8), 64, (6, 7), (16, 16), 0.93, 0.5),
        ),
        Pass("samples", (4, 8), 64, (4, 6), (16, 16), 1.2, 0.25),
        Pass("bands", (2, 8), 96, (2, 8), (16, 16), 1.4, 0.25),
    ),
    (2, "best"): Schedule(
        (
            Pass("threshold", (8, 8), 16, (3, 3), (24, 32), 2.6),
            Pass("patches", (8, 8), 96, (5, 5), (24, 32), 0.93),
            Pass("patches", (6, 8), 96, (4, 4), (24, 32), 0.93, 0.5),
        ),
        Pass("samples", (4, 8), 64, (3, 3), (24, 32), 1.2, 0.25),
        Pass("bands", (2, 8), 128, (2, 4), (24, 32), 1.4, 0.25),
    ),
    (3, "fast"): Schedule(
        (Pass("threshold", (8, 8, 8), 1, (3, 4, 4), (0, 0, 0), 2.8),),
        Pass("samples", (4, 2, 8), 48, (4, 2, 8), (3, 1, 16), 1.6),
        Pass("bands", (2, 1, 8), 48, (2, 1, 8), (3, 1, 16), 1.6),
    ),
    (3, "balanced"): Schedule(
        (
            Pass("threshold", (4, 4, 8), 16, (3, 3, 5), (4, 2, 16), 2.8),
            Pass("threshold", (8, 8, 8), 1, (3, 3, 4), (0, 0, 0), 2.8),
            Pass("patches", (4, 4, 8), 64, (4, 4, 8), (5, 2, 16), 0.93),
        ),
        Pass("samples", (4, 2, 8), 64, (4, 2, 8), (5, 2, 16), 1.6, 0.4),
        Pass("bands", (2, 1, 8), 64, (2, 1, 8), (4, 2, 16), 1.6, 0.4),
    ),
    (3, "best"): Schedule(
        (
            Pass("threshold", (4, 4, 8), 32, (2, 3, 4), (6, 4, 16), 2.8),
            Pass("threshold", (8, 8, 8), 4, (3, 3, 4), (4, 2, 16), 2.8),
            Pass("patches", (4, 4, 8), 96, (3, 3, 6), (7, 4, 16), 0.93),
        ),
        Pass("samples", (4, 2, 8), 96, (3, 2, 6), (7, 4, 16), 1.6, 0.4),
        Pass("bands", (2, 1, 8), 96, (2, 1, 6), (6, 3, 16), 1.6, 0.4),
    ),
}
