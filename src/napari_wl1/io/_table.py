"""From the lines of a text file to a table: its delimiter, its title lines, its header and its rows."""

import csv
import re
from collections import Counter
from typing import NamedTuple

from ._cells import is_date, is_missing, is_number, not_a_number

_SAMPLE = 200  # lines that decide the delimiter
_ONE_COLUMN = "\x1f"  # a delimiter that no file uses


class Table(NamedTuple):
    names: list[str] | None
    columns: list[list[tuple[int, str]]]  # each cell with its line number
    delimiter: str


def parse(lines: list[str]) -> Table:
    """Whatever precedes the first row of values is a title or the header. Blank lines and comments are skipped."""
    filled = [(number, line) for number, line in enumerate(lines, 1) if line.strip()]
    delimiter = _delimiter([line for _, line in filled if not _is_comment(line)])
    rows = [(number, _split(line, delimiter)) for number, line in filled if not _is_comment(line)]
    body = rows[_start(rows) :]
    while len(body[-1][1]) > 1 and not any(body[-1][1]):  # spreadsheets leave rows of bare delimiters
        body.pop()
    width = max(_width(cells) for _, cells in body)
    names = _header([_split(line, delimiter) for number, line in filled if number < body[0][0]], width)
    if names:
        names = names[: max(width, min(_width(names), len(body[0][1])))]  # a named column may be empty
        width = len(names)
    _require_even(body, delimiter)
    columns = [[(number, cells[i] if i < len(cells) else "") for number, cells in body] for i in range(width)]
    return Table(names, columns, delimiter)


def _is_comment(line: str) -> bool:
    return re.match(r"\s*(#(?!N/?A\b|[A-Z/0]+[!?])|%|//|\"?sep=)", line, re.I) is not None


def _split(line: str, delimiter: str) -> list[str]:
    if _is_comment(line):
        line = line.lstrip("#%/ \t")  # NumPy writes its header as a comment
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def _width(cells: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell), default=1)


def _delimiter(lines: list[str]) -> str:
    """The first delimiter that cuts most lines, and leaves a number in them."""
    sample = lines[len(lines) // 2 :][:_SAMPLE]
    for delimiter in ";\t|, ":
        rows = [cells for line in sample if len(cells := _split(line, delimiter)) > 1]
        if 2 * len(rows) >= len(sample) and any(is_number(cell) for cells in rows for cell in cells):
            if delimiter == "," and _commas_are_decimal(lines):
                continue
            return delimiter
    return _ONE_COLUMN if not any(";" in line for line in sample) else ";"


def _commas_are_decimal(lines: list[str]) -> bool:
    """Whether lines such as "1,5" are one number and not two."""
    numeric = [line.strip() for line in lines if re.match(r"\s*[-+−]?\d", line)]
    if all(re.fullmatch(r"([-+−]?\d+(,\d+)?(e[-+]?\d+)?\s+)+\S*\d", line, re.I) for line in numeric):
        return bool(numeric)
    if not numeric or not all(re.fullmatch(r"[-+−]?\d+(,\d+)?(e[-+]?\d+)?", line, re.I) for line in numeric):
        return False
    above = [line for line in lines[: list(map(str.strip, lines)).index(numeric[0])] if not is_missing(line.strip())]
    if above and len(_split(above[-1], ",")) == 2:
        return False
    if any(re.match(r"[^,]*$|.*,0\d|-0,", line) for line in numeric):
        return True
    wholes = [int(line.partition(",")[0].replace("−", "-")) for line in numeric]
    if sorted(set(wholes)) in (wholes, wholes[::-1]):
        return False
    if above:
        return True
    raise ValueError(
        f"{numeric[0]!r} may be two columns or one number with a decimal comma. Add a line that names the columns."
    )


def _start(rows: list[tuple[int, list[str]]]) -> int:
    """The first row of values. Unlike a title such as "rate,360", it has no words where later rows have numbers."""
    valued_rows = [cells for _, cells in rows if any(map(_is_value, cells))]
    later = valued_rows[len(valued_rows) // 2 :][:_SAMPLE]
    valued = {index for cells in later for index, cell in enumerate(cells) if _is_value(cell)}
    narrowest = min(map(len, later), default=0)

    def words(cells: list[str]) -> list[str]:
        return [cell for i, cell in enumerate(cells) if i in valued and not _is_value(cell) and not is_missing(cell)]

    def is_data(cells: list[str]) -> bool:
        numbered = len(cells) > 1 and cells == ["", *map(str, range(len(cells) - 1))]  # pandas' default header
        return len(cells) >= narrowest and not words(cells) and not numbered

    start = next((i for i, (_, cells) in enumerate(rows) if is_data(cells) and any(map(_is_value, cells))), None)
    if start is None:
        raise ValueError("It holds no rows of numbers.")
    while start and is_data(cells := rows[start - 1][1]) and (cells == [""] or set(cells) - {"", "-"}):
        start -= 1  # the signal starts with missing samples
    number, cells = rows[start - 1]
    if start and len(cells) >= narrowest and words(cells):
        follows_header = start > 1 and len(rows[start - 2][1]) >= narrowest
        numeric = any(_is_value(cell) or re.search(r"\s-?\d+[.,]\d+$", cell) for cell in cells)
        if _is_value(cells[0]) or (follows_header and numeric and not any(map(_is_value, rows[start - 2][1]))):
            raise not_a_number(number, words(cells)[0])  # a damaged first row must not pass for the header
    return start


def _require_even(body: list[tuple[int, list[str]]], delimiter: str) -> None:
    """A row may leave out its last cells, unless only spaces say which cells those are. It may not have more."""
    usual = Counter(len(cells) for _, cells in body).most_common(1)[0][0]
    first = len(body[0][1])
    for number, cells in body:
        if (_width(cells) > max(usual, first) and usual > 1) or (len(cells) != usual and delimiter == " "):
            raise ValueError(f"Line {number} has {len(cells)} cells, and most have {usual}. Write NaN where none is.")


def _header(rows: list[list[str]], width: int) -> list[str] | None:
    """The last row with a name for each column, or the one before it if that row only gives units."""
    fitting = [cells for cells in rows if any(cells) and _width(cells) >= width]
    units = r"|-|[\[(].*[\])]|[mµun]?[sVAmg]|Hz|%|°?[CK]"
    if len(fitting) > 1 and all(re.fullmatch(units, cell) for cell in fitting[-1]):
        fitting.pop()
    return fitting[-1] if fitting else None
