"""How long a queue takes to forget that it started empty."""

import math

import numpy as np

from .._arrays import log
from ..analytic.decay import Root, total_twist
from ..distributions import Distribution
from ..model import Queue

# The bias left after k relaxation times is about exp(-k) / k**1.5 at the first job observed.
_RELAXATION_TIMES = 7
_LEAST_WARM_UP = 64
_MOST_JOBS = 1e17  # centuries of simulation, and still an int64


def relaxation_jobs(queue: Queue, root: Root) -> float:
    """The number of jobs over which a long busy period's chance falls by a factor of e.

    It is 1 / -min(Lambda), and grows like (1 - load)**-2. Half the root is near the minimum, and
    errs on the long side.
    """
    if root.regime == "bounded":
        return float(queue.servers)
    halves = tuple(twist / 2 for twist in root.twists)
    speeds = [count / law.mean for law, count in queue._groups.items()]
    log_mgfs = [law._log_mgf(half) for law, half in zip(queue._laws, halves, strict=True)]
    rate = -queue.arrival._log_mgf(-total_twist(queue, halves))
    rate -= float(np.dot(speeds, log_mgfs)) / sum(speeds)
    return 1 / max(rate, 1 / _MOST_JOBS)


def cluster_jobs(queue: Queue, root: Root) -> float:
    """Long waits come in runs of about this many jobs, or fewer."""
    return relaxation_jobs(queue, root) + queue.servers


def filling_jobs(queue: Queue) -> float:
    """The arrivals during the longest service time that matters."""
    return queue.arrival_rate * max(longest_likely(law) for law in queue._laws)


def warm_up_jobs(queue: Queue, root: Root, depth: float = 0.0) -> int:
    """`depth` is minus the log of the rarest tail that the run itself is to show."""
    # Climbing one unit of depth takes a quarter of a relaxation time. No plain run sees past 25.
    relaxations = _RELAXATION_TIMES + min(depth, 25) / 2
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
