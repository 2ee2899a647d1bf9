"""MATLAB files: up to v7 through SciPy, and v7.3, which is HDF5, through h5py."""

from collections.abc import Iterator
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ._blocks import Stored, load
from ._dataset import Dataset, Format, choose, optional, require_memory

_COUNTS = (  # the names under which files give the rows and columns of a bands × pixels matrix
    *(("nrow", "ncol"), ("nrows", "ncols"), ("rows", "cols"), ("rows", "columns"), ("row", "col")),
    *(("lines", "samples"), ("lines", "columns"), ("height", "width"), ("h", "w"), ("nl", "nc"), ("nr", "nc")),
)
_WAVELENGTHS = ("wavelength", "wavelengths", "wav", "wl", "wvl", "wavlen", "lambda")
_NUMERIC = ("double", "single", "logical", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)))


def read(path: Path, variable: str | None) -> Dataset:
    """One array, indexed as in MATLAB. A vector is a signal, and the third of three axes holds bands."""
    with path.open("rb") as file:
        start = file.read(520)
    is_hdf5 = b"\x89HDF" in (start[:4], start[512:516])
    variables: dict[str, Any] = dict(_hdf5_variables(path) if is_hdf5 else _v7_variables(path))
    arrays = [name for name, array in variables.items() if prod(array.shape) > 1]
    images = [name for name in arrays if not _is_vector(variables[name])]
    likely = images or [name for name in arrays if _plain(name) not in _WAVELENGTHS]
    data = load(variables[choose(variable, arrays, likely)])
    if _is_vector(data):
        data = data.reshape(-1)
    elif data.ndim == 2:
        data = _unfolded(data, variables)
    metadata = {}
    for name, array in variables.items():
        if _plain(name) in _WAVELENGTHS and data.ndim == 3 and _is_vector(array) and max(array.shape) in data.shape:
            metadata["wavelengths"] = np.ravel(load(array)).astype(float)
    if data.ndim != 3:
        return Dataset(data)
    bands = len(metadata["wavelengths"]) if metadata else data.shape[2]
    return Dataset(data, 2 if data.shape[2] == bands else data.shape.index(bands), metadata)


def _unfolded(matrix: Any, variables: dict[str, Any]) -> Any:
    """(rows, columns, bands), if the matrix is bands × pixels or pixels × bands by the file's own counts."""
    scalars = {_plain(name): array for name, array in variables.items() if prod(array.shape) == 1}
    for names in _COUNTS:
        if all(name in scalars for name in names):
            rows, columns = (load(scalars[name]).item() for name in names)  # Python numbers: uint8 would overflow
            if rows * columns in matrix.shape and min(rows, columns) > 1:
                by_band = matrix if matrix.shape[1] == rows * columns else matrix.T
                return by_band.reshape(-1, int(columns), int(rows)).T
    return matrix


def _plain(name: str) -> str:
    return name.rpartition(".")[2].lower().replace("_", "")


def _is_vector(array: Any) -> bool:
    return prod(array.shape) == max(array.shape)


def _v7_variables(path: Path) -> Iterator[tuple[str, np.ndarray]]:
    from scipy.io import loadmat, whosmat

    listed = [entry for entry in whosmat(path) if entry[2] in (*_NUMERIC, "struct")]
    for _, shape, _ in listed:
        require_memory(shape, np.uint8)
    contents = loadmat(path, variable_names=[name for name, _, _ in listed])
    for name, _, kind in listed:
        for full_name, array in _numeric_fields(name, contents[name]):
            yield full_name, array.astype(bool) if kind == "logical" else array


def _numeric_fields(name: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    if not isinstance(value, np.ndarray):
        return
    if value.dtype.kind in "buifc":
        yield name, value
    elif value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _numeric_fields(f"{name}.{field}", value[field].item())


def _hdf5_part(name: str, dtype: np.dtype, path: Path, index: tuple[Any, ...]) -> np.ndarray:
    """Part of a variable of a v7.3 file, in MATLAB's orientation, which is the reverse of HDF5's."""
    with optional("h5py").File(path, "r") as file:
        block = np.asarray(file[name][index[::-1]])
    return (block["real"] + 1j * block["imag"] if block.dtype.names else block).astype(dtype, copy=False).T


def _hdf5_variables(path: Path) -> list[tuple[str, Stored]]:
    h5py = optional("h5py")
    found = []

    def visit(name: str, node: Any) -> None:
        if not isinstance(node, h5py.Dataset) or name.startswith("#") or node.attrs.get("MATLAB_empty"):
            return
        kind = np.asarray(node.attrs.get("MATLAB_class", "double")).astype(str).item()
        dtype = np.result_type(node.dtype["real"], np.complex64) if node.dtype.names == ("real", "imag") else node.dtype
        if kind in _NUMERIC and dtype.kind in "buifc" and "MATLAB_sparse" not in node.parent.attrs:
            dtype = np.dtype(bool) if kind == "logical" else dtype
            stored = Stored(path.absolute(), partial(_hdf5_part, name, dtype), node.shape[::-1], dtype)
            found.append((name.replace("/", "."), stored))

    with h5py.File(path, "r") as file:
        file.visititems(visit)
    return found


FORMAT = Format("MATLAB", (".mat",), read, several=True, output=".tif")
