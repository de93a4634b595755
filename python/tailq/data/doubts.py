"""Warnings for a reading that is possible, but could be far from what the file means."""

import re

import numpy as np

from ..numerics.arrays import Floats
from ..support import notices
from .buckets import looks_like_buckets
from .choosing import Term
from .instants import Instants
from .table import Table
from .tools import tool_of
from .units import SECOND, phrase_of

_END = re.compile(
    r"\b(end(ed|s|time|date)?|finish(ed)?|complet(ed|ion)|done|stop(ped)?|closed|depart(ed|ure)"
    r"|exit(ed)?|resolved|ende)\b"
)
_START = re.compile(r"\b(start(ed)?|begin|submit(ted)?|created|timestamp|arrived)\b")
_LENGTH = re.compile(r"\b(duration|latency|elapsed|length|took|to|front|back|week|time to)\b")
_TOTAL = re.compile(r"(?i)(grand |sub-?)?totals?:?|aggregated")
_UNIT = re.compile(r"\b([mnu]s|msecs?|usecs?|(milli|micro|nano)(s|seconds)|minutes|hours)\b")
_COUNT = re.compile(r"\b(rate|calls|volume|count|offered)$")
_SIZE = re.compile(r"\b(tokens?|bytes|size|count|items|rows|words|pages)$")
_OFTEN_IN_MS = re.compile(r"\b(latency|elapsed|response|rt|rtt|took)\b")
_UNIX_MILLISECONDS = re.compile(r"[1-4]\d{12}(?:\d{3}){0,2}(?:\.\d*)?")
_LONG_FOR_A_REQUEST = 10  # seconds
_YEARS = 3e8  # seconds: no job takes so long, and no Unix time is so early


def names_a_span(formula: str) -> bool:
    end, minus, start = formula.partition("-")
    return bool(minus and _END.search(phrase_of(end)) and _START.search(phrase_of(start)))


def of_columns(table: Table) -> None:
    if looks_like_buckets(table):
        notices.warn(
            "each row is read as a job, though the columns are named like those of a histogram: if "
            "they are, use read_histogram"
        )
    elif len(table.names) < 4 and {"percentile", "quantile"} & set(map(phrase_of, table.names)):
        notices.warn(
            "each row is read as a job, though it seems to be a percentile: if so, pass those to "
            "LogNormal.from_percentiles"
        )


def of_rows(table: Table) -> None:
    """A closing total is a bad row, but one further up may be the name of a job."""
    last = table.last_row[1] if table.last_row else None
    words = [row[0].strip() for row in table.sample if row and row != last]
    if word := next(filter(_TOTAL.fullmatch, words), None):
        notices.warn(f"the row {word!r} is read as a job: if it is a sum, leave it out with where=")


def of_timestamps(table: Table, name: str, stamps: str | None, fix: str) -> None:
    words, tool = phrase_of(name), tool_of(table.names)
    if _COUNT.search(words):
        notices.warn(
            f'"{name}" is read as timestamps, but is named like a count or a rate: if the file has '
            "a row for each interval, use read_intervals"
        )
    is_end = _END.search(words) and not re.search(r"\b(start|begin|front|back)", words)
    reason = (
        f'"{name}" is named like an end' if is_end else tool.ends * (name.lower() in tool.arrivals)
    )
    if reason and stamps is None:
        notices.warn(f'{reason}, and its times are taken as arrivals: {fix}, or stamps="start"')


def of_durations(
    table: Table,
    terms: list[Term],
    values: Floats,
    in_seconds: bool,
    clock: Instants | None,
    is_named: bool,
) -> None:
    """For a single column. `clock` has the timestamps beside it. Whoever names a column of sizes
    knows that it is no time, and will scale it."""
    if len(terms) != 1 or terms[0].factor != 1:
        return
    name = table.names[terms[0].index or 0]
    words, usual = phrase_of(name), float(np.median(values[:: values.size // 1000 + 1]))
    subject, tool = f'"{name}"' if name else "the column", tool_of(table.names)
    is_time = (_END.search(words) or _START.search(words)) and not _LENGTH.search(words)
    needs_unit = not (in_seconds or (is_named and _SIZE.search(words)))
    if is_time or usual > _YEARS * (1 if in_seconds else 3):
        starts = [
            other for other in table.names if _START.search(phrase_of(other)) and other != name
        ]
        span = f"{name}-{starts[-1]}" if starts and _END.search(words) else "end-start"
        notices.warn(
            f"{subject} is read as durations, but looks like points in time: for the time between "
            f'two, name both, like "{span}"'
        )
    elif re.fullmatch(tool.not_times, name):
        notices.warn(f"{subject} is read as durations, but holds none in {tool.name}: {tool.lack}")
    elif needs_unit and (reason := _sign_of_a_unit(table, words, values[:1000], usual, clock)):
        notices.warn(
            f'{subject} has no unit, and {reason}. It is taken as seconds: pass unit="s", or '
            'another like unit="ms"'
        )
    if tool.zeros and (count := int(np.sum(values == 0))):
        notices.warn(f"{count:,} of {values.size:,} jobs take no time: {tool.zeros}")


def _sign_of_a_unit(
    table: Table, words: str, values: Floats, usual: float, clock: Instants | None
) -> str:
    is_long = usual >= _LONG_FOR_A_REQUEST and not (values % 1).any()
    is_fine = clock and (
        (clock.unit or SECOND) < SECOND or (is_long and clock.in_seconds and clock.tick < 1)
    )
    if is_fine or any(_UNIX_MILLISECONDS.fullmatch(c) for row in table.sample[:3] for c in row):
        return "stands beside timestamps in parts of a second"
    if unit := _UNIT.search(words):
        return f'has "{unit[0]}" within its name'
    if {"unit", "units"} & set(map(phrase_of, table.names)):
        return "stands beside a column of units, which is not read"
    if is_long and (_OFTEN_IN_MS.search(words) or table.form.startswith("an access log")):
        return f"is usually {usual:g}, which is long for a request"
    is_round = [np.allclose(values * n, np.round(values * n), 0, 1e-4) for n in (864e5, 1e6)]
    if table.form.startswith("an Excel") and usual < 1 and is_round == [True, False]:
        return 'looks like parts of a day, which need unit="days"'
    return ""
