"""Whether one big jump explains a heavy tail at one server, or many ordinary jobs rival it."""

import numpy as np

from ... import _core
from ...distributions.quantiles import MOST_DEPTH, QuantileTable, quantile_table
from ...numerics.arrays import Flags
from ...query.tail import Tail
from ...theory.decay import characteristic_root
from ...theory.heavy import is_heavy, log_excess, log_single_jump, time_scales
from ...theory.warm_up import relaxation_jobs
from .bounded.importance import ordinary_twist
from .mixtures.limits import table_depth

LEAST_LOG = 10 - MOST_DEPTH  # of a tail that the deepest table can still give
_RIVAL_DEPTH = 7.0  # a route this far below another, in logs, adds nothing to it
_SEEN_DEPTH = 6.0  # a route this likely is met with no twist
_CLEAR_LEAD = 2.0  # beyond it the largest job explains too little, even of a common event
# An ordinary wait of 1 / twist makes the jump likelier by this, in logs. From a half on, the
# largest job's scores have next to no finite variance.
_MOST_HELP = 0.35


def service_table(tail: Tail) -> QuantileTable:
    """Deep enough for the one job that could pass the farthest threshold."""
    laws = tail.station.laws
    return quantile_table(laws[0], table_depth(laws, float(time_scales(tail)[-1])))


def two_routes(tail: Tail) -> Flags | None:
    """The range of thresholds where ordinary jobs matter in a way that a plain walk seldom meets.
    With Poisson arrivals the walk is twisted, and meets it. None unless the tail is heavy, at a
    load whose walks fit in memory."""
    station, root = tail.station, characteristic_root(tail.station)
    if not is_heavy(station, root):
        return None
    if station.is_poisson:
        return np.zeros(tail.thresholds.size, dtype=bool)
    if 8 * relaxation_jobs(station, root) > _core.LONGEST_WALK:
        return None
    if not (twist := ordinary_twist(service_table(tail), station.gap)):
        return np.zeros(tail.thresholds.size, dtype=bool)
    law, times, log_jumps = station.laws[0], time_scales(tail), log_single_jump(tail)
    depths = twist * times
    lead = -log_jumps - depths  # of ordinary jobs over one big jump, in logs
    helps = log_excess(law, times) > log_excess(law, times + 1 / twist) + _MOST_HELP
    found = (lead > -_RIVAL_DEPTH) | (helps & (log_jumps > LEAST_LOG + _RIVAL_DEPTH))
    found &= depths > np.where(lead > _CLEAR_LEAD, 1.0, _SEEN_DEPTH)
    return np.asarray(np.maximum.accumulate(found) & np.maximum.accumulate(found[::-1])[::-1])
