"""TIFF through tifffile, whose ImageJ, OME and GDAL flavours have modules of their own."""

import json
import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..core._input.axes import Axis, describe
from . import _colours, _dataset, _gdal, _geotiff, _imagej, _meaning, _metadata, _ome_tiff
from ._axes import SAMPLING, axes_of, described, lettered, transposed
from ._blocks import RawArray, Stored, copy_into, load
from ._dataset import Dataset, Format, byte_size, choose, optional, require_plausible
from ._units import converted, unit_of

_LARGEST = 2**32 - 2**25  # bytes; more needs BigTIFF
_THUMBNAIL = 16  # A series this many times smaller than the largest is a thumbnail.


def read(path: Path, variable: str | None) -> Dataset:
    """One series at full resolution. If there are several, `variable` is its number."""
    with _open(path) as file:
        images = {str(number): series for number, series in enumerate(file.series) if not series.keyframe.is_mask}
        largest = max((series.size for series in images.values()), default=0)
        number = choose(variable, images, [name for name in images if images[name].size > largest / _THUMBNAIL])
        series = images[number]
        axes, metadata, stored = _describe(file, series)
        dataset = described(_load(path, file, int(number), "nodata" in metadata), axes, metadata)
        if _geotiff.concerns(path, file, series):
            dataset = _geotiff.completed(dataset, path, series)
    record = _metadata.parsed(stored)
    native = ("nodata",) if "ome" in metadata else ("nodata", "geotiff")
    return _metadata.with_record(_as_written(dataset, record or {}), record, native)


def write(path: Path, *, dataset: Dataset) -> set[str]:
    """Write the flavour that the data came in, or else the one that holds most of its meaning."""
    import tifffile

    options, held, order = _flavour(path, dataset)
    data = dataset.data.transpose(*order) if dataset.data.ndim > 1 else dataset.data[None]
    shape, dtype = tuple(map(int, data.shape)), data.dtype.newbyteorder("<")
    if "colormap" not in options:
        options.setdefault("photometric", "miniswhite" if dataset.metadata.get("inverted") else "minisblack")
    options["bigtiff"] = data.nbytes > _LARGEST or (path.suffix.lower() == ".btf" and "imagej" not in options)
    options["extratags"] = [*options.get("extratags", ()), *_geotiff.nodata_tag(dataset)]
    offset, _ = tifffile.imwrite(path, shape=shape, dtype=dtype, byteorder="<", returnoffset=True, **options)
    copy_into(RawArray(path, offset, shape, dtype), data)
    return held


def _stored_type(dtype: np.dtype, shape: tuple[int, ...], channel_axis: int | None) -> np.dtype:
    """Few programs read TIFFs of bits or of half floats."""
    return np.dtype({"bool": "uint8", "float16": "float32"}.get(dtype.name, dtype))


def _open(path: Path) -> Any:
    """tifffile's JSON description is ignored if it is unreadable, or if another program has changed the image."""
    import tifffile

    with tifffile.TiffFile(path) as file:
        page = file.pages.first
        shape = _shaped(page).get("shape") if page.is_shaped and page.description.startswith("{") else page.shape
    fitting = [size for size in page.shape if size > 1]
    fits = isinstance(shape, list | tuple) and [size for size in shape if size != 1][-len(fitting) :] == fitting
    return tifffile.TiffFile(path) if fits or not fitting else tifffile.TiffFile(path, is_shaped=False)


def _shaped(page: Any) -> dict[str, Any]:
    try:
        description = json.loads(page.description)
    except (ValueError, RecursionError):
        return {}
    return description if isinstance(description, dict) else {}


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
    _require_codec(page)
    if size <= _dataset.LARGE:
        return series.asarray()
    if series.dataoffset is None:
        chunks = (1,) * (series.ndim - len(page.chunks)) + page.chunks
        return load(Stored(path.absolute(), partial(_decoded, number), series.shape, series.dtype), chunks)
    raw = RawArray(path.absolute(), series.dataoffset, series.shape, series.dtype.newbyteorder(file.byteorder))
    sides = {"Y": 64, "X": 64, "S": series.shape[-1]} if series.axes.endswith("S") else {"Y": 512, "X": 512}
    return load(raw, tuple(sides.get(axis, 1) for axis in series.axes) if has_nodata else None)


