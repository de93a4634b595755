"""Which events and build-ups a tail's paths aim at."""

import math
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from ....chains import RecordedJobs, Recording
from ....distributions import Distribution
from ....query.station import Station
from ....query.tail import Tail
from ....theory.decay import characteristic_root
from ....theory.warm_up import relaxation_jobs
from .build_ups import BuildUp, Event, Sizes, Terms
from .chains import twisted_chain
from .prices import Route, settle

_AGE_RATIO = 4.0  # of the first build-ups tried
_REFINEMENTS, _HINTED_REFINEMENTS = 5, 2
_IN_REACH = 7.0  # a route whose bound is further below the best gets no paths
_MOST_SLICES = 21  # three routes fit the most twists
_TERMS_OF_A_ROOM = Terms(0.5, 0.6), Terms(0.2, 1.0), Terms(0.1, 1.3), Terms(0.05, 1.7)
_TERMS_OF_PATIENCE = [Terms(line_worth=worth) for worth in (1.6, 2.5, 4, 7)]
_PACES = (1, 1 / 3, 1 / 10)  # a line that jobs leave must grow quickly, or behind long services
_EXCERPT_STRETCH, _EXCERPT_STRETCHES = 2500, 8  # rows; few enough for the cache
_OWN_SERVICES = 5
_LEAVING_WAITS = np.array([0, 4, 16, 64, 256])  # past the least patience, in starts of service


class Routes:
    """`all` has the most likely first, and fits the tables. `found` also has those left out."""

    def __init__(self, station: Station, events: tuple[Event, ...]) -> None:
        assert station.chain
        self._station, self.chain = station, twisted_chain(station.chain)
        self.sizes = Sizes.of(station.laws[0])
        self._relaxation = (
            relaxation_jobs(station, characteristic_root(station)) / station.arrival_rate
        )
        self.found: list[Route] = []
        self._hints = _hints(station, events)
        for event in self._hints.likely_events() if self._hints else events:
            self._explore(event)
        ranked = sorted(self.found, key=lambda route: -route.log_bound)
        self.log_bound = ranked[0].log_bound
        self.all: list[Route] = self._chosen(
            [r for r in ranked if r.log_bound >= self.log_bound - _IN_REACH]
        )

    def likely_events(self) -> list[Event]:
        """With a wide margin, since an excerpt makes bursts look commoner than they are."""
        near = [r for r in self.found if r.log_bound >= self.log_bound - 2 * _IN_REACH]
        return list(dict.fromkeys(route.build_up.event for route in [*self.all, *near]))

    @property
    def _best(self) -> float:
        return max((route.log_bound for route in self.found), default=-math.inf)

    def _price(self, event: Event, ages: list[float]) -> list[Route]:
        """For each age, the condition with the least bound."""
        station, most = self._station, min(_MOST_SLICES, self.chain.most_twists - 1)
        tried = [Terms()]
        if event.room < 2 * event.busy * event.wait / station.laws[0].mean:
            tried += _TERMS_OF_A_ROOM
        if event.in_line and station.patience:
            tried += _TERMS_OF_PATIENCE
        rivals = [
            [
                self._route(
                    BuildUp(
                        event, age, terms, self.sizes, station.arrival_rate, most, station.patience
                    )
                )
                for terms in tried
            ]
            for age in ages
        ]
        settle(
            self.chain, [route for each in rivals for route in each], self._best, len(tried) == 1
        )
        routes = [min(each, key=lambda route: route.log_bound) for each in rivals]
        self.found += routes
        return routes

    def _route(self, way: BuildUp) -> Route:
        """Bursts make a like build-up cheaper by about the same factor."""
        price, floor = way.price, self.sizes.ordinary
        if known := self.found or (self._hints and self._hints.found):
            other = min(
                known,
                key=lambda r: abs(math.log((r.build_up.age + floor) / (way.age + floor))),
            )
            price *= other.price / other.build_up.price
        return Route(way, price, 1 / self._station.arrival_rate, self.chain.most_exponent)

    def _first_ages(self, event: Event) -> list[float]:
        """From far less than the time in which the line drains, to more than it takes to grow."""
        if self._hints:
            tried = sorted(
                (r.build_up.age, r.log_bound)
                for r in self._hints.found
                if r.build_up.event == event
            )
            best = max(range(len(tried)), key=lambda place: tried[place][1])
            return [age for age, _ in tried[max(best - 1, 0) : best + 2]]
        station, ordinary = self._station, self.sizes.ordinary
        drain = event.wait + event.in_line * station.laws[0].mean / station.servers
        least = max(drain / _AGE_RATIO, ordinary) / _AGE_RATIO
        spare, most = 1 - station.utilization, self._relaxation
        if not station.is_overloaded:
            most = max(drain / spare, min(most, ordinary / spare))
        most = max(most, least) * _AGE_RATIO
        ages = least * _AGE_RATIO ** np.arange(math.log(most / least, _AGE_RATIO) + 0.5)
        return [*[0.0] * (not event.in_line), *ages.tolist()]

    def _explore(self, event: Event) -> None:
        if event.busy < self._station.servers or event.room == 0:
            self._price(event, [0.0])
            return
        routes = self._price(event, first := self._first_ages(event))
        shortest = min(age for age in first if age) / _AGE_RATIO
        # In overload a spell may last for ever, and one that outlasts the queue's memory only
        # dilutes the condition.
        beyond = 1 if self._station.is_overloaded else _AGE_RATIO**2
        for _ in range(_HINTED_REFINEMENTS if self._hints else _REFINEMENTS):
            routes.sort(key=lambda route: route.build_up.age)
            best = max(routes, key=lambda route: route.log_bound)
            if best.log_bound < self._best - 2 * _IN_REACH:
                return
            ages, place = [route.build_up.age for route in routes], routes.index(best)
            near = [ages[0] / _AGE_RATIO**2, *ages, ages[-1] * beyond][place : place + 3]
            between = [
                math.sqrt(a * b) or b / _AGE_RATIO
                for a, b in pairwise(near)
                if b > (a or shortest) * _peak_width(best)
            ]
            if not between:
                return
            routes += self._price(event, between)

    def _chosen(self, ranked: list[Route]) -> list[Route]:
        """First those that differ from all before them, and then any."""
        chosen: list[Route] = []
        room = self.chain.most_twists - 1
        for apart in _peak_width(ranked[0]) ** np.array([2, 0.7]):
            for route in ranked:
                size, way = route.jobs.size, route.build_up
                alike = any(
                    other.build_up.event == way.event
                    and other.build_up.age / apart <= way.age <= other.build_up.age * apart
                    for other in chosen
                )
                if not alike and size <= room:
                    chosen.append(route)
                    room -= size
        return chosen


