from types import SimpleNamespace

import dask.array as da
import numpy as np
import pytest
import pywt
from napari.components import ViewerModel
from napari.layers import Labels
from skimage import data

from napari_wl1 import layers
from napari_wl1.core._trees.analysis import ATTACHED, ORPHAN
from napari_wl1.layers._inspect.tree import drawing
from napari_wl1.layers._inspect.tree.view import TreeView
from napari_wl1.trees import Tree, random_signal

pytestmark = pytest.mark.filterwarnings("ignore:Level value")
PHOTO = data.camera()[64:320:4, 128:384:4]


@pytest.fixture
def viewer():
    return ViewerModel()


def click(viewer, position, drag=0):
    event = SimpleNamespace(type="mouse_press", pos=np.zeros(2), position=tuple(position))
    steps = TreeView.of(viewer)._on_press(viewer, event)
    next(steps)
    event.type, event.pos = "mouse_move", np.array([drag, 0])
    next(steps)
    event.type = "mouse_release"
    assert next(steps, "ended") == "ended"


def words(view):
    return " ".join(view.layers["captions"].text.values)


def starts(layer, colour):
    """The world positions at which a Vectors layer's lines of one colour begin."""
    wanted = [int(colour[i : i + 2], 16) / 255 for i in (1, 3, 5)]
    chosen = np.isclose(layer.edge_color[:, :3], wanted).all(axis=1)
    return np.array([layer.data_to_world(point) for point in layer.data[chosen, 0]])


def test_an_image_shows_pywavelets_coefficients_and_the_scale_weights(viewer):
    pyramid = layers.add_tree(viewer, viewer.add_image(PHOTO), wavelet="db2", levels=3, threshold=40)
    view = TreeView.of(viewer)
    packed, _ = pywt.coeffs_to_array(pywt.wavedec2(PHOTO - PHOTO.mean(), "db2", "periodization", 3))
    np.testing.assert_allclose(10**pyramid.data, abs(packed), atol=0.02)
    assert 10 ** view.layers["weights"].data[[0, 0, 0, 0], [0, 8, 16, 32]] == pytest.approx([8, 8, 16, 32])
    tree, large = Tree((64, 64), 3), abs(packed) > 40
    wanted = np.zeros((64, 64))
    for node in map(tuple, np.argwhere(large)):
        wanted[node] = ATTACHED if large[tree.parent(node) or node] else ORPHAN
    np.testing.assert_array_equal(view.layers["significant"].data, wanted)
    share = np.mean(wanted[large] == ATTACHED)
    assert 0 < share < 1
    assert pyramid.metadata["wl1_view"]["closed_share"] == pytest.approx(share)
    assert f"{share:.1%} closed" in words(view)
    assert all(name in words(view) for name in ("db2 wavelet analysis", "horizontal", "vertical", "diagonal"))


def test_a_result_shows_the_solvers_own_coefficients_and_another_frame_says_so(viewer):
    image = viewer.add_image(PHOTO[:30, :45])
    mask = layers.add_mask(viewer, image, keep=0.5)
    output = layers.add_reconstruction(viewer, image, mask, frame="wavelet", weights="uniform", tol=0.1)
    pyramid = layers.add_tree(viewer, output)
    np.testing.assert_allclose(10**pyramid.data, abs(output.metadata["wl1_result"].coefficients), atol=0.05)
    assert not TreeView.of(viewer).layers["weights"].data.any()
    assert "solver's own" in words(TreeView.of(viewer))
    count = len(viewer.layers)
    layers.add_tree(
        viewer, layers.add_reconstruction(viewer, image, mask, frame="haar-framelet", patch_size=2, tol=0.1)
    )
    assert "Haar framelets': its own frame was 'haar-framelet'" in words(TreeView.of(viewer))
    assert len(viewer.layers) == count + 1


