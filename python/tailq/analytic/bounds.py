"""Lower bounds on tails. A simulation that falls below one has missed a route to the event."""

import math

import numpy as np

from .._arrays import Floats, log
from ..distributions.quantiles import quantile_table
from ..tail import Tail
from .far_parts import far_cuts
from .ties import log_own_tail, past_ties

_SLACK = 1e-3  # for the table that the integrated tail comes from


def log_lower_bounds(tail: Tail) -> Floats:
    queue, bounds = tail.queue, [np.full_like(tail.thresholds, -np.inf)]
    if tail.largest or tail.at is not None:
        return bounds[0]
    if tail.quantity == "sojourn":
        bounds.append(np.min([log_own_tail(queue, law, tail.thresholds) for law in queue._laws], 0))
    if queue._poisson and not queue._features and len(queue._laws) == 1:
        bounds.append(_log_with_endless_servers(tail) - _SLACK)
    return np.asarray(np.max(bounds, axis=0))


def _log_with_endless_servers(tail: Tail) -> Floats:
    """No job leaves sooner than it would from a server of its own, and there the jobs that still
    need more than w are Poisson in number. Under FIFO, c of them make a job wait that long."""
    from scipy.special import gammainc

    queue, law = tail.queue, tail.queue._laws[0]
    if tail.quantity == "length":
        return log(gammainc(tail.thresholds + 1, queue.arrival_rate * law.mean))
    if queue.discipline not in ("fifo", "lifo", "random") or (law._pole and not far_cuts(law)):
        return np.full_like(tail.thresholds, -math.inf)  # or else it is far from tight
    excess = quantile_table(law).excess(past_ties(queue, tail.thresholds))
    return log(gammainc(queue.servers, queue.arrival_rate * excess))
