"""How long a queue takes to forget that it started empty."""

import math
from functools import lru_cache

import numpy as np

from ..chains import JobChain
from ..distributions import Distribution
from ..numerics.arrays import log
from ..query.station import Station
from ..query.tail import Tail
from .arrivals import arrival_exponent, phase_memory, twisted_arrival_rate
from .decay import Root, characteristic_root, server_twists, total_twist, variability
from .dephasing import dephasing_jobs
from .heavy import log_excess, size_with_excess, time_scales
from .patience import impatient_relaxation_jobs

WARM_UP_BIAS = 1 / 20  # of rtol
# The bias left after k relaxation times is about exp(-k) / k**1.5 at the first job observed.
_RELAXATION_TIMES = 7  # at an rtol of 1%
_SPELL_RELAXATIONS = 4  # so that a warm-up outlasts a chain's longest spell
_LEAST_WARM_UP = 64  # it costs less than setting a block up
_DEEPEST_PLAIN = 25  # no plain run sees a rarer tail, in logs
_PHASE_MEMORIES = 12  # leave e**-12 of the first phase of the arrivals
_MOST_JOBS = 1e17  # centuries of simulation, and still an int64
_BATCHES_TO_FORGET = 16  # of the largest size, as a run starts just after a batch


def relaxation_jobs(station: Station, root: Root) -> float:
    """The number of jobs over which a long busy period's chance falls by a factor of e.

    It is 1 / -min(Lambda), and grows like (1 - load)**-2. Half the root is near the minimum, and
    errs on the long side. A finite room cuts it short.
    """
    if root.regime == "bounded":
        return float(station.servers)
    if station.patience:
        jobs = impatient_relaxation_jobs(station)
        if station.is_overloaded or station.is_scheduled:
            return min(jobs, _MOST_JOBS)
        patient = station.replace(patience=None)
        return min(jobs, relaxation_jobs(patient, characteristic_root(patient)))
    if station.chain:
        return _chain_relaxation_jobs(station, station.chain)
    if root.regime == "exponential":
        jobs = 1 / max(_busy_period_rate(station, root), 1 / _MOST_JOBS)
    elif root.regime == "overloaded":
        jobs = math.inf
    else:
        jobs = 2 * variability(station) / (1 - station.utilization) ** 2
    if station.waiting_room is None:
        return min(jobs, _MOST_JOBS)
    room, spread, load = station.waiting_room + 1, variability(station), station.utilization
    if load > 1 and (excess := 1 - 1 / load):
        jobs = room / excess / 3 + 2 * spread / excess**2
    return min(jobs, room_jobs(room, spread, load), _MOST_JOBS)


@lru_cache(maxsize=4)
def _chain_relaxation_jobs(station: Station, chain: JobChain) -> float:
    """A room must be forgotten within each of the chain's moods, so the variability that they add
    does not speed that up."""
    load, jobs = station.utilization, math.inf
    if not station.is_overloaded:
        jobs = chain.longest_spell(station.servers) / _SPELL_RELAXATIONS
    if station.waiting_room is not None:
        spread = min(variability(station), 2.0)
        jobs = min(jobs, room_jobs(station.waiting_room + 1, spread, load))
    return min(jobs, _MOST_JOBS)


def room_jobs(room: float, spread: float, load: float) -> float:
    """The relaxation time of a walk between two walls: twice 2 room**2 / (pi**2 variance), and the
    jobs that it takes to cross."""
    return 0.4 * room**2 / spread + room * max(load, 1)


def _busy_period_rate(station: Station, root: Root) -> float:
    if not station.is_renewal or station.service_sizes:
        half = root.length_rate / 2
        if (exponent := arrival_exponent(station, half)) == math.inf:
            return math.inf
        rate = total_twist(station, server_twists(station, half)) - exponent
        return rate / twisted_arrival_rate(station, half)
    halves = tuple(twist / 2 for twist in root.twists)
    speeds = [count / law.mean for law, count in station.groups.items()]
    log_mgfs = [law.cumulant(half) for law, half in zip(station.laws, halves, strict=True)]
    rate = -station.gap.cumulant(-total_twist(station, halves))
    return rate - float(np.dot(speeds, log_mgfs)) / sum(speeds)


def cluster_jobs(station: Station, root: Root) -> float:
    """Long waits come in runs of about this many jobs, or fewer."""
    return relaxation_jobs(station, root) + station.servers


def filling_jobs(station: Station) -> float:
    """The arrivals until the first services and the first phase of the arrivals are forgotten."""
    longest = max(longest_likely(law, 1e-5 if law.pole else 0.02) for law in station.laws)
    batches = _BATCHES_TO_FORGET * station.arrival_sizes.support[1] if station.arrival_sizes else 0
    return station.arrival_rate * (longest + _PHASE_MEMORIES * phase_memory(station)) + batches


def heavy_memory_jobs(tail: Tail, root: Root, share: float) -> float:
    """An age such that heavy-tailed jobs which are older make up `share` of a tail. It grows like
    a power of 1 / share, so it is the long part of a warm-up."""
    station, jobs = tail.station, 0.0
    level = float(time_scales(tail).max(initial=0))
    drain = 1.0 if station.sheds_jobs else 1 - station.utilization
    for law in station.laws:
        if law.pole == 0 or (root.regime == "boundary" and law.is_finite_at_pole):
            size = size_with_excess(law, float(log_excess(law, level + law.mean)) + math.log(share))
            jobs = max(jobs, size * station.arrival_rate / drain)
    return jobs


def warm_up_jobs(station: Station, root: Root, depth: float = 0.0, rtol: float = 0.01) -> int:
    """`depth` is minus the log of the rarest tail that the run itself is to show."""
    # Climbing one unit of depth takes a quarter of a relaxation time.
    relaxations = _RELAXATION_TIMES + min(depth, _DEEPEST_PLAIN) / 2 + math.log(0.01 / rtol)
    slowest = max(relaxation_jobs(station, root), dephasing_jobs(station))
    return job_count(_LEAST_WARM_UP + relaxations * slowest + filling_jobs(station))


def job_count(jobs: float) -> int:
    return math.ceil(min(jobs, _MOST_JOBS))


def longest_likely(law: Distribution, share: float = 1e-5) -> float:
    """A length such that longer jobs hold a server for less than `share` of its time."""
    if (longest := law.support[1]) < 16 * law.mean:
        return longest
    lengths = law.mean * np.sqrt(2.0) ** np.arange(4, 80)
    holds = np.flatnonzero(law.log_sf(lengths) + log(lengths / law.mean) > math.log(share))
    return min(longest, float(lengths[holds[-1]] * math.sqrt(2) if holds.size else lengths[0]))
