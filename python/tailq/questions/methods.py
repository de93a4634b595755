"""Picks the method that answers a tail, and runs it."""

import numpy as np

from ..analytic.certain import certain_log_tails
from ..analytic.decay import Root, characteristic_root
from ..answer import Answer
from ..exact.routes import tail_route
from ..options import Settings
from ..simulation import driver, windows
from ..simulation.cycles import CycleEstimator
from ..simulation.first_passage import FirstPassageEstimator
from ..simulation.plain import PlainEstimator
from ..simulation.scales import rough_log_tails
from ..tail import Tail
from .asymptotics import asymptotic_obstacle, asymptotic_tail
from .choice import refuse, solve_if_chosen

_PLAIN_DEPTH = 2.0  # down to exp(-this), counting is as quick as twisting


def answer_tail(tail: Tail, settings: Settings) -> Answer:
    tail.queue._require_stable()
    certain = Answer.exact(certain_log_tails(tail))
    is_open = np.isnan(certain.log_value)
    if not is_open.any():
        return certain
    tail = tail.at_thresholds(tail.thresholds[is_open])
    answer = _answer(tail, characteristic_root(tail.queue), settings)
    return answer.as_probability().placed_in(certain, is_open)


def obstacles(tail: Tail, root: Root) -> dict[str, str]:
    """For each method, why it cannot answer this tail; empty where it can."""
    route = tail_route(tail, root)
    no_twist = "the waits of this queue are bounded, so it has no twist"
    return {
        "exact": route if isinstance(route, str) else "",
        "rare": no_twist if root.regime == "bounded" else "",
        "plain": "",
        "asymptotic": asymptotic_obstacle(tail, root),
    }


def _answer(tail: Tail, root: Root, settings: Settings) -> Answer:
    method = settings.method
    needs_check = method in ("exact", "asymptotic") or (method, root.regime) == ("rare", "bounded")
    if needs_check and (reasons := obstacles(tail, root))[method]:
        refuse(method, reasons)
    if method == "asymptotic":
        return asymptotic_tail(tail, root, settings)
    if method in ("auto", "exact"):
        route = tail_route(tail, root)
        log_tails = solve_if_chosen(route, tail, root, settings, lambda s: s.log_tails(tail))
        if log_tails is not None:
            return Answer.exact(log_tails)
        method = "plain" if _plain_is_better(tail, root, settings.rtol) else "rare"
    if method == "plain":
        return driver.run(PlainEstimator(tail, root, settings.rtol), settings)
    if tail.window:
        return windows.largest_in_window(tail, root, settings)
    estimator = FirstPassageEstimator if _is_random_walk_maximum(tail) else CycleEstimator
    return driver.run(estimator(tail, root, settings.rtol), settings)


def _is_random_walk_maximum(tail: Tail) -> bool:
    return tail.queue.servers == 1 and tail.quantity == "wait" and not tail.largest


def _plain_is_better(tail: Tail, root: Root, rtol: float) -> bool:
    if root.regime == "bounded":
        return True
    if tail.window:
        return not windows.suits_poisson_limit(tail, root, rtol)
    return not _is_random_walk_maximum(tail) and rough_log_tails(tail, root)[-1] > -_PLAIN_DEPTH
