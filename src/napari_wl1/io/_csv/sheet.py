"""Where the table lies in a text file: its titles, its header, its rows and what follows them."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .._text import decode
from .cells import decimal_mark, is_missing, is_number, is_value, not_a_number
from .dialect import delimiter_of, split
from .lines import Lines, spread

TIME_NAME = re.compile(
    r"(t|time\w*|date\w*|datum|zeit|temps|sec(ond)?s?|ms|index|sample|frame|pixel|step|day|year|yy(yy)?|wave(length|number)\w*)"
    r"(?![a-z]|.?\d)",
    re.I,
)
_UNIT = re.compile(r"|-|[\[(].*[\])]|[mµun]?[sVAmg]|sec|Hz|%|°?[CK]")


@dataclass(frozen=True)
class Sheet:
    """Lines are counted from 0 here, and from 1 in messages."""

    lines: Lines
    rows: np.ndarray  # the lines that hold the table's values
    header: int | None  # the line that names the columns
    width: int
    delimiter: str
    mark: str  # the decimal mark
    encoding: str
    newline: str

    @classmethod
    def of(cls, content: bytes) -> "Sheet":
        text, encoding = decode(content)
        if "\0" in text[:10_000].rstrip("\0"):
            raise ValueError("It is not a text file.")
        newline = next((end for end in ("\r\n", "\n", "\r") if end in text[:100_000]), "\n")
        lines = Lines.of(text)
        filled = lines.filled()
        delimiter = delimiter_of(list(lines.each(spread(filled))), list(lines.each(filled[:1000])))
        rows = _Rows(lines, filled, delimiter).find()
        sample = [split(line, delimiter) for line in lines.each(spread(rows))]
        width = _usual_width(sample)
        header = _header([split(line, delimiter) for line in lines.each(np.arange(rows[0]))], width)
        if header is not None and delimiter != " ":  # A named column may be empty in most rows.
            width = max(width, used_width(split(lines[header], delimiter)))
        return cls(lines, rows, header, width, delimiter, _mark(lines, rows, delimiter), encoding, newline)

    @property
    def names(self) -> list[str]:
        """From the header, or else the columns' numbers."""
        if self.header is None:
            return [str(column + 1) for column in range(self.width)]
        return self.cells(self.header)

    def cells(self, line: int) -> list[str]:
        """The contents of a line, one for each column."""
        return (split(self.lines[line], self.delimiter) + [""] * self.width)[: self.width]


def used_width(cells: list[str]) -> int:
    """The number of cells up to the last that is not empty."""
    return max((index + 1 for index, cell in enumerate(cells) if cell), default=1)