def _hints(station: Station, events: tuple[Event, ...]) -> Routes | None:
    """A long trace is first explored in an excerpt: its heaviest stretches, and some others."""
    jobs = station.recorded
    if jobs is None or jobs.recording.jobs <= _EXCERPT_STRETCH * _EXCERPT_STRETCHES * 2:
        return None
    whole = jobs.recording.jobs // _EXCERPT_STRETCH * _EXCERPT_STRETCH
    gaps, services = (
        each[:whole].reshape(-1, _EXCERPT_STRETCH) for each in (jobs.gaps, jobs.services)
    )
    by_load = np.argsort(gaps.sum(axis=1) * station.servers - services.sum(axis=1))
    evenly = np.linspace(0, by_load.size - 1, _EXCERPT_STRETCHES - 2).astype(int)
    kept = np.unique([*by_load[:2], *by_load[evenly], np.argmax(services.max(axis=1))])
    if not gaps[kept].any():
        return None
    excerpt = RecordedJobs(Recording(gaps[kept].ravel(), services[kept].ravel()), jobs.memory)
    return Routes(station.replace(arrival=excerpt, service=excerpt.service), events)


def _peak_width(route: Route) -> float:
    """A build-up that is this many times too long or short loses about 1.5 of the log bound."""
    return math.exp(2.5 / math.sqrt(max(route.build_up.event.log_weight - route.log_bound, 4)))


_cached = lru_cache(maxsize=4)(Routes)


def routes_to(tail: Tail) -> Routes:
    """For its last threshold."""
    return _cached(tail.station, _events(tail))


def _events(tail: Tail) -> tuple[Event, ...]:
    station, last = tail.station, float(tail.thresholds[-1])
    servers = station.servers
    if tail.quantity == "length":
        return _lines(
            station, Event(min(servers, int(last) + 1), in_line=max(last + 1 - servers, 0))
        )
    room = math.inf if station.waiting_room is None else station.waiting_room
    event = Event(servers, last, room=room)
    if tail.quantity == "sojourn":
        return _events_of_a_sojourn(tail, event)
    if station.patience and tail.kind != "offered" and tail.kind != "actual":
        return _events_with_patience(tail, station.patience, event)
    return (event,)


def _events_of_a_sojourn(tail: Tail, event: Event) -> tuple[Event, ...]:
    """It is a wait and the job's own service, which may be a long one."""
    law, last = tail.station.laws[0], event.wait
    patience = tail.station.patience if tail.kind != "offered" else None
    longest = min(law.support[1], last) * (1 - 1e-9)
    shortest = max(law.support[0], last - patience.support[1] if patience else 0.0)
    owns = np.unique(np.linspace(min(shortest, longest), longest, _OWN_SERVICES))
    weights = np.where(owns > law.support[0], law.log_sf(owns), 0.0)
    if patience:
        weights += patience.log_sf(last * (1 - 2e-9) - owns)
    return tuple(
        replace(event, wait=last - own, log_weight=w)
        for own, w in zip(owns.tolist(), weights.tolist(), strict=True)
    )


def _lines(station: Station, event: Event) -> tuple[Event, ...]:
    paces = _PACES if event.in_line and station.patience else _PACES[:1]
    return tuple(replace(event, pace=pace) for pace in paces)


def _events_with_patience(tail: Tail, patience: Distribution, event: Event) -> tuple[Event, ...]:
    """A job may abandon after a short wait or a long one."""
    station, events = tail.station, []
    if tail.kind != "abandoned" and (log_stays := patience.log_sf(event.wait)) > -math.inf:
        events.append(replace(event, log_weight=log_stays))
    if tail.kind == "served":
        return tuple(events)
    if tail.kind == "late" and station.waiting_room is not None:
        events += _lines(station, Event(station.servers, in_line=station.waiting_room))
    step, (least, most) = station.laws[0].mean / station.servers, patience.support
    for wait in least + step * _LEAVING_WAITS:
        if wait <= most and (leaves := -math.expm1(patience.log_sf(wait + step))):
            events.append(replace(event, wait=float(wait), log_weight=math.log(leaves)))
    return tuple(events) or (replace(event, wait=patience.mean),)
