"""Root-finding that does not depend on the unit of time."""

import math
from bisect import bisect_left
from collections.abc import Callable


def first_true(holds: Callable[[int], bool], first: int, last: int) -> int | None:
    """From where on it holds, found by steps that double. None if not by `last`."""
    failed, met = first - 1, first
    while not holds(met):
        if met >= last:
            return None
        failed, met = met, min(2 * met - first + 1, last)
    return failed + 1 + bisect_left(range(failed + 1, met), True, key=holds)


def crossing(function: Callable[[float], float], guess: float, limit: float = math.inf) -> float:
    """Where on (0, limit) a function that starts negative turns positive; `limit` if it never does.

    The function may be infinite beyond the crossing.
    """
    from scipy.optimize import brentq

    low = high = min(guess, limit / 2)
    while not (value := function(high)) > 0:
        low, high = high, min(4 * high, limit - (limit - high) / 16 if limit < math.inf else limit)
        if high >= limit or high > 1e300:
            return limit
    if low == high:
        while function(low := low / 4) > 0:
            if low < 1e-300:
                return 0.0
    while value == math.inf:
        middle = (low + high) / 2
        if middle in (low, high):
            return low
        if (middle_value := function(middle)) > 0:
            high, value = middle, middle_value
        else:
            low = middle
    return float(brentq(function, low, high, xtol=5e-324, rtol=1e-15, maxiter=500, disp=False))
