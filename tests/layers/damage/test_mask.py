import dask.array as da
import numpy as np
import pytest
from napari.components import ViewerModel

import napari_wl1 as wl1
from napari_wl1 import layers


@pytest.fixture
def viewer():
    return ViewerModel()


def test_the_mask_is_random_masks_and_the_damaged_copy_is_nan_under_it(viewer):
    image = viewer.add_image(np.arange(600, dtype=np.uint16).reshape(20, 30))
    mask = layers.add_mask(viewer, image, keep=0.15, rng=4, damaged=True)
    assert np.array_equal(mask.data, wl1.random_mask((20, 30), 0.15, rng=4))
    np.testing.assert_array_equal(viewer.layers[-1].data, np.where(mask.data, np.nan, image.data))


@pytest.mark.parametrize(
    ("shape", "keywords", "shared", "separate"),
    [
        ((5, 20, 30), {}, (20, 30), (5, 20, 30)),
        ((20, 30, 3), {"rgb": True}, (20, 30), (3, 20, 30)),
        ((20, 30, 4), {"rgb": True}, (20, 30), (3, 20, 30)),
        ((20, 30, 4), {"rgb": False}, (20, 30, 4), (20, 30, 4)),
        ((1, 200), {}, (1, 200), (1, 200)),
    ],
)
def test_a_mask_overlays_every_kind_of_layer(viewer, shape, keywords, shared, separate):
    image = viewer.add_image(np.ones(shape), **keywords)
    for is_shared, expected in ((True, shared), (False, separate)):
        mask = layers.add_mask(viewer, image, keep=0.25, shared=is_shared)
        assert mask.data.shape == expected
        assert mask.data.mean() == 0.75


def test_a_lazy_image_gets_a_lazy_damaged_copy(viewer):
    mask = layers.add_mask(viewer, viewer.add_image(da.ones((3, 16, 16), chunks=8)), damaged=True)
    assert isinstance(viewer.layers[-1].data, da.Array)
    assert np.array_equal(np.isnan(viewer.layers[-1].data[2].compute()), mask.data)


def test_an_unseeded_mask_records_a_seed_that_repeats_it(viewer):
    image = viewer.add_image(np.ones((20, 20)))
    first = layers.add_mask(viewer, image, rng=None)
    assert np.array_equal(layers.add_mask(viewer, image, **first.metadata["wl1"]["options"]).data, first.data)


def test_gaps_are_kept_by_plane_unless_all_planes_agree(viewer):
    stack = np.ones((3, 8, 8))
    stack[:, 2, 2] = -1
    assert layers.add_gaps(viewer, viewer.add_image(stack), nodata=-1).data.shape == (8, 8)
    stack[1, 5, 5] = np.nan
    assert layers.add_gaps(viewer, viewer.add_image(stack), nodata=-1).data.sum(axis=(1, 2)).tolist() == [1, 2, 1]


def test_noise_reaches_and_records_its_psnr_and_spares_alpha(viewer):
    rgba = np.random.default_rng(0).integers(0, 256, (64, 64, 4), np.uint8)
    noisy = layers.add_noisy(viewer, viewer.add_image(rgba, rgb=True), psnr=26.0, rng=0)
    assert noisy.metadata["wl1"]["psnr"] == pytest.approx(wl1.psnr(rgba[..., :3], noisy.data[..., :3]))
    assert noisy.metadata["wl1"]["psnr"] == pytest.approx(26, abs=0.2)
    assert np.array_equal(noisy.data[..., 3], rgba[..., 3])
