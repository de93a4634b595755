"""Routes on which a few long jobs bring most of the work, and an even twist brings the rest.

Chernoff's bound would do with a fraction of a long job, so these are counted one by one. From an
age a until the end, the work that arrives must keep all servers busy.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....numerics.arrays import Flags, Floats, log, log_sum
from ..mixtures.bands import bands_up_to
from .contest import Contest, Part, Supply
from .route import Jump, Route, with_ages_between

_AGE_RATIO, _SIZES, _TWISTS = 1.35, 22, 240
_PIECES = 14  # of the work that is needed: a larger job is a jump
_MORE_JUMPS = 3  # than the fewest that overload the servers, each number of which is tried
_SHORTER = (0.75, 0.5)  # of a jump
# Of a jump: jobs that each hold the server until the next overtakes.
_CHAINS = ((0.5, 0.3), (0.2, 0.5), (0.04, 0.84), (0.04, 0.15, 0.5), (0.2, 0.2, 0.2))
_USUAL = 4.0  # a jump with less of a boost comes about by itself
_STEP = 1.2  # in logs: routes that differ by less are one


def jumps_needed(contest: Contest) -> int:
    return math.ceil(contest.spare - 1e-12)


class Jumps:
    """Routes within `drop` of the best, in logs, count."""

    def __init__(self, contest: Contest, drop: float) -> None:
        self._contest, self._drop, end = contest, drop, contest.end
        self._past = tuple({part.supply: 0 for part in contest.parts if part.before})
        self._later = tuple({part.supply: 0 for part in contest.overtaking})
        self._drain = contest.spare / contest.servers
        free = max(contest.servers - sum(part.load for part in contest.overtaking), 0.02)
        self._stay = min(2 * (contest.own_work + contest.unit) * contest.servers / free, end)
        usual = max(self._usual_size(part.supply) for part in contest.parts)
        self._cap = min(max((free * end - contest.own_work) / _PIECES, usual), contest.cap)
        scale = end + contest.unit
        oldest = 30 * scale / self._drain if contest.ahead else 0.0
        count = math.ceil(math.log(max(oldest, scale / 60) * 60 / scale, _AGE_RATIO))
        self._ages = np.append(0.0, scale / 60 * _AGE_RATIO ** np.arange(count))
        self._twists = np.append(0, np.geomspace(1e-3 / scale, 40 / contest.unit, _TWISTS))
        growths = {part: self._growth(part) for part in contest.parts}
        self._growths = self._ages[:, None] * sum(growths[part] for part in contest.ahead)
        self._growths = self._growths + end * sum(growths[part] for part in contest.overtaking)
        self._growths = self._growths + 0 * self._twists
        self._found = list(self._cells())
        self.log_chance = max(float(cell[0].max()) for cell in self._found)

    def _usual_size(self, supply: Supply) -> float:
        share = 1 / (supply.rate * self._contest.end + 20)
        return float(supply.sizes.size_at(np.array([share]))[0]) * supply.has_jumps

    def _growth(self, part: Part) -> Floats:
        """Of the log mean of exp(twist * work), in a unit of time."""
        contest, supply = self._contest, part.supply
        cap = self._cap if supply.has_jumps else contest.cap
        bands = bands_up_to(supply.sizes, min(cap, part.top), 1.1)
        inside = (bands.means > part.least) & (bands.means <= part.most)
        twisted = np.minimum(bands.means, cap) * inside
        untwisted = bands.chances @ (np.minimum(bands.means, contest.cap) * inside - twisted)
        log_values = log_sum(log(bands.chances) + self._twists[:, None] * twisted, axis=1)
        growth = supply.growth(np.clip(log_values, 0, 100)) * supply.carried
        growth += supply.rate * supply.carried * untwisted * self._twists
        return np.where(log_values < 100, growth, np.nan)

    def _rest(self, needs: Floats) -> tuple[Floats, Floats]:
        """By age: the log chance that ordinary jobs bring that much work, and their twist."""
        middles = (self._twists[1:] + self._twists[:-1]) / 2
        chances, twists = np.empty_like(needs), np.empty_like(needs)
        for row, (growth, need) in enumerate(zip(self._growths, needs, strict=True)):
            works = np.diff(growth) / np.diff(self._twists)
            known = max(int(np.isfinite(works).sum()), 1)
            works, at = np.maximum.accumulate(np.nan_to_num(works[:known])), middles[:known]
            costs = np.append(0, np.cumsum(np.diff(works) * self._twists[1:known]))
            need = need - 1e-9 * self._contest.end
            cost = np.interp(need, works, costs, right=np.inf)
            chances[row] = -cost - np.log1p(4 * math.pi * cost) / 2  # Bahadur and Rao
            twists[row] = np.interp(need, works, at, left=0)
        return chances, twists

    def _usual(self, sizes: Floats, slope: float) -> Floats:
        """The mean number of jobs that long which could do it, by age."""
        usual = sum(supply.older_than(0.0, slope, sizes / slope) for supply in self._past)
        later = sum(s.rate * self._stay * s.sizes.tail(sizes) for s in self._later)
        return np.asarray(usual + later * (self._ages == 0)[:, None] + 0 * sizes)

    def _kinds(self) -> list[tuple[int, int]]:
        """The numbers of jobs of one size, and of others that last to the end."""
        servers, most = self._contest.servers, jumps_needed(self._contest) + _MORE_JUMPS
        counts = list(range(most + 1))
        while counts[-1] < servers:
            counts.append(min(math.ceil(1.4 * counts[-1]), servers))
        return [(count, 0) for count in counts] + [(1, k) for k in range(1, min(most, servers))]

    def _cells(self) -> Iterator[tuple[Floats, Floats, Floats, tuple[int, int]]]:
        """For each kind: log chances, twists and least sizes, by age and size. A cell reaches up to
        the next size, and gets the work of that."""
        contest = self._contest
        spans = (self._ages + contest.end)[:, None]
        whole = np.minimum(spans, contest.cap)
        least = np.minimum(self._cap / np.maximum(whole, 1e-300), 0.5)
        sizes = whole * least ** np.linspace(1, 0, _SIZES)
        works = np.hstack([sizes[:, 1:], whole])
        lasting = self._usual(whole, 1.0)
        usual = np.hstack([self._usual(sizes[:, :-1], self._drain), lasting])
        kinds = self._kinds()
        needs = [
            contest.servers * spans - contest.own_work - k * works - m * whole for k, m in kinds
        ]
        rests = (np.split(each, len(kinds), axis=1) for each in self._rest(np.hstack(needs)))
        for (count, others), chances, twists in zip(kinds, *rests, strict=True):
            chances = chances + _log_poisson_tail(usual, count) + _log_poisson_tail(lasting, others)
            if not count and self._later and contest.cap == math.inf:  # the ballot theorem
                ahead = self._ages + self._stay
                chances -= np.log1p(contest.end / (ahead + contest.unit))[:, None] * (twists > 0)
            if not (contest.end or count >= contest.servers):
                chances[0] = -np.inf
            yield chances, twists, sizes, (count, others)

    def routes(self) -> list[Route]:
        routes, least = [], self.log_chance - self._drop
        for chances, twists, sizes, kind in self._found:
            found, twisted = [], twists * (self._ages[:, None] + self._contest.end) > _STEP
            cells = _apart(chances, least, twisted) if kind[0] else _counting(chances, least)
            for age, size in cells:
                cell = float(chances[age, size]), float(twists[age, size]), float(sizes[age, size])
                found += self._routes(float(self._ages[age]), *cell, kind, size == _SIZES - 1)
            routes += found if kind[0] else with_ages_between(found)
        routes = [route for route in routes if route.log_chance > least]
        routes = _without_usual_jumps(routes)
        if with_jumps := [route for route in routes if route.jumps]:
            routes += self._shared(max(with_jumps, key=lambda route: route.log_chance))
        return routes

    def _shared(self, best: Route) -> list[Route]:
        """A jump may be shorter, and leave the rest to a job of middling size. Such paths are few,
        but without these routes each would have a huge weight."""
        first, *others = best.jumps
        routes = []
        for rank, share in enumerate(_SHORTER, 1):
            jumps = tuple(
                replace(j, size=share * j.size, slope=share * j.slope) for j in best.jumps
            )
            routes.append(replace(best, log_chance=best.log_chance - _STEP * rank, jumps=jumps))
        for chain in _CHAINS * bool(self._later):
            windows = (min(4 * share, 1) * self._contest.end for share in chain)
            later = (
                Jump(self._later, 1, 0.0, window, share * first.size, 0.0)
                for share, window in zip(chain[1:], windows, strict=False)
            )
            jumps = (replace(first, size=chain[0] * first.size), *others, *later)
            routes.append(replace(best, log_chance=best.log_chance - 2 * _STEP, jumps=jumps))
        return routes

    def _routes(
        self,
        age: float,
        chance: float,
        twist: float,
        size: float,
        kind: tuple[int, int],
        lasts: bool,
    ) -> list[Route]:
        contest, (count, others) = self._contest, kind
        nodes = np.array([-age, -age, contest.end, contest.end])
        worths = twist * (nodes + age)
        whole = min(age + contest.end, contest.cap)
        slope = 1.0 if lasts and contest.servers > 1 else self._drain

        def route(count: float, *more: Jump) -> Route:
            jumps = [
                Jump(self._past, count, -math.inf, -age, size, slope),
                Jump(self._past, others, -math.inf, -age, whole, 1.0),
                *more,
            ]
            kept = tuple(jump for jump in jumps if jump.count and jump.supplies)
            return Route(contest, chance, nodes, worths, self._cap, kept)

        routes = [route(count)] if self._past or not count else []
        if count and not age and self._later and contest.end:
            windows = dict.fromkeys([self._stay, math.sqrt(self._stay * contest.end), contest.end])
            later = [
                Jump(self._later, 1 if self._past else count, 0.0, t, size, 0.0) for t in windows
            ]
            odds = later[0].usual / (routes[0].jumps[0].usual + 1e-300) if routes else 1.0
            for place, jump in enumerate(later):
                rarer = chance + math.log(min(odds, 1) + 1e-300) - place
                routes.append(replace(route(count - 1, jump), log_chance=rarer))
        return routes


def _without_usual_jumps(routes: list[Route]) -> list[Route]:
    """Routes that differ only in those would crowd others out of the mixture."""
    if not routes or routes[0].contest.ahead:
        return routes
    kept, twists = [], set()
    for route in sorted(routes, key=lambda route: -route.log_chance):
        twist = round(float(route.log_worths[-1]) / _STEP)
        if any(jump.boost > _USUAL for jump in route.jumps):
            kept.append(route)
        elif twist not in twists:
            twists.add(twist)
            kept.append(replace(route, jumps=()))
    return kept


def _log_poisson_tail(means: Floats, count: int) -> Floats:
    return np.minimum(count * log(means) - math.lgamma(count + 1), 0) if count else 0 * means


def _counting(chances: Floats, least: float) -> list[tuple[int, int]]:
    return [(int(age), 0) for age in np.flatnonzero(chances[:, 0] > least)]


def _apart(chances: Floats, least: float, twisted: Flags) -> list[tuple[int, int]]:
    """Cells that count. A jump takes in all that are older or longer, so those up to the best age
    go in steps. An older age has its own cell if it needs a twist, which is then milder."""
    cells: list[tuple[int, int]] = []
    ages, sizes = chances.shape
    for size in range(sizes):
        column = chances[:, size]
        for age in range(int(column.argmax()) + 1):
            if not column[age] > least:
                continue
            if all(column[age] > chances[a, s] + _STEP for a, s in cells if a <= age and s <= size):
                cells.append((age, size))
    best = int(chances.max(axis=1).argmax())
    older = [(age, int(chances[age].argmax())) for age in range(best, ages)]
    older = older[:1] + [cell for cell in older[1:] if twisted[cell]]
    return cells + [cell for cell in older if chances[cell] > least and cell not in cells]
