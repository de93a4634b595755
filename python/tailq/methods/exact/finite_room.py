"""Phase-type servers with a finite waiting room. Waits are those of admitted jobs."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Floats, log, log_sum
from ...numerics.poisson import log_after_ticks, ticks_within
from ...query import deadline
from ...query.station import Station
from ...query.tail import Tail
from ...theory.decay import Root
from .levels import LevelLaw, solve_levels
from .markov_arrivals import BirthDeath
from .renewal_arrivals import ArrivalChain, tick_rate
from .servers import ServerChain
from .solution import Lengths, log_prompt_sojourns


def ticks_until(station: Station, time: float) -> float:
    return ticks_within(tick_rate(station) * time)


@dataclass(frozen=True)
class FiniteState:
    station: Station
    chain: ServerChain
    seen: LevelLaw
    log_time_shares: Floats
    log_regeneration_rate: Callable[[], float]

    @property
    def log_cycle_rate(self) -> float:
        return float(self.seen.log_masses[self.station.servers - 1])

    @property
    def _log_admitted(self) -> float:
        return float(log_sum(self.seen.log_masses[:-1]))

    def log_tails(self, tail: Tail) -> Floats:
        if tail.quantity == "length":
            log_head = self.log_time_shares if tail.over_time else self.seen.log_masses
            return Lengths(log_head, None).log_tails(tail.thresholds, None)
        log_tails = self._log_delays(tail.thresholds, tail.quantity == "sojourn")
        if tail.quantity == "sojourn":
            prompt = self.seen.log_sums([level.admitting_law for level in self.chain.levels[:-1]])
            log_tails = np.logaddexp(
                log_tails, log_prompt_sojourns(self.station, log_sum(prompt), tail)
            )
        return log_tails - self._log_admitted

    def log_means(self) -> Floats:
        """The chance of waiting; then the mean wait, and the mean sojourn time, each for an
        admitted job and for an offered one. They follow from Little's law."""
        servers, jobs = self.station.servers, np.arange(self.log_time_shares.size)
        means = [log_sum(np.append(self.seen.log_masses[servers:-1], -np.inf)) - self._log_admitted]
        for counts in (np.maximum(jobs - servers, 0), jobs):
            offered = log_sum(self.log_time_shares + log(counts / self.station.arrival_rate))
            means += [offered - self._log_admitted, offered]
        return np.array(means)

    def _log_delays(self, times: Floats, own_service: bool) -> Floats:
        """Follows the jobs that wait through the ticks of one Poisson clock."""
        from scipy.linalg import block_diag

        chain, servers, rate = self.chain, self.station.servers, tick_rate(self.station)
        if not self.station.waiting_room:
            return np.full_like(times, -np.inf)
        stays = np.maximum(np.eye(len(chain.restarts)) + chain.busy_moves / rate, 0)
        serving = block_diag(*(law.generator for law in chain.phases)) / rate
        serving += np.eye(len(serving))
        begins = chain.finishing_law @ block_diag(*(law.initial for law in chain.phases)) / rate
        line = _Rows(np.array(self.seen.vectors[servers:-1]), self.seen.log_masses[servers:-1])
        served = _Rows(np.zeros((1, len(serving))), np.full(1, -np.inf))

        ticks = np.arange(int(ticks_until(self.station, float(times[-1]))))
        log_left = np.empty(ticks.size)
        for tick in ticks:
            deadline.check()
            log_left[tick] = np.logaddexp(log_sum(line.log_masses), served.log_masses[0])
            if own_service:
                served = served.times(serving).plus(line.first().times(begins))
            line = line.times(stays).plus(line.moved_up().times(chain.restarts / rate))
        return log_after_ticks(log_left, rate * times)


@dataclass(frozen=True)
class _Rows:
    """Vectors that each have their own scale; one for each number of jobs ahead."""

    vectors: Floats
    log_masses: Floats

    def first(self) -> "_Rows":
        return _Rows(self.vectors[:1], self.log_masses[:1])

    def moved_up(self) -> "_Rows":
        return _Rows(np.roll(self.vectors, -1, axis=0), np.append(self.log_masses[1:], -np.inf))

    def times(self, matrix: Floats) -> "_Rows":
        vectors = self.vectors @ matrix
        sums = vectors.sum(axis=1)
        return _Rows(vectors / np.maximum(sums, 1e-300)[:, None], self.log_masses + log(sums))

    def plus(self, other: "_Rows") -> "_Rows":
        total = np.logaddexp(self.log_masses, other.log_masses)
        scale = np.maximum(total, -1e300)
        first, second = (np.exp(rows.log_masses - scale)[:, None] for rows in (self, other))
        return _Rows(first * self.vectors + second * other.vectors, total)


def solve_markov(station: Station, root: Root) -> FiniteState:
    process, top = BirthDeath(station), station.servers + (station.waiting_room or 0)
    down, within, lost = process.blocks(top)
    top_rows = np.hstack([down, within + lost])
    law = solve_levels(process.sizes(top), process.rows, top_rows).normalised()
    seen = process.as_seen_by_arrivals(law)
    return FiniteState(
        station, process.chain, seen, law.log_masses, lambda: process.log_regeneration_rate(law)
    )


def solve_renewal(station: Station, root: Root) -> FiniteState:
    top = station.servers + (station.waiting_room or 0)
    process = ArrivalChain(station, root, top)
    ticks, full = process.ticks, np.eye(process.sizes[top])
    top_rows = process.after_gap(top, full, ticks.chances)
    seen = solve_levels(process.sizes, process.rows, top_rows).normalised()
    over_time = process.over_time(
        seen, process.after_gap(top, seen.vectors[top][None], ticks.time_shares)
    )
    return FiniteState(
        station, process.chain, seen, over_time, lambda: process.log_regeneration_rate(seen)
    )
