"""Which estimator suits a tail."""

import math
from collections.abc import Callable

import numpy as np

from .._arrays import Flags
from ..analytic.bounds import log_lower_bounds
from ..analytic.busy_period import busy_period
from ..analytic.decay import Root, variability
from ..analytic.far_parts import far_cuts
from ..analytic.heavy import large_jobs_needed, log_single_jump, time_scales
from ..answer import Answer
from ..distributions.quantiles import quantile_table
from ..options import Settings
from ..tail import Tail
from . import driver, windows
from .bounded.estimator import BoundedTwistEstimator, forecast, is_within_limits
from .bounded.holding import ordinary_twist
from .bounded.untwisted import PlainAtTimeEstimator
from .cost import bounded_seconds, busy_depth, cycle_seconds, plain_seconds
from .cycles import CycleEstimator, ages_help
from .disciplines import BusyPeriodsEstimator, TaggedJobEstimator
from .estimator import Estimator
from .first_passage import FirstPassageEstimator
from .heavy import LargestJobEstimator, bands, is_heavy, suits_largest_job
from .plain import PlainEstimator
from .scales import rough_log_tails
from .steered import SteeredWalkEstimator
from .twist import twist_at_root
from .warm_up import longest_likely

_PLAIN_DEPTH = 2.0  # down to exp(-this), counting is as quick as twisting
_COMMON_DEPTH = 0.7  # an event this likely leaves nothing to twist towards
_CYCLE_DEPTH = 4.0  # cycles that start at least this often, in logs, need no forecast
_RIVAL_DEPTH = 7.0  # a route this far below another, in logs, adds nothing to it
_SEEN_DEPTH = 6.0  # a route this likely is met with no twist
_FEW_LONG_JOBS = 8

_Build = Callable[[Tail, Root, float], Estimator]


def rare_obstacle(tail: Tail, root: Root) -> str:
    queue = tail.queue
    if root.regime == "bounded" and tail.at is None:
        return "the waits of this queue are bounded, so it has no twist"
    if is_heavy(queue, root):
        if queue.discipline != "fifo":
            return f"heavy-tailed service has none with discipline={queue.discipline!r}"
        if tail.largest:
            return "heavy-tailed service has none with largest values"
    if queue.discipline != "fifo" and tail.quantity == "length":
        return f"a length with discipline={queue.discipline!r} has no twist"
    return ""


def _run(build: _Build, tail: Tail, root: Root, settings: Settings) -> Answer:
    return driver.run(build(tail, root, settings.rtol), settings, log_lower_bounds(tail))


def simulate_plain(tail: Tail, root: Root, settings: Settings) -> Answer:
    if tail.queue.discipline != "fifo":
        return _run(BusyPeriodsEstimator, tail, root, settings)
    return _run(PlainEstimator if tail.at is None else PlainAtTimeEstimator, tail, root, settings)


def simulate_rare(tail: Tail, root: Root, settings: Settings) -> Answer:
    if tail.window:
        return windows.largest_in_window(tail, root, settings)
    if _only_bounded_twists_apply(tail, root) and not is_within_limits(tail.queue):
        reason = "by plain simulation, as there are too many laws or phases to twist"
    elif _is_common(tail, root, settings.rtol):
        reason = "the event is not rare, so the best twist is none"
    else:
        parts = _parts(tail, root, settings)
        try:
            return Answer.joined(
                [
                    _run(build, part, root, settings.sharing_time(len(parts) - done))
                    for done, (build, part) in enumerate(parts)
                ]
            )
        except driver.OffScaleError:
            reason = "by plain simulation, as the event is far likelier than rates suggest"
    return simulate_plain(tail, root, settings).noting(reason)


def _parts(tail: Tail, root: Root, settings: Settings) -> list[tuple[_Build, Tail]]:
    """Ascending thresholds, in runs that one estimator each can serve."""
    if not (is_heavy(tail.queue, root) and suits_largest_job(tail, root)):
        return [(_rare_estimator(tail, root, settings.rtol), tail)]
    two_routes = np.flatnonzero(_ordinary_jobs_rival(tail))
    both = SteeredWalkEstimator if tail.quantity == "wait" else BoundedTwistEstimator
    if settings.enough:  # it judges the whole curve at once
        return [(both if two_routes.size else LargestJobEstimator, tail)]
    edges = [two_routes[0], two_routes[-1] + 1] if two_routes.size else [0, 0]
    near, between, far = map(tail.at_thresholds, np.split(tail.thresholds, edges))
    parts: list[tuple[_Build, Tail]] = [(LargestJobEstimator, each) for each in bands(near)]
    parts += [(both, between), *((LargestJobEstimator, b) for b in bands(far))]
    return [(build, part) for build, part in parts if part.thresholds.size]


