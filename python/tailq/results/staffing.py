"""Servers for every interval of a period."""

import csv
import io
import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..model import Queue
from ..numerics.arrays import Floats
from ..schedules import Schedule, Timetable
from ..support.checks import printable
from . import notebook
from .estimate import Estimate
from .plain_data import to_json

_MOST_ROWS = 100
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_COLUMNS = {"wait": "late", "sojourn": "late", "loss": "lost", "abandon": "abandoned"}


@dataclass(frozen=True, kw_only=True, repr=False)
class Staffing:
    """Servers that meet the targets in every interval, and of which none can be spared.

    Attributes
    ----------
    queue
        The queue with those servers.
    erlang_c
        What Erlang C asks for, taking each interval by itself and with no patience. None if it
        has no answer, as when the only target is for abandonment or loss.
    shrinkage
        The share of paid time that is not spent on duty.
    targets, estimates
        For each target, by the name of its argument: the limit, and the figure in every interval.
        That is NaN where no job arrives. A simulation stops once every figure is clear of its
        limit or precise, so some intervals may be wider than `rtol`.
    converged, note
        False if time ran out first; and what else there is to know.
    """

    queue: Queue
    erlang_c: Schedule | None
    shrinkage: float
    targets: Mapping[str, float]
    estimates: Mapping[str, Estimate]
    converged: bool
    note: str

    @property
    def servers(self) -> Schedule:
        """On duty."""
        assert isinstance(self.queue.servers, Schedule)
        return self.queue.servers

    @property
    def headcount(self) -> Schedule:
        """To be rostered, so that `servers` are left after shrinkage."""
        servers = self.servers
        people = np.ceil(servers.values / (1 - self.shrinkage) - 1e-9).astype(np.int64)
        return Schedule(people, servers.interval, labels=servers.labels)

    @property
    def load(self) -> Floats:
        """In each interval, the arrival rate times the mean service time."""
        return self._rates * self._table.service_means

    @property
    def _table(self) -> Timetable:
        service = self.queue.service
        assert not isinstance(service, tuple)
        return Timetable.of(self.queue.arrival, service, self.servers)

    @property
    def _rates(self) -> Floats:
        return self.queue.arrival_rate * self._table.paces

    def table(self) -> dict[str, list[Any]]:
        """Columns by name, with a row for each interval. ``pandas.DataFrame`` takes it."""
        servers = self.servers
        starts = (np.arange(len(servers)) * servers.interval).tolist()
        columns = {
            "interval": list(servers.labels or (f"{start:.10g}" for start in starts)),
            "start": starts,
            "arrivals": (self._rates * servers.interval).tolist(),
            "load": self.load.tolist(),
            "servers": list(servers),
            "headcount": list(self.headcount),
            "erlang_c": list(self.erlang_c or [None] * len(servers)),
        }
        for target, estimate in self.estimates.items():
            name = _COLUMNS.get(target, target)
            if name == "late":
                columns["service_level"] = (1 - estimate.value).tolist()
            columns[name] = estimate.value.tolist()
            columns[f"{name}_low"] = estimate.low.tolist()
            columns[f"{name}_high"] = estimate.high.tolist()
        return columns

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """The `table` as text, which also goes to `path` if that is given."""
        columns, text = self.table(), io.StringIO()
        rows = ([_csv_cell(cell) for cell in row] for row in zip(*columns.values(), strict=True))
        csv.writer(text, lineterminator="\n").writerows([columns, *rows])
        if path is not None:
            with open(os.fspath(path), "w", encoding="utf-8", newline="") as file:
                file.write(text.getvalue())
        return text.getvalue()

    def to_dict(self) -> dict[str, Any]:
        """Plain data that is valid JSON."""
        columns = self.table()
        lists = ("arrivals", "load", "servers", "headcount")
        return {
            "interval": self.servers.interval,
            "labels": columns["interval"],
            **{name: to_json(columns[name]) for name in lists},
            "erlang_c": self.erlang_c and list(self.erlang_c),
            "shrinkage": self.shrinkage,
            "targets": dict(self.targets),
            "estimates": {name: each.to_dict() for name, each in self.estimates.items()},
            "converged": self.converged,
            "note": self.note,
        }

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return notebook.table(_rows(self, _MOST_ROWS), heading=_heading(self), notes=_notes(self))


