"""Which format a path has, and the steps that reading and writing share across formats."""

import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core._input.arrays import as_array, is_dask
from ..core._input.axes import band_axis
from ..core._results import Reconstruction
from . import (
    _cf,
    _csv,
    _envi,
    _hdf5,
    _matlab,
    _meaning,
    _metadata,
    _mrc,
    _netcdf,
    _numpy,
    _pictures,
    _tiff,
    _wav,
    _zarr,
)
from ._atomic import is_zarr, staged
from ._axes import axes_of, positions
from ._dataset import Dataset, Format, SeveralArraysError, optional
from ._gdal import remove_sidecars
from ._values import decoded, encoded

_Path = str | os.PathLike[str]


def _write_table(path: Path, *, dataset: Dataset) -> Collection[str]:
    """A table holds the times of a signal from any format, and the names of its bands."""
    for axis, size in zip(axes_of(dataset), dataset.data.shape, strict=True):
        if axis.role == "time" and "times" not in dataset.metadata and (times := positions(axis, size)) is not None:
            name = f"{axis.name} ({axis.unit})" if axis.unit else axis.name
            dataset = replace(dataset, metadata={**dataset.metadata, "times": times, "time_name": name or "time"})
    _csv.write(path, dataset=dataset)
    return _meaning.TIME_STEP, _meaning.ORIGIN, _meaning.COORDINATES, _meaning.BAND_NAMES


_TABLES = Format(
    "CSV",
    (".csv", ".tsv", ".txt"),
    _csv.read,
    _write_table,
    several=True,
    has_record=False,
    stored_type=_csv.stored_type,
)
FORMATS = {
    kind.name: kind
    for kind in (
        *(_envi.FORMAT, _TABLES, _tiff.FORMAT, _pictures.PNG, _pictures.JPEG, _pictures.BMP, _matlab.FORMAT),
        *(_numpy.NPY, _numpy.NPZ, _zarr.FORMAT, _netcdf.FORMAT, _hdf5.FORMAT, _mrc.FORMAT, _wav.FORMAT),
    )
}
SUFFIXES = {suffix: kind.name for kind in FORMATS.values() for suffix in kind.suffixes}
WRITERS = {kind.name: kind.write for kind in FORMATS.values() if kind.write}
WITHOUT_METADATA = tuple(kind.name for kind in FORMATS.values() if not kind.has_record)

_BY_BIOFORMATS = "Convert it to OME-TIFF with Fiji or Bio-Formats, or open it with {} and pass the array."
_FOREIGN = {  # These formats are not read, and each has a way in.
    **dict.fromkeys((".dm3", ".dm4"), ("Gatan DigitalMicrograph", _BY_BIOFORMATS.format("HyperSpy"))),
    ".czi": ("Zeiss CZI", _BY_BIOFORMATS.format("bioio-czi")),
    ".nd2": ("Nikon ND2", _BY_BIOFORMATS.format("the package nd2")),
    ".lif": ("Leica LIF", _BY_BIOFORMATS.format("liffile")),
    **dict.fromkeys((".fits", ".fit", ".fts"), ("FITS", "Open it with astropy.io.fits.getdata, and pass the array.")),
    **dict.fromkeys((".xlsx", ".xls", ".ods"), ("spreadsheet", "Save the sheet from Excel or LibreOffice as CSV.")),
}


def read(path: _Path, *, variable: str | None = None) -> Dataset:
    """Read an ENVI, TIFF, PNG, JPEG, BMP, NetCDF, HDF5, Zarr, MATLAB, NumPy, MRC, WAV, CSV or text file.

    Parameters
    ----------
    path : path
        For ENVI, the header or the data file.
    variable : str, optional
        Which array to take from a file that holds several, or which column from a table.

    Returns
    -------
    Dataset
        With any scale factor applied, and NaN wherever the file marks a sample as having no data. Large files are not
        loaded.
    """
    path = Path(path).expanduser()
    if not path.exists():
        raise FileNotFoundError(f"Cannot read {path}. There is no such file.")
    with _blaming(path):
        name = format_of(path)
        if name is None:
            raise ValueError(why_unread(path))
        kind = FORMATS[name]
        if variable is not None and not kind.several:
            raise ValueError(f"A {name} file holds one array, so there is no variable to choose.")
        dataset = kind.read(path, variable) if kind.several else kind.read(path)
        dataset = decoded(replace(dataset, data=as_array(dataset.data, "Its content")))
        return replace(dataset, metadata={**dataset.metadata, "dimensions": axes_of(dataset)})


