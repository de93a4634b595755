"""Reads as much of a file as can be read, to show what was understood."""

import io
import os
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from ..distributions import Exponential
from ..query.station import Station
from ..support import notices
from .buckets import looks_like_buckets
from .cells import Column, packed
from .choosing import Term, Wanted, choose_all, durations, timestamps
from .histograms import histogram_in
from .inspection import Inspection
from .interval_columns import Header
from .intervals import read_intervals
from .jobs import Jobs, read_jobs
from .opening import open_table
from .options import FileOptions, Reading, reading_from
from .table import Table
from .tools import tool_of
from .units import phrase_of, symbol_of, unit_in_name, words_of

_PERCENTS = (50.0, 90.0, 99.0, 99.9, 100.0)
_MOST_PARTS, _JOBS_IN_A_PART = 12, 10
_ARRIVAL, _TIME = r"(arriv|submit|created|enqueued).*", r"(time|timestamp|ts)( \w{1,2})?"
_START, _END = r"(start|begin).*", r"(end|finish|complet|done).*"
_DURATION = r"(.* )?(duration|latency|elapsed|service|handle|took)( .*)?"
_KINDS = {"clock": "time", "day": "date", "date": "timestamp"}


def inspect_file(
    path: Any,
    arrival_column: str | int | None = None,
    service_column: str | int | None = None,
    *,
    stamps: str | None = None,
    **options: Unpack[FileOptions],
) -> Inspection:
    """Shows what the readers make of a file: columns, units, rows, load and percentiles.

    The arguments are those of `read_trace`. Bad rows are counted and not refused, and what cannot
    be read, or would get a warning, is in the result's `notes`.
    """
    reading = replace(reading_from(options), skip_bad=options.get("skip_bad", True))
    content = path.read() if hasattr(path, "read") else None
    if isinstance(path, str | os.PathLike) and Path(path).is_fifo():
        content = Path(path).read_bytes()

    def source() -> Any:
        if content is None:
            return path
        return io.StringIO(content) if isinstance(content, str) else io.BytesIO(content)

    with notices.collecting() as notes:
        with open_table(source(), reading, [arrival_column, service_column]) as table:
            found = Inspection(
                form=table.form, tool=tool_of(table.names).name, columns=_columns(table)
            )
            is_open = (arrival_column, service_column, stamps) == (None, None, None)
            is_histogram, is_report = (
                is_open and looks_like_buckets(table),
                is_open and _has_counts(table),
            )
            is_refused = bool(tool_of(table.names).refusal)
            wanted = _wanted(table, reading, arrival_column, service_column)
        try:
            if is_histogram:
                notes.clear()
                found = _of_buckets(replace(found, content="buckets"), source(), options)
            elif is_report and (report := _of_intervals(found, source, options)):
                notes[:] = report.notes
                found = report
            elif wanted or is_refused:
                found = _of_jobs(
                    found, read_jobs(source(), reading, wanted, stamps), wanted, stamps
                )
        except (ValueError, TypeError) as error:
            notes[:] = [str(error)] if is_refused else [*notes, str(error)]
    return replace(found, notes=list(dict.fromkeys(notes)))


def _columns(table: Table) -> list[dict[str, str]]:
    tool, columns = tool_of(table.names), []
    for index, (name, kinds) in enumerate(zip(table.names, table.kinds, strict=True)):
        unit = None
        if kinds & {"number", "clock"}:
            with suppress(ValueError):
                column = Column("", name, table.names, "", packed([""]), np.zeros(1, np.int32))
                unit = tool.unit_of(name) or unit_in_name(column, "unit")
        kind = ", ".join(sorted(_KINDS.get(kind, kind) for kind in kinds)) or "text"
        columns.append(
            {"name": name or str(index), "kind": kind, "unit": symbol_of(unit), "use": ""}
        )
    return columns


def _has_counts(table: Table) -> bool:
    return not tool_of(table.names).name and bool(Header(table).named_counts([]))


def _wanted(
    table: Table, reading: Reading, arrivals: str | int | None, services: str | int | None
) -> list[Wanted]:
    """Both columns if they can be told, or else one. A column that was named must be there."""
    times = timestamps("arrival_column", arrivals, bool(reading.epoch_unit))
    lengths = durations("service_column", services)
    named = [want for want in (times, lengths) if want.choice is not None]
    choose_all(table, named)
    guesses = [
        replace(want, choice=guess) if want.choice is None else want
        for want, guess in zip((times, lengths), _by_name(table), strict=True)
    ]
    is_dated = any(kinds & {"date", "day", "clock"} for kinds in table.kinds)
    tries = [[times, lengths], guesses, named, [times], [lengths]]
    if not (is_dated or reading.epoch_unit or guesses[0].choice is not None):
        tries = [[lengths], guesses[1:]]  # any number would pass for a timestamp
    for place, wanted in enumerate(tries):
        try:
            if choose_all(table, wanted):
                return wanted
        except ValueError as error:
            if place == 1 and len(table.names) > 1:
                notices.warn(str(error))
    return []


