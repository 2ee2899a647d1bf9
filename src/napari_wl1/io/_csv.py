"""Signals as CSV or other delimited text: one row a sample, one column a channel, and perhaps a column of times."""

import csv
import re
import warnings
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from . import _cells, _grid, _table
from ._dataset import Dataset, choose
from ._text import lines_of

_MOST_CHANNELS = 16  # more columns than this, with no header, are an image
_TIME_NAME = re.compile(
    r"(t|time\w*|date\w*|zeit|temps|sec\w*|ms|index|sample|frame|step|day|year|wave(length|number)\w*)(?![a-z]|.?\d)",
    re.I,
)
_ROW_NUMBERS = ("", "index", "sample", "#", "id", "row")  # names of a column that only counts the rows
_Column = list[tuple[int, str]]


def read(path: Path, variable: str | None) -> Dataset:
    """A signal of shape (samples,) or (samples, channels). `variable` picks one column by its name or number."""
    lines = lines_of(path.read_bytes())
    if any("\0" in line for line in lines[:100]):
        raise ValueError("It is not a text file.")
    table = _table.parse(lines)
    mark = _cells.decimal_mark([cell for column in table.columns for cell in column], table.delimiter)
    if table.names is None and (len(table.columns) > _MOST_CHANNELS or len(table.columns[0]) == 1):
        matrix = np.column_stack([_cells.numbers(column, mark) for column in table.columns])
        return Dataset(matrix[0] if len(matrix) == 1 else matrix)

    named = [(name, column) for name, column in zip(_names(table), table.columns, strict=True) if _has_values(column)]
    time = _time_column(named, mark)
    channels = [
        (name, column)
        for i, (name, column) in enumerate(named)
        if time is None or not (i == time or _is_dates(column) or (i < time and name.lower() in _ROW_NUMBERS))
    ]
    picked = [name for name, _ in channels]
    if variable is not None or not channels:
        channels = [channels[picked.index(choose(variable, picked))]]
    values = np.column_stack([_cells.numbers(column, mark) for _, column in channels])
    metadata: dict[str, Any] = {"band_names": [name for name, _ in channels]} if table.names else {}
    if time is not None:
        values, timing = _on_grid(values, named[time][1], mark)
        metadata |= {**timing, "time_name": named[time][0]} if table.names else timing
    elif len(table.columns) == 1:
        _warn_of_blank_lines(table.columns[0], lines)
    return Dataset(values[:, 0], None, metadata) if len(channels) == 1 else Dataset(values, 1, metadata)


def stored_type(dtype: np.dtype, shape: tuple[int, ...], channel_axis: int | None) -> np.dtype:
    """`dtype`, if a table can hold such an array."""
    if dtype.kind == "c" or sum(size > 1 for size in shape) > 2:
        raise ValueError(f"CSV holds real signals or one grey image, not {dtype.name} of shape {shape}; use NumPy.")
    return np.dtype(np.uint8) if dtype.kind == "b" else dtype


def write(path: Path, *, dataset: Dataset) -> None:
    """Write UTF-8 with decimal points, and with the shortest digits that give each value back exactly."""
    data, metadata = np.asarray(dataset.data), dataset.metadata
    if dataset.channel_axis is None:
        values = data.reshape(-1, 1) if data.size == max(data.shape) else data.squeeze()
    else:
        values = np.moveaxis(data, dataset.channel_axis, -1).reshape(-1, data.shape[dataset.channel_axis])
    count, width = values.shape
    columns = list(np.char.replace(values.astype(str), "nan", "NaN").T)
    times = _time_cells(metadata, count)
    if times is None and width > 1 and (dataset.channel_axis is not None or width <= _MOST_CHANNELS):
        times = list(range(count)) if _grid.is_monotonic(values[:, 0].astype(float)) else None  # lest it read as times
    names = metadata.get("band_names", [])
    if len(names) != width:
        names = ["value"] if width == 1 else [f"channel {number + 1}" for number in range(width)]
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, delimiter="," if path.suffix.lower() == ".csv" else "\t", lineterminator="\n")
        if times is not None:
            writer.writerow([metadata.get("time_name", "time" if "times" in metadata else "sample"), *names])
        elif "band_names" in metadata or dataset.channel_axis is not None:
            writer.writerow(names)
        writer.writerows(zip(*(columns if times is None else [times, *columns]), strict=True))


