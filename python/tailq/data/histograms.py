"""Reads a table with a row for each bucket."""

import os
import re
from contextlib import suppress
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from ..distributions import Histogram
from ..numerics.arrays import Floats
from ..support import notices
from ..support.checks import shown
from .buckets import Buckets, bucket_columns
from .cells import Column
from .choosing import label_of
from .durations import parse_durations
from .numerals import counts_in
from .opening import open_table
from .options import OF_TIMESTAMPS, FileOptions, Reading, reading_from
from .records import Metrics
from .rows import Rows
from .tools import PROMETHEUS, tool_of
from .units import NANOSECONDS, unit_in_name, words_of

_ENDLESS = re.compile(r"\+?(?:inf(?:inity)?|\u221e|more)", re.IGNORECASE)
_RANGE = re.compile(r"[\[(]?([\d.,]+ ?[a-z]*) ?(?:[-\u2013;]|to|, ) ?(.+?)[\])]?", re.IGNORECASE)
_BELOW, _ABOVE = re.compile(r"(?:<=?|\u2264) ?(.+)"), re.compile(r"(?:>=?|\u2265) ?(.+)|(\d.*)\+")
_CUMULATIVE = {"cumulative", "cum", "cumul", "running", "cdf"}


def read_histogram(
    path: Any,
    edge_column: str | int | None = None,
    count_column: str | int | None = None,
    *,
    cumulative: bool | None = None,
    beyond: Any = None,
    **options: Unpack[FileOptions],
) -> Histogram:
    """Reads buckets of durations, as a law. See `FileOptions` for the other keywords.

    A row has a count, and the upper edge of its bucket, or both edges, or a range like 50-100.
    Prometheus's own text is read too, and the series of one metric are added up.

    Parameters
    ----------
    edge_column, count_column
        Needed only where the names do not tell. The first has upper edges, or ranges.
    cumulative
        Whether a count includes those of all lower buckets, as beside Prometheus's "le".
    beyond
        For a bucket with no end, as in `Histogram`. It is in seconds if the edges have a unit.
    """
    columns = edge_column, count_column
    return histogram_in(path, *columns, cumulative=cumulative, beyond=beyond, **options)[0]


def histogram_in(
    path: Any,
    edge_column: str | int | None = None,
    count_column: str | int | None = None,
    *,
    cumulative: bool | None = None,
    beyond: Any = None,
    **options: Unpack[FileOptions],
) -> tuple[Histogram, bool]:
    """And whether it is known to be in seconds."""
    if not isinstance(cumulative, bool | np.bool_ | None):
        raise TypeError(f"cumulative is {shown(cumulative)}: pass True or False")
    reading = reading_from(options, without=OF_TIMESTAMPS)
    with open_table(path, reading, [edge_column, count_column], 2) as table:
        found = bucket_columns(table, edge_column, count_column)
        if is_scrape := isinstance(table, Metrics):
            if "quantile" in table.names and not any(table.seen(found.high)):
                raise table.error(
                    "these are quantiles, and not buckets: pass them, in percent, to "
                    "LogNormal.from_percentiles"
                )
            reading = replace(reading, where={"le": bool, **reading.where})
        used = [found.low, found.high, found.count]
        others = [index for index in range(len(table.names)) if index not in used]
        rows = Rows(
            table, reading, used, others[:1] if is_scrape else others, total_is_expected=True
        )

    def parse() -> tuple[tuple[Floats, Floats], bool]:
        lows, highs, in_seconds = _edges(rows, found)
        counts = counts_in(column := rows.column(found.count), reading.decimal)
        ends, firsts, places = np.unique(highs, return_index=True, return_inverse=True)
        if ends.size < highs.size and not is_scrape:
            raise _refusal_of_series(
                rows, others, np.flatnonzero(places == np.bincount(places).argmax())
            )
        if np.ptp(np.bincount(places)):
            raise table.error(
                "the series differ in their buckets: keep those that agree, with where="
            )
        counts = np.bincount(places, counts).astype(float)
        column = replace(column, cells=column.cells[firsts], lines=column.lines[firsts])
        if _is_cumulative(column, counts, found, cumulative, has_lows=lows is not None):
            counts = np.diff(counts, prepend=0)
            column.refuse_first(
                counts < 0,
                "is below the count before it, so it is not cumulative: correct it, or pass "
                "cumulative=False",
            )
        starts = None if lows is None else lows[firsts]
        return _joined(rows.column(found.high), starts, ends, counts, firsts), in_seconds

    buckets, in_seconds = rows.parsed(parse)
    return Histogram(*buckets, beyond=beyond), in_seconds


def is_of_prometheus(path: Any, **options: Unpack[FileOptions]) -> bool:
    """False also if it cannot be opened, which the reader will then say."""
    if path != "-" and not os.path.isfile(path):  # a named pipe can be read only once
        return False
    with suppress(ValueError), open_table(path, reading_from(options), []) as table:
        return tool_of(table.names) is PROMETHEUS
    return False


