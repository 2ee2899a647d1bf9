"""The samples of an image that another layer marks: non-zero pixels of Labels or an Image, or the inside of Shapes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer, Shapes

from .._workarounds import is_painted_from_empty
from .arrays import crop, sliceable
from .records import VIEW, Link, kind_of, linked, record_of
from .shapes import outlines_of, rasterise
from .snapshot import Snapshot, full_resolution

MARKING_LAYERS = (Labels, Shapes, Image)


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
    """The newest mask that the plugin made for an image; else `current`, or the topmost Labels painted from empty.

    No other layer is ever taken for a mask. It may be a segmentation, and filling that would erase what it found.
    """
    layers = list(layers)
    fitting = [layer for layer in fitting_labels(layers, image) if layer is not region]
    owners = [image]
    while kind_of(owners[-1]) == "noisy" and (source := linked(layers, owners[-1])) is not None:
        owners.append(source)
    hidden_by = linked(layers, owners[-1], "mask") if kind_of(owners[-1]) == "damaged" else None
    for layer in fitting:
        if kind_of(layer) in ("mask", "gaps") and (linked(layers, layer) in owners or layer is hidden_by):
            return layer
    if current in fitting and (record_of(current) or is_painted_from_empty(current, if_forgotten=True)):
        return current
    return next((layer for layer in fitting if not record_of(layer) and is_painted_from_empty(layer, False)), None)


def fitting_labels(layers: Iterable[Layer], image: Image) -> list[Labels]:
    """The Labels layers that could mark an image, from the top down."""
    source = Snapshot.of(image)
    labels = [layer for layer in layers if isinstance(layer, Labels) and VIEW not in layer.metadata]
    return [layer for layer in reversed(labels) if _arrangement(tuple(layer.data.shape), source)]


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
