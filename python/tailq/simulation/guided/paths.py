"""The likeliest ways to reach a threshold, from Chernoff bounds on the fluid scale.

Time 0 is the moment of observation. A way is set by `busy_from`, the last moment at which a server
was idle. Before it, jobs that will still be in service are favoured and the servers fill up. After
it, a waiting job is worth a constant factor. No result rests on these bounds: only the effort does.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..._arrays import Floats, log, log_sum
from ...analytic.decay import Root, variability
from ...tail import Tail
from ..warm_up import longest_likely
from .tilts import Tilt, Tilts, least_rung

_FILLING_POINTS = 48
_BOOST_STEPS = np.linspace(-1, 1, 15)
_HEIGHT_OF_A_CELL = 3.5
_LEAST_CELLS = 3  # a shorter climb is left to one way
_LEAST_LOG_SHARE = -8.0
_MOST_CELLS = 400  # on each side of the likeliest


@dataclass(frozen=True)
class Way:
    """Attributes
    ----------
    tilt, drain
        The twist while all servers are busy, before time 0 and after it. They differ only where a
        finite room keeps the line too short for the wait.
    log_boost
        How much more a busy server is worth than `tilt` says, just before `busy_from`.
    last_idle
        The way answers only for paths whose last idle moment is in this range.
    """

    busy_from: float
    rung: int
    tilt: Tilt
    drain: Tilt
    log_boost: float
    log_chance: float
    last_idle: tuple[float, float] = (-math.inf, math.inf)


class Goal:
    """One threshold: all servers busy until `end`, with `waiting` jobs in line at time 0."""

    def __init__(self, tail: Tail, threshold: float, root: Root, tilts: Tilts) -> None:
        self.tail, self.queue, self.root, self.tilts = tail, tail.queue, root, tilts
        self.opens = -math.inf if tail.at is None else -tail.at
        self.end, self.waiting = threshold, 0.0
        if tail.quantity == "length":
            sizes = self.queue._service_sizes
            in_service = self.queue.servers * (
                sizes.mean if sizes and tail.count == "system" else 1
            )
            self.end, self.waiting = 0.0, threshold + 1 - in_service
        self._counts = np.array(list(self.queue._groups.values()))
        self._least_drain = self._drain_rung()

    def _drain_rung(self) -> int | None:
        """The twist under which a full room takes `end` to clear."""
        if self.queue.waiting_room is None or self.tail.quantity == "length":
            return None
        ahead = max(self.queue.waiting_room - 1, 0.5)

        def bound(rung: int) -> float:
            tilt = self.tilts[rung]
            values = [value(self.end) for value in tilt.server_values]
            return float(self._counts @ values) + tilt.job_twist * ahead

        return least_rung(bound, 0)

    def server_values(self, tilt: Tilt, drain: Tilt, times: Floats | float) -> Floats:
        """For each law, the log value of a server that falls free at these times, up to `end`."""
        left, rows = self.end - np.asarray(times), []
        for before, after in zip(tilt.server_values, drain.server_values, strict=True):
            earlier = before(left) - before(self.end) + after(self.end) - tilt.start_cost
            rows.append(np.where(np.asarray(times) > 0, after(left) - drain.start_cost, earlier))
        return np.array(rows)

    def gains(self, way: Way) -> tuple[Floats, Floats]:
        """Times after `busy_from`, and for each law the log value of a server that falls free then
        rather than at `busy_from`. A last column is for any later time."""
        left = self.end - way.busy_from
        reach = min(left, max(value.reach for value in way.drain.server_values))
        lags = np.linspace(0, reach, 49)
        values = self.server_values(way.tilt, way.drain, way.busy_from + lags)
        # A job that outlasts the end is worth 0 in all; one past the reach no longer matters.
        values = np.column_stack([values, values[:, -1] * (reach < left)]) - values[:, :1]
        return lags, np.maximum.accumulate(values, axis=1)

    def filling(self, way: Way, ages: Floats) -> tuple[Floats, Floats]:
        """For a job that starts `age` before `busy_from`: its chance of being done by then, and
        the log of its mean value otherwise, relative to a server that falls free just then."""
        lags, values = self.gains(way)
        log_gains = values + log(-np.expm1(-np.diff(values, prepend=-np.inf)))
        middles = np.concatenate([[0], (lags[1:] + lags[:-1]) / 2, lags[-1:]])
        speeds = self._counts / [law.mean for law in self.queue._laws]
        shares = speeds / speeds.sum()
        done, log_worth = np.zeros_like(ages), np.full_like(ages, -np.inf)
        for share, (grid, table), gains in zip(shares, self._log_tails, log_gains, strict=True):
            log_tails = np.interp(ages[:, None] + middles, grid, table)
            done -= share * np.expm1(log_tails[:, 0])
            log_worth = np.logaddexp(
                log_worth, math.log(share) + log_sum(log_tails + gains, axis=1)
            )
        return done, log_worth

    @cached_property
    def _log_tails(self) -> list[tuple[Floats, Floats]]:
        tables = []
        for law in self.queue._laws:
            longest = longest_likely(law)
            grid = np.append(np.linspace(0, longest, 1024), longest * 1.03 ** np.arange(1, 400))
            tables.append((grid, np.maximum(law.log_sf(grid), -1e9)))
        return tables

    def filling_ages(self, way: Way) -> Floats:
        longest = max(longest_likely(law) for law in self.queue._laws)
        longest = max(longest, *(value.reach for value in way.drain.server_values))
        shortest = min(law.mean for law in self.queue._laws)
        oldest = min(longest, way.busy_from - self.opens)
        return np.asarray(
            shortest * np.sinh(np.linspace(0, np.arcsinh(oldest / shortest), _FILLING_POINTS))
        )

    def way_at(self, busy_from: float, rung: int, boosted: bool) -> Way:
        tilt = self.tilts[rung]
        drain = tilt if self._least_drain is None else self.tilts[max(rung, self._least_drain)]
        way = Way(busy_from, rung, tilt, drain, 0.0, math.inf)
        if not tilt.usable:
            return way
        bound = -busy_from * tilt.exponent - tilt.job_twist * self.waiting
        bound += float(self._counts @ self.server_values(tilt, drain, busy_from))
        bound += (drain.job_twist - tilt.job_twist) * (self.queue.waiting_room or 0)
        bound += self.queue.servers * (tilt.start_cost - tilt.job_twist) * (self.end == busy_from)
        if busy_from <= self.opens:
            return replace(way, log_chance=bound + tilt.job_twist * self.tail.initial)

        ages = self.filling_ages(way)
        done, log_worth = self.filling(way, ages)
        # Where the servers fill only at the very end, a boost would just be another twist.
        boost, spans = (
            0.0,
            (7.0, 1.0, 1 / 7, 1 / 49) if boosted and busy_from < self.end else (0.0,),
        )
        for span in spans:
            boosts = boost + span * _BOOST_STEPS
            job_twists = np.logaddexp(log(done), boosts[:, None] + log_worth)
            exponents = self.tilts.exponents(job_twists)
            bounds = (exponents[:, 1:] + exponents[:, :-1]) @ np.diff(ages) / 2
            bounds += min(self.tail.initial, self.queue.servers) * job_twists[:, -1]
            bounds -= self.queue.servers * boosts
            boost = float(boosts[np.argmin(bounds)])
        return replace(way, log_boost=boost, log_chance=bound + float(bounds.min()))

    def best_way(self, busy_from: float, guess: int, boosted: bool = True) -> Way:
        rung = least_rung(lambda rung: self.way_at(busy_from, rung, boosted).log_chance, guess)
        way = self.way_at(busy_from, rung, boosted)
        return replace(way, log_chance=min(way.log_chance, 0.0) + self._log_drained(busy_from))

    def _log_drained(self, time: float) -> float:
        """Roughly the chance that the initial backlog is gone by then."""
        backlog, elapsed = self.tail.initial - self.queue.servers, time - self.opens
        if backlog <= 0 or not 0 < elapsed < math.inf:
            return 0.0
        jobs = self.queue.arrival_rate * elapsed
        left = max(backlog + jobs * (1 - 1 / self.queue.utilization), 0)
        return -(left**2) / (
            2 * variability(self.queue) * jobs * max(1 / self.queue.utilization, 1)
        )

    def likeliest_way(self) -> Way:
        """Among those with an idle moment."""
        guess = self.tilts.rung_of(
            self.root.length_rate if self.root.regime == "exponential" else 0.5
        )
        if (self.waiting <= 0 and self.end == 0) or self.opens == 0:
            return self.best_way(0.0, guess)
        while not self.tilts[guess].usable:  # gaps of zero put a limit on the twist
            guess -= 1
        longest, length = -self.opens * (1 - 1e-9), 0.3 / self.tilts[guess].arrivals.rate
        ways = [self.best_way(-min(length, longest / 8), guess)]
        while -ways[-1].busy_from < longest and len(ways) < 70:
            ways.append(self.best_way(max(2 * ways[-1].busy_from, -longest), ways[-1].rung))
            past_peak = ways[-1].log_chance < max(way.log_chance for way in ways) - 3
            if past_peak and ways[-1].rung <= guess:
                break
        while True:  # halve the gaps beside the best until they are narrower than a cell
            top = max(range(len(ways)), key=lambda i: ways[i].log_chance)
            beside = [i for i in (top - 1, top) if 0 <= i < len(ways) - 1]
            gaps = [ways[i].busy_from - ways[i + 1].busy_from for i in beside]
            if not gaps or max(gaps) <= max(
                self.cell_width(ways[top]), 1e-3 * -ways[top].busy_from
            ):
                return ways[top]
            i = beside[int(np.argmax(gaps))]
            ways.insert(i + 1, self.best_way(ways[i].busy_from - max(gaps) / 2, ways[top].rung))

    def cell_width(self, way: Way) -> float:
        tilt = way.tilt
        climb = tilt.job_twist * abs(tilt.arrivals.rate - tilt.service.rate)
        climb += tilt.job_twist**2 * tilt.arrivals.rate * variability(self.queue) / 8
        return max(_HEIGHT_OF_A_CELL / max(climb, 1e-300), 1 / tilt.arrivals.rate)

    def ways(self, brief: bool = False) -> list[Way]:
        """Their ranges of the last idle moment cover every path once. `brief` leaves out all but
        the likeliest of those with an idle moment."""
        queue, root = self.queue, self.root
        if self._least_drain is not None and self._filling_is_common():
            return [self._draining_only()]
        best = self.likeliest_way()
        width = self.cell_width(best)
        if brief:
            ways = [best]
        elif -best.busy_from > _LEAST_CELLS * width:
            ways = self._cells(best, width)
        else:  # nothing holds the paths to `busy_from`, which is what a boost is for
            unboosted = self.best_way(best.busy_from, best.rung, boosted=False)
            ways = [replace(unboosted, log_chance=best.log_chance)]
        if self.tail.initial < queue.servers:
            return ways
        guess = (
            self.tilts.rung_of(root.length_rate / 2) if root.regime == "exponential" else best.rung
        )
        never_idle = replace(self.best_way(self.opens, guess), last_idle=(-math.inf, self.opens))
        return [
            never_idle,
            replace(ways[0], last_idle=(self.opens, ways[0].last_idle[1])),
            *ways[1:],
        ]

    def _filling_is_common(self) -> bool:
        places = self.queue.servers * (1 - self.queue.utilization) + (self.queue.waiting_room or 0)
        return self.root.regime != "bounded" and self.root.length_rate * places < 2

    def _draining_only(self) -> Way:
        none, drain = self.tilts.none, self.tilts[self._least_drain or 0]
        bound = float(self._counts @ self.server_values(none, drain, 0.0))
        bound += drain.job_twist * (self.queue.waiting_room or 0)
        return Way(-math.inf, self.tilts.rung_of(0), none, drain, 0.0, min(bound, 0.0))

    def _cells(self, best: Way, width: float) -> list[Way]:
        """The twist begins with the cell, and paths that idle after its end are dropped."""
        # Service times that vary little give a peak for each round of services, with dips between.
        regular = [
            law for law in self.queue._laws if law._has_atoms or law.variance < law.mean**2 / 4
        ]
        dip = 1.2 * max((longest_likely(law, 0.01) for law in regular), default=0.0)
        found, peak = [best], best.log_chance
        for direction in (-1, 1):
            way, promising = best, best.busy_from
            while abs(way.busy_from - promising) <= dip and len(found) < _MOST_CELLS * (
                2 + direction
            ):
                step = width if way.busy_from == promising else max(width, dip / 16)
                if not self.opens < (time := way.busy_from + direction * step) < 0:
                    break
                found.append(way := self.best_way(time, way.rung))
                peak = max(peak, way.log_chance)
                promising = time if way.log_chance > peak + _LEAST_LOG_SHARE else promising
        ways = sorted(found, key=lambda way: way.busy_from)
        edges = [-math.inf, *((a.busy_from + b.busy_from) / 2 for a, b in pairwise(ways)), math.inf]
        return [
            replace(
                way,
                busy_from=max(way.busy_from - width / 2, low, self.opens),
                last_idle=(low, high),
            )
            for way, (low, high) in zip(ways, pairwise(edges), strict=True)
        ]
