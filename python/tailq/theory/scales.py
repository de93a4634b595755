"""Rough logarithms of tails. They keep sums in range and guide the effort, and bias nothing."""

import math

import numpy as np

from ..numerics.arrays import Floats
from ..query.station import Station
from ..query.tail import Tail
from .decay import Root
from .heavy import log_single_jump


def rough_log_tails(tail: Tail, root: Root) -> Floats:
    """Without the chance that all servers are busy."""
    if root.regime == "heavy" and len(tail.station.laws) == 1:
        return np.minimum(log_single_jump(tail), 0.0)
    if root.regime != "exponential":
        return np.zeros_like(tail.thresholds)
    if tail.quantity == "wait":
        return -root.wait_rate * tail.thresholds
    if tail.quantity == "length":
        waiting = np.maximum(tail.thresholds - tail.station.servers + 1, 0)
        waiting[: tail.system_thresholds] = 0
        return np.asarray(-root.length_rate * waiting)
    lengths, log_shares = own_service_profile(tail.station, root, tail.thresholds)
    best = np.maximum.accumulate(log_shares)[np.searchsorted(lengths, tail.thresholds)]
    return np.asarray(best - root.wait_rate * tail.thresholds)


def own_service_profile(station: Station, root: Root, thresholds: Floats) -> tuple[Floats, Floats]:
    """Service times b, with log(P(service > b) exp(theta b)): their shares in a long sojourn."""
    end = min(float(thresholds[-1]), max(law.support[1] for law in station.laws))
    shares = np.concatenate([np.linspace(0, 1, 129), np.geomspace(1e-6, 1, 40)])
    lengths = np.union1d(end * shares * (1 - 1e-9), thresholds)
    log_tails = np.max([law.log_sf(lengths) for law in station.laws], axis=0)
    log_tails[0] = 0.0  # a service time of zero counts too
    return lengths, log_tails + root.wait_rate * lengths


def threshold_ranges(thresholds: Floats, ratio: float, slack: float) -> list[tuple[int, int]]:
    """Splits ascending thresholds into runs that each span about `ratio`, plus `slack`."""
    ranges, last = [], thresholds.size
    while last:
        first = int(thresholds.searchsorted(thresholds[last - 1] / ratio - slack))
        ranges.append((first, last))
        last = first
    return ranges


def busy_depth(station: Station) -> float:
    """Roughly minus the log of the chance that all servers are busy, as for Poisson arrivals."""
    load = station.utilization
    return station.servers * (load - 1 - math.log(load))
