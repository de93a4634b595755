"""Decay rates: the root of the characteristic equation of Sadowsky and Szpankowski."""

import math
from dataclasses import dataclass

from ..model import Queue
from .roots import crossing, twist_for_log_mgf

_ROUNDING = 1e-14


@dataclass(frozen=True)
class Root:
    """theta, -log(omega), and alpha for each distinct service law."""

    wait_rate: float
    length_rate: float
    twists: tuple[float, ...]
    regime: str


def waits_are_bounded(queue: Queue) -> bool:
    """Whether the servers at their slowest keep up with arrivals at their fastest."""
    slowest = sum(count / law.support[1] for law, count in queue._groups.items())
    return queue.arrival.support[0] * slowest >= 1 - _ROUNDING


def characteristic_root(queue: Queue) -> Root:
    queue._require_stable()
    if waits_are_bounded(queue):
        return Root(math.inf, math.inf, (math.inf,) * len(queue._groups), "bounded")
    twists = _equal_twists(queue) if len(queue._groups) == 1 else _unequal_twists(queue)
    theta = total_twist(queue, twists)
    if theta == math.inf:  # the room for a wait is within rounding of nothing
        return Root(math.inf, math.inf, twists, "bounded")
    return Root(theta, -queue.arrival._log_mgf(-theta), twists, "exponential")


def total_twist(queue: Queue, twists: tuple[float, ...]) -> float:
    return sum(count * t for count, t in zip(queue._groups.values(), twists, strict=True))


def _heavy_traffic_length_rate(queue: Queue) -> float:
    """A first guess at -log(omega)."""
    variability = queue.arrival.variance / queue.arrival.mean**2
    variability += max(law.variance / law.mean**2 for law in queue._laws)
    return 2 * (1 - queue.utilization) / max(variability, 1e-6)


def _equal_twists(queue: Queue) -> tuple[float, ...]:
    (law,) = queue._laws

    def drift(alpha: float) -> float:
        return (law._log_mgf(alpha) + queue.arrival._log_mgf(-queue.servers * alpha)) / alpha

    return (crossing(drift, _heavy_traffic_length_rate(queue) / law.mean, law._pole),)


def _unequal_twists(queue: Queue) -> tuple[float, ...]:
    def twists_at(length_rate: float) -> tuple[float, ...]:
        return tuple(twist_for_log_mgf(law, length_rate) for law in queue._laws)

    def drift(length_rate: float) -> float:
        theta = total_twist(queue, twists_at(length_rate))
        return 1 + queue.arrival._log_mgf(-theta) / length_rate

    length_rate = crossing(drift, _heavy_traffic_length_rate(queue))
    return twists_at(length_rate) if length_rate < math.inf else (math.inf,) * len(queue._groups)
