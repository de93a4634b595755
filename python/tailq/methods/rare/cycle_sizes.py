"""The sizes of a block of twisted cycles. Any are unbiased; these are efficient."""

import math
from dataclasses import dataclass, replace

from ...engine.driver import block_paths
from ...engine.translation import LANES, lanes_for
from ...engine.twist import TwistedQueue
from ...query.tail import Tail
from ...theory.big_jumps import big_jump_cuts
from ...theory.decay import Root
from ...theory.lulls import lulls_of
from ...theory.warm_up import filling_jobs, job_count, relaxation_jobs, warm_up_jobs
from .stages import Climb

TOLERATED_SPREAD = 3.0  # of the weights; about where eight lanes stop making up for their variance
_STORED_NUMBERS = 2**19  # for one population of one thread: 4 MB
_FEWEST_PATHS, _MOST_PATHS = 64, 2048  # fewer leave lanes idle, and more leave the cache
_STARTS_PER_PATH = 2.0  # gathering that many costs about as much as following one
_FREE_SPREAD = 0.5  # past it, more starts are gathered for each path
_LEAST_STORED_STARTS = 2**14  # thinning fewer would cost more than storing them
_SPREADS_IN_A_CHECK = 1.5  # between checks a lane may idle; fewer checks would waste more
MOST_STRIDE = 32  # steps between checks or scores; more would save nothing

# Where the servers are seldom all busy, most starts of fading cycles would count for nothing.
_LEAST_FADING_LOAD, _MOST_FADING_DEPTH = 0.5, 6.0
_MOST_CONTROLLED_VARIANCE = 0.1  # of a path's score, over its squared mean, as measured
_LEAST_STEPS = 2000  # for each unit of height; fewer would not pay for setting a block up
_LEAST_FADING_STARTS = 2**10  # a quarter are drawn; their count is then steady to half a percent


@dataclass(frozen=True)
class Sizes:
    """`paths` are followed at a threshold. The plain run has `jobs` after its warm-up, and what it
    could miss comes in runs of `cluster` jobs. The climb may have fewer `lanes` than it."""

    climb: Climb
    paths: float
    starting_paths: float
    most_paths: int
    stored_starts: int
    warm_up: int
    jobs: int
    cluster: float
    lanes: int


def can_fade(tail: Tail, root: Root, rtol: float) -> bool:
    station = tail.station
    if tail.largest or station.service_sizes or station.waiting_room is not None:
        return False
    depth = station.servers * root.length_rate  # of the chance that all are busy
    is_busy = station.utilization > _LEAST_FADING_LOAD and depth < _MOST_FADING_DEPTH
    return is_busy and not (any(map(big_jump_cuts, station.laws)) or lulls_of(station).matter(rtol))


def sizes_for(
    tail: Tail, root: Root, twisted: TwistedQueue, by_age: bool, rtol: float, start_boost: float
) -> Sizes:
    """`start_boost` times as many paths start as are followed."""
    station = tail.station
    climb = _climb(tail, twisted, 1 if by_age else lanes_for(station), can_fade(tail, root, rtol))
    most_paths = max(16, _STORED_NUMBERS // (4 + station.servers * (1 + by_age)))
    spread = 0.0 if by_age else min(twisted.service.spread(), TOLERATED_SPREAD)
    sizes = _for_fading if climb.fades else _for_ending
    return sizes(tail, root, rtol, climb, most_paths, max(spread - _FREE_SPREAD, 0), start_boost)


def _for_ending(
    tail: Tail, root: Root, rtol: float, climb: Climb, most: int, spread: float, boost: float
) -> Sizes:
    height = climb.rate * float(tail.thresholds[-1])
    paths = min(max(block_paths(rtol), 2 * height, _FEWEST_PATHS), _MOST_PATHS, most)
    paths = max(paths / boost, min(paths, _FEWEST_PATHS))
    warm_up = warm_up_jobs(tail.station, root, rtol=rtol)
    starts = _STARTS_PER_PATH * paths * boost * math.exp(spread)
    jobs = _plain_jobs(climb, starts, min(max(0.1 / rtol, 0.5), 4) * warm_up)
    stored = int(min(max(8 * paths * boost, _LEAST_STORED_STARTS), most))
    cluster = relaxation_jobs(tail.station, root)
    return Sizes(climb, paths, paths * boost, most, stored, warm_up, jobs, cluster, climb.lanes)


def _for_fading(
    tail: Tail, root: Root, rtol: float, climb: Climb, most: int, spread: float, boost: float
) -> Sizes:
    station, height = tail.station, climb.rate * float(tail.thresholds[-1])
    paths = block_paths(rtol) * _controlled_variance(climb) / 1.6
    paths = min(max(paths, min(_LEAST_STEPS * climb.rise, 2 * LANES), 1), _MOST_PATHS, most)
    is_single = paths < LANES / 2  # the shortest run on all lanes would be far too precise
    if boost == 1:  # each block pays for a climb, so a long one calls for few blocks
        paths = min(max(paths, min(height / 4, 3 * paths)), _MOST_PATHS, most)
    warm_up, cluster = warm_up_jobs(station, root, rtol=rtol), relaxation_jobs(station, root)
    if not tail.system_thresholds:
        memory = filling_jobs(station)
        warm_up = min(warm_up, job_count(_ratio_warm_up(memory, cluster, rtol)))
        cluster = min(cluster, memory)
    starts = _STARTS_PER_PATH * max(paths * boost, 3) * math.exp(spread / 2)
    stored = int(min(max(8 * paths * boost, _LEAST_FADING_STARTS), most))
    jobs, lanes = _plain_jobs(climb, starts, warm_up), climb.lanes
    if is_single:
        climb = replace(climb, lanes=1, steps_per_check=1)
    return Sizes(climb, paths, paths * boost, most, stored, warm_up, jobs, cluster, lanes)


def _plain_jobs(climb: Climb, starts: float, least_steps: float) -> int:
    return job_count(max(starts * max(1 / climb.rise, 2), least_steps * climb.lanes))


def _controlled_variance(climb: Climb) -> float:
    """What the controls leave falls as the load nears 1, where a path is all but Brownian."""
    return min(
        2 * climb.memory * climb.rise + 0.25 * math.sqrt(climb.rise), _MOST_CONTROLLED_VARIANCE
    )


def _ratio_warm_up(memory: float, relaxation: float, rtol: float) -> float:
    """The mass that starts for each unit of idle time hangs only on the jobs in service, so the
    level of the queue need not have settled. The bias is about memory**1.5 over the warm-up and
    over the root of the relaxation time."""
    return float(memory + 64 * memory**1.5 / (rtol * math.sqrt(relaxation)))


def _climb(tail: Tail, twisted: TwistedQueue, lanes: int, fades: bool) -> Climb:
    servers = tail.station.servers
    if tail.quantity == "length":
        rate = twisted.length_rate
        steps_per_job = 2 - twisted.length_drift
        rise, memory = rate * twisted.length_drift / steps_per_job, 2.0 * servers
    else:
        rate = twisted.wait_rate
        rise, memory = rate * twisted.wait_drift, float(servers)
    rise = max(rise, 1e-17)
    steps = min(max(_SPREADS_IN_A_CHECK / math.sqrt(rise), 1), MOST_STRIDE)
    return Climb(rate, rise, memory, 1 if lanes == 1 else int(steps), lanes, fades)
