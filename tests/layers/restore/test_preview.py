import dask.array as da
import numpy as np
import pytest
from napari.components import ViewerModel

import napari_wl1 as wl1
from napari_wl1.core._contract.steps import finish
from napari_wl1.layers._restore.preview import cropped, visible_window
from napari_wl1.layers._restore.request import Request


class Watched:
    """An array that notes which of its samples are read."""

    def __init__(self, values):
        self._values, self.read = values, np.zeros(values.shape, bool)
        self.shape, self.dtype, self.ndim, self.size = values.shape, values.dtype, values.ndim, values.size

    def __getitem__(self, key):
        self.read[key] = True
        return self._values[key]


def look_at(viewer, centre, zoom):
    viewer.canvas.size = (400, 600)
    viewer.scene.camera.center, viewer.scene.camera.zoom = centre, zoom


@pytest.mark.parametrize("wrap", [lambda a: a, lambda a: da.from_array(a, (1, 20, 10), meta=np.ndarray, name=False)])
def test_a_preview_reads_only_what_it_shows(wrap):
    values = np.random.default_rng(0).random((3, 200, 300), np.float32)
    stack, viewer = Watched(values), ViewerModel()
    image = viewer.add_image(wrap(stack), scale=(1, 2, 1), translate=(0, 10, 0))
    viewer.dims.set_point(0, 2)
    look_at(viewer, (209, 149.5), 5)
    stack.read[:] = False

    request = Request.of(image, None, wl1.Settings(frame="wavelet", sigma=0.1))
    window, is_cut = visible_window(viewer, request.source)
    assert (window, is_cut) == (np.s_[2:3, 80:120, 90:210], False)
    preview = cropped(request, window)
    assert not stack.read.any()
    result = finish(preview.run()).result
    assert stack.read.sum() == stack.read[window].sum() == 40 * 120
    assert np.array_equal(result.data[0], wl1.denoise(values[window][0], frame="wavelet", sigma=0.1))
    assert preview.source.placement.translate.tolist() == list(image.data_to_world((2, 80, 90)))


def test_a_preview_of_colour_takes_all_bands_with_its_part_of_the_mask_and_of_alpha():
    rgba, viewer = np.random.default_rng(0).random((100, 100, 4), np.float32), ViewerModel()
    missing = wl1.random_mask((100, 100), 0.5)
    request = Request.of(viewer.add_image(rgba, rgb=True), viewer.add_labels(missing), wl1.Settings(frame="wavelet"))
    look_at(viewer, (49.5, 49.5), 10)
    picture = finish(cropped(request, visible_window(viewer, request.source)[0]).run()).picture
    seen = np.s_[30:70, 20:80]
    colours = wl1.inpaint(rgba[seen][..., :3], missing[seen], frame="wavelet", channel_axis=-1)
    assert np.array_equal(picture, np.dstack([colours, rgba[seen][..., 3]]))


def test_a_huge_view_is_cut_to_its_centre_and_an_empty_one_is_refused():
    viewer = ViewerModel()
    image = viewer.add_image([da.zeros((side, side), chunks=1024) for side in (32768, 512)], contrast_limits=(0, 1))
    source = Request.of(image, None, wl1.Settings()).source
    look_at(viewer, (16384, 16384), 0.01)
    assert visible_window(viewer, source) == (np.s_[15872:16896, 15872:16896], True)
    look_at(viewer, (-5000, 0), 1)
    with pytest.raises(ValueError, match="out of view"):
        visible_window(viewer, source)
