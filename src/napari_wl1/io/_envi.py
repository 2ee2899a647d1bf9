"""ENVI cubes: a raw data file beside a text header."""

import gzip
import textwrap
import warnings
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import numpy as np

from ..core._input.axes import Axis, describe
from . import _envi_header as header
from . import _gdal, _meaning, _metadata
from ._axes import axes_of, described, transposed
from ._blocks import RawArray, Stored, copy_into, load
from ._dataset import Dataset, Format, byte_size, is_installed, require_memory
from ._units import converted

DATA_SUFFIXES = (".img", ".dat", ".raw", ".bin", ".bsq", ".bil", ".bip")
_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 6: "c8", 9: "c16", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}
_ORDERS = {"bsq": (0, 1, 2), "bil": (1, 0, 2), "bip": (1, 2, 0)}  # where band, y and x lie in the file
_TEXTS = {
    "wavelength units": "wavelength_units",
    "map info": "map_info",
    "coordinate system string": "coordinate_system",
}
_LISTS = {
    "wavelength": "wavelengths",
    "fwhm": "fwhm",
    "band names": "band_names",
    "bbl": "bad_bands",
    "data gain values": "scale",
    "data offset values": "offset",
}
_FRAMES = ("major frame offsets", "minor frame offsets")  # bytes before and after each step of the two outer axes
_STORAGE = ("samples", "lines", "bands", "header offset", "data type", "interleave", "byte order", "file compression")
_RECORD = "wl1 metadata"
_OWN_FIELDS = {*_STORAGE, *_TEXTS, *_LISTS, *_FRAMES, _RECORD, "file type", "data ignore value", "pixel size"}
_BEST_COMPRESSION = 1032  # gzip cannot shrink anything by more


def header_of(path: Path) -> Path | None:
    """The header that goes with a data file, or the path itself if it names a header."""
    if path.suffix.lower() == ".hdr":
        return path
    stems = (path.name, path.stem, Path(path.stem).stem if path.suffix == ".gz" else path.stem)
    candidates = (path.parent / (stem + suffix) for stem in stems for suffix in (".hdr", ".HDR"))
    return next(filter(header.is_header, candidates), None)


def data_of(header_path: Path) -> Path | None:
    """The data file that goes with a header."""
    suffixes = ("", *DATA_SUFFIXES, ".sli", ".cube", ".envi")
    names = [header_path.stem + end for suffix in suffixes for end in (suffix, suffix.upper(), suffix + ".gz")]
    present = filter(Path.is_file, map(header_path.with_name, names))
    return next((path for path in present if (header_of(path) or header_path).samefile(header_path)), None)


def files(path: Path) -> list[Path]:
    """The data file and the header that a write to `path` makes. Another cube's header is never among them."""
    if path.suffix.lower() == ".hdr":
        default = path.with_suffix("" if Path(path.stem).suffix.lower() in DATA_SUFFIXES else ".img")
        return [(path.is_file() and data_of(path)) or default, path]
    short, long = path.with_suffix(".hdr"), path.with_name(path.name + ".hdr")
    taken = short.is_file() and data_of(short) not in (None, path)
    return [path, long if taken or long.exists() else short]


