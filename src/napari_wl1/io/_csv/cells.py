"""The cells of a text table: numbers in either convention, words for a missing value, and what looks like a date."""

import re
from collections.abc import Sequence

import numpy as np

from .._text import plain

MISSING = frozenset(
    (
        *("", "-", "--", "---", "?", ".", "MM"),
        *(
            spelling
            for word in ("NaN", "-NaN", "NA", "N/A", "N.A.", "#N/A", "#NA", "<NA>", "Null", "None", "NaT", "Missing")
            for spelling in (word, word.lower(), word.upper())
        ),
    )
)
_SPACES = " \u00a0\u202f\u2009'’"  # These may stand between thousands.
_DATE = re.compile(
    r"\d{1,4}([-/.])\w{1,9}\1\d{1,4}|\d+:\d\d|(\d{4}[-/]\d\d?|\d\d?[-/]\d{4})$|\d{8}[T _]\d{4}"
    r"|(\w+[-,. ]+){0,2}(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|tember|ober|ember)?"
    r"[-,. ]+\d+([-,. ]+[\d:.]+)*( ?[A-Z]{1,3})?$",
    re.I,
)


def _pattern(mark: str, separator: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{separator}{_SPACES}]\d{{3}})+)"
    return re.compile(rf"[-+]?(?:(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[ed][-+]?\d+)?|inf(?:inity)?)", re.I)


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}  # The key is the decimal mark.
_FOR_PYTHON = {".": str.maketrans("dD", "ee", "," + _SPACES), ",": str.maketrans(",dD", ".ee", "." + _SPACES)}


def content(cell: str) -> str:
    """A cell without its padding and its quotes."""
    cell = cell.strip()
    if len(cell) > 1 and cell[0] == cell[-1] == '"':
        cell = cell[1:-1].replace('""', '"')
    return tidy(cell)


def tidy(cell: str) -> str:
    """The text without the spaces around it, and with ASCII digits and signs."""
    return (cell if cell.isascii() else plain(cell).replace("−", "-")).strip()


def is_missing(cell: str) -> bool:
    """Empty, a word for missing, or a spreadsheet's error such as #DIV/0!."""
    return cell in MISSING or (cell[0] == "#" and cell[-1] in "!?")


def is_number(cell: str) -> bool:
    return bool(_NUMBER["."].fullmatch(cell) or _NUMBER[","].fullmatch(cell))


def is_date(cell: str) -> bool:
    """Whether a cell looks like a date or a time of day, in any spelling."""
    return _DATE.match(cell) is not None and not is_number(cell)


def is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def number(cell: str, mark: str) -> float | None:
    """The cell's value, which is NaN if it is missing; None if it is no number with this decimal mark."""
    if _NUMBER[mark].fullmatch(cell):
        return float(cell.translate(_FOR_PYTHON[mark]))
    return float("nan") if is_missing(cell) else None


def typed(values: np.ndarray, mark: str = ".") -> np.ndarray:
    """The shortest digits that give each value back exactly."""
    texts = np.where(np.isnan(values), "NaN", values.astype(str))
    return texts if mark == "." or not texts.size else np.char.replace(texts, ".", mark)


def not_a_number(line: int, cell: str) -> ValueError:
    return ValueError(f"{cell[:40]!r} on line {line} is not a number. For a missing one, write NaN or nothing.")


def decimal_mark(cells: Sequence[tuple[int, str]], delimiter: str) -> str:
    """The decimal mark of (line, cell) pairs that are all numbers. One that fits only one convention settles it."""
    commas = [(line, cell) for line, cell in cells if "," in cell]
    if not commas:
        return "."
    proof = {}
    for mark, other in (".,", ",."):
        if found := next((pair for pair in cells if not _NUMBER[other].fullmatch(pair[1])), None):
            proof[mark] = f"{found[1]!r} on line {found[0]}"
    if len(proof) == 2:
        raise ValueError(f"It mixes decimal points and commas: {proof['.']} and {proof[',']}. Use one of them.")
    if not proof and delimiter != ";" and (delimiter == "," or len(commas) < len(cells)):
        line, cell = commas[0]
        raise ValueError(f"The comma in {cell!r} on line {line} may mark decimals or thousands; save it without.")
    return next(iter(proof), ",")