def test_a_signal_on_a_closed_tree_is_drawn_as_that_tree(viewer):
    signal, coefficients = random_signal(Tree(128), 25, mean=lambda level: 5.0 * (level > 0), std=lambda level: 0.1)
    layers.add_tree(viewer, viewer.add_image(signal[None]), threshold=1)
    view = TreeView.of(viewer)
    nodes, links = view.layers["nodes"].data, view.layers["links"].data
    assert (len(nodes), len(links)) == (25, 24)
    ends = np.concatenate([links[:, 0], links.sum(axis=1)])
    assert np.linalg.norm(ends[:, None] - nodes, axis=-1).min(axis=1).max() < 1e-3
    assert (links[:, 1, 0] > 0).all()  # children are drawn below their parents
    node = int(np.flatnonzero(coefficients)[-1])
    click(viewer, view.layers["nodes"].data_to_world(nodes[-1]))
    assert view.chosen == (node,)


def test_the_tree_is_limited_to_the_largest_nodes(viewer):
    layers.add_tree(viewer, viewer.add_image(PHOTO), max_nodes=10, threshold=0)
    view = TreeView.of(viewer)
    assert 10 <= len(view.layers["nodes"].data) <= 10 * 5
    finest = view.study.analysis.magnitudes.copy()
    finest[:32, :32] = 0
    largest = view.pyramid.data_to_world(np.unravel_index(finest.argmax(), finest.shape))
    points = view.layers["nodes"]
    assert np.linalg.norm(points.data - points.world_to_data(largest), axis=1).min() < 1e-6


def test_a_click_marks_the_family_and_what_it_covers(viewer):
    image = viewer.add_image(PHOTO, scale=(2, 0.5), translate=(100, -30))
    pyramid = layers.add_tree(viewer, image, view="coefficients", wavelet="haar", levels=3)
    view, position = TreeView.of(viewer), pyramid.data_to_world((5, 26))
    click(viewer, position, drag=20)
    assert view.chosen is None
    click(viewer, position)
    assert view.chosen == (5, 26)
    selection = view.layers["selection"]
    corners = [image.data_to_world(np.subtract(c, 0.5)) for c in [(20, 40), (20, 44), (24, 44), (24, 40)]]
    np.testing.assert_allclose(starts(selection, drawing.CHOSEN_COLOUR)[-4:], corners, atol=1e-4)
    ancestors = [pyramid.data_to_world(node) for node in [(2, 13), (2, 5)]]
    np.testing.assert_allclose(starts(selection, drawing.ANCESTOR_COLOUR)[:2], ancestors, atol=1e-4)
    frames = starts(selection, drawing.CHILD_COLOUR)[4:].reshape(4, 4, 2).mean(axis=1)
    children = [pyramid.data_to_world(node) for node in [(10, 52), (10, 53), (11, 52), (11, 53)]]
    np.testing.assert_allclose(frames, children, atol=1e-4)
    click(viewer, image.data_to_world((3, 3)))
    assert not len(selection.data)


RANDOM = np.random.default_rng(0).random
KINDS = {
    "signal": (RANDOM((1, 101)), {}, 1),
    "column": (RANDOM((50, 1)), {}, 1),
    "thin": (RANDOM((3, 64)), {}, 2),
    "turned": (RANDOM((20, 33)), {"rotate": 30, "scale": (2e-6, 5e-7), "translate": (1, 2), "units": "m"}, 2),
    "rgba": (RANDOM((20, 24, 4)), {"rgb": True}, 2),
    "bands last": (RANDOM((20, 24, 4)), {"rgb": False}, 2),
    "cube": (RANDOM((5, 20, 24)), {"metadata": {"wavelengths": np.arange(5)}}, 2),
    "lazy stack": (da.ones((4, 3, 16, 16)), {}, 2),
    "multiscale": ([RANDOM((32, 32)), RANDOM((16, 16))], {}, 2),
    "volume with channels": (RANDOM((5, 2, 20, 24)), {"axis_labels": list("zcyx"), "scale": (3, 1, 1, 1)}, 3),
    "with gaps": (np.where(RANDOM((16, 16)) < 0.5, np.nan, 1e7), {}, 2),
}


