"""The twists of a stratum, as tables of chances by slice of time and band of sizes.

Under a twist, a job that starts at x has its size s with a chance in proportion to
f(s) h(x + s) / h(x), and a job arrives at t as Z(t) says.
"""

import math
from typing import NamedTuple

import numpy as np

from .... import _core
from ....distributions.quantiles import remaining_time
from ....numerics.arrays import Floats, Record, log
from ....query import deadline
from ....theory.decay import log_start_cost
from ..mixtures.arrival_tables import ArrivalTables
from ..mixtures.arrivals import MOST_LOG_VALUE
from ..mixtures.bands import Bands, banded, bands_up_to, twisted_sizes
from .importance import grid_up_to, solved
from .likely_paths import Search
from .strata import Stratum

_SLICES_IN_A_SERVICE = 14  # near the limit: a little finer than the grid of h
_SLICE_GROWTH = 0.08  # a slice is at most this share of its distance from the limit
_CHANGE_IN_A_SLICE = 0.5  # of log h, where that makes a slice shorter
_MOST_SLICES = 200  # more would cost planning time and cache
_DEPTH_OF_PLAIN_TABLES = 25.0  # in logs; deeper events get finer tables
# Long jobs are drawn with these shares of their span, so many on average: short of the limit,
# one shorter job often makes up for what the others lack.
_SHORTER_JOBS = ((0.5, 0.3), (0.25, 0.15))
_SPAN_MARGIN = 0.88  # one step of the spans that the search tries
_MOST_FINENESS = 2.5  # finer tables would leave the cache
_SLICES_IN_A_WINDOW, _SLICES_IN_A_SPELL = 24, 40  # about as many as there are twists to tell apart
_PAST_GROWTH = 0.25  # of the slices before any spell, where the twist fades
_CHANGE_IN_A_BAND = 0.8  # of log h; more leaves variance within a band
_BAND_GROWTHS = 0.04, 0.1  # less would make too many bands, and more would blur a jump's size


class _Worth(NamedTuple):
    """log h of one law under one twist. It is flat before `fill`, and past `cap` in a job."""

    distances: Floats
    log_values: Floats
    cap: float
    fill: float


