"""Exact results for one server under disciplines other than FIFO."""

import math

import numpy as np

from .._arrays import Floats, log, log_sum
from ..analytic.decay import Root
from ..model import Queue
from ..tail import Tail
from .levels import Deadline


class GeometricLength:
    """With Poisson arrivals, processor sharing and preemptive LIFO do not feel the service law."""

    def __init__(self, queue: Queue, root: Root, deadline: Deadline) -> None:
        self._log_load = math.log(queue.utilization)

    def log_tails(self, tail: Tail) -> Floats:
        return (tail.thresholds + 1) * self._log_load


def sharing_size(queue: Queue, time: float) -> tuple[float, float]:
    """The ticks, and the numbers of other jobs, that a sojourn time this long can involve."""
    mean = (1 + queue.utilization) * time / queue._laws[0].mean
    return mean + 9 * math.sqrt(mean) + 30, 30 - 45 / math.log(queue.utilization) + 5 * mean ** (
        2 / 3
    )


class MarkovSharing:
    """The sojourn time in M/M/1 under processor sharing, by uniformisation."""

    def __init__(self, queue: Queue, root: Root, deadline: Deadline) -> None:
        self._queue, self._deadline = queue, deadline

    def log_tails(self, tail: Tail) -> Floats:
        from scipy.special import gammaln, xlogy

        load = self._queue.utilization
        ticks, others = map(np.arange, sharing_size(self._queue, float(tail.thresholds[-1])))
        # The chance of staying, with n others, is held times load**(n / 2) to stay in range.
        weights, other_leaves = load ** (others / 2), (others / (others + 1))[1:]
        staying, log_scale, log_left = weights, math.log1p(-load), np.empty_like(ticks)
        for tick in range(ticks.size):
            self._deadline.check()
            total = float(weights @ staying)
            log_left[tick] = log_scale = log_scale + math.log(total)
            before, staying = (
                staying * (math.sqrt(load) / (1 + load) / total),
                np.zeros_like(staying),
            )
            staying[:-1] = before[1:]
            staying[1:] += other_leaves * before[:-1]
        log_terms = log_left - gammaln(ticks + 1)
        means = (1 + load) * tail.thresholds / self._queue._laws[0].mean
        return np.array([log_sum(log_terms + xlogy(ticks, mean)) - mean for mean in means])


def log_insensitive_summary(queue: Queue) -> Floats:
    """The figures of a summary, for processor sharing or preemptive LIFO with Poisson arrivals."""
    law, load = queue._laws[0], queue.utilization
    log_undisturbed = law._log_mgf(-queue.arrival_rate)
    waits = -math.expm1(log_undisturbed)
    if queue.discipline == "ps":
        waits += load * (math.exp(log_undisturbed) - 1 + float(law.sf(0.0)))
    sojourn = law.mean / (1 - load)
    return log([waits, load * sojourn, load * sojourn, sojourn, sojourn, 1 - load, 1])
