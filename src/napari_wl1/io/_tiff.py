"""TIFF, with its ImageJ, OME and GeoTIFF flavours, through tifffile."""

import json
import re
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from . import _dataset, _maps, _metadata
from ._blocks import RawArray, Stored, copy_into, load
from ._dataset import Dataset, byte_size, choose, optional, require_plausible

_NODATA_TAG = 42113  # GDAL's
_CENTIMETRES = {"nm": 1e-7, "um": 1e-4, "µm": 1e-4, "micron": 1e-4, "micrometer": 1e-4, "mm": 0.1, "cm": 1.0}


def read(path: Path, variable: str | None) -> Dataset:
    """One series at full resolution. If there are several, `variable` is its number."""
    import tifffile

    with tifffile.TiffFile(path) as file:
        numbers = [str(number) for number in range(len(file.series))]
        largest = max((series.size for series in file.series), default=0)  # the far smaller ones are thumbnails
        number = int(choose(variable, numbers, [n for n in numbers if file.series[int(n)].size > largest / 16]))
        series = file.series[number]
        metadata = _describe(file, series, number)
        channel_axis = next((series.axes.index(axis) for axis in "SC" if axis in series.axes), None)
        record = (file.shaped_metadata or [{}])[0].get(_metadata.KEY)
        if _metadata.KEY in (info := str((file.imagej_metadata or {}).get("Info", ""))):
            record = info.partition(f"{_metadata.KEY} = ")[2].partition("\n")[0]
        dataset = Dataset(_load(path, file, number, "nodata" in metadata), channel_axis, metadata)
    return _metadata.with_record(dataset, record)


def stored_type(dtype: np.dtype, shape: tuple[int, ...], channel_axis: int | None) -> np.dtype:
    """Few programs read TIFFs of bits or of half floats."""
    return np.dtype({"bool": "uint8", "float16": "float32"}.get(dtype.name, dtype))


def write(path: Path, *, dataset: Dataset) -> None:
    """Write an ImageJ hyperstack if the data came from one, and otherwise a plain TIFF or GeoTIFF."""
    import tifffile

    data, metadata = dataset.data, dataset.metadata
    tags = [_tag(*_maps.GEOTIFF_TAGS[name], value) for name, value in _maps.geotiff(metadata).items()]
    options = _plain_options(dataset) if tags or not _is_hyperstack(dataset) else _hyperstack_options(dataset)
    if "nodata" in metadata:
        tags.append(_tag(_NODATA_TAG, "s", str(float(metadata["nodata"])).removesuffix(".0")))
    dtype = data.dtype.newbyteorder("<")
    data = data[None] if data.ndim == 1 else data
    shape = tuple(map(int, data.shape))
    place = tifffile.imwrite(
        path, shape=shape, dtype=dtype, byteorder="<", extratags=tags, returnoffset=True, **options
    )
    copy_into(RawArray(path, place[0], shape, dtype), data)


