"""The parts of the period that a question is about."""

from typing import Any

import numpy as np

from ..numerics.arrays import Flags, Floats
from ..schedules import MOST_INTERVALS, Timetable
from ..support import checks
from .station import Station

_ROUNDING = 1e-9  # of an interval


def checked_during(station: Station, during: Any) -> Floats | None:
    """Pairs of a start within the period, and an end at most a period later."""
    if during is None:
        return None
    if not station.is_scheduled:
        raise ValueError("during is given, but the queue has no Schedule: leave it out")
    table = station.timetable
    if isinstance(during, str):
        checks.one_of("during", during, ("each",))
        return table.windows
    pairs = checks.numbers_array("during", during)
    if pairs.ndim not in (1, 2) or pairs.shape[-1] != 2 or not 0 < pairs.size <= 2 * MOST_INTERVALS:
        raise ValueError(
            f"during has shape {pairs.shape}: pass (start, end), a list of up to "
            f"{MOST_INTERVALS:,} such pairs, or 'each'"
        )
    starts, ends = pairs[..., :1], pairs[..., 1:]
    lengths = np.where(ends < starts, ends + table.period, ends) - starts
    slack = _ROUNDING * table.interval
    is_bad = (pairs < 0) | (starts >= table.period) | (lengths > table.period + slack)
    fix = f"pass a start from 0 to below the period of {table.period:g}, and an end within a period"
    checks.refuse_first("during", pairs, is_bad, fix)
    fix = "the part has no length; at= asks about one moment"
    checks.refuse_first("during", pairs, np.broadcast_to(lengths <= 10 * slack, pairs.shape), fix)
    return np.concatenate([starts, starts + lengths], axis=-1)


def is_listed(during: Floats | None) -> bool:
    """Whether the answer has a figure for each of several parts."""
    return during is not None and during.ndim == 2


def windows_of(station: Station, during: Floats | None) -> Floats:
    return np.array([[0.0, station.timetable.period]]) if during is None else during


def has_arrivals(table: Timetable, windows: Floats) -> Flags:
    open_times = np.diff(table.integral(table.paces > 0, windows))[:, 0]
    return np.asarray(open_times > 2 * _ROUNDING * table.interval)


class Cells:
    """The period, cut wherever a window begins or ends, and at the other `cuts`.
    They run from the first that a window covers to the last, which may be in the next period."""

    def __init__(self, table: Timetable, windows: Floats, cuts: Floats) -> None:
        from scipy.sparse import csr_array

        steps = windows / table.interval
        steps = np.where(np.abs(steps - steps.round()) < _ROUNDING, steps.round(), steps)
        points = np.union1d(steps % table.size, cuts / table.interval)
        points = points[np.diff(points, prepend=-1) > _ROUNDING]
        laps = np.concatenate([points + lap * table.size for lap in range(3)])
        firsts, lasts = (laps.searchsorted(each - 2 * _ROUNDING) for each in steps.T)
        cells = np.concatenate(list(map(np.arange, firsts, lasts))) % points.size
        used = np.unique(cells)
        gaps = np.append(laps[used[1:]], laps[used[0] + points.size]) - laps[used + 1]
        first = used[(np.argmax(gaps) + 1) % used.size] if gaps.any() else 0
        cells = (cells - first) % points.size
        self.edges: Floats = laps[first : first + cells.max() + 2] * table.interval
        self.is_used: Flags = np.bincount(cells) > 0
        rows = np.repeat(np.arange(len(windows)), lasts - firsts)
        self._members = csr_array((np.ones(cells.size), (rows, cells)))

    def totals(self, values: Floats) -> Floats:
        """From cells to windows, along the first axis."""
        sums = self._members @ values.reshape(len(values), -1)
        return np.asarray(sums.reshape(-1, *values.shape[1:]))
