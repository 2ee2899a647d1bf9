"""Colour tables. `metadata["colormaps"]` has one a band: "#rrggbb" for a ramp from black, or rows of three bytes."""

from typing import Any

import numpy as np

from ._dataset import Dataset

RGB = ["#ff0000", "#00ff00", "#0000ff"]


def colormaps_of(dataset: Dataset) -> list[Any] | None:
    """How each band is shown, if the data set says."""
    bands = 1 if dataset.channel_axis is None else dataset.data.shape[dataset.channel_axis]
    if dataset.metadata.get("rgb") and bands in (3, 4):
        return [*RGB, "#000000"][:bands]
    colormaps = dataset.metadata.get("colormaps", ())
    return list(colormaps) if len(colormaps) == bands else None


def as_table(colormap: Any) -> np.ndarray:
    """256 levels of red, green and blue, of shape (3, 256), as TIFF and ImageJ keep them."""
    if isinstance(colormap, str):
        return np.rint(np.outer(list(bytes.fromhex(colormap[1:])), np.arange(256) / 255)).astype(np.uint8)
    return np.pad(np.array(colormap, np.uint8)[:256], ((0, max(0, 256 - len(colormap))), (0, 0))).T


def from_table(table: np.ndarray) -> Any:
    """The inverse of `as_table`. TIFF's own tables have 16 bits."""
    table = (table >> 8 if table.max() > 255 else table).astype(np.uint8)
    ramp = "#" + bytes(table[:, -1]).hex()
    return ramp if np.array_equal(as_table(ramp), table) else table.T.tolist()


def as_ramps(colormaps: list[Any] | None) -> list[str] | None:
    """The colour maps, if each is a plain colour, which is all that OME can hold."""
    return colormaps if colormaps and all(isinstance(colormap, str) for colormap in colormaps) else None