@pytest.mark.parametrize("kind", KINDS)
def test_views_sit_beside_every_kind_of_layer_and_every_cell_can_be_clicked(viewer, kind):
    values, keywords, dimensions = KINDS[kind]
    image = viewer.add_image(values, **keywords)
    pyramid = layers.add_tree(viewer, image)
    view = TreeView.of(viewer)
    board = view.study.board
    assert len(board.tree.shape) == dimensions
    assert np.isfinite(pyramid.data).all()
    flat = np.subtract(board.axes[-2:], image.ndim)
    assert (pyramid.extent.world[0, flat] > image.extent.world[1, flat]).any()
    assert viewer.layers.selection.active is image
    node = tuple(size // 2 for size in board.tree.shape)
    points = view.layers["nodes"]
    world = points.data_to_world(board.coordinates(board.centres(np.array([node])))[0])
    view.show("coefficients")
    assert view.layers["captions"].visible == (kind != "bands last")
    viewer.dims.order = [*(axis for axis in range(image.ndim) if axis not in board.axes[-2:]), *board.axes[-2:]]
    assert view.layers["captions"].visible
    click(viewer, world)
    assert view.chosen == node
    assert 10 ** pyramid.data[tuple(np.round(pyramid.world_to_data(world)).astype(int))] == pytest.approx(
        max(view.study.analysis.magnitudes[node], view.study.threshold_range[0]), rel=1e-4
    )


def test_a_stack_shows_its_current_plane_and_a_volume_outlines_its_current_slice(viewer):
    stack = viewer.add_image(np.arange(3)[:, None, None] * PHOTO * 1.0)
    viewer.dims.set_current_step(0, 2)
    doubled = layers.add_tree(viewer, stack).data.max()
    assert "plane 2" in words(TreeView.of(viewer))
    viewer.dims.set_current_step(0, 1)
    assert doubled - layers.add_tree(viewer, stack).data.max() == pytest.approx(np.log10(2), abs=1e-5)
    viewer.layers.clear()
    layers.add_tree(viewer, viewer.add_image(RANDOM((16, 16, 16)), axis_labels=list("zyx")), levels=2)
    outlines = TreeView.of(viewer).layers["outlines"]
    for depth, subbands in ((0, 7), (15, 4)):
        viewer.dims.set_current_step(0, depth)
        assert len(outlines.data) == 4 * subbands


def test_views_keep_clear_of_other_layers_and_outlive_any_removal(viewer):
    image = viewer.add_image(PHOTO)
    neighbour = viewer.add_image(PHOTO[None], translate=(0, 0, 70))
    usual = list(viewer.mouse_drag_callbacks)
    pyramid = layers.add_tree(viewer, image)
    assert pyramid.extent.world[0, 1] > neighbour.extent.world[1, 2]
    with pytest.raises(ValueError, match="itself a view"):
        layers.add_tree(viewer, pyramid)
    for layer in list(viewer.layers):
        click(viewer, pyramid.data_to_world((9, 9)))
        viewer.scene.camera.zoom *= 2
        viewer.layers.remove(layer)
    assert viewer.mouse_drag_callbacks == usual


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"view": "graph"}, "view must be one of"),
        ({"threshold": -1}, "not negative"),
        ({"max_nodes": 10**6}, "at most"),
        ({"wavelet": "bior2.2"}, "not orthogonal"),
        ({"levels": 30}, "too deep"),
    ],
)
def test_bad_options_are_named_and_add_nothing(viewer, options, message):
    with pytest.raises(ValueError, match=message):
        layers.add_tree(viewer, viewer.add_image(PHOTO), **options)
    assert len(viewer.layers) == 1


def test_unsuitable_layers_are_refused(viewer):
    with pytest.raises(TypeError, match="Image layer"):
        layers.add_tree(viewer, Labels(PHOTO))
    with pytest.raises(ValueError, match="crop it"):
        layers.add_tree(viewer, viewer.add_image([da.zeros((2**14, 2**14)), da.zeros((8, 8))], contrast_limits=(0, 1)))
