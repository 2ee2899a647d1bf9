"""The pixels that a Shapes layer covers. napari's own `to_masks` ignores transforms and the width of lines."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from napari.layers import Shapes

from .placement import Placement
from .snapshot import Snapshot

_ELLIPSE_SIDES = 128


class Outline(NamedTuple):
    """One shape, in the data coordinates of the image's last axes."""

    kind: str
    vertices: np.ndarray
    width: float


def outlines_of(layer: Shapes, source: Snapshot) -> list[Outline]:
    """Carry each shape through the world into the image's coordinates."""
    ndim = min(layer.ndim, len(source.layer_shape))
    if source.axes.image[0] < len(source.layer_shape) - ndim or len(source.axes.image) < 2:
        raise ValueError(f"'{layer.name}' lacks the picture's axes of '{source.name}'; draw on a new Shapes layer.")
    own, target = Placement.of(layer), source.placement.resized(ndim)

    def carry(points: np.ndarray) -> np.ndarray:
        return target.to_data(own.to_world(points)[:, -ndim:])

    unit_steps = carry(np.eye(layer.ndim)[-2:]) - carry(np.zeros((1, layer.ndim)))
    stretch = float(np.linalg.norm(unit_steps, axis=1).max())
    return [
        Outline(kind, carry(np.asarray(vertices, float)), width * stretch)
        for kind, vertices, width in zip(layer.shape_type, layer.data, layer.edge_width, strict=True)
    ]


def rasterise(outlines: list[Outline], source: Snapshot) -> np.ndarray:
    """A mask with the image's axes. A shape marks the plane that it was drawn on; a 2-D one marks all."""
    from skimage.draw import polygon

    drawn = outlines[0].vertices.shape[1] if outlines else 2
    first = len(source.layer_shape) - drawn
    axes = range(first, first + drawn)
    mask = np.zeros([size if axis in axes else 1 for axis, size in enumerate(source.shape)], bool)
    planes = np.moveaxis(mask, source.axes.image, (-2, -1))
    others = [axis for axis in range(mask.ndim) if axis not in source.axes.image]
    for kind, vertices, width in outlines:
        index = tuple(round(vertices[0, axis - first]) if axis in axes else 0 for axis in others)
        if not all(0 <= position < size for position, size in zip(index, planes.shape, strict=False)):
            continue
        plane, points = planes[index], vertices[:, np.subtract(source.axes.image, first)]
        if kind in ("line", "path"):
            for start, stop in pairwise(points):
                _stroke(plane, start, stop, max(width, 1.0) / 2)
        else:
            plane[polygon(*(_ellipse(points) if kind == "ellipse" else points).T, plane.shape)] = True
    return mask


def _ellipse(box: np.ndarray) -> np.ndarray:
    angles = np.linspace(0, 2 * np.pi, _ELLIPSE_SIDES, endpoint=False)[:, None]
    return box.mean(axis=0) + np.cos(angles) * (box[1] - box[0]) / 2 + np.sin(angles) * (box[3] - box[0]) / 2


def _stroke(plane: np.ndarray, start: np.ndarray, stop: np.ndarray, radius: float) -> None:
    """Mark the pixels within `radius` of a segment."""
    low = np.clip(np.floor(np.minimum(start, stop) - radius), 0, plane.shape).astype(int)
    high = np.clip(np.ceil(np.maximum(start, stop) + radius) + 1, 0, plane.shape).astype(int)
    rows, columns = np.ogrid[low[0] : high[0], low[1] : high[1]]
    rows, columns, (down, across) = rows - start[0], columns - start[1], stop - start
    along = np.clip((rows * down + columns * across) / (down**2 + across**2 or 1.0), 0, 1)
    plane[low[0] : high[0], low[1] : high[1]] |= np.hypot(rows - along * down, columns - along * across) <= radius
