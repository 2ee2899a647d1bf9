import numpy as np
import pytest
from napari.layers import Image, Labels, Points, Shapes

from napari_wl1.layers._base.marks import Marks, matching_mask
from napari_wl1.layers._base.snapshot import Snapshot


def marked(layer, image):
    return Marks.of(layer, Snapshot.of(image)).read()


def test_any_non_zero_value_marks():
    missing, image = np.eye(8, dtype=bool), Image(np.ones((8, 8)))
    colour = np.dstack([missing * 255, missing * 0, missing * 0, np.full((8, 8), 255)]).astype(np.uint8)
    for layer in (Labels(missing * 7), Labels(missing), Image(missing * 255.0), Image(colour, rgb=True)):
        assert np.array_equal(marked(layer, image), missing)


def test_shapes_mark_where_they_appear_on_screen():
    image = Image(np.ones((40, 40)), scale=(2, 0.5), translate=(10, -5))
    corners = [image.data_to_world(corner) for corner in ((4.6, 9.6), (10.4, 20.4))]
    expected = np.zeros((40, 40), bool)
    expected[5:11, 10:21] = True
    assert np.array_equal(marked(Shapes([corners], shape_type="rectangle"), image), expected)


def test_a_line_has_its_width_and_an_ellipse_its_area():
    image = Image(np.ones((100, 100)))
    line = Shapes([[(50, -20), (50, 120)]], shape_type="line", edge_width=5)
    assert marked(line, image).sum(axis=0).tolist() == [5] * 100
    ellipse = Shapes([[(50, 50), (20, 30)]], shape_type="ellipse")
    assert marked(ellipse, image).sum() == pytest.approx(np.pi * 20 * 30, rel=0.02)


def test_a_shape_marks_the_plane_it_was_drawn_on():
    square = [(2, 0.5, 0.5), (2, 0.5, 3.5), (2, 3.5, 3.5), (2, 3.5, 0.5)]
    found = marked(Shapes([square], shape_type="polygon"), Image(np.ones((4, 8, 8))))
    assert found.sum(axis=(1, 2)).tolist() == [0, 0, 9, 0]


def test_layers_that_cannot_be_masks_are_refused():
    image = Image(np.ones((8, 8)), name="scan")
    with pytest.raises(ValueError, match=r"\(8, 9\), which does not fit 'scan'"):
        marked(Labels(np.ones((8, 9), int)), image)
    with pytest.raises(TypeError, match="not Points"):
        marked(Points(), image)


def test_only_a_layer_painted_from_empty_is_taken_for_the_mask():
    image, painted, cells = Image(np.ones((8, 8))), Labels(np.zeros((8, 8), int)), Labels(np.eye(8, dtype=int))
    for layer in (painted, cells):
        layer.paint((1, 6), 1)
    layers = [image, painted, cells, Labels(np.eye(8, dtype=bool)), Labels(np.zeros((9, 9), int))]
    assert matching_mask(layers, image) is painted
    assert painted.data.any()
    assert matching_mask(layers, image, current=painted, region=painted) is None
    painted.data = np.eye(8, dtype=int)
    assert matching_mask(layers, image, current=painted) is None
