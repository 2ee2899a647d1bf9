from types import SimpleNamespace

import dask.array as da
import numpy as np
import pytest
import pywt
from napari.components import ViewerModel
from napari.layers import Labels
from PIL import ImageColor
from skimage import data

import napari_wl1 as wl1
from napari_wl1 import layers
from napari_wl1.core._contract.steps import finish
from napari_wl1.core._trees.branches import ATTACHED, ORPHAN
from napari_wl1.layers._inspect.sheet import _font
from napari_wl1.layers._inspect.tree.adding import remove_tree, show_study
from napari_wl1.layers._inspect.tree.column import CHOSEN_COLOUR, CLASS_COLOURS
from napari_wl1.layers._inspect.tree.figure import TITLES
from napari_wl1.layers._inspect.tree.study import studying_weights
from napari_wl1.layers._inspect.tree.view import TreeView
from napari_wl1.trees import Tree, random_signal

pytestmark = pytest.mark.filterwarnings("ignore:Level value")
PHOTO = data.camera()[64:320:4, 128:384:4]


@pytest.fixture
def viewer():
    return ViewerModel()


def click(view, point, drag=0):
    """Press and release the mouse at a point of the sheet, in a viewer whose axes are as usual."""
    viewer, pixel = view._viewer, np.multiply(point[::-1], view._poster.sheet.density)
    position = (*viewer.dims.point[:-2], *view.layer.data_to_world(pixel))
    event = SimpleNamespace(type="mouse_press", pos=np.zeros(2), position=position)
    steps = view._on_press(viewer, event)
    next(steps)
    event.type, event.pos = "mouse_move", np.array([drag, 0])
    next(steps)
    event.type = "mouse_release"
    assert next(steps, "ended") == "ended"


def has_colour(view, rect, colour):
    """Which of the pixels in a rectangle of the sheet have a colour."""
    left, top, right, bottom = np.multiply([*rect.at(0, 0), *rect.at(1, 1)], view._poster.sheet.density).astype(int)
    return (view.layer.data[top:bottom, left:right] == ImageColor.getrgb(colour)).all(axis=-1)


def dots(view):
    """Where each node is drawn."""
    return {node: spot.rect for spot in view._spots if (node := spot.pick(spot.rect.at(0, 0))[1]) is not None}


def side_by_side(viewer, image, mask=None, **options):
    study = finish(studying_weights(viewer, image, mask, None, {"tol": 0.05, **options}))
    return show_study(viewer, study, "tree", None, None)


def test_an_image_shows_pywavelets_coefficients_and_the_scale_weights(viewer):
    image = viewer.add_image(PHOTO)
    pyramid = layers.add_tree(viewer, image, wavelet="db2", levels=3, threshold=40, max_nodes=2000)
    view = TreeView.of(viewer)
    assert [(layer, layer.visible) for layer in viewer.layers] == [(image, True), (pyramid, False), (view.layer, True)]
    packed, _ = pywt.coeffs_to_array(pywt.wavedec2(PHOTO - PHOTO.mean(), "db2", "periodization", 3))
    np.testing.assert_allclose(10**pyramid.data, abs(packed), atol=0.02)
    tree, large, drawn = Tree((64, 64), 3), abs(packed) > 40, dots(view)
    assert set(drawn) == set(map(tuple, np.argwhere(tree.closure(large))))
    share = np.mean([large[tree.parent(node) or node] for node in map(tuple, np.argwhere(large))])
    assert 0 < share < 1
    assert pyramid.metadata["wl1_view"]["closed_share"] == pytest.approx(share)
    assert f"{share:.0%} of all {large.sum()} large" in view.words
    heights = [{rect.top for node, rect in drawn.items() if tree.level(node) == level} for level in range(4)]
    assert np.ptp(np.diff([height for (height,) in heights])) < 1e-6  # The levels have equal room.
    view.change(view="weights")
    assert "averages weight 8 level 1 weight 8 level 2 weight 16 level 3 weight 32" in view.words


