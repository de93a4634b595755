"""Poisson classes with one exponential service law at c servers.

While all servers are busy, the jobs ahead of a job are an M/M/1 queue that the higher classes feed.
A wait is the time for it to empty: a mixture of exponentials (Davis, 1966).
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ...distributions.panels import gauss_nodes
from ...numerics.arrays import Floats, log, log_sum
from ...numerics.poisson import ticks_within
from ...query import deadline
from ...query.station import Station
from ...query.tail import Tail
from ...theory.decay import Root
from ...theory.erlang import log_chance_of_waiting, log_numbers_present
from ...theory.ranked import Rivals, log_over_classes
from .birth_death import Stay

# The integrand narrows towards 0 like a normal density, as far as any threshold takes it.
_ANGLES = np.concatenate([[0], np.geomspace(1e-12, 1, 70), np.linspace(1, math.pi, 5)[1:]])


@dataclass(frozen=True)
class Spectrum:
    """A mixture of exponential laws."""

    rates: Floats
    log_weights: Floats

    @classmethod
    def of_emptying(cls, births: float, deaths: float, ratio: float) -> "Spectrum":
        """For an M/M/1 queue that starts with 1 + n jobs, where n has a geometric law."""
        rates, weights = [], []
        if births > 0:
            angles, widths = gauss_nodes(_ANGLES)
            bends, tilt = 4 * np.sin(angles / 2) ** 2, ratio * math.sqrt(deaths / births)
            least = (math.sqrt(deaths) - math.sqrt(births)) ** 2
            rates.append(least + math.sqrt(births * deaths) * bends)
            density = 2 * deaths * np.sin(angles) ** 2 / ((1 - tilt) ** 2 + tilt * bends)
            weights.append((1 - ratio) * density * widths / (math.pi * rates[0]))
        if deaths * ratio**2 > births:
            rates.append(np.array([(1 - ratio) * (deaths * ratio - births) / ratio]))
            weights.append((1 - ratio) * (deaths - births / ratio**2) / rates[-1])
        return cls(np.concatenate(rates), log(np.concatenate(weights)))

    def log_tail(self, time: float) -> float:
        return float(log_sum(self.log_weights - self.rates * time))

    def log_tail_with_service(self, time: float, rate: float) -> float:
        from scipy.special import exprel

        slower = np.minimum(self.rates, rate) * time
        extra = np.log1p(slower * exprel(-np.abs(self.rates - rate) * time))
        return float(log_sum(self.log_weights - slower + extra))

    def log_outlasting(self, arrivals: float, rate: float) -> float:
        return float(log_sum(self.log_weights - arrivals * np.log1p(self.rates / rate)))


def is_markov(station: Station) -> bool:
    laws = set(Rivals.of(station, station.observed[-1]).laws)
    return station.is_poisson and len(laws) == 1 and laws.pop().is_exponential


class _ByClass(ABC):
    def __init__(self, station: Station, root: Root) -> None:
        self._station, self._rate = station, 1 / station.members[0].service.mean

    def log_tails(self, tail: Tail) -> Floats:
        return log_over_classes(self._station, lambda own: self._of(own, tail))

    @abstractmethod
    def _of(self, own: int, tail: Tail) -> Floats: ...


class Uninterrupted(_ByClass):
    """Also the newest job first, and one server's busy period: there, only later jobs are ahead."""

    def _of(self, own: int, tail: Tail) -> Floats:
        station, rate, servers = self._station, self._rate, self._station.servers
        higher, ahead = Rivals.of(self._station, own).loads
        ratio = ahead / servers if station.classes else 0.0
        spectrum = Spectrum.of_emptying(higher * rate, servers * rate, ratio)
        is_period = station.discipline == "lifo-preemptive"
        log_waits = log_chance_of_waiting(station.utilization * servers, servers) * (not is_period)

        def log_tail(level: float) -> float:
            deadline.check()
            if tail.quantity == "length":  # those waiting are those that came during a wait
                arrivals = level - servers + 1
                return log_waits + spectrum.log_outlasting(arrivals, station.own_rate)
            if tail.quantity == "wait" or is_period:
                return log_waits + spectrum.log_tail(level)
            waited = log_waits + spectrum.log_tail_with_service(level, rate)
            return float(np.logaddexp(waited, log(-math.expm1(log_waits)) - rate * level))

        return np.array([log_tail(level) for level in tail.thresholds.tolist()])


def log_chances_of_interruption(higher: float, servers: int) -> Floats:
    """Of a job in service with 0, 1, ... jobs ahead of it, beside that load of higher ones."""
    ratios, ratio = np.empty(servers), 0.0
    for ahead in range(servers):
        ratios[ahead] = ratio = higher / (higher + 1 + ahead * (1 - ratio))
    return np.cumsum(log(ratios)[::-1])[::-1]


def interrupted_size(station: Station, time: float) -> tuple[float, float]:
    """The ticks, and the numbers of jobs ahead, that a time this long can involve."""
    ticks = ticks_within(2 * station.servers * time / station.members[0].service.mean)
    return ticks, station.servers + ticks


class Interrupted(_ByClass):
    """A job is served while fewer than c jobs are ahead of it."""

    def _of(self, own: int, tail: Tail) -> Floats:
        servers, (higher, ahead) = self._station.servers, Rivals.of(self._station, own).loads
        log_found, ratio = log_numbers_present(ahead, servers), ahead / servers
        clock, scale = servers + higher, max(ratio, math.sqrt(higher / servers))
        ticks = ticks_within(clock * self._rate * float(tail.thresholds[-1]))
        line = np.arange(ticks + 1)
        log_line = log_found[-1] + math.log1p(-ratio) + line * math.log(ratio / scale)
        log_line[-1] -= math.log1p(-ratio)  # no job gets back from so far in time
        ups, downs = np.full(line.size - 1, higher / scale), np.full(line.size - 1, servers * scale)
        stays, scales = np.zeros(line.size), scale**line
        if tail.quantity == "wait":  # the clock stops while the job is served
            log_interrupted = log_chances_of_interruption(higher, servers)
            log_line[0] = log_sum([log_line[0], *(log_found[:-1] + log_interrupted)])
            stays[0] = servers * math.exp(log_interrupted[-1])
        else:
            served = np.arange(servers, dtype=float)
            log_line = np.append(log_found[:-1], log_line)
            ups, downs = np.append(np.full(servers, higher), ups), np.append(served + 1, downs)
            stays, scales = np.append(servers - served - 1, stays), np.append(served**0, scales)
        top = float(log_line.max())
        moves = ups / clock, stays / clock, downs / clock
        stay = Stay(clock * self._rate, np.exp(log_line - top), scales, *moves)
        return top + stay.log_tails(tail.thresholds)