class Tables:
    def __init__(self, search: Search, stratum: Stratum) -> None:
        self._fleet, self._event, self._roles = search.fleet, search.event, search.roles
        self._stratum = stratum
        self._twists, self._moments = stratum.twists, stratum.moments
        self._prices = np.array([twist.price for twist in self._twists])
        self._fills = self._moments - np.array([twist.age for twist in self._twists])
        # What the tables miss of a twist is a share of its variance, which grows with the depth.
        self._fineness = min(
            max(-stratum.log_bound / _DEPTH_OF_PLAIN_TABLES, 1) ** 0.5, _MOST_FINENESS
        )
        main = self._twists[int(np.argmax(stratum.shares))]
        # How far log h falls from the limit to the start of the spell.
        distance = self._event.wait + main.age
        rows = [(each.distances, each.row(main.rung)[0]) for each in main.ladder.importances]
        self._drop = -min(-1.0, *(float(np.interp(distance, *row)) for row in rows))
        self._edges = self._slice_edges()
        self._times, self._widths = (self._edges[1:] + self._edges[:-1]) / 2, np.diff(self._edges)

    def _slice_edges(self) -> Floats:
        """From the start to the limit, short near the limit and wherever a spell may begin."""
        stratum, limit = self._stratum, self._event.wait
        step = self._fleet.unit / _SLICES_IN_A_SERVICE
        oldest, whole = limit - float(self._fills.min()), max(limit - stratum.start, step)
        distances = np.append(0.0, np.geomspace(min(step, whole) / 4, whole, 400))
        growth = min(max(_CHANGE_IN_A_SLICE / self._drop, _SLICE_GROWTH / 4), _SLICE_GROWTH)
        widths = np.maximum(step, growth * (distances - stratum.window))
        widths = np.maximum(widths, stratum.window / _SLICES_IN_A_WINDOW)
        filling = (distances >= limit) & (distances < oldest + 3 * self._fleet.unit)
        widths[filling] = np.minimum(
            widths[filling], max(5 * step, oldest / _SLICES_IN_A_SPELL / self._fineness)
        )
        widths += _PAST_GROWTH * np.maximum(distances - oldest - 2 * self._fleet.unit, 0)
        counts = np.append(0, np.cumsum(np.diff(distances) / widths[1:]))
        count = min(math.ceil(counts[-1]), _MOST_SLICES)
        edges = limit - np.interp(np.linspace(0, counts[-1], count + 1), counts, distances)
        edges = np.append(edges[edges > stratum.start], [stratum.start, 0.0, limit + step])
        return np.unique(edges)

    def core(self) -> Record:
        """The fields of the core's Stratum that say how to draw."""
        fleet, station = self._fleet, self._fleet.station
        reach = self._event.wait - self._stratum.start + fleet.unit
        bands = [
            bands_up_to(table, reach, self._band_ratio(), fineness=self._fineness)
            for table in fleet.tables
        ]
        old_bands = self._old_bands() if self._stratum.has_old_jobs else []
        worths = [self._worths(law) for law in range(len(bands))]
        values = [
            self._log_values(each, self._times, self._widths, b)
            for each, b in zip(worths, bands, strict=True)
        ]
        log_z = self._log_z(bands, values)
        for law in np.flatnonzero(self._roles.saturated).tolist():
            worths[law] = self._worths_if_saturated(law, log_z)
            values[law] = self._log_values(worths[law], self._times, self._widths, bands[law])
        start, nothing = np.array([self._stratum.start]), np.zeros(1)
        old_values = [
            self._log_values(each, start, nothing, b)
            for each, b in zip(worths, old_bands, strict=False)
        ]
        log_z = self._add_big_jumps(bands, values, old_bands, old_values, log_z)
        arriving = self._times[:, None] > self._fills
        return {
            "slice_ends": np.append(self._edges[1:-1] - self._stratum.start, np.inf),
            "shares": self._stratum.shares,
            "services": list(map(banded, bands, values)),
            "batches": twisted_sizes(station.arrival_sizes, log_z),
            "capacities": twisted_sizes(station.service_sizes, -self._start_prices() * arriving),
            "old_jobs": self._old_jobs(old_bands, old_values) if old_bands else None,
            **ArrivalTables(
                station, fleet.arrivals, fleet.at is not None, self._edges, self._fineness, log_z
            ).core(),
        }

    def _band_ratio(self) -> float:
        least, most = _BAND_GROWTHS
        return 1 + min(max(_CHANGE_IN_A_BAND / self._drop, least) * self._fineness, most)

    def _start_prices(self) -> Floats:
        late = np.array([twist.ladder.late_price for twist in self._twists])
        times = self._times[:, None] - self._moments
        prices = np.where(times > 0, np.maximum(late, self._prices), self._prices)
        return np.asarray(prices * (times <= self._event.wait))

    def _worths(self, law: int) -> list[_Worth]:
        """For each twist."""
        importances = [twist.ladder.importances[law] for twist in self._twists]
        return [
            _Worth(each.distances, *each.row(twist.rung), fill)
            for each, twist, fill in zip(importances, self._twists, self._fills, strict=True)
        ]

    def _worths_if_saturated(self, law: int, log_z: Floats) -> list[_Worth]:
        """Such a server starts jobs before the spell too, each at the price of an arrival then."""
        table, wait, station = self._fleet.tables[law], self._event.wait, self._fleet.station
        grid = grid_up_to(table, wait - self._stratum.start, wait)
        prices = np.empty((grid.size, len(self._twists)))
        for k, twist in enumerate(self._twists):
            times, late = self._moments[k] + wait - grid, max(twist.ladder.late_price, twist.price)
            before = np.interp(times, self._times, log_z[:, k])
            early, late = log_start_cost(station, twist.price), log_start_cost(station, late)
            prices[:, k] = np.select([grid < wait, times >= self._fills[k]], [late, early], before)
        caps = np.array([each.cap for each in self._worths(law)])
        found = solved(table, grid, prices, caps, wait)
        return [
            _Worth(grid, row, cap, -math.inf)
            for row, cap in zip(found.log_values, found.caps, strict=True)
        ]

    def _log_values(
        self, worths: list[_Worth], times: Floats, widths: Floats, bands: Bands
    ) -> Floats:
        """log h(end) - log h(start), by slice, band and twist."""
        deadline.check()
        values = np.empty((len(self._twists), times.size, bands.means.size))
        blur = np.maximum(widths[:, None] + bands.highs - bands.lows, 1e-300)
        centres, wait = times[:, None] + (bands.lows + bands.highs) / 2, self._event.wait
        for k, (distances, row, cap, fill) in enumerate(worths):
            limit, begins = self._moments[k] + wait, np.maximum(times, fill)[:, None]
            ends = np.clip(times[:, None] + bands.means, begins, begins + cap)
            at_start = np.interp(limit - begins, distances, row)
            # h jumps to 1 at the limit, which only part of a band and a slice may pass.
            past = np.clip(0.5 + (centres - limit) / blur, 0, 1)
            past[:, -1] = np.maximum(past[:, -1], times + bands.lows[-1] > limit)
            past *= begins + cap > limit
            at_end, early = np.interp(limit - ends, distances, row), np.zeros(1)
            if (twist := self._twists[k]).ladder.late_price > twist.price:
                # It also drops at the moment, as the late price begins.
                at_early = np.interp(np.maximum(limit - ends, wait), distances, row)
                late = distances < wait
                at_end = np.interp(limit - ends, distances[late], row[late])
                share = np.clip(0.5 + (self._moments[k] - centres) / blur, 0, 1 - past)
                share = np.where(begins + cap < self._moments[k], 1, share)
                share *= begins < self._moments[k]
                early = share * np.expm1(np.minimum(at_early - at_end, 600))
            jump = np.minimum(-at_end, min(-row[0], 600))
            values[k] = (
                at_end - at_start + log(np.maximum(1 + early + past * np.expm1(jump), 1e-99))
            )
            values[k][times > limit] = 0.0
        return np.ascontiguousarray(np.moveaxis(np.minimum(values, 3 * MOST_LOG_VALUE), 0, 2))

    def _log_z(self, bands: list[Bands], values: list[Floats]) -> Floats:
        """By slice and twist. Within the spell it is the price."""
        means = [
            np.einsum("ibk,b->ik", np.exp(v), b.chances) for b, v in zip(bands, values, strict=True)
        ]
        gains = np.einsum("l,lik->ik", self._roles.marginal_shares, np.array(means) - 1)
        before = np.log1p(np.maximum(gains, 0))
        during = np.clip((self._edges[1:, None] - self._fills) / self._widths[:, None], 0, 1)
        log_z = np.where(during > 0.5, self._prices, before)
        return np.asarray(log_z * (self._times[:, None] < 0))

    def _add_big_jumps(
        self,
        bands: list[Bands],
        values: list[Floats],
        old_bands: list[Bands],
        old_values: list[Floats],
        log_z: Floats,
    ) -> Floats:
        """Raises the values of the jobs that overlap the spell for long, until as many of them
        come as the twist says. Returns log Z with them."""
        fleet, shares = self._fleet, self._roles.shares
        jobs = fleet.station.arrival_rate * self._widths
        jobs[0] += fleet.initial
        for k, twist in enumerate(self._twists):
            if not twist.big_jumps:
                continue
            limit, fill = self._moments[k] + self._event.wait, self._fills[k]
            begins = np.maximum(self._edges[:-1], fill)[:, None]
            overlaps = [np.minimum(self._edges[1:, None] + b.highs, limit) - begins for b in bands]
            old = [np.minimum(self._stratum.start + b.highs, limit) - fill for b in old_bands]
            for part, count in ((_SPAN_MARGIN, twist.big_jumps), *_SHORTER_JOBS):
                span = part * twist.span
                chances = sum(
                    share * ((overlap >= span) * b.chances).sum(axis=1)
                    for share, overlap, b in zip(shares, overlaps, bands, strict=True)
                )
                expected = float((jobs * chances).sum()) + sum(
                    share * self._old_means(law, b)[overlap >= span].sum()
                    for law, (share, overlap, b) in enumerate(
                        zip(shares, old, old_bands, strict=False)
                    )
                )
                if not 0 < expected < count / 2:
                    continue
                log_factor = math.log(count / expected)
                for table, overlap in zip([*values, *old_values], [*overlaps, *old], strict=True):
                    boost = np.where(overlap >= span, log_factor, -np.inf)
                    table[:, :, k] = np.logaddexp(table[:, :, k], boost)
                added = np.logaddexp(log_z[:, k], log(chances) + log_factor)
                log_z[:, k] = added * (self._times < 0)
        return log_z

    def _old_bands(self) -> list[Bands]:
        """Their remaining times, cut at the same points for every law."""
        stratum = self._stratum
        cuts = self._edges[1:] - stratum.start
        if stratum.old_jobs_arrive:  # those that end sooner are left to the warm-up
            cuts = np.append(stratum.old_jobs_arrive[1] - stratum.start, cuts)
            cuts = cuts[cuts >= cuts[0]]
        else:
            cuts = np.append(0.0, cuts)
        found = []
        for table in map(remaining_time, self._fleet.tables):
            tails = np.append(table.tail(cuts), 0.0)
            highs = np.append(cuts[1:], max(2 * cuts[-1], float(table.highs[-1])))
            means = np.append((cuts[1:] + cuts[:-1]) / 2, 2 * cuts[-1])
            found.append(Bands(table, np.minimum.accumulate(tails), cuts, highs, means))
        return found

    def _old_means(self, law: int, bands: Bands) -> Floats:
        station = self._fleet.station
        return np.asarray(station.arrival_rate * station.laws[law].mean * bands.chances)

    def _old_jobs(self, bands: list[Bands], values: list[Floats]) -> Record | None:
        """Drawn as for the law that has most of them, and thinned by the server that takes one."""
        means = np.array([self._old_means(law, each) for law, each in enumerate(bands)])
        most = means.max(axis=0)
        if not most.any():
            return None
        kept = means / np.maximum(most, 1e-300)
        weights = kept * self._roles.shares[:, None] + 1e-300
        factors = np.einsum("lb,lbk->bk", weights / weights.sum(axis=0), np.exp(values)[:, 0])
        # More of them than servers and waiting places would only take time.
        station = self._fleet.station
        enough = 4 * (station.servers + most.sum()) + 20
        granted = np.minimum(enough / (most @ factors + 1e-300), 1)
        factors = (1 - granted) + granted * factors  # in this order, a tiny factor is not lost
        twisted = most[:, None] * factors
        arrive = self._stratum.old_jobs_arrive or (self._stratum.start,) * 2
        first, last = (math.ceil(station.arrival_rate * (t - self._stratum.start)) for t in arrive)
        return {
            "choices": _core.Choices(
                ((most / most.max())[:, None] * factors)[None], log(factors)[None]
            ),
            "means": twisted.sum(axis=0),
            "log_decays": most.sum() - twisted.sum(axis=0),
            "remaining": [each.core() for each in bands],
            "kept": kept,
            "first_arrival": first,
            "last_arrival": last,
        }
