"""The public readers of jobs."""

from typing import Any, Unpack

import numpy as np

from ..numerics.arrays import Flags, Floats
from . import doubts
from .choosing import Wanted, choose_all, durations, timestamps
from .formulas import durations_of, is_span
from .instants import Instants
from .jobs import check_has_jobs, read_jobs
from .opening import open_table
from .options import OF_TIMESTAMPS, FileOptions, reading_from
from .rows import Rows


def read_durations(
    path: Any, column: str | int | None = None, **options: Unpack[FileOptions]
) -> Floats:
    """Reads lengths of time, in the order of the rows. See `FileOptions` for the keywords.

    They come back in seconds if the cells (0:01:30, 250ms), the column's name (latency_ms), the
    tool that wrote the file or `unit` give a unit, and otherwise as written.

    Parameters
    ----------
    path
        A file's name, "-" for standard input, an open file, or a data frame.
    column
        A name, in any case and spacing, or a position from 0; -1 is the last. Needed if several
        could be meant. Or a difference of two times, like "done-started", or a weighted sum, like
        "0.0002*prompt+0.03*output".

    Raises
    ------
    ValueError
        For a bad cell or an ambiguous file, with the line and the option that settles it.
    """
    return durations_in(path, column, **options)[0]


def durations_in(
    path: Any, column: str | int | None, **options: Unpack[FileOptions]
) -> tuple[Floats, bool]:
    """And whether they are known to be in seconds."""
    jobs = read_jobs(path, reading_from(options), [durations("column", column)])
    assert jobs.services is not None
    return jobs.services, jobs.in_seconds


def read_gaps(
    path: Any,
    column: str | int | None = None,
    *,
    stamps: str | None = None,
    **options: Unpack[FileOptions],
) -> Floats:
    """Reads timestamps, sorts them, and returns the seconds between them. A tie gives 0.

    Plain numbers with no stated unit keep their own. `column` may also be "date+time", for a
    timestamp that is split over two. The rest is as in `read_durations` and `read_trace`.
    """
    times = _read_instants(path, column, stamps, options)
    return times.lengths(np.asarray(np.diff(np.sort(times.ticks)), np.int64))


def read_arrivals(
    path: Any,
    column: str | int | None,
    *,
    from_midnight: bool,
    stamps: str | None = None,
    **options: Unpack[FileOptions],
) -> Floats:
    """The first half of `read_trace`."""
    return np.sort(_read_instants(path, column, stamps, options).times(from_midnight))


def _read_instants(
    path: Any, column: str | int | None, stamps: str | None, options: FileOptions
) -> Instants:
    reading = reading_from(options, without=("unit",))
    if stamps == "end":
        raise ValueError('stamps="end" needs the service time of each job: use read_trace')
    jobs = read_jobs(
        path, reading, [timestamps("column", column, bool(reading.epoch_unit))], stamps
    )
    assert jobs.times
    if jobs.times.ticks.size < 2:
        only = jobs.rows.column(jobs.terms["timestamps"][0].index)
        raise only.error(0, "is the only timestamp, and a gap needs two: pass a longer file")
    return jobs.times


def read_trace(
    path: Any,
    arrival_column: str | int | None = None,
    service_column: str | int | None = None,
    *,
    stamps: str | None = None,
    from_midnight: bool = False,
    **options: Unpack[FileOptions],
) -> tuple[Floats, Floats]:
    """Reads a job from each row, and returns (arrival_times, service_times), ready for `replay`.

    Arrival times start from 0. The jobs are sorted by them, and ties keep the order of the file.
    Arrivals are read as by `read_gaps`, and services as by `read_durations`.

    Parameters
    ----------
    stamps
        With "end", a timestamp marks the end of a job, which arrived its service time earlier.
        "start" is the default, and silences the warning for a column that looks like an end.
    from_midnight
        Arrival times count on the file's own clock from the midnight before the first, as
        `bin_by_time_of_day` needs. The clock of Unix times is UTC.
    """
    reading = reading_from(options)
    wanted = _of_a_trace(arrival_column, service_column, bool(reading.epoch_unit))
    return read_jobs(path, reading, wanted, stamps).in_order(stamps, from_midnight)[:2]


def read_classes(
    path: Any,
    class_column: str | int,
    arrival_column: str | int | None = None,
    service_column: str | int | None = None,
    *,
    stamps: str | None = None,
    **options: Unpack[FileOptions],
) -> tuple[Floats, Floats, np.ndarray]:
    """As `read_trace`, with the text of each job's class as a third array, for `fit_classes`."""
    reading, label = reading_from(options), Wanted("class_column", class_column, "classes")
    wanted = _of_a_trace(arrival_column, service_column, bool(reading.epoch_unit))
    jobs = read_jobs(path, reading, [*wanted, label], stamps)
    (labels,), table = jobs.rows.labels, jobs.rows.table
    if (empty := labels == "").any():
        raise table.error(
            "the row names no class: fill it in, or leave such rows out with where=",
            jobs.rows.lines[np.argmax(empty)],
        )
    times, services, order = jobs.in_order(stamps)
    return times, services, labels[order]


def _of_a_trace(
    arrivals: str | int | None, services: str | int | None, are_counts: bool
) -> list[Wanted]:
    return [
        timestamps("arrival_column", arrivals, are_counts),
        durations("service_column", services),
    ]


def read_gaps_and_services(
    path: Any,
    gap_column: str | int | None,
    service_column: str | int | None,
    **options: Unpack[FileOptions],
) -> list[Floats]:
    """From the same rows."""
    reading = reading_from(options, without=OF_TIMESTAMPS)
    wanted = [durations("column", gap_column), durations("service_column", service_column)]
    with open_table(path, reading, [gap_column, service_column], 2) as table:
        check_has_jobs(table)
        sums = choose_all(table, wanted)
        rows = Rows(table, reading, [term.index for terms in sums for term in terms])
    found = rows.parsed(lambda: [durations_of(rows, t, is_span(rows, t)) for t in sums])
    for want, terms, (values, in_seconds) in zip(wanted, sums, found, strict=True):
        doubts.of_durations(table, terms, values, in_seconds, None, want.choice is not None)
    return [values for values, _ in found]


def read_calls(
    path: Any,
    column: str | int | None,
    outcome: str,
    abandoned: str,
    **options: Unpack[FileOptions],
) -> tuple[Floats, Flags, bool]:
    """The wait of each call, whether its cell in the column `outcome` is `abandoned`, and whether
    the waits are known to be in seconds."""
    wanted = [durations("column", column), Wanted("abandoned", outcome, "outcomes")]
    jobs = read_jobs(path, reading_from(options), wanted)
    assert jobs.services is not None
    left = np.array([cell.casefold() == abandoned.casefold() for cell in jobs.rows.labels[0]])
    if not left.any():
        raise jobs.rows.table.error(
            f"no cell in column {outcome!r} is {abandoned!r}: name a value that is there"
        )
    return jobs.services, left, jobs.in_seconds
