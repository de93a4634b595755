"""A queue and an event, as the search for prices sees them."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

from ....distributions.quantiles import QuantileTable, quantile_table
from ....numerics.arrays import Flags, Floats, Integers, log
from ....query.station import Station
from ....schedules import Timetable
from ....theory.decay import variability
from ....theory.periods import relaxation_time
from ..mixtures.arrivals import Response
from ..mixtures.bands import Bands, bands_up_to, resolution
from .growth import growth_curve

_LEAST_PACE = 1e-7  # so that each count of arrivals has its time
_STEEPEST = 40  # the power of the wait at which patience runs out, at most; a timeout has no slope
_BAND_RATIO, _FINENESS = 1.15, 0.6


@dataclass(frozen=True)
class Event:
    """Every server is held for `level`, or there are that many jobs waiting, or in the system."""

    of: Literal["wait", "waiting", "system"]
    level: float

    @property
    def wait(self) -> float:
        return self.level if self.of == "wait" else 0.0


class Scene:
    """With `opens`, the queue starts empty at time 0. `unit` is an ordinary service time, and
    `patience` an ordinary patience."""

    def __init__(self, station: Station, opens: bool, depth: float) -> None:
        self.station, self.table, self.opens = station, station.timetable, opens
        self.response, self._depth = Response(station), depth
        self.growth = growth_curve(station, self.response)
        self.sizes, self.bands = cache(self._sizes), cache(self._bands)
        self.unit = resolution(self.sizes(int(np.argmax(np.bincount(self.table.law_of)))))
        self.relaxation = max(relaxation_time(station), station.laws[0].mean)
        self._rates = station.arrival_rate * np.maximum(self.table.paces, _LEAST_PACE)
        self._counts = np.append(0.0, np.cumsum(self._rates)) * self.table.interval
        self.variability = variability(station)
        self.loads = self._rates * self.table.service_means
        self.most_busy = _most_busy(self.table)
        # The share of the arrivals that the servers could carry.
        self.carried = np.minimum(self.most_busy / self.loads, 1)
        if patience := station.patience:
            waits = np.union1d(self.unit * np.geomspace(1e-7, 1e7, 6000), patience.support[:1])
            self._log_waits = np.log(waits[waits > 0])
            logs = np.maximum(patience.log_sf(np.exp(self._log_waits) * (1 - 1e-9)), -600)
            slopes = _STEEPEST * self._log_waits
            self._log_stays = np.maximum.accumulate(logs + slopes) - slopes
            self._waits = np.append(0.0, np.exp(self._log_waits))
            steps = np.diff(self._waits) * self.stays((self._waits[1:] + self._waits[:-1]) / 2)
            self._times_in_line = np.append(0.0, np.cumsum(steps))
        self.patience = float(self.wait_borne_by(0.5))

    def _sizes(self, law: int) -> QuantileTable:
        return quantile_table(self.table.laws[law], self._depth)

    def _bands(self, law: int, reach: float) -> Bands:
        return bands_up_to(self.sizes(law), reach, _BAND_RATIO, fineness=_FINENESS)

    def laws_at(self, times: Floats) -> Integers:
        return self.table.law_of[self.table.index_at(times)]

    def servers_at(self, times: Floats | float) -> Integers:
        return self.table.servers[self.table.index_at(times)]

    def arrivals_by(self, times: Floats | float) -> Floats:
        return self.table.integral(self._rates, times)

    def time_of(self, arrivals: Floats) -> Floats:
        if self.table.size == 1:
            return np.asarray(arrivals / self._rates[0])
        turns, rests = np.divmod(arrivals, self._counts[-1])
        steps = np.interp(rests, self._counts, np.arange(self._counts.size))
        return np.asarray((turns * self.table.size + steps) * self.table.interval)

    def stays(self, waits: Floats) -> Floats:
        if self.station.patience is None:
            return np.ones_like(waits)
        log_waits = np.log(np.maximum(waits, 1e-300))
        return np.asarray(np.exp(np.interp(log_waits, self._log_waits, self._log_stays)))

    def time_in_line(self, waits: Floats) -> Floats:
        """The integral of `stays`."""
        return np.asarray(np.interp(waits, self._waits, self._times_in_line))

    def wait_borne_by(self, shares: Floats | float) -> Floats:
        if self.station.patience is None:
            return np.full(np.shape(shares), math.inf)
        return np.asarray(np.exp(np.interp(-log(shares), -self._log_stays, self._log_waits)))

    def usual_line(self, paces: Floats) -> Floats:
        """The places over which the line wanders at a load of 1, with that many starts in a unit
        of time."""
        room = self.station.waiting_room
        places = np.full_like(paces, math.inf if room is None else room + 1)
        if self.station.patience is None:
            return places
        paces, lost = np.maximum(paces, 1e-300), np.maximum(self._waits - self._times_in_line, 0)
        return np.asarray(np.minimum(places, paces * np.interp(1 / paces, lost, self._waits)))

    def overtime(self, times: Floats) -> tuple[Flags, Flags]:
        """Whether more servers may well be busy than are on duty, as some finish their jobs off
        duty; and whether that is all but sure."""
        table = self.table
        if table.size == 1 or not times.size:
            return np.zeros(times.size, dtype=bool), np.zeros(times.size, dtype=bool)
        steps = np.arange(min(table.size, 2 + math.ceil(10 * self.unit / table.interval), 64))
        changes = (np.floor(times / table.interval)[:, None] - steps) * table.interval
        sizes = self.sizes(int(self.laws_at(times[-1:])[0]))
        left = sizes.excess(times[:, None] - changes) / sizes.excess(np.zeros(1))
        earlier = table.index_at(changes - table.interval / 2)
        servers = table.servers[earlier] * (changes > 0 if self.opens else 1)
        loads = np.minimum(self.loads[earlier], servers)
        on_duty = self.servers_at(times)
        may, will = (servers * np.sqrt(left)).max(axis=1), (loads * left).max(axis=1)
        return may > on_duty + 0.5, will > on_duty + 1 + np.sqrt(on_duty)


def _most_busy(table: Timetable) -> Floats:
    """In each interval on average, if the line never ran empty: those on duty and in overtime."""
    means, busy = np.empty(table.size), 0.0
    for index in [*range(table.size)] * 2:
        on_duty, length = table.servers[index], table.interval / table.service_means[index]
        busy = max(busy, on_duty, 1e-9)
        falling = min(math.log(busy / max(on_duty, 1e-9)), length)
        means[index] = on_duty + (busy * -math.expm1(-falling) - on_duty * falling) / length
        busy *= math.exp(-falling)
    return means