def figures_of(plan: Staffing) -> list[tuple[str, float, Floats, Floats, Floats]]:
    """For each target: a name, the limit, the values and their intervals. A common share of late
    jobs is better known as a service level."""
    figures = []
    for target, estimate in plan.estimates.items():
        name, limit = _COLUMNS.get(target, target).replace("_", " "), plan.targets[target]
        if name == "late" and limit >= 0.01:
            parts = 1 - estimate.value, 1 - estimate.high, 1 - estimate.low
            figures.append(("service level", 1 - limit, *parts))
        else:
            figures.append((name, limit, estimate.value, estimate.low, estimate.high))
    return figures


def _csv_cell(cell: Any) -> Any:
    if isinstance(cell, str):  # a spreadsheet would run it
        return "'" * cell.lstrip(" ").startswith(_FORMULA_STARTS) + cell
    return cell if not isinstance(cell, float) else "" if math.isnan(cell) else f"{cell:.10g}"


def as_text(
    plan: Staffing, most_rows: float = _MOST_ROWS, worded: Callable[[str], str] = str
) -> str:
    rows = _rows(plan, most_rows)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip()
        for name, *cells in rows
    ]
    return "\n".join([_heading(plan), *lines, *map(worded, filter(None, _notes(plan)))])


def _heading(plan: Staffing) -> str:
    """An interval counts as met unless it misses by more than noise."""
    limits = " and ".join(
        f"{_quantity(plan.estimates[name])} <= {limit:g}" for name, limit in plan.targets.items()
    )
    meets = [~(plan.estimates[name].low > x * (1 + 1e-11)) for name, x in plan.targets.items()]
    size, met = len(plan.servers), int(np.all(meets, axis=0).sum())
    where = f"each of {size:,}" if met == size else f"only {met:,} of {size:,}"
    return (
        f"{min(plan.servers):,} to {max(plan.servers):,} servers meet {limits} in {where} intervals"
    )


def _quantity(estimate: Estimate) -> str:
    if estimate.threshold is None:
        return estimate.quantity
    return estimate.quantity.replace("{}", f"{estimate.threshold[0]:.10g}")


def _rows(plan: Staffing, most: float) -> list[tuple[str, ...]]:
    table = plan.table()
    counts = ["servers", *["headcount"] * bool(plan.shrinkage), *["erlang_c"] * bool(plan.erlang_c)]
    columns = {"interval": [printable(" ".join(each.split())) for each in table["interval"]]}
    columns |= {name: [f"{x:,.1f}" for x in table[name]] for name in ("arrivals", "load")}
    columns |= {name: [f"{x:,}" for x in table[name]] for name in counts}
    for name, _, values, lows, highs in figures_of(plan):
        spans = (highs - lows) / 2
        columns[name] = [
            "" if math.isnan(value) else f"{value:#.3g}" + f" +- {span:.1g}" * bool(span)
            for value, span in zip(values.tolist(), spans.tolist(), strict=True)
        ]
    names = tuple(name.replace("erlang_c", "Erlang C").replace("_", " ") for name in columns)
    rows, blanks = [], [""] * (len(names) - 1)
    are_closed = [not any(each) for each in zip(table["arrivals"], table["servers"], strict=True)]
    for place, row in enumerate(zip(*columns.values(), strict=True)):
        if not are_closed[place]:
            rows.append(row)
        elif not (place and are_closed[place - 1]):
            rows.append((row[0], "closed", *blanks[1:]))
    if len(rows) > most:
        half = int(most) // 2
        rows = [*rows[:half], ("...", *blanks), *rows[-half:]]
    return [names, *rows]


def _notes(plan: Staffing) -> list[str]:
    totals = [f"{sum(plan.servers):,} on duty"]
    totals += [f"{sum(plan.headcount):,} with {plan.shrinkage:.0%} shrinkage"] * bool(
        plan.shrinkage
    )
    totals += [f"{sum(plan.erlang_c):,} by Erlang C"] if plan.erlang_c else []
    methods = dict.fromkeys(estimate.method for estimate in plan.estimates.values())
    how = " and ".join(methods)
    if list(methods) != ["exact"]:
        how += f", {100 * next(iter(plan.estimates.values())).confidence:g}% confidence"
    return [
        f"over all intervals: {', '.join(totals)}  ({how})",
        "NOT CONVERGED: " * (not plan.converged) + plan.note,
    ]
