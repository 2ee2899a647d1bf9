"""Allocating arrays for the kernels, and refusing at once what cannot fit."""

from math import prod

import numpy as np
import psutil
from numpy.typing import DTypeLike

_CACHE_LINE = 64
_SMALL_BYTES = 300_000_000  # A job of this size is tried however little memory is reported free.


def aligned(shape: int | tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """`np.empty` starting on a cache line, so that no vector straddles two."""
    size = (shape if isinstance(shape, int) else prod(shape)) * np.dtype(dtype).itemsize
    raw = np.empty(size + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(shape)


def available_memory() -> int:
    return int(psutil.virtual_memory().available)


def require_memory(needed: int, job: str, remedy: str) -> None:
    """Raise a ValueError that names the job, the memory that it needs and the remedy."""
    if needed > _SMALL_BYTES and needed > (free := available_memory()):
        raise ValueError(
            f"{job} needs about {needed / 1e9:,.1f} GB of memory, and {free / 1e9:.1f} GB is free. {remedy}"
        )
