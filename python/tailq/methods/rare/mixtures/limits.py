"""The sizes of a mixture and of its tables."""

from collections.abc import Iterable

import numpy as np

from ....distributions import Distribution, MarkovArrivals
from ....distributions.quantiles import MOST_DEPTH, USUAL_DEPTH
from ....numerics.arrays import Floats
from ....query.station import Station

TWISTS_IN_A_VECTOR, MOST_TWISTS = 8, 64  # fixed by the core
LEAST_SHARE = 1e-100  # of the paths, for a stratum whose share of the bound underflows
_MOST_LAWS, _MOST_PHASES = 24, 24  # each law has its own tables, and phases count squared
_DEPTH_OF_A_VECTOR = 25.0  # in logs
_GOLDEN = 0.618034


def is_within_limits(station: Station) -> bool:
    phases = len(station.arrival.d0) if isinstance(station.arrival, MarkovArrivals) else 1
    return len(station.laws) <= _MOST_LAWS and phases <= _MOST_PHASES


def vectors_for(depth: float) -> int:
    """Of twists. Their ages must lie closer together the deeper the event is."""
    return 2 + int(depth // _DEPTH_OF_A_VECTOR)


def table_depth(laws: Iterable[Distribution], size: float) -> float:
    """Deep enough for a job of that size, where there can be one."""
    depths = [-law.log_sf(size) for law in laws if size < law.support[1]]
    return MOST_DEPTH if max(depths, default=0) > USUAL_DEPTH / 2 else USUAL_DEPTH


def spread_out(count: int, first: float = 0.0) -> Floats:
    """Shares of a window at which twists aim. Any run of them is about even."""
    return (first + _GOLDEN * np.arange(count)) % 1
