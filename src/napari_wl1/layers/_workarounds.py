"""Everything that leans on how napari or vispy work inside. A test notices when each of these stops working."""

import sys
from collections.abc import Sequence
from contextlib import suppress
from math import ceil
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Labels, Layer

_VERTEX_ARRAYS = 16  # Every OpenGL has this many, and napari uses fewer.
_VIEW_SHARE = 0.95  # napari's own home button fills this share of the canvas.


def guard_redraws(viewer: ViewerModel) -> None:
    """Keep the first redraw after a layer is removed from crashing the viewer. Calling it again changes nothing.

    vispy never disables the vertex arrays that it has drawn with. Once a removed layer's buffers are freed, such an
    array points at nothing, and Mesa's next draw call reads through it. vispy enables those it needs before each draw.
    """
    viewer.layers.events.removed.connect(_release_vertex_arrays)


def _release_vertex_arrays(_: object) -> None:
    gloo: Any = sys.modules.get("vispy.gloo")  # It is not imported until something has been drawn.
    for canvas in [reference() for reference in gloo.context.canvasses] if gloo else ():
        with suppress(AttributeError, RuntimeError):  # The canvas has been closed.
            if canvas.native.isValid():
                canvas.native.makeCurrent()
                for index in range(_VERTEX_ARRAYS):
                    gloo.gl.glDisableVertexAttribArray(index)


def unproxied(viewer: ViewerModel) -> ViewerModel:
    """The viewer behind the proxy that napari gives to plugins, which hides the identity of layers."""
    return getattr(viewer, "__wrapped__", viewer)


def canvas_widget(viewer: ViewerModel) -> Any:
    """The Qt widget that the layers are drawn on."""
    return viewer.window._qt_viewer.canvas.native


def vispy_node(viewer: ViewerModel, layer: Layer) -> Any:
    """The visual that draws a layer. napari's own clipping planes have no effect on an image in 2-D."""
    return viewer.window._qt_viewer.layer_to_visual[layer].node


def fit_view(viewer: ViewerModel, layers: Sequence[Layer]) -> None:
    """Fill the canvas with some layers, which `fit_to_view` cannot do before napari 0.9.2. In 3-D, show all."""
    viewer.fit_to_view()
    shown = np.subtract(viewer.dims.displayed, viewer.dims.ndim)
    if len(shown) == 2 and any(layer.ndim >= -shown.min() for layer in layers):
        extent = viewer.layers.get_extent(layers)
        (low, high), camera = extent.world[:, shown], viewer.scene.camera
        camera.center = tuple((low + high) / 2)
        camera.zoom = _VIEW_SHARE * min(viewer.canvas.viewbox_size(viewer.layers) / (high - low + extent.step[shown]))


def is_painted_from_empty(layer: Labels, if_forgotten: bool) -> bool:
    """Whether undoing every stroke would leave a layer blank, which is tried on a copy.

    napari keeps only the last hundred strokes. If it may have forgotten some, the answer is `if_forgotten`.
    """
    data, strokes = layer.data, layer._undo_history
    if not isinstance(data, np.ndarray) or len(strokes) == strokes.maxlen:
        return isinstance(data, np.ndarray) and if_forgotten
    if strokes:
        copy = Labels(data := data.copy(), visible=False)
        copy._undo_history.extend(strokes)
        with suppress(IndexError):  # The strokes were made on data of another shape.
            for _ in strokes:
                copy.undo()
    return not data.any()


def mend_thumbnail(event: Any) -> None:
    """Redraw a colour thumbnail. napari takes floating-point colours to end at 1, and shows 8-bit units as white."""
    layer = event.source
    low, high = layer.contrast_limits
    step = ceil(max(layer.data.shape[:2]) / len(layer.thumbnail))
    colours = np.nan_to_num((np.asarray(layer.data[::step, ::step, :3]) - low) / (high - low)).clip(0, 1)
    with layer.events.thumbnail.blocker(mend_thumbnail):
        layer.thumbnail = np.dstack([colours, np.full(colours.shape[:2], layer.opacity)])
