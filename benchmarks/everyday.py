"""Jobs whose time should follow the damage, each beside a peer or a plainer job. `speed.py` prints these rows."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from quality import fsr
from scipy import ndimage
from skimage import draw
from skimage.restoration import inpaint_biharmonic
from wavelet_speed import Row, in_turns, photograph

import napari_wl1 as wl1
from napari_wl1._samples import indian_pines


def filling(truth: np.ndarray, missing: np.ndarray, **options: str) -> Callable[[], object]:
    return partial(wl1.inpaint, truth * ~missing, missing, **options)


def little_damage(rng: np.random.Generator) -> Iterator[Row]:
    scratch, specks = np.zeros((2, 4096, 4096), bool)
    scratch[draw.line(300, 400, 800, 1300)] = True
    specks[tuple(rng.integers(0, 2048, (2, 400)))] = True
    for name, missing in (("a scratch, 1000×3", ndimage.maximum_filter1d(scratch, 3, 0)), ("400 hot pixels", specks)):
        picture, part = photograph(2048), missing[:2048, :2048].copy()
        ours, larger = filling(picture, part), filling(photograph(4096), missing)
        yield f"{name}, on 2048²", "biharmonic", *in_turns(ours, partial(inpaint_biharmonic, picture, part), 7)
        yield f"{name}, on 4096²", "the same on 2048²", *in_turns(larger, ours, 7)


def framelets(rng: np.random.Generator) -> Row:
    picture, missing = photograph(256), wl1.random_mask((256, 256), keep=0.15, rng=rng)
    times = in_turns(filling(picture, missing, frame="haar-framelet"), partial(fsr, picture * ~missing, missing))
    return "Haar framelets, 256², 15% kept", "OpenCV FSR", *times


def volume(rng: np.random.Generator) -> Row:
    blobs = ndimage.gaussian_filter(rng.standard_normal((32, 256, 256), np.float32), 2)
    cells = ndimage.gaussian_filter(5 * blobs + (blobs > 0.01), 0.8)
    ours, picture = in_turns(*(filling(each, rng.random(each.shape) > 0.2) for each in (cells, photograph(512))))
    return "a volume, 32×256×256, 20% kept", "8 pictures of 512²", ours, 8 * picture


def mixed_cube(rng: np.random.Generator) -> Row:
    crop = np.moveaxis(indian_pines()[0], 0, -1)
    cube = np.pad(crop / crop.max(), [(0, 65), (0, 65), (0, 0)], "symmetric")
    plain = cube + 0.04 * rng.standard_normal(cube.shape)
    mixed = cube + rng.uniform(0.01, 0.07, 200) * rng.standard_normal(cube.shape)
    mixed = np.where(rng.random(cube.shape) < 0.15 * rng.random(200), rng.integers(0, 2, cube.shape), mixed)
    mixed += 0.06 * rng.standard_normal((145, 200)) * (rng.random(200) < 0.3)
    mixed[:, rng.random((145, 200)) < 0.008] = 0
    times = in_turns(*(partial(wl1.denoise, each, channel_axis=2) for each in (mixed, plain)))
    return "a cube, 145×145×200, with mixed noise, blind", "the same with white noise", *times


def long_signal(rng: np.random.Generator) -> Row:
    def job(length: int) -> Callable[[], object]:
        drift = 0.05 * rng.standard_normal(length).cumsum()
        record = np.sin(np.arange(length) / 3.82) + drift + 0.2 * rng.standard_normal(length)
        missing = np.zeros(length, bool)
        missing[rng.integers(length, size=length // 10_000)] = True
        return filling(record, ndimage.maximum_filter1d(missing, 500))

    return "a million samples with 100 gaps of 500", "a tenth of both", *in_turns(job(10**6), job(10**5))


def rows() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    yield from little_damage(rng)
    yield from (job(rng) for job in (framelets, volume, mixed_cube, long_signal))
