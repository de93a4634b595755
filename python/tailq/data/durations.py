"""Lengths of time: 90, 1:30:00, 1h 30m, PT90M, 0 days 01:30:00."""

import re

import numpy as np

from ..numerics.arrays import Floats
from ..support.checks import LARGEST_SCALE
from .cells import Column, packed, shape_of
from .numerals import Span, is_numeral, read_numerals
from .units import DAY, HOUR, MINUTE, NANOSECONDS, SECOND, unit_in_name

_DECIMAL = r"0+(?:[.,]0+)?"
_CLOCK = re.compile(
    r"(?:(?P<days>0+)(?: ?d(?:ays?)?,? |[.-](?=00:00:)))?"
    r"(?P<hours>0+):(?P<minutes>00?):(?P<seconds>00?(?:[.,]0+)?)"
)
_SHORT_CLOCK = re.compile(r"(?P<large>0+):(?P<small>00(?P<fraction>[.,]0+)?)")
_ISO = re.compile(
    rf"p(?=t?0)(?:({_DECIMAL})d)?(?:t(?:({_DECIMAL})h)?(?:({_DECIMAL})m)?(?:({_DECIMAL})s)?)?"
)
_WEEKS = re.compile(rf"p({_DECIMAL})w")
_WITH_UNIT = re.compile(r"([0.,](?:[0.,' ]*0)?(?:e[+-]?0+)?) ?([a-z]+)[.,]? ?")

# Stand-ins for units that the cell does not give.
_BARE, _LARGE, _SMALL = 0, -1, -2

Term = tuple[Span, int]


def terms_of(shape: str) -> list[Term] | None:
    """The numbers whose sum a duration is, each with its unit in nanoseconds."""
    if is_numeral(shape):
        return [((0, len(shape)), _BARE)]
    if match := _CLOCK.fullmatch(shape) or _ISO.fullmatch(shape):
        units = enumerate((DAY, HOUR, MINUTE, SECOND), 1)
        return [(match.span(index), unit) for index, unit in units if match[index]]
    if match := _WEEKS.fullmatch(shape):
        return [(match.span(1), 7 * DAY)]
    if match := _SHORT_CLOCK.fullmatch(shape):
        large, small = (MINUTE, SECOND) if match["fraction"] else (_LARGE, _SMALL)
        return [(match.span("large"), large), (match.span("small"), small)]
    terms: list[Term] = []
    place = 0
    while match := _WITH_UNIT.match(shape, place):
        unit = NANOSECONDS.get(match[2])
        if unit is None or not is_numeral(match[1]) or (terms and unit >= terms[-1][1]):
            return None
        terms.append((match.span(1), unit))
        place = match.end()
    return terms if terms and place == len(shape) else None


def seconds_in(text: str) -> float | None:
    """Of one duration that has its own unit, like 200ms."""
    if not re.search("[a-z]$", shape := shape_of(text)) or not terms_of(shape):
        return None
    column = Column("", "", [], "", packed([text]), np.zeros(1, np.int32))
    try:
        return float(parse_durations(column, None, ".")[0][0])
    except ValueError:
        return None


def parse_durations(column: Column, unit: int | None, decimal: str | None) -> tuple[Floats, bool]:
    """The durations, and whether they are known to be in seconds."""
    problem = "is not a duration like 1.5, 0:01:30 or 250ms: correct it"
    groups = column.matched(lambda group: terms_of(group.shape), problem)
    parts = [(group, span, size) for group, terms in groups for span, size in terms]
    numerals = read_numerals(column, [(group, span) for group, span, _ in parts], decimal)

    lacks_unit = any(size <= _BARE for _, _, size in parts)
    has_unit = any(size != _BARE for _, _, size in parts)
    if unit is not None and not lacks_unit:
        raise column.error(0, "has its own unit, as every cell does: leave out unit=")
    # Under "talk (min)", 3:30 may well be three and a half minutes.
    tells_clocks = unit is not None or ":" in column.name
    if unit is None and lacks_unit:
        unit = unit_in_name(column, "unit")

    as_written, nanoseconds = np.zeros(column.cells.size), np.zeros(column.cells.size)
    for (group, (start, _), size), numeral in zip(parts, numerals, strict=True):
        if size == _BARE and unit in (None, SECOND):
            values = as_written[group.rows] = numeral.floats(group)
            column.refuse_bad(group.rows[values < 0], "is negative: correct it")
            if unit is None and has_unit and values.any():
                raise column.error(
                    group.rows[np.argmax(values != 0)],
                    'has no unit, though other cells have: name it, like unit="s"',
                )
            continue
        if size < _BARE and not (unit == SECOND or (unit == MINUTE and tells_clocks)):
            raise column.error(
                group.rows[0],
                'could be m:ss or h:mm: pass unit="s" for m:ss, or unit="min" for h:mm',
            )
        if size <= _BARE:
            size = (unit or SECOND) * (60 if size == _LARGE else 1)
        # Whole numbers until the last division, so that 0:01:02.1 is the same float as 62.1.
        digits = numeral.floats(group, ignore_decimal_mark=True)
        scale = 10.0 ** len(numeral.fraction)
        if group.shape[:start].endswith(":"):
            over = group.rows[digits >= 60 * scale]
            column.refuse_bad(over, "has 60 or more after a colon: correct it")
        with np.errstate(over="ignore"):
            nanoseconds[group.rows] += digits * size / scale
    seconds = as_written + (nanoseconds / SECOND if has_unit or unit not in (None, SECOND) else 0.0)
    column.refuse_bad(seconds < 0, "is negative: correct it")
    column.refuse_bad(seconds > LARGEST_SCALE, f"is above {LARGEST_SCALE:g}: correct it")
    return seconds, has_unit or unit is not None
