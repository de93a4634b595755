"""What a question reads off the law of (busy, waiting). Each figure is a ratio of two sums."""

import math
from abc import ABC, abstractmethod

import numpy as np

from ... import _core
from ...numerics.arrays import Flags, Floats, Integers, log
from ...query.means import Means, Sum, figures_from
from ...query.tail import Tail
from .shifts import Shifts


class Ratios(ABC):
    """`by_arrival` marks the sums that go by job, and not by time."""

    horizons: Floats = np.zeros(0)
    by_arrival: Flags | bool = True

    @abstractmethod
    def read(self, shifts: Shifts, law: _core.ShiftLaw) -> tuple[Floats, float]: ...

    def log_values(self, sums: Floats) -> Floats:
        """From a row of sums for each window, to a row of figures."""
        with np.errstate(invalid="ignore"):
            return log(sums[:, :-1]) - log(sums[:, -1:])


def _counts(law: _core.ShiftLaw) -> tuple[Floats, Integers, Integers]:
    """For each state: its chance, the jobs waiting, and the jobs in the system."""
    chances = law.chances()
    overtime, places = np.indices(chances.shape)
    return chances.ravel(), np.maximum(places - law.servers, 0).ravel(), (places + overtime).ravel()


class Lengths(Ratios):
    def __init__(self, tail: Tail) -> None:
        self._in_system, self.by_arrival = bool(tail.system_thresholds), not tail.over_time
        self._levels = tail.thresholds - tail.station.servers * (not self._in_system)

    def read(self, shifts: Shifts, law: _core.ShiftLaw) -> tuple[Floats, float]:
        chances, waiting, present = _counts(law)
        by_count = np.bincount((present if self._in_system else waiting).astype(int), chances)
        at_least = np.append(np.cumsum(by_count[::-1])[::-1], 0.0)
        return at_least[np.append(np.minimum(self._levels + 1, by_count.size), 0).astype(int)], 0.0


class Times(Ratios):
    def __init__(self, tail: Tail) -> None:
        self._kind, self._size = tail.kind, tail.thresholds.size
        self._with_service = tail.quantity == "sojourn"
        to_the_end = [math.inf] * (tail.kind in ("served", "abandoned"))
        self.horizons = np.append(tail.thresholds, to_the_end)

    def read(self, shifts: Shifts, law: _core.ShiftLaw) -> tuple[Floats, float]:
        impatience = shifts.impatience * (self._kind != "offered")
        fates, lost, duration = shifts.chain.follow(law, self.horizons, impatience, shifts.stop)
        waiting, in_service, abandoned, started, _ = fates.T
        staying = (waiting + in_service * self._with_service)[: self._size]
        admitted = waiting[-1] + abandoned.sum() + started.sum()
        if self._kind == "served":
            later = np.cumsum(started[::-1])[::-1]
            sums = [*(later[1:] + in_service[:-1] * self._with_service), later[0]]
        elif self._kind == "late":
            timely = np.cumsum(started) - in_service * self._with_service
            sums = [*(staying + np.cumsum(abandoned) + lost), *np.maximum(timely, 0)]
        elif self._kind in ("abandoned", "lost"):
            sums = [lost if self._kind == "lost" else abandoned.sum(), admitted + lost]
        else:
            sums = [*staying, admitted]
        return np.array(sums), duration

    def log_values(self, sums: Floats) -> Floats:
        """A service level is 1 less the share of late jobs, and keeps its digits this way."""
        if self._kind != "late":
            return super().log_values(sums)
        with np.errstate(invalid="ignore"):
            return -np.logaddexp(0, log(sums[:, self._size :]) - log(sums[:, : self._size]))


class Everyday(Ratios):
    """The same sums as a plain run's."""

    by_arrival = np.arange(len(Sum)) < Sum.WAITING

    def __init__(self, means: Means) -> None:
        self._station, self._of_jobs = means.station, means.needs_jobs
        self.horizons = np.array([0.0, math.inf] * self._of_jobs)

    def read(self, shifts: Shifts, law: _core.ShiftLaw) -> tuple[Floats, float]:
        sums, duration = np.ones(len(Sum)), 0.0
        if self._of_jobs:
            fates, _, duration = shifts.chain.follow(
                law, self.horizons, shifts.impatience, shifts.stop
            )
            *_, abandoned, served, waits = fates.sum(axis=0)
            work = served * shifts.table.service_means[shifts.table.index_at(law.time)]
            sums[1 : Sum.WAITING] = abandoned + served, served, fates[0, 0], waits, waits + work
        chances, waiting, present = _counts(law)
        working = np.minimum(present - waiting, law.servers)
        sums[Sum.WAITING :] = *(np.array([waiting, present, working]) @ chances), law.servers, 1
        return sums, duration

    def log_values(self, sums: Floats) -> Floats:
        above, below = figures_from(self._station, sums)
        with np.errstate(invalid="ignore"):
            return np.where(above == 0, -np.inf, log(above) - log(below))


def gauge_for(query: Tail | Means) -> Ratios:
    if isinstance(query, Means):
        return Everyday(query)
    return Lengths(query) if query.quantity == "length" else Times(query)
