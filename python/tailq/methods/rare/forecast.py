"""Whether the decay rate alone shows how to simulate a tail, and what the methods would cost."""

from functools import partial

from ...engine.cost import LANE_JOB, SCALAR_JOB, cycle_jobs
from ...engine.translation import lanes_for
from ...engine.twist import TwistedQueue, twist_at_root
from ...query.tail import Tail
from ...theory.big_jumps import big_jump_cuts
from ...theory.decay import Root
from ...theory.heavy import is_heavy
from ...theory.scales import busy_depth, rough_log_tails
from ...theory.warm_up import longest_likely
from .bounded.estimator import forecast
from .cycle_sizes import TOLERATED_SPREAD, can_fade
from .mixtures.limits import is_within_limits

_OFTEN_BUSY = 4.0  # cycles that start at least this often, in logs, are cheap to gather
_WILD_GAPS = 1e4  # mean gaps; a bounded twist would need too long a warm-up to outlast such a gap


def rate_suffices(tail: Tail, root: Root) -> bool:
    """If not, the choice takes the Chernoff bounds of a bounded twist, which cost tens of
    milliseconds."""
    station = tail.station
    if station.discipline != "fifo" or tail.at is not None or is_heavy(station, root):
        return False
    if tail.counts_batches or (tail.over_time and tail.quantity == "wait"):
        return False
    if station.waiting_room is not None and tail.quantity != "length":
        return False
    if tail.largest or root.regime != "exponential" or not is_within_limits(station):
        return True
    if any(map(big_jump_cuts, station.laws)):
        return False
    if station.servers == 1 or longest_likely(station.gap) > _WILD_GAPS * station.gap.mean:
        return True
    often_busy = station.servers * root.length_rate < _OFTEN_BUSY  # the chance is about omega**c
    return often_busy and not ages_help(twist_at_root(station, root))


def ages_help(twisted: TwistedQueue) -> bool:
    """Weighing by age is several times slower, so it is kept for a large variance."""
    varies = any(law.variance > 0 for law in twisted.station.laws)
    return varies and twisted.service.spread() > TOLERATED_SPREAD


def cycle_seconds(tail: Tail, root: Root, rtol: float) -> float:
    station, twisted = tail.station, twist_at_root(tail.station, root)
    busy = 1 - 1 / station.servers  # at the start of a cycle
    # What the exponential leaves out of the tail, cycles must find by chance.
    lost = float(rough_log_tails(tail, root)[-1]) - forecast(tail, rtol).log_bound
    lost = max(busy_depth(station) if tail.quantity == "sojourn" else lost, 0)
    jobs = partial(cycle_jobs, tail, root, rtol, fades=can_fade(tail, root, rtol))
    if not ages_help(twisted):
        each = LANE_JOB * (1 + station.servers / 16) if lanes_for(station) > 1 else SCALAR_JOB
        # Starts are rare, and only some of them carry the weight.
        return each * jobs(max(lost, busy_depth(station) + twisted.service.spread() * busy))
    spread = twisted.service.spread(twisted.service.age_weights()) * busy
    return SCALAR_JOB * (1 + station.servers / 8) * jobs(lost + 2 * spread)
