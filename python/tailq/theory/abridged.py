"""A timetable with the middle of its long intervals cut short.

A web service may settle within seconds of each hour. The rest of that hour is in a steady state,
and a short sample stands for it.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..numerics.arrays import Floats
from ..query.station import Station
from ..schedules import PoissonArrivals, Schedule
from .arrivals import phase_memory
from .decay import variability
from .offered import offered_loads
from .periods import RELAXATION_TIMES, rounded_up, service_memory

_LEAST_GAIN = 3.0
_END = 0.25  # of the head: at least so much is kept for the waits that reach the next interval


@dataclass(frozen=True)
class Abridged:
    """`station` has the short intervals. The knots of an interval are its start, the ends of its
    head and of its middle, and its end."""

    station: Station
    knots: Floats
    true_knots: Floats

    def shortened(self, true_times: Any) -> Floats:
        return _mapped(true_times, self.true_knots, self.knots)

    def true_times(self, times: Any) -> Floats:
        return _mapped(times, self.knots, self.true_knots)

    def integral(self, values: Any, times: Any) -> Floats:
        """From time 0 and over the true time, of a value for each interval."""
        factor = self.true_knots[-1] / self.knots[-1]
        shrunk = self.station.timetable.integral(values, self.true_times(times) / factor)
        return np.asarray(factor * shrunk)

    def cuts(self, first: float, last: float) -> Floats:
        """Between two times, where the true length of a moment changes."""
        numbers = np.arange(first // self.knots[-1], last / self.knots[-1])
        times = (numbers[:, None] * self.knots[-1] + self.knots[1:-1]).ravel()
        return np.asarray(times[(times > first) & (times < last)])


def unabridged(station: Station) -> Abridged:
    knots = np.array([0, station.timetable.interval])
    return Abridged(station, knots, knots)


def abridged(station: Station, level: float, depth: float, rtol: float) -> Abridged:
    """For a tail of exp(-depth), at waits as long as `level`. Every interval must settle by itself,
    and a job that is in line at closing would notice a shorter night."""
    table = station.timetable
    loads = offered_loads(station)
    if table.size == 1 or not (loads < table.servers).all():
        return unabridged(station)
    spare = 1 - loads / table.servers
    slowest = np.minimum(spare, np.roll(spare, 1))
    pace = table.servers * spare / table.service_means.max()  # at which a backlog is worked off
    relaxation = max(2 * variability(station) / (pace * slowest).min(), phase_memory(station))
    relaxations = RELAXATION_TIMES + depth / 2 + math.log1p(table.interval / relaxation)
    head = relaxations * relaxation + 3 * level / spare.min() + service_memory(station, rtol, level)
    head = rounded_up(head)
    end = max(_END * head, 1.01 * level)
    if _LEAST_GAIN * (length := 2 * head + end) > table.interval:
        return unabridged(station)

    def short(part: Any) -> Any:
        if isinstance(part, PoissonArrivals):
            return PoissonArrivals(short(part.rate))
        if not isinstance(part, Schedule):
            return part
        return Schedule(part.values, part.interval * length / table.interval)

    parts = {
        name: short(getattr(station.queue, name)) for name in ("arrival", "service", "servers")
    }
    knots, true_knots = (np.array([0, head, each - end, each]) for each in (length, table.interval))
    return Abridged(station.replace(**parts), knots, true_knots)


def _mapped(times: Any, old: Floats, new: Floats) -> Floats:
    if old is new:
        return np.asarray(times, dtype=float)
    numbers, rests = np.divmod(times, old[-1])
    return np.asarray(numbers * new[-1] + np.interp(rests, old, new))
