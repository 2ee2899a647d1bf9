import numpy as np
import pytest
from scipy import ndimage
from skimage import data, draw, restoration

import napari_wl1 as wl1
from napari_wl1.core._auto.inpainting.excerpts import Excerpts
from napari_wl1.core._input.layout import pose

PICTURE = data.camera()[:509, :503] / 255


def damage(kind):
    missing = np.zeros(PICTURE.shape, bool)
    if kind == "specks":
        missing[tuple(np.random.default_rng(0).integers(150, 500, (2, 90)))] = True
        missing[[0, 0, -1, -1], [0, -1, 0, -1]] = True
        return missing
    missing[draw.line(120 if kind == "scratch" else 350, 180, 508, 330)] = True
    return ndimage.maximum_filter(missing, {"scratch": 3, "thick scratch": 8}[kind])


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize("kind", ["specks", "scratch", "thick scratch"])
def test_every_gap_lies_in_exactly_one_cell(kind):
    problem = pose(PICTURE[None], damage(kind)[None])
    excerpts = Excerpts.of(problem)
    assert excerpts.places.size < PICTURE.size / 2
    counts = np.bincount(excerpts.places[excerpts.depths >= excerpts.margin], minlength=PICTURE.size)
    assert counts.max() == 1
    assert counts[problem.missing.ravel()].all()
    pasted = excerpts.paste(excerpts.cut(PICTURE[None]), problem.values.copy())
    assert np.array_equal(pasted[0], PICTURE)


@pytest.mark.parametrize("kind", ["specks", "scratch"])
def test_excerpts_fill_better_than_a_surface_and_know_their_error(kind):
    missing = damage(kind)
    result = wl1.reconstruct(np.where(missing, np.nan, PICTURE))
    error = rms((result.data - PICTURE)[missing])
    assert error < rms((restoration.inpaint_biharmonic(PICTURE * ~missing, missing) - PICTURE)[missing])
    assert np.array_equal(result.data[~missing], PICTURE[~missing])
    assert np.array_equal(result.uncertainty > 0, missing)
    assert 0.5 < result.estimated_rmse / error < 2


def test_a_region_and_separate_bands_are_kept_to():
    colour = data.astronaut()[:509, :503] / 255
    missing = np.stack([damage("scratch"), damage("specks"), np.zeros(PICTURE.shape, bool)], axis=-1)
    region = np.indices(PICTURE.shape)[0] < 300
    result = wl1.inpaint(np.where(missing, np.nan, colour), region=region, channel_axis=2)
    assert np.array_equal(np.isnan(result), missing & ~region[..., None])
    assert rms((result - colour)[missing & region[..., None]]) < 0.03


def test_a_wide_hole_is_filled_from_the_whole_picture():
    missing = np.zeros((1, *PICTURE.shape), bool)
    missing[:, 100:140, 100:140] = True
    assert Excerpts.of(pose(PICTURE[None], missing)) is None
