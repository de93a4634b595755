"""A log tail as a table that the core can read."""

from collections.abc import Callable

import numpy as np

from .. import _core
from .._arrays import Floats

_TOLERANCE = 1e-5  # at the middle of a piece, in the log
_LOG_ZERO = -1e9
_MOST_KNOTS = 200_000


def tail_table(log_tail: Callable[[Floats], Floats], knots: Floats) -> _core.Curve:
    """Splits the pieces between `knots`, which start at 0 and hold every jump, until each is
    straight. The last one is extended."""

    def at(points: Floats) -> Floats:
        return np.maximum(log_tail(points), _LOG_ZERO)

    starts, ends = knots[:-1], knots[1:]
    lefts, rights = at(starts), at(np.nextafter(ends, 0))
    done: list[Floats] = []
    while starts.size:
        middles = (starts + ends) / 2
        values = at(middles)
        bent = np.abs(values - (lefts + rights) / 2) > _TOLERANCE + 1e-12 * np.abs(values)
        bent &= (ends - starts > 1e-10 * ends + 1e-60 * knots[-1]) & (starts.size < _MOST_KNOTS)
        done.append(np.array([starts, ends, lefts, rights])[:, ~bent])
        starts, ends = np.append(starts[bent], middles[bent]), np.append(middles[bent], ends[bent])
        lefts, rights = np.append(lefts[bent], values[bent]), np.append(values[bent], rights[bent])

    pieces = np.hstack(done)
    starts, ends, lefts, rights = pieces[:, np.argsort(pieces[0])]
    slopes = np.where(rights > _LOG_ZERO, (rights - lefts) / (ends - starts), 0.0)
    return _core.Curve(ends[:-1], _core.Ramp(lefts - slopes * starts, slopes))