def read(path: Path) -> Dataset:
    """A (band, y, x) cube, or a (y, x) image if there is one band."""
    header_path = header_of(path)
    if header_path is None:
        raise ValueError(f"Its ENVI header {path.with_suffix('.hdr').name} is not beside it.")
    fields = header.load(header_path)
    shape = tuple(_whole(fields, name, least=1) for name in ("bands", "lines", "samples"))
    order = _choice(fields, "interleave", _ORDERS, "bsq")
    dtype = np.dtype(_choice(fields, "data type", _TYPES))
    dtype = dtype.newbyteorder(_choice(fields, "byte order", {0: "<", 1: ">"}, "0"))
    source = (data_of(path) or path.with_suffix(".img")) if path == header_path else path
    raw = RawArray(source.absolute(), _whole(fields, "header offset", 0, "0"), tuple(shape[i] for i in order), dtype)
    metadata = _describe(fields, shape[0])
    block = (shape[0], 64, 64) if order[-1] == 0 else (1, 512, 512)  # Showing one band should read few others.
    chunks = tuple(block[i] for i in order) if "nodata" in metadata else None  # It is replaced block by block.
    if _RECORD not in fields and fields.keys() & _FRAMES:  # Ours have no frames, whatever they say of their source.
        stored = _open_framed(raw, fields, chunks)
    else:
        stored = _open(raw, fields.get("file compression") == "1", chunks)
    cube, axes = stored.transpose(*map(order.index, range(3))), _axes(fields)
    dataset = described(cube, axes, metadata) if len(cube) > 1 else described(cube[0], axes[1:], metadata)
    dataset = replace(dataset, channel_axis=0 if len(cube) > 1 else None)
    record = unquote("".join(header.text(fields[_RECORD]).split())) if _RECORD in fields else None
    return _metadata.with_record(dataset, _metadata.parsed(record))


def _stored_type(dtype: np.dtype, shape: tuple[int, ...], channel_axis: int | None) -> np.dtype:
    """The smallest ENVI type that holds `dtype`."""
    if len(shape) > 3:
        raise ValueError(f"ENVI holds at most three axes, not shape {shape}; use TIFF, NumPy or Zarr.")
    able = [np.dtype(code) for code in _TYPES.values() if np.can_cast(dtype, code)] or [np.dtype("c16")]
    return min(able, key=lambda own: (own.itemsize, own.kind != dtype.kind))


def write(data_path: Path, header_path: Path, *, dataset: Dataset) -> set[str]:
    """Write band-sequentially, unless the data file's extension names another interleave."""
    if dataset.channel_axis:
        dataset = transposed(dataset, sorted(range(dataset.data.ndim), key=lambda axis: axis != dataset.channel_axis))
    cube = dataset.data
    while cube.ndim < 3:
        cube = cube[None] if dataset.channel_axis is None else cube[:, None]
    interleave = suffix if (suffix := data_path.suffix[1:].lower()) in _ORDERS else "bsq"
    stored = cube.transpose(*_ORDERS[interleave])
    data_path.touch()
    copy_into(RawArray(data_path, 0, stored.shape, cube.dtype.newbyteorder("<")), stored)

    bands, lines, samples = cube.shape
    code = next(code for code, name in _TYPES.items() if name == cube.dtype.str[1:])
    storage = dict(zip(_STORAGE, map(str, (samples, lines, bands, 0, code, interleave, 0)), strict=False))
    position = _position(dataset.metadata)
    fields = {**storage, "file type": "ENVI Standard", **_fields(dataset.metadata, bands), **position}
    picture = axes_of(dataset)[-2:]
    held = {_meaning.BAND_NAMES, _meaning.WAVELENGTHS, *[_meaning.POSITION] * bool(position)}
    if len(picture) == 2 and all(axis.step and axis.role in ("y", "x") for axis in picture) and not position:
        units = f", units={picture[1].unit}" if picture[1].unit else ""
        height = converted(abs(picture[0].step or 1), picture[0].unit, picture[1].unit)
        fields["pixel size"] = header.braced(f"{abs(picture[1].step or 1)}, {height}{units}")
        held.add(_meaning.PIXEL_SIZE)
    in_fields = (
        "wavelength_units",
        *_LISTS.values(),
        "nodata",
        "envi",
        *["map_info", "coordinate_system"] * bool(position),
    )
    untrue = ("axes", "rgb", "alpha")  # once the bands come first
    rest = {key: value for key, value in dataset.metadata.items() if key not in (*in_fields, *untrue)}
    record = _metadata.to_json(replace(dataset, metadata=rest))
    fields[_RECORD] = "{" + " ".join(textwrap.wrap(quote(record, safe='":,[]'), 500, break_on_hyphens=False)) + "}"
    header_path.write_text(header.render(fields), encoding="utf-8")
    return held


