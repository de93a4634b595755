"""Erlang C, row by row: each interval as an M/M/c queue in its steady state, with no patience."""

from collections.abc import Sequence

import numpy as np

from ...model import MOST_SERVERS
from ...numerics.arrays import Flags, Floats, Integers
from ...query.station import Station
from ...theory.offered import offered_loads
from ..targets import Lateness, MeanWait, Shed, Target


def erlang_c_servers(station: Station, targets: Sequence[Target]) -> Integers | None:
    """For those targets that it knows. None if there are none, or it cannot meet them."""
    known = [target for target in targets if not isinstance(target, Shed)]
    loads, means = offered_loads(station), station.timetable.service_means

    def meet(servers: Integers) -> Flags:
        figures = [_figure(t, servers, loads, means) <= t.limit * (1 + 1e-14) for t in known]
        return np.asarray(np.all(figures, axis=0) | (loads == 0))

    too_few = np.floor(loads * (1 + 1e-14)).astype(np.int64)
    enough = too_few + MOST_SERVERS
    if not known or not meet(enough).all():
        return None
    while (enough - too_few > 1).any():
        middle = (too_few + enough + 1) // 2
        meets = meet(middle)
        too_few, enough = np.where(meets, too_few, middle), np.where(meets, middle, enough)
    return np.where(loads > 0, enough, 0)


def _figure(target: Target, servers: Integers, loads: Floats, means: Floats) -> Floats:
    from scipy.special import exprel, gammaincc, gammaln, xlogy

    full = np.exp(xlogy(servers, loads) - loads - gammaln(servers + 1))
    spare = servers - loads
    delayed = full / (full + gammaincc(servers, loads) * spare / servers)
    if isinstance(target, MeanWait):
        return np.asarray(delayed * means / spare)
    if not isinstance(target, Lateness):
        return np.asarray(loads / servers)
    time = target.time / means
    if target.quantity == "wait":
        return np.asarray(delayed * np.exp(-spare * time))
    both = time * np.exp(-np.minimum(spare, 1) * time) * exprel(-np.abs(spare - 1) * time)
    return np.asarray(np.exp(-time) + delayed * both)
