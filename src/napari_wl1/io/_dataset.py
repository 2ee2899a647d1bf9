"""What a reader returns, what a format provides, and the checks that all readers share."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from importlib import import_module
from math import prod
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

LARGE = 2**28  # bytes; a larger array stays on disk wherever its format allows


@dataclass(frozen=True, eq=False)
class Dataset:
    """An array from a file, and what the file says about it.

    Attributes
    ----------
    data : array
        A NumPy array, a memory map or a lazy dask array. Samples with no data are NaN.
    channel_axis : int or None
        The axis of the bands or colours.
    metadata : dict
        Wavelengths, map information, pixel size, settings and so on, as far as the file has them.
    """

    data: Any = field(repr=False)
    channel_axis: int | None = None
    metadata: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Format:
    """All that the rest of the package knows of a file format."""

    name: str
    suffixes: tuple[str, ...]
    read: Callable[..., Dataset]  # takes a path and, if the format has `several`, the name of an array or None
    write: Callable[..., Collection[str]] | None = None  # takes its `files` and `dataset=`; gives the meaning it held
    several: bool = False  # whether a file may hold several arrays
    output: str | None = None  # the extension that a result gets by default, if not that of its input
    needs: tuple[str, ...] = ()  # the optional packages without which it cannot be written
    has_record: bool = True  # whether it has room for our own record of the metadata
    marks_floats: bool = False  # whether its readers expect a no-data value even where there could be NaN
    packs: bool = False  # whether it can hold whole numbers with a scale and an offset
    files: Callable[[Path], list[Path]] = lambda path: [path]  # what a write to a path makes
    companions: Callable[[Path], list[Path]] = lambda path: []  # the other files that are read with one
    natural_type: Callable[[Dataset], np.dtype | None] = lambda dataset: None  # if not the data's own
    stored_type: Callable[[np.dtype, tuple[int, ...], int | None], np.dtype] = lambda dtype, shape, bands: dtype
    prepare: Callable[[Dataset, np.dtype], Dataset] = lambda dataset, dtype: dataset  # before values are rounded


class SeveralArraysError(ValueError):
    """A file holds more than one array that could be meant; `names` lists them."""

    def __init__(self, message: str, names: Collection[str] = ()) -> None:
        super().__init__(message)
        self.names = list(names)


def choose(variable: str | None, names: Collection[str], likely: Collection[str] = ()) -> str:
    """The name of the array to read: the one asked for, or else the only likely one."""
    if not names:
        raise ValueError("It holds no array of numbers.")
    if variable is not None:
        if variable not in names:
            raise ValueError(f"It has no array {variable!r}, only {', '.join(map(repr, names))}.")
        return variable
    first, *others = likely or names
    if others:
        listed = ", ".join(map(repr, [first, *others]))
        message = f"It holds several arrays: {listed}. Name one with variable= (--variable on the command line)."
        raise SeveralArraysError(message, [first, *others])
    return first


def byte_size(shape: Collection[int], dtype: Any) -> int:
    """In Python's integers, which no header can overflow."""
    return prod(map(int, shape)) * np.dtype(dtype).itemsize


def require_memory(shape: Collection[int], dtype: Any) -> None:
    """Refuse an array that must be loaded whole and cannot be."""
    import psutil

    if (size := byte_size(shape, dtype)) > psutil.virtual_memory().total:
        raise ValueError(
            f"It claims shape {tuple(shape)}, or {size:,} bytes, which is more than this machine's memory."
        )


def require_plausible(shape: Collection[int], dtype: Any) -> None:
    """Refuse an absurd size in a format whose files may rightly be much smaller than their arrays."""
    if (size := byte_size(shape, dtype)) > 2**45:
        raise ValueError(f"It claims shape {tuple(shape)}, or {size:,} bytes; the header is probably damaged.")


def optional(package: str, user: str = "This format") -> ModuleType:
    """Import a package of the `formats` extra."""
    try:
        return import_module(package)
    except ImportError as error:
        raise ImportError(f"{user} needs the package {package}. {install_line(package)}") from error


def install_line(package: str) -> str:
    """How to get a package of the `formats` extra."""
    return f'Run pip install {package}, or for all formats: pip install "napari-wl1[formats]"'


def is_installed(package: str) -> bool:
    """Whether a package of the `formats` extra can be imported."""
    try:
        return bool(import_module(package))
    except ImportError:
        return False
