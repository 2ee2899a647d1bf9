"""Adds the figure to a viewer."""

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image

from ....core._contract.checks import checked_integer, checked_number
from ....core._contract.steps import finish
from ....core._trees.tree import block_shape
from ..._base.records import VIEW
from ..._workarounds import unproxied
from ..poster import role_of
from .figure import TITLES
from .study import Study, studying
from .view import TREE, TreeView

MOST_NODES = 2000
_PYRAMID = "coefficients"  # This is the role of the layer that `add_tree` returns.
_MOST_COLUMNS = 4096  # A signal's pyramid is at most this wide.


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
    """Show the wavelet coefficients of a reconstruction, or of any image, as a figure beside it.

    It replaces that of an earlier call. Clicking a coefficient marks its ancestors, its children and the part of the
    image that it covers. Bands are taken together; of a stack, the plane that the sliders show is used.

    Parameters
    ----------
    viewer : napari.Viewer or napari.components.ViewerModel
    layer : Image
        A result of ``frame="wavelet"`` shows the solver's coefficients and weights. Any other layer shows its wavelet
        analysis, with missing samples at the mean, and the scale weights.
    view : {"tree", "coefficients", "weights", "significant"}
        The tree of one part of the data; or for each level a map of the magnitudes, of the weights, or of the
        significant coefficients.
    threshold : float, optional
        The magnitude above which a coefficient is significant. By default the largest few per cent are.
    max_nodes : int, optional
        The tree is that of a part with at most this many significant nodes. Their ancestors are drawn too.
    wavelet, levels : optional
        Analyse the layer with this wavelet or depth, even if it has coefficients of its own.

    Returns
    -------
    Image
        The pyramid of log₁₀ magnitudes, which is added as a hidden layer. ``metadata["wl1_view"]`` has the
        `threshold` and the `closed_share`.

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
    remove_tree(viewer)
    pyramid, selected = _pyramid(study), list(viewer.layers.selection)
    viewer.layers.append(pyramid)
    viewer.layers.selection = selected
    pyramid.metadata[VIEW] = show_study(viewer, study, view, threshold, max_nodes).layer.metadata[VIEW] | {
        "role": _PYRAMID
    }
    return pyramid


def show_study(viewer: ViewerModel, study: Study, view: str, threshold: float | None, most: int | None) -> TreeView:
    """Show a study in the viewer's figure, which is added if there is none, and fill the canvas with that."""
    viewer.canvas.grid.enabled, viewer.dims.ndisplay = False, 2
    if (shown := TreeView.of(viewer)) is None:
        shown = TreeView(viewer, study, view, threshold, most)
    else:
        shown.load(study, threshold)
    shown.bring_into_sight()
    return shown


def remove_tree(viewer: ViewerModel) -> None:
    """Take the figure, and any pyramid, out of the viewer."""
    for layer in list(viewer.layers):
        if role_of(layer) in (TREE, _PYRAMID):
            viewer.layers.remove(layer)


def _pyramid(study: Study) -> Image:
    """A hidden layer of the log magnitudes, along the axes that they were found for. A signal's has a row a level."""
    subject, analysis = study.subject, study.panels[0].analysis
    values, axes, ndim = analysis.magnitudes, subject.layout.axes, len(subject.source.layer_shape)
    if len(axes) == 1:
        rows = np.split(values, block_shape(analysis.tree, np.arange(analysis.tree.levels)).ravel())
        columns = np.arange(min(len(values) // 2, _MOST_COLUMNS))
        values = np.array([np.maximum.reduceat(row, columns * len(row) // len(columns)) for row in rows])
    else:
        values = values[
            tuple(slice(None) if axis in axes else None for axis in range(axes[0], max(ndim, axes[-1] + 1)))
        ]
    return Image(
        np.log10(np.maximum(values, study.threshold_range[0])).astype(np.float32, copy=False),
        rgb=False,
        name=f"coefficients of {subject.source.name}",
        visible=False,
        contrast_limits=np.log10(study.dark_and_bright),
        metadata={VIEW: {"role": _PYRAMID}},
        **subject.source.placement.resized(values.ndim).keywords(),
    )
