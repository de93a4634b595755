"""Heavy tails at one server, in any order of service. Far out, one long job does it all, and the
rest of the work flows evenly (see Mandjes and Zwart, 2006, section 6)."""

import math

import numpy as np

from ...distributions import Distribution
from ...distributions.quantiles import quantile_table
from ...numerics.arrays import Floats, log, log_sum
from ...query.station import Station
from ...query.tail import Tail
from ...theory.heavy import log_excess
from ...theory.ranked import Rivals, log_over_classes

_SIZE_BANDS = 400
_FAR = np.array([1e8, 1e10])  # in mean sizes


def is_heavy_enough(law: Distribution) -> bool:
    """Its tail must fall more slowly than exp(-sqrt(x)), or the flow's noise would show."""
    near, far = -law.log_sf(_FAR * law.mean) / np.sqrt(_FAR)
    return bool(far < 0.99 * near)


def log_big_jump(tail: Tail) -> Floats:
    station, times = tail.station, tail.thresholds
    law, load, rate = station.laws[0], station.utilization, station.arrival_rate
    if station.classes:
        return log_over_classes(station, lambda own: _of_a_class(station, own, times))
    if station.discipline == "lifo":
        return _log_held_up(rate, law, load, 0.0, times)
    if station.discipline == "random":
        return np.array([_log_in_random_order(rate, law, time) for time in times.tolist()])
    if station.discipline == "sjf":
        return _log_shortest_first(rate, law, times)
    # The job itself is long, and is served with what the others leave.
    own = law.log_sf(times * (1 - load) / (load if tail.quantity == "wait" else 1))
    if station.discipline != "lifo-preemptive":
        return np.asarray(own)
    return np.asarray(
        np.logaddexp(own, math.log(load / (1 - load)) + law.log_sf(times * (1 - load)))
    )


def _log_held_up(
    rate: float, law: Distribution, overtaking: float, ahead: float, times: Floats
) -> Floats:
    """A job that comes u after one of size z began waits (z - (1 - ahead) u) / (1 - overtaking),
    where those are loads."""
    return math.log(rate / (1 - ahead)) + log_excess(law, (1 - overtaking) * times)


def _of_a_class(station: Station, own: int, times: Floats) -> Floats:
    rivals = Rivals.of(station, own)
    terms = [
        _log_held_up(member.arrival_rate, member.service, *rivals.loads, times)
        for member in rivals.ahead + rivals.lower
        if member.service.pole == 0
    ]
    return log_sum(np.array([*terms, np.full_like(times, -np.inf)]))


def _log_shortest_first(rate: float, law: Distribution, times: Floats) -> Floats:
    """Each narrow band of sizes is a class."""
    table = quantile_table(law)
    cuts = np.unique([0.0, *table.size_at(np.exp(-np.geomspace(1e-3, 30, _SIZE_BANDS)))])
    tails = np.append(1.0, table.tail(cuts[1:]))
    loads = rate * np.clip(law.mean - table.excess(cuts) - cuts * tails, 0, law.mean)
    bands = zip(-np.diff(tails), loads[:-1], loads[1:], strict=True)
    return log_sum(np.array([log(p) + _log_held_up(rate, law, a, b, times) for p, a, b in bands]))


def _log_in_random_order(rate: float, law: Distribution, time: float) -> float:
    """After a job of size z the line drains evenly within d = z load / (1 - load). A job in it is
    still there at s with the chance (1 - s / d)**(1 / (1 - load))."""
    load = rate * law.mean
    power, sizes = 1 / (1 - load), (1 - load) * np.geomspace(1, 1e6, 4000)  # over the time
    drains = sizes * load * power

    def staying(times: Floats | float, extra: float) -> Floats:
        return np.asarray(np.maximum(1 - times / drains, 0) ** (power + extra))

    during = drains / (power + 1) * (staying(np.maximum(1 - sizes, 0), 1) - staying(1.0, 1))
    after = np.diff(drains) * (staying(1.0, 0)[1:] + staying(1.0, 0)[:-1]) / 2
    slopes = (np.diff(np.maximum(sizes - 1, 0) + during) + after) / np.diff(sizes)
    steps = np.maximum(np.diff(slopes, prepend=0), 0)
    return math.log(rate) + float(log_sum(log(steps) + log_excess(law, sizes[:-1] * time)))