def test_a_result_shows_the_solvers_own_coefficients_and_another_frame_says_so(viewer):
    image = viewer.add_image(PHOTO[:30, :45])
    mask = layers.add_mask(viewer, image, keep=0.5)
    output = layers.add_reconstruction(viewer, image, mask, frame="wavelet", weights="uniform", tol=0.1)
    pyramid = layers.add_tree(viewer, output, view="weights")
    np.testing.assert_allclose(10**pyramid.data, abs(output.metadata["wl1_result"].coefficients), atol=0.05)
    assert "solver's db3" in TreeView.of(viewer).words
    assert "level 3 weight 1 " in TreeView.of(viewer).words
    count = len(viewer.layers)
    framelets = layers.add_reconstruction(viewer, image, mask, frame="haar-framelet", patch_size=2, tol=0.1)
    layers.add_tree(viewer, framelets)
    assert "its own frame was 'haar-framelet'" in TreeView.of(viewer).figure.study.origin
    assert len(viewer.layers) == count + 1


def test_a_signal_on_a_closed_tree_is_drawn_as_that_tree(viewer):
    signal, coefficients = random_signal(Tree(128), 25, mean=lambda level: 5.0 * (level > 0), std=lambda level: 0.1)
    layers.add_tree(viewer, viewer.add_image(signal[None]), threshold=1)
    view = TreeView.of(viewer)
    drawn = dots(view)
    assert sorted(drawn) == [(index,) for index in np.flatnonzero(coefficients)]
    assert has_colour(view, drawn[1,], CLASS_COLOURS[ORPHAN]).any()  # Its parent is the mean, which is taken off.
    last, curve = max(drawn), view._spots[0].rect
    assert has_colour(view, drawn[last], CLASS_COLOURS[ATTACHED]).any()
    cells = 2 ** (Tree(128).level(last) - 1)
    assert drawn[last].at(0.5, 0)[0] == pytest.approx(curve.at((last[0] - cells + 0.5) / cells, 0)[0])
    click(view, drawn[last].at(0.5, 0.5), drag=20)
    assert view.figure.chosen is None
    click(view, drawn[last].at(0.5, 0.5))
    assert view.figure.chosen == last
    assert f"magnitude {abs(coefficients[last]):.3g}" in view.words


def test_a_click_moves_the_frame_or_marks_what_a_coefficient_covers(viewer):
    values = np.zeros((64, 64))
    values[20:24, 40:42], values[20:24, 42:44], values[50, 9] = 1, -1, 2
    image = viewer.add_image(values, scale=(2, 0.5), translate=(100, -30))
    layers.add_tree(viewer, image, wavelet="haar", levels=3, threshold=0.4, max_nodes=3)
    view = TreeView.of(viewer)
    click(view, view._spots[0].rect.at(41 / 64, 21 / 64))
    assert list(dots(view)) == [(2, 5), (2, 13), (5, 26)]
    assert "framed 32 × 32 samples" in view.words
    view.change(view="significant")
    picture, *maps = (spot.rect for spot in view._spots)
    assert len({rect[2:] for rect in maps}) == 1
    assert picture.height == pytest.approx(4 * picture.width)
    orange = has_colour(view, maps[2], CLASS_COLOURS[ORPHAN])
    assert orange[int(22 / 64 * len(orange)), int(42 / 64 * orange.shape[1])]
    assert orange.mean() == pytest.approx(2 / 16**2, rel=0.5)
    click(view, maps[2].at(42 / 64, 22 / 64))
    assert view.figure.chosen == (5, 26)
    pink = has_colour(view, picture, CHOSEN_COLOUR)
    np.testing.assert_allclose(np.argwhere(pink).mean(axis=0) / pink.shape, [22 / 64, 42 / 64], atol=0.02)
    click(view, (-50, -50))
    assert not has_colour(view, picture, CHOSEN_COLOUR).any()


def test_the_two_weightings_are_real_solves_of_the_plane_on_show(viewer):
    stack = viewer.add_image(np.stack([PHOTO.T, PHOTO]))
    missing = np.stack([wl1.random_mask(PHOTO.shape, 0.2, rng=seed) for seed in (1, 2)])
    viewer.dims.set_current_step(0, 1)
    view = side_by_side(viewer, stack, viewer.add_labels(missing.astype(np.uint8)))
    shares = []
    for weights in ("uniform", "scale"):
        result = wl1.reconstruct(PHOTO, missing[1], frame="wavelet", weights=weights, tol=0.05)
        large = abs(result.coefficients) > view.threshold
        shares.append(Tree(large.shape, result.levels).closed_share(large))
        assert f"{weights.title()} weights {shares[-1]:.0%} of all {large.sum()} large" in view.words
    assert shares[0] < shares[1] - 0.2
    assert "The same 20% of the samples" in view.words
    assert len(viewer.layers) == 3


