"""Exponential service and patience under a timetable, by uniformisation.

The core carries the law of (busy, waiting) through time, and follows a job that arrives to find a
given law. While no change of shift lies ahead of such a job, its fate is linear in the law, so the
law's mean over time serves. The last arrivals before a change are summed by Gauss's rule.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Protocol

import numpy as np
from numpy.polynomial import legendre

from ... import _core
from ...numerics.arrays import Floats
from ...query import deadline
from ...query.station import Station
from ...schedules import Timetable
from ...theory.offered import ServiceRates
from ...theory.ties import tie_tolerance

_ORDER = 10
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
_LAST_TERMS = (legendre.legvander(_NODES, _ORDER - 1) * _WEIGHTS[:, None] * _ORDER)[:, -2:].T
_DROPS = 1e3  # times the tolerance: what dropping may take from one chance in an interval


class Gauge(Protocol):
    """Figures that are linear in the law. It looks as far ahead as its `horizons`."""

    horizons: Floats

    def read(self, shifts: "Shifts", law: _core.ShiftLaw) -> tuple[Floats, float]:
        """The figures, and how far ahead it had to look."""


class Shifts:
    """Chances below `tolerance` are dropped, and all else is right to about `accuracy`. Patience
    counts as exponential with its mean."""

    def __init__(
        self,
        station: Station,
        table: Timetable,
        services: ServiceRates,
        tolerance: float,
        accuracy: float,
    ) -> None:
        self.table, self._tolerance, self._accuracy = table, tolerance, accuracy
        self.impatience, self._tie = abandonment_rate(station), tie_tolerance(station)
        self.chain = _core.ShiftChain(
            timetable=table.core(),
            arrival=station.arrival_rate,
            abandonment=self.impatience,
            stages=services.stages,
            services=services.rates.ravel(),
            room=math.inf if station.waiting_room is None else station.waiting_room,
            tie=self._tie,
            tolerance=tolerance,
        )
        self.stop = deadline.stop()

    def advanced(self, law: _core.ShiftLaw, until: float) -> _core.ShiftLaw:
        return self.chain.advanced(law, until, self.stop)

    def settle(
        self,
        starts: dict[int, _core.ShiftLaw],
        first: int,
        least: int,
        step: Callable[[int, _core.ShiftLaw], _core.ShiftLaw],
    ) -> None:
        """Goes round the period from the interval `first`, for `least` intervals and then until the
        law at the start of one is what it was the last time round. `step` takes an interval."""
        index, law = first, starts[first]
        while True:
            deadline.check()
            law, index = step(index, law), (index + 1) % self.table.size
            law, least = law.at(index * self.table.interval), least - 1
            is_same = least <= 0 and index in starts and self._are_alike(law, starts[index])
            starts[index] = law
            if is_same:
                return

    def _are_alike(self, one: _core.ShiftLaw, other: _core.ShiftLaw) -> bool:
        ours, theirs = one.chances(), other.chances()
        shape = np.maximum(ours.shape, theirs.shape)
        ours, theirs = (
            np.pad(each, [(0, n) for n in shape - each.shape]) for each in (ours, theirs)
        )
        allowed = self._accuracy / 100 * ours + _DROPS * self._tolerance
        return one.servers == other.servers and bool((np.abs(ours - theirs) <= allowed).all())

    def integrate(
        self, law: _core.ShiftLaw, until: float, gauge: Gauge
    ) -> tuple[Floats, _core.ShiftLaw]:
        """The gauge's integral over time within one interval, and the law at its end."""
        start, interval = law.time, self.table.interval
        change = (math.floor((start + self._tie) / interval) + 1) * interval
        reach = float(gauge.horizons.max(initial=0)) if self.table.size > 1 else 0.0
        if reach == math.inf:
            reach = gauge.read(self, self.chain.averaged(law, until, self.stop)[0])[1]
        total: Floats = np.zeros(1)
        if (free := min(until, change - reach)) > start + self._tie:
            mean, law = self.chain.averaged(law, free, self.stop)
            total = gauge.read(self, mean)[0] * (free - start)
        # A figure jumps where its horizon passes a change.
        jumps = change - np.mod(gauge.horizons[np.isfinite(gauge.horizons)], interval)
        inside = (jumps > law.time + 4 * self._tie) & (jumps < until - 4 * self._tie)
        ends = [until, *np.unique(jumps[inside])[::-1].tolist()] if law.time < until else []
        while ends:
            part, later = self._by_gauss(law, ends[-1], gauge, total)
            if part is None:
                ends.append((law.time + ends[-1]) / 2)
            else:
                total, law = total + part, self.advanced(later, ends.pop())
        return total, law

    def _by_gauss(
        self, law: _core.ShiftLaw, until: float, gauge: Gauge, total: Floats
    ) -> tuple[Floats | None, _core.ShiftLaw]:
        """None if the stretch is too long for the rule. Its error is about the square of the last
        terms of the series."""
        start, half, rows = law.time, (until - law.time) / 2, []
        for time in (start + half * (_NODES + 1)).tolist():
            rows.append(gauge.read(self, law := self.advanced(law, time))[0])
        part, errors = half * _WEIGHTS @ rows, half * np.abs(_LAST_TERMS @ rows).sum(axis=0)
        allowed = self._accuracy**0.6 * (total + part) + half * _DROPS * self._tolerance
        return part if (errors <= allowed).all() or half < 1e3 * self._tie else None, law


def abandonment_rate(station: Station) -> float:
    if (patience := station.patience) is None:
        return 0.0
    mean = patience.mean if patience.mean < math.inf else float(np.median(patience.landmarks))
    return 1 / max(mean, 1e-2 * station.laws[0].mean * (not patience.is_exponential))


@contextmanager
def minding_the_deadline() -> Iterator[None]:
    try:
        yield
    except TimeoutError:
        raise deadline.OutOfTimeError from None
