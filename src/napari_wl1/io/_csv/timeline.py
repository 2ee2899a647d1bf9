"""The axis of a table, in one or several columns: numbers, readings of a clock, or dates."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np
import pandas as pd

from . import dates
from .cells import is_date
from .columns import Column, numeric_axis
from .lines import spread

_CLOCK = re.compile(r"(\d+):(\d\d)(?::(\d\d))?([.,]\d+)?")
_TIME_OF_DAY = re.compile(r"\d+:\d\d[\d:.,]*\s*([AP]M|Z|[-+][\d:]+)?", re.I)
_HOUR, _DAY, _MONTH = 3600, 86_400, 2_629_746  # seconds
_SPELLING_ERROR = 0.3  # of a step: the most that rounding a new time like its neighbours may move it
_PARTS = {  # the names of columns that each hold one part of a date, by their `strptime` fields
    "y": r"(?i:year|yr|yy|yyyy|jahr)",
    "m": r"(?i:month|mon?|monat)|MM",
    "d": r"(?i:day|dd|dy|tag)",
    "j": r"(?i:doy|day.?of.?year|jday)",
    "H": r"(?i:hour|hr|hh|stunde)",
    "M": r"(?i:minute|mi?n)|mm",
    "S": r"(?i:second|sec|ss)",
}


@dataclass(frozen=True)
class Timeline:
    """An axis of plain numbers. A row without a time has NaN."""

    columns: list[int]
    times: np.ndarray
    counted: bool = False  # whether the times are whole numbers that were not rounded
    origin: str | None = None  # the date at which `times` is 0

    def ticks(self) -> np.ndarray:
        """The times in a measure whose steps should be even."""
        return self.times

    def known_times(self) -> np.ndarray:
        return self.times[~np.isnan(self.times)]

    def spell(self, cells: list[str], times: np.ndarray, mark: str) -> list[list[str]]:
        """The cells for each of the evenly spaced `times` after the first, which is typed as `cells`."""
        decimals = len(cells[0].partition(mark)[2])
        suffices = abs(times.round(decimals) - times).max() <= _SPELLING_ERROR * abs(times[1] - times[0])
        form = f".{decimals}f" if suffices and "e" not in cells[0].lower() else ".15g"
        return [[format(time, form).replace(".", mark)] for time in times[1:]]


@dataclass(frozen=True)
class _Clock(Timeline):
    """Readings such as 23:59, 23:59:59 or 59:59.9, in seconds."""

    period: float = np.inf  # after which the clock starts again

    def spell(self, cells: list[str], times: np.ndarray, mark: str) -> list[list[str]]:
        lead, _, third, fraction = _CLOCK.split(cells[0])[1:5]
        digits = len(fraction or ".") - 1
        spelled = []
        for time in times[1:].round(digits) % self.period:
            minutes, seconds = divmod(int(time), 60)
            fields = (
                (minutes, seconds) if fraction and not third else (*divmod(minutes, 60), seconds)[: 2 + bool(third)]
            )
            text = ":".join([f"{fields[0]:0{len(lead)}}", *(f"{value:02}" for value in fields[1:])])
            spelled.append([text + (fraction[0] + f"{time:.{digits}f}"[-digits:] if fraction else "")])
        return spelled


@dataclass(frozen=True)
class _Calendar(Timeline):
    """Dates, in seconds since the first."""

    order: str = "ymd"
    formats: Sequence[str] = ()  # those of a sample of the cells, which show where leading zeros are left out
    months: np.ndarray | None = field(default=None, repr=False)  # counted, if the steps are whole months
    month_ends: bool = False

    def ticks(self) -> np.ndarray:
        return self.times if self.months is None else self.months

    def spell(self, cells: list[str], times: np.ndarray, mark: str) -> list[list[str]]:
        elapsed = times[1:] - times[0]
        if self.months is None:
            later = list(pd.to_timedelta(elapsed.round(6), unit="s"))
        else:
            day = {"day": 31} if self.month_ends else {}  # pandas takes that for the last day of any month.
            later = [pd.DateOffset(months=round(seconds / _MONTH), **day) for seconds in elapsed]
        stamps = dates.spell(dates.JOINT.join(cells), self.order, later, self.formats)
        return [stamp.split(dates.JOINT) for stamp in stamps]


def timeline_of(columns: list[Column], signals: list[str]) -> Timeline | None:
    """Dates are preferred to a clock, and both to a column of numbers. The `signals` are named by the user."""
    dated = [column for column in columns if column.holds(is_date) or _is_compact_date(column)]
    clocks = [column for column in dated if _TIME_OF_DAY.fullmatch(column.sample[0])]
    days = [column for column in dated if column not in clocks]
    parts = _date_parts(columns)
    if days and ":" in "".join(days[0].sample):
        return _calendar(days[:1])
    hours = "" if clocks or "H" not in parts else "".join(name for name in "HMS" if name in parts)
    within_day = clocks[:1] or [parts[name] for name in hours]
    if days and (within_day or len(set(days[0].sample)) == len(days[0].sample)):
        return _calendar([days[0], *within_day], hours)
    for fields in ("ymd", "yj", "ym"):
        if set(fields) <= parts.keys():
            return _calendar([*(parts[name] for name in fields), *within_day], fields + hours)
    if clocks:
        return _clock(clocks[0]) if _CLOCK.fullmatch(clocks[0].sample[0]) else _calendar(clocks[:1])
    axis = numeric_axis([column for column in columns if column not in dated])
    if axis is not None and axis.name not in signals:
        return Timeline([axis.index], axis.numbers(), axis.is_whole())
    return _calendar(days[:1]) if days else None


def _is_compact_date(column: Column) -> bool:
    """Whether whole numbers are dates such as 20240131 or 202401, which a counter or a Unix time soon fails to be."""
    pattern = r"(1[6-9]|2[01])\d\d(0[1-9]|1[0-2])((0[1-9]|[12]\d|3[01])(([01]\d|2[0-3])([0-5]\d){0,2})?)?"
    is_axis = column.index == 0 or re.search(r"(?i)dat|time|month|day|yyyy", column.name)
    if not (is_axis and column.sample and all(re.fullmatch(pattern, cell) for cell in column.sample)):
        return False
    return len(column.sample[0]) != 10 or column.sample[0] >= "19"


def _date_parts(columns: list[Column]) -> dict[str, Column]:
    filled = [column for column in reversed(columns) if column.sample]
    candidates = [column for column in filled if column.is_whole() or column.sample[0].isalpha()]
    return {name: column for column in candidates for name in _PARTS if re.fullmatch(_PARTS[name], column.name)}


def _clock(column: Column) -> Timeline:
    times = np.full(len(column.sheet.rows), np.nan)
    period = _DAY
    for row, cell in enumerate(column.texts()):
        if reading := _CLOCK.fullmatch(cell):
            hours, minutes, seconds, fraction = reading.groups("")
            if fraction and not seconds:
                hours, minutes, seconds, period = "0", hours, minutes, _HOUR
            times[row] = _HOUR * int(hours) + 60 * int(minutes) + float(f"0{seconds}.{fraction[1:]}")
        elif cell:
            raise dates.refusal(cell, column.sheet.rows[row] + 1, "is not understood")
    if np.nanmax(times) >= period:  # It is a stopwatch.
        return _Clock([column.index], times)
    return _Clock([column.index], _unwrapped(times, period), period=period)


def _unwrapped(times: np.ndarray, period: float) -> np.ndarray:
    """The times of a clock that passes midnight, counted on."""
    known = ~np.isnan(times)
    if len(set(np.sign(np.diff(times[known])))) > 1:
        times[known] = np.unwrap(times[known], period=period)
    return times


def _calendar(columns: list[Column], fields: str = "") -> Timeline:
    """`fields` names what the short numbers are, as far as the header says."""
    texts = [column.texts() for column in columns]
    known = np.all([cells != "" for cells in texts], axis=0)
    if not known.any():
        raise ValueError("None of its rows has a whole date.")
    cells = reduce(lambda left, right: left + dates.JOINT + right, [cells[known] for cells in texts])
    instants, order, certain = dates.parse(cells, columns[0].sheet.rows[known] + 1, fields)
    formats = sorted({dates.format_of(cell, order) for cell in spread(cells)})
    times, months = np.full((2, len(known)), np.nan)
    times[known] = (instants - instants[0]) / np.timedelta64(1, "s")
    indices = [column.index for column in columns]
    if not re.search("%-?[mbBj]", formats[0]):
        return _Calendar(indices, _unwrapped(times, _DAY), order=order, formats=formats)
    origin = dates.origin(cells[0], order) if certain and re.search("%[Yy]", formats[0]) else None
    calendar = _Calendar(indices, times, origin=origin, order=order, formats=formats)
    if abs(np.diff(times[known])).min(initial=np.inf) < 27 * _DAY:
        return calendar
    stamps = pd.DatetimeIndex(instants)
    months[known] = 12 * stamps.year + stamps.month
    month_ends = bool(stamps.is_month_end.all())
    is_monthly = month_ends or np.ptp(stamps.day) == 0
    return replace(calendar, months=months, month_ends=month_ends) if is_monthly else calendar
