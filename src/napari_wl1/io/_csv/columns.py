"""The columns of a table, read by pandas, and what each one is: the axis, a signal, or something to pass through."""

import io
import re
from typing import Any

import numpy as np
import pandas as pd

from .cells import MISSING, is_missing, is_number, not_a_number, number, tidy
from .dialect import split
from .lines import spread
from .sheet import TIME_NAME, Sheet, used_width

_COUNTER_NAME = re.compile(r"|#|index|sample|id|row|record|no\.?|nr\.?|scan|point|pixel", re.I)
_CODE_NAME = re.compile(r"(^|[\W_])(flags?|qc|qa|quality|status|code|id|label|class|station|site)($|[\W_])", re.I)
_PERIOD_NAME = re.compile(r"year|quarter|month|week|day|doy|hour|minute", re.I)
_OWN_NAME = re.compile(r"channel \d+")  # The writer calls unnamed channels so.
_AXIS_NAME = re.compile(r"(raman.?)?shift|energy|freq(uency)?|depth|position|distance|angle|2.?theta|m/z|x\b", re.I)
_MOSTLY, _NEARLY_ALL = 0.9, 0.98  # the shares of steps in order that make an axis, with and without a name for one
_CHANCE_ROWS = 20  # So few values of a signal may rise by chance.
_SURELY_TIME = re.compile(r"(t|(?i:time(stamp)?|date(time)?|zeit|temps))\s*([\[(].*|_m?s)?")


class Column:
    """One column. Numbers in an unusual spelling, which pandas leaves as text, are converted here."""

    def __init__(self, sheet: Sheet, index: int, name: str, parsed: Any, sample: list[str]) -> None:
        self.sheet, self.index, self.name, self._parsed = sheet, index, name, parsed
        self._is_numeric = parsed.dtype.kind in "iuf"
        self.sample = [cell for cell in sample if not is_missing(cell)]
        if not self.sample:  # The column is mostly empty.
            cells = (sheet.cells(row)[index] for row in spread(sheet.rows[parsed.notna().to_numpy()]))
            self.sample = [cell for cell in cells if not is_missing(cell)]

    def holds(self, is_kind: Any) -> bool:
        """Whether at least half of the cells that are not missing are of a kind."""
        return 2 * sum(map(is_kind, self.sample)) >= len(self.sample) > 0

    def texts(self) -> np.ndarray:
        """The contents of the cells, with "" for the missing ones."""
        parsed = _parse(self.sheet, usecols=[self.index], dtype=str)[self.index] if self._is_numeric else self._parsed
        cells = parsed.to_numpy(object, na_value="")
        return np.array([text * (not is_missing(text)) for text in map(tidy, map(str, cells))], object)

    def numbers(self) -> np.ndarray:
        """The values, with NaN for the missing ones."""
        if not self._is_numeric:
            codes, cells = pd.factorize(self.texts())
            values = [number(cell, self.sheet.mark) for cell in cells]
            if None in values:
                code = values.index(None)
                raise not_a_number(self.sheet.rows[np.argmax(codes == code)] + 1, cells[code])
            return np.array(values, float)[codes]
        return self._parsed.to_numpy(float)

    def is_whole(self) -> bool:
        return all(re.fullmatch(r"-?\d+", cell) for cell in self.sample)

    def share_in_order(self) -> float:
        """The share of steps that go the way that most go; 0 for a column that is not all numbers."""
        if not self.sample or not all(map(is_number, self.sample)):
            return 0.0
        values = self.numbers()
        steps = np.diff(values[~np.isnan(values)])
        return max((steps > 0).mean(), (steps < 0).mean()) if len(steps) > 1 else 0.0

    def runs_like_an_axis(self) -> bool:
        """A long column counts even with a gap or a repeat, so that those get a message and are not restored."""
        share, is_long = self.share_in_order(), len(self.sample) > _CHANCE_ROWS
        if is_long and not _OWN_NAME.fullmatch(self.name):
            return share > _NEARLY_ALL
        return share == 1 and not np.isnan(self.numbers()).any()

    def is_named_time(self) -> bool:
        """A capital T is more often a temperature."""
        return bool(TIME_NAME.match(self.name)) and not re.match(r"T(?![A-Za-z])", self.name)

    def is_counter(self) -> bool:
        return bool(_COUNTER_NAME.fullmatch(self.name)) and self.is_whole() and self.share_in_order() > _MOSTLY

    def is_code(self) -> bool:
        """Whether the numbers name things and do not measure them: a flag, a class or a padded identifier."""
        if not all(re.fullmatch(r"-?\d+([.,]0)?", cell) for cell in self.sample) or _OWN_NAME.fullmatch(self.name):
            return False
        is_named = _CODE_NAME.search(self.name) or _PERIOD_NAME.fullmatch(self.name)
        if is_named or any(re.fullmatch(r"0\d+", cell) for cell in self.sample):
            return True
        values = self.numbers()
        return bool(np.isin(values[~np.isnan(values)], (0, 1)).all() and (values == 1).any())


