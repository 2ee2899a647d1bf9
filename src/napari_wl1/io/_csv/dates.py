"""Dates and times of day. Their format is worked out here from their shape, and pandas parses them with it."""

import locale
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

JOINT = "\x1f"  # It stands between the cells of a date that is spread over several columns.
_TOKEN = re.compile(
    r"(?P<clock>\d+:\d\d?(?::\d\d?)?(?:[.,]\d+)?(?:\s*[AP]M)?)|(?P<number>\d+)"
    r"|(?P<zone> ?(?:Z|\+\d\d(?::?\d\d)?|-(?:0\d|1[0-2]):?[03]0|(?<=:\d\d)-\d\d)$)"
    r"|(?P<month>(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*)"
    r"|(?P<weekday>(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*)|.",
    re.I,
)
_RUNS_OF_DIGITS = {4: "%Y", 6: "%Y%m", 7: "%Y%j", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_END_OF_DAY = re.compile(rf"(?<=[ T{JOINT}])24(?=(:00)*$)")  # Some count the hours from 1 to 24.
_DATE_FIELD = "%-?[YymbBdj]"
_MOST_SPELLINGS = 8  # in one column, such as with and without the seconds
_CLEARLY_FULLER = 4  # One reading of the dates must skip so many times fewer steps than another, to be preferred.


def format_of(cell: str, order: str) -> str:
    """The `strptime` format of a cell whose short numbers come in `order`, such as "dmy".

    To spell other dates alike, it also marks a number without its leading zero as %-d, and three decimals as %3f.
    """
    tokens = list(_TOKEN.finditer(cell))
    kinds = [token.lastgroup for token in tokens]
    long = [token[0] for token in tokens if token.lastgroup == "number" and len(token[0]) > 2]
    if long and cell.startswith(long[0]) and order[0] != "y":
        order = "ymd" + order[3:]
    fields = [field for field in order if not (field == "y" and long) and not (field == "m" and "month" in kinds)]
    pieces: list[str] = []
    for token, kind in zip(tokens, kinds, strict=True):
        text = token[0]
        if kind == "clock":
            pieces.append(_clock_format(text))
        elif kind == "number" and len(text) < 4 and fields[:1] == ["j"]:
            pieces.append("%-" + fields.pop(0))
        elif kind == "number" and len(text) > 2 and any("%Y%m%d" in piece for piece in pieces):
            pieces.append("%H%M%S"[: len(text)])
        elif kind == "number" and len(text) > 2:
            pieces.append(_RUNS_OF_DIGITS.get(len(text), text))
            fields = [field for field in fields if f"%{field}" not in pieces[-1]]
        elif kind == "number" and fields:
            pieces.append(("%-" if len(text) == 1 else "%") + fields.pop(0))
        else:
            names = {"zone": " " * text.startswith(" ") + "%z", "month": "%b", "weekday": "%a"}
            piece = names.get(kind or "", text.replace("%", "%%"))
            pieces.append(piece.upper() if kind in ("month", "weekday") and len(text) > 3 else piece)
    return "".join(pieces)


def parse(cells: np.ndarray, lines: np.ndarray, fields: str) -> tuple[Any, str, bool]:
    """The instants in UTC, the order of day, month and year, and whether that order is certain.

    `fields` are those that the header names. Unless they start with the year, the order is the one in which
    the dates are valid, in sequence and by far the most regular.
    """
    orders = ["dmy"] if re.match(r"\d\d?\.\d\d?\.", cells[0]) else ["dmy", "mdy", "ymd"]
    orders = [fields] if fields.startswith("y") else [order + fields for order in orders]
    orders = list({format_of(cells[0], order): order for order in reversed(orders)}.values())[::-1]
    readings = {order: _instants(cells, order) for order in orders}
    valid = {order: reading for order, reading in readings.items() if not np.isnat(reading).any()}
    if not valid:
        row = max(np.isnat(reading).argmax() for reading in readings.values())
        raise refusal(cells[row], lines[row], "is not understood")
    sparseness = {order: _sparseness(reading) for order, reading in valid.items()}
    best, *rivals = [order for order in valid if sparseness[order] <= _CLEARLY_FULLER * min(sparseness.values())]
    if not re.match(r"\d\d-\d\d-", cells[0]):  # Only with dashes is it usual to put a short year first.
        rivals = [order for order in rivals if order[0] != "y"]
    rivals = [order for order in rivals if not np.array_equal(valid[order], valid[best])]
    if np.isfinite(sparseness[best]) and any(np.ptp(valid[order] - valid[best]) for order in rivals):
        raise refusal(cells[0], lines[0], "may have the day or the month first")
    return valid[best], best, not rivals


def origin(cell: str, order: str) -> str:
    """One date as ISO 8601, in its own time zone."""
    return _timestamp(cell, format_of(cell, order)).isoformat()


def spell(cell: str, order: str, later: Sequence[Any], sample: Sequence[str]) -> list[str]:
    """The dates that come `later` than a cell by some offsets, in its own spelling and time zone."""
    form = format_of(cell, order)
    if "%z" in form:
        form = form.replace("%z", list(_TOKEN.finditer(cell))[-1][0].strip())
    start = _timestamp(cell, form)
    for field in set(re.findall(r"%-(\w)", "".join(sample))):
        form = form.replace(f"%{field}", f"%-{field}")
    with _english():
        return [_written(start + offset, form) for offset in later]


def _timestamp(cell: str, form: str) -> Any:
    cell, days = _END_OF_DAY.subn("00", cell) if re.search("%-?H(:%M(:%S)?)?$", form) else (cell, 0)
    with _english():
        return pd.to_datetime(cell, format=_plain(form)) + pd.Timedelta(days=days)


def _written(instant: Any, form: str) -> str:
    def field(match: re.Match[str]) -> str:
        text = instant.strftime(f"%{match[2]}")
        return str(int(text)) if match[1] == "-" else text.ljust(9, "0")[: int(match[1])] if match[1] else text

    return re.sub(r"%([-\d]?)(.)", field, form)


def _clock_format(text: str) -> str:
    fields = iter(["I" if text[-1] in "Mm" else "H", "M", "S"])
    text = re.sub(r"(?<![.,\d])\d+", lambda digits: ("%-" if len(digits[0]) == 1 else "%") + next(fields), text)
    return re.sub(r"(?i)[AP]M$", "%p", re.sub(r"\d+", lambda digits: f"%{min(9, len(digits[0]))}f", text))


def _plain(form: str) -> str:
    return re.sub(r"%[-\d]", "%", form)


def _instants(cells: np.ndarray, order: str) -> np.ndarray:
    """Each cell that is still unread gives the next format to try. From one that fails on, there is no time."""
    instants = np.full(len(cells), "NaT", "datetime64[us]")
    first = format_of(cells[0], order)
    for _ in range(_MOST_SPELLINGS):
        unread = np.flatnonzero(np.isnat(instants))
        form = _plain(format_of(cells[unread[0]], order)) if len(unread) else ""
        is_alike = len(re.findall(_DATE_FIELD, form)) == len(re.findall(_DATE_FIELD, first))
        if not (is_alike and re.search("%[mbBj]|^%[HI]", form)) or np.isnat(_converted(cells[unread[:1]], form)[0]):
            break
        instants[unread] = _converted(cells[unread], form)
    return instants


def _converted(cells: np.ndarray, form: str) -> np.ndarray:
    try:
        with _english():
            parsed = pd.to_datetime(cells, format=form, errors="coerce", utc=True)
    except (ValueError, re.error):  # The format names a field twice.
        return np.full(len(cells), "NaT", "datetime64[us]")
    instants = parsed.tz_localize(None).to_numpy("datetime64[us]", copy=True)
    late = [row for row in np.flatnonzero(np.isnat(instants)).tolist() if _END_OF_DAY.search(cells[row])]
    if late and re.search("%H(:%M(:%S)?)?$", form):
        early = np.array([_END_OF_DAY.sub("00", cell) for cell in cells[late]], object)
        instants[late] = _converted(early, form) + np.timedelta64(1, "D")
    return instants


def _sparseness(instants: np.ndarray) -> float:
    """The mean step over the usual one; infinite for dates that are out of order."""
    steps = np.diff(instants).astype(float)
    steps = steps[steps != 0]
    if not len(steps):
        return 1.0
    return steps.mean() / np.median(steps) if (steps > 0).all() or (steps < 0).all() else np.inf


def refusal(cell: str, line: int, fault: str) -> ValueError:
    cell = cell.replace(JOINT, " ")
    return ValueError(f"The time {cell!r} on line {line} {fault}; write it as in 2024-12-31 23:59:59.")


@contextmanager
def _english() -> Iterator[None]:
    """Qt sets the user's locale, in which May and PM may mean nothing."""
    usual = locale.setlocale(locale.LC_TIME)
    locale.setlocale(locale.LC_TIME, "C")
    try:
        yield
    finally:
        locale.setlocale(locale.LC_TIME, usual)
