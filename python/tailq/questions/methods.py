"""Picks the method that answers a tail, and runs it."""

from dataclasses import replace

import numpy as np

from .. import _deadline
from ..analytic.busy_period import is_as_under_fifo
from ..analytic.certain import certain_log_tails
from ..analytic.decay import Root, characteristic_root
from ..answer import Answer
from ..errors import MethodError
from ..exact.routes import tail_route
from ..options import Settings
from ..simulation.choice import plain_is_better, rare_obstacle, simulate_plain, simulate_rare
from ..tail import Tail
from .approximations import asymptotic_obstacle, asymptotic_tail
from .choice import refuse, solve_if_chosen
from .rates import UNKNOWN_TAIL


def answer_tail(tail: Tail, settings: Settings) -> Answer:
    if reason := unsupported(tail):
        raise MethodError(reason)
    if tail.at is None:
        tail.queue._require_stable()
    if settings.method != "plain" and is_as_under_fifo(tail):
        tail = replace(tail, queue=tail.queue.replace(discipline="fifo"))
    certain = Answer.exact(certain_log_tails(tail))
    is_open = np.isnan(certain.log_value)
    if not is_open.any():
        return certain
    tail = tail.at_thresholds(tail.thresholds[is_open])
    if enough := settings.enough:
        settings = replace(settings, enough=lambda part: enough(part.placed_in(certain, is_open)))
    try:
        with _deadline.watching(settings):
            answer = _answer(tail, characteristic_root(tail.queue), settings)
    except _deadline.OutOfTimeError:
        note = f"max_seconds={settings.max_seconds:g} ran out while the run was planned; raise it"
        answer = Answer.unknown("rare", tail.thresholds.size, 0, note)
    if not all(law._tail_is_known for law in tail.queue._laws):
        answer = answer.noting(UNKNOWN_TAIL)
    return answer.as_probability().placed_in(certain, is_open)


def unsupported(tail: Tail) -> str:
    """Why no method at all answers this tail, if none does."""
    awkward = [name for name in tail.queue._features if name in ("waiting_room", "service_batch")]
    if tail.queue.discipline != "fifo":
        awkward.append(f"discipline={tail.queue.discipline!r}")
        if tail.at is not None:
            return f"at= with {awkward[0]} is not supported: ask about the steady state"
    if tail.largest and awkward:
        question = "cycle_tail" if tail.largest == "cycle" else "max_tail"
        return f"{question} with {awkward[0]} is not supported: use wait_tail or length_tail"
    if tail.loss and tail.queue.waiting_room == 0 and tail.queue._service_sizes:
        return "loss_probability with service_batch and waiting_room=0 is not supported: use 1"
    return ""


def obstacle(method: str, tail: Tail, root: Root) -> str:
    """Why this method cannot answer this tail; empty where it can."""
    if method == "exact":
        route = tail_route(tail, root)
        return route if isinstance(route, str) else ""
    if method == "asymptotic":
        return asymptotic_obstacle(tail, root)
    return rare_obstacle(tail, root) if method == "rare" else ""


def _answer(tail: Tail, root: Root, settings: Settings) -> Answer:
    method = settings.method
    if obstacle(method, tail, root):
        refuse(
            method, {m: obstacle(m, tail, root) for m in ("exact", "rare", "plain", "asymptotic")}
        )
    if method == "asymptotic":
        return asymptotic_tail(tail, root, settings)
    if method in ("auto", "exact"):
        route = tail_route(tail, root)
        log_tails = solve_if_chosen(route, tail, root, settings, lambda s: s.log_tails(tail))
        if log_tails is not None:
            return Answer.exact(log_tails)
        if reason := rare_obstacle(tail, root):
            answer = simulate_plain(tail, root, settings)
            return answer.noting(f"by plain simulation, as there is no rare-event method: {reason}")
        method = "plain" if plain_is_better(tail, root, settings.rtol) else "rare"
    return (simulate_plain if method == "plain" else simulate_rare)(tail, root, settings)
