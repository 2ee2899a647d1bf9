"""From a text file to a data set: which columns are its signals, and where each row lies on the axis."""

import warnings
from pathlib import Path

import numpy as np

from .._dataset import Dataset, choose
from .cells import is_number
from .columns import Column, columns_of, measurements
from .grid import Places, places
from .sheet import Sheet
from .table import Table
from .timeline import Timeline, timeline_of


def dataset_of(path: Path, variable: str | None, most_channels: int) -> Dataset:
    """Numbers without a header are a bare matrix if they have one row, or more columns than `most_channels`."""
    sheet = Sheet.of(path.read_bytes())
    columns = columns_of(sheet)
    is_bare = sheet.header is None and all(column.holds(is_number) or not column.sample for column in columns)
    if is_bare and (len(columns) > most_channels or len(sheet.rows) == 1):
        matrix = np.column_stack([column.numbers() for column in columns])
        return Dataset(matrix[0] if len(matrix) == 1 else matrix)
    wanted = _chosen_names(variable, sheet.names)
    timeline = timeline_of(columns, wanted) if len(columns) > 1 else None
    signals = _signals(columns, timeline, wanted)
    values, rows = np.column_stack([column.numbers() for column in signals]), sheet.rows
    if timeline is None:
        where = Places(np.arange(len(rows)), "regular", False)
    else:
        timed = _timed(timeline, values, rows)
        values, rows = values[timed], rows[timed]
        _require_order(timeline.times[timed], rows, columns[timeline.columns[0]].name)
        where = places(timeline.ticks()[timed], timeline.counted)
    if len(columns) == 1:
        _warn_of_blank_lines(sheet)
    table = Table(sheet, path.suffix.lower(), [column.index for column in signals], rows, values, where, timeline)
    data, metadata = table.on_grid(values, np.nan), {**table.metadata(), "table": table}
    return Dataset(data[:, 0], None, metadata) if len(signals) == 1 else Dataset(data, 1, metadata)


def _chosen_names(variable: str | None, names: list[str]) -> list[str]:
    if variable is None:
        return []
    return [variable] if variable in names else list(dict.fromkeys(name.strip() for name in variable.split(",")))


def _signals(columns: list[Column], timeline: Timeline | None, wanted: list[str]) -> list[Column]:
    others = [column for column in columns if timeline is None or column.index not in timeline.columns]
    numeric = [column for column in others if column.holds(is_number)]
    if timeline is None and columns[0].sheet.header is None:  # It is a bare array, whose columns are all alike.
        numeric = [column for column in others if column in numeric or not column.sample]
    elif not wanted:
        numeric = measurements(numeric, has_axis=timeline is not None)
    if not numeric:
        for column in reversed(others):
            column.numbers()  # This names the first cell that is no number.
        numeric = others
    names = [column.name for column in numeric]
    if not names:
        raise ValueError("It has no column of values beside its times.")
    return [numeric[names.index(choose(name, names))] for name in wanted] or numeric


def _require_order(times: np.ndarray, rows: np.ndarray, name: str) -> None:
    steps = np.sign(np.diff(times))
    if (wrong := steps != (1 if steps.sum() >= 0 else -1)).any():
        raise ValueError(
            f"Its column {name!r} is taken as the axis, but line {rows[wrong.argmax() + 1] + 1} repeats or is out of "
            "order. Sort the rows, one for each time; or if that column is a signal, name it with variable=."
        )


def _timed(timeline: Timeline, values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """True for the rows that have a time. The others must be empty."""
    timed = ~np.isnan(timeline.times)
    if (stray := ~timed & np.isfinite(values).any(axis=1)).any():
        raise ValueError(f"Line {rows[stray.argmax()] + 1} has a value but no time.")
    if not timed.any():
        raise ValueError("Its column of times is empty.")
    if np.isinf(timeline.times).any():
        raise ValueError(f"The time on line {rows[np.isinf(timeline.times).argmax()] + 1} is infinite.")
    return timed


def _warn_of_blank_lines(sheet: Sheet) -> None:
    """In a lone column a blank line may be an empty cell, unless every line is followed by one."""
    between = np.setdiff1d(np.arange(sheet.rows[0], sheet.rows[-1]), sheet.rows, assume_unique=True)
    blank = [line + 1 for line in between.tolist() if not sheet.lines[line].strip()]
    if 0 < len(blank) < len(sheet.rows) - 1:
        message = f"{len(blank)} blank line(s) were skipped, first line {blank[0]}. Write NaN for a missing sample."
        warnings.warn(message, stacklevel=2)
