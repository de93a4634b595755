"""Finds the big jumps of a law: rare long jobs that are a route of their own to an event.

One twist of a whole law follows either the ordinary jobs or the long ones. It can serve both only
where the log tail is concave, and big jumps begin where the log tail sags under its concave hull.
"""

from functools import lru_cache

import numpy as np

from ..distributions import Distribution
from ..numerics.arrays import Floats

_LEAST_SAG = 4.0  # a part less rare than exp(-this) beside its neighbours is met anyway
_MOST_PARTS = 4  # each is a route that takes a share of the paths
_DEEPEST = -100.0  # rarer jobs change no tail that a run can show


@lru_cache(maxsize=32)
def big_jump_cuts(law: Distribution) -> tuple[float, ...]:
    """The sizes, ascending, above which a kind of big jump begins."""
    if law.is_exponential or law.support[1] < 2 * law.support[0]:
        return ()
    sizes = law.mean * 2.0 ** np.arange(-30, 70, 0.125)
    log_tails = law.log_sf(sizes)
    sizes, log_tails = sizes[log_tails > _DEEPEST], log_tails[log_tails > _DEEPEST]
    kept: list[float] = []
    for cut in _cuts(np.append(0, sizes), np.append(0, log_tails)):
        # Two cuts with little between them mark one part.
        if all(abs(law.log_sf(cut) - law.log_sf(other)) > _LEAST_SAG / 2 for other in kept):
            kept.append(cut)
    return tuple(sorted(kept[:_MOST_PARTS]))


def _cuts(sizes: Floats, log_tails: Floats) -> list[float]:
    if sizes.size < 3:
        return []
    hull = _concave_hull(sizes, log_tails)
    sags = np.interp(sizes, sizes[hull], log_tails[hull]) - log_tails
    if sags[deepest := int(np.argmax(sags))] < _LEAST_SAG:
        return []
    sides = (slice(deepest + 1), slice(deepest, None))
    return [
        float(sizes[deepest]),
        *(c for side in sides for c in _cuts(sizes[side], log_tails[side])),
    ]


def _concave_hull(x: Floats, y: Floats) -> list[int]:
    hull, xs, ys = [0], x.tolist(), y.tolist()
    for i in range(1, len(xs)):
        while len(hull) > 1:
            a, b = hull[-2:]
            if (ys[b] - ys[a]) * (xs[i] - xs[a]) > (ys[i] - ys[a]) * (xs[b] - xs[a]):
                break
            hull.pop()
        hull.append(i)
    return hull