class _Rows:
    """Finds the rows by their likeness to the later ones. Unlike a title, no row has words where those have values."""

    def __init__(self, lines: Lines, filled: np.ndarray, delimiter: str) -> None:
        self._lines, self._filled, self._delimiter = lines, filled, delimiter
        sample = [split(line, delimiter) for line in lines.each(spread(filled))]
        later = [cells for cells in sample if any(map(is_value, cells))]
        later = later[len(later) // 2 :]
        balance: Counter[int] = Counter()
        for cells in later:
            balance.update({i: 1 if is_value(cell) else -1 for i, cell in enumerate(cells) if not is_missing(cell)})
        self._valued = {index for index, surplus in balance.items() if surplus >= 0}
        self._narrowest = min((len(cells) for cells in later if not self._words(cells)), default=0)

    def find(self) -> np.ndarray:
        """The lines of the rows. The other methods count only the filled lines."""
        start = self._start()
        return self._filled[start : self._stop(start)]

    def _start(self) -> int:
        start = next(filter(self._has_values, range(len(self._filled))), None)
        if start is None:
            raise ValueError("It holds no rows of numbers.")
        above = list(map(self._cells, range(start)))
        is_named = bool(above) and used_width(above[-1]) >= self._narrowest
        ramps = [_is_ramp(self._cells(index)) for index in range(len(self._filled))[start : start + 2]]
        if not is_named and ramps == [True, False]:
            return start + 1  # The columns are named by numbers, such as years or wavelengths.
        while above and self._fits(above[-1]) and (above[-1] == [""] or set(above[-1]) - {"", "-"}):
            above.pop()  # The signal starts with missing samples.
        if above and len(cells := above[-1]) >= self._narrowest and self._words(cells):
            follows_header = len(above) > 1 and len(above[-2]) >= self._narrowest and not any(map(is_value, above[-2]))
            numeric = [is_value(cell) or bool(re.search(r"\s-?\d+[.,]\d+$", cell)) for cell in cells]
            is_damaged_row = is_value(cells[0]) or (follows_header and any(numeric)) or (all(numeric) and cells[1:])
            if is_damaged_row:
                raise not_a_number(self._filled[len(above) - 1] + 1, self._words(cells)[0])
        return len(above)

    def _stop(self, start: int) -> int:
        """A footer starts with a word, and is narrower than the rows or is set apart from them."""
        lines = self._filled
        stop = next(filter(self._has_values, reversed(range(len(lines))))) + 1
        for index in range(stop, len(lines)):
            cells = self._cells(index)
            is_apart = lines[index] - lines[index - 1] > lines[index - 1] - lines[max(start, index - 2)] > 0
            if self._words(cells) and (is_apart or used_width(cells) < self._narrowest) and not is_value(cells[0]):
                break
            if any(cells) or len(cells) == 1:  # Spreadsheets leave rows of bare delimiters at the end.
                stop = index + 1
        return stop

    def _cells(self, index: int) -> list[str]:
        return split(self._lines[self._filled[index]], self._delimiter)

    def _words(self, cells: list[str]) -> list[str]:
        return [cell for i, cell in enumerate(cells) if i in self._valued and not (is_value(cell) or is_missing(cell))]

    def _fits(self, cells: list[str]) -> bool:
        numbered = len(cells) > 1 and cells == ["", *map(str, range(len(cells) - 1))]  # It is pandas's default header.
        return len(cells) >= self._narrowest and not self._words(cells) and not numbered

    def _has_values(self, index: int) -> bool:
        cells = self._cells(index)
        return self._fits(cells) and any(is_value(cell) for i, cell in enumerate(cells) if i in self._valued)


def _is_ramp(cells: list[str]) -> bool:
    """Whether a line is a word, and then whole numbers that rise in even steps."""
    numbers = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 20]
    steps = {second - first for first, second in pairwise(numbers)}
    return len(numbers) > 2 and len(steps) == 1 and min(steps) > 0 and bool(cells[0]) and not is_value(cells[0])


def _usual_width(sample: list[list[str]]) -> int:
    """A row may leave out its last cells. It may not have more than both the first row and most others."""
    usual = Counter(map(len, sample)).most_common(1)[0][0]
    widest = max(map(used_width, sample))
    return min(widest, max(usual, len(sample[0]))) if usual > 1 else widest


def _header(above: list[list[str]], width: int) -> int | None:
    """The last line with a name for each column, unless it only gives the units of a line just before it."""
    fitting = [line for line, cells in enumerate(above) if any(cells) and used_width(cells) >= width]
    if fitting and any(map(is_value, above[fitting[-1]])) and any(map(any, above[fitting[-1] + 1 :])):
        return None  # It is a setting such as "NPOINTS,40".
    if len(fitting) > 1 and all(map(_UNIT.fullmatch, above[fitting[-1]])):
        fitting.pop()
    for line in reversed(fitting[-3:] if width > 2 else []):  # Loggers put two or three lines of units and notes.
        cells = above[line]
        if len(cells) == len(above[fitting[-1]]) and any(map(TIME_NAME.match, cells)) and not any(map(is_value, cells)):
            return line
    return fitting[-1] if fitting else None


def _mark(lines: Lines, rows: np.ndarray, delimiter: str) -> str:
    """The sample takes in rows with commas, since a column may be whole numbers but for a few."""
    sample = spread(rows)
    if delimiter != "," and b"," in lines.text:
        sample = np.union1d(sample, spread(rows[lines.count(",")[rows] > 0]))
    cells = [(row + 1, cell) for row in sample for cell in split(lines[row], delimiter)]
    return decimal_mark([pair for pair in cells if is_number(pair[1])], delimiter)