def _companions(path: Path) -> list[Path]:
    other = data_of(path) if path.suffix.lower() == ".hdr" else header_of(path)
    return [other] if other else []


def _position(metadata: dict[str, Any]) -> dict[str, str]:
    """The fields that place the cube on a map. "map_info" is obeyed, and GDAL adds what only GeoTIFF's tags hold."""
    own = _gdal.envi_fields(metadata)
    if "geotiff" not in metadata or ("map info" in own and not is_installed("rasterio")):
        return own
    translated = _gdal.Position.of(metadata).fields() if _gdal.can_translate() else {}
    return translated | own if "map info" in own else translated


def _open_framed(raw: RawArray, fields: dict[str, str], chunks: Any) -> Any:
    """A cube whose frames have bytes of their own before and after the samples."""
    pads = [header.items(fields.get(name, "0, 0")) for name in _FRAMES]
    if not all(len(pair) == 2 and all(map(str.isdecimal, pair)) for pair in pads):
        raise ValueError("Its header needs two whole numbers for each of the frame offsets.")
    major, minor = ([int(number) for number in pair] for pair in pads)
    if not any(major + minor):
        return _open(raw, fields.get("file compression") == "1", chunks)
    inner = raw.shape[2] * raw.dtype.itemsize + sum(minor)
    outer = raw.shape[1] * inner + sum(major)
    expected, size = raw.offset + raw.shape[0] * outer, raw.path.stat().st_size
    if not expected <= size < expected + sum(major + minor):  # Programs differ on what a frame is; the size must agree.
        raise ValueError(f"The data file {raw.path.name} has {size:,} bytes, and its frame offsets imply {expected:,}.")
    read_part = partial(_strided, raw, raw.offset + major[0] + minor[0], (outer, inner, raw.dtype.itemsize))
    return load(Stored(raw.path, read_part, raw.shape, raw.dtype), chunks)


def _strided(raw: RawArray, offset: int, strides: tuple[int, ...], path: Path, index: Any) -> np.ndarray:
    return np.array(np.ndarray(raw.shape, raw.dtype, np.memmap(path, mode="r"), offset, strides)[index])


def _open(raw: RawArray, compressed: bool, chunks: Any) -> Any:
    expected = raw.offset + byte_size(raw.shape, raw.dtype)
    promise = f"the header promises {expected:,} bytes ({'×'.join(map(str, raw.shape))} {raw.dtype.name})"
    if not raw.path.is_file():
        raise FileNotFoundError(f"Its data file {raw.path.name} (or .dat, .raw, .bsq and so on) is absent; {promise}.")
    size = raw.path.stat().st_size
    with raw.path.open("rb") as file:
        zipped = file.read(3) == b"\x1f\x8b\x08" and (compressed or size < expected or raw.path.suffix == ".gz")
    if size * (_BEST_COMPRESSION if zipped else 1) < expected:
        raise ValueError(f"The data file {raw.path.name} is truncated: it has {size:,} bytes, and {promise}.")
    if not zipped:
        return load(raw, chunks)
    require_memory(raw.shape, raw.dtype)
    try:
        with gzip.open(raw.path) as unpacked:
            return np.ndarray(raw.shape, raw.dtype, unpacked.read(expected), raw.offset)
    except (EOFError, TypeError) as error:  # NumPy's word for a buffer that is too small is TypeError
        raise ValueError(f"The gzipped data file {raw.path.name} is truncated; {promise}.") from error


def _whole(fields: dict[str, str], name: str, least: int, default: str = "") -> int:
    value = header.text(fields.get(name, default)).removesuffix(".0")
    if not value.isdecimal() or len(value) > 100 or int(value) < least:
        found = f"not {value!r}" if value else "but has none"
        raise ValueError(f"Its header needs a whole number of at least {least} for {name!r}, {found}.")
    return int(value)


