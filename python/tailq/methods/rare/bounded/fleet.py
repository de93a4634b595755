"""A queue and an event, as the search for a twist sees them."""

import math
from dataclasses import dataclass

import numpy as np

from ....distributions.quantiles import quantile_table
from ....numerics.arrays import Flags, Floats
from ....query.station import Station
from ....theory.decay import log_start_cost
from ..mixtures.arrivals import Response
from ..mixtures.bands import resolution
from .importance import has_big_jumps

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

    def __init__(self, station: Station, at: float | None, initial: int, depth: float) -> None:
        self.station, self.at, self.initial = station, at, initial
        self.tables = [quantile_table(law, depth) for law in station.laws]
        self.counts = np.array(list(station.groups.values()))
        self.arrivals = Response(station)
        self.unit = min(map(resolution, self.tables))
        self.costs = tuple(log_start_cost(station, price) for price in PRICES.tolist())
        self.has_big_jumps = np.array(list(map(has_big_jumps, self.tables)))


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
        station, counts = fleet.station, fleet.counts
        rates = 1 / np.array([law.mean for law in station.laws])
        if event.excess < 0 and station.assignment != "random" and counts.size > 1:
            taken = station.law_by_preference[: max(int(station.servers + event.excess), 1)]
            counts = np.bincount(taken, minlength=counts.size)
        self.shares: Floats = counts * rates / (counts @ rates)
        self.saturated: Flags = np.zeros(counts.size, dtype=bool)
        if fleet.at is None and event.excess >= 0:
            self.saturated = _saturated(station, rates)
        shares = self.shares * ~self.saturated
        self.marginal_shares: Floats = shares / (shares.sum() or 1.0)


def _saturated(station: Station, rates: Floats) -> Flags:
    order = np.array(station.law_by_preference)
    margins = 1 + _OVERFLOW / np.sqrt(np.arange(1, order.size + 1))
    overflowed = np.cumsum(rates[order]) * margins < station.arrival_rate
    if station.service_sizes:
        return np.full(rates.size, overflowed[-1])
    found = np.bincount(order[~overflowed], minlength=rates.size) == 0
    found[order[-1]] = False
    return np.asarray(found & (station.assignment != "random"))
