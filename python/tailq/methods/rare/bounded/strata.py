"""Splits an event by the age of its spell of busy servers, and gives each range its own paths.

The age is a function of the path, so the strata add up to the event. A young spell needs only a
short path. Old ones are dear but rare, and under power tails reach a thousand times as far back.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ....numerics.arrays import Floats, log_sum
from ....theory.warm_up import WARM_UP_BIAS
from ..mixtures.limits import MOST_TWISTS, TWISTS_IN_A_VECTOR, spread_out, vectors_for
from .fleet import PRICES, Event, Fleet
from .likely_paths import Route, Search, Twist
from .memory import Memory

_FIRST_CUT = 1.5  # the first stratum ends where the bound has fallen this far, in logs
_STRATUM_GROWTH = 3.0  # so that no path is over three times longer than its spell needs
_WORTH_A_CUT = 1.4  # how much longer the next stratum's paths must be
_NEGLECTED = 0.005  # of rtol: the bounds' share of the spells too old for any stratum
# A bound on so few jobs is loose, and its price is unsure. Others are tried beside it.
_FEW_JOBS, _RUNGS_TO_TRY = 6, (0, 1.5, 0, 3, -1)
_MOST_TRIED_RATE = 100.0  # over the twist's own; bursts can make a higher price a flood of jobs
_OLDEST_JOBS = 1e9  # no path could be longer and still end
_RIVAL = 8.0  # a route this far below the best, in logs, still gets a twist
_RIVAL_AGE = 6.0  # an age this far below the best still has a say in the strata and windows
_APART = 4.0  # twists whose tails fall this many times faster get a stratum of their own
_SHARE_OF_WHOLE = 0.12  # the convex twist's, as a guard for the routes that were not counted apart
# The queue is observed for as long as the tail takes to fall this many times the spread of a
# twisted path, which is about the square root of the depth, in factors of e.
_WINDOW, _MOST_WINDOW = 4.0, 18.0
_FIRST_OLDEST = 8  # times a spell's natural length: one search is then usually enough
_OLDEST_GROWTH = 64  # a search is dear, and its grid of ages is geometric
_FEW_SPARE_SERVERS = 8  # so few big jumps can overload the rest, and their sizes have no scale
_WINDOW_IN_A_JUMP = 6  # a longer window would leave its late moments beyond the jump's end
# The bounds are rough, so they are raised to these powers to place the twists and to weigh them.
_PLACING_POWER, _SHARE_POWER = 0.45, 0.3
_MOST_ROUTES = 5  # each takes two twists at least


@dataclass(frozen=True)
class Stratum:
    """Times count from the end of the window. Each twist aims at its own moment in the window."""

    least_age: float
    most_age: float
    log_bound: float
    twists: list[Twist]
    shares: Floats
    moments: Floats
    window: float
    start: float
    has_old_jobs: bool
    # Between these times the jobs from before the start take the place of arrivals. Otherwise they
    # are there from the start.
    old_jobs_arrive: tuple[float, float] | None = None


class Strata:
    """Of the bound, the share `neglected` lies in spells older than the search, and at most
    `cut_off` in those older than the paths."""

    def __init__(self, fleet: Fleet, event: Event, rtol: float) -> None:
        self._fleet, self._event, self._rtol = fleet, event, rtol
        self._memory = Memory(fleet)
        self.search = search = self._search()
        self.log_bound = float(search.log_bounds.max())
        self._beyond = np.maximum.accumulate(search.log_bounds[::-1])[::-1] - self.log_bound
        self.neglected = math.exp(self._beyond[-1]) * (self._oldest_possible == math.inf)
        is_cut = self._beyond[-1] < math.log(_NEGLECTED * rtol) and fleet.at is None
        self.cut_off = _NEGLECTED * rtol * bool(is_cut)
        self.fall_rate = self._fall_rate(search.most_likely)

    @property
    def _oldest_possible(self) -> float:
        """An older spell changes nothing: a finite room has filled, or the queue had not opened."""
        if self._fleet.at is not None:
            return self._fleet.at
        return math.inf if self._fleet.station.waiting_room is None else self._memory.filling

    def _search(self) -> Search:
        fleet, event, station = self._fleet, self._event, self._fleet.station
        if fleet.at is not None:
            return Search(fleet, event, fleet.at)
        level = event.wait + max(event.excess, 0) / station.arrival_rate
        natural = level / max(1 - station.utilization, 0.01) + self._memory.relaxation
        oldest, spare = _FIRST_OLDEST * natural, station.servers * (1 - station.utilization)
        if fleet.has_big_jumps.any() and spare < _FEW_SPARE_SERVERS:
            oldest *= _OLDEST_GROWTH / 4
        limit = min(self._oldest_possible, _OLDEST_JOBS / station.arrival_rate)
        while True:
            search = Search(fleet, event, min(oldest, limit))
            fallen = search.log_bounds.max() - search.log_bounds[-1]
            if oldest >= limit or fallen > -math.log(_NEGLECTED * self._rtol):
                return search
            oldest *= _OLDEST_GROWTH

    def _fall_rate(self, twist: Twist) -> float:
        """Of the tail, as the event's limit moves later."""
        price = max(twist.price, 0.0)
        rate = float(self._fleet.arrivals.theta(np.array([price]))[0])
        if twist.ladder.late_price > price:
            distances = self._event.wait * np.array([0.65, 0.95])  # h jumps at the wait itself
            rows = [(each.distances, each.row(twist.rung)[0]) for each in twist.ladder.importances]
            drops = [-np.diff(np.interp(distances, *row))[0] for row in rows]
            rate = max(rate, float(self._fleet.counts @ drops) / (0.3 * self._event.wait))
        if twist.big_jumps:
            spans = twist.span * np.array([0.8, 1.0])
            excesses = sum(table.excess(spans) for table in self._fleet.tables)
            hazard = -np.diff(np.log(np.maximum(excesses, 1e-300)))[0] / (0.2 * twist.span)
            rate = max(rate, twist.big_jumps * max(float(hazard), 3 / twist.span))
        return rate

    @cached_property
    def all(self) -> list[Stratum]:
        ages = self.search.ages
        if self._fleet.at is not None:
            return [self._stratum(-1.0, float(ages[-1]), math.inf)]

        def fallen_to(log_share: float) -> float:
            return float(ages[min(int(np.sum(self._beyond > log_share)), ages.size - 1)])

        last, edges = (
            fallen_to(math.log(_NEGLECTED * self._rtol)),
            [-1.0, *self._cuts_between_routes()],
        )
        strata = [self._stratum(least, most, most) for least, most in pairwise(edges)]
        least, most = edges[-1], fallen_to(-_FIRST_CUT)
        length = self._length(least, most)
        # Paths begin with a job for nearly every server, which costs as much as a service time.
        fixed = self._window(least, most) + self._memory.service
        while most < last and self._length(most, last) + fixed > _WORTH_A_CUT * (length + fixed):
            strata.append(self._stratum(least, most, most))
            least, most = most, min(_STRATUM_GROWTH * max(most, length / 3), last)
            length = self._length(least, most)
        return [*strata, self._stratum(least, last, math.inf)]

    def _cuts_between_routes(self) -> list[float]:
        """A sudden burst can rival a slow build-up. It needs its own twists and a short window."""
        ages, thetas = self.search.ages, self.search.thetas(self.log_bound - _RIVAL_AGE)
        slowest = max(
            self.fall_rate, 1 / (self._event.wait + self.search.most_likely.age + self._fleet.unit)
        )
        cuts, fastest = [], 0.0
        for age, theta in zip(ages.tolist(), thetas.tolist(), strict=True):
            if age >= self.search.most_likely.age:
                break
            if fastest > _APART * max(theta, slowest):
                cuts.append(age)
                fastest = 0.0
            fastest = max(fastest, theta)
        return cuts

    def _window(self, least: float, most: float) -> float:
        fleet, search = self._fleet, self.search
        if fleet.at is not None:
            return 0.0
        twist = search.most_likely_between(least, most)
        rivals = search.thetas(max(twist.log_bound, self.log_bound - _RIVAL) - _RIVAL_AGE / 1.5)
        rivals = rivals[(search.ages >= least) & (search.ages <= most)]
        rate = max(self._fall_rate(twist), float(rivals.max(initial=0)) / 2, 1e-300)
        heights = min(_WINDOW * math.sqrt(2 - self.log_bound), _MOST_WINDOW)
        in_jump = twist.span / _WINDOW_IN_A_JUMP
        window = min(heights / rate, self._memory.relaxation + twist.age / 2 + in_jump)
        if twist.big_jumps:
            window = min(window, in_jump + self._memory.service)
        # Regular arrivals could all miss a shorter one.
        gap = 0.0 if fleet.station.is_poisson else 1 / max(fleet.arrivals.rate(twist.price), 1e-300)
        return max(window, gap)

    def _length(self, least: float, most: float) -> float:
        """How long before the window a path begins, so that it has forgotten its start by the time
        that the spells of the stratum begin."""
        ages, twist = self.search.ages, self.search.most_likely_between(least, most)
        # The share of the bound that is lost from each age to the next stands for its spells.
        bounds = np.where(ages >= least, self.search.log_bounds - self.log_bound, -np.inf)
        bounds[ages > most] = -np.inf
        bounds[ages == twist.age] = twist.log_bound - self.log_bound
        masses = -np.diff(np.exp(np.maximum.accumulate(bounds[::-1])[::-1]), append=0.0)
        delays = np.append(np.arange(0, 12, 0.1), np.geomspace(12, 200, 30))
        lengths = most + self._memory.relaxation * delays
        passed = np.maximum(lengths[:, None] - ages, 0)
        biases = (self._memory.unsettled(self.search, twist, passed) * masses).sum(axis=1)
        enough = min(int(np.sum(biases > WARM_UP_BIAS * self._rtol)), lengths.size - 1)
        return min(float(lengths[enough]), self._oldest_possible + self._memory.relaxation)

    def _stratum(self, least: float, oldest: float, most: float) -> Stratum:
        search, window, at = self.search, self._window(least, oldest), self._fleet.at
        start = -window - self._length(least, oldest) if at is None else -at
        log_bound = float(np.interp(max(least, 0), search.ages, search.log_bounds))
        log_bound = max(search.most_likely_between(least, oldest).log_bound, log_bound)
        if search.apart:
            twists, shares = self._twists_apart(max(least, 0.0), oldest, log_bound)
        else:
            count = self._count(log_bound)
            twists, shares = self._spread(search.whole, max(least, 0.0), oldest, count)
        moments = -window * (-spread_out(len(twists)) % 1)
        moments[np.argmax(shares)] = -window
        stratum = Stratum(
            least, most, log_bound, twists, shares, moments, window, start, at is None
        )
        if at is not None or self._memory.old_jobs_are_poisson:
            return stratum
        dephasing = self._memory.dephasing(self._rtol)
        settling = max(self._memory.settling(self._rtol), dephasing / 4)
        if (filling := self._memory.filling_of_servers(self._rtol)) < 4 * settling:
            return replace(stratum, start=start - max(filling, dephasing), has_old_jobs=False)
        arrive = (start - 3 * settling, start - settling)
        return replace(stratum, start=start - 4 * settling, old_jobs_arrive=arrive)

    def _count(self, log_bound: float) -> int:
        vectors = vectors_for(-self.log_bound) - (log_bound < self.log_bound - 3)
        return min(TWISTS_IN_A_VECTOR * vectors, MOST_TWISTS)

    def _spread(
        self, route: Route, least: float, most: float, count: int
    ) -> tuple[list[Twist], Floats]:
        """Twists of one kind, closer together where their bounds are high."""
        ages = np.linspace(least, most, 200)
        log_bounds = np.interp(ages, route.ages, route.log_bounds)
        weights = np.cumsum(np.exp(_PLACING_POWER * (log_bounds - log_bounds.max())))
        chosen = np.interp((np.arange(count) + 0.5) / count * weights[-1], weights, ages)
        if log_bounds[0] > log_bounds.max() - 2 and count > 1:
            chosen[0] = least
        twists = [route.twist(age, self._event.wait) for age in chosen.tolist()]
        rate = self._fleet.arrivals.rate
        for i, twist in enumerate(twists):
            jobs = self._fleet.station.servers + twist.age * self._fleet.station.arrival_rate
            if jobs < _FEW_JOBS and twist.price > 1 and not twist.big_jumps:
                rung = min(twist.rung + _RUNGS_TO_TRY[i % len(_RUNGS_TO_TRY)], PRICES.size - 1)
                tried = replace(twist, rung=rung)
                if rate(tried.price) < _MOST_TRIED_RATE * rate(twist.price):
                    twists[i] = tried
        log_shares = _SHARE_POWER * np.array([twist.log_bound for twist in twists])
        return twists, np.exp(log_shares - log_sum(log_shares))

    def _twists_apart(
        self, least: float, most: float, log_bound: float
    ) -> tuple[list[Twist], Floats]:
        def best(route: Route) -> float:
            return float(
                np.interp(np.linspace(least, most, 50), route.ages, route.log_bounds).max()
            )

        ranked = sorted(self.search.apart, key=best, reverse=True)
        rivals = [
            route for route in ranked[:_MOST_ROUTES] if best(route) >= best(ranked[0]) - _RIVAL
        ]
        log_shares = 0.5 * np.array([best(route) for route in rivals])
        route_shares = (1 - _SHARE_OF_WHOLE) * np.exp(log_shares - log_sum(log_shares))
        total = min(self._count(log_bound) + TWISTS_IN_A_VECTOR * (len(rivals) > 1), MOST_TWISTS)
        counts = 2 + np.floor((total - 2 - 2 * len(rivals)) * route_shares / route_shares.sum())
        twists, shares = self._spread(self.search.whole, least, most, total - int(counts.sum()))
        parts = [_SHARE_OF_WHOLE * shares]
        for route, share, count in zip(rivals, route_shares, counts, strict=True):
            more, shares = self._spread(route, least, most, int(count))
            twists += more
            parts.append(share * shares)
        return twists, np.concatenate(parts)
