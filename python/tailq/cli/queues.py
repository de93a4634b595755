"""The flags for a queue's servers, room, discipline and patience."""

import re
from argparse import Namespace
from typing import Any, cast

from .. import traces
from ..data.intervals import ReportTimes, read_servers
from ..data.readers import read_calls
from ..distributions import Distribution
from ..model import Queue
from ..numerics.arrays import Floats
from ..query.station import Station
from ..schedules import Schedule, Timetable
from . import flags
from .sources import FileColumn, file_column, law_or_column
from .values import number

NOT_IN_SECONDS = (
    "a time with its own unit becomes seconds: leave out --time-unit or make it s, or write all "
    "times bare"
)


def queue_options(
    args: Namespace, queue: Queue | None = None, *, in_seconds: bool = True
) -> dict[str, Any]:
    """`queue` has the intervals that a list of servers is for. Its times may be `in_seconds`."""
    options = flags.given(args, flags.QUEUE)
    options.pop("abandoned", None)
    if "servers" in options:
        options["servers"] = _servers(args, Station(queue).timetable if queue else None)
    if "patience" in options:
        options["patience"] = _patience(args, in_seconds)
    else:
        flags.refuse_unused(flags.given(args, [], "abandoned"), "--patience names no log")
    return options


def _servers(args: Namespace, table: Timetable | None) -> float | Schedule:
    text, counts = args.servers, []
    try:
        counts = [number(part) for part in re.split("[/,]", text)]
    except ValueError:
        if (column := file_column(text)) is None:
            raise ValueError(
                f"--servers is {text!r}, which is not a number, a list like 11/25/37, or a file"
            ) from None
        counts = _servers_in(args, column).tolist()
    if len(counts) == 1:
        return counts[0]
    if table is None or table.size != len(counts):
        there = f"{table.size:,}" if table else "none without --intervals or --bin"
        raise ValueError(f"--servers has {len(counts):,} intervals, and the load has {there}")
    return Schedule(counts, table.interval, labels=table.labels)


def _servers_in(args: Namespace, column: FileColumn) -> Floats:
    if args.intervals is None or not column.shares_rows_with(FileColumn(args.intervals, None)):
        return read_servers(column.path, column.name, None, **flags.given(args, flags.TEXT))
    times = cast(ReportTimes, flags.given(args, [], *ReportTimes.__annotations__))
    options = flags.of_any_file(args) | flags.of_a_clock(args)
    return read_servers(column.path, column.name, times, **options)


def _patience(args: Namespace, in_seconds: bool) -> Distribution:
    source = law_or_column("--patience", args.patience)
    if isinstance(source, Distribution):
        flags.refuse_unused(flags.given(args, [], "abandoned"), "--patience names no log")
        return source
    outcome, equals, value = (args.abandoned or "").partition("=")
    if not isinstance(source, FileColumn) or not equals:
        raise ValueError(
            "--patience takes a law, or a log of all calls' waits with --abandoned COLUMN=VALUE to "
            "tell which of them left"
        )
    waits, left, has_unit = read_calls(
        source.path, source.name, outcome, value.strip(), **flags.of_durations(args)
    )
    if has_unit and not in_seconds:
        raise ValueError(NOT_IN_SECONDS)
    return traces.fit_patience(waits, left)
