"""What a reader returns, and the checks that all readers share."""

from collections.abc import Collection
from dataclasses import dataclass, field
from importlib import import_module
from math import prod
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


def optional(package: str) -> ModuleType:
    """Import a package of the `formats` extra."""
    try:
        return import_module(package)
    except ImportError as error:
        raise ImportError(f"This format needs the package {package}: pip install {package}") from error
