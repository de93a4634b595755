"""What is known of queues whose service times are heavy-tailed."""

import itertools
import math
from functools import lru_cache

import numpy as np

from ..distributions import Distribution
from ..distributions.panels import Panels, fit_panels
from ..numerics.arrays import Floats
from ..query.station import Station
from ..query.tail import Tail
from .decay import Root, characteristic_root
from .ranked import tail_index

UNKNOWN_TAIL = "it cannot be told whether the service tail is light, so it is treated as heavy"
_MOST_BLOCKINGS = 2_000_000  # sets of servers to list; more would take seconds


@lru_cache(maxsize=8)
def _integrated_tail(law: Distribution) -> Panels:
    landmarks = np.concatenate([law.landmarks, law.corners])
    return fit_panels(law.log_sf, (0.0, math.inf), landmarks, 1e150 * law.mean)


def log_excess(law: Distribution, x: Floats | float) -> Floats:
    """log E[max(X - x, 0)], the integrated tail."""
    return _integrated_tail(law).log_tail(np.ravel(x)).reshape(np.shape(x))


def size_with_excess(law: Distribution, log_value: float) -> float:
    """Roughly where the integrated tail has fallen that far."""
    sizes = law.mean * 1.2 ** np.arange(400)
    return float(sizes[min(int(np.sum(log_excess(law, sizes) > log_value)), sizes.size - 1)])


def time_scales(tail: Tail) -> Floats:
    """Each threshold as a time: a line of n jobs takes n gaps to build up."""
    if tail.quantity != "length":
        return tail.thresholds
    waiting = np.maximum(tail.thresholds - tail.station.servers + 1, 0)
    return np.asarray(waiting / tail.station.arrival_rate)


def big_jumps_needed(station: Station) -> int:
    """How many identical servers must be held up to overload the rest."""
    return station.servers - math.floor(station.utilization * station.servers * (1 + 1e-14))


def log_single_jump(tail: Tail) -> Floats:
    """E[max(S - w, 0)] / (mean gap - mean service), the asymptote at one server (Embrechts and
    Veraverbeke, 1982). For several it is raised to the number of big jumps that are needed."""
    station, law = tail.station, tail.station.laws[0]
    spare = abs(station.servers / station.arrival_rate - law.mean) or law.mean
    log_tails = log_excess(law, time_scales(tail)) - math.log(spare)
    if station.servers == 1:
        return log_tails
    log_tails = max(big_jumps_needed(station), 1) * np.minimum(log_tails, 0)
    return np.asarray(
        np.logaddexp(log_tails, law.log_sf(tail.thresholds))
        if tail.quantity == "sojourn"
        else log_tails
    )


def wait_tail_index(station: Station) -> float | None:
    """The power at which the wait's tail falls, if it is a power and is known.

    A server is held up for a time x with a chance of x**-(index - 1). The cheapest set of servers
    whose loss overloads the rest decides (Foss and Korshunov, 2012). If the rest can be left at a
    load of exactly 1, the answer is not known.
    """
    if station.classes:
        index = math.nan if station.sheds_jobs and station.servers > 1 else tail_index(station)
        return index if 0 < index < math.inf else None
    if station.discipline not in ("fifo", "lifo", "random", "sjf"):  # it holds up only itself
        return own if (own := station.laws[0].tail_index) < math.inf else None
    laws, counts = station.laws, list(station.groups.values())
    blockings = math.prod(count + 1 for count in counts)
    if station.sheds_jobs or station.is_scheduled or blockings > _MOST_BLOCKINGS:
        return None
    held = np.array(list(itertools.product(*(range(count + 1) for count in counts))))
    batch = station.service_sizes.mean if station.service_sizes else 1
    spare = (counts - held) @ [batch / law.mean for law in laws] / station.arrival_rate - 1
    costs = held @ [min(law.tail_index - 1, 1e200) for law in laws]
    index = float(costs[spare < -1e-12].min())
    return index if index < 1e100 and not (costs[np.abs(spare) <= 1e-12] < index).any() else None


def is_heavy(station: Station, root: Root) -> bool:
    """Whether single large jobs, not a twist, make the rare events. A tagged job's twist is below
    the root, so it does not mind a boundary."""
    at_boundary = root.regime == "boundary" and station.discipline == "fifo"
    return at_boundary or any(law.pole == 0 for law in station.laws)


def has_infinite_mean_wait(station: Station) -> bool:
    if station.classes:
        return not station.patience and station.is_stable and (wait_tail_index(station) or 2) <= 1
    if station.sheds_jobs or all(law.tail_index > 2 for law in station.laws):
        return False
    is_slow = characteristic_root(station).regime in ("heavy", "dependent")
    return is_slow and (wait_tail_index(station) or 2) <= 1
