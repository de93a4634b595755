"""The figures of a plan where all laws are exponential, kept up as servers come and go.

A cell is one target in one interval. Figures and limits are heights, by target and interval.
"""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from ... import _core
from ...methods.exact.gauges import gauge_for
from ...methods.exact.shifts import Shifts
from ...numerics.arrays import Flags, Floats, Integers
from ...numerics.roots import crossing
from ...query.means import Figure, Means
from ...query.station import Station
from ...theory.offered import ServiceRates
from ..targets import Lateness, Occupancy, Target

_ACCURACY = 1e-3  # a trial has the last word
_MARGIN = 1e-10  # of the tolerance, below the least limit
_DEEPEST, _SHALLOWEST = 600.0, 1e-4  # of a share, in logs


def heights(targets: Sequence[Target], logs: Floats) -> Floats:
    """A scale on which figures move about evenly with the servers: for a share -log(-log), and for
    a mean the logarithm."""
    are_shares = np.array([[target.is_share] for target in targets])
    of_shares = -np.log(np.clip(-logs, _SHALLOWEST, 2 * _DEEPEST))
    return np.where(are_shares, of_shares, np.clip(logs, -_DEEPEST, _DEEPEST))


def own_limits(targets: Sequence[Target]) -> Floats:
    return heights(targets, np.log([[target.limit] for target in targets]))


class _MissedError(Exception):
    pass


class _Gauges:
    """Those of all the targets as one. It notes how far ahead they had to look."""

    def __init__(self, station: Station, targets: Sequence[Target]) -> None:
        self._station, self._targets = station, targets
        self._queries = [_stand_in(station, target).query(station) for target in targets]
        self._gauges = list(map(gauge_for, self._queries))
        self.horizons = np.unique(np.concatenate([gauge.horizons for gauge in self._gauges]))
        self.reach = 0.0

    def read(self, shifts: Shifts, law: _core.ShiftLaw) -> tuple[Floats, float]:
        sums, reaches = zip(*(gauge.read(shifts, law) for gauge in self._gauges), strict=True)
        self._ends, self.reach = np.cumsum([each.size for each in sums]), max(self.reach, *reaches)
        return np.concatenate(sums), max(reaches)

    def logs(self, sums: Floats) -> Floats:
        logs = []
        for row, own in enumerate(np.split(sums[None], self._ends[:-1], axis=1)):
            figures = self._gauges[row].log_values(own)[0]
            if isinstance(self._targets[row], Occupancy):
                unit = self._station.arrival_rate / self._station.servers
                logs.append(figures[Figure.OFFERED_WORK] + math.log(unit))
            else:
                logs.append(figures[Figure.WAIT if isinstance(self._queries[row], Means) else 0])
        return np.array(logs)


def _stand_in(station: Station, target: Target) -> Target:
    """Exponential service alone might outlast a sojourn time that the true law seldom does."""
    is_sojourn = isinstance(target, Lateness) and target.quantity == "sojourn"
    if not is_sojourn or all(law.is_exponential for law in station.timetable.laws):
        return target
    assert isinstance(target, Lateness)
    law = station.laws[0]
    long = crossing(lambda x: target.limit - float(law.sf(x)), law.mean)
    return replace(target, quantity="wait", time=max(target.time - long, 0.0))


