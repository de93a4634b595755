"""A first guess at a tail of any queue, from which a search starts."""

import math
from dataclasses import replace

import numpy as np

from ..distributions import Distribution
from ..query.tail import Tail
from .busy_period import busy_period
from .decay import Root, characteristic_root, variability
from .heavy import big_jumps_needed, is_heavy, time_scales
from .offered import offered_loads
from .patience import log_guess
from .ranked import Rivals, class_rate, pooled
from .replayed import Replayed, replayed
from .scales import busy_depth, rough_log_tails

_FEW_BIG_JUMPS = 8  # more of them average out


def first_guess(tail: Tail, root: Root) -> float:
    """A log tail from rates alone, for starting a search. There is one threshold."""
    station = tail.station
    if station.classes:
        return _guess_for_classes(tail)
    if station.is_scheduled:
        return _guess_for_schedule(tail)
    if station.patience:
        return log_guess(tail, -busy_depth(station) * (not station.is_overloaded))
    if jobs := station.recorded:
        return _guess_from_replay(tail, replayed(jobs, station))
    if station.discipline != "fifo" and root.regime in ("exponential", "boundary"):
        log_busy = -busy_depth(station) * (station.servers > 1)
        return log_busy - busy_period(station, root).rate * float(time_scales(tail)[0])
    if root.regime == "overloaded":
        return 0.0
    log_own = (
        max(law.log_sf(tail.thresholds[0]) for law in station.laws)
        if tail.quantity == "sojourn"
        else -math.inf
    )
    if root.regime == "bounded":
        return float(log_own)
    log_busy = -busy_depth(station) * min(2 / variability(station), 2)
    log_rough = float(rough_log_tails(tail, root)[0])
    if not is_heavy(station, root) and not station.chain:
        return float(max(log_rough + log_busy, log_own))
    if len(station.laws) == 1 and big_jumps_needed(station) <= _FEW_BIG_JUMPS and not station.chain:
        return float(max(log_rough, log_own))
    # It takes so many long jobs that they average out, as in heavy traffic.
    rate = 2 * station.arrival_rate * (1 / station.utilization - 1) / variability(station)
    return float(max(-busy_depth(station) - rate * float(time_scales(tail)[0]), log_own))


def _guess_for_classes(tail: Tail) -> float:
    """By the lowest class that is asked about, and those ahead of it."""
    station, servers = tail.station, tail.station.servers
    if not station.is_stable:
        return 0.0
    rivals = Rivals.of(station, station.observed[-1])
    load = sum(member.load for member in rivals.ahead + rivals.lower)
    log_busy = -busy_depth(pooled(rivals.ahead, servers, min(load, servers)))
    laws = station.own_laws * (tail.quantity == "sojourn" and not station.patience)
    log_own = max((law.log_sf(tail.thresholds[0]) for law in laws), default=-math.inf)
    waiting = max(float(tail.thresholds[0]) - servers * (tail.count == "waiting"), 0.0)
    time = waiting / station.own_rate if tail.quantity == "length" else float(tail.thresholds[0])
    ahead = pooled(rivals.ahead, servers)
    if station.patience:
        own = ahead.replace(patience=station.patience)
        return max(log_guess(replace(tail, station=own), log_busy), log_own)
    if ahead.is_overloaded:
        return 0.0
    if (rate := class_rate(rivals, servers).rate) > 0:
        return max(log_busy - min(rate, 1e100) * time, log_own)
    heavy = pooled(rivals.ahead + rivals.lower, servers, ahead.utilization * servers)
    spare = 1 - rivals.loads[0] / servers
    in_order = Tail(heavy.replace(patience=None), "wait", np.array([time * spare]))
    log_wait = first_guess(in_order, characteristic_root(in_order.station))
    return max(min(log_wait + max(log_busy + busy_depth(heavy), 0), 0.0), log_own)


def _guess_for_schedule(tail: Tail) -> float:
    """As if the busiest interval with servers went on for ever; but past the backlog that a period
    builds, the tail falls at least as fast as under the mean load."""
    station, table = tail.station, tail.station.timetable

    def guess(pace: float, law: Distribution, servers: int, level: float) -> float:
        steady = station.replace(arrival=station.gap.scaled(1 / pace), service=law, servers=servers)
        asked = replace(tail, station=steady, thresholds=np.array([level]))
        return first_guess(asked, characteristic_root(steady))

    level, loads = float(tail.thresholds[0]), offered_loads(station)
    peak = int(np.argmax(loads * (table.servers > 0) / np.maximum(table.servers, 1)))
    pace, law = max(table.paces[peak], 1e-3), table.laws[table.law_of[peak]]
    at_the_peak = guess(pace, law, max(int(table.servers[peak]), 1), level)

    on_duty, law = max(float(table.servers.mean()), 1e-3), station.laws[0]
    work = np.cumsum(np.tile(loads - table.servers, 2)) * table.interval
    backlog = float((work - np.minimum.accumulate(work)).max())
    backlog /= law.mean if tail.quantity == "length" else on_duty
    servers = math.ceil(on_duty)
    least = servers * (tail.quantity == "length")
    far, near = (
        guess(servers / on_duty, law, servers, each)
        for each in (max(level - backlog, least), least)
    )
    return min(at_the_peak, far - near if near > -math.inf else 0.0)


def _guess_from_replay(tail: Tail, replay: Replayed) -> float:
    """Past its largest value, the tail falls on twice as fast as it did up to there."""
    if share := float(replay.tails(tail)[0]):
        return math.log(share)
    station, values = tail.station, replay.values(tail.quantity)
    step = 1.0 if tail.quantity == "length" else station.laws[0].mean / station.servers
    rise = float(values.max() - np.median(values)) + step
    depth = math.log(values.size) * (1 + 2 * (float(tail.thresholds[0]) - values.max()) / rise)
    return -max(depth, busy_depth(station) * (tail.quantity == "wait" and not values.any()))