def columns_of(sheet: Sheet) -> list[Column]:
    """Read the rows, each of which may leave out its last cells, unless only spaces say which cells those are."""
    try:
        frame = _parse(sheet)
        doubtful = sheet.rows[frame[sheet.width - 1].isna().to_numpy()] if sheet.delimiter == " " else sheet.rows[:0]
    except pd.errors.ParserError:
        frame, doubtful = None, sheet.rows
    for row in doubtful.tolist():
        cells = split(sheet.lines[row], sheet.delimiter)
        if used_width(cells) > sheet.width or (len(cells) < sheet.width and sheet.delimiter == " "):
            count = f"{len(cells)} cells, and most have {sheet.width}"
            raise ValueError(f"Line {row + 1} has {count}. Write NaN where none is.")
        if any(cell.startswith('"') and cell.count('"') % 2 for cell in cells):
            raise ValueError(f"Line {row + 1} opens a quotation and does not close it.")
    frame = _parse(sheet, usecols=range(sheet.width)) if frame is None else frame
    sample = zip(*map(sheet.cells, spread(sheet.rows)), strict=True)
    return [
        Column(sheet, i, name, frame[i], list(cells))
        for i, (name, cells) in enumerate(zip(sheet.names, sample, strict=True))
    ]


def numeric_axis(columns: list[Column]) -> Column | None:
    """A column that is named as times; else the first, or one named as an axis, if it only rises or only falls."""
    numeric = [column for column in columns if column.holds(is_number)]
    if not numeric or len(numeric) + sum(not column.sample for column in columns) < 2:
        return None
    named = [column for column in numeric if column.is_named_time() and column.share_in_order() > _MOSTLY]
    if named:
        return min(named, key=lambda column: (np.isnan(column.numbers()).sum(), column.is_counter()))
    if _SURELY_TIME.fullmatch(numeric[0].name):
        return numeric[0]
    candidates = [column for column in numeric if column is numeric[0] or _AXIS_NAME.match(column.name)]
    return next(filter(Column.runs_like_an_axis, candidates), None)


def measurements(numeric: list[Column], has_axis: bool) -> list[Column]:
    """Those of the columns of numbers that are signals. If none seems to be, all are."""

    def is_another_axis(column: Column) -> bool:
        is_ordered = (column.is_named_time() or _AXIS_NAME.match(column.name)) and column.share_in_order() == 1
        return has_axis and bool(is_ordered or _SURELY_TIME.fullmatch(column.name) or column.is_counter())

    return [column for column in numeric if not (is_another_axis(column) or column.is_code())] or numeric


def _parse(sheet: Sheet, **options: Any) -> Any:
    """A row of zeros goes first, so that pandas takes the table's width from it."""
    if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1):  # Its default was not always the nearest float.
        options["float_precision"] = "round_trip"
    frame = pd.read_csv(
        io.BytesIO(sheet.lines.joined(sheet.delimiter.join("0" * sheet.width), sheet.rows)),
        sep=r"\s+" if sheet.delimiter == " " else sheet.delimiter,
        header=None,
        decimal=sheet.mark,
        na_values=MISSING,
        keep_default_na=False,
        skipinitialspace=True,
        skip_blank_lines=False,
        low_memory=False,
        **options,
    )
    if len(frame) != len(sheet.rows) + 1:
        raise pd.errors.ParserError("a quotation runs over several rows")
    return frame[1:]