def _names(table: _table.Table) -> list[str]:
    return table.names or [str(number + 1) for number in range(len(table.columns))]


def _has_values(column: _Column) -> bool:
    """False for a column of labels."""
    filled = [cell for _, cell in column if not _cells.is_missing(cell)][:100]
    return not filled or any(
        re.match(r"\W*\d", cell) or _cells.is_number(cell) or _cells.is_date(cell) for cell in filled
    )


def _is_dates(column: _Column) -> bool:
    return _cells.is_date(next((cell for _, cell in column if cell), ""))


def _time_column(named: list[tuple[str, _Column]], mark: str) -> int | None:
    """A column of dates; else one that is named as times; else the first, if it only rises or only falls."""
    if len(named) < 2:
        return None

    def is_ordered(column: _Column) -> bool:
        values = _cells.numbers([cell for cell in column if cell[1]], mark)
        return len(values) > 2 and _grid.is_monotonic(values)

    dated = [i for i, (_, column) in enumerate(named) if _is_dates(column)]
    so_named = [i for i, (name, column) in enumerate(named) if _TIME_NAME.match(name) and i not in dated]
    timed = dated + [i for i in so_named if is_ordered(named[i][1])] or [i for i in so_named if i == 0]
    timed.sort(key=lambda i: named[i][0].lower() in _ROW_NUMBERS)
    return timed[0] if timed else 0 if is_ordered(named[0][1]) else None


def _on_grid(values: np.ndarray, column: _Column, mark: str) -> tuple[np.ndarray, dict[str, Any]]:
    """The values with a row of NaN for each skipped step, and the metadata of their times."""
    timed = np.array([not _cells.is_missing(cell) for _, cell in column])
    if (stray := ~timed & np.isfinite(values).any(axis=1)).any():
        raise ValueError(f"Line {column[stray.argmax()][0]} has a value but no time.")
    if not timed.any():
        raise ValueError("Its column of times is empty.")
    column = [cell for cell, keep in zip(column, timed, strict=True) if keep]
    times, origin = _cells.seconds(column) if _is_dates(column) else (_cells.numbers(column, mark), None)
    if np.isinf(times).any():
        raise ValueError(f"The time on line {column[np.isinf(times).argmax()][0]} is infinite.")
    index = _grid.places(times, [line for line, _ in column])
    full = np.full((index[-1] + 1, values.shape[1]), np.nan)
    full[index] = values[timed]
    timing = {"times": np.interp(np.arange(len(full)), index, times)}
    return full, {**timing, "time_origin": origin} if origin else timing


def _warn_of_blank_lines(column: _Column, lines: list[str]) -> None:
    """In a lone column a blank line may be an empty cell, unless every line is followed by one."""
    blank = [number for number in range(column[0][0], column[-1][0]) if not lines[number - 1].strip()]
    if 0 < len(blank) < len(column) - 1:
        message = f"{len(blank)} blank line(s) were skipped, first line {blank[0]}. Write NaN for a missing sample."
        warnings.warn(message, stacklevel=2)


def _time_cells(metadata: dict[str, Any], count: int) -> list[Any] | None:
    times = metadata.get("times", ())
    if len(times) != count:
        return None
    if "time_origin" in metadata:
        origin = datetime.fromisoformat(metadata["time_origin"])
        return [(origin + timedelta(seconds=float(time))).isoformat(" ") for time in times]
    return [f"{time:.15g}" for time in times]
