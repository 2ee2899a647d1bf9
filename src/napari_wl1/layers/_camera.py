"""Moves of the viewer's camera."""

from collections.abc import Sequence

from napari.components import ViewerModel
from napari.layers import Layer


def fit_view(viewer: ViewerModel, layers: Sequence[Layer]) -> None:
    """Fill the canvas with some layers; with all, if these have fewer axes than the viewer, which napari cannot fit."""
    viewer.fit_to_view(layers=layers if any(layer.ndim == viewer.dims.ndim for layer in layers) else None)
