"""Adds the views to a viewer, and brings them into sight."""

from collections.abc import Generator

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image

from ....core._contract.checks import checked_integer, checked_number
from ....core._contract.steps import finish
from ..._base.records import VIEW, find_layer, result_of
from ..._workarounds import fit_view, guard_redraws, unproxied
from .captions import TITLES
from .study import MOST_NODES, Study, studying
from .view import TreeView


def add_tree(
    viewer: ViewerModel,
    layer: Image,
    *,
    view: str = "tree",
    threshold: float | None = None,
    max_nodes: int | None = None,
    wavelet: str | None = None,
    levels: int | None = None,
) -> Image:
    """Show the wavelet coefficients of a reconstruction, or of any image, in new layers beside it.

    They replace those of an earlier call. Clicking a coefficient highlights its ancestors, its children and the part
    of the image that it covers. Bands are taken together; of a stack, the plane that the sliders show is used.

    Parameters
    ----------
    viewer : napari.Viewer or napari.components.ViewerModel
    layer : Image
        A result of ``frame="wavelet"`` shows the solver's coefficients and weights. Any other layer shows its wavelet
        analysis, with missing samples at the mean, and the scale weights.
    view : {"tree", "coefficients", "weights", "significant"}
        The view that is visible. The layers of all four are added.
    threshold : float, optional
        The magnitude above which a coefficient is significant. By default the largest few per cent are.
    max_nodes : int, optional
        How many significant nodes the tree shows, besides their ancestors.
    wavelet, levels : optional
        Analyse the layer with this wavelet or depth, even if it has coefficients of its own.

    Returns
    -------
    Image
        The pyramid of log₁₀ magnitudes. ``metadata["wl1_view"]`` has the `threshold` and the `closed_share`.

    Examples
    --------
    >>> viewer = ViewerModel()
    >>> add_tree(viewer, viewer.add_image(np.eye(32), name="line")).name
    'coefficients of line'
    """
    if view not in TITLES:
        raise ValueError(f"view must be one of {', '.join(map(repr, TITLES))}, not {view!r}.")
    if threshold is not None:
        threshold = checked_number("threshold", threshold, allow_zero=True)
    if max_nodes is not None and checked_integer("max_nodes", max_nodes, least=1) > MOST_NODES:
        raise ValueError(f"max_nodes can be at most {MOST_NODES}, which is already more than can be read.")
    viewer = unproxied(viewer)
    study = finish(studying(viewer, layer, wavelet, levels))
    return finish(showing_study(viewer, study, view, threshold, max_nodes)).pyramid


def showing_study(
    viewer: ViewerModel, study: Study, view: str, threshold: float | None, nodes: int | None
) -> Generator[None, None, TreeView]:
    """Add a study's layers in place of any earlier ones, pausing after each."""
    guard_redraws(viewer)
    viewer.canvas.grid.enabled = False  # A grid would tear the overlaid layers apart.
    if (earlier := TreeView.of(viewer)) is not None:
        earlier.remove()
    shown = TreeView(viewer, study, view, threshold, nodes)
    yield
    yield from shown.entering()
    bring_into_sight(viewer, study, fit=True)
    return shown


def bring_into_sight(viewer: ViewerModel, study: Study, fit: bool) -> None:
    """Make the inspected layer the picture beside the views, by hiding the results that cover it."""
    layer = find_layer(viewer.layers, study.board.subject.source.link.identity)
    if layer is not None:
        layer.visible = True
        for other in viewer.layers[viewer.layers.index(layer) + 1 :]:
            if result_of(other) is not None and np.array_equal(other.extent.world, layer.extent.world):
                other.visible = False
    if fit:
        fit_view(
            viewer, [other for other in viewer.layers if other is layer or (VIEW in other.metadata and other.visible)]
        )
