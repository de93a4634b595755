"""Dates and times of day, written out: ISO 8601, day or month first, or with month names."""

import re
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from ..numerics.arrays import Flags, Integers
from .cells import Column, Group
from .instants import Instants, fractions_at, instants
from .units import MINUTE, SECOND
from .zones import abbreviated_offsets, local_offsets

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for length in (3, 4, len(name))
}
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_MONTH = rf"(?P<month_name>{'|'.join(_MONTHS)})\.?"
_DAY = r"(?P<day>00?)(?:st|nd|rd|th)?"
_YEAR = r"(?P<year>0000|00)"
_SECONDS = r"(?P<second>00)(?:(?P<mark>[.,])(?P<fraction>0+))?"
_TIME = rf"(?P<hour>00?):(?P<minute>00)(?::{_SECONDS})?(?: ?(?P<half>[ap])\.?m\.?)?"
_COMPACT_TIME = rf"(?P<hour>00)(?P<minute>00)(?:{_SECONDS})?"
_ZONE = (
    r"(?: ?(?:(?:utc|gmt)?(?P<sign>[+-])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?"
    r"(?: [a-z]{3,5}| ?\[[a-z_/]+\]| \([a-z ]+\))?|(?P<utc>z|utc|gmt)|(?P<zone>[a-z]{2,4}t|msk)))?"
)
_THEN_TIME = rf"(?:(?:t|_|:|,? +(?:at |- )?){_TIME}{_ZONE})?"
# Left as text: re compiles and keeps each on its first use, and not at import.
_FORMS = (
    rf"(?P<year>0000)[-/.](?P<month>00?)[-/.](?P<day>00?){_THEN_TIME}",
    rf"(?P<former>00?)(?P<between>[-/.]) ?(?P<latter>00?)(?P=between) ?{_YEAR}{_THEN_TIME}",
    rf"{_DAY}\.?[-/ ]?{_MONTH},?[-/ ]?{_YEAR}{_THEN_TIME}",
    rf"{_MONTH}[- ]+{_DAY}(?:,? |[-,]){_YEAR}{_THEN_TIME}",
    rf"(?P<year>0000)[-/ ]{_MONTH}[-/ ]{_DAY}{_THEN_TIME}",
    rf"{_MONTH} +{_DAY} {_TIME}{_ZONE} (?P<year>0000)",
    rf"(?P<year>0000)(?P<month>00)(?P<day>00)[t_ -]?{_COMPACT_TIME}{_ZONE}",
    rf"{_TIME}{_ZONE}",
)
_DAYS_IN_MONTH = np.array([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_NO_SUCH_DATE = "is not a date of the calendar"


@dataclass(frozen=True)
class Written:
    """A group of cells, and where the fields of a date stand in them."""

    group: Group
    match: re.Match[str]

    def text(self, field: str) -> str:
        return self.match.groupdict().get(field) or ""

    def places(self, field: str) -> list[int]:
        return list(range(*self.match.span(field))) if self.text(field) else []

    def values(self, field: str) -> Integers:
        return self.group.integers(self.places(field))


def match_date(shape: str) -> re.Match[str] | None:
    matches = (re.fullmatch(rf"\[?{_WEEKDAY}{form}\]?", shape) for form in _FORMS)
    return next(filter(None, matches), None)


def parse_dates(
    column: Column,
    dates: list[Written],
    dayfirst: bool | None,
    unit: int | None,
    zone: tzinfo | None,
    decimal: str | None,
) -> Instants:
    seconds, fraction = np.zeros((2, len(column.cells)), np.int64)
    for date in dates:
        rows = date.group.rows
        if decimal and date.text("mark") not in ("", decimal):
            raise column.error(rows[0], f'does not fit decimal="{decimal}": leave that out')
        seconds[rows] = _time_of_day(column, date, unit)
        fraction[rows] = fractions_at(date.group, date.places("fraction"))
    if unit is not None and not any(map(_is_short_clock, dates)):
        raise column.error(0, "is not a count of units: leave out epoch_unit=")
    if dayfirst is not None and not any(date.text("former") for date in dates):
        raise column.error(0, "leaves no doubt about day and month: leave out dayfirst=")

    undated = [date for date in dates if not date.text("year")]
    if undated and (len(undated) < len(dates) or zone is not None):
        need = "other cells have" if zone is None else "timezone= needs"
        raise column.error(undated[0].group.rows[0], f"has no date, which {need}: add it")
    if not undated:
        seconds += 86400 * _days(column, dates, dayfirst, zone)
    result = instants(
        seconds - _utc_offsets(column, dates, seconds, zone), fraction, SECOND, seconds
    )
    if undated:
        column.refuse_first(
            np.diff(result.ticks, prepend=0) < 0,
            "has no date and is before the row above, so it could be on the next day: "
            'sort the rows, or join it to a column of dates, like column="date+time"',
        )
    return result


def _refuse(column: Column, date: Written, bad: Flags, problem: str) -> None:
    if bad.any():
        raise column.error(date.group.rows[np.argmax(bad)], problem)


def _is_short_clock(date: Written) -> bool:
    return not (date.text("year") or date.text("second") or date.text("half"))


def _time_of_day(column: Column, date: Written, unit: int | None) -> Integers:
    hour, minute, second = map(date.values, ("hour", "minute", "second"))
    bad = (minute > 59) | (second > 59)
    if _is_short_clock(date):
        if unit not in (SECOND, MINUTE):
            raise column.error(
                date.group.rows[0],
                'could be m:ss or h:mm: pass epoch_unit="s" for m:ss, or epoch_unit="min" for h:mm',
            )
        if unit == SECOND:
            hour, minute, second = second, hour, minute
    if date.text("half"):
        bad |= hour > 12
        hour = hour % 12 + (12 if date.text("half") == "p" else 0)
    seconds = 3600 * hour + 60 * minute + second
    if date.text("year"):
        bad |= seconds > 86400  # ISO 8601 has 24:00 for the end of a day
    _refuse(column, date, bad, "is not a time of day: correct it")
    return seconds


def _days(
    column: Column, dates: list[Written], dayfirst: bool | None, zone: tzinfo | None
) -> Integers:
    """Days since 1970, by the one order of the fields that fits the whole column."""
    unsure = [date for date in dates if date.text("former")]
    if dayfirst is not None or not unsure:
        days, bad = _days_in_order(len(column.cells), dates, "dmy" if dayfirst else "mdy")
        given = "" if dayfirst is None else f" with dayfirst={dayfirst}"
        column.refuse_first(bad, f"{_NO_SUCH_DATE}{given}: correct it")
        return days

    orders = ["dmy", "mdy"]
    if all(len(date.text("year")) == 2 and date.text("between") != "." for date in unsure):
        orders.append("ymd")
    readings = [_days_in_order(len(column.cells), dates, order) for order in orders]
    if all(bad.any() for _, bad in readings[:2]):
        raise column.error(
            max(np.argmax(bad) for _, bad in readings[:2]),
            f"{_NO_SUCH_DATE} in the order of day and month that the rows above allow: "
            "correct it, or check the order with dayfirst=True or dayfirst=False",
        )
    days, *others = [days for days, bad in readings if not bad.any()]
    # Readings that differ by a constant give the same gaps, unless the clocks change in one.
    if any(np.ptp(other - days) or (zone and (other != days).any()) for other in others):
        year_first = ", or write a leading year in four digits" if "ymd" in orders else ""
        raise column.error(
            unsure[0].group.rows[0],
            "could be more than one date: pass dayfirst=True for day/month/year "
            f"or dayfirst=False for month/day/year{year_first}",
        )
    return days


def _days_in_order(size: int, dates: list[Written], order: str) -> tuple[Integers, Flags]:
    year, month, day = np.zeros((3, size), np.int64)
    for date in dates:
        rows = date.group.rows
        fields = {"y": "year", "m": "month", "d": "day"}
        if date.text("former"):
            fields = dict(zip(order, ("former", "latter", "year"), strict=True))
        year[rows], month[rows], day[rows] = (date.values(fields[letter]) for letter in "ymd")
        if date.text("month_name"):
            month[rows] = _MONTHS[date.text("month_name")]
        if len(date.text("year")) == 2:
            year[rows] += np.where(year[rows] < 69, 2000, 1900)  # as POSIX has it
    leap = (year % 4 == 0) & ((year % 100 != 0) | (year % 400 == 0))
    length = _DAYS_IN_MONTH[np.where(month <= 12, month, 0)] + (leap & (month == 2))
    # Years 1 and 9999 are what databases write for "no date".
    bad = (day < 1) | (day > length) | (year <= 1) | (year >= 9999)
    first_of_month = (12 * (year - 1970) + month - 1).astype("M8[M]").astype("M8[D]")
    return first_of_month.astype(np.int64) + day - 1, bad


def _utc_offsets(
    column: Column, dates: list[Written], seconds: Integers, zone: tzinfo | None
) -> Integers:
    offsets = np.zeros_like(seconds)
    local = np.zeros(seconds.size, bool)
    clocks: dict[str, Written] = {}
    for date in dates:
        rows = date.group.rows
        if date.text("sign") or date.text("utc"):
            hour, minute = date.values("zone_hour"), date.values("zone_minute")
            _refuse(column, date, (hour > 23) | (minute > 59), "has no real UTC offset: correct it")
            offsets[rows] = (3600 * hour + 60 * minute) * (-1 if date.text("sign") == "-" else 1)
            clocks.setdefault("utc", date)
            continue
        clocks.setdefault(date.text("zone"), date)
        if not date.text("zone"):
            local[rows] = True
        elif zone is not None:
            offsets[rows] = abbreviated_offsets(column, seconds, rows, date.text("zone"), zone)
    if zone is None and len(clocks) > 1:
        raise column.error(
            list(clocks.values())[1].group.rows[0],
            "does not give its time zone as the rows above do: "
            'name the zone of the times that have no UTC offset, like timezone="Europe/Berlin"',
        )
    if zone is not None and list(clocks) == ["utc"]:
        raise column.error(0, "has its UTC offset, as every cell does: leave out timezone=")
    if zone is not None and local.any():
        offsets += local_offsets(column, seconds, local, zone)
    return offsets
