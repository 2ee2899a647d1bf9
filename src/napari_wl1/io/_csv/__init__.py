"""Signals as CSV or other delimited text: one row a sample, one column a channel, and perhaps a column of times."""

import csv
import warnings
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from .._dataset import Dataset
from .cells import typed

MOST_CHANNELS = 16  # More columns than this, with no header, are an image.


def read(path: Path, variable: str | None) -> Dataset:
    """A signal of shape (samples,) or (samples, channels). `variable` picks columns by their names or numbers."""
    from .reading import dataset_of  # pandas is slow to import.

    return dataset_of(path, variable, MOST_CHANNELS)


def stored_type(dtype: np.dtype, shape: tuple[int, ...], channel_axis: int | None) -> np.dtype:
    """`dtype`, if a table can hold such an array."""
    if dtype.kind == "c" or sum(size > 1 for size in shape) > 2:
        raise ValueError(f"CSV holds real signals or one grey image, not {dtype.name} of shape {shape}; use NumPy.")
    return np.dtype(np.uint8) if dtype.kind == "b" else dtype


def write(path: Path, *, dataset: Dataset) -> None:
    """Put the values into the table that they were read from, or else write a plain one."""
    data, table = np.asarray(dataset.data), dataset.metadata.get("table")
    if dataset.channel_axis is None:
        values = data.reshape(-1, 1) if data.size == max(data.shape) else data.squeeze()
    else:
        values = np.moveaxis(data, dataset.channel_axis, -1).reshape(-1, data.shape[dataset.channel_axis])
    if table is not None and table.describes(values, dataset.metadata):
        from .retyping import retyped

        path.write_bytes(retyped(table, values, path.suffix.lower()))
        return
    if table is not None and table.others():
        message = f"{path.name} lacks {table.others()}, since the data, times or names are no longer the table's."
        warnings.warn(message, stacklevel=2)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, delimiter="," if path.suffix.lower() == ".csv" else "\t", lineterminator="\n")
        writer.writerows(_plain_rows(values, dataset.metadata, dataset.channel_axis is not None))


def _plain_rows(values: np.ndarray, metadata: dict[str, Any], has_bands: bool) -> list[Any]:
    count, width = values.shape
    times = _time_cells(metadata, count)
    if times is None and width > 1 and (has_bands or width <= MOST_CHANNELS):
        first = values[:, 0].astype(float)
        if len(set(np.sign(np.diff(first[~np.isnan(first)])))) == 1:  # It would be read back as the times.
            times = list(range(count))
    names = list(metadata.get("band_names", []))
    if len(names) != width:
        names = ["value"] if width == 1 else [f"channel {number + 1}" for number in range(width)]
    if times is not None:
        axis = metadata.get("time_name", "time" if "times" in metadata else "sample")
        return [[axis, *names], *zip(times, *typed(values).T, strict=True)]
    return [names] * ("band_names" in metadata or has_bands) + typed(values).tolist()


def _time_cells(metadata: dict[str, Any], count: int) -> list[Any] | None:
    times = metadata.get("times", ())
    if len(times) != count:
        return None
    if "time_origin" in metadata:
        origin = datetime.fromisoformat(metadata["time_origin"])
        return [(origin + timedelta(seconds=float(time))).isoformat(" ") for time in times]
    return [f"{time:.15g}" for time in times]
