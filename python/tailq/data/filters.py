"""Which rows are jobs: those that `where` and the file's own tool let through."""

import numbers
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from ..numerics.arrays import Flags
from ..support.checks import shown
from .choosing import choose_one, label_of
from .options import Reading
from .table import Table
from .tools import tool_of
from .units import name_key

_MOST_SEEN = 8
# In long form one column names a metric, and another has its value.
_METRIC = re.compile(r"metric|metricname|measurement|variable|field|name|series|counter")
_VALUE = re.compile(r"value|metricvalue")


@dataclass
class Filter:
    """`seen` has the first few texts of its column."""

    index: int
    test: Callable[[str], Any]
    seen: dict[str, None] = field(default_factory=dict)

    def passes(self, cells: Sequence[str]) -> Flags:
        verdicts = {cell: bool(self.test(cell.strip())) for cell in dict.fromkeys(cells)}
        self.seen |= dict.fromkeys(islice(map(str.strip, verdicts), _MOST_SEEN - len(self.seen)))
        return np.fromiter(map(verdicts.__getitem__, cells), bool, len(cells))


def filters_of(table: Table, reading: Reading) -> list[Filter]:
    own = [
        Filter(choose_one(table, "where", key), _test(key, value))
        for key, value in reading.where.items()
    ]
    tool, taken = tool_of(table.names), [each.index for each in own]
    return own + [
        Filter(index, re.compile(cells).fullmatch)
        for index, name in enumerate(table.names)
        for names, cells in {**tool.keep, **({} if index in taken else tool.prefer)}.items()
        if re.fullmatch(names, name)
    ]


def metric_columns(table: Table, values: Sequence[int], filters: list[Filter]) -> list[int]:
    """If the values are those of metrics in long form: the names that no filter picks among."""
    keys = list(map(name_key, table.names))
    if not any(_VALUE.fullmatch(keys[index]) for index in values):
        return []
    metrics = [index for index, key in enumerate(keys) if _METRIC.fullmatch(key)]
    # A plain "name" may as well be that of a job, unless it comes back at the same time.
    metrics = [i for i in metrics if table.names[i].lower() != "name" or _repeats(table, i)]
    return [index for index in metrics if all(each.index != index for each in filters)]


def _repeats(table: Table, index: int) -> bool:
    dated = [i for i, kinds in enumerate(table.kinds) if "date" in kinds]
    return bool(dated) and 2 * len(set(table.seen(dated[0]))) <= len(table.sample)


def refusal_of_mixed(table: Table, index: int, metrics: Collection[str]) -> ValueError:
    listed, label = ", ".join(map(shown, islice(metrics, _MOST_SEEN))), label_of(table, index)
    likely = (name for name in metrics if re.search("duration|latency|time|seconds", name, re.I))
    return table.error(
        f"the rows are of several metrics ({listed}): keep one, like "
        f'where={{{label}: "{next(likely, next(iter(metrics)))[:60]}"}}'
    )


def refusal_of_none(table: Table, filters: list[Filter]) -> ValueError:
    seen = [
        f"column {label_of(table, each.index)} has {', '.join(map(shown, each.seen))}"
        + ", ..." * (len(each.seen) == _MOST_SEEN)
        for each in filters
    ]
    return table.error(f"no row is left to read; {'; '.join(seen)}: pass other values in where=")


def _test(key: Any, value: Any) -> Callable[[str], Any]:
    if callable(value):
        test: Callable[[str], Any] = value
        return test
    is_list = isinstance(value, Collection) and not isinstance(value, str | bytes)
    texts, truths, amounts = set(), set(), set()
    for each in value if is_list else [value]:
        if isinstance(each, bool | np.bool_):
            truths.add(str(each).lower())
        elif isinstance(each, numbers.Real):
            amounts.add(each)
        elif isinstance(each, str | None):
            texts.add((each or "").strip())
        else:
            raise TypeError(
                f"where[{shown(key)}] has {shown(each)}: pass text, a number, a list of those, or "
                "a function of the cell's text"
            )
    return lambda cell: (
        cell in texts or cell.lower() in truths or (amounts and amount_in(cell) in amounts)
    )


def amount_in(cell: str) -> float | None:
    try:
        return int(cell) if cell.isdecimal() else float(cell)
    except ValueError:
        return None
