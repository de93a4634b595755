"""Tails that are known without any computation to speak of: 0, 1 or the service time's own."""

import numpy as np

from .._arrays import Floats
from ..tail import Tail
from .decay import waits_are_bounded


def certain_log_tails(tail: Tail) -> Floats:
    """The log tail at each threshold where it is certain, and NaN elsewhere."""
    queue, thresholds = tail.queue, tail.thresholds
    shortest = min(law.support[0] for law in queue._laws)
    longest = max(law.support[1] for law in queue._laws)
    least, most = (shortest if tail.quantity == "sojourn" else 0.0), np.inf
    if waits_are_bounded(queue):
        # With equal servers nobody waits. With unequal ones, fewer than `servers` jobs do.
        waiting = 0 if len(queue._laws) == 1 else queue.servers - 1
        if tail.quantity == "sojourn" and not waiting:
            return np.asarray(queue._laws[0].log_sf(thresholds))
        if tail.quantity == "length":
            overlapping = np.ceil(longest / queue.arrival.support[0] * (1 - 1e-14))
            most = queue.servers + waiting if waiting else overlapping - (not tail.over_time)
        else:
            most = waiting * queue.arrival.support[0] + longest * (tail.quantity == "sojourn")
    return np.where(thresholds < least, 0.0, np.where(thresholds >= most, -np.inf, np.nan))