def _choice(fields: dict[str, str], name: str, choices: dict[Any, Any], default: str = "") -> Any:
    value = header.text(fields.get(name, default)).lower()
    by_text = {str(key): choice for key, choice in choices.items()}
    if value not in by_text:
        raise ValueError(f"Its header needs one of {', '.join(by_text)} for {name!r}, not {value!r}.")
    return by_text[value]


def _describe(fields: dict[str, str], bands: int) -> dict[str, Any]:
    """The header as metadata. Fields with no entry of their own are kept under "envi"."""
    metadata: dict[str, Any] = {key: header.text(fields[name]) for name, key in _TEXTS.items() if name in fields}
    for name in filter(fields.__contains__, _LISTS):
        try:
            metadata[_LISTS[name]] = _per_band(name, header.items(fields[name]), bands)
        except ValueError as error:
            warnings.warn(f"The header's {name!r} is left out: {error}.", stacklevel=2)
    if value := header.text(fields.get("data ignore value", "")):
        try:
            metadata["nodata"] = float(value)
        except ValueError:
            raise ValueError(f"Its header needs a number for 'data ignore value', not {value!r}.") from None
    if np.any(metadata.get("scale", 1) != 1) or np.any(metadata.get("offset", 0)):
        metadata |= {key: _gdal.one_or_each(metadata.get(key, none)) for key, none in (("scale", 1.0), ("offset", 0.0))}
    else:
        metadata = {key: value for key, value in metadata.items() if key not in ("scale", "offset")}
    others = {name: value for name, value in fields.items() if name not in _OWN_FIELDS}
    return {**metadata, "envi": others} if others else metadata


def _axes(fields: dict[str, str]) -> list[Axis]:
    """Bands, y and x, with the size of a pixel from the map information or else from its own field."""
    axes = list(describe(["band", "y", "x"]))
    for name, first in (("pixel size", 0), ("map info", 5)):
        items = header.items(fields.get(name, ""))
        implied = {"utm": "Meters", "geographic lat/lon": "Degrees"}.get(items[0].lower())
        unit = next((item.partition("=")[2].strip() for item in items if item.lower().startswith("units")), implied)
        with suppress(ValueError):
            width, height = map(float, items[first : first + 2])
            axes[1:] = replace(axes[1], step=height, unit=unit), replace(axes[2], step=width, unit=unit)
    return axes


def _per_band(name: str, items: list[str], bands: int) -> Any:
    if len(items) != bands:
        raise ValueError(f"it has {len(items)} entries for {bands} bands")
    if name == "band names":
        return items
    numbers = np.array(items, float)
    return np.flatnonzero(numbers == 0).tolist() if name == "bbl" else numbers


def _fields(metadata: dict[str, Any], bands: int) -> dict[str, str]:
    """The inverse of `_describe`, but for the position."""
    fields = {name: value for name, value in metadata.get("envi", {}).items() if name not in _OWN_FIELDS}
    if "wavelength_units" in metadata:
        fields["wavelength units"] = str(metadata["wavelength_units"])
    for name, key in _LISTS.items():
        if key in metadata:
            values = [int(band not in metadata[key]) for band in range(bands)] if name == "bbl" else metadata[key]
            values = np.broadcast_to(values, bands) if key in ("scale", "offset") else values
            fields[name] = header.braced(", ".join(str(value).replace(",", " ") for value in values))
    if "nodata" in metadata:
        fields["data ignore value"] = str(float(metadata["nodata"])).removesuffix(".0")
    return fields


FORMAT = Format(
    "ENVI",
    (".hdr", *DATA_SUFFIXES),
    read,
    write,
    output=".hdr",
    marks_floats=True,
    packs=True,
    files=files,
    companions=_companions,
    stored_type=_stored_type,
)
