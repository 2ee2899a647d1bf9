"""The denoiser's passes, by the number of axes and the effort. Levels are in units of the noise's deviation."""

from dataclasses import dataclass, replace

from .passes import MixBands, MixPatches, Pass, Threshold

COLOUR_BANDS = 4  # With more components than this, the data is treated as a cube.


@dataclass(frozen=True)
class Schedule:
    """Passes in order. Thresholds come first and are averaged; each later pass takes the last result as its pilot."""

    passes: tuple[Pass, ...]
    single: Pass  # This ends the work on one band.
    joint: Pass  # This ends the work on several.

    def for_bands(self, bands: int) -> tuple[Pass, ...]:
        if bands <= COLOUR_BANDS:
            return (*self.passes, self.single if bands == 1 else self.joint)
        # A cube's faint components show only beside the strong ones, so its joint pass starts again from the data.
        return (*(plan for plan in self.passes if plan.noise == 1), replace(self.joint, noise=1.0, strength=1.1))


SCHEDULES = {
    (1, "fast"): Schedule(
        (Threshold((32,), 1, (2,), (0,), 2.8),),
        Pass((32,), 32, (8,), (256,), 1.2),
        MixBands((16,), 32, (8,), (256,), 1.2),
    ),
    (1, "balanced"): Schedule(
        (
            Threshold((16,), 1, (1,), (0,), 2.8),
            Threshold((32,), 8, (2,), (512,), 2.8),
            Pass((32,), 32, (4,), (512,), 1.2),
        ),
        Pass((16,), 32, (4,), (512,), 1.2, 0.4),
        MixBands((16,), 64, (8,), (512,), 1.2, 0.4),
    ),
    (1, "best"): Schedule(
        (
            Threshold((16,), 1, (1,), (0,), 2.8),
            Threshold((32,), 8, (1,), (2048,), 2.8),
            Pass((48,), 64, (2,), (2048,), 1.2),
            Pass((32,), 48, (2,), (2048,), 1.2, 0.5),
        ),
        Pass((16,), 48, (2,), (2048,), 1.2, 0.25),
        MixBands((16,), 96, (4,), (2048,), 1.2, 0.25),
    ),
    (2, "fast"): Schedule(
        (Threshold((8, 8), 8, (5, 5), (6, 16), 2.7), MixPatches((8, 8), 32, (8, 8), (8, 16), 0.93)),
        Pass((4, 8), 32, (4, 8), (8, 16), 1.2, 0.4),
        MixBands((2, 8), 32, (2, 8), (6, 16), 1.4, 0.4),
    ),
    (2, "balanced"): Schedule(
        (
            Threshold((8, 8), 16, (4, 4), (16, 16), 2.7),
            MixPatches((8, 8), 64, (7, 7), (16, 32), 0.93),
            MixPatches((6, 8), 64, (6, 7), (16, 16), 0.93, 0.5),
        ),
        Pass((4, 8), 64, (4, 6), (16, 16), 1.2, 0.25),
        MixBands((2, 8), 96, (2, 8), (16, 16), 1.4, 0.25),
    ),
    (2, "best"): Schedule(
        (
            Threshold((8, 8), 16, (3, 3), (24, 32), 2.6),
            MixPatches((8, 8), 96, (5, 5), (24, 32), 0.93),
            MixPatches((6, 8), 96, (4, 4), (24, 32), 0.93, 0.5),
        ),
        Pass((4, 8), 64, (3, 3), (24, 32), 1.2, 0.25),
        MixBands((2, 8), 128, (2, 4), (24, 32), 1.4, 0.25),
    ),
    (3, "fast"): Schedule(
        (Threshold((8, 8, 8), 1, (3, 4, 4), (0, 0, 0), 2.8),),
        Pass((4, 2, 8), 48, (4, 2, 8), (3, 1, 16), 1.6),
        MixBands((2, 1, 8), 48, (2, 1, 8), (3, 1, 16), 1.6),
    ),
    (3, "balanced"): Schedule(
        (
            Threshold((4, 4, 8), 16, (3, 3, 5), (4, 2, 16), 2.8),
            Threshold((8, 8, 8), 1, (3, 3, 4), (0, 0, 0), 2.8),
            MixPatches((4, 4, 8), 64, (4, 4, 8), (5, 2, 16), 0.93),
        ),
        Pass((4, 2, 8), 64, (4, 2, 8), (5, 2, 16), 1.6, 0.4),
        MixBands((2, 1, 8), 64, (2, 1, 8), (4, 2, 16), 1.6, 0.4),
    ),
    (3, "best"): Schedule(
        (
            Threshold((4, 4, 8), 32, (2, 3, 4), (6, 4, 16), 2.8),
            Threshold((8, 8, 8), 4, (3, 3, 4), (4, 2, 16), 2.8),
            MixPatches((4, 4, 8), 96, (3, 3, 6), (7, 4, 16), 0.93),
        ),
        Pass((4, 2, 8), 96, (3, 2, 6), (7, 4, 16), 1.6, 0.4),
        MixBands((2, 1, 8), 96, (2, 1, 6), (6, 3, 16), 1.6, 0.4),
    ),
}
