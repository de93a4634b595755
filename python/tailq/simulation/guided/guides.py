"""Turns a way to a threshold into the tables that steer the core's paths along it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ... import _core, _deadline
from ..._arrays import Floats, log, log_sum
from ...model import Queue
from ..twisted_law import AgeWeights
from .paths import Goal, Way
from .tilts import Tilt, Tilts

_SHARES = np.array([0, 0.003, 0.01, 0.03, 0.08, 0.15, 0.3, 0.45, 0.6, 0.75, 0.87, 0.95])
_RUNGS_BETWEEN_ARRIVAL_TWISTS = 4
_WEAKEST_ARRIVAL_TWIST = 1 / 16  # of the strongest; below it, resampling does the work
_MOST_SLICES = 40
_NEGLIGIBLE_VARIANCE = 0.1
_NEGLIGIBLE_SHARE = 1e-6
_EARLY_SHARE = 1 / 6  # of the paths: before anything is twisted, few are enough


class Twists:
    """The twisted arrivals and services that a plan's guides draw from. The first are plain."""

    def __init__(self, tilts: Tilts) -> None:
        self.arrivals: list[_core.ArrivalProcess] = []
        self.services: list[_core.Service] = []
        self._indices: dict[tuple[Tilt, ...], int] = {}
        self.arrival_index(tilts.none)
        self.service_index(tilts.none, tilts.none)

    def arrival_index(self, tilt: Tilt) -> int:
        if (tilt,) not in self._indices:
            self._indices[(tilt,)] = len(self.arrivals)
            self.arrivals.append(tilt.arrivals.core(by_age=True))
        return self._indices[(tilt,)]

    def service_index(self, tilt: Tilt, mixed_with: Tilt) -> int:
        if (tilt, mixed_with) not in self._indices:
            pairs = zip(tilt.service.laws, mixed_with.service.laws, strict=True)
            weights = [AgeWeights(law, other.age_weights(1e-15).ages) for law, other in pairs]
            self._indices[tilt, mixed_with] = len(self.services)
            self.services.append(tilt.service.core(weights))
        return self._indices[tilt, mixed_with]


@dataclass(frozen=True)
class Duty:
    """What one guide is asked to do."""

    paths: int
    runs: float
    thresholds: tuple[int, int]
    window: float


