"""What the tagged job's own size and patience leave for the others to do.

Each value of one of these makes a contest, and a ladder of them is solved. A line is longer than n
if the job that came n gaps ago still waits, so there the ladder is of that time.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from ....distributions.quantiles import MOST_DEPTH, QuantileTable, quantile_table
from ....engine.streams import Streams
from ....numerics.arrays import Floats, log, log_sum
from ....query.tail import Tail
from ....theory.erlang import log_chance_of_waiting
from ....theory.ties import past_ties
from ..mixtures.bands import Bands, bands_up_to, cut_at
from .contest import Contest, Supply, parts_of
from .jumps import Jumps, jumps_needed
from .ladder import climb
from .phases import Search
from .route import Flow, Jump, Route

_FEW_JUMPS = 4  # Chernoff's bound does for more
_MOST_RUNGS = {Search: 6, Jumps: 20}
_CROWD_QUANTILES = (0.15, 0.5, 0.85)  # of the time in which a line forms, near a rung
# The share of a sojourn time that the job's own service takes, and the places for a spell in it.
_LONG_JOBS, _IN_ONE_SPELL = {0.93: 0, 0.85: 0, 0.75: 0, 0.7: 9, 0.45: 9}, 0.7
_IN_MANY_SPELLS = 0.5
_SELDOM = 0.08  # a job that is stopped for less of its time has few spells, and no even flow
_JUMP_LOOSENESS = 2.0  # in logs
_DEPTHS_OF_STARTS = np.array([0.25, 1.5])  # in its own law; other starts borrow the nearest spell
_LINEAR_CUTS, _OFFSETS = 48, 32
_SHARING = ("ps", "fb", "srpt")  # no other job is served for longer than the tagged one
_RANDOM_ARCH, _PASSED_OVER = 1.0, 3.0  # of the cube root of the jobs in a wait

Solver = type[Search] | type[Jumps]
Solved = Search | Jumps


@dataclass(frozen=True)
class Aim:
    """A route, with log values for the bands of the job's own size and patience."""

    route: Route
    log_chance: float
    sizes: Floats | None = None
    patiences: Floats | None = None


