"""No-data that nobody declared, zeros that are gaps, and classes."""

import re

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from skimage import data

import napari_wl1 as wl1

pytestmark = pytest.mark.filterwarnings("error", "ignore::DeprecationWarning:pydantic")

IMAGE = data.camera()[100:164, 200:264]
MISSING = wl1.random_mask(IMAGE.shape, 0.6, rng=0)
CORNER = np.add.outer(np.arange(64), np.arange(64)) < 20
QUICK = {"frame": "wavelet"}


@pytest.mark.parametrize(
    ("marker", "dtype", "named"),
    [
        (2**32 - 1, "u4", "4294967295"),
        (-3.4e38, "f4", "-3.4e+38"),
        (-9999, "i2", "-9999"),
        (65535, "u2", "65535"),
        (-9999.9, "f4", "-9999.9"),
    ],
)
@pytest.mark.parametrize("options", [{"effort": "fast"}, {"frame": "wavelet", "sigma": 5}])
def test_a_marker_is_named_and_kept_and_harms_nothing(marker, dtype, named, options):
    given = IMAGE.astype(dtype)
    given[CORNER] = marker
    with pytest.warns(UserWarning, match=re.escape(named) + ", far"):
        result = wl1.reconstruct(given, MISSING & ~CORNER, **options)
    expected = wl1.inpaint(given, MISSING | CORNER, region=~CORNER, **options)
    assert_array_equal(result.data, expected)
    assert_array_equal(result.data[CORNER], given[CORNER])
    assert "no-data" in result.findings[0]


def test_real_extremes_are_not_taken_for_markers():
    rng = np.random.default_rng(0)
    hot = np.where(rng.random(IMAGE.shape) < 0.01, 65535, IMAGE.astype("u2"))
    switched = np.where(CORNER, 0, 1e7 + rng.random(IMAGE.shape))
    saturated = (IMAGE * 400.0).clip(max=65535)
    for given in (hot, switched, saturated, np.where(CORNER, 65535, 7.5)):
        assert wl1.reconstruct(given, MISSING, **QUICK).findings == ()


@pytest.mark.parametrize("pattern", ["pixels", "lines"])
def test_a_scan_that_is_mostly_zeros_is_said_to_have_gaps(pattern):
    scan = IMAGE * ~wl1.random_mask(IMAGE.shape, 0.25, pattern=pattern)
    assert "75% of the samples are exactly 0, and look like gaps" in wl1.reconstruct(scan, sigma=5, **QUICK).findings[0]


def test_sparse_counts_and_dark_backgrounds_are_not():
    rng = np.random.default_rng(0)
    clipped = (IMAGE - np.median(IMAGE) + rng.normal(0, 3, IMAGE.shape)).clip(0)
    for given in (40 * rng.poisson(IMAGE / 500), clipped):
        assert wl1.reconstruct(given, sigma=5, **QUICK).findings == ()


def test_classes_get_a_warning_whose_advice_works():
    classes = np.array([1, 7, 3])[IMAGE // 86]
    with pytest.warns(UserWarning, match="only 3 different whole numbers"):
        wl1.inpaint(classes, MISSING, **QUICK)
    names = np.unique(classes)
    shares = wl1.inpaint(classes == names[:, None, None], MISSING, channel_axis=0, effort="fast")
    assert np.mean(names[shares.argmax(axis=0)][MISSING] == classes[MISSING]) > 0.85
