"""M/D/c, by Franx's (2001) argument.

Looked at once every service time, the number waiting follows Q' = max(Q + arrivals - c, 0). Its law
comes from that walk's ladder heights, in sums of positive terms. Tails are held over omega**n.
"""

import math

import numpy as np

from ...distributions.base import mixed_poisson
from ...numerics.arrays import Floats, log, log_sum
from ...query import deadline
from ...query.station import Station
from ...query.tail import Tail
from ...theory.decay import Root
from ...theory.ties import past_ties


def most_arrivals(station: Station, root: Root) -> float:
    """In one service time, also under the twist."""
    mean = station.servers * (station.utilization + root.length_rate)
    return mean + 12 * math.sqrt(mean) + 40


class ConstantService:
    def __init__(self, station: Station, root: Root) -> None:
        self._station, self._rate = station, root.length_rate
        self._load = station.utilization * station.servers
        self._counts = np.arange(int(most_arrivals(station, root)), dtype=float)
        self._heights = self._twisted_ladder_heights()

    def _twisted_ladder_heights(self) -> Floats:
        """Of 1, 2, ...; by the iteration of Grassmann and Jain on the Wiener-Hopf factors."""
        from scipy.signal import lfilter

        servers, size = self._station.servers, self._counts.size
        falls = mixed_poisson(np.array([self._load]), np.ones(1), servers + 1)[::-1]
        rises = mixed_poisson(np.array([self._load * math.exp(self._rate)]), np.ones(1), size)
        shrink = np.exp(-self._rate * self._counts)
        depths, heights = falls / falls.sum(), np.zeros(size - servers - 1)
        while True:
            deadline.check()
            previous = heights
            feedback = np.append(depths[1:].sum(), -(depths * shrink[: servers + 1])[1:])
            heights = lfilter([1.0], feedback, rises[:servers:-1])[::-1]
            heights /= heights.sum()  # both laws are proper; imposing it speeds a high load up
            untwisted = (heights * shrink[1 : heights.size + 1])[:servers]
            depths = lfilter([1.0], np.append(1.0, -untwisted), falls[::-1])[::-1]
            depths /= depths.sum()
            if (np.abs(heights - previous) <= 1e-13 * heights + 1e-290).all():
                return np.asarray(heights)

    def _scaled_waiting_tails(self, last: float) -> Floats:
        """P(Q > n) / omega**n up to n = last, or up to where it has become constant."""
        from scipy.signal import lfilter

        heights, omega = self._heights, math.exp(-self._rate)
        overshoots = lfilter([omega], [1.0, -omega], heights[::-1])[::-1]
        size = 4 * heights.size
        while True:
            deadline.check()
            forcing = np.append(overshoots, np.zeros(size - heights.size))
            tails: Floats = lfilter([1.0], np.append(1.0, -heights), forcing)
            if size > last or np.ptp(tails[-heights.size :]) < 1e-12 * tails[-1]:
                return tails
            size *= 4

    def log_tails(self, tail: Tail) -> Floats:
        """Each is the chance that Q plus the arrivals in part of a service time exceeds a level."""
        from scipy.special import gammaln, xlogy

        length = self._station.laws[0].mean
        levels, loads = tail.thresholds, np.full_like(tail.thresholds, self._load)
        if tail.quantity != "length":
            waits = np.maximum(tail.thresholds - length * (tail.quantity == "sojourn"), 0.0)
            rounds, rest = np.divmod(waits, length)
            levels = (rounds + 1) * self._station.servers - 1
            loads = loads * ((length - rest) / length)
        scaled = log(self._scaled_waiting_tails(float(levels.max())))
        counts, log_factorials = self._counts, gammaln(self._counts + 1)
        result, chunk = np.empty_like(levels), max(1, 2**18 // counts.size)
        for first in range(0, levels.size, chunk):
            deadline.check()
            part = slice(first, first + chunk)
            left, load = levels[part, None] - counts, loads[part, None]
            index = np.clip(left, 0, scaled.size - 1).astype(int)
            log_beyond = np.where(left < 0, 0.0, scaled[index] - self._rate * left)
            result[part] = log_sum(xlogy(counts, load) - load - log_factorials + log_beyond, axis=1)
        is_short = past_ties(self._station, tail.thresholds) < length
        return np.where(is_short & (tail.quantity == "sojourn"), 0.0, result)
