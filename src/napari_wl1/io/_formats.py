"""Which format a path has, and the steps that reading and writing share across formats."""

import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..core._input.arrays import as_array, is_dask
from ..core._results import Reconstruction
from . import _csv, _envi, _matlab, _metadata, _numpy, _pictures, _tiff, _values, _zarr
from ._atomic import is_zarr, staged
from ._dataset import Dataset, SeveralArraysError

_Path = str | os.PathLike[str]
FORMATS = {
    **dict.fromkeys((".hdr", *_envi.DATA_SUFFIXES), "ENVI"),
    **dict.fromkeys((".csv", ".tsv", ".txt"), "CSV"),
    **dict.fromkeys((".tif", ".tiff"), "TIFF"),
    **dict.fromkeys((".jpg", ".jpeg"), "JPEG"),
    **{".png": "PNG", ".mat": "MATLAB", ".npy": "NPY", ".npz": "NPZ", ".zarr": "Zarr"},
}
_READERS = {"ENVI": _envi.read, "NPY": _numpy.read_npy, "PNG": _pictures.read, "JPEG": _pictures.read}
_CHOOSING_READERS = {
    "CSV": _csv.read,
    "MATLAB": _matlab.read,
    "NPZ": _numpy.read_npz,
    "TIFF": _tiff.read,
    "Zarr": _zarr.read,
}
WRITERS: dict[str, Callable[..., None]] = {
    "CSV": _csv.write,
    "ENVI": _envi.write,
    "NPY": _numpy.write_npy,
    "NPZ": _numpy.write_npz,
    "PNG": _pictures.write,
    "TIFF": _tiff.write,
    "Zarr": _zarr.write,
}
_STORED_TYPES = {"CSV": _csv, "ENVI": _envi, "PNG": _pictures, "TIFF": _tiff}
WITHOUT_METADATA = ("CSV", "NPY")


def read(path: _Path, *, variable: str | None = None) -> Dataset:
    """Read an ENVI, MATLAB, CSV or text, NumPy, TIFF, PNG, JPEG or Zarr file.

    Parameters
    ----------
    path : path
        For ENVI, the header or the data file.
    variable : str, optional
        Which array to take from a file that holds several, or which column from a table.

    Returns
    -------
    Dataset
        With NaN wherever the file marks a sample as having no data. Large files are not loaded.
    """
    path = Path(path).expanduser()
    if not path.exists():
        raise FileNotFoundError(f"Cannot read {path}. There is no such file.")
    with _blaming(path):
        kind = format_of(path)
        if kind is None:
            raise ValueError(f"It has no ENVI header beside it, and does not end in one of {' '.join(FORMATS)}.")
        if variable is not None and kind in _READERS:
            raise ValueError(f"A {kind} file holds one array, so there is no variable to choose.")
        dataset = _READERS[kind](path) if kind in _READERS else _CHOOSING_READERS[kind](path, variable)
        data = as_array(dataset.data, "Its content")
        if "nodata" in dataset.metadata:
            dataset.metadata["stored_dtype"] = data.dtype.name
            data = _values.mark_missing(data, dataset.metadata["nodata"])
        return Dataset(data, dataset.channel_axis, dataset.metadata)


