"""Decay rates: the root of the characteristic equation of Sadowsky and Szpankowski."""

import math
from dataclasses import dataclass, replace

from ..distributions import MarkovArrivals
from ..model import Queue
from .arrivals import arrival_dispersion, arrival_exponent, log_batch_mgf, working_variability
from .roots import crossing, twist_for_log_mgf

_ROUNDING = 1e-14


@dataclass(frozen=True)
class Root:
    """theta, -log(omega), and alpha for each distinct service law, were the room unlimited."""

    wait_rate: float
    length_rate: float
    twists: tuple[float, ...]
    regime: str


def waits_are_bounded(queue: Queue) -> bool:
    """Whether the servers at their slowest keep up with arrivals at their fastest."""
    slowest = sum(count / law.support[1] for law, count in queue._groups.items())
    slowest *= queue._service_sizes.support[0] if queue._service_sizes else 1
    largest = queue._arrival_sizes.support[1] if queue._arrival_sizes else 1
    return queue._gap.support[0] * slowest >= largest * (1 - _ROUNDING)


def characteristic_root(queue: Queue) -> Root:
    laws = len(queue._groups)
    if queue._overloaded:
        return Root(0.0, 0.0, (0.0,) * laws, "overloaded")
    light = sum(count / law.mean for law, count in queue._groups.items() if law._pole > 0)
    if light <= queue.utilization * sum(count / law.mean for law, count in queue._groups.items()):
        return Root(0.0, 0.0, (0.0,) * laws, "heavy")
    if not waits_are_bounded(queue):
        simple = laws == 1 and queue._renewal and queue._service_sizes is None
        root = _root_by_twist(queue) if simple else _root_by_length_rate(queue)
        if root.wait_rate < math.inf:  # or else the room for a wait is within rounding of nothing
            pairs = zip(queue._laws, root.twists, strict=True)
            stuck = any(
                law._pole == 0 or (t >= law._pole and law._finite_at_pole) for law, t in pairs
            )
            return replace(root, regime="boundary") if stuck else root
    return Root(math.inf, math.inf, (math.inf,) * laws, "bounded")


def total_twist(queue: Queue, twists: tuple[float, ...]) -> float:
    return sum(count * t for count, t in zip(queue._groups.values(), twists, strict=True))


def log_start_cost(queue: Queue, job_twist: float) -> float:
    """-log E[exp(-job_twist * jobs that one start can take)]."""
    sizes = queue._service_sizes
    return job_twist if sizes is None else -sizes._log_mgf(-job_twist)


def server_twists(queue: Queue, job_twist: float) -> tuple[float, ...]:
    """Those that slow every server by the same factor exp(job_twist) for each job."""
    cost = log_start_cost(queue, job_twist)
    return tuple(twist_for_log_mgf(law, cost) if cost and law._pole else 0.0 for law in queue._laws)


def variability(queue: Queue) -> float:
    """The variance that each job adds to the length, while all servers are busy at a load of 1."""
    service = max(working_variability(law) for law in queue._laws)
    if sizes := queue._service_sizes:
        service = service * sizes.mean + sizes.variance / sizes.mean
    return max(arrival_dispersion(queue) + service, 1e-6)


def _heavy_traffic_length_rate(queue: Queue) -> float:
    return 2 * (1 - queue.utilization) / variability(queue)


def _root_by_twist(queue: Queue) -> Root:
    (law,), gap = queue._laws, queue._gap

    def drift(alpha: float) -> float:
        return (law._log_mgf(alpha) + gap._log_mgf(-queue.servers * alpha)) / alpha

    alpha = crossing(drift, _heavy_traffic_length_rate(queue) / law.mean, law._pole)
    theta = queue.servers * alpha
    return Root(
        theta, -gap._log_mgf(-theta) if theta < math.inf else theta, (alpha,), "exponential"
    )


def _root_by_length_rate(queue: Queue) -> Root:
    def drift(length_rate: float) -> float:
        theta = total_twist(queue, server_twists(queue, length_rate))
        if isinstance(queue.arrival, MarkovArrivals):
            return arrival_exponent(queue, length_rate) / theta - 1
        return 1 + queue.arrival._log_mgf(-theta) / log_batch_mgf(queue, length_rate)

    length_rate = crossing(drift, _heavy_traffic_length_rate(queue))
    if length_rate == math.inf:
        return Root(math.inf, math.inf, (), "bounded")
    twists = server_twists(queue, length_rate)
    return Root(total_twist(queue, twists), length_rate, twists, "exponential")