def write(
    path: _Path,
    data: Any,
    *,
    channel_axis: int | None = None,
    metadata: Mapping[str, Any] | None = None,
    dtype: Any = None,
    overwrite: bool = False,
) -> None:
    """Write an ENVI, TIFF, PNG, NetCDF, HDF5, Zarr, NumPy, MRC, WAV or CSV file, whole or not at all.

    A warning names whatever the format cannot hold of the data's position, axes, units and names.

    Parameters
    ----------
    path : path
        Its extension chooses the format; ".ome.tif" and ".ome.zarr" ask for OME.
    data : array, Dataset or Reconstruction
        A `Dataset` brings its band axis and metadata, and a `Reconstruction` its band axis, settings and findings.
    channel_axis : int, optional
        The axis of the bands.
    metadata : dict, optional
        Entries as in `Dataset.metadata`, laid over those that `data` brings.
    dtype : data type, optional
        The type to store. For a whole-number type, values are rounded and clipped.
    overwrite : bool
        Replace an existing file.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write(f"{folder}/row.png", [[-3.0, 99.6, 300.0]], dtype="uint8")
    ...     read(f"{folder}/row.png").data
    array([[  0, 100, 255]], dtype=uint8)
    """
    path = Path(path).expanduser()
    kind = FORMATS[written_format(path)]
    dataset = as_dataset(data, channel_axis, metadata or {})
    if kind is not _TABLES and "table" in dataset.metadata:
        dataset = dataset.metadata["table"].without_text(dataset, path.name)
    if dtype is None:
        dtype = kind.natural_type(dataset) or dataset.data.dtype
    if dataset.data.dtype.kind == "c" and np.dtype(dtype).kind != "c":
        raise ValueError(f"Complex values cannot be stored as {np.dtype(dtype).name}; write their modulus instead.")
    replaced = list(filter(Path.is_file, files_of(path)))
    with staged(files_of(path), overwrite) as drafts:
        stored = stored_type(kind.name, np.dtype(dtype), dataset.data.shape, dataset.channel_axis)
        dataset = encoded(kind.prepare(dataset, stored), stored, kind)
        held = WRITERS[kind.name](*drafts, dataset=dataset)
    for file in replaced:
        remove_sidecars(file)
    _meaning.warn_of_losses(path.name, dataset, held, kind.has_record)


def format_of(path: Path) -> str | None:
    """The format of an existing file or store, if it is one that can be read."""
    if path.is_dir():
        return "Zarr" if is_zarr(path) else None
    kind = SUFFIXES.get(path.suffix.lower())
    if kind in ("ENVI", None) and _envi.header_of(path):
        return "ENVI"
    return "CSV" if path.suffix.lower() == ".dat" and _is_text(path) else kind


def why_unread(path: Path) -> str:
    """The reason for which `format_of` gives None."""
    if path.suffix.lower() in _FOREIGN:
        return "It is a {} file, which napari-wl1 does not read. {}".format(*_FOREIGN[path.suffix.lower()])
    if path.is_dir():
        return "It is a folder, and not a Zarr store."
    return f"Its format is unknown: it does not end in one of {' '.join(SUFFIXES)}, and has no ENVI header beside it."


def written_format(path: Path) -> str:
    """The format that a path's extension asks for."""
    kind = SUFFIXES.get(path.suffix.lower())
    if kind is None or kind not in WRITERS:
        endings = " ".join(suffix for suffix, name in SUFFIXES.items() if name in WRITERS)
        raise ValueError(f"Cannot write {path}. Its name must end in one of {endings}.")
    return kind


def files_of(path: Path) -> list[Path]:
    """What a write to `path` makes."""
    return FORMATS[written_format(path)].files(path)


def parts_of(path: Path) -> list[Path]:
    """An input and the files that are read with it."""
    name = format_of(path) if os.access(path, os.R_OK) else None
    return [path, *(FORMATS[name].companions(path) if name else ())]