class Guide:
    """A cell with nothing to judge has the height NaN. `limits` may be moved, to stand for the
    targets of a queue with other laws."""

    def __init__(self, station: Station, targets: Sequence[Target], servers: Integers) -> None:
        self.station, self.targets, self.servers = station, targets, servers
        self._table, self._gauges = station.timetable, _Gauges(station, targets)
        self._services = ServiceRates.matching_the_load(station)
        self.limits = np.repeat(own_limits(targets), servers.size, axis=1) + 1e-12
        self.heights = np.full_like(self.limits, math.nan)
        self._reaches = np.zeros(servers.size)
        self._starts = {0: self._shifts().chain.start(0.0, 0)}

    @property
    def misses(self) -> Flags:
        return np.asarray(self.heights > self.limits)

    def applies(self, servers: Integers) -> Flags:
        """Occupancy is a figure of the servers, and the others are of the jobs."""
        of_servers = np.array([[isinstance(target, Occupancy)] for target in self.targets])
        return np.where(of_servers, servers > 0, self._table.paces > 0)

    def is_stable(self, servers: Integers) -> bool:
        """Both the queue and its chain."""
        rates, means = self.station.arrival_rate * self._table.paces, self._table.service_means
        has_spare = servers.sum() > rates @ means and servers @ self._services.means > rates.sum()
        return bool(has_spare or (self.station.sheds_jobs and servers.any()))

    def with_servers(self, servers: Integers) -> "Guide":
        """A copy, whose figures are still the old ones."""
        other = copy(self)
        vars(other).update(
            servers=servers,
            heights=self.heights.copy(),
            _reaches=self._reaches.copy(),
            _starts=dict(self._starts),
        )
        return other

    def go_round(self) -> None:
        """Once, from where the last time round ended. An unstable plan builds a backlog."""
        shifts, law = self._shifts(), self._starts[0]
        for index in range(self._table.size):
            self._starts[index], law = law, self._step(shifts, index, law)
        self._starts[0] = law.at(0.0)

    def settle(self) -> None:
        shifts = self._shifts()
        shifts.settle(self._starts, 0, self._table.size, lambda i, law: self._step(shifts, i, law))

    def mend(self, first: int, least: int) -> None:
        """Goes round from an interval, and adds servers wherever a limit is passed."""
        shifts, stale = self._shifts(), set[int]()

        def step(index: int, law: _core.ShiftLaw) -> _core.ShiftLaw:
            nonlocal shifts
            stale.discard(index)
            while True:
                later = self._step(shifts, index, law)
                if not self._is_missed(index):
                    return later
                self.servers = self.servers + (np.arange(self.servers.size) == index)
                shifts = self._shifts()
                stale.update(self._onlookers(index))

        shifts.settle(self._starts, first, least, step)
        for index in stale:
            self._step(shifts, index, self._starts[index])

    def first_miss(self, index: int) -> tuple[int, int] | None:
        """Follows a change of servers in one interval, until its effect fades or a cell fails."""
        shifts, stale = self._shifts(), set(self._onlookers(index))

        def step(at: int, law: _core.ShiftLaw) -> _core.ShiftLaw:
            stale.discard(at)
            later = self._step(shifts, at, law)
            if self._is_missed(at):
                raise _MissedError(at)
            return later

        # The law at its start has already had the old servers take jobs from the line.
        before = self._starts[(index - 1) % self._table.size]
        start = shifts.advanced(before, before.time + self._table.interval)
        self._starts[index] = start.at(index * self._table.interval)
        try:
            shifts.settle(self._starts, index, 1, step)
            for at in sorted(stale):
                step(at, self._starts[at])
        except _MissedError as missed:
            (at,) = missed.args
            return int(np.nanargmax(self.heights[:, at] - self.limits[:, at])), at
        return None

    def _is_missed(self, index: int) -> bool:
        return bool((self.heights[:, index] > self.limits[:, index]).any())

    def _onlookers(self, index: int) -> list[int]:
        """The intervals whose jobs may still be in line in this one."""
        size = self._table.size
        between = (index - 1 - np.arange(size)) % size * self._table.interval
        return [int(each) for each in np.flatnonzero(self._reaches > between)]

    def _shifts(self) -> Shifts:
        of_shares = self.limits[[target.is_share for target in self.targets]]
        depth = min(math.exp(-of_shares.min(initial=-1)), _DEEPEST)
        table = self._table.with_servers(self.servers)
        return Shifts(self.station, table, self._services, math.exp(-depth) * _MARGIN, _ACCURACY)

    def _step(self, shifts: Shifts, index: int, law: _core.ShiftLaw) -> _core.ShiftLaw:
        """Takes the figures of one interval, and returns the law at its end."""
        end, self._gauges.reach = (index + 1) * self._table.interval, 0.0
        applies = self.applies(self.servers)[:, index]
        if applies.any():
            sums, law = shifts.integrate(law, end, self._gauges)
            logs = np.where(applies, self._gauges.logs(sums), math.nan)
        else:
            law, logs = shifts.advanced(law, end), np.full(applies.size, math.nan)
        if self._table.paces[index]:  # jobs and nobody on duty: no occupancy is too high for that
            logs[~applies] = math.inf
        self.heights[:, index] = heights(self.targets, logs[:, None])[:, 0]
        self._reaches[index] = self._gauges.reach
        return law
