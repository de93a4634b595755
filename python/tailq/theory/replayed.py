"""A question's figure in the replay of the very jobs that a model was made from."""

from functools import cached_property, lru_cache

import numpy as np

from .. import _core
from ..chains import RecordedJobs
from ..numerics.arrays import Flags, Floats
from ..query.station import Station
from ..query.tail import Quantity, Tail
from .ties import recorded_tie

FEWEST_ABOVE = 20  # jobs above a level that a trace can be said to see


class Replayed:
    """First in, first out, from empty. `waits` and `sojourns` are those of the admitted jobs."""

    def __init__(self, jobs: RecordedJobs, servers: int, room: int | None) -> None:
        self._servers, self._services = servers, jobs.services
        self.arrivals: Floats = np.append(0.0, np.cumsum(jobs.gaps[:-1]))
        self.tie = recorded_tie(self.arrivals, jobs.services)
        starts, chosen = _core.replay(self.arrivals, jobs.services, servers, room, self.tie)
        self.admitted: Flags = chosen >= 0
        waits = (starts - self.arrivals)[self.admitted]
        self.waits: Floats = np.where(waits > self.tie, waits, 0.0)

    @property
    def sojourns(self) -> Floats:
        return self.waits + self._services[self.admitted]

    @property
    def _departures(self) -> Floats:
        return np.sort(self.arrivals[self.admitted] + self.sojourns)

    @cached_property
    def found(self) -> Floats:
        """The number in the system that each job finds, lost or not."""
        gone = self._departures.searchsorted(self.arrivals + self.tie, "right")
        return np.maximum(np.cumsum(self.admitted) - self.admitted - gone, 0.0)

    @property
    def occupancy(self) -> float:
        """Over the trace, with the mean gap after its last job."""
        span = self.arrivals[-1] * self.arrivals.size / (self.arrivals.size - 1)
        return min(float(self._services[self.admitted].sum() / (span * self._servers)), 1.0)

    def values(self, quantity: Quantity) -> Floats:
        if quantity == "length":
            return self.found
        return self.waits if quantity == "wait" else self.sojourns

    def tails(self, tail: Tail) -> Floats:
        """Of the steady state."""
        if tail.over_time:
            return self._time_shares(tail.thresholds)
        tie = self.tie * (tail.quantity != "length")
        return shares_above(self.values(tail.quantity), tail.thresholds + tie)

    def _time_shares(self, levels: Floats) -> Floats:
        times = np.append(self.arrivals[self.admitted], self._departures)
        order = np.argsort(times, kind="stable")
        present = np.cumsum(np.where(order < self.waits.size, 1, -1))
        spans = np.diff(np.minimum(times[order], self.arrivals[-1]), append=self.arrivals[-1])
        at_least = np.append(np.cumsum(np.bincount(present, spans)[::-1])[::-1], 0.0)
        return np.asarray(
            at_least[np.minimum(levels + 1, at_least.size - 1).astype(int)] / at_least[0]
        )


def shares_above(values: Floats, levels: Floats) -> Floats:
    """Of ascending levels."""
    passing = np.sort(values[values > levels[0]]) if levels.size else values
    return (passing.size - passing.searchsorted(levels, "right")) / values.size


def clustering(hits: Flags, block: int) -> float:
    """How many hits a hit has in its block, itself included: by that much their count varies more
    than that of independent ones."""
    counts = np.bincount(np.flatnonzero(hits) // block)
    return float(counts @ counts / max(counts.sum(), 1))


_cached = lru_cache(maxsize=2)(Replayed)


def replayed(jobs: RecordedJobs, station: Station) -> Replayed:
    """At the station's servers and room."""
    return _cached(jobs.remembering(None), station.servers, station.waiting_room)
