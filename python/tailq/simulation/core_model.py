"""Translates queues and questions into the core's plain data."""

import math

import numpy as np

from .. import _core
from .._arrays import Floats
from ..analytic.ties import past_ties, tie_tolerance
from ..distributions import Distribution
from ..distributions.quantiles import quantile_table
from ..errors import MethodError
from ..model import Queue
from ..tail import Tail
from .twist import TwistedArrivals, TwistedService

MOST_SIMULATED_SERVERS = 20_000
LANES = 8


def core_model(
    queue: Queue, arrivals: _core.ArrivalProcess | None = None, service: _core.Service | None = None
) -> _core.Model:
    """By default, with the queue's own laws."""
    if queue.servers > MOST_SIMULATED_SERVERS:
        raise MethodError(
            f"servers is {queue.servers:,}: simulation takes at most {MOST_SIMULATED_SERVERS:,}"
        )
    return _core.Model(
        arrivals=arrivals or TwistedArrivals(queue, 0.0, 0.0).core(),
        service=service or TwistedService(queue, 0.0, (0.0,) * len(queue._laws)).core(),
        service_of=queue._law_by_preference,
        random_assignment=queue.assignment == "random",
        waiting_room=math.inf if queue.waiting_room is None else queue.waiting_room,
        time_scale=min(law.mean for law in queue._laws),
        tie=tie_tolerance(queue),
    )


def far_parts(law: Distribution, cuts: Floats) -> _core.FarParts:
    table = quantile_table(law)
    return _core.FarParts(table.core, cuts.tolist(), table.tail(cuts).tolist())


def lanes_for(queue: Queue) -> int:
    simple = len(queue._laws) == 1 and not queue._features
    return LANES if simple and queue.servers <= _core.MOST_LANE_SERVERS else 1


class CoreQuestion:
    """The core takes thresholds on the number in the system apart, and returns their tails last."""

    def __init__(self, tail: Tail) -> None:
        self.tail = tail
        self.largest = _core.Largest.in_window if tail.window else _core.Largest.none
        if tail.largest == "cycle":
            self.largest = _core.Largest.in_cycle
        self.in_system = tail.system_thresholds
        if tail.quantity == "length":
            self.levels = tail.thresholds[self.in_system :] - tail.queue.servers
        else:
            self.levels = past_ties(tail.queue, tail.thresholds)

    def count_all_in_system(self) -> None:
        self.in_system, self.levels = self.tail.thresholds.size, self.levels[:0]

    def core(self, log_scales: Floats) -> _core.Question:
        quantity = {
            "wait": _core.Quantity.wait,
            "sojourn": _core.Quantity.sojourn,
            "length": _core.Quantity.waiting_jobs,
        }[self.tail.quantity]
        return _core.Question(
            quantity=quantity,
            over_time=self.tail.over_time,
            thresholds=self.levels,
            log_scales=np.roll(log_scales, -self.in_system),
            system_thresholds=self.tail.thresholds[: self.in_system],
            largest=self.largest,
            window=min(self.tail.window or 1, 2**62),
        )

    def values(self, means: Floats) -> Floats:
        """The kernel's leading columns, as probabilities in the order of the thresholds."""
        ordered = np.roll(means[:, : self.tail.thresholds.size], self.in_system, axis=1)
        return ordered * self.tail.queue.arrival_rate if self.tail.over_time else ordered

    def denominators(self, means: Floats) -> Floats | None:
        """The column after the tails: the c-cycles started, or the jobs admitted."""
        tail = self.tail
        of_admitted = tail.queue.waiting_room is not None and tail.quantity != "length"
        return (
            means[:, tail.thresholds.size, None] if of_admitted or tail.largest == "cycle" else None
        )
