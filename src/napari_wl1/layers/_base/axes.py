"""The role of each axis of an Image layer: part of the picture, bands, depth of a volume, or separate planes."""

import re
from collections.abc import Sequence
from numbers import Integral
from typing import NamedTuple

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image

from ...core._input.axes import SPACE, Axis, band_axis, describe
from .records import record_of, wavelengths_of

WAVELENGTH_LABEL = re.compile(r"λ \S+( .+)?")  # A band slider that shows its wavelength has such a label.
_FEW_CHANNELS = 4  # A last axis this short, after two longer ones, holds channels.
_SAMPLE_SIDE = 32  # This many samples along each axis are looked at to recognise spectra.
_LEAST_SPECTRUM = 0.15  # The mean spectrum explains at least this share of a cube's variance.
_MOST_RESIDUAL = 0.7  # Two components leave at most this share as much of spectra unexplained as of rows or columns.


class Axes(NamedTuple):
    """Positions in a layer's data, where an RGB layer's colours are the last axis."""

    image: tuple[int, ...]  # These two axes make a picture.
    bands: int | None
    depth: int | None

    @property
    def solved(self) -> tuple[int, ...]:
        """The axes that are solved together: `Settings.axes`."""
        return self.image if self.depth is None else tuple(sorted((self.depth, *self.image)))

    def seen_along(self, displayed: Sequence[int] | None) -> "Axes":
        """The same roles with two other axes as the picture, unless one holds the bands. A volume stays one."""
        if not displayed or self.bands in displayed:
            return self
        volume = () if self.depth is None else (self.depth, *self.image)
        return Axes(tuple(sorted(displayed)), self.bands, next((a for a in volume if a not in displayed), None))


def guess_axes(layer: Image, viewer: ViewerModel | None = None) -> Axes:
    """Read the roles from the metadata, the axis labels, the units and the data. Other axes are separate planes."""
    described = describe(axis_labels(layer, viewer), layer.units)
    bands = layer.ndim if layer.rgb else _band_axis(layer, described)
    others = [axis for axis in range(layer.ndim) if axis != bands]
    volume = list(record_of(layer).get("settings", {}).get("axes") or ())
    if any(axis.role == "depth" for axis in described):
        volume += [axis for axis in others if described[axis].role in SPACE]
    return Axes(tuple(others[-2:]), bands, next((axis for axis in others[:-2] if axis in volume), None))


def axes_on_screen(viewer: ViewerModel, layer: Image, known: Axes | None = None) -> Axes:
    """The roles that are known, or else guessed, with the picture as the viewer shows it."""
    displayed = [axis - viewer.dims.ndim + layer.ndim for axis in viewer.dims.order[-2:]]
    return (known or guess_axes(layer, viewer)).seen_along(displayed if min(displayed) >= 0 else None)


def axis_labels(layer: Image, viewer: ViewerModel | None) -> list[str]:
    """A layer's labels, overruled by any that the user has given to the viewer's own axes."""
    labels = list(layer.axis_labels)
    if viewer is not None and layer in viewer.layers:
        shown, from_layers = viewer.dims.axis_labels, viewer.layers.axis_labels
        for axis in range(-min(layer.ndim, len(shown)), 0):
            if shown[axis] != from_layers[axis] and not WAVELENGTH_LABEL.fullmatch(shown[axis]):
                labels[axis] = shown[axis]
    return labels


def is_signal(layer: Image) -> bool:
    """Whether a layer's picture is a single row or column."""
    return 1 in tuple(layer.data.shape)[: layer.ndim][-2:]


def _band_axis(layer: Image, described: Sequence[Axis]) -> int | None:
    shape = tuple(layer.data.shape)
    stated = layer.metadata.get("channel_axis")
    if isinstance(stated, Integral) and layer.ndim > 1 and -layer.ndim <= int(stated) < layer.ndim:
        return int(stated) % layer.ndim
    if layer.ndim < 3:
        return None
    if (labelled := band_axis(described, shape)) is not None:
        return labelled
    wavelengths = wavelengths_of(layer)
    if wavelengths is not None and len(wavelengths) in shape:
        return layer.ndim - 3 if shape[-3] == len(wavelengths) else shape.index(len(wavelengths))
    is_last = shape[-1] <= _FEW_CHANNELS < min(shape[-3:-1]) or _ends_in_spectra(layer.data)
    return layer.ndim - 1 if is_last and described[-1].role == "unknown" else None


def _ends_in_spectra(data: object) -> bool:
    """Whether an unlabelled array is (y, x, band).

    Spectra have a marked mean, and vary about it in few ways. The rows of a stack or a volume do not do both.
    """
    if not isinstance(data, np.ndarray) or data.ndim != 3 or data.shape[1] == data.shape[2] or min(data.shape) < 5:
        return False
    picks = [np.linspace(0, size - 1, min(size, _SAMPLE_SIDE)).astype(int) for size in data.shape]
    sample = np.ma.masked_invalid(data[np.ix_(*picks)].astype(float))
    if not sample.count() or not sample.mean(axis=(0, 1)).var() > _LEAST_SPECTRUM * sample.var():
        return False
    for others in ((0, 1), (0, 2), (1, 2)):
        sample = sample - sample.mean(axis=others, keepdims=True)
    residuals = []
    for axis in range(3):
        fibres = np.moveaxis(sample.filled(0), axis, 0).reshape(sample.shape[axis], -1)
        energies = np.linalg.eigvalsh(fibres @ fibres.T)
        residuals.append(energies[:-2].sum())
    return bool(1e-9 * energies.sum() < _MOST_RESIDUAL * min(residuals[:2]) > residuals[2])
