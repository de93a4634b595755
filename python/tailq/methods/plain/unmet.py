"""What the long jobs that a plain run has not met yet could add to its figures.

A sample's variance says nothing of jobs that are not in it. But the service law says for what share
of the time such jobs hold a server, or leave a backlog, and a figure can only change in that time.
"""

import math

import numpy as np

from ...distributions import Distribution
from ...numerics.arrays import Floats
from ...query.station import Station
from ...query.tail import Tail
from ...theory.arrivals import arrival_dispersion
from ...theory.patience import longest_line

_MET = 12  # a size that is due this often is all but sure to be in the sample
_SIZES = 2.0 ** np.arange(-20, 70, 0.125)  # in mean service times
_PREEMPTIVE = ("ps", "lifo-preemptive", "srpt", "fb")
_SHARING_FACTOR = 2.0  # one more job in the system makes a mean at most about twice as long
_ORDINARY = 1e-3  # rarer jobs do not count towards the variability


class LongJobs:
    """Of one service law. Each table is for the part of jobs beyond the size at its index."""

    def __init__(self, station: Station, law: Distribution) -> None:
        self._station, self._law, self._sizes = station, law, law.mean * _SIZES
        self._tails = law.sf(self._sizes)
        widths = np.diff(np.minimum(np.append(self._sizes, self._sizes[-1]), law.support[1]))
        self._excesses = np.cumsum((self._tails * widths)[::-1])[::-1]
        self._half_squares = np.cumsum((self._excesses * widths)[::-1])[::-1]
        speeds = sum(count / each.mean for each, count in station.groups.items())
        left = 1 - 1 / (law.mean * speeds)
        self._load_without = station.utilization / left if left > 1e-9 else math.inf
        # The backlog behind a long job outlasts it.
        self._room = None if (line := longest_line(station)) == math.inf else line
        builds_up = self._load_without >= 1 and self._room is None
        self._stretch = 1 / (1 - station.utilization) if builds_up else 1.0
        self._jobs = self._sizes * station.arrival_rate * self._stretch
        ordinary = np.sum((self._tails > _ORDINARY) * self._tails * widths * self._sizes) * 2
        mean = np.sum((self._tails > _ORDINARY) * self._tails * widths) + self._sizes[0]
        self._variability = max(arrival_dispersion(station) + ordinary / mean**2 - 1, 1e-3)

    def index_of(self, size: float) -> int:
        return min(int(self._sizes.searchsorted(size * (1 - 1e-9))), _SIZES.size - 1)

    def first_unmet(self, jobs: float, cuts: Floats, share: float) -> int:
        """Where that share of the jobs is drawn from above the cuts."""
        boosts = share / max(cuts.size, 1) * (self._sizes[:, None] >= cuts * (1 - 1e-9))
        due = jobs * self._tails * (1 + (boosts / self._law.sf(cuts)).sum(axis=1))
        last_met = int(np.flatnonzero(due >= _MET).max(initial=-1))
        return min(last_met + 1, _SIZES.size - 1)

    def first_beyond(self, warm_up: float) -> int:
        """A run that starts empty lacks the jobs that would have come before its warm-up."""
        return min(int(self._jobs.searchsorted(warm_up)), _SIZES.size - 1)

    def warm_up_past(self, index: int, factor: float) -> float:
        """The warm-up that leaves out `factor` times less than one that ends at this index."""
        later = int(np.sum(self._excesses * factor > self._excesses[index]))
        return float(self._jobs[min(later, _SIZES.size - 1)])

    def _time_share(self, index: int) -> float:
        return float(self._station.arrival_rate * self._stretch * self._excesses[index])

    def _factor(self, waiting: Floats) -> Floats:
        """How much likelier a line this long is with one server fewer, by heavy-traffic rates."""
        load, without, room = self._station.utilization, self._load_without, self._room
        if without >= 1 and (room is None or without == math.inf):
            return np.full_like(waiting, math.inf)
        # An overloaded room fills, and then drains more slowly.
        jobs = waiting + 1 + (room or 0) * (without >= 1)
        exponent = jobs * math.log(without / load) - math.log(min(load, 1))
        exponent *= max(2 / self._variability, 1)
        busy = (1 - load) / (1 - without) if without < 1 else 1.0
        return np.asarray(np.exp(np.minimum(exponent, 700)) * busy)

    def in_tail(self, index: int, tail: Tail, values: Floats) -> Floats:
        station = self._station
        # An older job that is interrupted delays nobody, and a cycle counts once however long.
        yields = station.discipline in _PREEMPTIVE and station.discipline != "ps"
        if tail.largest == "cycle" or (yields and tail.quantity != "length"):
            return np.zeros_like(values)
        if tail.quantity == "length":
            factors = self._factor(np.maximum(tail.thresholds - station.servers, 0))
        elif station.discipline == "ps":  # a job needs half the size to stay as long
            factors = np.full_like(values, 2.0 ** min(self._law.tail_index + 1, 1000))
        else:
            jobs = tail.thresholds * station.arrival_rate / station.utilization
            if tail.kind in ("late", "abandoned"):  # such a job may have waited for any time
                jobs = jobs + min(self._room or 0, 1 / max(1 - station.utilization, 1e-9))
            factors = self._factor(jobs)
        with np.errstate(over="ignore", invalid="ignore"):
            return np.asarray(self._time_share(index) * np.fmin(factors * values, 1))

    def in_mean_wait(self, index: int, value: float) -> float:
        station, share = self._station, self._time_share(index)
        if station.discipline in _PREEMPTIVE:
            return share * _SHARING_FACTOR * value + self.in_mean_service(index) * self._stretch
        blocked = float(station.arrival_rate * self._stretch * self._half_squares[index])
        if self._room is not None:
            blocked = min(blocked, self._room * self.in_mean_service(index))
        if self._load_without >= 1:
            return blocked
        factor = self._factor(np.array([1 / (1 - station.utilization)]))[0]
        return min(blocked, share * float(factor) * value)

    def in_mean_service(self, index: int) -> float:
        return float(self._excesses[index])
