"""The load that a timetable offers, and exponential servers that would carry the same."""

import math
from typing import NamedTuple

import numpy as np

from ..distributions import Distribution
from ..numerics.arrays import Floats
from ..query.station import Station
from ..schedules import Timetable

_STAGES = np.array([0.5, 1.5, 4.0])  # service times after a change
_NODES, _WEIGHTS = np.add(np.polynomial.legendre.leggauss(5), [[1], [0]]) / 2
_MEMORY, _MOST_INTERVALS_BACK = 200, 300  # the first in service times
_SIZES = np.append(0.0, np.geomspace(1e-3, 1e5, 2000))  # in means
_WIDEST = 2.0  # the factor by which a rate may differ from those of the laws


def offered_loads(station: Station) -> Floats:
    """Of each interval by itself."""
    table = station.timetable
    return station.arrival_rate * table.paces * table.service_means


class ServiceRates(NamedTuple):
    """By interval and stage. All stages but the last end at those shares of an interval."""

    stages: Floats
    rates: Floats

    @property
    def means(self) -> Floats:
        return self.rates @ np.diff(self.stages, prepend=0, append=1)

    @classmethod
    def of_each_interval(cls, table: Timetable) -> "ServiceRates":
        return cls(np.zeros(0), 1 / table.service_means[:, None])

    @classmethod
    def matching_the_load(cls, station: Station) -> "ServiceRates":
        """In each stage a busy server ends jobs as often as it would under the true laws, with
        endless servers. So the last interval's jobs keep their pace, and long ones linger."""
        table, mean = station.timetable, station.laws[0].mean
        if table.size == 1 or (len(table.laws) == 1 and table.laws[0].is_exponential):
            return cls.of_each_interval(table)
        stages = (shares := _STAGES * mean / table.interval)[shares < 0.7]
        edges = np.concatenate([[0.0], stages, [1.0]]) * table.interval
        times = np.diff(edges)
        inner = edges[:-1, None] + times[:, None] * _NODES
        busy = _busy(station, np.append(edges, inner))
        worked = busy[:, edges.size :].reshape(table.size, *inner.shape) @ _WEIGHTS * times
        arrivals = station.arrival_rate * table.paces[:, None] * times
        rates = (arrivals - np.diff(busy[:, : edges.size])) / np.maximum(worked, 1e-300)
        # While nothing arrives, the servers work off what came last.
        last = np.maximum.accumulate(np.tile(table.paces > 0, 2) * np.arange(2 * table.size))
        own = 1 / table.service_means[last[table.size :] % table.size, None]
        both = np.array([own, np.roll(own, 1)])
        rates = np.clip(rates, both.min(axis=0) / _WIDEST, both.max(axis=0) * _WIDEST)
        return cls(stages, np.where(arrivals > 0, rates, own))


def _busy(station: Station, offsets: Floats) -> Floats:
    """The mean number in service with endless servers, at those times into each interval."""
    table = station.timetable
    back = min(math.ceil(_MEMORY * station.laws[0].mean / table.interval), _MOST_INTERVALS_BACK)
    ages = np.arange(-1, back + 1)[:, None] * table.interval + offsets
    worked = np.array([_time_within(law, ages) for law in table.laws])
    worked[:, -1] = [[law.mean] for law in table.laws]
    rates, busy = station.arrival_rate * table.paces, np.zeros((table.size, offsets.size))
    for steps, times in enumerate(np.diff(worked, axis=1).swapaxes(0, 1)):
        busy += np.roll(rates[:, None] * times[table.law_of], steps, axis=0)
    return busy


def _time_within(law: Distribution, ages: Floats) -> Floats:
    """E[min(X, age)], roughly."""
    sizes = _SIZES * law.mean
    sums = np.append(0.0, np.cumsum(law.sf((sizes[1:] + sizes[:-1]) / 2) * np.diff(sizes)))
    return np.asarray(np.interp(ages, sizes, sums) * law.mean / sums[-1])
