"""Rough prices of simulations, to set against each other and against an exact solve."""

import math

from ..analytic.decay import Root
from ..tail import Tail
from .bounded.estimator import forecast, path_jobs
from .core_model import MOST_SIMULATED_SERVERS, lanes_for
from .cycles import ages_help
from .scales import rough_log_tails
from .twist import twist_at_root
from .warm_up import cluster_jobs, heavy_memory_jobs, relaxation_jobs, warm_up_jobs

# Seconds for a job: on eight lanes, on one, and on one under a bounded twist.
_LANE_JOB, _SCALAR_JOB, _BOUNDED_JOB = 5e-9, 2e-8, 4e-8
_PATH_VARIANCE = 6  # of a bounded twist, over the squared mean
_PLANNING = 0.04  # seconds for each aim of a bounded twist
_SLACK = 1.5  # by which a Chernoff bound exceeds a tail, in logs


def simulation_seconds(tail: Tail, root: Root, rtol: float) -> float:
    """From rates alone."""
    if tail.queue.servers > MOST_SIMULATED_SERVERS:
        return math.inf
    jobs = _cycle_jobs(tail, root, rtol, busy_depth(tail))
    return jobs * (_LANE_JOB if lanes_for(tail.queue) > 1 else _SCALAR_JOB)


def _cycle_jobs(tail: Tail, root: Root, rtol: float, start_depth: float) -> float:
    """`start_depth` is minus the log of the chance that a job starts a cycle that counts."""
    queue = tail.queue
    relaxation, depth = relaxation_jobs(queue, root), -float(rough_log_tails(tail, root)[-1])
    jobs = 40 * relaxation / rtol**2 * math.exp(min(start_depth, 100))
    return jobs + 128 * depth * relaxation + 2000 * warm_up_jobs(queue, root)


def cycle_seconds(tail: Tail, root: Root, rtol: float) -> float:
    queue, twisted = tail.queue, twist_at_root(tail.queue, root)
    # What the exponential leaves out of the tail, cycles must find by chance.
    lost = float(rough_log_tails(tail, root)[-1]) - forecast(tail, rtol).log_bound
    lost = busy_depth(tail) if tail.quantity == "sojourn" else lost
    if not ages_help(twisted):
        lost = max(lost, twisted.service.spread() * (1 - 1 / queue.servers))
        each = _LANE_JOB * (1 + queue.servers / 16) if lanes_for(queue) > 1 else _SCALAR_JOB
        return each * _cycle_jobs(tail, root, rtol, max(lost, 0))
    spread = twisted.service.spread([law.age_weights(1e-5) for law in twisted.service.laws])
    spread *= 1 - 1 / queue.servers
    each = _SCALAR_JOB * (1 + queue.servers / 8)
    return each * _cycle_jobs(tail, root, rtol, max(lost, 0) + 2 * spread)


def bounded_seconds(tail: Tail, rtol: float) -> float:
    strata = forecast(tail, rtol)
    aims = 1 + math.sqrt(-strata.log_bound) * (
        tail.thresholds.size > 1 or tail.quantity == "sojourn"
    )
    paths = max(4 * _PATH_VARIANCE / rtol**2, 2000)
    return aims * (_PLANNING + paths * path_jobs(tail, strata) * _BOUNDED_JOB)


def plain_seconds(tail: Tail, root: Root, rtol: float) -> float:
    queue, strata = tail.queue, forecast(tail, rtol)
    rarity = math.exp(min(min(_SLACK, -strata.log_bound) - strata.log_bound, 100))
    if tail.at is not None:
        return 4 * rarity / rtol**2 * path_jobs(tail, strata) * _BOUNDED_JOB
    cluster = cluster_jobs(queue, root) + heavy_memory_jobs(tail, root, 0.3)
    warm_up = warm_up_jobs(queue, root) + heavy_memory_jobs(tail, root, rtol / 20)
    jobs = 4 * cluster * rarity / rtol**2 + 128 * lanes_for(queue) * warm_up
    return jobs * (_LANE_JOB if lanes_for(queue) > 1 else _SCALAR_JOB)


def busy_depth(tail: Tail) -> float:
    """Roughly minus the log of the chance that all servers are busy, as for Poisson arrivals."""
    load = tail.queue.utilization
    return tail.queue.servers * (load - 1 - math.log(load))
