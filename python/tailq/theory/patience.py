"""Rough figures of a queue whose jobs abandon.

With H the integral of the patience's tail, the offered wait of M/M/c has a density in proportion to
exp(lambda H(x) - c mu x). In heavy traffic other laws only scale that exponent, by 2 over their
variability.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Floats, log, log_sum
from ..query.station import Station
from ..query.tail import Tail
from .decay import variability

_JOBS = np.append(0.0, np.geomspace(1e-4, 1e16, 1200))  # offered waits, in starts of service
_LONG_LINE = math.log(1e-3)


class Line(NamedTuple):
    """The law of the offered wait, given that there is one."""

    waits: Floats
    log_chances: Floats
    pace: float  # of the starts, while all servers are busy

    @property
    def log_tails(self) -> Floats:
        return np.asarray(np.logaddexp.accumulate(self.log_chances[::-1])[::-1])


@lru_cache(maxsize=8)
def line_of(station: Station, load: float | None = None) -> Line:
    """By default at the station's own load."""
    assert station.patience
    pace = station.arrival_rate / station.utilization
    middles, widths = (_JOBS[1:] + _JOBS[:-1]) / 2, np.diff(_JOBS)
    drifts = (load or station.utilization) * station.patience.sf(middles / pace) - 1
    if station.waiting_room is not None:
        drifts = np.where(middles > station.waiting_room + 1, np.minimum(drifts, -1), drifts)
    exponents = np.cumsum(drifts * widths) - drifts * widths / 2
    log_chances = exponents * 2 / _spread(station) + np.log(widths)
    return Line(middles / pace, log_chances - log_sum(log_chances), pace)


def _spread(station: Station) -> float:
    """Abandonment is noise of its own."""
    return max(variability(station), 0.2 + 0.8 * max(1 - 1 / station.utilization, 0))


def impatient_relaxation_jobs(station: Station) -> float:
    """To wander over the range of the line, and to build it up. Arrivals with moods may dwell
    at a load of 1, which is the slowest."""
    loads = [station.utilization, *[1.0] * (not station.is_renewal or station.is_scheduled)]
    spread, found = min(_spread(station), 2 if len(loads) > 1 else math.inf), []
    for load in loads:
        waits, log_chances, pace = line_of(station, load)
        chances, jobs = np.exp(log_chances), waits * pace
        mean = float(chances @ jobs)
        filling = min(mean / max(load - 1, 1e-9) / 3, mean**2 / spread)
        found.append((6 * float(chances @ (jobs - mean) ** 2) / spread + filling) * max(load, 1))
    return max(found)


def longest_line(station: Station) -> float:
    """The places that the line seldom outgrows, where a room or patience limits it."""
    room = math.inf if station.waiting_room is None else station.waiting_room
    if station.patience is None:
        return room
    line = line_of(station, max(station.utilization, 1.0))
    return min(room, float(line.waits[np.sum(line.log_tails > _LONG_LINE) - 1] * line.pace))


def log_guess(tail: Tail, log_busy: float) -> float:
    """Of the last threshold, where all servers are busy with that chance."""
    station, level, patience = tail.station, float(tail.thresholds[-1]), tail.station.patience
    assert patience
    line = line_of(station)
    log_stays = patience.log_sf(line.waits)
    log_left = log_busy + float(log_sum(line.log_chances + log(-np.expm1(log_stays))))
    if tail.kind == "abandoned":
        return log_left
    if tail.quantity == "length":
        lengths = (
            np.cumsum(np.exp(log_stays) * np.diff(line.waits, prepend=0)) * station.arrival_rate
        )
        passing = lengths + 3 * np.sqrt(lengths) > level - station.servers
        return log_busy + float(log_sum(np.append(line.log_chances[passing], -1e6)))
    log_tail = log_busy + float(np.interp(level, line.waits, line.log_tails))
    log_tail += patience.log_sf(level) if tail.kind != "offered" else 0.0
    if tail.quantity == "sojourn":
        log_tail = max(log_tail, *(law.log_sf(level) for law in station.laws))
    return max(log_tail, log_left) if tail.kind == "late" else log_tail