def _require_codec(page: Any) -> None:
    import tifffile

    if page.compression not in tifffile.TIFF.DECOMPRESSORS or page.predictor not in tifffile.TIFF.UNPREDICTORS:
        optional("imagecodecs", "Its compression")


def _decoded(series: int, path: Path, index: Any) -> np.ndarray:
    """Part of a series, from only the strips or tiles that it touches."""
    zarr = optional("zarr")
    with _open(path) as file, file.aszarr(series=series, level=0) as store:
        return zarr.open(store, mode="r")[index]


def _describe(file: Any, series: Any) -> tuple[list[Axis], dict[str, Any], Any]:
    """The axes, the metadata, and our record."""
    page, axes = series.keyframe, list(describe(series.axes))
    if flavour := {"ome": _ome_tiff, "imagej": _imagej}.get(series.kind, _imagej if file.is_imagej else None):
        axes, metadata, record = flavour.read(file, series, axes)
        metadata |= {"axes": series.axes} if series.ndim > 2 else {}
    else:
        steps, unit = _pixel_size(file, page)
        axes = [replace(axis, step=steps[axis.name], unit=unit) if axis.name in steps else axis for axis in axes]
        metadata, record = {}, _shaped(page).get(_metadata.KEY)
    return axes, _appearance(series) | metadata | _geotiff.nodata(page), record


def _appearance(series: Any) -> dict[str, Any]:
    page = series.keyframe
    if page.photometric in (2, 6) and series.axes.endswith("S") and series.shape[-1] in (3, 4):  # RGB or YCbCr
        return {"rgb": True} | ({"alpha": True} if tuple(page.extrasamples) in ((1,), (2,)) else {})
    if page.photometric == 2 and page.samplesperpixel == 3:
        return {"colormaps": _colours.RGB}
    if page.colormap is not None and page.colormap.shape[1] <= 256 and page.samplesperpixel == 1:
        return {"colormaps": [_colours.from_table(page.colormap)]}
    return {"inverted": True} if page.photometric == 0 and series.dtype.kind != "b" else {}


def _pixel_size(file: Any, page: Any) -> tuple[dict[str, float], str | None]:
    """As an electron microscope noted it, or in centimetres. Dots an inch are a printer's setting, and are ignored."""
    scan = (file.fei_metadata or {}).get("Scan", {})
    if scan.get("PixelWidth"):
        metres = {"X": scan["PixelWidth"], "Y": scan.get("PixelHeight") or scan["PixelWidth"]}
        return {letter: converted(float(size), "m", "nm") for letter, size in metres.items()}, "nm"
    zeiss = file.sem_metadata or {}
    entry: Any = zeiss.get("ap_image_pixel_size") or zeiss.get("ap_pixel_size") or ()
    if len(entry) == 3:
        return dict.fromkeys("XY", float(entry[1])), entry[2]
    if page.resolutionunit == 3 and all(page.resolution):
        return {letter: 1 / dots for letter, dots in zip("XY", page.resolution, strict=True)}, "cm"
    return {}, None


def _as_written(dataset: Dataset, record: Mapping[str, Any]) -> Dataset:
    """Undo a flavour's reordering of the axes, and its loss of those of length 1, if the image is still the same."""
    letters, shape = str(record.get("letters", "")), record.get("shape", ())
    own = {axis.name: axis for axis in axes_of(dataset)}
    sizes = [
        {(letter, size) for letter, size in zip(*pair, strict=False) if size != 1}
        for pair in ((letters, shape), (own, dataset.data.shape))
    ]
    if letters in ("", "".join(own)) or sizes[0] != sizes[1] or not own.keys() <= set(letters):
        return dataset
    dataset = transposed(dataset, [list(own).index(letter) for letter in letters if letter in own])
    axes = [own.get(letter) or describe(letter)[0] for letter in letters]
    data = dataset.data[tuple(slice(None) if letter in own else None for letter in letters)]
    return described(data, axes, {key: value for key, value in dataset.metadata.items() if key not in SAMPLING})


