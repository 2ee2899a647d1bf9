"""PNG and JPEG, through Pillow."""

from pathlib import Path
from typing import Any

import numpy as np

from . import _metadata
from ._dataset import Dataset

_SLACK = 0.1  # of a type's range: how far restored values may overshoot it and still be taken to belong to it


def read(path: Path) -> Dataset:
    """The stored values, with colours last."""
    from PIL import Image

    with Image.open(path, formats=("PNG", "JPEG")) as image:
        packing = image.tile[0][3]
        record = image.info.get(_metadata.KEY)
        if image.mode in ("P", "PA", "CMYK"):
            data = np.array(image.convert("RGBA" if image.has_transparency_data else "RGB"))
        else:
            data = np.array(image)
    if packing in ("RGB;16B", "RGBA;16B"):  # Pillow keeps the high bytes only; told the other order, it keeps the low
        with Image.open(path) as image:
            image.tile = [image.tile[0]._replace(args=str(packing).replace("16B", "16L"))]
            data = data.astype(np.uint16) << 8 | np.array(image)
    channels = data.shape[2] if data.ndim == 3 else 1
    flags = {"rgb": channels > 2, "alpha": channels in (2, 4)}
    dataset = Dataset(data, 2 if channels > 1 else None, {name: True for name, holds in flags.items() if holds})
    return _metadata.with_record(dataset, record)


def stored_type(dtype: np.dtype, shape: tuple[int, ...], channel_axis: int | None) -> np.dtype:
    """`dtype`, if PNG can hold such an array."""
    coloured = len(shape) == 3 and shape[-1 if channel_axis is None else channel_axis] in (2, 3, 4)
    if not coloured and (len(shape) != 2 or channel_axis is not None):
        raise ValueError(f"PNG holds one grey or colour image, not shape {shape}; use TIFF, ENVI or Zarr.")
    if dtype.name not in (("uint8",) if coloured else ("bool", "uint8", "uint16")):
        raise ValueError(f"PNG is written as uint8, or uint16 if grey, not as {dtype.name}; use TIFF to keep it.")
    return dtype


def natural_type(data: Any) -> np.dtype:
    """The PNG type in whose units the values evidently are. Nothing is ever rescaled."""
    if data.dtype.name in ("bool", "uint8", "uint16") or data.dtype.kind == "c":
        return data.dtype
    values = np.asarray(data)
    values = values[np.isfinite(values)]
    low, high = np.percentile(values, [1, 99]) if values.size else (0, 0)
    fractions = high < 2 and not np.array_equal(values, np.rint(values))
    for dtype in (np.dtype(np.uint8), np.dtype(np.uint16)):
        if not fractions and low >= -_SLACK * max(high, 1) and high <= (1 + _SLACK) * np.iinfo(dtype).max:
            return dtype
    raise ValueError(
        f"PNG holds whole numbers from 0 to 255 or 65535, and these lie between {low:.4g} and {high:.4g}. "
        "Use TIFF to keep them, or ask for the dtype uint8 or uint16 to round and clip them."
    )


def write(path: Path, *, dataset: Dataset) -> None:
    """Write a PNG, with the metadata in a text chunk."""
    from PIL import Image, PngImagePlugin

    data = np.asarray(dataset.data)
    if dataset.channel_axis is not None:
        data = np.moveaxis(data, dataset.channel_axis, -1)
    text = PngImagePlugin.PngInfo()
    text.add_text(_metadata.KEY, _metadata.to_json(Dataset(data, 2 if data.ndim == 3 else None, dataset.metadata)))
    Image.fromarray(np.ascontiguousarray(data)).save(path, "PNG", pnginfo=text)
