"""Lengths of time: 90, 1:30:00, 1h 30m, PT90M, 0 days 01:30:00."""

import re

import numpy as np

from ..numerics.arrays import Floats
from ..support.checks import LARGEST_SCALE
from .cells import Column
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


def parse_durations(column: Column, unit: int | None, decimal: str | None) -> tuple[Floats, bool]:
    """The durations, and whether they are known to be in seconds."""
    parts = []
    for group in column.groups():
        terms = terms_of(group.shape)
        if terms is None:
            raise column.error(
                group.rows[0],
                "is not a duration like 1.5, 0:01:30 or 250ms: correct it, or remove its row",
            )
        parts += [(group, span, size) for span, size in terms]
    numerals = read_numerals(column, [(group, span) for group, span, _ in parts], decimal)

    lacks_unit = any(size <= _BARE for _, _, size in parts)
    has_unit = any(size != _BARE for _, _, size in parts)
    if unit is not None and not lacks_unit:
        raise column.error(0, "has its own unit, as every cell does: leave out unit=")
    if unit is None and lacks_unit:
        unit = unit_in_name(column, "unit")

    as_written, nanoseconds = np.zeros((2, len(column.cells)))
    for (group, (start, _), size), numeral in zip(parts, numerals, strict=True):
        if size == _BARE and unit in (None, SECOND):
            values = as_written[group.rows] = numeral.floats(group)
            if unit is None and has_unit and values.any():
                raise column.error(
                    group.rows[np.argmax(values != 0)],
                    'has no unit, though other cells have: name it, like unit="s"',
                )
            continue
        if size < _BARE and unit not in (SECOND, MINUTE):
            raise column.error(
                group.rows[0],
                'could be m:ss or h:mm: pass unit="s" for m:ss, or unit="min" for h:mm',
            )
        if size <= _BARE:
            size = (unit or SECOND) * (60 if size == _LARGE else 1)
        # Whole numbers until the last division, so that 0:01:02.1 is the same float as 62.1.
        digits = numeral.floats(group, ignore_decimal_mark=True)
        scale = 10.0 ** len(numeral.fraction)
        if group.shape[:start].endswith(":") and (over := digits >= 60 * scale).any():
            raise column.error(
                group.rows[np.argmax(over)], "has 60 or more after a colon: correct it"
            )
        with np.errstate(over="ignore"):
            nanoseconds[group.rows] += digits * size / scale
    seconds = as_written + nanoseconds / SECOND
    column.refuse_first(seconds < 0, "is negative: correct it, or remove its row")
    column.refuse_first(seconds > LARGEST_SCALE, f"is above {LARGEST_SCALE:g}: correct it")
    return seconds, has_unit or unit is not None
