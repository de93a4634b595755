"""How long the ordinary jobs of a queue remember its start, which sets the warm-up of a path.

Long jobs need no warm-up, as those from before the start are drawn with it.
"""

import math

import numpy as np

from ....distributions.quantiles import remaining_time
from ....numerics.arrays import Floats
from ....theory.arrivals import arrival_dispersion, phase_memory
from ....theory.dephasing import dephasing_jobs
from ....theory.scales import busy_depth
from ....theory.warm_up import WARM_UP_BIAS, room_jobs
from .fleet import Fleet
from .likely_paths import Search, Twist

_MISSING_JOBS = 0.002  # of rtol: the mean number that a start from empty may lack
_ORDINARY_TAILS = np.geomspace(1, 1e-4, 200)  # rarer jobs act one by one, and not through sums
_FILLING_TIMES = 8  # leave a few in 10,000 of the spells that have not filled the room yet
_FEW_LOST = 1e-4  # a smaller share of lost jobs does not change those that stay


class Memory:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet, station = fleet, fleet.station
        spreads, remaining = [], []
        for table, law in zip(fleet.tables, station.laws, strict=True):
            sizes = table.size_at(_ORDINARY_TAILS)
            second = float(np.sum(np.diff(sizes**2, prepend=0) * _ORDINARY_TAILS))
            spreads.append(max(second / law.mean**2 - 1, 0))
            remaining.append(max(second / 2 / law.mean, law.mean / 2))
        self.service, self._dispersion = max(remaining), arrival_dispersion(station)
        variability, load = max(self._dispersion + max(spreads), 0.05), station.utilization
        if station.service_sizes:
            variability += station.service_sizes.mean * (1 + max(spreads))
        jobs = 2 * variability / max(abs(1 - load), 1e-4) ** 2 * min(load, 1)
        room = math.inf if station.waiting_room is None else station.waiting_room + 1
        if load >= 1:
            jobs += room / max(1 - 1 / load, 1e-4)
        if room < math.inf:  # its drift and its walls each make it forget, and their rates add
            jobs = 1 / (1 / jobs + 1 / room_jobs(room, variability, load))
        self.relaxation = max(jobs / station.arrival_rate, self.service, phase_memory(station))
        to_fill = self.relaxation + room * station.servers**0.5 / station.arrival_rate
        self.filling = _FILLING_TIMES * to_fill
        depth = busy_depth(station) * (load < 1)
        self._all_busy = math.exp(-depth * min(2 / (1 + self._dispersion), 1))
        # A job that may be lost, or whose size hangs on its server, must meet the queue as it is.
        loses = (
            room < math.inf and self._all_busy * min(load, 1) ** (room / variability) > _FEW_LOST
        )
        self.old_jobs_are_poisson = len(station.laws) == 1 and not (loses or station.service_sizes)

    def unsettled(self, search: Search, twist: Twist, times: Floats) -> Floats:
        """The share by which a start from infinitely many servers may still bias the event after
        these times. It lacks the line, and the regularity or the bursts of its arrivals."""
        station, relaxations = self._fleet.station, times / self.relaxation
        lacking = self._all_busy * np.exp(-relaxations) / (1 + relaxations)
        if station.is_poisson:
            return np.asarray(lacking)
        # Over a short time, regular arrivals are as far from Poisson as they can be.
        miscounted = max(abs(self._dispersion - 1), 1) / 2 * station.arrival_rate
        lacking += miscounted * search.squared_gains(twist, times)
        return np.asarray(lacking + bool(phase_memory(station)) * np.exp(-relaxations))

    def settling(self, rtol: float) -> float:
        """The time to forget an empty start, apart from long jobs."""
        return self.relaxation * math.log(1 + 1 / rtol)

    def dephasing(self, rtol: float) -> float:
        """The time to forget that the servers filled together. Every path sees their wave in the
        same phase, so it must be all but gone."""
        station = self._fleet.station
        falls = math.log(1 + station.servers / (WARM_UP_BIAS * rtol))
        return falls * dephasing_jobs(station) / station.arrival_rate

    def filling_of_servers(self, rtol: float) -> float:
        """The time after which an empty start lacks no job that matters; infinite if there are
        long ones, which matter however rare they are."""
        fleet, station = self._fleet, self._fleet.station
        if fleet.has_big_jumps.any():
            return math.inf
        loads = station.arrival_rate * np.array([law.mean for law in station.laws])
        shares = np.minimum(_MISSING_JOBS * rtol / loads, 0.01)
        return max(
            float(remaining_time(table).size_at(share))
            for table, share in zip(fleet.tables, shares, strict=True)
        )
