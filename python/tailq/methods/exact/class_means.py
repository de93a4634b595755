"""The means of Poisson classes: at one server for any laws (Cobham, 1954), and at c servers for one
exponential law."""

import math

import numpy as np

from ...numerics.arrays import Floats, log_sum
from ...query.station import Station
from ...theory.erlang import log_chance_of_waiting, log_numbers_present
from ...theory.ranked import Rivals, log_over_classes
from .priority import log_chances_of_interruption


def log_class_means(station: Station) -> Floats:
    """Every Figure; those of cycles are NaN."""
    waits, wait, service = log_over_classes(station, lambda own: _of_class(station, own))
    sojourn = np.logaddexp(wait, service)
    return np.array([waits, wait, wait, sojourn, sojourn, math.nan, math.nan, service])


def _of_class(station: Station, own: int) -> list[float]:
    """The logs of the chance of waiting, the mean wait and the mean service time."""
    rivals, servers, law = Rivals.of(station, own), station.servers, station.members[own].service
    higher, ahead = rivals.loads
    is_interrupted = station.discipline == "preemptive-priority"
    log_busy = log_chance_of_waiting(sum(m.load for m in rivals.ahead + rivals.lower), servers)
    log_residual = log_busy + math.log(law.mean / servers) if servers > 1 else _log_residual(rivals)
    log_wait = log_residual - math.log1p(-higher / servers) - math.log1p(-ahead / servers)
    if is_interrupted and higher:
        log_busy, log_added = _interruptions(station, own, higher, ahead)
        log_wait = float(np.logaddexp(log_wait, log_added))
    return [log_busy, log_wait, math.log(law.mean)]


def _log_residual(rivals: Rivals) -> float:
    """The mean time left of the service in progress. A saturated class fills what time is spare."""
    spare, total = 1.0, 0.0
    for member in rivals.ahead + rivals.lower:
        if share := min(member.load, spare):
            total += share * member.service.raw_moment(2) / (2 * member.service.mean)
        spare -= share
    return math.log(total)


def _interruptions(station: Station, own: int, higher: float, ahead: float) -> tuple[float, float]:
    """The logs of the chance of any wait, and of the mean wait after service has begun."""
    servers, law = station.servers, station.members[own].service
    if servers == 1:
        rate = sum(member.arrival_rate for member in station.members[:own])
        waits = -math.expm1(math.log1p(-ahead) + law.cumulant(-rate))
        return math.log(waits), math.log(law.mean * higher / (1 - higher))
    log_found = log_numbers_present(ahead, servers)
    log_again = log_chances_of_interruption(higher, servers)
    log_first = log_sum(log_found + np.append(log_again, log_again[-1]))
    log_each = math.log(law.mean / (servers - higher))  # a busy period of the higher classes
    log_added = log_first - math.log(-math.expm1(log_again[-1])) + log_each
    return float(log_sum(log_found + np.append(log_again, 0.0))), float(log_added)
