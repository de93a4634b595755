"""Which exact solver fits a queue, and what it would cost. Nothing large is built to find out."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from ..analytic.decay import Root
from ..distributions import Distribution
from ..errors import MethodError
from ..model import Queue
from ..options import Settings
from ..tail import Tail
from . import deterministic, exponential, markov_arrivals, renewal_arrivals
from .levels import Deadline
from .servers import level_sizes
from .solution import Solution, SteadyState

MOST_BYTES = 4e9
_FLOPS = 2.5e10  # of a matrix product on one core
_SPARSE_FLOPS = 1e9
_CALL_SECONDS = 8e-6  # one NumPy call on a small array
_MOST_LOG_RANGE = 600

_Solved = TypeVar("_Solved", covariant=True)


@dataclass(frozen=True)
class Route(Generic[_Solved]):
    solver: Callable[[Queue, Root, Deadline], _Solved]
    states: float
    seconds: float
    bytes: float = 0.0

    def fits(self, settings: Settings) -> bool:
        return self.bytes <= MOST_BYTES and self.seconds <= max(settings.max_seconds, 0.1)

    def solve(self, queue: Queue, root: Root, settings: Settings) -> _Solved:
        if not self.fits(settings):
            fix = "use method='rare' or 'auto'"
            raise MethodError(
                f"method='exact' is too large here: {self.states:.3g} states would take about "
                f"{self.seconds:.2g} s and {self.bytes / 1e9:.2g} GB, and the limits are "
                f"max_seconds={settings.max_seconds:g} and {MOST_BYTES / 1e9:g} GB; {fix}"
            )
        return self.solver(queue, root, Deadline(settings))


def is_exponential(law: Distribution) -> bool:
    return law._phase_count == 1


def tail_route(tail: Tail, root: Root) -> Route[Solution] | str:
    """The cheapest route, or the reason why there is none."""
    queue = tail.queue
    if tail.largest:
        return "there is no exact solver for largest values"
    if _is_poisson_with_constant_service(queue):
        return _constant_service_route(queue, root)
    few_busy = tail.quantity == "length" and tail.thresholds[0] < queue.servers - 1
    return steady_state_route(queue, root, whole=few_busy)


def steady_state_route(queue: Queue, root: Root, whole: bool) -> Route[SteadyState] | str:
    """`whole` asks also for the states with idle servers."""
    if not all(law._phase_count for law in queue._laws):
        return "it needs phase-type service, or constant service with Poisson arrivals"
    servers = queue.servers
    if len(queue._laws) == 1 and is_exponential(queue._laws[0]):
        if is_exponential(queue.arrival):
            return Route(exponential.solve_poisson, servers, 1e-3 + 3e-7 * servers)
        if not whole:
            atoms = queue.arrival._atoms
            each = 2 * _CALL_SECONDS + 1e-8 * (0 if atoms is None else atoms.size)
            return Route(exponential.solve_renewal, servers, 1e-3 + each * servers)
    if root.length_rate > _MOST_LOG_RANGE:
        return "the load is too low for its matrices to stay within the range of a float"

    sizes = level_sizes(queue)
    phases = sum(law._phase_count for law in queue._laws)
    listing = 2e-5 * phases * float(sizes.sum()) + 2e-3 * servers
    if sizes.max() > 1e5 or phases > 1e4:
        return Route(
            markov_arrivals.solve, sizes.sum(), sizes.max() ** 3 / _FLOPS, 8 * sizes.max() ** 2
        )
    routes = [_renewal_route(queue, sizes, listing)]
    if queue.arrival._phase_count:
        routes.append(_birth_death_route(sizes * queue.arrival._phase_count, listing))
    return min(routes, key=lambda route: (route.bytes > MOST_BYTES, route.seconds))


def _birth_death_route(sizes: np.ndarray, listing: float) -> Route[SteadyState]:
    top, cubes = sizes[-1], float((sizes**3).sum())
    seconds = listing + (260 * top**3 + 8 * cubes) / _FLOPS
    seconds += 2 * _CALL_SECONDS * (14 * top + sizes.sum())
    memory = 8 * ((sizes**2).sum() + 20 * sizes.max() ** 2)
    return Route(markov_arrivals.solve, sizes.sum(), seconds, memory)


def ratio_matrix_seconds(queue: Queue, size: float) -> float:
    """The iteration is slow where phases change slowly beside the arrivals."""
    if size == 1:
        return 0.0
    rounds = 25 + 8 * queue.arrival_rate / min(law._pole for law in queue._laws)
    products = 2 * math.sqrt(renewal_arrivals.most_ticks(queue)) + 4
    return rounds * products * (2 * size**3 / _FLOPS + _CALL_SECONDS)


def _renewal_route(queue: Queue, sizes: np.ndarray, listing: float) -> Route[SteadyState]:
    ticks, top = renewal_arrivals.most_ticks(queue), sizes[-1]
    reach = np.minimum(np.cumsum(sizes), ticks * sizes.max())
    seconds = listing + ratio_matrix_seconds(queue, top) + 4 * ticks * top**3 / _FLOPS
    seconds += ticks * (6 * (sizes @ reach) / _SPARSE_FLOPS + 4 * _CALL_SECONDS * sizes.size)
    seconds += 2 * (sizes**2 @ reach) / _FLOPS
    atoms = queue.arrival._atoms
    seconds += (
        ticks
        * 3e-8
        * (
            min(ticks, 1e9) * 4 * (queue.arrival.support[1] < math.inf)
            if atoms is None
            else atoms.size
        )
    )
    memory = 8 * ((sizes**2).sum() + 7 * (sizes * reach).max() + 20 * top**2 + 10 * ticks)
    return Route(renewal_arrivals.solve, sizes.sum(), seconds, memory)


def _is_poisson_with_constant_service(queue: Queue) -> bool:
    low, high = queue._laws[0].support
    return is_exponential(queue.arrival) and len(queue._laws) == 1 and low == high


def _constant_service_route(queue: Queue, root: Root) -> Route[Solution] | str:
    load = queue.utilization
    if queue.servers * (load - 1 - math.log(load)) > _MOST_LOG_RANGE:
        return "waits are too rare for its sums to stay within the range of a float"
    size = deterministic.most_arrivals(queue, root)
    return Route(deterministic.ConstantService, size, 2e-3 + 3e-7 * size * (size - queue.servers))
