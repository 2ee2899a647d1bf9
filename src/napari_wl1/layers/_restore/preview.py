"""A request cut down to what is on screen."""

from dataclasses import replace
from itertools import product
from math import ceil, floor, prod

import numpy as np
from napari.components import ViewerModel
from napari.layers import Labels
from napari.utils import CyclicLabelColormap

from .._base.arrays import crop
from .._base.marks import Marks
from .._base.records import VIEW
from .._base.snapshot import Snapshot
from .request import Request

_LEAST_SIDE = 32  # A smaller patch has too few samples to learn from.
_OUTLINE_INK = 0.02  # An outline tints at most about this share of the preview.
_MOST_PIXELS = 1024**2
_MOST_SAMPLES = 2**23  # This counts all bands together.


def visible_window(viewer: ViewerModel, source: Snapshot) -> tuple[tuple[slice, ...], bool]:
    """The visible part of the current plane, with all its bands; and whether it was too large to take whole."""
    corners = _canvas_corners(viewer, source)
    window = []
    for axis, size in enumerate(source.shape):
        if axis == source.axes.bands:
            window.append(slice(0, size))
        elif axis in source.axes.image:
            low, high = floor(corners[:, axis].min() + 0.5), ceil(corners[:, axis].max() + 0.5)
            if high <= 0 or low >= size:
                raise ValueError(f"'{source.name}' is out of view, so there is nothing to preview.")
            part = slice(max(low, 0), min(high, size))
            window.append(_resized(part, max(_length(part), _LEAST_SIDE), size))
        else:
            position = min(max(round(corners[:, axis].mean()), 0), size - 1)
            window.append(slice(position, position + 1))
    pixels = prod(_length(window[axis]) for axis in source.axes.image)
    share = min(_MOST_PIXELS / pixels, _MOST_SAMPLES / prod(map(_length, window)))
    if share < 1:
        long_axes = [axis for axis in source.axes.image if _length(window[axis]) > 1]
        for axis in long_axes:
            length = max(int(_length(window[axis]) * share ** (1 / len(long_axes))), _LEAST_SIDE)
            window[axis] = _resized(window[axis], length, source.shape[axis])
    return tuple(window), share < 1


def cropped(request: Request, window: tuple[slice, ...]) -> Request:
    """The request for a window alone. It reads nothing outside the window."""
    source = request.source
    corner = np.array([part.start for part in window[: len(source.layer_shape)]], float)
    source = replace(
        source,
        data=crop(source.data, window),
        alpha=None if source.alpha is None else crop(source.alpha, window),
        placement=source.placement.shifted(corner),
    )

    def within(marks: Marks | None) -> Marks | None:
        return None if marks is None else replace(marks, read=lambda: marks.read(window))

    return replace(request, source=source, mask=within(request.mask), region=within(request.region), store=None)


def outline_layer(request: Request, marked: np.ndarray) -> Labels:
    """The outline of a request's mask. That of a scattered mask is faint, or it would hide the preview."""
    source = request.source
    marked = np.broadcast_to(marked.any(axis=-1) if source.rgb else marked, source.layer_shape)
    edges = max(np.mean(marked != np.roll(marked, 1, axis)) for axis in source.axes.image)
    layer = Labels(
        marked.astype(np.uint8),
        name=f"{source.name} mask outline",
        metadata={VIEW: "outline"},
        colormap=CyclicLabelColormap(colors=["transparent", "#ff7a1a"]),
        opacity=_OUTLINE_INK / max(edges, _OUTLINE_INK),
        **source.placement.keywords(),
    )
    layer.contour, layer.editable = 1, False
    return layer


def _canvas_corners(viewer: ViewerModel, source: Snapshot) -> np.ndarray:
    """The canvas's four corners in the source's data coordinates."""
    if viewer.dims.ndisplay != 2:
        raise ValueError("Preview shows one plane; switch the viewer to 2-D.")
    camera = viewer.scene.camera
    half = np.array(viewer.canvas.viewbox_size(viewer.layers)) / camera.zoom / 2
    world = np.tile(np.array(viewer.dims.point, float), (4, 1))
    world[:, list(viewer.dims.displayed)] = camera.center[-2:] + half * np.array(list(product((-1, 1), repeat=2)))
    return source.placement.to_data(world[:, -len(source.layer_shape) :])


def _length(part: slice) -> int:
    return part.stop - part.start


def _resized(part: slice, length: int, size: int) -> slice:
    """A slice of about the same centre, within `range(size)`."""
    length = min(length, size)
    start = min(max((part.start + part.stop - length) // 2, 0), size - length)
    return slice(start, start + length)