def _load(path: Path, file: Any, number: int, has_nodata: bool) -> Any:
    series = file.series[number]
    require_plausible(series.shape, series.dtype)
    size, present = byte_size(series.shape, series.dtype), path.stat().st_size
    page = series.keyframe
    ends = (offset + count for offset, count in zip(page.dataoffsets, page.databytecounts, strict=False))
    expected = max(ends, default=0) if series.dataoffset is None else series.dataoffset + size
    if page.compression == 1 and all(page.databytecounts):
        expected = max(expected, page.size * page.bitspersample // 8)
    if present < expected:
        raise ValueError(f"It is truncated: it has {present:,} bytes, and its header promises {expected:,}.")
    if size <= _dataset.LARGE:
        return series.asarray()
    if series.dataoffset is None:
        chunks = (1,) * (series.ndim - len(page.chunks)) + page.chunks
        return load(Stored(path.absolute(), partial(_decoded, number), series.shape, series.dtype), chunks)
    raw = RawArray(path.absolute(), series.dataoffset, series.shape, series.dtype.newbyteorder(file.byteorder))
    sides = {"Y": 64, "X": 64, "S": series.shape[-1]} if series.axes.endswith("S") else {"Y": 512, "X": 512}
    return load(raw, tuple(sides.get(axis, 1) for axis in series.axes) if has_nodata else None)


def _decoded(series: int, path: Path, index: Any) -> np.ndarray:
    """Part of a series, from only the strips or tiles that it touches."""
    import tifffile

    with tifffile.imread(path, series=series, level=0, aszarr=True) as store:
        return optional("zarr").open(store, mode="r")[index]


def _describe(file: Any, series: Any, number: int) -> dict[str, Any]:
    page = series.keyframe
    metadata: dict[str, Any] = {}
    if (file.is_imagej or file.is_ome) and series.ndim > 2:
        metadata["axes"] = series.axes
    if page.photometric in (2, 6) and series.axes.endswith("S") and series.shape[-1] in (3, 4):  # RGB or YCbCr
        metadata["rgb"] = True
        if tuple(page.extrasamples) in ((1,), (2,)):
            metadata["alpha"] = True
    if (nodata := page.tags.valueof(_NODATA_TAG)) is not None:
        metadata["nodata"] = float(nodata)
    values = {name: page.tags.valueof(code) for name, (code, _) in _maps.GEOTIFF_TAGS.items()}
    if tags := {name: value for name, value in values.items() if value is not None}:
        plain = {name: value if isinstance(value, str) else np.ravel(value).tolist() for name, value in tags.items()}
        place = _maps.map_info({"geotiff": plain})
        return {**metadata, "geotiff": plain, **place, **_maps.pixel_size(place.get("map_info", "").split(", "), 5)}
    sizes, units = _ome_sizes(file, number) if file.is_ome else _resolution_sizes(file, page)
    if units and "X" in sizes and "Y" in sizes:
        metadata["pixel_size"] = tuple(sizes.get(axis, 1.0) for axis in series.axes if axis not in "CS")
        metadata["pixel_units"] = units
    return metadata


def _ome_sizes(file: Any, number: int) -> tuple[dict[str, float], str | None]:
    images = ElementTree.fromstring(file.ome_metadata).findall(".//{*}Pixels")
    pixels = images[number].attrib if number < len(images) else {}
    sizes = {axis: float(pixels[f"PhysicalSize{axis}"]) for axis in "ZYX" if f"PhysicalSize{axis}" in pixels}
    return sizes, pixels.get("PhysicalSizeXUnit", "µm")


def _resolution_sizes(file: Any, page: Any) -> tuple[dict[str, float], str | None]:
    """Dots an inch are a printer's setting, and say nothing of the specimen."""
    imagej = file.imagej_metadata or {}
    sizes = {axis: 1 / dots for axis, dots in zip("XY", page.resolution, strict=True) if dots}
    units = imagej.get("unit", "cm" if page.resolutionunit == 3 else None)
    return {**sizes, "Z": float(imagej.get("spacing", 1))}, units and str(units).replace("\\u00B5", "µ")


def _tag(code: int, kind: str, value: Any) -> tuple[Any, ...]:
    return (code, kind, 0, value.encode(), True) if kind == "s" else (code, kind, len(value), tuple(value), True)


def _is_hyperstack(dataset: Dataset) -> bool:
    axes, data = str(dataset.metadata.get("axes", "")), dataset.data
    supported = data.dtype.name in ("uint8", "uint16", "float32") and data.nbytes < 2**31 and min(data.shape) > 1
    matches = len(axes) == data.ndim and dataset.channel_axis == (axes.index("C") if "C" in axes else None)
    return supported and matches and re.fullmatch("T?Z?C?YX", axes) is not None


def _hyperstack_options(dataset: Dataset) -> dict[str, Any]:
    axes = dataset.metadata["axes"]
    sizes = dict(zip(axes.replace("C", "")[::-1], dataset.metadata.get("pixel_size", ())[::-1], strict=False))
    described = {"axes": axes, "Info": f"{_metadata.KEY} = {_metadata.to_json(dataset)}\n"}
    if "Z" in sizes:
        described["spacing"] = sizes["Z"]
    if units := dataset.metadata.get("pixel_units"):
        described["unit"] = units.replace("µ", "u").encode("ascii", "replace").decode()
    return {"imagej": True, "metadata": described, "resolution": (1 / sizes.get("X", 1), 1 / sizes.get("Y", 1))}


def _plain_options(dataset: Dataset) -> dict[str, Any]:
    """Bands are stored as the samples of one page, which is where GIS programs look for them."""
    shape, metadata, axis = dataset.data.shape, dataset.metadata, dataset.channel_axis
    options: dict[str, Any] = {
        "photometric": "minisblack",
        "bigtiff": dataset.data.nbytes > 2**32 - 2**25,
        "description": json.dumps({"shape": list(map(int, shape)), _metadata.KEY: _metadata.to_record(metadata, axis)}),
        "metadata": None,  # the description is tifffile's own form, which keeps the shape of a signal too
    }
    if len(shape) >= 3 and axis in (len(shape) - 3, len(shape) - 1) and shape[axis] > 1:
        last = axis == len(shape) - 1
        options["planarconfig"] = "contig" if last else "separate"
        if last and shape[axis] in (3, 4) and metadata.get("rgb"):
            options["photometric"] = "rgb"
    size, unit = metadata.get("pixel_size", ()), _CENTIMETRES.get(metadata.get("pixel_units", ""))
    if unit and len(size) >= 2 and all(1e-9 < length * unit < 1e9 for length in size[-2:]):  # TIFF's fractions' range
        options |= {"resolution": (1 / (size[-1] * unit), 1 / (size[-2] * unit)), "resolutionunit": "CENTIMETER"}
    return options