def _flavour(path: Path, dataset: Dataset) -> tuple[dict[str, Any], set[str], list[int]]:
    """The arguments for tifffile, the meaning that they hold, and the order in which the axes are stored."""
    metadata, data = dataset.metadata, dataset.data
    bands = [axis.role for axis in axes_of(dataset)].count("band")
    is_photo = bool(metadata.get("rgb")) and data.shape[-1] in (3, 4) and dataset.channel_axis == data.ndim - 1
    is_named_ome = path.stem.lower().endswith(".ome")
    is_ome = is_named_ome or ("ome" in metadata and not _meaning.is_mapped(metadata))
    axes = lettered(dataset, samples=bands > 1 or (is_photo and (is_ome or data.dtype == np.uint8)))
    if axes and (is_ome or _is_for_imagej(dataset, is_photo)):
        for flavour in (_ome_tiff,) if is_ome else (_imagej, _ome_tiff):
            if flavour.can_hold(dataset, axes):
                options, held = flavour.options(dataset, axes, _metadata.to_json(dataset, letters="".join(axes)))
                options |= {"photometric": "rgb"} if "S" in axes else {}
                return options, held, [list(axes).index(letter) for letter in options["metadata"]["axes"]]
    if is_named_ome:
        warnings.warn(f"OME cannot hold these axes or numbers, so {path.name} is a plain TIFF.", stacklevel=4)
    order = _geotiff.order(dataset)
    return *_plain_options(transposed(dataset, order)), order


def _is_for_imagej(dataset: Dataset, is_photo: bool) -> bool:
    """Maps and spectral cubes are for GDAL. Colours in floating point are for ImageJ, which needs them as channels."""
    metadata = dataset.metadata
    if _meaning.is_mapped(metadata) or metadata.keys() & {"wavelengths", "nodata", "envi"}:
        return False
    calibrated = any(axis.role in ("time", "depth") or axis.unit for axis in axes_of(dataset))
    is_coloured = (is_photo or "colormaps" in metadata) and dataset.data.dtype.kind == "f"
    return calibrated or is_coloured or "imagej" in metadata or "axes" in metadata


def _plain_options(dataset: Dataset) -> tuple[dict[str, Any], set[str]]:
    """Bands are stored as the samples of one page, which is where GIS programs look for them."""
    shape, metadata, axis = dataset.data.shape, dataset.metadata, dataset.channel_axis
    if axis is None and len(shape) == 3 and _meaning.is_mapped(metadata):
        axis = 0
    # The description is in tifffile's own form, which keeps the shape of a signal too.
    description = {"shape": list(map(int, shape)), _metadata.KEY: _metadata.to_record(dataset)}
    options: dict[str, Any] = {"description": json.dumps(description), "metadata": None, "ome": False}
    bands = shape[axis] if len(shape) >= 3 and axis in (len(shape) - 3, len(shape) - 1) else 1
    options["extratags"], held = _geotiff.tags(dataset, bands)
    colormaps = _colours.colormaps_of(dataset) or []
    if bands > 1:
        options["planarconfig"] = "contig" if axis == len(shape) - 1 else "separate"
    if bands in (3, 4) and colormaps[:3] == _colours.RGB:
        options["photometric"] = "rgb"
    elif len(colormaps) == 1 and dataset.data.dtype == np.uint8:
        options["colormap"] = _colours.as_table(colormaps[0]).astype(np.uint16) * 257
    held |= {_meaning.COLOURS if options.keys() & {"photometric", "colormap"} else _meaning.INVERSION}
    picture = [axis for axis in axes_of(dataset) if axis.role in ("y", "x") and axis.step and unit_of(axis.unit)]
    dots = [1 / converted(abs(axis.step or 1), axis.unit, "cm") for axis in reversed(picture)]
    if len(dots) == 2 and all(1e-9 < count < 1e9 for count in dots) and not _meaning.is_mapped(metadata):
        options |= {"resolution": tuple(dots), "resolutionunit": "CENTIMETER"}
        held.add(_meaning.PIXEL_SIZE)
    return options, held


FORMAT = Format(
    "TIFF",
    (".tif", ".tiff", ".btf"),
    read,
    write,
    several=True,
    marks_floats=True,
    packs=True,
    companions=_gdal.sidecars,
    stored_type=_stored_type,
)
