"""The role of each axis of an Image layer: part of the picture, bands, depth of a volume, or separate planes."""

from collections.abc import Sequence
from numbers import Integral
from typing import NamedTuple

from napari.components import ViewerModel
from napari.layers import Image

from .records import record_of, wavelengths_of

_BAND_LABELS = {"c", "ch", "channel", "channels", "band", "bands", "wavelength", "lambda", "λ", "energy", "spectral"}
_DEPTH_LABELS = {"z", "depth"}
_FEW_CHANNELS = 4  # A last axis this short, after two longer ones, holds channels.


class Axes(NamedTuple):
    """Positions in a layer's data, where an RGB layer's colours are the last axis."""

    image: tuple[int, ...]  # These two axes make a picture.
    bands: int | None
    depth: int | None

    @property
    def solved(self) -> tuple[int, ...]:
        """The axes that are solved together: `Settings.axes`."""
        return self.image if self.depth is None else tuple(sorted((self.depth, *self.image)))


def guess_axes(layer: Image, displayed: Sequence[int] | None = None) -> Axes:
    """Read the roles from the metadata, the axis labels and the shape. Extra axes are otherwise separate planes.

    `displayed` are the layer's two axes on screen, which make the picture unless one of them holds the bands.
    """
    bands = layer.ndim if layer.rgb else _band_axis(layer)
    others = [axis for axis in range(layer.ndim) if axis != bands]
    image = tuple(sorted(displayed)) if displayed and bands not in displayed else tuple(others[-2:])
    depth = next((axis for axis in others if axis not in image and _is_depth(layer, axis)), None)
    return Axes(image, bands, depth)


def axes_on_screen(viewer: ViewerModel, layer: Image) -> Axes:
    """`guess_axes`, with the picture as the viewer shows it."""
    displayed = [axis - viewer.dims.ndim + layer.ndim for axis in viewer.dims.order[-2:]]
    return guess_axes(layer, displayed if min(displayed) >= 0 else None)


def is_signal(layer: Image) -> bool:
    """Whether a layer's picture is a single row or column."""
    return 1 in tuple(layer.data.shape)[: layer.ndim][-2:]


def _band_axis(layer: Image) -> int | None:
    shape = tuple(layer.data.shape)
    stated = layer.metadata.get("channel_axis")
    if isinstance(stated, Integral) and layer.ndim > 1 and -layer.ndim <= int(stated) < layer.ndim:
        return int(stated) % layer.ndim
    if layer.ndim < 3:
        return None
    wavelengths = wavelengths_of(layer)
    if wavelengths is not None and len(wavelengths) in shape:
        return layer.ndim - 3 if shape[-3] == len(wavelengths) else shape.index(len(wavelengths))
    for axis, label in enumerate(layer.axis_labels):
        if label.lower() in _BAND_LABELS:
            return axis
    return layer.ndim - 1 if shape[-1] <= _FEW_CHANNELS < min(shape[-3:-1]) else None


def _is_depth(layer: Image, axis: int) -> bool:
    solved_before = record_of(layer).get("settings", {}).get("axes") or ()
    is_length = "[length]" in layer.units[axis].dimensionality
    return axis in solved_before or is_length or layer.axis_labels[axis].lower() in _DEPTH_LABELS
