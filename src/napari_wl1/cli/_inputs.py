"""Masks and stored settings, made to fit the file at hand."""

from argparse import Namespace
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core._settings.settings import Settings
from ..io import Dataset, _formats, read
from ..io._atomic import is_zarr
from ..io._formats import format_of

_PICTURES = ("PNG", "JPEG", "TIFF", "ENVI")  # formats in which two axes are always y and x
_SMALLEST_PICTURE = 8


def parts_of(path: Path) -> frozenset[Path]:
    """The files that make up an input."""
    if path.is_dir() and not is_zarr(path):
        return frozenset()
    return frozenset(part.resolve() for part in _formats.parts_of(path))


def with_guessed_colours(dataset: Dataset) -> Dataset:
    """Where the file names no bands, a last axis of 3 or 4 after two long ones holds them."""
    shape = dataset.data.shape
    coloured = len(shape) >= 3 and shape[-1] in (3, 4) and min(shape[-3:-1]) >= _SMALLEST_PICTURE
    return replace(dataset, channel_axis=len(shape) - 1) if coloured and dataset.channel_axis is None else dataset


def fitted(settings: Settings, flags: Mapping[str, Any], dataset: Dataset, kind: str | None) -> Settings:
    """The settings with this file's axes.

    Flags are obeyed. A settings file's axes describe a layer, which may hold its bands elsewhere than this file does.
    """
    ndim, bands = dataset.data.ndim, dataset.channel_axis
    if "channel_axis" in flags:
        return settings if "axes" in flags else replace(settings, axes=None)
    if "axes" in flags:
        solved = [axis % ndim for axis in settings.axes or ()]
        return replace(settings, channel_axis=None if bands in solved else bands)
    if bands is None:
        is_plane = ndim == 1 or (ndim == 2 and (kind in _PICTURES or len(settings.axes or ()) >= 2))
        return replace(settings, channel_axis=None, axes=None) if is_plane else settings
    others = [axis for axis in range(ndim) if axis != bands]
    if settings.channel_axis is None and settings.axes and bands == 0 and min(settings.axes) > 0 and ndim > 2:
        return settings  # the layer was such a cube, and its bands were to be solved one by one
    if settings.channel_axis is None and len(settings.axes or ()) == ndim == 3:
        return settings  # or as a volume
    axes = None if settings.axes is None else tuple(others[-len(settings.axes) :])
    return replace(settings, channel_axis=bands, axes=axes)


def read_mask(request: Namespace, source: Path, shape: tuple[int, ...], channel_axis: int | None) -> Any:
    """True where samples are missing, with any bands where the data has them."""
    if request.mask is None:
        return None
    dataset = read(mask_path(request.mask, source), variable=request.mask_variable)
    mask = dataset.data != 0
    # GIS programs give a mask's background as its no-data value, or make it transparent.
    if dataset.metadata.get("nodata") == 0 or dataset.metadata.get("alpha"):
        mask &= ~np.isnan(dataset.data)
    if dataset.metadata.get("alpha") or dataset.metadata.get("rgb"):
        mask = _painted(mask, dataset.metadata.get("alpha", False), per_colour=channel_axis is not None, shape=shape)
    elif dataset.channel_axis is not None and channel_axis is not None and mask.ndim == len(shape):
        mask = np.moveaxis(mask, dataset.channel_axis, channel_axis)
    if len(shape) == 1 and mask.size == shape[0]:  # saved from a 1×N layer
        mask = mask.reshape(shape)
    return ~mask if request.invert_mask else mask


def mask_path(name: str, source: Path) -> Path:
    """The mask's file, or in a folder of masks the one that is named as the input."""
    path = Path(name).expanduser()
    if not path.is_dir() or is_zarr(path):
        return path
    matches = [item for item in sorted(path.iterdir()) if item.stem == source.stem and format_of(item)]
    if not matches:
        raise FileNotFoundError(f"The folder {path} has no mask named {source.stem}.")
    return path / source.name if path / source.name in matches else matches[0]


def _painted(mask: Any, has_alpha: bool, per_colour: bool, shape: tuple[int, ...]) -> Any:
    """A colour picture as a mask. Strokes on a transparent ground count whatever their colour."""
    if has_alpha and not mask[..., -1].all():
        return mask[..., -1]
    colours = mask[..., :-1] if has_alpha else mask
    varied = per_colour and colours.shape == shape and all(colours[..., i].any() for i in range(shape[-1]))
    return colours if varied else colours.any(axis=-1)  # all three in use: a mask for each colour, such as a mosaic