def _ordinary_jobs_rival(tail: Tail) -> Flags:
    """Where many ordinary jobs are about as likely a route as one long job, and too rare for the
    walk of the largest job to meet. With Poisson arrivals that walk is twisted, and meets them."""
    queue = tail.queue
    if queue._poisson:
        return np.zeros(tail.thresholds.size, dtype=bool)
    depths = ordinary_twist(quantile_table(queue._laws[0]), queue._gap) * time_scales(tail)
    return np.asarray((depths > _SEEN_DEPTH) & (depths < _RIVAL_DEPTH - log_single_jump(tail)))


def _rare_estimator(tail: Tail, root: Root, rtol: float) -> _Build:
    if tail.queue.discipline != "fifo":
        return TaggedJobEstimator
    if _only_bounded_twists_apply(tail, root):
        return BoundedTwistEstimator
    if not _cycles_surely_suit(tail, root):
        costs = bounded_seconds(tail, rtol), cycle_seconds(tail, root, rtol)
        if costs[0] < costs[1]:
            return BoundedTwistEstimator
    return FirstPassageEstimator if _is_random_walk_maximum(tail) else CycleEstimator


def _only_bounded_twists_apply(tail: Tail, root: Root) -> bool:
    queue = tail.queue
    if queue.discipline != "fifo" or tail.largest:
        return False
    if tail.at is not None or is_heavy(queue, root):
        return True
    if tail.quantity == "length":
        return bool(queue._service_sizes) and tail.count == "system"
    return queue.waiting_room is not None


def _cycles_surely_suit(tail: Tail, root: Root) -> bool:
    """Without the cost of a forecast."""
    queue = tail.queue
    if tail.largest or root.regime != "exponential" or not is_within_limits(queue):
        return True
    if any(map(far_cuts, queue._laws)):
        return False
    if queue.servers == 1 or longest_likely(queue._gap) > 1e4 * queue._gap.mean:
        return True
    often_busy = queue.servers * root.length_rate < _CYCLE_DEPTH  # the chance is about omega**c
    return often_busy and not ages_help(twist_at_root(queue, root))


def plain_is_better(tail: Tail, root: Root, rtol: float) -> bool:
    queue = tail.queue
    if queue.discipline != "fifo":
        rate = busy_period(queue, root).rate
        return not far_cuts(queue._laws[0]) and bool(rate * tail.thresholds[-1] < _PLAIN_DEPTH / 4)
    if tail.window:
        return not windows.suits_poisson_limit(tail, root, rtol)
    if is_heavy(queue, root) and suits_largest_job(tail, root):
        return False
    if not is_within_limits(queue) and _only_bounded_twists_apply(tail, root):
        return True
    build = _rare_estimator(tail, root, rtol)
    if build is BoundedTwistEstimator:
        return plain_seconds(tail, root, rtol) < bounded_seconds(tail, rtol)
    return (
        build is CycleEstimator
        and bool(rough_log_tails(tail, root)[-1] > -_PLAIN_DEPTH)
        and (_cycles_surely_suit(tail, root) or forecast(tail, rtol).log_bound > -_PLAIN_DEPTH)
    )


def first_guess(tail: Tail, root: Root) -> float:
    """A log tail from rates alone, for starting a search. There is one threshold."""
    queue = tail.queue
    if queue.discipline != "fifo" and root.regime in ("exponential", "boundary"):
        return -busy_period(queue, root).rate * float(tail.thresholds[0])
    if root.regime == "overloaded":
        return 0.0
    log_own = (
        max(law.log_sf(tail.thresholds[0]) for law in queue._laws)
        if tail.quantity == "sojourn"
        else -math.inf
    )
    if root.regime == "bounded":
        return float(log_own)
    log_busy = -busy_depth(tail) * min(2 / variability(queue), 2)
    log_rough = float(rough_log_tails(tail, root)[0])
    if not is_heavy(queue, root):
        return float(max(log_rough + log_busy, log_own))
    if len(queue._laws) == 1 and large_jobs_needed(queue) <= _FEW_LONG_JOBS:
        return float(max(log_rough, log_own))
    # It takes so many long jobs that they average out, as in heavy traffic.
    rate = 2 * queue.arrival_rate * (1 / queue.utilization - 1) / variability(queue)
    return float(max(-busy_depth(tail) - rate * float(time_scales(tail)[0]), log_own))


def _is_random_walk_maximum(tail: Tail) -> bool:
    simple = tail.queue.servers == 1 and not tail.queue._features
    return simple and tail.quantity == "wait" and not tail.largest and tail.at is None


def _is_common(tail: Tail, root: Root, rtol: float) -> bool:
    if tail.at is not None:
        return forecast(tail, rtol).log_bound > -_COMMON_DEPTH
    return root.regime == "overloaded" and tail.quantity == "length"
