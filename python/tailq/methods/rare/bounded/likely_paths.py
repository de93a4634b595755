"""The most likely paths to an event, by the age of the spell in which all servers are busy.

A job that is seen at time 0 waits more than w when every server is held past w. If the last server
filled at time -age, Chernoff's bound on the chance of that is exp of

    sum over servers of log h(w + age)  +  log E[product of Z(t) over the arrivals before 0],

for any price, where Z(t) = E h(end of a job that starts at t) / h(max(t, -age)). The price that
makes this least gives the twist.

The bound is convex in the price, so it blurs the routes that need just a few big jumps. Those are
counted apart: k jobs that each hold a server for d, beside ordinary jobs that are cut at a valley.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....distributions.quantiles import remaining_time
from ....numerics.arrays import Floats, log, log_sum
from ....query import deadline
from ....theory.decay import log_start_cost
from ..mixtures.arrivals import MOST_LOG_VALUE
from .fleet import PRICES, Event, Fleet, Roles
from .importance import Importance, importance

_AGE_GROWTH = 1.2  # the bound is smooth in the age, and is interpolated
_PAST_GROWTH = 1.5  # of the stretches before the spell, over each of which Z is averaged
_OVERLAP_GROWTH = 1.25  # of the cells that Z is summed over; its error costs only variance
_BIG_JUMPS = np.arange(1, 9)  # with more, the convex bound is tight enough
_SPANS = np.array([1, 0.88, 0.75, 0.62, 0.5, 0.4, 0.3, 0.22, 0.15, 0.1, 0.06, 0.03])  # of w + age
_MOST_JUMPS_EXPECTED = 0.05  # expected in the spell; jobs that are less rare are ordinary
_MOST_SPREAD = 3.0  # a larger variance takes longer to show than the prices last
_LEAST_LATE_PRICE = 1.0  # below it, halving goes straight to none
_TOLERATED_BLUR = 2.0  # by which the convex bound may exceed that of the best route, in logs


@dataclass(frozen=True, eq=False)
class Ladder:
    """h of each law for all PRICES. A start after time 0 costs `late_price` at least."""

    importances: list[Importance]
    late_price: float


@dataclass(frozen=True)
class Twist:
    """Beside the twist at that rung of the ladder, `big_jumps` hold a server for `span` each."""

    age: float
    log_bound: float
    ladder: Ladder
    rung: float
    big_jumps: int = 0
    span: float = 0.0

    @property
    def price(self) -> float:
        return float(_price_at(self.rung))


@dataclass(frozen=True)
class Route:
    """The best twist of one kind, for each age."""

    ages: Floats
    log_bounds: Floats
    ladder: Ladder
    rungs: Floats
    big_jumps: int = 0
    spans: Floats | None = None  # as shares of w + age

    def twist(self, age: float, wait: float) -> Twist:
        def at(values: Floats) -> float:
            return float(np.interp(age, self.ages, values))

        if self.spans is None:
            return Twist(age, at(self.log_bounds), self.ladder, at(self.rungs))
        i = min(int(self.ages.searchsorted(age * (1 - 1e-9))), self.ages.size - 1)
        span = float(self.spans[i]) * (wait + age)
        rung = float(self.rungs[i])
        return Twist(age, at(self.log_bounds), self.ladder, rung, self.big_jumps, span)


class Search:
    """`whole` twists the laws as they are. `apart` holds the routes by their number of big jumps,
    and is empty where `whole` serves them all."""

    def __init__(self, fleet: Fleet, event: Event, oldest: float) -> None:
        self.fleet, self.event = fleet, event
        first = min(fleet.unit / 16, oldest / 16)
        count = math.ceil(math.log(oldest / first, _AGE_GROWTH)) + 1 if oldest else 0
        self.ages = np.append(0.0, np.geomspace(first, oldest, count)) if oldest else np.zeros(1)
        self.roles = Roles(fleet, event)
        self._lengths = event.wait + self.ages
        # Rounded up, so that searches share their tables.
        self._reach = fleet.unit * 4.0 ** math.ceil(math.log(self._lengths[-1] / fleet.unit + 1, 4))
        self._gains_by_ladder: dict[Ladder, Floats] = {}
        self.whole = self._route(*self._best_ladder(math.inf))
        self.apart = self._routes_apart() if fleet.has_big_jumps.any() else []

    @cached_property
    def log_bounds(self) -> Floats:
        return np.asarray(
            np.max([route.log_bounds for route in self.apart or [self.whole]], axis=0)
        )

    @cached_property
    def most_likely(self) -> Twist:
        return self.most_likely_between(-1.0, math.inf)

    def most_likely_between(self, least: float, most: float) -> Twist:
        inside = (self.ages >= least) & (self.ages <= most)
        inside[min(int(self.ages.searchsorted(least)), self.ages.size - 1)] = True
        index = int(np.argmax(np.where(inside, self.log_bounds, -np.inf)))
        route = max(self.apart or [self.whole], key=lambda route: float(route.log_bounds[index]))
        return route.twist(float(self.ages[index]), self.event.wait)

    def thetas(self, least_bound: float) -> Floats:
        """For each age, how fast arrivals make the tail fall under the hardest twist whose bound
        is that high; 0 for none."""
        routes = self.apart or [self.whole]
        prices = [_price_at(route.rungs) * (route.log_bounds >= least_bound) for route in routes]
        return self.fleet.arrivals.theta(np.max(prices, axis=0))

    def squared_gains(self, twist: Twist, distances: Floats) -> Floats:
        """The integral of (Z - 1)**2, from these distances before the spell on. A count of old jobs
        that is not Poisson changes the tail in proportion to it."""
        age = min(int(self.ages.searchsorted(twist.age)), self.ages.size - 1)
        gains = self._gains_by_ladder[twist.ladder][math.ceil(twist.rung), age]
        squares = np.minimum(gains, 1e100) ** 2 * np.diff(self._past)
        beyond = np.append(np.cumsum(squares[::-1])[::-1], 0.0)
        return np.asarray(np.exp(np.interp(distances, self._past, np.log(beyond + 1e-100))))

    def _ladder(self, least_cap: float, late_price: float = 0.0) -> Ladder:
        fleet = self.fleet
        late = (self.event.wait, log_start_cost(fleet.station, late_price)) if late_price else ()
        importances = [
            importance(t, self._reach, fleet.costs, least_cap, *late) for t in fleet.tables
        ]
        return Ladder(importances, late_price)

    def _best_ladder(self, least_cap: float) -> tuple[Ladder, Floats]:
        """And its exponents. A full room starts few jobs however long the wait, so those starts
        have their own price. One that suits servers at random points of their jobs can be far too
        high where service is regular, so it is halved for as long as that lowers the bound."""
        price = self._late_price(least_cap)
        best, least = None, math.inf
        while True:
            exponents = self._exponents(ladder := self._ladder(least_cap, price))
            bound = min(float(_least(exponents)[0].max()), 0.0)
            if best is not None and bound > least:
                return best
            best, least = (ladder, exponents), bound
            if not price:
                return best
            price = price / 2 * (price > _LEAST_LATE_PRICE)

    def _late_price(self, least_cap: float) -> float:
        fleet, event = self.fleet, self.event
        if event.most_waiting == math.inf or not event.wait:
            return 0.0
        exponents, importances = PRICES * event.most_waiting, self._ladder(least_cap).importances
        for table, each, count in zip(fleet.tables, importances, fleet.counts, strict=True):
            remaining, edges = remaining_time(table), event.wait * np.linspace(0, 1, 65) ** 2
            chances = -np.diff(remaining.tail(np.minimum(edges, each.caps[:, None])), axis=1)
            held = log(remaining.tail(np.array(event.wait)) * (each.caps > event.wait))
            values = log(chances) + each.at(event.wait - (edges[1:] + edges[:-1]) / 2)
            exponents = exponents + count * np.logaddexp(held, log_sum(values, axis=1))
        return float(_price_at(_least(np.maximum(exponents, -1e9)[:, None])[1][0]))

    def _exponents(self, ladder: Ladder) -> Floats:
        """For each price and age."""
        deadline.check()
        fleet, event, prices = self.fleet, self.event, PRICES[:, None]
        exponents = fleet.arrivals.own_batch(PRICES)[:, None] * (fleet.at is None)
        exponents = exponents - prices * event.excess
        if ladder.late_price:
            exponents = exponents + np.maximum(ladder.late_price - prices, 0) * event.most_waiting
        gains = np.zeros(1)
        shares = self.roles.marginal_shares
        for law, each in enumerate(ladder.importances):
            log_worth = each.at(self._lengths)
            own_gains = self._gains(law, each, log_worth, bool(ladder.late_price))
            gains = gains + shares[law] * own_gains
            if self.roles.saturated[law]:  # the spell finds each at a random point of a job
                mean = fleet.station.laws[law].mean
                overlap = (own_gains * np.diff(self._past)).sum(axis=2) / mean
                log_worth = log_worth + np.log1p(np.maximum(overlap, -0.99))
            exponents = exponents + fleet.counts[law] * log_worth
        self._gains_by_ladder[ladder] = gains = np.maximum(gains, 0)
        before = np.log1p(gains)
        for law in np.flatnonzero(self.roles.saturated).tolist():
            exponents = exponents - fleet.counts[law] * self._cost_of_starts(law, before)
        during = np.broadcast_to(prices[:, :, None], (*before.shape[:2], 1))
        edges = self._past
        if fleet.at is not None:
            edges = np.minimum(edges, (fleet.at - self.ages)[:, None])
            first = np.minimum(self._past.searchsorted(fleet.at - self.ages), before.shape[2]) - 1
            at_start = np.where(first < 0, prices, before[:, np.arange(first.size), first])
            exponents = exponents + fleet.initial * at_start
        widths = np.broadcast_to(np.diff(edges), before.shape[1:])
        growth, _ = fleet.arrivals.carry_back(
            np.concatenate([during, before], axis=2), np.column_stack([self.ages, widths])
        )
        return np.asarray(np.minimum(exponents + growth, 1e100))

    def _cost_of_starts(self, law: int, prices: Floats) -> Floats:
        """-log E exp(-prices of a busy server's starts before the spell), to the second order."""
        times = self.fleet.station.laws[law]
        spread = min(max(times.variance / times.mean**2, 0.01), _MOST_SPREAD)
        rates = -np.expm1(-prices * spread) / (spread * times.mean)
        return np.asarray((rates * np.diff(self._past)).sum(axis=2))

    @cached_property
    def _past(self) -> Floats:
        """The edges of the stretches before the spell, by their distance from it."""
        fleet, first = self.fleet, self.fleet.unit / 8
        is_poisson = fleet.arrivals.is_poisson and fleet.station.is_renewal
        if is_poisson and fleet.at is None and not self.roles.saturated.any():
            return np.array([0.0, 1e6 * self._reach])  # the growth is linear in Z
        longest = min(max(float(table.highs[-1]) for table in fleet.tables), 1e3 * self._reach)
        count = math.ceil(math.log(max(longest / first, 2), _PAST_GROWTH))
        return np.append(0.0, np.geomspace(first, max(longest, 2 * first), min(count, 40) + 1))

    def _gains(self, law: int, each: Importance, at_fill: Floats, has_late_price: bool) -> Floats:
        """Z - 1 for each price, age and stretch: the sum of h's rises, each times the chance that a
        job overlaps the spell that far."""
        table, first = self.fleet.tables[law], self.fleet.unit / 16
        count = math.ceil(math.log(max(self._lengths[-1] / first, 1), _OVERLAP_GROWTH))
        overlaps = np.append(0.0, first * _OVERLAP_GROWTH ** np.arange(count + 1))

        def chances(overlaps: Floats) -> Floats:
            return -np.diff(table.excess(overlaps[:, None] + self._past)) / np.diff(self._past)

        values = each.at(np.maximum(self._lengths[:, None] - overlaps, 0)) - at_fill[:, :, None]
        rises = np.diff(np.exp(np.minimum(values, MOST_LOG_VALUE * 3)))
        rises *= overlaps[:-1] < each.caps[:, None, None]
        # The harmonic mean of a cell's ends suits a tail that falls as fast as h rises.
        ends = np.maximum(chances(overlaps), 0)
        middles = np.maximum(chances((overlaps[1:] + overlaps[:-1]) / 2), 0)
        means = np.where(middles > 0, middles, ends[:-1] / 4)
        to_the_limit = np.exp(np.minimum(-at_fill, MOST_LOG_VALUE * 3))
        to_the_limit *= -np.expm1(each.log_values[:, :1]) * (self._lengths < each.caps[:, None])
        gains = rises @ means + to_the_limit[:, :, None] * chances(self._lengths)
        if not has_late_price:
            return np.asarray(gains)
        # Where a late price begins h drops at once, and a cell's middle would misplace that.
        after = each.distances[max(int(each.distances.searchsorted(self.event.wait)) - 1, 0)]
        sides = each.at(np.array([self.event.wait, after]))[:, None] - at_fill[:, :, None]
        drops = np.minimum(np.diff(np.exp(np.minimum(sides, MOST_LOG_VALUE * 3))), 0)
        cells = np.minimum(overlaps.searchsorted(self.ages, "right"), len(means)) - 1
        drops *= self.ages[:, None] < each.caps[:, None, None]
        return np.asarray(gains + drops * (chances(self.ages) - means[cells]))

    def _route(self, ladder: Ladder, exponents: Floats) -> Route:
        log_bounds, rungs = _least(exponents)
        return Route(self.ages, np.minimum(log_bounds, 0), ladder, rungs)

    def _routes_apart(self) -> list[Route]:
        ordinary, exponents = self._best_ladder(least_cap := 0.0)
        route = self._route(ordinary, exponents)
        age = int(np.argmax(route.log_bounds))
        common = self._longest_common_span(age)
        if any(each.row(route.rungs[age])[1] < common for each in ordinary.importances):
            ordinary, exponents = self._best_ladder(least_cap := common)
            route = self._route(ordinary, exponents)
        routes = [route, *self._with_big_jumps(ordinary, exponents)]
        if ordinary.late_price:  # long jobs may hold the servers so well that the room is no limit
            free = self._ladder(least_cap)
            others = self._with_big_jumps(free, self._exponents(free))
            routes += [
                replace(route, log_bounds=route.log_bounds + self._log_room(route))
                for route in others
            ]
        best = max(routes, key=lambda route: float(route.log_bounds.max()))
        blur = self.whole.log_bounds.max() - best.log_bounds.max()
        return routes if blur > _TOLERATED_BLUR and best.big_jumps < _BIG_JUMPS[-1] else []

    def _log_room(self, route: Route) -> Floats:
        """Unless long jobs hold every server to the limit, the others would empty the room."""
        assert route.spans is not None
        fleet = self.fleet
        left = (
            fleet.station.servers * self.event.wait - route.big_jumps * route.spans * self._lengths
        )
        return np.where(left <= (self.event.most_waiting + 1) * fleet.unit, 0.0, -1e9)

    def _with_big_jumps(self, ladder: Ladder, exponents: Floats) -> list[Route]:
        fleet, lengths = self.fleet, self._lengths[:, None]
        spans, shares = lengths * _SPANS, self.roles.shares
        expected, gains = self._expected(spans), np.zeros(1)
        for each, share in zip(ladder.importances, shares, strict=True):
            gains = gains + share * (each.at(lengths - spans) * (_SPANS < 1) - each.at(lengths))
        log_expected = np.where(
            (expected < _MOST_JUMPS_EXPECTED) & (spans > 0), log(expected), -np.inf
        )
        routes, ages = [], np.arange(self.ages.size)
        for count in _BIG_JUMPS.tolist():
            log_bounds, rungs = _least(exponents[:, :, None] + count * gains)
            log_bounds = np.minimum(log_bounds, 0) + count * log_expected - math.lgamma(count + 1)
            log_bounds[:, count * _SPANS > fleet.counts @ fleet.has_big_jumps + 1e-9] = -np.inf
            best = np.argmax(log_bounds, axis=1)
            found = np.maximum(log_bounds[ages, best], -1e9)
            routes.append(Route(self.ages, found, ladder, rungs[ages, best], count, _SPANS[best]))
        return routes

    def _longest_common_span(self, age: int) -> float:
        """Jobs that overlap the spell for less are too many to count apart, or to cap."""
        spans = self._lengths[:, None] * np.geomspace(1, 1e-3, 32)
        return float(spans[age][self._expected(spans)[age] >= _MOST_JUMPS_EXPECTED].max(initial=0))

    def _expected(self, spans: Floats) -> Floats:
        """For each age, the mean number of jobs that overlap the spell for that long."""
        fleet, rate = self.fleet, self.fleet.station.arrival_rate
        inside = self._lengths[:, None] - spans + fleet.initial / rate
        found = np.zeros_like(spans)
        for table, share in zip(fleet.tables, self.roles.shares, strict=True):
            older = table.excess(spans)
            if fleet.at is not None:
                older = older - table.excess(spans + (fleet.at - self.ages)[:, None])
            found += share * rate * (np.maximum(older, 0) + inside * table.tail(spans))
        return found


def _price_at(rungs: Floats | float) -> Floats:
    return np.asarray(np.interp(rungs, np.arange(PRICES.size), PRICES))


def _least(exponents: Floats) -> tuple[Floats, Floats]:
    """The least value along the prices and its rung, by a parabola through the nearest three."""
    lowest = np.argmin(exponents, axis=0)
    middle = np.clip(lowest, 1, PRICES.size - 2)
    a, b, c = (np.take_along_axis(exponents, middle[None] + k, 0)[0] for k in (-1, 0, 1))
    down, up = PRICES[middle] - PRICES[middle - 1], PRICES[middle + 1] - PRICES[middle]
    falls, rises = (b - a) / down, (c - b) / up
    curvature = np.maximum((rises - falls) / (down + up), 1e-100)
    inside = (lowest == middle) & (c - b < 1e3 * (1 + a - b))  # or else a wall, and no parabola
    step = np.where(inside, np.clip(-(falls + curvature * down) / 2 / curvature, -down, up), 0.0)
    least = np.min(exponents, axis=0) - np.where(inside, np.minimum(curvature * step**2, a - b), 0)
    return least, lowest + step / np.where(step > 0, up, down)
