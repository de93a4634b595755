"""A queue and an event, as the search for a twist sees them."""

import math
from dataclasses import dataclass

import numpy as np

from ..._arrays import Flags, Floats
from ...analytic.decay import log_start_cost
from ...distributions.quantiles import quantile_table
from ...model import Queue
from .arrivals import Response
from .bands import resolution
from .holding import has_long_jobs

PRICES: Floats = np.append(0, 80 * 1.27 ** -np.arange(71.0)[::-1])  # nine of the core's vectors
_OVERFLOW = 0.3  # in standard deviations of the jobs that servers are offered


@dataclass(frozen=True)
class Event:
    """Every server is held past `wait`, or else there are `excess` more jobs than servers."""

    wait: float = 0.0
    excess: float = 0.0
    most_waiting: float = math.inf  # that a job can find and still get in


class Fleet:
    """What the search needs of a queue, whatever the event."""

    def __init__(self, queue: Queue, at: float | None, initial: int, depth: float) -> None:
        self.queue, self.at, self.initial = queue, at, initial
        self.tables = [quantile_table(law, depth) for law in queue._laws]
        self.counts = np.array(list(queue._groups.values()))
        self.arrivals = Response(queue)
        self.unit = min(map(resolution, self.tables))
        self.costs = tuple(log_start_cost(queue, price) for price in PRICES.tolist())
        self.has_long_jobs = np.array(list(map(has_long_jobs, self.tables)))

    def shares(self, event: Event) -> Floats:
        """Of the jobs, for each law, while the servers that the event takes are busy."""
        queue, counts = self.queue, self.counts
        if event.excess < 0 and queue.assignment != "random" and counts.size > 1:
            taken = queue._law_by_preference[: max(int(queue.servers + event.excess), 1)]
            counts = np.bincount(taken, minlength=counts.size)
        speeds = counts / np.array([law.mean for law in queue._laws])
        return np.asarray(speeds / speeds.sum())

    def saturated(self, event: Event) -> Flags:
        """The laws whose servers are busy long before the spell: preferred ones that the arrivals
        overflow, or all if only fuller batches keep up with the arrivals."""
        queue, found = self.queue, np.zeros(self.counts.size, dtype=bool)
        if self.at is not None or event.excess < 0:
            return found
        order = np.array(queue._law_by_preference)
        speeds = np.cumsum(1 / np.array([law.mean for law in queue._laws])[order])
        margins = 1 + _OVERFLOW / np.sqrt(np.arange(1, order.size + 1))
        overflowed = speeds * margins < queue.arrival_rate
        if queue._service_sizes:
            return np.full_like(found, overflowed[-1])
        if queue.assignment != "random":
            found = np.bincount(order[~overflowed], minlength=found.size) == 0
            found[order[-1]] = False
        return found

    def marginal_shares(self, event: Event) -> Floats:
        """For each law, the chance that one more job before the spell keeps such a server busy."""
        shares = self.shares(event) * ~self.saturated(event)
        return np.asarray(shares / (shares.sum() or 1.0))