def test_data_without_gaps_is_sampled_or_denoised_and_the_figure_says_which(viewer):
    image = viewer.add_image(data.astronaut()[:256:8, :256:8])
    assert "The same random 15% of the samples" in side_by_side(viewer, image).words
    assert "The same noisy data" in side_by_side(viewer, image, sigma=5).words
    assert len(viewer.layers) == 2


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


@pytest.mark.parametrize(("kind", "maps"), list(zip(KINDS, [*TITLES][1:] * len(KINDS), strict=False)))
def test_the_figure_sits_beside_every_kind_of_layer_and_can_be_clicked(viewer, kind, maps):
    values, keywords, dimensions = KINDS[kind]
    image = viewer.add_image(values, **keywords)
    pyramid = layers.add_tree(viewer, image)
    view = TreeView.of(viewer)
    tree = view.figure.sets[0].analysis.tree
    assert len(tree.shape) == dimensions
    assert np.isfinite(pyramid.data).all()
    assert view.layer.extent.world[0, -1] > image.extent.world[1, -1]
    assert viewer.layers.selection.active is image
    view.change(view=maps)
    click(view, view._spots[-1].rect.at(0.5, 0.5))
    assert tree.level(view.figure.chosen) == tree.levels


def test_a_stack_shows_its_current_plane_and_a_volume_its_current_slice(viewer):
    stack = viewer.add_image(np.arange(3)[:, None, None] * PHOTO * 1.0)
    viewer.dims.set_current_step(0, 2)
    doubled = layers.add_tree(viewer, stack).data.max()
    assert "plane 2" in TreeView.of(viewer).figure.study.origin
    viewer.dims.set_current_step(0, 1)
    assert doubled - layers.add_tree(viewer, stack).data.max() == pytest.approx(np.log10(2), abs=1e-5)
    viewer.layers.clear()
    volume = np.zeros((16, 16, 16))
    volume[12, 3, 3] = 1
    viewer.dims.ndisplay = 3
    layers.add_tree(viewer, viewer.add_image(volume, axis_labels=list("zyx")), view="significant", wavelet="haar")
    view = TreeView.of(viewer)
    assert viewer.dims.ndisplay == 2
    for depth in (2, 12):
        viewer.dims.set_current_step(0, depth)
        assert f"Slice {depth} " in view.words
        assert has_colour(view, view._spots[-1].rect, CLASS_COLOURS[ATTACHED]).any() == (depth == 12)


def test_the_figure_keeps_clear_of_other_layers_and_outlives_any_removal(viewer):
    image = viewer.add_image(PHOTO)
    neighbour = viewer.add_image(PHOTO[None], translate=(0, 0, 70))
    usual = list(viewer.mouse_drag_callbacks)
    pyramid = layers.add_tree(viewer, image)
    view = TreeView.of(viewer)
    assert view.layer.extent.world[0, 1] > neighbour.extent.world[1, 2]
    with pytest.raises(ValueError, match="itself a view"):
        layers.add_tree(viewer, pyramid)
    newcomer = viewer.add_image(PHOTO)
    assert not view.layer.visible
    assert viewer.scene.camera.center[-1] < neighbour.extent.world[1, 2]
    view.layer.visible = True
    assert viewer.scene.camera.center[-1] == pytest.approx(view.layer.extent.world[:, 1].mean())
    for layer in (image, neighbour, newcomer):
        viewer.layers.remove(layer)
        view.bring_into_sight()
        click(view, view._spots[0].rect.at(0.5, 0.5))
        assert np.isfinite(view.layer.extent.world).all()
    remove_tree(viewer)
    assert (len(viewer.layers), viewer.mouse_drag_callbacks) == (0, usual)


def test_the_figures_font_is_still_among_vispys_files():
    assert _font(12, bold=True).getname() == ("Open Sans", "Bold")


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
