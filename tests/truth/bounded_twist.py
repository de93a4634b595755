"""The bounded twist for waits in M/G/c, as plainly as it can be written.

Service times are whole numbers, so h is a staircase with a closed recursion. There is one twist,
one moment of observation, and a start from empty.
"""

import heapq
import math
from functools import cache

import numpy as np


def wait_tail(rate, sizes, chances, servers, w, *, price, age, horizon, paths, seed):
    """The estimate and its standard error. Any price and age give the same mean."""
    rng = np.random.default_rng(seed)

    @cache
    def staircase(steps):
        if steps < 0:
            return 1.0
        return math.exp(-price) * sum(
            p * staircase(steps - s) for s, p in zip(sizes, chances, strict=True)
        )

    def h(free_at):
        return staircase(math.floor(w - max(free_at, -age)))

    def worths(start):
        return np.array([p * h(start + s) / h(start) for s, p in zip(sizes, chances, strict=True)])

    edges = np.arange(-horizon, 0.25, 0.5)
    factors = [worths(edge + 0.25).sum() for edge in edges[:-1]]

    def score():
        free_at, log_ratio = [-horizon] * servers, 0.0
        for edge, z in zip(edges, factors, strict=False):
            count = rng.poisson(rate * z * 0.5)
            log_ratio += rate * (z - 1) * 0.5 - count * math.log(z)
            for arrival in np.sort(edge + 0.5 * rng.random(count)):
                start = max(arrival, free_at[0])
                twisted = worths(start) / worths(start).sum()
                kind = int(np.searchsorted(twisted.cumsum(), rng.random()))
                log_ratio += math.log(chances[kind] / twisted[kind])
                heapq.heapreplace(free_at, start + sizes[kind])
        return math.exp(log_ratio) * (free_at[0] > w)

    scores = np.array([score() for _ in range(paths)])
    return scores.mean(), scores.std(ddof=1) / math.sqrt(paths)
