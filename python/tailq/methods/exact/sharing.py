"""Exact results for one server under disciplines other than FIFO."""

import math

import numpy as np

from ...numerics.arrays import Floats, log, log_sum
from ...query import deadline
from ...query.station import Station
from ...query.tail import Tail
from ...theory.decay import Root


class GeometricLength:
    """With Poisson arrivals, processor sharing and preemptive LIFO do not feel the service law."""

    def __init__(self, station: Station, root: Root) -> None:
        self._log_load = math.log(station.utilization)

    def log_tails(self, tail: Tail) -> Floats:
        return (tail.thresholds + 1) * self._log_load


def sharing_size(station: Station, time: float) -> tuple[float, float]:
    """The ticks, and the numbers of other jobs, that a sojourn time this long can involve."""
    mean = (1 + station.utilization) * time / station.laws[0].mean
    return mean + 9 * math.sqrt(mean) + 30, 30 - 45 / math.log(station.utilization) + 5 * mean ** (
        2 / 3
    )


class MarkovSharing:
    """The sojourn time in M/M/1 under processor sharing, by uniformisation."""

    def __init__(self, station: Station, root: Root) -> None:
        self._station = station

    def log_tails(self, tail: Tail) -> Floats:
        from scipy.special import gammaln, xlogy

        load = self._station.utilization
        ticks, others = map(np.arange, sharing_size(self._station, float(tail.thresholds[-1])))
        # The chance of staying, with n others, is held times load**(n / 2) to stay in range.
        weights, other_leaves = load ** (others / 2), (others / (others + 1))[1:]
        staying, log_scale, log_left = weights, math.log1p(-load), np.empty_like(ticks)
        for tick in range(ticks.size):
            deadline.check()
            total = float(weights @ staying)
            log_left[tick] = log_scale = log_scale + math.log(total)
            before, staying = (
                staying * (math.sqrt(load) / (1 + load) / total),
                np.zeros_like(staying),
            )
            staying[:-1] = before[1:]
            staying[1:] += other_leaves * before[:-1]
        log_terms = log_left - gammaln(ticks + 1)
        means = (1 + load) * tail.thresholds / self._station.laws[0].mean
        return np.array([log_sum(log_terms + xlogy(ticks, mean)) - mean for mean in means])


def log_insensitive_summary(station: Station) -> Floats:
    """The figures of a summary, for processor sharing or preemptive LIFO with Poisson arrivals."""
    law, load = station.laws[0], station.utilization
    log_undisturbed = law.cumulant(-station.arrival_rate)
    waits = -math.expm1(log_undisturbed)
    if station.discipline == "ps":
        waits += load * (math.exp(log_undisturbed) - 1 + float(law.sf(0.0)))
    sojourn = law.mean / (1 - load)
    return log([waits, load * sojourn, load * sojourn, sojourn, sojourn, 1 - load, 1])
