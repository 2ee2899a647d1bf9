"""Put restored values into the text of a table, and leave all else as it was typed."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from .cells import is_number, typed
from .dialect import cut, split
from .sheet import Sheet
from .table import Table

_DELIMITERS = {".csv": ",", ".tsv": "\t"}


def retyped(table: Table, samples: np.ndarray, suffix: str) -> bytes:
    """The file for an array of (samples, channels), with a new row for each skipped step that now has a value."""
    sheet = table.sheet
    lines = list(sheet.lines.each(np.arange(len(sheet.lines))))
    for line, cells in _changed_cells(table, samples):
        lines[line] = _with_cells(lines[line], cells, sheet.delimiter)
    added = list(_skipped_rows(table, samples))
    if suffix != table.suffix and suffix in _DELIMITERS:
        for line in sheet.rows.tolist() + ([] if sheet.header is None else [sheet.header]):
            lines[line] = _converted(lines[line], sheet, _DELIMITERS[suffix])
        added = [(line, [_converted(row, sheet, _DELIMITERS[suffix]) for row in rows]) for line, rows in added]
    for line, rows in added:
        lines[line] = "\n".join([lines[line], *rows])
    return "\n".join(compress(lines, sheet.lines.ends >= 0)).replace("\n", sheet.newline).encode(sheet.encoding)


def _changed_cells(table: Table, samples: np.ndarray) -> Iterator[tuple[int, dict[int, str]]]:
    """Each line whose values have changed, with the new texts by their columns."""
    values = samples[table.places.index]
    before = table.values.astype(values.dtype) if values.dtype.kind == "f" else table.values
    changed = (values != before) & ~(np.isnan(values) & np.isnan(before))
    rows = changed.any(axis=1)
    texts = typed(values[rows], table.sheet.mark).tolist()
    for line, cells, wanted in zip(table.rows[rows].tolist(), texts, changed[rows].tolist(), strict=True):
        yield line, dict(compress(zip(table.signals, cells, strict=True), wanted))


def _skipped_rows(table: Table, samples: np.ndarray) -> Iterator[tuple[int, list[str]]]:
    """Each line that steps were skipped after, with the rows for them. Their other cells are empty."""
    sheet, timeline, index = table.sheet, table.timeline, table.places.index
    if timeline is None or not table.places.has_skips:
        return
    times, columns = timeline.known_times(), timeline.columns + table.signals
    blank = sheet.delimiter.join(["NaN" if sheet.delimiter == " " else ""] * sheet.width)
    for row in np.flatnonzero(np.diff(index) > 1).tolist():
        values, cells = samples[index[row] + 1 : index[row + 1]], sheet.cells(table.rows[row])
        steps = np.linspace(times[row], times[row + 1], len(values) + 2)[:-1]
        stamps = timeline.spell([cells[column] for column in timeline.columns], steps, sheet.mark)
        rows = [stamp + texts for stamp, texts in zip(stamps, typed(values, sheet.mark).tolist(), strict=True)]
        filled = [dict(zip(columns, new, strict=True)) for new in compress(rows, ~np.isnan(values).all(axis=1))]
        yield table.rows[row], [_with_cells(blank, new, sheet.delimiter) for new in filled]


def _with_cells(line: str, new: dict[int, str], delimiter: str) -> str:
    """The line with some cells replaced. Each keeps the spaces before it."""
    cells = cut(line, delimiter)
    cells += [""] * (max(new) + 1 - len(cells))
    for column, text in new.items():
        cells[column] = cells[column].removesuffix(cells[column].lstrip()) + _quoted(text, delimiter)
    return delimiter.strip(" ").join(cells)


def _converted(line: str, sheet: Sheet, delimiter: str) -> str:
    """The line for a file of another kind, which has decimal points."""
    cells = split(line, sheet.delimiter)
    if sheet.mark == ",":
        cells = [cell.replace(".", "").replace(",", ".") if is_number(cell) else cell for cell in cells]
    return delimiter.join(_quoted(cell, delimiter) for cell in cells)


def _quoted(text: str, delimiter: str) -> str:
    return '"' + text.replace('"', '""') + '"' if delimiter in text or '"' in text or "\n" in text else text
