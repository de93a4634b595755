"""Translates queues and questions into the core's plain data."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import _core
from .._arrays import Floats
from ..analytic.decay import total_twist
from ..distributions import Distribution
from ..errors import MethodError
from ..model import Queue
from ..tail import Tail

MOST_SIMULATED_SERVERS = 20_000
LANES = 8
_TIE = 1e-7


@dataclass(frozen=True)
class TwistedLaw:
    original: Distribution
    twist: float = 0.0

    @cached_property
    def law(self) -> Distribution:
        return self.original._twisted(self.twist)

    @cached_property
    def log_mgf(self) -> float:
        return self.original._log_mgf(self.twist)

    def source(self, by_age: _core.AgeTable | None = None) -> _core.Source:
        return _core.Source(self.law._sampler, self.twist, self.log_mgf, by_age or _core.AgeTable())


class TwistedQueue:
    """Each service law twisted up by its alpha, and the gaps down by the sum over all servers."""

    def __init__(self, queue: Queue, twists: tuple[float, ...]) -> None:
        self.queue = queue
        self.wait_rate = total_twist(queue, twists)
        self.arrival = TwistedLaw(queue.arrival, -self.wait_rate)
        self.services = [TwistedLaw(*pair) for pair in zip(queue._laws, twists, strict=True)]
        self.counts = list(queue._groups.values())

    @property
    def service_rate(self) -> float:
        pairs = zip(self.counts, self.services, strict=True)
        return sum(count / service.law.mean for count, service in pairs)

    @property
    def wait_drift(self) -> float:
        """What each job adds to the wait while all servers are busy."""
        return 1 / self.service_rate - self.arrival.law.mean

    @property
    def length_drift(self) -> float:
        return self.wait_drift * self.service_rate

    def core(
        self, services: Sequence[_core.Source] = (), gap: _core.Source | None = None
    ) -> _core.Model:
        return core_model(
            self.queue,
            gap or self.arrival.source(),
            services or [service.source() for service in self.services],
        )


def core_model(
    queue: Queue, arrival: _core.Source | None = None, services: Sequence[_core.Source] = ()
) -> _core.Model:
    """By default, with the queue's own laws."""
    if queue.servers > MOST_SIMULATED_SERVERS:
        raise MethodError(
            f"servers is {queue.servers:,}: simulation takes at most {MOST_SIMULATED_SERVERS:,}"
        )
    return _core.Model(
        arrival=arrival or TwistedLaw(queue.arrival).source(),
        services=list(services) or [TwistedLaw(law).source() for law in queue._laws],
        service_of=queue._law_by_preference,
        random_assignment=queue.assignment == "random",
        time_scale=min(law.mean for law in queue._laws),
        tie=tie_tolerance(queue),
    )


def tie_tolerance(queue: Queue) -> float:
    """Where laws have atoms, 0.1 + 0.2 must not exceed 0.3: times this close count as equal."""
    if not (queue.arrival._has_atoms and any(law._has_atoms for law in queue._laws)):
        return 0.0
    return _TIE * min(law.mean for law in [queue.arrival, *queue._laws])


def lanes_for(queue: Queue) -> int:
    return LANES if len(queue._laws) == 1 and queue.servers <= _core.MOST_LANE_SERVERS else 1


class CoreQuestion:
    """A length under the number of servers is about busy servers; any other, about waiting jobs.

    The core returns the first kind last. `busy` counts them.
    """

    def __init__(self, tail: Tail) -> None:
        self.tail = tail
        self.largest = _core.Largest.in_window if tail.window else _core.Largest.none
        if tail.largest == "cycle":
            self.largest = _core.Largest.in_cycle
        if tail.quantity == "length":
            self.busy = int(np.searchsorted(tail.thresholds, tail.queue.servers))
            self.levels = tail.thresholds[self.busy :] - tail.queue.servers
        else:
            self.busy = 0
            self.levels = tail.thresholds + tie_tolerance(tail.queue)

    def core(self, log_scales: Floats) -> _core.Question:
        quantity = {
            "wait": _core.Quantity.wait,
            "sojourn": _core.Quantity.sojourn,
            "length": _core.Quantity.waiting_jobs,
        }[self.tail.quantity]
        busy = self.tail.thresholds[: self.busy]
        window = min(self.tail.window or 1, 2**62)
        return _core.Question(
            quantity, self.tail.over_time, self.levels, log_scales, busy, self.largest, window
        )

    def denominators(self, means: Floats) -> Floats | None:
        """A share of c-cycles is a rate over their rate, which follows the tails' columns."""
        return means[:, self.tail.thresholds.size, None] if self.tail.largest == "cycle" else None

    def values(self, means: Floats) -> Floats:
        """The kernel's leading columns, as probabilities in the order of the thresholds."""
        ordered = np.roll(means[:, : self.tail.thresholds.size], self.busy, axis=1)
        return ordered * self.tail.queue.arrival_rate if self.tail.over_time else ordered
