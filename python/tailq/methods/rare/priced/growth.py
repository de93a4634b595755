"""How E[Y**arrivals] grows with each usual arrival, as a smooth curve for the market.

Spells of different ages have different Y, and are ranked by their bounds. So the curve must hold
at every Y at once: a fit to each spell's own would favour whichever it flatters.
"""

import numpy as np

from ....numerics.arrays import Record
from ....query.station import Station
from ..mixtures.arrivals import Response

_KNOTS = np.append(0.0, np.geomspace(0.01, 20, 48))  # of log Y
_DISPERSIONS = 0.02, 60.0  # so that Newton's method meets neither a flat nor a wall
_LAST_LOG_SLOPE = 50.0  # from there it goes on as it last did


def growth_curve(station: Station, response: Response) -> Record | None:
    """Its slope is the twisted rate over the usual one. None for Poisson arrivals."""
    if station.is_poisson:
        return None
    log_slopes, widths = [0.0], np.diff(_KNOTS)
    for knot, width in zip(_KNOTS[1:].tolist(), widths, strict=True):
        rise = response.rate(knot) / station.arrival_rate  # 0 past the end of the tables
        wanted = np.log(rise) if rise > 0 else np.inf
        log_slopes.append(np.clip(wanted, *log_slopes[-1] + width * np.array(_DISPERSIONS)))
        if log_slopes[-1] > _LAST_LOG_SLOPE:
            break
    count, slopes = len(log_slopes) - 1, np.exp(log_slopes)
    dispersions = np.diff(log_slopes) / widths[:count]
    return {
        "knots": _KNOTS[:count],
        "heights": np.append(0.0, np.cumsum(np.diff(slopes) / dispersions))[:count],
        "slopes": slopes[:count],
        "dispersions": dispersions,
    }
