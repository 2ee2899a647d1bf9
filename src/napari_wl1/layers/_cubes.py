"""Showing a cube: the right way round, with the wavelength on its slider, and in false colour."""

from collections.abc import Sequence

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Layer

from ._base.arrays import Work, central_window, load, sliceable
from ._base.axes import WAVELENGTH_LABEL, guess_axes, is_signal
from ._base.records import RECORD, VIEW, find_layer, kind_of, linked, make_record, wavelengths_of
from ._base.snapshot import Snapshot, nan_filled

FALSE_COLOUR = "false colour"
_COMPOSITES = ((850, 660, 550), (640, 550, 460))  # These are colour infrared and true colour, in nanometres.
_NEAR_ENOUGH = 60  # A band may stand for a wavelength this many nanometres away.
_SPREAD = (5 / 6, 1 / 2, 1 / 6)  # Failing those, red, green and blue lie this far along the bands.
_STRETCH = (2, 98)  # Each colour runs between these percentiles of its band.


def upright_order(viewer: ViewerModel, layer: Image) -> tuple[int, ...]:
    """The order of the viewer's axes that puts a layer's bands on a slider, and its picture on the screen."""
    order, bands = list(range(viewer.dims.ndim)), guess_axes(layer, viewer).bands
    if bands in (layer.ndim - 2, layer.ndim - 1) and layer.ndim > 2 and not is_signal(layer):
        order.insert(-2, order.pop(bands - layer.ndim))
    return tuple(order)


def show_wavelength(viewer: ViewerModel) -> None:
    """Label the band slider with the wavelength of the selected cube, or else of the topmost one."""
    dims, layers = viewer.dims, viewer.layers
    own = layers.axis_labels if layers else dims.axis_labels
    if len(own) != dims.ndim:  # A layer is just being added or removed.
        return
    labels = [own[axis] if WAVELENGTH_LABEL.fullmatch(label) else label for axis, label in enumerate(dims.axis_labels)]
    for layer in (layers.selection.active, *reversed(layers)):
        wavelengths = wavelengths_of(layer) if isinstance(layer, Image) and not layer.rgb else None
        bands = None if wavelengths is None else guess_axes(layer).bands
        if wavelengths is not None and bands is not None and layer.data.shape[bands] == len(wavelengths):
            band = min(max(round(layer.world_to_data(dims.point)[bands]), 0), len(wavelengths) - 1)
            if labels[bands - layer.ndim] == own[bands - layer.ndim]:  # A label that the user typed stays.
                labels[bands - layer.ndim] = f"λ {wavelengths[band]:.5g} {_units(layer)}".strip()
            break
    dims.axis_labels = tuple(labels)


def false_colour_of(layers: Sequence[Layer], cube: Layer) -> Image | None:
    return next((layer for layer in layers if kind_of(layer) == FALSE_COLOUR and linked(layers, layer) is cube), None)


def colour_bands(cube: Image, count: int) -> tuple[list[int], str]:
    """The bands to show as red, green and blue, and their description."""
    good = np.setdiff1d(np.arange(count), cube.metadata.get("bad_bands", ()))
    good = good if len(good) else np.arange(count)
    bands, wavelengths = good[(np.array(_SPREAD) * len(good)).astype(int)], wavelengths_of(cube)
    if wavelengths is None or len(wavelengths) != count:
        return bands.tolist(), "bands " + ", ".join(map(str, bands))
    nanometres = wavelengths[good] * {"nm": 1, "µm": 1000}.get(_units(cube), np.nan)
    for wanted in _COMPOSITES:
        distances = abs(nanometres - np.array(wanted)[:, None])
        if distances.min(axis=1).max() <= _NEAR_ENOUGH:
            bands = good[distances.argmin(axis=1)]
            break
    listed = ", ".join(f"{value:.0f}" if value >= 100 else f"{value:.3g}" for value in wavelengths[bands])
    return bands.tolist(), f"{listed} {_units(cube)}".strip()


def colouring(cubes: Sequence[Snapshot], bands: list[int]) -> Work[list[np.ndarray]]:
    """An 8-bit colour picture of each cube. All are stretched like the last, so that they can be compared."""
    colours = []
    for cube in cubes:
        three = sliceable(cube.data)[(slice(None),) * (cube.axes.bands or 0) + (bands,)]
        colours.append(nan_filled((yield from load(three, cube.name))))
    axis = cubes[-1].axes.bands or 0
    sample = np.moveaxis(colours[-1][central_window(colours[-1].shape, cubes[-1].axes.image)], axis, 0)
    low, high = np.transpose(
        [np.percentile(band[np.isfinite(band)], _STRETCH) if np.isfinite(band).any() else (0, 1) for band in sample]
    )
    shares = ((np.moveaxis(values, axis, -1) - low) / np.where(high > low, high - low, 1) for values in colours)
    return [(255 * np.nan_to_num(share).clip(0, 1)).round().astype(np.uint8) for share in shares]


def show_false_colour(viewer: ViewerModel, cube: Snapshot, picture: np.ndarray, description: str) -> None:
    """Add a picture just above its cube, to be seen wherever the band slider stands. The selection stays."""
    layers, selected = viewer.layers, set(viewer.layers.selection)
    if (own := find_layer(layers, cube.link.identity)) is None:
        return
    if cube.axes.bands:
        picture = np.broadcast_to(np.expand_dims(picture, cube.axes.bands), (*cube.shape, 3))
    layer = Image(
        picture,
        name=f"{FALSE_COLOUR} ({description}) of {cube.name}",
        rgb=True,
        metadata={RECORD: make_record(FALSE_COLOUR, {"source": cube.link}), VIEW: FALSE_COLOUR},
        visible=own.visible,
        **cube.placement.resized(picture.ndim - 1).keywords(),
    )
    layers.insert(layers.index(own) + 1, layer)
    layers.selection = selected


def _units(layer: Image) -> str:
    units = str(layer.metadata.get("wavelength_units") or "")
    return {"nanometers": "nm", "micrometers": "µm", "um": "µm", "unknown": ""}.get(units.lower(), units)
