"""Reads a report with a row for each interval as a queue with schedules."""

from dataclasses import replace
from datetime import tzinfo
from typing import Any

import numpy as np

from ..distributions import Distribution, Exponential, Mixture
from ..distributions.conversion import as_distribution
from ..model import MOST_DISTINCT_LAWS, Queue
from ..numerics.arrays import Flags, Floats
from ..schedules import PoissonArrivals, Schedule
from ..support import checks, notices
from .cells import Column
from .durations import parse_durations
from .interval_columns import Header, is_rate, seconds_counted_over
from .interval_times import Grid, grid_of
from .layout import find_layout
from .numerals import is_numeral, read_numerals
from .readers import check_options
from .table import Wanted, read_columns, without_summary
from .text import FilePath, Text, read_text
from .units import SECOND, unit_option
from .zones import zone_option

_HOUR = 3600.0
# Peak loads so low that a time is likely in another unit than was meant; and all but surely.
_IDLE, _ABSURD = 0.3, 0.02
_BRIEF, _LONG = 20.0, 50  # a mean service time in seconds, and in intervals
_SERVICE = "service=tq.Exponential(mean=...)"


def read_intervals(
    path: FilePath,
    count_column: str | int | None = None,
    service_column: str | int | None = None,
    *,
    time_column: str | int | None = None,
    service: Any = None,
    interval: float | None = None,
    counts_per: str | None = None,
    missing: str = "error",
    time_unit: str | None = None,
    unit: str | None = None,
    dayfirst: bool | None = None,
    timezone: str | tzinfo | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Queue:
    """Reads a report with a row for each interval: its time, its arrivals and their mean service.

    The queue has Poisson arrivals and exponential service by `Schedule`, with the rows' times as
    labels, and one server: pass it to `staffing`, or set ``replace(servers=, patience=)``. The rows
    make a period that repeats, and time 0 is the start of the first. Hours that every day of a
    longer report leaves out are closed. The other parameters are those of `read_trace`.

    Parameters
    ----------
    count_column, service_column, time_column
        Needed only where the names do not tell. The last may be "date+time".
    service
        A law for all jobs, in place of a column.
    interval
        In seconds, where the times do not show it.
    counts_per
        What a count is for: "interval", or a unit such as "h" for a rate. By default the column's
        name says, or else it is the interval.
    missing
        With "closed", nothing arrives in the intervals that have no row, up to whole days.
    time_unit
        Of the queue's times, and so of `service` and of the waits asked about: seconds by default.
    """
    check_options(decimal, dayfirst)
    fills = checks.one_of("missing", missing, ("error", "closed")) == "closed"
    seconds = (unit_option("time_unit", time_unit) or SECOND) / SECOND
    if interval is not None:
        interval = checks.positive("interval", checks.in_seconds("interval", interval))
    if service is not None and (service_column, unit) != (None, None):
        raise TypeError("service is given, so no column is read: leave out service_column and unit")
    choices = {"time_column": time_column, "count_column": count_column}
    choices |= {"service_column": service_column} if service is None else {}
    text = without_summary(read_text(path, encoding))
    times, counted, *served = _columns(text, choices, decimal)
    grid = grid_of(times, interval, fills, dayfirst, zone_option(timezone), decimal)
    counts = _counts(counted, decimal)
    rates = _on(grid, counts / _counted_over(counted, grid, counts_per), 0.0)
    if served:
        means = _means(served[0], counts > 0, grid, unit, decimal) / seconds
        laws = [Exponential(mean=mean) for mean in means.tolist()]
        service = laws[0] if len(set(laws)) == 1 else _schedule(laws, grid, seconds)
    else:
        service = as_distribution("service", service, Mixture)
        if time_unit is None:
            seconds = _likely_unit(counted, rates, service)
    return Queue(PoissonArrivals(_schedule(rates * seconds, grid, seconds)), service)


def _schedule(values: Any, grid: Grid, seconds: float) -> Schedule:
    return Schedule(values, grid.interval / seconds, labels=grid.labels)


def _on(grid: Grid, values: Floats, elsewhere: float) -> Floats:
    whole = np.full(len(grid.labels), elsewhere)
    whole[grid.places] = values
    return whole


def _columns(text: Text, choices: dict[str, str | int | None], decimal: str | None) -> list[Column]:
    """In the order of `choices`."""
    asked = {
        option: Wanted(option, choice, "times", [{"date"}] * (option == "time_column"))
        for option, choice in choices.items()
        if choice is not None
    }
    names = [choice for choice in choices.values() if isinstance(choice, str)]
    header = Header(text, find_layout(text, names, 2, decimal))
    given = read_columns(text, list(asked.values()), decimal, 2) if asked else []
    found = dict(zip(asked, given, strict=True))
    taken = [
        i for i, name in enumerate(header.names) if any(name in c.name.split("+") for c in given)
    ]
    taken = [i for i in taken if header.names[i] or i in choices.values()]
    for option in [option for option in choices if option not in found]:
        if option == "time_column":
            indices = header.time()
        else:
            is_count = option == "count_column"
            indices = [header.count(taken) if is_count else header.service(taken, _SERVICE)]
        taken += indices
        wanted = [Wanted(f"{option} {index}", index, "", []) for index in indices]
        parts = read_columns(text, wanted, decimal, 2, names)
        cells = list(map(" ".join, zip(*(part.cells for part in parts), strict=True)))
        found[option] = replace(parts[-1], cells=cells)
    return [found[option] for option in choices]


def _counts(column: Column, decimal: str | None) -> Floats:
    groups, counts = list(column.groups()), np.zeros(len(column.cells))
    for group in groups:
        if not is_numeral(group.shape):
            raise column.error(group.rows[0], "is not a count: correct it, or write 0")
    spans = [(group, (0, len(group.shape))) for group in groups]
    for group, numeral in zip(groups, read_numerals(column, spans, decimal), strict=True):
        counts[group.rows] = numeral.floats(group)
    column.refuse_first(~((counts >= 0) & (counts < 1e18)), "cannot be a count: correct it")
    if not counts.any():
        raise column.error(0, "is 0, as every count is: pass another count_column=")
    return counts


def _counted_over(column: Column, grid: Grid, counts_per: str | None) -> float:
    if counts_per is not None:
        is_interval = counts_per == "interval"
        return (
            grid.interval if is_interval else (unit_option("counts_per", counts_per) or 0) / SECOND
        )
    if (stated := seconds_counted_over(column)) is not None:
        return stated
    if is_rate(column) and grid.interval != _HOUR:
        raise column.error(
            0, 'is a rate with no unit: pass counts_per="h", "min", "s" or "interval"'
        )
    return grid.interval


def _means(
    column: Column, needed: Flags, grid: Grid, unit: str | None, decimal: str | None
) -> Floats:
    """In seconds, for every interval. Rows with no arrivals often have none, and take the usual."""
    filler = column.cells[int(np.argmax(needed))]
    cells = [cell if use else filler for cell, use in zip(column.cells, needed, strict=True)]
    means, has_unit = parse_durations(
        replace(column, cells=cells), unit_option("unit", unit), decimal
    )
    column.refuse_first(needed & (means == 0), "is 0, though jobs arrive in its row: correct it")
    usual = float(np.sort(means[needed])[needed.sum() // 2])
    if not has_unit and not _BRIEF <= usual <= _LONG * grid.interval:
        notices.warn(
            f'"{column.name}" is read as seconds, and is usually {usual:g}: if it is in another '
            'unit, pass that, like unit="min" or unit="ms"'
        )
    means = _on(grid, np.where(needed, means, usual), usual)
    if np.unique(means).size > MOST_DISTINCT_LAWS:  # rounded to a step far below their noise
        logs = np.log(means)
        step = np.ptp(logs) / (MOST_DISTINCT_LAWS - 2)
        means = np.exp(np.round(logs / step) * step)
    return means


def _likely_unit(column: Column, rates: Floats, service: Distribution) -> float:
    """In seconds. Who gives rates by the hour, and no unit, may well give all times in hours."""
    peak = float(rates.max()) * service.mean
    if peak < _ABSURD and (is_rate(column) or seconds_counted_over(column) == _HOUR):
        notices.warn(
            f"all times are taken to be in hours, as in seconds the load would peak at {peak:.2g}: "
            'pass time_unit="h" to confirm that, or another unit'
        )
        return _HOUR
    if peak < _IDLE:
        notices.warn(
            f"times are in seconds, so the load peaks at only {peak:.2g} of a server: if they are "
            'in another unit, pass that, like time_unit="min"'
        )
    return 1.0


def read_servers(
    path: FilePath,
    column: str | int | None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Floats:
    """A column of counts, in the order of its rows."""
    wanted = Wanted("column", "servers" if column is None else column, "servers", [])
    return _counts(read_columns(read_text(path, encoding), [wanted], decimal)[0], decimal)