def _by_name(table: Table) -> tuple[str | None, str | None]:
    """The readers refuse to guess, but here the guess is shown."""

    def first(*patterns: str) -> str | None:
        columns = list(zip(table.names, table.kinds, strict=True))
        # A time of day is no timestamp where another column has the date.
        is_dated = any("day" in kinds or "date" in words_of(name) for name, kinds in columns)
        unfit = {"clock"} if is_dated and _TIME in patterns else set()
        names = [name for name, kinds in columns if kinds - unfit]
        found = (n for each in patterns for n in names if re.fullmatch(each, phrase_of(n)))
        return next(found, None)

    start, end = first(_START), first(_END)
    span = f"{end}-{start}" if start and end else None
    pairs = pairwise(zip(table.names, table.kinds, strict=True))
    joined = (f"{day}+{time}" for (day, a), (time, b) in pairs if "day" in a and "clock" in b)
    return next(joined, None) or first(_ARRIVAL, _START, _TIME, _END), first(_DURATION) or span


def _of_jobs(found: Inspection, jobs: Jobs, wanted: list[Wanted], stamps: str | None) -> Inspection:
    rows, names, reading = jobs.rows, jobs.rows.table.names, jobs.rows.reading
    columns, chosen = _columns(rows.table), dict[str, Any]()
    for want in wanted:
        terms, is_time = jobs.terms[want.what], want.what == "timestamps"
        chosen[want.option] = _written(terms, names) if want.choice is None else want.choice
        unit = symbol_of(reading.epoch_unit if is_time else reading.unit)
        if is_time and jobs.times and not unit:
            unit = symbol_of(jobs.times.unit)
        for column in (columns[term.index] for term in terms if term.index is not None):
            use = ("ends" if stamps == "end" else "arrivals") if is_time else "service"
            column["use"] = ", ".join(filter(None, [column["use"], use]))
            if "number" in column["kind"]:
                column["unit"] = unit or column["unit"] or "none"
    found = replace(
        found,
        content="jobs",
        columns=columns,
        kept=rows.lines.size,
        filtered=rows.filtered,
        skipped=rows.skipped.size,
        in_seconds=jobs.in_seconds or bool(jobs.times and jobs.times.in_seconds),
        **chosen,
    )
    if (services := jobs.services) is not None:
        values = np.percentile(services, _PERCENTS, method="inverted_cdf").tolist()
        found = replace(
            found,
            mean_service=float(services.mean()),
            percentiles=dict(zip(_PERCENTS, values, strict=True)),
        )
    if jobs.times is None:
        return found
    times, services, _ = (
        (jobs.times.times(False), None, None) if services is None else jobs.in_order(stamps)
    )
    if not (span := float(times.max())):
        return replace(found, span=span)
    parts = min(max(times.size // _JOBS_IN_A_PART, 1), _MOST_PARTS)
    counts, edges = np.histogram(times, parts)
    load = {"start": edges[:-1], "rate": counts * parts / span}
    if services is not None:
        load["load"] = np.histogram(times, parts, weights=services)[0] * parts / span
    return replace(found, span=span, load=_by_part(load))


def _written(terms: list[Term], names: list[str]) -> str | int:
    """A tool's own formula is a difference."""
    indices = [term.index or 0 for term in terms]
    if len(terms) == 1 and (not names[indices[0]] or names.count(names[indices[0]]) > 1):
        return indices[0]
    return "-".join(names[index] for index in indices)


def _by_part(figures: dict[str, Any]) -> list[dict[str, float]]:
    parts = np.array(list(figures.values())).T.tolist()
    return [dict(zip(figures, part, strict=True)) for part in parts]


def _of_buckets(found: Inspection, source: Any, options: FileOptions) -> Inspection:
    law, in_seconds = histogram_in(source, **options)
    shares = np.cumsum(law.weights) * 100
    ends = np.array([part.support for part in law.parts]).ravel()
    values = np.interp(_PERCENTS, np.repeat(np.append(0, shares), 2)[1:-1], ends).tolist()
    percentiles = dict(zip(_PERCENTS, values, strict=True))
    return replace(
        found,
        kept=law.counts.size,
        mean_service=law.mean,
        in_seconds=in_seconds,
        percentiles=percentiles,
    )


def _of_intervals(
    found: Inspection, source: Callable[[], Any], options: FileOptions
) -> Inspection | None:
    """With a column of service times, or else without."""
    for service in None, Exponential(mean=1):
        with suppress(ValueError, TypeError), notices.collecting() as notes:
            queue = read_intervals(source(), service=service, time_unit="s", **options)
            table = Station(queue).timetable
            load = {"start": table.windows[:, 0], "rate": table.paces * queue.arrival_rate}
            if service is None:
                load["load"] = (
                    load["rate"] * np.array([law.mean for law in table.laws])[table.law_of]
                )
            step = -(-table.size // (2 * _MOST_PARTS))
            firsts = np.arange(0, table.size, step)
            sizes = np.diff(firsts, append=table.size)
            means = {name: np.add.reduceat(values, firsts) / sizes for name, values in load.items()}
            return replace(
                found,
                content="intervals",
                kept=table.size,
                in_seconds=True,
                span=table.size * table.interval,
                load=_by_part(means | {"start": load["start"][firsts]}),
                notes=notes,
            )
    return None
