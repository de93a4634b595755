"""The events that paths aim at. Each serves the thresholds that lie a little above it."""

import math
from bisect import bisect
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import pairwise
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ....numerics import blas
from ....numerics.arrays import Floats, Record, log, log_sum
from ....query.station import Station
from ....query.tail import Tail
from ....theory.certain import range_of_time
from ....theory.ties import log_own_tail, past_ties, tie_tolerance
from .drain import drain_for
from .fleet import Event, Fleet
from .strata import Strata

_NEGLIGIBLE = 1e-2  # of rtol, by the bounds: waits that add less to a sojourn tail get no paths
_TYPICAL_SLACK = 3.0  # of a Chernoff bound, in logs
_STEPS_IN_A_REACH = 8  # at which the waits of an aim are told apart
_LEAST_REACH, _REACH_GROWTH = 1.2, 0.7  # farther, more variance costs more than another aim
_SHORT_REACH = 2.2  # big jumps, and a full room, overshoot their event by little

Measure: TypeAlias = Literal["wait", "sojourn", "waiting_jobs", "jobs_in_system"]


@dataclass(frozen=True)
class Aim:
    """`log_effort` is 0 for an aim that carries a whole value. `columns` are the thresholds'."""

    strata: Strata
    measure: Measure
    thresholds: Floats
    columns: slice
    log_effort: float = 0.0
    waits: tuple[float, float] = (-1.0, math.inf)
    law: int | None = None
    drain: Record | None = None
    filling: Strata | None = None  # with a drain, paths only fill the room

    @property
    def paths(self) -> Strata:
        return self.filling or self.strata

    def score(self) -> Record:
        return {
            "measure": self.measure,
            "thresholds": self.thresholds,
            "first_column": self.columns.start,
            "log_scale": self.strata.log_bound,
            "least_wait": self.waits[0],
            "most_wait": self.waits[1],
            "law": self.law,
            "drain": self.drain,
        }


class _Part(NamedTuple):
    """Of a sojourn tail: the most that it can be by the bound, and what it likely is."""

    strata: Strata
    waits: tuple[float, float]
    law: int | None
    log_most: Floats
    log_likely: Floats


def wait_event(station: Station, wait: float) -> Event:
    room = station.waiting_room
    return Event(wait=wait, most_waiting=math.inf if room is None else max(room - 1, 0))


def length_event(tail: Tail, level: float) -> Event:
    station = tail.station
    excess = level + 1 - station.servers
    if station.service_sizes and tail.counts_batches and excess > 0:  # full batches hold many
        excess = max(level + 1 - station.servers * station.service_sizes.support[1], 0)
    return Event(excess=excess)


def _loss_threshold(station: Station) -> tuple[Measure, Floats]:
    if station.waiting_room:
        return "waiting_jobs", np.array([station.waiting_room - 1.0])
    return "jobs_in_system", np.array([station.servers - 1.0])


@lru_cache(maxsize=4)  # the choice of an estimator asks first
def strata_for(fleet: Fleet, event: Event, rtol: float) -> Strata:
    with blas.at_most(1):  # the same bits with any number of threads
        return Strata(fleet, event, rtol)