def _unit_of(rows: Rows, found: Buckets) -> int | None:
    """It may stand anywhere in the name of either edge, or in that of the metric."""
    metrics = [str(cells[0]) for cells in rows.labels if str(cells[0]).endswith("_bucket")]
    names = [rows.table.names[index] for index in (found.high, found.low) if index is not None]
    for metric in metrics:
        if {"bytes", "size", "ratio"} & set(words_of(metric)):
            notices.warn(f"{shown(metric)} is read as durations, but is named like something else")
    words = [word for name in names + metrics for word in words_of(name) if word != "min"]
    return next((NANOSECONDS[w] for w in reversed(words) if w in NANOSECONDS and len(w) > 1), None)


def _edges(rows: Rows, found: Buckets) -> tuple[Floats | None, Floats, bool]:
    """The lower edges, if the file has them, the upper ones, and whether they are in seconds."""
    high = rows.column(found.high)
    high = replace(
        high,
        unit=_unit_of(rows, found) or (None if rows.reading.unit else unit_in_name(high, "unit")),
    )
    pairs = list(map(_ends_of, high.texts()))
    if found.low is not None:
        low = replace(rows.column(found.low), unit=high.unit)
        lows, _ = _values(low, low.texts(), rows.reading)
        return lows, *_values(high, [text or "inf" for text in high.texts()], rows.reading)
    highs, in_seconds = _values(high, [end for _, end in pairs], rows.reading)
    if all(start is None for start, _ in pairs):
        if not found.is_upper:
            notices.warn(
                f'"{high.name}" is taken as the upper edge of each bucket: pass '
                f"edge_column={label_of(rows.table, found.high)} to confirm that, or add a column "
                "of lower edges"
            )
        return None, highs, in_seconds
    lows, _ = _values(high, [start or "0" for start, _ in pairs], rows.reading)
    return np.where([start is None for start, _ in pairs], np.nan, lows), highs, in_seconds


def _ends_of(cell: str) -> tuple[str | None, str]:
    if match := _ABOVE.fullmatch(cell):
        return match[1] or match[2], "inf"
    if match := _BELOW.fullmatch(cell):
        return None, match[1]
    if (match := _RANGE.fullmatch(cell)) and not re.search(r"\d[eE]-\d", cell):
        unit = re.sub(r"^[\d.,]+", "", match[2]) * (not _ENDLESS.fullmatch(match[2]))
        return match[1] + unit * match[1].strip()[-1].isdigit(), match[2]
    return None, cell


def _values(column: Column, texts: list[str], reading: Reading) -> tuple[Floats, bool]:
    endless = np.array([bool(_ENDLESS.fullmatch(text)) for text in texts])
    finite = next((text for text, is_inf in zip(texts, endless, strict=True) if not is_inf), "0")
    column = column.with_texts(np.where(endless, finite, texts).tolist())
    values, in_seconds = parse_durations(column, reading.unit, reading.decimal)
    return np.where(endless, np.inf, values), in_seconds


def _is_cumulative(
    column: Column, counts: Floats, found: Buckets, stated: bool | None, has_lows: bool
) -> bool:
    if stated is not None:
        return stated
    if found.is_cumulative or _CUMULATIVE & set(words_of(column.name)):
        return True
    if counts.size > 1 and not has_lows and (np.diff(counts) >= 0).all():
        raise column.error(
            0,
            "begins counts that never fall, so they could be cumulative: pass cumulative=True or "
            "cumulative=False",
        )
    return False


def _refusal_of_series(rows: Rows, others: list[int], repeats: Any) -> ValueError:
    pairs = zip(others, rows.labels, strict=True)
    ways = [
        f'where={{{label_of(rows.table, index)}: "{cells[repeats[-1]][:60]}"}}'
        for index, cells in pairs
        if len(set(cells[repeats])) > 1
    ]
    fix = f"keep one series, like {' or '.join(ways[:3])}" if ways else "add up their counts"
    return rows.table.error(
        f"{repeats.size} rows are of this bucket: {fix}", rows.lines[repeats[1]]
    )


def _joined(
    column: Column, lows: Floats | None, highs: Floats, counts: Floats, rows: Any
) -> tuple[Floats, Floats]:
    """Edges and counts. What the rows leave out between two buckets is an empty one."""
    if highs[0] == 0 and counts[0] and np.isfinite(highs[1:]).any():  # jobs that take no time
        highs = np.append(1e-9 * highs[1], highs[1:])
        lows = None if lows is None else np.append(0.0, np.maximum(lows[1:], highs[0]))
    before = np.append(0.0, highs[:-1])
    lows = before if lows is None else np.where(np.isnan(lows), before, lows)
    for bad, problem in (
        (lows < before * (1 - 1e-9), "ends a bucket that overlaps the one below it: correct it"),
        (
            (lows >= highs) & (counts > 0),
            "ends a bucket with no width: give each bucket its upper edge, above its lower one",
        ),
    ):
        if bad.any():
            raise column.error(rows[np.argmax(bad)], problem)
    lows, highs, counts = (each[lows < highs] for each in (np.maximum(lows, before), highs, counts))
    edges = np.union1d(lows, highs)
    filled = np.zeros(edges.size - 1)
    filled[edges.searchsorted(lows)] = counts
    return edges, filled
