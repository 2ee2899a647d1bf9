"""PNG, JPEG and BMP, through Pillow."""

from dataclasses import replace
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from ..core._input.axes import describe
from . import _gdal, _geotiff, _meaning, _metadata
from ._axes import described, transposed
from ._colours import RGB
from ._dataset import Dataset, Format, optional

_PILLOW_NAMES = ("PNG", "JPEG", "BMP")
_AFTER_HEADER = 33  # bytes of a PNG: its signature and its first chunk
_SLACK = 0.1  # of a type's range: how far restored values may overshoot it and still be taken to belong to it


def _read(path: Path) -> Dataset:
    """The stored values, with colours last, turned upright if the camera noted that it was held otherwise."""
    from PIL import Image, ImageOps

    with Image.open(path, formats=_PILLOW_NAMES) as image:
        packing, record, kind = image.tile[0][3], image.info.get(_metadata.KEY), image.format
        if packing in ("RGB;16B", "RGBA;16B", "LA;16B"):
            data = _sixteen_bits(path, packing)
        elif image.mode in ("P", "PA", "CMYK"):
            data = np.array(ImageOps.exif_transpose(image).convert("RGBA" if image.has_transparency_data else "RGB"))
        else:
            data = np.array(ImageOps.exif_transpose(image))
    channels = data.shape[2] if data.ndim == 3 else 1
    flags = {"rgb": channels > 2, "alpha": channels in (2, 4)}
    dataset = described(data, describe("YXS"[: data.ndim]), {name: True for name, holds in flags.items() if holds})
    if _gdal.sidecars(path):
        with _gdal.opened(path, kind.replace("MPO", "JPEG")) as file:
            position = _gdal.Position.of_file(file)
            notes = position.entries() | ({} if file.nodata is None else {"nodata": file.nodata})
        dataset = _geotiff.placed(replace(dataset, metadata=dataset.metadata | notes), position)
    return _metadata.with_record(dataset, _metadata.parsed(record))


def _sixteen_bits(path: Path, packing: str) -> np.ndarray:
    """Pillow keeps only the high bytes of several channels, so it is told of other packings that give the rest."""
    from PIL import Image

    def unpacked(told: str) -> np.ndarray:
        with Image.open(path) as image:
            image.tile = [image.tile[0]._replace(args=told)]
            return np.array(image)

    if packing == "LA;16B":
        return unpacked("RGBA").view(">u2").astype(np.uint16)
    return unpacked(packing).astype(np.uint16) << 8 | unpacked(packing.replace("16B", "16L"))


def _stored_type(dtype: np.dtype, shape: tuple[int, ...], channel_axis: int | None) -> np.dtype:
    """`dtype`, if PNG can hold such an array."""
    coloured = len(shape) == 3 and shape[-1 if channel_axis is None else channel_axis] in (2, 3, 4)
    if not coloured and (len(shape) != 2 or channel_axis is not None):
        raise ValueError(f"PNG holds one grey or colour image, not shape {shape}; use TIFF, ENVI or Zarr.")
    if dtype.name not in ("uint8", "uint16") and (coloured or dtype.kind != "b"):
        raise ValueError(f"PNG is written as uint8 or uint16, not as {dtype.name}; use TIFF to keep it.")
    if coloured and dtype == np.uint16:
        optional("imagecodecs", "Writing several channels of 16 bits")
    return dtype


def _natural_type(dataset: Dataset) -> np.dtype:
    """The PNG type in whose units the values evidently are. Nothing is ever rescaled."""
    data: Any = dataset.data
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


def _prepare(dataset: Dataset, dtype: np.dtype) -> Dataset:
    """In a PNG, 0 is always black."""
    metadata = dict(dataset.metadata)
    if not metadata.pop("inverted", False) or dtype.kind != "u":
        return dataset
    return replace(dataset, data=np.iinfo(dtype).max - dataset.data.astype(float), metadata=metadata)


def _write(path: Path, *, dataset: Dataset) -> set[str]:
    """Write a PNG, with the metadata in a text chunk."""
    from PIL import Image, PngImagePlugin

    if dataset.data.ndim == 3:
        bands = 2 if dataset.channel_axis is None else dataset.channel_axis
        dataset = transposed(
            replace(dataset, channel_axis=bands), [*(axis for axis in range(3) if axis != bands), bands]
        )
    data, encoded = np.ascontiguousarray(dataset.data), BytesIO()
    if data.ndim == 3 and data.dtype == np.uint16:
        encoded.write(optional("imagecodecs").png_encode(data))
    else:
        Image.fromarray(data).save(encoded, "PNG")
    with path.open("wb") as file:
        file.write(encoded.getbuffer()[:_AFTER_HEADER])
        PngImagePlugin.putchunk(file, b"tEXt", f"{_metadata.KEY}\0{_metadata.to_json(dataset)}".encode())
        file.write(encoded.getbuffer()[_AFTER_HEADER:])
    return {_meaning.COLOURS} if dataset.metadata.get("colormaps") == RGB else set()


PNG = Format(
    "PNG",
    (".png",),
    _read,
    _write,
    companions=_gdal.sidecars,
    natural_type=_natural_type,
    stored_type=_stored_type,
    prepare=_prepare,
)
JPEG = Format("JPEG", (".jpg", ".jpeg"), _read, output=".png", companions=_gdal.sidecars)
BMP = Format("BMP", (".bmp",), _read, output=".png", companions=_gdal.sidecars)
