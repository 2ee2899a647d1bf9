"""The samples of an image that another layer marks: non-zero pixels of Labels or an Image, or the inside of Shapes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer, Shapes
from napari.utils import CyclicLabelColormap

from ._metadata import RECORD, VIEW, Link, record_of
from ._shapes import outlines_of, rasterise
from ._source import Source, full_resolution
from ._work import crop, is_lazy, sliceable

MARKING_LAYERS = (Labels, Shapes, Image)
_MOST_MASK_LABELS = 4  # with the background
_LABEL_SAMPLES = 2**14
_HIDING = ("black", 1.0)  # colour and opacity of a simulated mask, which leaves only what the method will see
_MARKING = ("#e8590c", 0.6)  # of any other, which lets the faults show through


@dataclass(frozen=True)
class Marks:
    """A mask or region layer, checked against the image that it marks. Making one reads no samples."""

    link: Link
    meaning: str  # what counts as marked, in words
    read: Callable[..., Any]  # a new boolean array, perhaps lazy, with the image's axes; length 1 where it is shared

    @classmethod
    def of(cls, layer: Layer, source: Source) -> "Marks":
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


def mask_layer(missing: np.ndarray, source: Source, suffix: str, record: dict[str, Any]) -> Labels:
    """A Labels layer over the source, of a mask shaped as `Marks.read` gives them.

    Shared leading axes are dropped, so the mask shows on every plane. Colours that differ go on a slider.
    """
    if source.rgb:
        missing = np.moveaxis(missing, -1, 0)
    whole = (len(missing), *source.layer_shape) if source.rgb else source.shape
    first_image_axis = source.axes.image[0] + source.rgb
    first = next((axis for axis in range(first_image_axis) if missing.shape[axis] > 1), first_image_axis)
    data = np.atleast_2d(np.broadcast_to(missing[(0,) * first], whole[first:]).astype(np.uint8, order="C"))
    colour, opacity = _HIDING if record.get("simulated") else _MARKING
    layer = Labels(
        data,
        name=f"{source.name} {suffix}",
        metadata={RECORD: record},
        colormap=CyclicLabelColormap(colors=["transparent", colour]),  # a direct one takes seconds to compile
        opacity=opacity,
        **source.placement.resized(data.ndim).keywords(),
    )
    for edited in (layer.events.paint, layer.events.data):
        edited.connect(lambda _: record.pop("options", None))  # they no longer make this mask
    return layer


def matching_mask(
    layers: Iterable[Layer], image: Image, current: Layer | None = None, region: Layer | None = None
) -> Layer | None:
    """The newest mask made for an image or its clean original; else `current`, or the topmost Labels that fit."""
    source, own_mask = Source.of(image), record_of(image).get("mask_id")
    if record_of(image).get("kind") != "damaged":
        own_mask = None
    fitting = [
        layer
        for layer in reversed(list(layers))
        if isinstance(layer, Labels)
        and VIEW not in layer.metadata
        and layer is not region
        and _arrangement(tuple(layer.data.shape), source)
    ]
    owners = [source.link.identity]
    if record_of(image).get("kind") == "noisy":
        owners.append(record_of(image)["source_id"])
    for layer in fitting:
        if record_of(layer).get("source_id") in owners or str(layer.unique_id) == own_mask:
            return layer
    if current in fitting:
        return current
    return next((layer for layer in fitting if not record_of(layer) and not _is_segmentation(layer)), None)


def _is_segmentation(layer: Labels) -> bool:
    """Whether a sample of a layer holds more labels than anyone paints a mask with."""
    data = full_resolution(layer)
    if is_lazy(data):
        return False
    sample = data.flat[:: max(1, data.size // _LABEL_SAMPLES) | 1]
    return len(np.unique(sample)) > _MOST_MASK_LABELS


def _arrangement(shape: tuple[int, ...], source: Source) -> Callable[[Any], Any] | None:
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
