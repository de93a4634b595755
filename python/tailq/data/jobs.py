"""From a table to its jobs: when each arrived, how long it took, and its labels."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..numerics.arrays import Floats
from ..support import checks
from . import doubts
from .choosing import Term, Wanted, choose_all
from .formulas import durations_of, is_span
from .instants import Instants
from .opening import open_table
from .options import Reading
from .rows import Rows
from .table import Table
from .timestamps import parse_timestamps
from .tools import tool_of

STAMPS = ("start", "end")


@dataclass(frozen=True)
class Jobs:
    """In the order of the file. `terms` has the columns of the timestamps and of the durations."""

    rows: Rows
    terms: dict[str, list[Term]]
    times: Instants | None
    services: Floats | None
    in_seconds: bool

    def in_order(
        self, stamps: str | None, from_midnight: bool = False
    ) -> tuple[Floats, Floats, Any]:
        """Arrival times from 0, service times, and the order that sorts the rows so."""
        assert self.times
        assert self.services is not None
        clock = self.times.times(from_midnight)
        if stamps == "end":
            scale = max(clock.max(), self.services.max(), 1e-100)
            # Rounding errors must not part jobs that came together.
            clock = np.round(clock - self.services, 14 - math.ceil(math.log10(scale)))
            earliest = float(clock.min())
            clock -= min(earliest // 86400 * 86400, 0) if from_midnight else earliest
        keys = clock if from_midnight or stamps == "end" else self.times.ticks
        order = slice(None) if (keys[1:] >= keys[:-1]).all() else np.argsort(keys, kind="stable")
        return clock[order], self.services[order], order


def read_jobs(path: Any, reading: Reading, wanted: list[Wanted], stamps: str | None = None) -> Jobs:
    """Any column that is neither timestamps nor durations is a label."""
    if stamps is not None:
        checks.one_of("stamps", stamps, STAMPS)
    with open_table(path, reading, [want.choice for want in wanted], len(wanted)) as table:
        return jobs_of(table, reading, wanted, stamps)


def check_has_jobs(table: Table) -> None:
    if (tool := tool_of(table.names)).refusal:
        raise table.error(f"this is a file of {tool.name}, and {tool.refusal}")
    doubts.of_columns(table)


def jobs_of(table: Table, reading: Reading, wanted: list[Wanted], stamps: str | None) -> Jobs:
    check_has_jobs(table)
    terms = dict(zip((want.what for want in wanted), choose_all(table, wanted), strict=True))
    stamped, timed = terms.get("timestamps", []), terms.get("durations", [])
    labels = [each[0].index or 0 for what, each in terms.items() if each not in (stamped, timed)]
    rows = Rows(table, reading, [term.index for term in stamped + timed], labels)
    if not reading.where:
        doubts.of_rows(table)
    as_span = is_span(rows, timed, stamped)
    if stamps == "end" and stamped and Term(stamped[0].index, -1.0) in timed:
        raise ValueError(
            'the timestamps are the start of the service times: leave out stamps="end"'
        )
    clock = [reading.epoch_unit, reading.dayfirst, reading.zone, reading.date_pattern]
    if not (stamped or as_span) and any(option is not None for option in clock):
        raise ValueError(
            "epoch_unit, dayfirst, timezone and date_format have no effect on durations: leave "
            "them out"
        )

    def parse() -> Jobs:
        jobs = Jobs(rows, terms, None, None, False)
        if stamped:
            column = rows.column(*(term.index for term in stamped))
            own = reading
            if as_span and "number" in table.kinds[stamped[0].index or 0]:
                own = replace(reading, epoch_unit=reading.epoch_unit or reading.unit)
            # Dates often keep their point in a file whose numbers have commas.
            jobs = replace(jobs, times=parse_timestamps(column, own, any_mark_in_dates=bool(timed)))
            fix = 'pass stamps="end"' if timed else 'use read_trace with stamps="end"'
            doubts.of_timestamps(table, column.name, stamps, fix)
        if timed:
            services, in_seconds = durations_of(rows, timed, as_span)
            jobs = replace(jobs, services=services, in_seconds=in_seconds)
            is_named = any(w.what == "durations" and w.choice is not None for w in wanted)
            doubts.of_durations(table, timed, services, in_seconds, jobs.times, is_named)
        if jobs.times and jobs.in_seconds and not jobs.times.in_seconds:
            raise column.error(
                0, 'has no unit, though the service times have: name it, like epoch_unit="s"'
            )
        return jobs

    return rows.parsed(parse)
