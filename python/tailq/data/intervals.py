"""Reads a report with a row for each interval as a queue with schedules."""

from typing import Any, TypedDict, Unpack

import numpy as np

from ..distributions import Distribution, Exponential, Mixture
from ..distributions.conversion import as_distribution
from ..model import MOST_DISTINCT_LAWS, Queue
from ..numerics.arrays import Flags, Floats
from ..schedules import PoissonArrivals, Schedule
from ..support import checks, notices
from .cells import Column
from .choosing import Term, Wanted, choose_all, choose_one, durations, timestamps
from .formulas import durations_of
from .interval_columns import Header, is_rate, seconds_counted_over
from .interval_times import Grid, grid_of
from .numerals import counts_in
from .opening import open_table
from .options import FileOptions, reading_from
from .rows import Rows
from .table import Table
from .units import SECOND, unit_option

IN_HOURS = "all times are taken to be in hours"
_HOUR = 3600.0
# Peak loads so low that a time is likely in another unit than was meant; and all but surely.
_IDLE, _ABSURD = 0.3, 0.02
_BRIEF, _LONG = 20.0, 50  # a mean service time in seconds, and in intervals
_SERVICE = "service=tq.Exponential(mean=...)"


def read_intervals(
    path: Any,
    count_column: str | int | None = None,
    service_column: str | int | None = None,
    *,
    time_column: str | int | None = None,
    service: Any = None,
    interval: float | None = None,
    counts_per: str | None = None,
    missing: str = "error",
    time_unit: str | None = None,
    **options: Unpack[FileOptions],
) -> Queue:
    """Reads a report with a row for each interval: its time, its arrivals and their mean service.

    The queue has Poisson arrivals and exponential service by `Schedule`, with the rows' times as
    labels, and one server: pass it to `staffing`, or set ``replace(servers=, patience=)``. The rows
    make a period that repeats, and time 0 is the start of the first. Hours that every day of a
    longer report leaves out are closed. See `FileOptions` for the other keywords.

    Parameters
    ----------
    count_column, service_column, time_column
        Needed only where the names do not tell. The second may be a sum, like "talk+wrap", and
        the last "date+time".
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
    reading = reading_from(options)
    fills = checks.one_of("missing", missing, ("error", "closed")) == "closed"
    seconds = (unit_option("time_unit", time_unit) or SECOND) / SECOND
    if interval is not None:
        interval = checks.positive("interval", checks.in_seconds("interval", interval))
    if service is not None and (service_column, reading.unit) != (None, None):
        raise TypeError("service is given, so no column is read: leave out service_column and unit")
    choices = {"time_column": time_column, "count_column": count_column}
    choices |= {"service_column": service_column} if service is None else {}
    with open_table(path, reading, list(choices.values()), 2) as table:
        times, counted_in, *served = _columns(table, choices)
        indices = [term.index for terms in (times, counted_in, *served) for term in terms]
        rows = Rows(table, reading, indices, total_is_expected=True)

    def parse() -> tuple[Grid, Floats, Floats | None]:
        counts = counts_in(counted := rows.column(counted_in[0].index), reading.decimal)
        grid = grid_of(rows.column(*(term.index for term in times)), interval, fills, reading)
        rates = _on(grid, counts / _counted_over(counted, grid, counts_per), 0.0)
        return grid, rates, _means(rows, served[0], counts > 0, grid) if served else None

    grid, rates, means = rows.parsed(parse)
    if means is not None:
        means = means / seconds
        laws = [Exponential(mean=mean) for mean in means.tolist()]
        service = laws[0] if len(set(laws)) == 1 else _schedule(laws, grid, seconds)
    else:
        service = as_distribution("service", service, Mixture)
        if time_unit is None:
            seconds = _likely_unit(rows.column(counted_in[0].index), rates, service)
    return Queue(PoissonArrivals(_schedule(rates * seconds, grid, seconds)), service)


def _schedule(values: Any, grid: Grid, seconds: float) -> Schedule:
    return Schedule(values, grid.interval / seconds, labels=grid.labels)


def _on(grid: Grid, values: Floats, elsewhere: float) -> Floats:
    whole = np.full(len(grid.labels), elsewhere)
    whole[grid.places] = values
    return whole


def _columns(table: Table, choices: dict[str, str | int | None]) -> list[list[Term]]:
    """In the order of `choices`."""
    kinds = {"time_column": timestamps, "service_column": durations}
    asked = {
        option: kinds[option](option, choice)
        if option in kinds
        else Wanted(option, choice, "counts")
        for option, choice in choices.items()
        if choice is not None
    }
    found, header = (
        dict(zip(asked, choose_all(table, list(asked.values())), strict=True)),
        Header(table),
    )
    for option in [option for option in choices if option not in found]:
        taken = [term.index for terms in found.values() for term in terms if term.index is not None]
        if option == "time_column":
            indices = header.time()
        else:
            is_count = option == "count_column"
            indices = [header.count(taken) if is_count else header.service(taken, _SERVICE)]
        found[option] = [Term(index) for index in indices]
    return [found[option] for option in choices]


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


def _means(rows: Rows, terms: list[Term], needed: Flags, grid: Grid) -> Floats:
    """In seconds, for every interval. Rows with no arrivals often have none, and take the usual."""
    filled = rows.taken(np.where(needed, np.arange(needed.size), np.argmax(needed)))
    (means, has_unit), column = (
        durations_of(filled, terms, as_span=False),
        filled.column(*(term.index for term in terms)),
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
            f"{IN_HOURS}, as in seconds the load would peak at {peak:.2g}: "
            'pass time_unit="h" to confirm that, or another unit'
        )
        return _HOUR
    if peak < _IDLE:
        notices.warn(
            f"times are in seconds, so the load peaks at only {peak:.2g} of a server: if they are "
            'in another unit, pass that, like time_unit="min"'
        )
    return 1.0


class ReportTimes(TypedDict, total=False):
    """The keywords of `read_intervals` that concern its times."""

    time_column: str | int
    interval: float
    missing: str


def read_servers(
    path: Any, column: str | int | None, report: ReportTimes | None, **options: Unpack[FileOptions]
) -> Floats:
    """A column of counts, in the order of its rows, or of its times if the file is a report."""
    reading, choice = reading_from(options), "servers" if column is None else column
    choices = {} if report is None else {"time_column": report.get("time_column")}
    with open_table(path, reading, [choice, *choices.values()]) as table:
        index = choose_one(table, "column", choice)
        times = [term.index for terms in _columns(table, choices) for term in terms]
        rows = Rows(table, reading, [index, *times], total_is_expected=bool(times))

    def parse() -> Floats:
        counts = counts_in(rows.column(index), reading.decimal)
        if report is None:
            return counts
        interval, fills = report.get("interval"), report.get("missing") == "closed"
        with notices.collecting():  # the report's reader has given them
            return counts[np.argsort(grid_of(rows.column(*times), interval, fills, reading).places)]

    return rows.parsed(parse)
