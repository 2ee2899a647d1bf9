"""The samples of an image that another layer marks: non-zero pixels of Labels or an Image, or the inside of Shapes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer, Shapes

from .arrays import crop, needs_loading, sliceable
from .records import VIEW, Link, kind_of, record_of
from .shapes import outlines_of, rasterise
from .snapshot import Snapshot, full_resolution

MARKING_LAYERS = (Labels, Shapes, Image)
_MOST_MASK_LABELS = 4  # The background counts as a label.
_LABEL_SAMPLES = 2**14


@dataclass(frozen=True)
class Marks:
    """A mask or region layer, checked against the image that it marks. Making one reads no samples."""

    link: Link
    meaning: str  # This says in words what counts as marked.
    read: Callable[..., Any]  # It gives new, perhaps lazy, flags with the image's axes; shared ones have length 1.

    @classmethod
    def of(cls, layer: Layer, source: Snapshot) -> "Marks":
        if not isinstance(layer, MARKING_LAYERS):
            raise TypeError(f"A mask or region must be a Labels, Shapes or Image layer, not {type(layer).__name__}.")
        link = Link.to(layer)
        if isinstance(layer, Shapes):
            draw = partial(rasterise, outlines_of(layer, source), source)
            return cls(link, f"inside the shapes of '{layer.name}'", lambda window=(): crop(draw(), window))
        data, rgb = full_resolution(layer), getattr(layer, "rgb", False)
        arrange = _arrangement(tuple(data.shape[: layer.ndim]), source)
        if arrange is None:
            raise ValueError(
                f"'{layer.name}' has shape {tuple(data.shape)}, which does not fit '{source.name}' of shape "
                f"{source.layer_shape}. Use a layer of the same size, or make one with the Mask widget."
            )

        def read(window: tuple[slice, ...] = ()) -> Any:
            values = sliceable(data)[..., :3].max(axis=-1) if rgb else sliceable(data)
            return crop(arrange(values), window) != 0

        return cls(link, f"{'painted' if isinstance(layer, Labels) else 'non-zero'} in '{layer.name}'", read)


def matching_mask(
    layers: Iterable[Layer], image: Image, current: Layer | None = None, region: Layer | None = None
) -> Layer | None:
    """The newest mask made for an image or its clean original; else `current`, or the topmost Labels that fit."""
    source, own_mask = Snapshot.of(image), record_of(image).get("mask_id") if kind_of(image) == "damaged" else None
    fitting = [
        layer
        for layer in reversed(list(layers))
        if isinstance(layer, Labels)
        and VIEW not in layer.metadata
        and layer is not region
        and _arrangement(tuple(layer.data.shape), source)
    ]
    owners = [source.link.identity, *([record_of(image)["source_id"]] if kind_of(image) == "noisy" else [])]
    for layer in fitting:
        if record_of(layer).get("source_id") in owners or str(layer.unique_id) == own_mask:
            return layer
    if current in fitting:
        return current
    return next((layer for layer in fitting if not record_of(layer) and not _is_segmentation(layer)), None)


def _is_segmentation(layer: Labels) -> bool:
    """Whether a sample of a layer holds more labels than anyone paints a mask with."""
    data = full_resolution(layer)
    if needs_loading(data):
        return False
    sample = data.flat[:: max(1, data.size // _LABEL_SAMPLES) | 1]
    return len(np.unique(sample)) > _MOST_MASK_LABELS


def _arrangement(shape: tuple[int, ...], source: Snapshot) -> Callable[[Any], Any] | None:
    """How to give an array of this shape the source's axes; None if it does not fit."""
    everything = range(len(source.shape))
    layer_axes = everything[: len(source.layer_shape)]
    unbanded = [axis for axis in everything if axis != source.axes.bands]
    trailing = layer_axes[-len(shape) :] if len(shape) >= min(2, len(layer_axes)) else layer_axes
    for axes in (trailing, unbanded, source.axes.solved, source.axes.image, everything):
        if len(axes) == len(shape) and all(
            size == source.shape[axis] or (size == 1 and axis not in source.axes.image)
            for axis, size in zip(axes, shape, strict=True)
        ):
            index = tuple(slice(None) if axis in axes else None for axis in everything)
            return lambda array: array[index]
    if source.rgb and shape == (3, *source.layer_shape):
        return lambda array: np.moveaxis(array, 0, -1)
    return None