class Aims:
    """For one class. Chances compare only within a family, as each has errors of its own."""

    def __init__(
        self, tail: Tail, streams: Streams, supplies: list[Supply], own: int, drop: float
    ) -> None:
        self._tail, self._streams, self._supplies, self._own = tail, streams, supplies, own
        self._drop, self._supply, station = drop, supplies[own], tail.station
        self._order, self._servers = station.discipline, station.servers
        self._is_solo = self._order in (*_SHARING, "lifo-preemptive")
        self._preempts = self._is_solo or (self._order == "preemptive-priority" and own > 0)
        self._levels = np.unique(past_ties(station, tail.thresholds)[[0, -1]])
        self.families: list[list[Aim]] = []
        for level in self._levels.tolist() if tail.kind != "abandoned" else [math.inf]:
            self.families += filter(None, self._families(level))
        self.log_chance = max((a.log_chance for each in self.families for a in each), default=0.0)

    @cached_property
    def size_bands(self) -> Bands:
        reach = self._levels[-1] if self._tail.quantity == "sojourn" else None
        return _own_bands(self._supply.sizes, reach, self._levels)

    @cached_property
    def patience_bands(self) -> Bands:
        assert self._supply.patience
        return _own_bands(quantile_table(self._supply.patience, MOST_DEPTH), None, self._levels)

    def _contest(self, end: float, size: float = math.inf, **more: float) -> Contest:
        parts = parts_of(self._streams, self._supplies, self._own, size)
        return Contest(parts, self._servers, max(end, 0.0), **more)

    @cached_property
    def _solvers(self) -> list[Solver]:
        contest = self._contest(0.0)
        supplies = [part.supply for part in contest.parts]
        if self._is_solo:
            return [Jumps]
        if jumps_needed(contest) > _FEW_JUMPS or not any(s.has_jumps for s in supplies):
            return [Search]
        return [Jumps] if any(s.is_heavy for s in supplies) else [Search, Jumps]

    def _families(self, level: float) -> list[list[Aim]]:
        tail, patience = self._tail, self._supply.patience
        if tail.quantity == "length":
            return self._crowded(int(level))
        families = []
        if tail.kind in ("abandoned", "late") and patience:
            families += [self._impatient(solver, level) for solver in self._solvers]
        if tail.kind == "abandoned" or (families and not self._preempts):
            return families
        if not self._is_solo:
            families += [self._blocked(solver, level) for solver in self._solvers]
        if self._preempts:
            families.append(self._slowed(level))
            if tail.quantity == "wait" and self._servers > 1 and Search in self._solvers:
                families.append(self._interrupted(level))
        return families

    def _routes(self, solved: Solved) -> list[Route]:
        if isinstance(solved, Jumps):
            return solved.routes()
        routes = solved.routes()
        jobs = self._jobs_in(routes[0].contest)
        return routes + solved.arched(_RANDOM_ARCH * jobs ** (1 / 3) * (self._order == "random"))

    def _climb(
        self,
        solver: Solver,
        values: Floats,
        log_priors: Floats,
        contest_of: Callable[[float], Contest | None],
    ) -> list[tuple[Route, float, Floats]]:
        """Routes, their log chances, and log weights for the ascending values. With no contest the
        event is certain."""

        @cache
        def solved(contest: Contest | None) -> Solved | None:
            return solver(contest, self._drop) if contest else None

        def heights(value: float) -> tuple[float, float]:
            if (each := solved(contest := contest_of(value))) is None or contest is None:
                return 0.0, 0.0
            height = max(each.log_chance, -1e4)
            return height, height - (
                self._looseness(contest) if solver is Search else _JUMP_LOOSENESS
            )

        found = []
        for rung in climb(values, log_priors, heights, self._drop, _MOST_RUNGS[solver]):
            each = solved(contest_of(rung.value))
            for route in self._routes(each) if each else [self._untwisted()]:
                below = route.log_chance - heights(rung.value)[0]
                if rung.log_share + below > -self._drop:
                    found.append((route, rung.log_chance + below, rung.log_weights))
        return found

    def _jobs_in(self, contest: Contest) -> float:
        return contest.end * self._servers / self._supply.law.mean

    def _looseness(self, contest: Contest) -> float:
        """By how much Chernoff's bound may be too high, in logs: a line must last all the way, and
        in random order the job must be passed over."""
        jobs = self._jobs_in(contest)
        passed_over = _PASSED_OVER * jobs ** (1 / 3) * (self._order == "random")
        return float((1.5 if contest.overtaking else 0.5) * math.log1p(jobs) + passed_over)

    def _untwisted(self) -> Route:
        return Route(self._contest(0.0), 0.0, np.zeros(2), np.zeros(2))

    def _by_size(
        self,
        solver: Solver,
        most: float,
        contest_of: Callable[[float], Contest | None],
    ) -> list[Aim]:
        """Sizes past `most` are as good as it."""
        bands, patience = self.size_bands, self._supply.patience
        sizes = np.minimum(np.where(bands.lows >= most, most, bands.means), most)
        values, band_of = np.unique(sizes, return_inverse=True)
        log_priors = log(np.bincount(band_of, bands.chances))
        is_patient = patience is None or self._tail.kind not in ("actual", "served")
        aims, found = [], self._climb(solver, values, log_priors, contest_of)
        if solver is Jumps and found:  # a guard for all rungs, whose twists a path may not fit
            rungs = np.unique([weights for _, _, weights in found], axis=0)
            evenly = log_sum(rungs - log_sum(rungs + log_priors, axis=1)[:, None])
            found.append((self._untwisted(), max(chance for _, chance, _ in found), evenly))
        for route, chance, weights in found:
            aim = Aim(route, chance, weights[band_of])
            aims.append(aim if is_patient else self._staying(aim))
        return aims

    def _staying(self, aim: Aim) -> Aim:
        """The job must outlast its wait, whose length is known only if it is asked about."""
        bands, end = self.patience_bands, aim.route.contest.end
        if self._tail.quantity == "wait" and not self._preempts:
            values = np.where(bands.highs >= end * (1 - 1e-9), 0.0, -np.inf)
        else:
            values = -np.maximum(self._supply.log_staying(np.minimum(bands.lows, end)), -700)
        chance = max(float(self._supply.log_staying(np.array([end]))[0]), -700)
        return replace(
            aim, log_chance=aim.log_chance + chance * (not self._preempts), patiences=values
        )

    def _blocked(self, solver: Solver, level: float) -> list[Aim]:
        """All in one wait."""
        if self._tail.quantity == "sojourn":
            return self._by_size(
                solver, level, lambda s: self._contest(level - s, s) if s < level else None
            )
        if self._order == "sjf":
            depth = 8 - solver(self._contest(level), self._drop).log_chance / 3
            most = float(self._supply.sizes.size_at(np.exp([-min(depth, 100)]))[0])
            return self._by_size(solver, most, lambda size: self._contest(level, size))
        aims = [
            Aim(r, r.log_chance) for r in self._routes(solver(self._contest(level), self._drop))
        ]
        is_patient = self._supply.patience is None or self._tail.kind not in ("actual", "served")
        return aims if is_patient else [self._staying(aim) for aim in aims]

    def _slowed(self, level: float) -> list[Aim]:
        """Interrupted now and then, all through its service."""
        servers, is_wait = self._servers, self._tail.quantity == "wait"
        load = min(sum(part.load for part in self._contest(0.0).overtaking), 0.99 * servers)
        blocked = math.exp(max(log_chance_of_waiting(load, servers), -200))
        if blocked < _SELDOM and servers > 1 and not is_wait:
            return self._long(level)
        if blocked < 1e-3 and not (is_wait and self._supply.is_heavy):
            return []

        def contest_of(size: float) -> Contest | None:
            end = level + size * is_wait
            if size >= end:
                return None
            work = (servers - load) * size / (1 - blocked)
            cap = max(size, 1e-6 * self._supply.unit) if self._order in _SHARING else math.inf
            return self._contest(end, own_work=work, cap=cap)

        most = 1.5 * level * (1 - blocked) / blocked + self._supply.unit if is_wait else level
        return self._by_size(Jumps, most, contest_of)

    def _long(self, level: float) -> list[Aim]:
        """A long job that is stopped by short spells, or by one of middling length at any time. No
        even twist brings either about."""
        bands, aims = self.size_bands, []
        for share, offsets in _LONG_JOBS.items():
            size, routes = share * level, [self._untwisted()]
            sizes = np.where(bands.highs >= size, 0.0, -np.inf)
            if not np.isfinite(sizes).any():
                continue
            if offsets and Search in self._solvers:
                start, wait = size / 2, (1 - share) * level * _IN_ONE_SPELL
                search = Search(self._contest(start + wait, start=start), self._drop)
                best = max(search.routes(), key=lambda route: route.log_chance)
                shifts = (level - wait) * (np.arange(offsets) + 0.5) / offsets - start
                routes = [best.shifted(shift) for shift in shifts.tolist()]
            chance = float(log_sum(sizes + log(bands.chances))) + routes[0].log_chance
            if offsets:
                routes.append(self._busier(level, (1 - share) * _IN_MANY_SPELLS))
            aims += [Aim(route, chance, sizes) for route in routes]
        return [
            replace(aim, log_chance=aims[0].log_chance - 2 * bool(aim.route.flows)) for aim in aims
        ]

    def _busier(self, level: float, blocked: float) -> Route:
        """An even twist, under which the others hold all servers for that share of the time."""
        loads = self._servers * np.linspace(0.02, 0.98, 49)
        chances = [log_chance_of_waiting(load, self._servers) for load in loads.tolist()]
        spare = self._servers - float(np.interp(math.log(blocked), chances, loads))
        routes = Jumps(self._contest(level, own_work=spare * level), self._drop).routes()
        return max(routes, key=lambda route: (not route.jumps, route.log_chance))

    def _interrupted(self, level: float) -> list[Aim]:
        """Once, at any time in its service."""
        bands = self.size_bands
        aims: list[Aim] = []
        starts = self._supply.sizes.size_at(np.exp(-_DEPTHS_OF_STARTS))
        last = float(self._supply.sizes.size_at(np.exp([-self._drop]))[0])
        starts = np.unique([*starts[starts > 0], 0.4 * last])
        searches = [Search(self._contest(s + level, start=s), self._drop) for s in starts.tolist()]
        for start in (last * np.linspace(0, 1, _OFFSETS + 1)[1:] ** 1.5).tolist():
            place = int(np.abs(log(starts / start)).argmin())
            routes = sorted(searches[place].routes(), key=lambda route: -route.log_chance)
            sizes = np.where(bands.highs >= start * 0.7, 0.0, -np.inf)
            chance = float(log_sum(sizes + log(bands.chances)))
            route = routes[len(aims) % min(len(routes), 3)].shifted(start - float(starts[place]))
            aims.append(Aim(route, route.log_chance + chance, sizes))
        return aims

    def _impatient(self, solver: Solver, level: float) -> list[Aim]:
        bands = self.patience_bands
        most = min(level, float(bands.table.size_at(np.exp([-12.0]))[0]))
        values, band_of = np.unique(np.minimum(bands.means, most), return_inverse=True)
        found = self._climb(solver, values, log(np.bincount(band_of, bands.chances)), self._contest)
        return [Aim(route, chance, patiences=each[band_of]) for route, chance, each in found]

    def _crowded(self, level: int) -> list[list[Aim]]:
        tail, servers = self._tail, self._servers
        counted = self._supplies if tail.station.own is None else [self._supply]
        if tail.count == "waiting":
            return [self._lined_up(s, level - servers + 1, counted) for s in self._solvers]
        load = sum(s.rate * s.carried * s.law.mean for s in counted)
        total = sum(s.rate * s.carried * s.law.mean for s in self._supplies)
        families = []
        for served in {min(level + 1, k) for k in (servers, round(servers * load / total))}:
            lasting = Jump(tuple(counted), max(served - load, 0), -math.inf, 0.0, 0.0, 1.0)
            if served > level:
                families.append([Aim(replace(self._untwisted(), jumps=(lasting,)), 0.0)])
                served = level
            families += [self._lined_up(s, level + 1 - served, counted) for s in self._solvers]
        return families

    def _lined_up(self, solver: Solver, jobs: int, counted: list[Supply]) -> list[Aim]:
        """That many jobs come while one waits, and stay."""
        if self._order != "fifo":
            counted = [s for s in counted if self._supplies.index(s) >= self._own]
        usual = (jobs + 2 * math.sqrt(jobs)) / sum(supply.rate for supply in counted)
        times = usual * np.geomspace(1e-3, 1, 60)
        log_values = np.append(0.0, np.geomspace(1e-3, 12, 200))
        waits = np.append(0.0, times)
        growth = np.zeros((times.size, log_values.size))
        for supply in counted:
            kept = np.exp(supply.log_staying((waits[1:] + waits[:-1]) / 2))[:, None]
            growth += np.diff(waits)[:, None] * supply.growth(np.log1p(kept * np.expm1(log_values)))
        bounds = np.cumsum(growth, axis=0) - jobs * log_values
        log_priors = bounds.min(axis=1) - math.log(times.size) / 2
        aims = []
        for route, chance, weights in self._climb(solver, times, log_priors, self._contest):
            shares = np.cumsum(np.exp(log_priors + weights - log_sum(log_priors + weights)))
            for place in dict.fromkeys(shares.searchsorted(_CROWD_QUANTILES).tolist()):
                edges = route.contest.end - times[place] * np.linspace(1, 0, 13)
                value = np.full(12, log_values[bounds[place].argmin()])
                flow = Flow(edges, value, edges[-1] - (edges[1:] + edges[:-1]) / 2)
                crowded = replace(route, crowd=dict.fromkeys(counted, flow))
                aims.append(Aim(crowded.shifted(-route.contest.end), chance))
        return aims


def _own_bands(table: QuantileTable, reach: float | None, levels: Floats) -> Bands:
    """Fine up to the `reach`, and cut at the levels."""
    usual = bands_up_to(table, reach or float(table.highs[-1]), 1.12, head=16).highs
    linear = (reach or 0.0) * np.linspace(0, 1, _LINEAR_CUTS)
    return cut_at(table, np.concatenate([usual, linear, levels[np.isfinite(levels)]]))
