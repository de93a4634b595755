"""Rough prices of simulations, from rates alone. Only their ratios matter, within a factor of 3."""

import math

from ..query.station import Station
from ..query.tail import Tail
from ..theory.decay import Root
from ..theory.scales import busy_depth, rough_log_tails
from ..theory.warm_up import relaxation_jobs, warm_up_jobs
from .translation import MOST_SIMULATED_SERVERS, lanes_for

LANE_JOB, SCALAR_JOB = 5e-9, 2e-8  # measured seconds for a job, on eight lanes and on one


def job_seconds(station: Station) -> float:
    return LANE_JOB if lanes_for(station) > 1 else SCALAR_JOB


def simulation_seconds(tail: Tail, root: Root, rtol: float) -> float:
    """What an exact solve must beat."""
    if tail.station.servers > MOST_SIMULATED_SERVERS:
        return math.inf
    return cycle_jobs(tail, root, rtol, busy_depth(tail.station)) * job_seconds(tail.station)


def cycle_jobs(tail: Tail, root: Root, rtol: float, start_depth: float) -> float:
    """To gather starts, to climb, and to warm up. `start_depth` is minus the log of the chance that
    a job starts a cycle that counts. The factors are fitted to runs."""
    station = tail.station
    relaxation, depth = relaxation_jobs(station, root), -float(rough_log_tails(tail, root)[-1])
    jobs = 40 * relaxation / rtol**2 * math.exp(min(start_depth, 100))
    return jobs + 128 * depth * relaxation + 2000 * warm_up_jobs(station, root)
