"""A rough price of a simulation, to set against an exact solve."""

import math

from ..analytic.decay import Root
from ..tail import Tail
from .core_model import MOST_SIMULATED_SERVERS, lanes_for
from .scales import rough_log_tails
from .warm_up import relaxation_jobs, warm_up_jobs


def simulation_seconds(tail: Tail, root: Root, rtol: float) -> float:
    queue = tail.queue
    if queue.servers > MOST_SIMULATED_SERVERS:
        return math.inf
    relaxation, depth = relaxation_jobs(queue, root), -float(rough_log_tails(tail, root)[-1])
    jobs = 40 * relaxation / rtol**2 * math.exp(min(busy_depth(tail), 100))
    jobs += 128 * depth * relaxation + 2000 * warm_up_jobs(queue, root)
    return jobs * (5e-9 if lanes_for(queue) > 1 else 2e-8)


def busy_depth(tail: Tail) -> float:
    """Roughly minus the log of the chance that all servers are busy, as for Poisson arrivals."""
    load = tail.queue.utilization
    return tail.queue.servers * (load - 1 - math.log(load))
