"""The cells of a text table: numbers in either convention, missing values, dates and times of day."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np

_MISSING = frozenset(
    ("", "nan", "-nan", "na", "n/a", "#n/a", "#na", "<na>", "null", "none", "nat", "-", "--", "?", ".")
)
_SPACES = str.maketrans({"−": "-", **dict.fromkeys(" \u00a0\u202f\u2009'’")})
_CLOCK = re.compile(r"(\d+):(\d\d)(?::(\d\d))?([.,]\d+)?")


def _pattern(mark: str, separator: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{separator} \u00a0\u202f\u2009'’]\d{{3}})+)"
    return re.compile(rf"[-+−]?(?:(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[ed][-+−]?\d+)?|inf(?:inity)?)", re.I)


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}  # by decimal mark


def is_missing(cell: str) -> bool:
    """Empty, a word for missing, or a spreadsheet's error such as #DIV/0!."""
    return cell.lower() in _MISSING or (cell[0] == "#" and cell[-1] in "!?")


def is_number(cell: str) -> bool:
    return bool(_NUMBER["."].fullmatch(cell) or _NUMBER[","].fullmatch(cell))


def is_date(cell: str) -> bool:
    """Whether a cell looks like a date or a time of day, in any spelling."""
    spellings = r"\d{1,4}([-/.])\w{1,9}\1\d{1,4}|\d+:\d\d|\d{4}-\d\d$|\w+\.? \w+,? \d{4}\b"
    return re.match(spellings, cell) is not None and not is_number(cell)


def not_a_number(line: int, cell: str) -> ValueError:
    return ValueError(f"{cell[:40]!r} on line {line} is not a number. For a missing one, write NaN or nothing.")


def decimal_mark(cells: Sequence[tuple[int, str]], delimiter: str) -> str:
    """The decimal mark of a table's (line, cell) pairs. One cell that fits only one convention settles it."""
    commas = [(line, cell) for line, cell in cells if "," in cell and is_number(cell)]
    if not commas:
        return "."
    proof = {}
    for mark, other in (".,", ",."):
        only = (pair for pair in cells if _NUMBER[mark].fullmatch(pair[1]) and not _NUMBER[other].fullmatch(pair[1]))
        if found := next(only, None):
            proof[mark] = f"{found[1]!r} on line {found[0]}"
    if len(proof) == 2:
        raise ValueError(f"It mixes decimal points and commas: {proof['.']} and {proof[',']}. Use one of them.")
    if not proof and (delimiter == "," or not all("," in cell for _, cell in cells if is_number(cell))):
        line, cell = commas[0]
        if delimiter != ";":
            raise ValueError(f"The comma in {cell!r} on line {line} may mark decimals or thousands; save it without.")
    return next(iter(proof), ",")


def numbers(cells: Sequence[tuple[int, str]], mark: str) -> np.ndarray:
    """A column's values, with NaN for the missing ones."""
    plain = {**_SPACES, **str.maketrans({".": None, ",": "."} if mark == "," else {",": None}), ord("d"): "e"}
    values = np.full(len(cells), np.nan)
    for row, (line, cell) in enumerate(cells):
        if _NUMBER[mark].fullmatch(cell):
            values[row] = float(cell.lower().translate(plain))
        elif not is_missing(cell):
            raise not_a_number(line, cell)
    return values


def seconds(cells: Sequence[tuple[int, str]]) -> tuple[np.ndarray, str | None]:
    """Times of day in seconds since midnight, or dates in seconds since the first one, which is returned too."""
    clocks = [clock for _, cell in cells if (clock := _CLOCK.fullmatch(cell))]
    if len(clocks) == len(cells):
        return np.array([_clock_seconds(*clock.groups()) for clock in clocks]), None
    dates = _dates(cells)
    zoned = [date if date.tzinfo else date.replace(tzinfo=UTC) for date in dates]
    return np.array([(date - zoned[0]).total_seconds() for date in zoned]), dates[0].isoformat()


def _clock_seconds(first: str, second: str, third: str | None, fraction: str | None) -> float:
    hours, minutes, whole = ("0", first, second) if fraction and not third else (first, second, third or "0")
    return 3600 * int(hours) + 60 * int(minutes) + int(whole) + float((fraction or "0").replace(",", "."))


def _dates(cells: Sequence[tuple[int, str]]) -> list[datetime]:
    """Day and month may come in either order, as long as the dates themselves show which."""
    readings, failures = [], []
    for day_first in (True, False):
        dates = [_date(cell, day_first) for _, cell in cells]
        if None in dates:
            failures.append(cells[dates.index(None)])
        else:
            readings.append([date for date in dates if date])
    if readings and readings[0] == readings[-1]:
        return readings[0]
    line, cell = max(failures, default=cells[0])
    fault = "may have the day or the month first" if readings else "is not understood"
    raise ValueError(f"The time {cell!r} on line {line} {fault}; write it as in 2024-12-31 23:59:59.")


def _date(cell: str, day_first: bool) -> datetime | None:
    if parts := re.match(r"(\d\d?)([-/.])(\d\d?)\2(\d{4})", cell):
        first, separator, second, year = parts.groups()
        day, month = (first, second) if day_first or separator == "." else (second, first)
        cell = f"{year}-{month:0>2}-{day:0>2}" + re.sub(r" (\d:)", r" 0\1", cell[parts.end() :])
    try:
        return datetime.fromisoformat(cell + "-01" if re.fullmatch(r"\d{4}-\d\d", cell) else cell.replace("/", "-"))
    except ValueError:
        return None
