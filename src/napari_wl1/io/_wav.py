"""WAV sound, through SciPy. Values are the stored numbers, so the loudest is 32767 in 16 bits and 1 in floats."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core._input.axes import Axis
from . import _meaning
from ._axes import axes_of, described
from ._dataset import Dataset, Format
from ._units import converted

# Each whole-number type has a value for silence, and a full scale from there.
_LEVELS = {"uint8": (128, 2**7), "int16": (0, 2**15), "int32": (0, 2**31), "int64": (0, 2**63)}
_LOUDEST_FLOAT = 8.0  # Floats of unknown origin that go beyond this are taken to count steps of a whole-number type.


def read(path: Path) -> Dataset:
    """A signal of shape (samples,) or (samples, channels). 24 bits are read as the highest of 32."""
    from scipy.io import wavfile

    with warnings.catch_warnings(record=True, action="always") as caught:  # Most are about harmless extra chunks.
        rate, data = wavfile.read(path)
    if any("prematurely" in str(warning.message) for warning in caught):
        raise ValueError(f"It is truncated: it ends after {path.stat().st_size:,} bytes, before its header says.")
    axes = [Axis("time", "time", 1 / rate, "s"), Axis("band", "channel")][: data.ndim]
    return described(data, axes, {"sample_rate": rate, "stored_dtype": data.dtype.name})


def write(path: Path, *, dataset: Dataset) -> set[str]:
    """Write at the rate that the metadata or the times give."""
    from scipy.io import wavfile

    data = np.asarray(dataset.data)
    bands = 1 if dataset.channel_axis is None else data.shape[dataset.channel_axis]
    samples = np.moveaxis(data, dataset.channel_axis or 0, -1).reshape(-1, bands)
    step = next(
        (converted(axis.step, axis.unit, "s") for axis in axes_of(dataset) if axis.role == "time" and axis.step), 0
    )
    if not 0 < step <= 1:
        raise ValueError('WAV needs at least one sample a second. State the rate with metadata={"sample_rate": 44100}.')
    wavfile.write(path, round(1 / step), samples)
    return {_meaning.TIME_STEP} if abs(round(1 / step) * step - 1) < 1e-6 else set()


def _natural_type(dataset: Dataset) -> np.dtype:
    """The type whose numbers the values are."""
    name = dataset.metadata.get("stored_dtype") if "sample_rate" in dataset.metadata else None
    if name or dataset.data.dtype.name in _LEVELS:
        return np.dtype(name or dataset.data.dtype)
    loudest = float(np.nanmax(np.abs(dataset.data)))
    return np.dtype("float32" if loudest <= _LOUDEST_FLOAT else "int16" if loudest < 1.1 * 2**15 else "int32")


def _prepare(dataset: Dataset, dtype: np.dtype) -> Dataset:
    """The same sound in the numbers of another type."""
    old, new = (_LEVELS.get(kind.name, (0, 1)) for kind in (_natural_type(dataset), dtype))
    return dataset if old == new else replace(dataset, data=(dataset.data - float(old[0])) * (new[1] / old[1]) + new[0])


def _stored_type(dtype: np.dtype, shape: tuple[int, ...], channel_axis: int | None) -> np.dtype:
    if sum(size > 1 for axis, size in enumerate(shape) if axis != channel_axis) > 1:
        raise ValueError(
            f"WAV holds a signal, not shape {shape}. If one axis is the channels, name it as channel_axis."
        )
    if dtype.name not in (*_LEVELS, "float32", "float64"):
        raise ValueError(f"WAV is written as uint8, int16, int32, int64, float32 or float64, not as {dtype.name}.")
    return dtype


FORMAT = Format(
    "WAV",
    (".wav",),
    read,
    write,
    has_record=False,
    natural_type=_natural_type,
    stored_type=_stored_type,
    prepare=_prepare,
)
