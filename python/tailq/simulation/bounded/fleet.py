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


class Roles:
    """The part that the servers of each law play in an event.

    Attributes
    ----------
    shares
        Of the jobs, while the servers that the event takes are busy.
    saturated
        Whether they are busy long before the spell: preferred ones that the arrivals overflow, or
        all if only fuller batches keep up with the arrivals.
    marginal_shares
        The chance that one more job before the spell keeps such a server busy.
    """

    def __init__(self, fleet: Fleet, event: Event) -> None:
        queue, counts = fleet.queue, fleet.counts
        rates = 1 / np.array([law.mean for law in queue._laws])
        if event.excess < 0 and queue.assignment != "random" and counts.size > 1:
            taken = queue._law_by_preference[: max(int(queue.servers + event.excess), 1)]
            counts = np.bincount(taken, minlength=counts.size)
        self.shares: Floats = counts * rates / (counts @ rates)
        self.saturated: Flags = np.zeros(counts.size, dtype=bool)
        if fleet.at is None and event.excess >= 0:
            self.saturated = _saturated(queue, rates)
        shares = self.shares * ~self.saturated
        self.marginal_shares: Floats = shares / (shares.sum() or 1.0)


def _saturated(queue: Queue, rates: Floats) -> Flags:
    order = np.array(queue._law_by_preference)
    margins = 1 + _OVERFLOW / np.sqrt(np.arange(1, order.size + 1))
    overflowed = np.cumsum(rates[order]) * margins < queue.arrival_rate
    if queue._service_sizes:
        return np.full(rates.size, overflowed[-1])
    found = np.bincount(order[~overflowed], minlength=rates.size) == 0
    found[order[-1]] = False
    return np.asarray(found & (queue.assignment != "random"))
