"""Servers that compete for each job (Tsitsiashvili)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..distributions import Distribution
from ..distributions.minimum import minimum
from ..errors import MethodError
from ..methods import registry
from ..model import Queue
from ..numerics.arrays import log
from ..query.answer import Answer
from ..query.options import settings_from
from ..query.station import Station
from ..results import Competition, Estimate
from ..theory.heavy import wait_tail_index
from .asking import checked_thresholds


def compete(queue: Queue) -> Queue:
    """The single-server queue in which each job takes the shortest of all servers' offers, while
    the other servers stand by.

    Examples
    --------
    >>> import tailq as tq
    >>> tq.compete(tq.Queue(tq.Exponential(rate=1), tq.Lomax(1.5, scale=2), servers=3)).service
    Lomax(shape=4.5, scale=2.0)
    """
    registry.COMPETITION.admit((station := Station(queue)).features)
    fastest = minimum(station.groups)
    return queue.replace(service=fastest, servers=1, assignment="first")


def competition(queue: Queue) -> Competition:
    """Compares the queue with `compete(queue)`: what each can carry, and how each tail falls."""
    rivals = (Station(queue), Station(compete(queue)))
    pooled, competing = (rival.arrival_rate / rival.utilization for rival in rivals)
    indices = [None if rival.is_overloaded else wait_tail_index(rival) for rival in rivals]
    return Competition(
        pooled_capacity=pooled,
        competing_capacity=competing,
        capacity_ratio=pooled / competing,
        growth_exponent=_growth_exponent(laws[0]) if len(laws := rivals[0].laws) == 1 else None,
        pooled_tail_index=indices[0],
        competing_tail_index=indices[1],
    )


def competition_tail(queue: Queue, w: ArrayLike) -> Estimate:
    """Tsitsiashvili's Theorem 3: what P(wait > w) in `compete(queue)` approaches, for service times
    with power tails. It is an approximation, and claims no interval."""
    waits, rival = checked_thresholds("w", w), Station(compete(queue))
    law = rival.laws[0]
    if law.tail_index == math.inf or not rival.is_gi_g_c:
        raise MethodError(
            f"competition_tail needs a GI/GI/c queue whose service laws all have power tails, like "
            f"Lomax or Burr, and the fastest offer is {law!r}: use wait_tail(compete(queue), w)"
        )
    rival.require_stable()
    spare, waits_in_range = rival.gap.mean - law.mean, np.minimum(waits, 1e300)
    log_tails = log(waits_in_range) + law.log_sf(waits) - math.log(spare * (law.tail_index - 1))
    answer = Answer.approximate(log_tails, "an approximation that holds as the threshold grows")
    return answer.as_probability().estimate("P(wait > {})", waits, settings_from({}))


def _growth_exponent(law: Distribution) -> float:
    if law.support[0] > 0:
        return 1.0
    if law.sf(0.0) < 1:
        return -math.inf
    near, nearer = law.log_density(law.mean * np.array([1e-20, 1e-30]))
    power = 1 + (near - nearer) / math.log(1e10) if nearer > -math.inf else math.inf
    is_power = law.log_density(law.mean * np.array([1e-25]))[0] - (near + nearer) / 2 < 1
    return round(1 - 1 / power, 9) if is_power else 1.0
