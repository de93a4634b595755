"""What is known of queues whose service times are heavy-tailed."""

import itertools
import math
from functools import lru_cache

import numpy as np

from .._arrays import Floats
from ..distributions import Distribution
from ..distributions.panels import Panels, fit_panels
from ..model import Queue
from ..tail import Tail

_MOST_BLOCKINGS = 2_000_000


@lru_cache(maxsize=8)
def _integrated_tail(law: Distribution) -> Panels:
    landmarks = np.concatenate([law._landmarks, law._corners])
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
    return np.maximum(tail.thresholds - tail.queue.servers + 1, 0) / tail.queue.arrival_rate


def large_jobs_needed(queue: Queue) -> int:
    """How many identical servers must be held up to overload the rest."""
    return queue.servers - math.floor(queue.utilization * queue.servers * (1 + 1e-14))


def log_single_jump(tail: Tail) -> Floats:
    """Embrechts and Veraverbeke's asymptote for one server; for several, its power."""
    queue, law = tail.queue, tail.queue._laws[0]
    spare = abs(queue.servers / queue.arrival_rate - law.mean) or law.mean
    log_tails = log_excess(law, time_scales(tail)) - math.log(spare)
    if queue.servers == 1:
        return log_tails
    log_tails = max(large_jobs_needed(queue), 1) * np.minimum(log_tails, 0)
    return np.asarray(
        np.logaddexp(log_tails, law.log_sf(tail.thresholds))
        if tail.quantity == "sojourn"
        else log_tails
    )


def wait_tail_index(queue: Queue) -> float | None:
    """The power at which the wait's tail falls, if it is a power and is known.

    A server is held up for a time x with a chance of x**-(index - 1). The cheapest set of servers
    whose loss overloads the rest decides (Foss and Korshunov, 2012). If the rest can be left at a
    load of exactly 1, the answer is not known.
    """
    laws, counts = queue._laws, list(queue._groups.values())
    blockings = math.prod(count + 1 for count in counts)
    if queue._features or blockings > _MOST_BLOCKINGS:
        return None
    held = np.array(list(itertools.product(*(range(count + 1) for count in counts))))
    spare = (counts - held) @ [1 / law.mean for law in laws] / queue.arrival_rate - 1
    costs = held @ [min(law._tail_index - 1, 1e200) for law in laws]
    index = float(costs[spare < -1e-12].min())
    return index if index < 1e100 and not (costs[np.abs(spare) <= 1e-12] < index).any() else None
