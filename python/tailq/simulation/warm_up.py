"""How long a queue takes to forget that it started empty."""

import math

import numpy as np

from .._arrays import log
from ..analytic.arrivals import arrival_exponent, phase_memory, twisted_arrival_rate
from ..analytic.decay import Root, server_twists, total_twist, variability
from ..analytic.heavy import log_excess, size_with_excess, time_scales
from ..distributions import Distribution
from ..model import Queue
from ..tail import Tail

# The bias left after k relaxation times is about exp(-k) / k**1.5 at the first job observed.
_RELAXATION_TIMES = 7  # at an rtol of 1%
_LEAST_WARM_UP = 64
_MOST_JOBS = 1e17  # centuries of simulation, and still an int64


def relaxation_jobs(queue: Queue, root: Root) -> float:
    """The number of jobs over which a long busy period's chance falls by a factor of e.

    It is 1 / -min(Lambda), and grows like (1 - load)**-2. Half the root is near the minimum, and
    errs on the long side. A finite room cuts it short.
    """
    if root.regime == "bounded":
        return float(queue.servers)
    if root.regime == "exponential":
        jobs = 1 / max(_busy_period_rate(queue, root), 1 / _MOST_JOBS)
    elif root.regime == "overloaded":
        jobs = math.inf
    else:
        jobs = 2 * variability(queue) / (1 - queue.utilization) ** 2
    if queue.waiting_room is None:
        return min(jobs, _MOST_JOBS)
    room, spread, load = queue.waiting_room + 1, variability(queue), queue.utilization
    if load > 1 and (excess := 1 - 1 / load):
        jobs = room / excess / 3 + 2 * spread / excess**2
    return min(jobs, 0.4 * room**2 / spread + room * max(load, 1), _MOST_JOBS)


def _busy_period_rate(queue: Queue, root: Root) -> float:
    if not queue._renewal or queue._service_sizes:
        half = root.length_rate / 2
        if (exponent := arrival_exponent(queue, half)) == math.inf:
            return math.inf
        rate = total_twist(queue, server_twists(queue, half)) - exponent
        return rate / twisted_arrival_rate(queue, half)
    halves = tuple(twist / 2 for twist in root.twists)
    speeds = [count / law.mean for law, count in queue._groups.items()]
    log_mgfs = [law._log_mgf(half) for law, half in zip(queue._laws, halves, strict=True)]
    rate = -queue._gap._log_mgf(-total_twist(queue, halves))
    return rate - float(np.dot(speeds, log_mgfs)) / sum(speeds)


def cluster_jobs(queue: Queue, root: Root) -> float:
    """Long waits come in runs of about this many jobs, or fewer."""
    return relaxation_jobs(queue, root) + queue.servers


def filling_jobs(queue: Queue) -> float:
    """The arrivals until the first services and the first phase of the arrivals are forgotten."""
    longest = max(longest_likely(law, 1e-5 if law._pole else 0.02) for law in queue._laws)
    batches = 16 * queue._arrival_sizes.support[1] if queue._arrival_sizes else 0
    return queue.arrival_rate * (longest + 12 * phase_memory(queue)) + batches


def heavy_memory_jobs(tail: Tail, root: Root, share: float) -> float:
    """An age such that heavy-tailed jobs which are older make up `share` of a tail. It grows like
    a power of 1 / share, so it is the long part of a warm-up."""
    queue, jobs = tail.queue, 0.0
    level = float(time_scales(tail).max(initial=0))
    drain = 1.0 if queue.waiting_room is not None else 1 - queue.utilization
    for law in queue._laws:
        if law._pole == 0 or (root.regime == "boundary" and law._finite_at_pole):
            size = size_with_excess(law, float(log_excess(law, level + law.mean)) + math.log(share))
            jobs = max(jobs, size * queue.arrival_rate / drain)
    return jobs


def warm_up_jobs(queue: Queue, root: Root, depth: float = 0.0, rtol: float = 0.01) -> int:
    """`depth` is minus the log of the rarest tail that the run itself is to show."""
    # Climbing one unit of depth takes a quarter of a relaxation time. No plain run sees past 25.
    relaxations = _RELAXATION_TIMES + min(depth, 25) / 2 + math.log(0.01 / rtol)
    return job_count(
        _LEAST_WARM_UP + relaxations * relaxation_jobs(queue, root) + filling_jobs(queue)
    )


def job_count(jobs: float) -> int:
    return math.ceil(min(jobs, _MOST_JOBS))


def longest_likely(law: Distribution, share: float = 1e-5) -> float:
    """A length such that longer jobs hold a server for less than `share` of its time."""
    if (longest := law.support[1]) < 16 * law.mean:
        return longest
    lengths = law.mean * np.sqrt(2.0) ** np.arange(4, 80)
    holds = np.flatnonzero(law.log_sf(lengths) + log(lengths / law.mean) > math.log(share))
    return min(longest, float(lengths[holds[-1]] * math.sqrt(2) if holds.size else lengths[0]))
