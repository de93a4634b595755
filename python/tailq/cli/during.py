"""The flag that names a part of the period, and the names of parts in the output."""

import re
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..data.interval_times import seconds_of_day
from ..model import Queue
from ..query.station import Station
from ..schedules import DAY_SECONDS, Timetable
from .values import duration

_TIME = re.compile(r"(?i)(?<![\d:.-])(\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?|\d\d? ?[ap]m)")
_FOUR_DIGITS = re.compile(r"([01]\d|2[0-4])[0-5]\d")  # a time like 0930


def during(args: Namespace, queue: Queue) -> dict[str, Any]:
    if args.during is None:
        return {}
    table, parts = Station(queue).timetable, args.during
    if parts == ["each"] or not Station(queue).is_scheduled:
        return {"during": "each"}
    if len(parts) == 1:
        if (index := _labelled(table, parts[0])) is not None:
            return {"during": table.windows[index]}
        parts = re.split(r",|(?<![eE])-", parts[0])
        parts = parts[0].split(":") if len(parts) == 1 and not _TIME.fullmatch(parts[0]) else parts
    if len(parts) != 2:
        raise ValueError(
            f"--during is {' '.join(args.during)!r}: write START END, or a report's times like "
            "09:00-10:30, or each"
        )
    return {"during": [_moment(table, part, is_end) for is_end, part in enumerate(parts)]}


def _labelled(table: Timetable, text: str) -> int | None:
    return table.labels.index(text) if text in (table.labels or ()) and table.labels else None


def _moment(table: Timetable, text: str, is_end: int) -> float:
    if (index := _labelled(table, text)) is not None and not text.isdecimal():
        return index * table.interval
    is_like_labels = table.labels and all(map(_FOUR_DIGITS.fullmatch, [text, *table.labels]))
    if not (_TIME.fullmatch(text) or is_like_labels):
        return duration(text)
    clocks, asked = _clocks(table.labels or ()), seconds_of_day(text)
    if asked is not None and clocks.size > 1:
        edges = np.append(clocks, 2 * clocks[-1] - clocks[-2])
        places = np.flatnonzero((edges - asked) % DAY_SECONDS == 0)
        if (places := places[places > 0] if is_end else places[places < clocks.size]).size == 1:
            return float(places[0] * table.interval)
    raise ValueError(
        f"--during has {text!r}, and not exactly one interval begins or ends then: write the whole "
        "time of a row, or the time since the first"
    )


def _clocks(labels: Sequence[str]) -> np.ndarray:
    matches = (_TIME.search(label) or _FOUR_DIGITS.fullmatch(label) for label in labels)
    found = [match and seconds_of_day(match[0]) for match in matches]
    return np.array([] if None in found else found)


def with_labels(text: str, queue: Queue) -> str:
    """Names the intervals that the text gives by their times."""
    if not (labels := Station(queue).timetable.labels):
        return text
    windows = Station(queue).timetable.windows.tolist()
    names = {f"{a:.10g} to {b:.10g}": name for (a, b), name in zip(windows, labels, strict=True)}
    return re.sub(
        r"(?<=during )\S+ to [\d.e+]+", lambda m: " ".join(names.get(m[0], m[0]).split()), text
    )
