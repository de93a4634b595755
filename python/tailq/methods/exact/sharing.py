"""Exact results under processor sharing, and for the disciplines that are akin to it."""

import math

import numpy as np

from ...numerics.arrays import Floats, log
from ...numerics.poisson import ticks_within
from ...query.station import Station
from ...query.tail import Tail
from ...theory.decay import Root
from ...theory.erlang import log_chance_of_waiting
from .birth_death import Stay


class GeometricLength:
    """With Poisson arrivals, processor sharing and preemptive LIFO do not feel the service law."""

    def __init__(self, station: Station, root: Root) -> None:
        self._log_load = math.log(station.utilization)

    def log_tails(self, tail: Tail) -> Floats:
        return (tail.thresholds + 1) * self._log_load


def sharing_size(station: Station, time: float) -> tuple[float, float]:
    """The ticks, and the numbers of other jobs, that a time this long can involve."""
    mean = (1 + station.utilization) * time * station.servers / station.laws[0].mean
    return ticks_within(mean), 30 - 45 / math.log(station.utilization) + 5 * mean ** (2 / 3)


class MarkovSharing:
    """The sojourn time in M/M/1 under processor sharing. Under random order, a wait in M/M/c has
    the same law at c times the speed, given that there is one (Borst and others, 2003)."""

    def __init__(self, station: Station, root: Root) -> None:
        self._station = station

    def log_tails(self, tail: Tail) -> Floats:
        station, load = self._station, self._station.utilization
        others = np.arange(sharing_size(station, float(tail.thresholds[-1]))[1])
        scales, move = load ** (others / 2), math.sqrt(load) / (1 + load)
        rate = (1 + load) * station.servers / station.laws[0].mean
        leaves = move * (others / (others + 1))[1:]
        log_tails = Stay(rate, (1 - load) * scales, scales, move, 0.0, leaves).log_tails
        if station.discipline == "ps":
            return log_tails(tail.thresholds)
        log_waits = log_chance_of_waiting(load * station.servers, station.servers)
        return log_waits + log_tails(tail.thresholds)


def log_insensitive_summary(station: Station) -> Floats:
    """The figures of a summary, for processor sharing or preemptive LIFO with Poisson arrivals."""
    law, load = station.laws[0], station.utilization
    log_undisturbed = law.cumulant(-station.arrival_rate)
    waits = -math.expm1(log_undisturbed)
    if station.discipline == "ps":
        waits += load * (math.exp(log_undisturbed) - 1 + float(law.sf(0.0)))
    sojourn = law.mean / (1 - load)
    return log([waits, load * sojourn, load * sojourn, sojourn, sojourn, 1 - load, 1])
