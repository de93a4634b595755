"""Bounds and approximations for the sojourn time under processor sharing."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..distributions.panels import gauss_nodes
from ..errors import MethodError
from ..methods import registry
from ..model import Queue
from ..numerics.arrays import Floats, log, log_sum
from ..query.answer import Answer
from ..query.options import settings_from
from ..query.station import Station
from ..results import Estimate
from ..support import checks
from ..theory.busy_period import busy_period
from ..theory.decay import characteristic_root
from .asking import checked_thresholds


def sojourn_bound(queue: Queue, t: ArrayLike, kind: str = "best") -> Estimate:
    """An upper bound on P(sojourn > t) in M/G/1 under processor sharing. It is no estimate.

    Parameters
    ----------
    kind
        "chernoff" is Proposition 4.1 of Mandjes and Zwart (2006). "deterministic" is the sharper
        bound of their section 4.3, for constant service times.
        "best" is the least of those that apply.
    """
    times = checked_thresholds("t", t)
    checks.one_of("kind", kind, ("best", "chernoff", "deterministic"))
    station = _poisson_sharing("sojourn_bound", queue)
    law, load = station.laws[0], queue.utilization
    if law.pole == 0:
        raise MethodError("sojourn_bound needs light-tailed service: use sojourn_heavy_traffic")
    if kind == "deterministic" and law.variance:
        raise MethodError(f"kind is 'deterministic' but service is {law!r}: pass kind='chernoff'")
    bounds = [np.zeros_like(times)]
    if kind != "deterministic":
        period = busy_period(station, characteristic_root(station))
        log_factor = math.log((1 - load) * period.twist / period.rate) + law.cumulant(period.twist)
        bounds.append(log_factor - period.rate * times)
    if kind != "chernoff" and not law.variance:
        bounds.append(np.floor(times / law.mean) * math.log1p(-(1 - load) * math.exp(-load)))
    log_bound = np.min(bounds, axis=0)
    answer = Answer.approximate(log_bound, "an upper bound, not an estimate")
    answer = replace(
        answer, method="bound", log_low=np.full_like(times, -np.inf), log_high=log_bound
    )
    return answer.estimate("P(sojourn > {})", times, settings_from({}))


def sojourn_heavy_traffic(queue: Queue, t: ArrayLike) -> Estimate:
    """P(E * service > (1 - load) * t), with E exponential: an approximation of
    P(sojourn > t) in M/G/1 under processor sharing (Mandjes and Zwart, 2006, (5.5)). It holds as
    the load nears 1."""
    times = checked_thresholds("t", t)
    station = _poisson_sharing("sojourn_heavy_traffic", queue)
    factors, weights = gauss_nodes(np.geomspace(1e-9, 1e5, 1000))
    log_weights, scaled = log(weights) - factors, (1 - queue.utilization) * times.ravel()
    log_tails: Floats = np.array(
        [log_sum(log_weights + station.laws[0].log_sf(x / factors)) for x in scaled]
    )
    note = "an approximation for a load near 1; it claims no interval"
    answer = replace(
        Answer.approximate(log_tails.reshape(times.shape), note), method="heavy-traffic"
    )
    return answer.estimate("P(sojourn > {})", times, settings_from({}))


def _poisson_sharing(name: str, queue: Queue) -> Station:
    station = Station(queue)
    if station.discipline != "ps" or not station.is_poisson:
        raise MethodError(
            f"{name} needs discipline='ps' and exponential gaps, and the queue has "
            f"{queue.discipline!r} and {queue.arrival!r}: use sojourn_tail"
        )
    registry.SHARING.admit(station.features)
    station.require_stable()
    return station