def output_name(source: Path, wanted: str | None) -> str:
    """The name of an input's result: in the `wanted` format, or else in its own if that can be written."""
    suffix = source.suffix.lower()
    stem = source.stem if suffix in SUFFIXES else source.name
    if wanted:
        is_ome = SUFFIXES.get(f".{wanted}") in ("TIFF", "Zarr") and not wanted.startswith("ome.")
        return f"{stem if is_ome else stem.removesuffix('.ome')}.{wanted}"
    kind = FORMATS[(format_of(source) if os.access(source, os.R_OK) else None) or "TIFF"]
    return stem + (kind.output or (source.suffix if suffix in kind.suffixes else kind.suffixes[0]))


def natural_type(kind: str, dataset: Dataset) -> np.dtype | None:
    """The type in which a format keeps the result for an input, unless that is the result's own."""
    return FORMATS[kind].natural_type(dataset)


def stored_type(kind: str, dtype: np.dtype, shape: tuple[int, ...], channel_axis: int | None) -> np.dtype:
    """The type in which a format keeps an array, or an error if it cannot."""
    if dtype.kind not in "buifc":
        raise TypeError(f"dtype must be a type of number such as uint16 or float32, not {dtype}.")
    for package in FORMATS[kind].needs:
        optional(package, f"Writing {kind}")
    return FORMATS[kind].stored_type(dtype.newbyteorder("="), shape, channel_axis)


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """Name the file in any error. Libraries raise all sorts on damaged files; those become ValueError."""
    try:
        yield
    except SeveralArraysError as error:
        raise SeveralArraysError(f"Cannot read {path}. {error}", error.names) from None
    except (FileNotFoundError, PermissionError, ImportError) as error:
        builtin = next(kind for kind in type(error).__mro__ if kind.__module__ == "builtins")
        raise builtin(f"Cannot read {path}. {error}") from error
    except Exception as error:
        ours = type(error) in (ValueError, TypeError) and str(error).endswith(".")
        cause = error if ours else f"It is damaged, too large or of another format ({error or type(error).__name__})."
        raise ValueError(f"Cannot read {path}. {cause}") from error


def _is_text(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(1024)
    return start[:2] in (b"\xff\xfe", b"\xfe\xff") or all(byte >= 32 or byte in b"\t\r\n" for byte in start)


def as_dataset(data: Any, channel_axis: int | None, metadata: Mapping[str, Any]) -> Dataset:
    """Whatever `write` takes, as a NumPy or dask array with the metadata that writers use."""
    if isinstance(data, Reconstruction):
        own = {"settings": data.settings, "findings": list(data.findings) or None, "made_from": None}
        data, metadata = Dataset(data.data, data.settings.channel_axis), {**metadata, **own}
    elif hasattr(data, "dims") and hasattr(data, "coords"):
        data = _cf.from_labels(data)
    if isinstance(data, Dataset):
        channel_axis = data.channel_axis if channel_axis is None else channel_axis
        data, metadata = data.data, {**data.metadata, **metadata}
    data = as_array(data)
    if np.ma.isMaskedArray(data):
        data = np.where(data.mask, np.nan, data.data) if np.ma.is_masked(data) else data.data
    elif not isinstance(data, np.ndarray) and not is_dask(data):
        import dask.array as da

        data = da.from_array(data)
    metadata = _metadata.known(metadata)
    if channel_axis is None and len(metadata.get("dimensions", ())) == data.ndim:
        channel_axis = band_axis(metadata["dimensions"], data.shape)
    if channel_axis is None and data.ndim > 2 and len(metadata.get("wavelengths", ())) in data.shape:
        channel_axis = data.shape.index(len(metadata["wavelengths"]))
    if data.shape[-1] not in (2, 4):
        metadata.pop("alpha", None)  # The caller has taken it off.
    if channel_axis is not None:
        channel_axis = np.lib.array_utils.normalize_axis_index(channel_axis, data.ndim, "channel_axis")
        for key in metadata.keys() & _metadata.PER_BAND:
            if len(metadata[key]) != data.shape[channel_axis]:
                raise ValueError(f"{key} has {len(metadata[key])} entries for {data.shape[channel_axis]} bands.")
    return Dataset(data, channel_axis, metadata)
