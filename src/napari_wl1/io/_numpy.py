"""NumPy's `.npy`, which has no room for metadata, and `.npz`, which has. Pickled objects are refused."""

import zipfile
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from . import _metadata
from ._blocks import RawArray, copy_into
from ._dataset import LARGE, Dataset, Format, byte_size, choose


def _read_npy(path: Path) -> Dataset:
    """A large array is memory-mapped."""
    size = path.stat().st_size
    with path.open("rb") as file:
        _check_header(file, size)
    return Dataset(np.load(path, mmap_mode="r" if size > LARGE else None, allow_pickle=False))


def _read_npz(path: Path, variable: str | None) -> Dataset:
    """One array of an archive."""
    with zipfile.ZipFile(path) as archive:
        names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]

        def load(name: str) -> np.ndarray:
            with archive.open(f"{name}.npy") as file:
                _check_header(file, archive.getinfo(f"{name}.npy").file_size)
                file.seek(0)
                return npy.read_array(file, allow_pickle=False)

        data = load(choose(variable, [name for name in names if name != _metadata.KEY]))
        record = load(_metadata.KEY).item().decode() if _metadata.KEY in names else None
    return _metadata.with_record(Dataset(data), _metadata.parsed(record))


def _write_npy(path: Path, *, dataset: Dataset) -> set[str]:
    data = dataset.data
    with path.open("wb") as file:
        header = {"descr": data.dtype.str, "fortran_order": False, "shape": tuple(map(int, data.shape))}
        npy.write_array_header_1_0(file, header)
        offset = file.tell()
    copy_into(RawArray(path, offset, data.shape, data.dtype), data)
    return set()


def _write_npz(path: Path, *, dataset: Dataset) -> set[str]:
    with path.open("wb") as file:
        np.savez(file, data=np.asarray(dataset.data), wl1_metadata=np.bytes_(_metadata.to_json(dataset)))
    return set()


def _check_header(file: IO[bytes], size: int) -> None:
    read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise ValueError("It holds pickled Python objects, which are never loaded; save a plain array of numbers.")
    if size < (expected := file.tell() + byte_size(shape, dtype)):
        raise ValueError(f"It is truncated: it has {size:,} bytes, and its header promises {expected:,} for {shape}.")


NPY = Format("NPY", (".npy",), _read_npy, _write_npy, has_record=False)
NPZ = Format("NPZ", (".npz",), _read_npz, _write_npz, several=True)
