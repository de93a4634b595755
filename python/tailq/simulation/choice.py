"""Which estimator suits a tail."""

import math
from collections.abc import Callable

import numpy as np

from ..analytic.bounds import log_lower_bounds
from ..analytic.busy_period import busy_period
from ..analytic.decay import Root, variability
from ..answer import Answer
from ..options import Settings
from ..tail import Tail
from . import driver, windows
from .cost import busy_depth
from .cycles import CycleEstimator
from .disciplines import BusyPeriodsEstimator, TaggedJobEstimator
from .estimator import Estimator
from .first_passage import FirstPassageEstimator
from .guided.estimator import GuidedEstimator, PlainAtTimeEstimator, tilts_for
from .guided.paths import Goal
from .guided.sojourn import SojournEstimator
from .heavy import LargestJobEstimator, bands, heavy_obstacle, is_heavy
from .plain import PlainEstimator
from .planted import PlantedEstimator
from .scales import rough_log_tails
from .twist import twist_at_root
from .warm_up import longest_likely

_PLAIN_DEPTH = 2.0  # down to exp(-this), counting is as quick as twisting
_HEAVY_PLAIN_DEPTH = 6.0
_COMMON_DEPTH = 0.7  # an event this likely leaves nothing to twist towards
_CYCLE_DEPTH = 4.0  # how rare useful cycle starts may be before guided paths are quicker


def rare_obstacle(tail: Tail, root: Root) -> str:
    queue, finite = tail.queue, tail.queue.waiting_room is not None
    if root.regime == "bounded" and tail.at is None:
        return "the waits of this queue are bounded, so it has no twist"
    if is_heavy(queue, root):
        return heavy_obstacle(tail, root)
    if queue.discipline != "fifo" and tail.quantity == "length":
        return f"a length with discipline={queue.discipline!r} has no twist"
    if finite and tail.quantity == "wait" and tail.at is not None:
        return "a wait at a given time with a waiting_room has no twist"
    if finite and tail.quantity == "sojourn" and len(queue._laws) > 1:
        return "a sojourn time with a waiting_room and unequal servers has no twist"
    return ""


def _run(
    build: Callable[[Tail, Root, float], Estimator], tail: Tail, root: Root, settings: Settings
) -> Answer:
    return driver.run(build(tail, root, settings.rtol), settings, log_lower_bounds(tail))


def simulate_plain(tail: Tail, root: Root, settings: Settings) -> Answer:
    if tail.queue.discipline != "fifo":
        return _run(BusyPeriodsEstimator, tail, root, settings)
    estimator = PlainEstimator if tail.at is None else PlainAtTimeEstimator
    return _run(estimator, tail, root, settings)


def simulate_rare(tail: Tail, root: Root, settings: Settings) -> Answer:
    try:
        return _simulate_rare(tail, root, settings)
    except driver.OffScaleError:
        answer = simulate_plain(tail, root, settings)
        return answer.noting("by plain simulation, as the event is far likelier than rates suggest")


def _simulate_rare(tail: Tail, root: Root, settings: Settings) -> Answer:
    if is_heavy(tail.queue, root):
        return _simulate_heavy(tail, root, settings)
    if tail.window:
        return windows.largest_in_window(tail, root, settings)
    if _is_common(tail, root):
        answer = simulate_plain(tail, root, settings)
        return answer.noting("the event is not rare, so the best twist is none")
    return _run(rare_estimator, tail, root, settings)


def _simulate_heavy(tail: Tail, root: Root, settings: Settings) -> Answer:
    if tail.queue.servers > 1:
        return _run(PlantedEstimator, tail, root, settings)
    parts = [tail] if settings.enough else bands(tail)
    return Answer.joined(
        [
            _run(LargestJobEstimator, part, root, settings.sharing_time(len(parts) - done))
            for done, part in enumerate(parts)
        ]
    )


def rare_estimator(tail: Tail, root: Root, rtol: float) -> Estimator:
    if tail.queue.discipline != "fifo":
        return TaggedJobEstimator(tail, root, rtol)
    if _is_random_walk_maximum(tail):
        return FirstPassageEstimator(tail, root, rtol)
    if not _needs_guide(tail, root):
        return CycleEstimator(tail, root, rtol)
    return (SojournEstimator if tail.quantity == "sojourn" else GuidedEstimator)(tail, root, rtol)


def plain_is_better(tail: Tail, root: Root, rtol: float) -> bool:
    if is_heavy(tail.queue, root):
        # Below a tail index of 3 a plain run's variance is infinite.
        tame = tail.queue.servers > 1 and tail.queue._laws[0]._tail_index > 3.5
        return tame and rough_log_tails(tail, root)[-1] > -_HEAVY_PLAIN_DEPTH
    if tail.queue.discipline != "fifo":
        return bool(busy_period(tail.queue, root).rate * tail.thresholds[-1] < _PLAIN_DEPTH / 4)
    if tail.window:
        return not windows.suits_poisson_limit(tail, root, rtol)
    if _is_random_walk_maximum(tail):
        return False
    if tail.at is not None:
        return _guided_depth(tail, root) < _PLAIN_DEPTH
    if _needs_guide(tail, root):
        return tail.quantity != "sojourn" and _guided_depth(tail, root) < _PLAIN_DEPTH + 1
    return bool(rough_log_tails(tail, root)[-1] > -_PLAIN_DEPTH)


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
    log_busy = 0.0 if is_heavy(queue, root) else -busy_depth(tail) * min(2 / variability(queue), 2)
    return float(max(rough_log_tails(tail, root)[0] + log_busy, log_own))


def _is_random_walk_maximum(tail: Tail) -> bool:
    simple = tail.queue.servers == 1 and not tail.queue._features
    return simple and tail.quantity == "wait" and not tail.largest and tail.at is None


def _is_common(tail: Tail, root: Root) -> bool:
    if tail.at is not None:
        return _guided_depth(tail, root) < _COMMON_DEPTH
    return root.regime == "overloaded" and tail.quantity == "length"


def _guided_depth(tail: Tail, root: Root) -> float:
    if root.regime == "overloaded" and tail.at is None and tail.quantity == "length":
        return 0.0
    goal = Goal(tail, float(tail.thresholds[-1]), root, tilts_for(tail))
    return -max(way.log_chance for way in goal.ways(brief=True))


def _needs_guide(tail: Tail, root: Root) -> bool:
    queue = tail.queue
    if tail.at is not None or (queue.waiting_room is not None and tail.quantity != "length"):
        return True
    if queue._service_sizes and tail.quantity == "length" and tail.count == "system":
        return True
    if tail.largest or root.regime != "exponential" or queue.servers == 1:
        return False
    if tail.quantity == "sojourn" and len(queue._laws) > 1:
        return False
    if longest_likely(queue._gap) > 1e4 * queue._gap.mean:  # such gaps never forget the clock
        return False
    # A guide reasons on the fluid scale, so with very few servers its weights are skewed.
    return _cycle_depth(tail, root) > _CYCLE_DEPTH + 6 / queue.servers


def _cycle_depth(tail: Tail, root: Root) -> float:
    """Minus the log of the chance that a job starts a cycle that counts for much."""
    queue = tail.queue
    if queue.servers * root.length_rate < _CYCLE_DEPTH:  # the chance is at least about omega**c
        return 0.0
    one_idle = Tail(queue, "length", np.array([queue.servers - 2.0]))
    service = twist_at_root(queue, root).service
    spread = service.spread([law.age_weights(1e-5) for law in service.laws])
    return _guided_depth(one_idle, root) + 2 * spread + math.log(queue.servers) / 4
