"""ENVI cubes: a raw data file beside a text header."""

import gzip
import textwrap
import warnings
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import numpy as np

from . import _envi_header as header
from . import _maps, _metadata
from ._blocks import RawArray, copy_into, load
from ._dataset import Dataset, byte_size, require_memory

DATA_SUFFIXES = (".img", ".dat", ".raw", ".bin", ".bsq", ".bil", ".bip")
_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 6: "c8", 9: "c16", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}
_ORDERS = {"bsq": (0, 1, 2), "bil": (1, 0, 2), "bip": (1, 2, 0)}  # where band, y and x lie in the file
_TEXTS = {
    "wavelength units": "wavelength_units",
    "map info": "map_info",
    "coordinate system string": "coordinate_system",
}
_LISTS = {"wavelength": "wavelengths", "fwhm": "fwhm", "band names": "band_names", "bbl": "bad_bands"}
_STORAGE = ("samples", "lines", "bands", "header offset", "data type", "interleave", "byte order", "file compression")
_RECORD = "wl1 metadata"
_OWN_FIELDS = {*_STORAGE, *_TEXTS, *_LISTS, _RECORD, "file type", "data ignore value", "pixel size"}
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
    stored = _open(raw, fields.get("file compression") == "1", chunks)
    cube = stored.transpose(*map(order.index, range(3)))
    dataset = Dataset(cube, 0, metadata) if len(cube) > 1 else Dataset(cube[0], None, metadata)
    record = unquote("".join(header.text(fields[_RECORD]).split())) if _RECORD in fields else None
    return _metadata.with_record(dataset, record)


def stored_type(dtype: np.dtype, shape: tuple[int, ...], channel_axis: int | None) -> np.dtype:
    """The smallest ENVI type that holds `dtype`."""
    if len(shape) > 3:
        raise ValueError(f"ENVI holds at most three axes, not shape {shape}; use TIFF, NumPy or Zarr.")
    able = [np.dtype(code) for code in _TYPES.values() if np.can_cast(dtype, code)] or [np.dtype("c16")]
    return min(able, key=lambda own: (own.itemsize, own.kind != dtype.kind))


def write(data_path: Path, header_path: Path, *, dataset: Dataset) -> None:
    """Write band-sequentially, unless the data file's extension names another interleave."""
    cube = dataset.data if dataset.channel_axis is None else np.moveaxis(dataset.data, dataset.channel_axis, 0)
    while cube.ndim < 3:
        cube = cube[None] if dataset.channel_axis is None else cube[:, None]
    interleave = suffix if (suffix := data_path.suffix[1:].lower()) in _ORDERS else "bsq"
    stored = cube.transpose(*_ORDERS[interleave])
    data_path.touch()
    copy_into(RawArray(data_path, 0, stored.shape, cube.dtype.newbyteorder("<")), stored)

    bands, lines, samples = cube.shape
    code = next(code for code, name in _TYPES.items() if name == cube.dtype.str[1:])
    storage = dict(zip(_STORAGE, map(str, (samples, lines, bands, 0, code, interleave, 0)), strict=False))
    fields = {**storage, "file type": "ENVI Standard", **_fields(dataset.metadata, bands)}
    in_fields = (*_TEXTS.values(), *_LISTS.values(), "nodata", "envi")
    untrue = ("axes", "rgb", "alpha")  # once the bands come first
    rest = {key: value for key, value in dataset.metadata.items() if key not in (*in_fields, *untrue)}
    record = _metadata.to_json(Dataset(None, 0 if bands > 1 else None, rest))
    fields[_RECORD] = "{" + " ".join(textwrap.wrap(quote(record, safe='":,[]'), 500, break_on_hyphens=False)) + "}"
    header_path.write_text(header.render(fields), encoding="utf-8")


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
    metadata |= _maps.pixel_size(header.items(fields.get("pixel size", "")), first=0)
    metadata |= _maps.pixel_size(header.items(fields.get("map info", "")), first=5)
    others = {name: value for name, value in fields.items() if name not in _OWN_FIELDS}
    return {**metadata, "envi": others} if others else metadata


def _per_band(name: str, items: list[str], bands: int) -> Any:
    if len(items) != bands:
        raise ValueError(f"it has {len(items)} entries for {bands} bands")
    if name == "band names":
        return items
    numbers = np.array(items, float)
    return np.flatnonzero(numbers == 0).tolist() if name == "bbl" else numbers


def _fields(metadata: dict[str, Any], bands: int) -> dict[str, str]:
    """The inverse of `_describe`."""
    metadata = {**_maps.map_info(metadata), **metadata}
    fields = {name: value for name, value in metadata.get("envi", {}).items() if name not in _OWN_FIELDS}
    for name, key in _TEXTS.items():
        if key in metadata:
            fields[name] = str(metadata[key]) if key == "wavelength_units" else header.braced(metadata[key])
    for name, key in _LISTS.items():
        if key in metadata:
            values = [int(band not in metadata[key]) for band in range(bands)] if name == "bbl" else metadata[key]
            fields[name] = header.braced(", ".join(str(value).replace(",", " ") for value in values))
    if "nodata" in metadata:
        fields["data ignore value"] = str(float(metadata["nodata"])).removesuffix(".0")
    if len(size := metadata.get("pixel_size", ())) >= 2 and "map_info" not in metadata:
        units = f", units={metadata['pixel_units']}" if "pixel_units" in metadata else ""
        fields["pixel size"] = header.braced(f"{size[-1]}, {size[-2]}{units}")
    return fields