def write(
    path: _Path,
    data: Any,
    *,
    channel_axis: int | None = None,
    metadata: Mapping[str, Any] | None = None,
    dtype: Any = None,
    overwrite: bool = False,
) -> None:
    """Write an ENVI, TIFF, PNG, NumPy, CSV or Zarr file, whole or not at all.

    Parameters
    ----------
    path : path
        Its extension chooses the format.
    data : array, Dataset or Reconstruction
        A `Dataset` brings its band axis and metadata, and a `Reconstruction` its band axis and settings.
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
    kind = written_format(path)
    dataset = _as_dataset(data, channel_axis, metadata or {})
    if dtype is None:
        dtype = _pictures.natural_type(dataset.data) if kind == "PNG" else dataset.data.dtype
    if dataset.data.dtype.kind == "c" and np.dtype(dtype).kind != "c":
        raise ValueError(f"Complex values cannot be stored as {np.dtype(dtype).name}; write their modulus instead.")
    with staged(files_of(path), overwrite) as drafts:
        stored = stored_type(kind, np.dtype(dtype), dataset.data.shape, dataset.channel_axis)
        WRITERS[kind](*drafts, dataset=_as_stored(dataset, stored, kind))


def format_of(path: Path) -> str | None:
    """The format of an existing file or store, if it is one that can be read."""
    if path.is_dir():
        return "Zarr" if is_zarr(path) else None
    kind = FORMATS.get(path.suffix.lower())
    if kind in ("ENVI", None) and _envi.header_of(path):
        return "ENVI"
    return "CSV" if path.suffix.lower() == ".dat" and _is_text(path) else kind


def written_format(path: Path) -> str:
    """The format that a path's extension asks for."""
    kind = FORMATS.get(path.suffix.lower())
    if kind is None or kind not in WRITERS:
        endings = " ".join(suffix for suffix, name in FORMATS.items() if name in WRITERS)
        raise ValueError(f"Cannot write {path}. Its name must end in one of {endings}.")
    return kind


def files_of(path: Path) -> list[Path]:
    """What a write to `path` makes."""
    return _envi.files(path) if written_format(path) == "ENVI" else [path]


def stored_type(kind: str, dtype: np.dtype, shape: tuple[int, ...], channel_axis: int | None) -> np.dtype:
    """The type in which a format keeps an array, or an error if it cannot."""
    if dtype.kind not in "buifc":
        raise TypeError(f"dtype must be a type of number such as uint16 or float32, not {dtype}.")
    dtype = dtype.newbyteorder("=")
    return _STORED_TYPES[kind].stored_type(dtype, shape, channel_axis) if kind in _STORED_TYPES else dtype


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


def _as_dataset(data: Any, channel_axis: int | None, metadata: Mapping[str, Any]) -> Dataset:
    if isinstance(data, Reconstruction):
        data = Dataset(data.data, data.settings.channel_axis, {"settings": data.settings})
        metadata = {key: value for key, value in metadata.items() if key != "settings"}  # those of its source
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
    if channel_axis is None and data.ndim > 2 and len(metadata.get("wavelengths", ())) in data.shape:
        channel_axis = data.shape.index(len(metadata["wavelengths"]))
    if channel_axis is not None:
        channel_axis = np.lib.array_utils.normalize_axis_index(channel_axis, data.ndim, "channel_axis")
        for key in metadata.keys() & _metadata.PER_BAND:
            if len(metadata[key]) != data.shape[channel_axis]:
                raise ValueError(f"{key} has {len(metadata[key])} entries for {data.shape[channel_axis]} bands.")
    return Dataset(data, channel_axis, metadata)


def _as_stored(dataset: Dataset, dtype: np.dtype, kind: str) -> Dataset:
    """Missing samples take the no-data value where GIS programs expect one, or where there is no NaN."""
    metadata = dict(dataset.metadata)
    nodata, whole = metadata.pop("nodata", None), dtype.kind in "iu"
    usable = nodata is not None and _values.fits(nodata, dtype) and kind not in WITHOUT_METADATA
    usable &= whole or kind in ("ENVI", "TIFF")
    if usable and dataset.data.dtype.kind in "iu":  # the caller's own marks are still in place
        metadata["nodata"] = nodata
    elif (usable or whole) and _values.has_missing(dataset.data):
        if usable:
            metadata["nodata"] = nodata
        else:
            warnings.warn(f"Missing samples are written as 0, since {dtype.name} has no NaN.", stacklevel=3)
    return Dataset(_values.convert(dataset.data, dtype, metadata.get("nodata")), dataset.channel_axis, metadata)
