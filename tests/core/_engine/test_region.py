"""Only the region changes, however the data is held and cut."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data

import napari_wl1 as wl1

IMAGE = data.camera()[100:196, 200:296] / 255
SEA = np.add.outer(np.arange(96), np.arange(96)) < 110
CLOUD = wl1.random_mask(IMAGE.shape, 0.6, rng=0)


@pytest.mark.parametrize("options", [{"effort": "fast"}, {"frame": "wavelet"}])
def test_land_stays_empty_while_the_sea_is_filled(options):
    given = np.where(CLOUD | ~SEA, np.nan, IMAGE)
    result = wl1.reconstruct(given, region=SEA, **options)
    assert_array_equal(np.isnan(result.data), ~SEA)
    error = wl1.rmse(IMAGE[SEA & CLOUD], result.data[SEA & CLOUD])
    assert error < IMAGE.std() / 3
    if result.uncertainty is not None:
        assert_array_equal(np.isnan(result.uncertainty), ~SEA)
        assert result.estimated_rmse == pytest.approx(error, rel=0.5)


@pytest.mark.parametrize("hold", [np.asarray, lambda array: da.from_array(array, chunks=40)], ids=["numpy", "dask"])
@pytest.mark.parametrize("tiled", [False, True])
def test_samples_outside_come_back_as_they_were_even_under_the_mask(hold, tiled, tiles_of, local_method):
    if tiled:
        tiles_of(32**2)
    stack = np.stack([IMAGE, IMAGE.T])
    options = {"sigma": 0.1, "axes": (1, 2)}
    whole = np.asarray(wl1.inpaint(hold(stack), CLOUD, **options))
    result = wl1.reconstruct(hold(stack), CLOUD, region=hold(SEA), **options)
    assert_allclose(np.asarray(result.data), np.where(SEA, whole, stack), atol=1e-12)
    assert_array_equal(np.isnan(np.asarray(result.uncertainty)), [~SEA, ~SEA])


def test_what_lies_wholly_outside_is_not_solved(local_method):
    stack = np.stack([IMAGE, np.full_like(IMAGE, np.nan), IMAGE])
    region = np.array([True, False, False]).reshape(3, 1, 1) & SEA
    result = wl1.denoise(stack, region=region, sigma=0.1, axes=(1, 2))
    assert len(local_method) == 1
    assert_array_equal(result[1:], stack[1:])


def test_every_estimate_on_the_way_is_confined():
    for step in list(wl1.iterate(IMAGE, CLOUD, region=SEA, effort="fast"))[:2]:
        assert_array_equal(step.estimate[~SEA], IMAGE[~SEA])


@pytest.mark.parametrize(
    ("region", "cause"), [(SEA & False, "region is empty"), (SEA[:5], r"region has shape \(5, 96")]
)
def test_a_bad_region_is_refused(region, cause):
    with pytest.raises(ValueError, match=cause):
        wl1.iterate(IMAGE, CLOUD, region=region)
