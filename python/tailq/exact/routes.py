"""Which exact solver fits a queue, and what it would cost. Nothing large is built to find out."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, TypeAlias, TypeVar

import numpy as np

from .._arrays import Floats
from ..analytic.decay import Root
from ..distributions import Distribution, MarkovArrivals
from ..errors import MethodError
from ..model import Queue
from ..options import Settings
from ..tail import Tail
from . import deterministic, exponential, finite_room, markov_arrivals, renewal_arrivals, sharing
from .levels import Deadline
from .servers import level_sizes
from .solution import Solution, SteadyState

MOST_BYTES = 4e9
_FLOPS = 2.5e10  # of a matrix product on one core
_SPARSE_FLOPS = 1e9
_CALL_SECONDS = 8e-6  # one NumPy call on a small array
_MOST_LOG_RANGE = 600

_Solved = TypeVar("_Solved", covariant=True)
_Solver: TypeAlias = Callable[[Queue, Root, Deadline], _Solved]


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
    if tail.largest or tail.at is not None:
        return f"there is no exact solver for {'largest values' if tail.largest else 'at='}"
    if queue.discipline != "fifo":
        return _discipline_route(tail)
    if _is_poisson_with_constant_service(queue):
        return _constant_service_route(queue, root)
    if _is_poisson_loss_system(queue) and tail.quantity == "length":
        return Route(exponential.ErlangLoss, queue.servers, 1e-3 + 3e-7 * queue.servers)
    few_busy = tail.quantity == "length" and tail.thresholds[0] < queue.servers - 1
    if queue.waiting_room is None:
        return steady_state_route(queue, root, whole=few_busy)
    route = finite_route(queue, root)
    if isinstance(route, str) or tail.quantity == "length" or route.bytes > MOST_BYTES:
        return route
    ticks, size = finite_room.ticks_until(queue, float(tail.thresholds[-1])), level_sizes(queue)[-1]
    each = 14 * _CALL_SECONDS + queue.waiting_room * (1e-7 + 2e-8 * size + 4 * size**2 / _FLOPS)
    return replace(route, seconds=route.seconds + ticks * (each + 5e-8 * tail.thresholds.size))


def _discipline_route(tail: Tail) -> Route[Solution] | str:
    queue = tail.queue
    if (
        queue._poisson
        and tail.quantity == "length"
        and queue.discipline in ("ps", "lifo-preemptive")
    ):
        return Route(sharing.GeometricLength, 1, 0.0)
    is_markov = queue._poisson and is_exponential(queue._laws[0])
    if is_markov and (queue.discipline, tail.quantity) == ("ps", "sojourn"):
        ticks, others = sharing.sharing_size(queue, float(tail.thresholds[-1]))
        seconds = ticks * (2 * _CALL_SECONDS + 4e-9 * others + 5e-8 * tail.thresholds.size)
        return Route(sharing.MarkovSharing, others, seconds, 40 * (ticks + others))
    return f"there is no exact solver for this tail with discipline={queue.discipline!r}"


def _obstacle(queue: Queue) -> str:
    if batches := [name for name in queue._features if name.endswith("batch")]:
        return f"there is no exact solver for {batches[0]}"
    if not all(law._phase_count for law in queue._laws):
        return "it needs phase-type service, or constant service in an M/D/c queue"
    return ""


def steady_state_route(queue: Queue, root: Root, whole: bool) -> Route[SteadyState] | str:
    """For an unlimited room. `whole` asks also for the states with idle servers."""
    if reason := _obstacle(queue):
        return reason
    servers = queue.servers
    if len(queue._laws) == 1 and is_exponential(queue._laws[0]) and queue._renewal:
        if queue._poisson:
            return Route(exponential.solve_poisson, servers, 1e-3 + 3e-7 * servers)
        if not whole:
            atoms = queue._gap._atoms
            each = 2 * _CALL_SECONDS + 1e-8 * (0 if atoms is None else atoms.size)
            return Route(exponential.solve_renewal, servers, 1e-3 + each * servers)
    if root.length_rate > _MOST_LOG_RANGE:
        return "the load is too low for its matrices to stay within the range of a float"
    return _cheaper(queue, root, markov_arrivals.solve, renewal_arrivals.solve)


def finite_route(queue: Queue, root: Root) -> Route[finite_room.FiniteState] | str:
    return _obstacle(queue) or _cheaper(
        queue, root, finite_room.solve_markov, finite_room.solve_renewal
    )


def _cheaper(
    queue: Queue, root: Root, by_phases: _Solver[_Solved], by_gaps: _Solver[_Solved]
) -> Route[_Solved]:
    sizes = level_sizes(queue)
    phases = sum(law._phase_count for law in queue._laws)
    states = float(sizes.sum() + sizes[-1] * (queue.waiting_room or 0))
    if sizes.max() > 1e5 or phases > 1e4 or states > 1e8:
        size = float(sizes.max())
        return Route(
            by_phases, states, (size**3 + 1e6 * states) / _FLOPS, 8 * size * states + 8e2 * states
        )
    listing = 2e-5 * phases * float(sizes.sum()) + 2e-3 * queue.servers
    arrival, routes = queue.arrival, []
    if queue._renewal:
        routes.append(_renewal_route(by_gaps, queue, root, sizes))
    if (
        arrival_phases := len(arrival.d0)
        if isinstance(arrival, MarkovArrivals)
        else arrival._phase_count
    ):
        routes.append(_birth_death_route(by_phases, queue, sizes * arrival_phases))
    route = min(routes, key=lambda route: (route.bytes > MOST_BYTES, route.seconds))
    return replace(route, seconds=route.seconds + listing)


def _birth_death_route(solver: _Solver[_Solved], queue: Queue, sizes: Floats) -> Route[_Solved]:
    top, room = float(sizes[-1]), queue.waiting_room
    products, inverses = (260, 14) if room is None else (8 * room, room)
    states = float(sizes.sum()) + top * (room or 0)
    seconds = (products * top**3 + 8 * float((sizes**3).sum())) / _FLOPS
    seconds += 2 * _CALL_SECONDS * (inverses * (top + 4) + sizes.sum())
    memory = 8 * ((sizes**2).sum() + (20 + (room or 0)) * sizes.max() ** 2) + 400 * (room or 0)
    return Route(solver, states, seconds, memory)


def ratio_matrix_seconds(queue: Queue, root: Root, size: float) -> float:
    """The iteration is slow where phases change slowly beside the arrivals."""
    if size == 1:
        return 0.0
    rounds = 25 + 8 * queue.arrival_rate / min(law._pole for law in queue._laws)
    products = 2 * math.sqrt(renewal_arrivals.most_ticks(queue, root)) + 4
    return rounds * products * (2 * size**3 / _FLOPS + _CALL_SECONDS)


def _renewal_route(
    solver: _Solver[_Solved], queue: Queue, root: Root, sizes: Floats
) -> Route[_Solved]:
    ticks, top, room = (
        renewal_arrivals.most_ticks(queue, root),
        float(sizes[-1]),
        queue.waiting_room,
    )
    seconds = (
        ratio_matrix_seconds(queue, root, top) + 4 * ticks * top**3 / _FLOPS
        if room is None
        else 0.0
    )
    reach = np.minimum(np.cumsum(sizes), ticks * sizes.max())
    # The levels of a finite room all cost about as much as the last.
    reach[-1] = min(reach[-1] + top * (room or 0), ticks * sizes.max())
    repeats = np.append(np.ones(queue.servers), 1 + (room or 0))
    each = ticks * (6 * sizes * reach / _SPARSE_FLOPS + 4 * _CALL_SECONDS) + 100 * _CALL_SECONDS
    seconds += float(repeats @ (each + 2 * sizes**2 * reach / _FLOPS))
    atoms = queue._gap._atoms
    nodes = (1e4 + 4 * ticks) * (not queue._gap._phase_count) if atoms is None else atoms.size
    memory = 8 * (repeats @ sizes**2 + 7 * (sizes * reach).max() + 20 * top**2 + 10 * ticks)
    return Route(
        solver, float(repeats @ sizes), seconds + 3e-8 * ticks * nodes, memory + 4e3 * (room or 0)
    )


def _is_poisson_with_constant_service(queue: Queue) -> bool:
    low, high = queue._laws[0].support
    return queue._poisson and not queue._features and len(queue._laws) == 1 and low == high


def _is_poisson_loss_system(queue: Queue) -> bool:
    no_room = queue._features == ["waiting_room"] and queue.waiting_room == 0
    return no_room and queue._poisson and len(queue._laws) == 1


def _constant_service_route(queue: Queue, root: Root) -> Route[Solution] | str:
    load = queue.utilization
    if queue.servers * (load - 1 - math.log(load)) > _MOST_LOG_RANGE:
        return "waits are too rare for its sums to stay within the range of a float"
    size = deterministic.most_arrivals(queue, root)
    return Route(deterministic.ConstantService, size, 2e-3 + 3e-7 * size * (size - queue.servers))
