"""Durations from one column, from the difference of two times, or from a weighted sum."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..numerics.arrays import Floats
from ..support import notices
from ..support.checks import LARGEST_SCALE
from .cells import Column
from .choosing import Term
from .durations import parse_durations
from .kinds import DATES
from .rows import Rows
from .timestamps import parse_timestamps
from .units import SECOND, unit_in_name

_UNIX_TIME = re.compile(r"\d{9,19}(?:[.,]\d*)?|\d\.\d+[eE]\+?(?:09|1\d)")
_SERIAL_DAY = re.compile(r"4\d{4}[.,]\d+")


def is_span(rows: Rows, terms: list[Term], stamped: Sequence[Term] = ()) -> bool:
    """Whether it is one time less another. `stamped` has the columns of the timestamps."""
    if sorted(term.factor for term in terms) != [-1, 1] or None in (term.index for term in terms):
        return False
    indices, table = [term.index or 0 for term in terms], rows.table
    is_dated = any(table.kinds[index] & set(DATES) for index in indices)
    seen = [table.seen(index) for index in indices]
    are_large = all(any(map(_UNIX_TIME.fullmatch, cells)) for cells in seen)
    are_serial = all(all(map(_SERIAL_DAY.fullmatch, filter(None, cells))) for cells in seen)
    is_said = rows.reading.date_pattern and not any(table.kinds[index] for index in indices)
    has_unit = rows.reading.epoch_unit and not stamped
    is_stamped = len(stamped) == 1 and stamped[0].index in indices
    return bool(is_dated or are_large or are_serial or is_said or has_unit) or is_stamped


def durations_of(rows: Rows, terms: list[Term], as_span: bool) -> tuple[Floats, bool]:
    """And whether they are known to be in seconds."""
    reading, columns = rows.reading, [rows.column(t.index) for t in terms if t.index is not None]
    if terms == [Term(terms[0].index)]:
        return parse_durations(columns[0], reading.unit, reading.decimal)
    values, in_seconds = _span(rows, terms, columns) if as_span else _sum(rows, terms, columns)
    columns[0].refuse_bad(~(values >= 0), "gives a negative duration in its row: correct it")
    columns[0].refuse_bad(values > LARGEST_SCALE, "gives too large a duration: correct it")
    return values, in_seconds


def _span(rows: Rows, terms: list[Term], columns: list[Column]) -> tuple[Floats, bool]:
    """The two are read as one column, so that they share a clock and lose no digits."""
    reading, (first, second) = rows.reading, columns
    if (
        unit_in_name(first, "epoch_unit") != unit_in_name(second, "epoch_unit")
        and not reading.epoch_unit
    ):
        raise first.error(0, f'is not in the unit of "{second.name}": pass epoch_unit= for both')
    both = replace(
        first,
        name=f"{first.name} or {second.name}",
        cells=np.concatenate([first.cells, second.cells]),
        lines=np.tile(first.lines, 2),
        unit=unit_in_name(first, "epoch_unit"),
    )
    if reading.unit and (
        reading.epoch_unit not in (None, reading.unit)
        or any(rows.table.kinds[t.index or 0] & set(DATES) for t in terms)
    ):
        raise first.error(0, "is a time, so the difference has its unit: leave out unit=")
    times = parse_timestamps(
        both,
        replace(reading, epoch_unit=reading.epoch_unit or reading.unit),
        any_mark_in_dates=True,
    )
    ticks = times.ticks.reshape(2, -1)
    return times.lengths(ticks[0] - ticks[1]) * terms[0].factor + 0.0, times.in_seconds


def _sum(rows: Rows, terms: list[Term], columns: list[Column]) -> tuple[Floats, bool]:
    reading, factors = rows.reading, [term.factor for term in terms if term.index is not None]
    constant = sum(term.factor for term in terms if term.index is None)
    total = np.full(rows.lines.size, constant * (reading.unit or SECOND) / SECOND)
    units: list[tuple[Column, bool]] = []
    for column, factor in zip(columns, factors, strict=True):
        values, in_seconds = parse_durations(column, reading.unit, reading.decimal)
        with np.errstate(over="ignore", invalid="ignore"):
            total += factor * values
        if abs(factor) == 1:
            units.append((column, in_seconds))
        elif reading.unit is None and unit_in_name(column, "unit") not in (None, SECOND):
            notices.warn(
                f'"{column.name}" is turned into seconds before it is multiplied by '
                f'{abs(factor):g}: if that factor is meant to do it, pass unit="s"'
            )
    named = {unit_in_name(column, "unit") for column, _ in units} - {None, SECOND}
    if constant and named and reading.unit is None:
        notices.warn(
            f"the {constant:g} in the sum is taken as seconds: if it is in the columns' unit, name "
            "that with unit="
        )
    if len({in_seconds for _, in_seconds in units}) > 1:
        bare = next(column for column, in_seconds in units if not in_seconds)
        raise bare.error(0, 'has no unit, though what it is added to has: name it, like unit="s"')
    return total, any(in_seconds for _, in_seconds in units) or reading.unit is not None