class GuideTables:
    """Each table has a value at the left and at the right end of every piece between knots."""

    def __init__(self, goal: Goal, way: Way) -> None:
        self.goal, self.way = goal, way
        # A way that was never filled up needs its tables only as far back as a service reaches.
        reach = max(value.reach for value in way.tilt.server_values)
        self.busy_from = (
            max(way.busy_from, -4 * reach) if way.busy_from == -math.inf else way.busy_from
        )
        if way.busy_from == goal.opens > -math.inf:  # the initial jobs are twisted too
            self.busy_from -= 1e-6 * (reach + goal.queue._gap.mean)
        self._fills = way.busy_from > goal.opens
        ages = goal.filling_ages(way) if self._fills else np.zeros(1)
        self._filling_times = (self.busy_from - ages)[::-1]
        done, log_worth = goal.filling(way, ages) if self._fills else (np.ones(1), log(np.zeros(1)))
        self._filling_twists = np.logaddexp(log(done), way.log_boost + log_worth)[::-1]

        near_end = [goal.end - value.times for value in way.drain.server_values]
        near_zero = -min(reach, -self.busy_from) * np.linspace(0, 1, 49) ** 2
        busy = np.concatenate([*near_end, near_zero, [self.busy_from, goal.end]])
        self.knots: Floats = np.union1d(self._filling_times, busy[busy >= self.busy_from])
        self._lefts = np.append(self.knots[0] - 1e3 * reach, self.knots)
        self._rights = np.append(self.knots, self.knots[-1] + reach)
        self._middles = (self._lefts + self._rights) / 2

    @cached_property
    def begins(self) -> float:
        """The time before which nothing is worth twisting."""
        if not self._fills:
            return self.busy_from
        # Left alone, a job adds to the variance its share in the guide times the most it can gain.
        log_gain = float(self.goal.gains(self.way)[1].max()) + max(self.way.log_boost, 0.0)
        negligible = max(_NEGLIGIBLE_VARIANCE * math.exp(-log_gain), _NEGLIGIBLE_SHARE)
        return float(
            self._filling_times[max(int(self._extra_jobs().searchsorted(negligible)) - 1, 0)]
        )

    def _extra_jobs(self) -> Floats:
        """About how many jobs the guide has favoured by each filling time."""
        rates = self.goal.tilts.exponents(np.maximum(self._filling_twists, 0))
        return np.append(0, np.cumsum(np.diff(self._filling_times) * (rates[1:] + rates[:-1]) / 2))

    def _by_phase(
        self, filling: Floats | float, busy: Floats | float, draining: Floats | float
    ) -> Floats:
        phases = [self._middles < self.busy_from, self._middles < 0, self._middles < self.goal.end]
        return np.select(phases, [filling, busy, draining], 0.0)

    def _job_values(self, times: Floats) -> Floats:
        filling = np.interp(times, self._filling_times, self._filling_twists)
        return self._by_phase(filling, self.way.tilt.job_twist, self.way.drain.job_twist)

    def _server_values(self, times: Floats) -> list[Floats]:
        way, inside = self.way, np.clip(times, self.busy_from, self.goal.end)
        # The jump at time 0 belongs to whichever side the piece is on.
        inside = np.where(self._middles > 0, np.maximum(inside, 1e-300), inside)
        values = self.goal.server_values(way.tilt, way.drain, inside)
        idle = self.goal.server_values(way.tilt, way.drain, self.busy_from) - way.log_boost
        return [self._by_phase(first, row, row) for first, row in zip(idle, values, strict=True)]

    def _ramp(self, lefts: Floats, rights: Floats) -> _core.Ramp:
        slopes = (rights - lefts) / (self._rights - self._lefts)
        return _core.Ramp(lefts - slopes * self._lefts, slopes)

    def _arrivals_value(self) -> _core.Ramp:
        filling = self.goal.tilts.exponents(self._job_values(self._middles))
        gains = self._by_phase(filling, self.way.tilt.exponent, 0.0) * (self._rights - self._lefts)
        gains[0] = 0.0
        to_come = np.cumsum(gains[::-1])[::-1]
        return self._ramp(to_come, to_come - gains)

    def _filling_proposals(self, ages: Floats) -> tuple[list[Tilt], Floats]:
        """For a job that starts `age` before the servers are full: the twist to mix into its law,
        and the share, that bring the mixture nearest to the guide in mean square."""
        goal, way = self.goal, self.way
        lags, gains = goal.gains(way)
        law = int(np.argmax(list(goal.queue._groups.values())))
        edges = np.hstack([ages[:, None] * np.linspace(0, 1, 9)[:-1], ages[:, None] + lags])
        between = (gains[law, :-2] + gains[law, 1:-1]) / 2
        log_gains = np.concatenate(
            [np.zeros(8), way.log_boost + np.append(between, gains[law, -1])]
        )

        def log_masses(tilt: Tilt) -> Floats:
            log_tails = np.maximum(tilt.service.laws[law].law.log_sf(edges), -1e9)
            falls = np.minimum(np.diff(log_tails, append=-np.inf), -1e-300)
            return np.asarray(log_tails + log(-np.expm1(falls)))

        rung = goal.tilts.rung_of(way.drain.job_twist)
        rivals = [goal.tilts[rung], *(goal.tilts[r - r % 6] for r in (rung - 12, rung + 18))]
        original, shares = log_masses(goal.tilts.none), _SHARES[:, None, None]
        costs = [
            log_sum(
                2 * (original + log_gains)
                - np.logaddexp(log(1 - shares) + original, log(shares) + log_masses(tilt)),
                axis=2,
            )
            for tilt in rivals
        ]
        rival, share = np.divmod(np.argmin(np.vstack(costs), axis=0), _SHARES.size)
        return [rivals[i] for i in rival], _SHARES[share]

    def _proposals(self, twists: Twists) -> list[_core.Proposal]:
        way, times = self.way, self._middles
        arrivals, base, other = np.zeros((3, times.size), int)
        shares = np.zeros_like(times)
        busy, draining = (
            (times > self.busy_from) & (times < 0),
            (times > 0) & (times < self.goal.end),
        )
        base[draining] = other[busy] = twists.service_index(way.drain, way.drain)
        base[busy], arrivals[busy] = (
            twists.service_index(way.tilt, way.drain),
            twists.arrival_index(way.tilt),
        )
        if way.drain is not way.tilt:
            outlasting = [law.law.sf(-times[busy]) for law in way.tilt.service.laws]
            shares[busy] = np.minimum(np.max(outlasting, axis=0), _SHARES[-1])

        filling = np.flatnonzero((times > self.begins) & (times < self.busy_from))
        if filling.size:
            mixed_in, shares[filling] = self._filling_proposals(self.busy_from - times[filling])
            other[filling] = [twists.service_index(tilt, tilt) for tilt in mixed_in]
            job_twists = self._job_values(times)[filling].tolist()
            arrivals[filling] = [twists.arrival_index(self._arrival_tilt(t)) for t in job_twists]
        changes = np.append(arrivals[1:] != arrivals[:-1], True)
        until = np.minimum.accumulate(
            np.where(changes, np.append(self.knots, np.inf), np.inf)[::-1]
        )[::-1]
        columns = (arrivals, until, base, other, shares)
        return list(map(_core.Proposal, *(column.tolist() for column in columns)))

    def _arrival_tilt(self, job_twist: float) -> Tilt:
        tilts = self.goal.tilts
        if job_twist < _WEAKEST_ARRIVAL_TWIST * self._filling_twists.max():
            return tilts.none
        steps = round((tilts.rung_of(job_twist) - self.way.rung) / _RUNGS_BETWEEN_ARRIVAL_TWISTS)
        tilt = tilts[self.way.rung + steps * _RUNGS_BETWEEN_ARRIVAL_TWISTS]
        return tilt if tilt.usable else self.way.tilt

    def _slice_ends(self) -> Floats:
        goal, way = self.goal, self.way
        variance = self._extra_jobs() * max(self._filling_twists[-1], 0.0)
        marks = np.linspace(0, variance[-1], min(4 + int(variance[-1] / 3), _MOST_SLICES))[1:]
        filling = np.interp(marks, variance, self._filling_times)
        # Paths end early in the climb; near its top, the twist no longer matches the guide.
        width = goal.cell_width(way) if way.tilt.job_twist else math.inf
        escaping = self.busy_from + width * np.array([0.3, 0.6, 1.5, 3])
        services = max(law.law.mean for law in way.tilt.service.laws)
        mismatch = goal.queue.servers * min(way.drain.start_cost, 2) ** 2
        mismatch *= any(law._phase_count != 1 for law in goal.queue._laws)
        ending = -min(4 * services, -self.busy_from) * np.linspace(
            1, 0, min(2 + int(mismatch / 5), _MOST_SLICES)
        )
        climbing = self.busy_from * np.linspace(1, 0, 4)
        ends = np.concatenate([filling, escaping, ending, climbing, [way.last_idle[1]]])
        return np.append(np.unique(ends[(ends > self.begins) & (ends < 0)]), 0.0)

    def core(self, twists: Twists, duty: Duty, settled: float) -> _core.Guide:
        """`settled` is a time by which the first slice must end."""
        _deadline.check()
        early = min(self.begins, settled, -1e-9 * self.goal.queue._gap.mean)
        slices = [_core.Stage(duty.paths, end) for end in self._slice_ends()]
        if early > self.goal.opens:
            slices.insert(0, _core.Stage(math.ceil(duty.paths * _EARLY_SHARE), early))
        servers = zip(
            self._server_values(self._lefts), self._server_values(self._rights), strict=True
        )
        idle = self._by_phase(0.0, -self.way.log_boost, 0.0)  # a boost must not vanish in a jump
        return _core.Guide(
            knots=self.knots,
            job_value=self._ramp(self._job_values(self._lefts), self._job_values(self._rights)),
            arrivals_value=self._arrivals_value(),
            server_values=[self._ramp(*ends) for ends in servers],
            idle_value=self._ramp(idle, idle),
            proposals=self._proposals(twists),
            slices=slices,
            end=self.goal.end,
            last_idle=self.way.last_idle,
            window=duty.window,
            runs=duty.runs,
            thresholds=duty.thresholds,
        )


def no_guide(queue: Queue, duty: Duty) -> _core.Guide:
    """Plain simulation."""
    flat = _core.Ramp(np.zeros(1), np.zeros(1))
    return _core.Guide(
        knots=np.zeros(0),
        job_value=flat,
        arrivals_value=flat,
        server_values=[flat] * len(queue._laws),
        idle_value=flat,
        proposals=[_core.Proposal(0, math.inf, 0, 0, 0.0)],
        slices=[_core.Stage(duty.paths, 0.0)],
        end=math.inf,
        last_idle=(-math.inf, math.inf),
        window=duty.window,
        runs=duty.runs,
        thresholds=duty.thresholds,
    )
