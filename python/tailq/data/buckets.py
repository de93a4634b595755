"""Which columns of a histogram hold its edges and its counts."""

import re
from dataclasses import dataclass

from .choosing import choose_one, label_of, only_one
from .table import Table
from .units import phrase_of

# Names are matched as their words, joined by spaces.
_LOW = r"\b(low(er)?|from|start|min|left|ge|gt)\b"
_HIGH = r"\b(high(er)?|upper|to|end|max|right|le|lt)\b"
_BUCKET = r"\b(buckets?|bins?|edges?|range|bound(ary)?|le)\b"
_COUNT = (
    r"\b(counts?|freq(uency)?|n|number|jobs|requests|calls|samples|value|cum\w*|share|percent)\b"
)
_INTERVAL = r"^(time|timestamp|ts|t|hour|minute|day|interval|period|slot|start)\b"
_ONLY_COUNT = r"^(count|freq|frequency|cumulative)\b"


@dataclass(frozen=True)
class Buckets:
    """`is_upper` says that `high` is known to have upper edges."""

    low: int | None
    high: int
    count: int
    is_upper: bool
    is_cumulative: bool


def _matching(table: Table, pattern: str, *taken: int | None) -> list[int]:
    words = (phrase_of(name) for name in table.names)
    return [i for i, name in enumerate(words) if i not in taken and re.search(pattern, name)]


def looks_like_buckets(table: Table) -> bool:
    """Beside a time, a bucket is rather an interval of the day."""
    if "le" in table.names:
        return True
    edges = _matching(table, f"{_BUCKET}|^(low|lower|upper)\\b")
    if len(table.names) == 2 and 0 not in _matching(table, _INTERVAL):  # values and their counts
        edges = edges or [0] * ("number" in table.kinds[0])
    counts = _matching(table, _COUNT if _matching(table, r"\ble\b") else _ONLY_COUNT, *edges)
    is_timed = any(kinds & {"date", "day", "clock"} for kinds in table.kinds)
    return bool(edges and counts) and len(table.names) <= 4 and not is_timed


def bucket_columns(table: Table, edge: str | int | None, count: str | int | None) -> Buckets:
    high = None if edge is None else choose_one(table, "edge_column", edge)
    counted = None if count is None else choose_one(table, "count_column", count)
    if high is None:
        exact = [table.names.index("le")] if "le" in table.names else []
        named = _matching(table, _HIGH, counted) or _matching(table, _BUCKET, counted)
        first = [i for i in range(2) if i != counted][:1] * (len(table.names) == 2)
        high = only_one(table, "edge_column", "the edges", exact or named or first)
    name = phrase_of(table.names[high])
    is_le = "le" in name.split()
    if edge is None and re.search(_LOW, name) and not re.search(_HIGH, name):
        raise table.error(
            f"{label_of(table, high)} has lower edges, so the last bucket has no end: add a column "
            "of upper edges"
        )
    lows = [] if name == "le" else _matching(table, _LOW, high, counted)
    low = only_one(table, "edge_column", "the lower edges", lows) if lows else None
    if counted is None:
        numbers = [
            i for i, kinds in enumerate(table.kinds) if "number" in kinds and i not in (low, high)
        ]
        plain = _matching(table, "^(counts?|value|frequency)$", low, high)
        named = [i for i in plain or _matching(table, _COUNT, low, high) if i in numbers]
        counted = only_one(table, "count_column", "the counts", named or numbers)
    if counted == high:
        raise ValueError("edge_column and count_column: the same column is chosen twice; pass two")
    return Buckets(
        low, high, counted, edge is not None or bool(re.search(_HIGH, name)), is_le and low is None
    )
