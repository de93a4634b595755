"""How far the independent model's answers hang on the few largest observations."""

import math
from collections.abc import Callable

import numpy as np

from ..chains.trace import Trace
from ..distributions import Empirical
from ..model import Queue
from ..numerics.arrays import Floats
from ..query.station import Station
from ..theory.decay import characteristic_root
from .result import Sensitivity

_MOST_DROPPED = 5  # the test is of a few outliers
_JOBS_PER_DROPPED = 1000  # so that the load hardly moves


def independent_model(trace: Trace, servers: int) -> Queue:
    return Queue(Empirical(trace.gaps), Empirical(trace.services), servers)


def without_largest(
    trace: Trace, of: str, servers: int, tails: Callable[[Queue], tuple[float, ...]]
) -> Sensitivity:
    """`of` is "gaps" or "services"."""
    values: Floats = getattr(trace, of)
    dropped = min(math.ceil(values.size / _JOBS_PER_DROPPED), _MOST_DROPPED)
    kept = np.sort(values)[:-dropped]
    if not kept.any():
        rate = 0.0 if of == "gaps" else math.inf
        return Sensitivity(of=of, dropped=dropped, decay_rate=rate, tails=())
    queue = independent_model(trace._replace(**{of: kept}), servers)
    rate = characteristic_root(Station(queue)).wait_rate
    return Sensitivity(of=of, dropped=dropped, decay_rate=rate, tails=tails(queue))
