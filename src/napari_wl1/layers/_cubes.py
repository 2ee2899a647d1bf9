"""Showing a cube: the right way round, with the wavelength on its slider, and in false colour."""

from napari.components import ViewerModel
from napari.layers import Image

from ._base.axes import WAVELENGTH_LABEL, guess_axes, is_signal
from ._base.records import wavelengths_of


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


def _units(layer: Image) -> str:
    units = str(layer.metadata.get("wavelength_units") or "")
    return {"nanometers": "nm", "micrometers": "µm", "um": "µm", "unknown": ""}.get(units.lower(), units)
