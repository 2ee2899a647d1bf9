"""Jobs whose time should follow the damage, each beside a peer or a plainer job. `speed.py` prints these rows."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from quality import fsr
from scipy import ndimage
from skimage import draw, restoration
from wavelet_speed import Row, photograph, seconds

import napari_wl1 as wl1
from napari_wl1._samples import indian_pines


def filling(truth: np.ndarray, missing: np.ndarray, repeats: int = 3, **options: str) -> float:
    return seconds(partial(wl1.inpaint, truth * ~missing, missing, **options), repeats)


def little_damage(rng: np.random.Generator) -> Iterator[Row]:
    scratch, specks = np.zeros((2, 4096, 4096), bool)
    scratch[draw.line(300, 400, 800, 1300)] = True
    specks[tuple(rng.integers(0, 2048, (2, 400)))] = True
    for name, missing in (("a scratch, 1000×3", ndimage.maximum_filter1d(scratch, 3, 0)), ("400 hot pixels", specks)):
        picture, part = photograph(2048), missing[:2048, :2048].copy()
        ours = filling(picture, part, 5)
        yield f"{name}, on 2048²", "biharmonic", ours, seconds(partial(restoration.inpaint_biharmonic, picture, part))
        yield f"{name}, on 4096²", "the same on 2048²", filling(photograph(4096), missing, 5), ours


def volume(rng: np.random.Generator) -> Row:
    blobs = ndimage.gaussian_filter(rng.standard_normal((32, 256, 256), np.float32), 2)
    cells = ndimage.gaussian_filter(5 * blobs + (blobs > 0.01), 0.8)
    as_pictures = 8 * filling(photograph(512), rng.random((512, 512)) > 0.2)
    return (
        "a volume, 32×256×256, 20% kept",
        "8 pictures of 512²",
        filling(cells, rng.random(cells.shape) > 0.2),
        as_pictures,
    )


def mixed_cube(rng: np.random.Generator) -> Row:
    crop = np.moveaxis(indian_pines()[0], 0, -1)
    cube = np.pad(crop / crop.max(), [(0, 65), (0, 65), (0, 0)], "symmetric")
    bands = cube.shape[2]
    plain = cube + 0.04 * rng.standard_normal(cube.shape)
    mixed = cube + rng.uniform(0.01, 0.07, bands) * rng.standard_normal(cube.shape)
    mixed = np.where(rng.random(cube.shape) < 0.15 * rng.random(bands), rng.integers(0, 2, cube.shape), mixed)
    mixed += 0.06 * rng.standard_normal((145, bands)) * (rng.random(bands) < 0.3)
    mixed[:, rng.random((145, bands)) < 0.008] = 0
    ours, theirs = (seconds(partial(wl1.denoise, each, channel_axis=2), 3) for each in (mixed, plain))
    return f"a cube, 145×145×{bands}, with mixed noise, blind", "the same with white noise", ours, theirs


def long_signal(rng: np.random.Generator) -> Row:
    def timed(length: int) -> float:
        drift = 0.05 * rng.standard_normal(length).cumsum()
        record = np.sin(np.arange(length) / 3.82) + drift + 0.2 * rng.standard_normal(length)
        missing = np.zeros(length, bool)
        missing[rng.integers(length, size=length // 10_000)] = True
        return filling(record, ndimage.maximum_filter1d(missing, 500))

    return "a million samples with 100 gaps of 500", "a tenth of both", timed(10**6), timed(10**5)


def rows() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    yield from little_damage(rng)
    picture, missing = photograph(256), wl1.random_mask((256, 256), keep=0.15)
    theirs = seconds(partial(fsr, picture * ~missing, missing), 3)
    yield "Haar framelets, 256², 15% kept", "OpenCV FSR", filling(picture, missing, frame="haar-framelet"), theirs
    yield from (job(rng) for job in (volume, mixed_cube, long_signal))