class Aims:
    """`log_scales` has a column for each threshold, then one for the loss if jobs are observed only
    when they get in. `log_known` is the part of each tail that needs no path."""

    def __init__(self, tail: Tail, fleet: Fleet, rtol: float) -> None:
        self._tail, self._fleet, self._rtol, station = tail, fleet, rtol, tail.station
        self.log_known = np.full_like(tail.thresholds, -np.inf)
        self.log_scales = np.zeros_like(tail.thresholds)
        self.neglected = _NEGLIGIBLE * rtol * (tail.quantity == "sojourn")  # as a share of a value
        if tail.quantity == "sojourn":
            self.all = self._for_sojourns()
        else:
            self.all = list(self._for_lengths() if tail.quantity == "length" else self._for_waits())
            for aim in self.all:
                self.log_scales[aim.columns] = aim.strata.log_bound
        self.all = list(map(self._drained, self.all))
        self.counts_losses = station.waiting_room is not None and tail.quantity != "length"
        if self.counts_losses:
            self.all += self._for_losses()
            self.log_scales = np.append(self.log_scales, 0.0)

    def _wait_event(self, wait: float) -> Event:
        return wait_event(self._tail.station, wait)

    def _strata(self, event: Event) -> Strata:
        return strata_for(self._fleet, event, self._rtol)

    def _drained(self, aim: Aim) -> Aim:
        search = aim.strata.search
        if not (drain := drain_for(self._fleet, search.event, search.most_likely)):
            return aim
        filling = self._strata(Event(excess=search.event.most_waiting + 1))
        return replace(aim, drain=drain, filling=filling)

    def _reach(self, strata: Strata) -> float:
        """How many factors of e above its event a path still gets to: it spreads over about the
        square root of those that it has climbed."""
        if strata.search.most_likely.big_jumps or strata.search.most_likely.ladder.late_price:
            return _SHORT_REACH
        return _LEAST_REACH + _REACH_GROWTH * math.sqrt(-strata.log_bound)

    def _wait_reach(self, strata: Strata, wait: float) -> float:
        station = self._tail.station
        # Where waiting is common the twist is none, but the tail falls all the same.
        common = station.arrival_rate * abs(1 / station.utilization - 1) / 4
        rate = strata.fall_rate if strata.log_bound < -1 else max(strata.fall_rate, common)
        reach = min(self._reach(strata) / max(rate, 1e-300), 2 * wait + 4 * self._fleet.unit)
        least = self._fleet.unit / 8 / station.servers
        # A tail steepens once the room is full, so the rate at the event may overstate the reach.
        while station.waiting_room and wait + reach / 4 < self._tail.thresholds[-1]:
            fall = strata.log_bound - self._strata(self._wait_event(wait + reach)).log_bound
            if fall < 2 * self._reach(strata) or reach < least:
                return max(reach * self._reach(strata) / max(fall, self._reach(strata)), least)
            reach /= 2
        return reach

    def _for_waits(self) -> Iterator[Aim]:
        levels, first = past_ties(self._tail.station, self._tail.thresholds), 0
        while first < levels.size:
            event = self._wait_event(float(levels[first]))
            strata = self._strata(event)
            reach = event.wait + self._wait_reach(strata, event.wait)
            last = max(int(levels.searchsorted(reach, "right")), first + 1)
            yield Aim(strata, "wait", levels[first:last], slice(first, last))
            first = last

    def _for_lengths(self) -> Iterator[Aim]:
        tail, station, first = self._tail, self._tail.station, 0
        while first < tail.thresholds.size:
            level, in_system = float(tail.thresholds[first]), first < tail.system_thresholds
            strata = self._strata(event := length_event(tail, level))
            rate = strata.search.most_likely.price
            if strata.search.most_likely.big_jumps:
                rate = max(rate, strata.fall_rate / station.arrival_rate)
            reach = min(
                self._reach(strata) / max(rate, 1e-300), 2 + math.sqrt(level) + abs(event.excess)
            )
            last = max(int(tail.thresholds.searchsorted(level + reach, "right")), first + 1)
            last = min(last, tail.system_thresholds) if in_system else last
            measure: Measure = "jobs_in_system" if in_system else "waiting_jobs"
            levels = tail.thresholds[first:last] - station.servers * (not in_system)
            yield Aim(strata, measure, levels, slice(first, last))
            first = last

    def _for_losses(self) -> list[Aim]:
        station, column = self._tail.station, self._tail.thresholds.size
        room = station.waiting_room or 0
        strata = self._strata(Event(excess=room))
        if strata.log_bound < math.log(_NEGLIGIBLE * self._rtol):
            return []
        # What counts is the error beside the share that gets in.
        log_effort = strata.log_bound - _TYPICAL_SLACK + math.log(max(station.utilization, 1))
        return [Aim(strata, *_loss_threshold(station), slice(column, column + 1), log_effort)]

    def _for_sojourns(self) -> list[Aim]:
        """P(wait + service > t) is the mean of P(service > t - wait), so each range of waits is an
        aim. With equal servers P(service > t) is known, and the aims add only what waiting does."""
        station, times = self._tail.station, past_ties(self._tail.station, self._tail.thresholds)
        tie, laws = tie_tolerance(station), station.laws
        log_negligible, parts = math.log(_NEGLIGIBLE * self._rtol), list[_Part]()
        if len(laws) == 1:
            self.log_known = log_own_tail(station, laws[0], self._tail.thresholds)
        for law in range(len(laws) * (len(laws) > 1)):
            before = 0 if station.assignment == "random" else station.law_by_preference.index(law)
            strata = self._strata(Event(excess=before - station.servers))
            log_parts = strata.log_bound + laws[law].log_sf(times)
            parts.append(_Part(strata, (-1.0, tie), law, log_parts, log_parts))

        def log_added(wait: float) -> Floats:
            """What a wait that long adds to the chance of being late."""
            log_late = np.max([law.log_sf(times - wait) for law in laws], axis=0)
            with np.errstate(invalid="ignore"):
                return np.asarray(log_late + log(-np.expm1(np.fmin(self.log_known - log_late, 0))))

        def log_totals(slack: float = _TYPICAL_SLACK) -> Floats:
            found = [np.full_like(times, log_floor), *(part.log_likely for part in parts)]
            return np.asarray(np.logaddexp(self.log_known, log_sum(found) - slack))

        def adds_up_to(strata: Strata, until: float) -> bool:
            least = log_totals() + log_negligible
            return bool((strata.log_bound + log_added(until) >= least).any())

        longest = range_of_time(replace(self._tail, quantity="wait"))[1]
        last = min(float(times[-1]) - min(law.support[0] for law in laws), longest)
        wait = max(float(times[0]) - max(law.support[1] for law in laws), tie)
        log_floor = -math.inf
        if (
            station.waiting_room != 0 and wait < last < longest
        ):  # a wait that long makes any job late
            log_floor = self._strata(self._wait_event(last)).log_bound - _TYPICAL_SLACK
        while wait < math.inf and station.waiting_room != 0:
            strata = self._strata(self._wait_event(wait))
            reach = self._wait_reach(strata, wait)
            # The wait's tail only falls, so this bound also shows which longer waits add nothing.
            farther = np.linspace(wait + reach, max(last, wait + reach), 64)[:-1].tolist()
            matters = partial(adds_up_to, strata)
            skipped = farther[: bisect(farther, False, key=matters)]
            if not matters(math.inf):
                break
            if skipped and wait + reach < last:
                wait = skipped[-1]
                continue
            steps = np.linspace(0, reach, _STEPS_IN_A_REACH + 1)
            fall_rate = min(strata.fall_rate, self._reach(strata) / reach)
            profile = np.array([log_added(wait + b) - fall_rate * a for a, b in pairwise(steps)])
            # A part that lies at the edge of its reach is met by few paths: the next aim takes it.
            if times.size == 1 and (peak := int(profile.argmax())) > _STEPS_IN_A_REACH / 2:
                profile = profile[: peak - _STEPS_IN_A_REACH // 4]
            until = wait + float(steps[len(profile)])
            until = math.inf if until >= last else until
            logs = strata.log_bound + log_added(until), strata.log_bound + profile.max(axis=0)
            parts.append(_Part(strata, (wait, until), None, *logs))
            wait = until
        self.log_scales = np.maximum(log_totals(), -1e5)
        aims = []
        for strata, waits, only, log_most, log_likely in parts:
            if (served := np.flatnonzero(log_most - self.log_scales > log_negligible)).size:
                columns = slice(int(served[0]), int(served[-1]) + 1)
                # With no slack: too few paths beside a known part would skew the sample.
                log_effort = float((log_likely - np.maximum(log_totals(0), -1e5)).max())
                aims.append(
                    Aim(strata, "sojourn", times[columns], columns, log_effort, waits, only)
                )
        return aims
