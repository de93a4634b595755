"""From a target to the servers, the arrival rate or the waiting room that meets it."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Unpack

import numpy as np

from .. import _checks
from .._arrays import log
from ..analytic.decay import characteristic_root
from ..answer import Answer
from ..errors import MethodError, UnreachableTargetError
from ..model import MOST_SERVERS, MOST_WAITING_ROOM, Queue, checked_queue
from ..options import Options, Settings, settings_from
from ..results import Estimate, Plan
from ..tail import Quantity, Tail
from .methods import answer_tail, obstacle
from .search import Search, Trial
from .tails import loss_tail

_LOWEST_LOAD, _HIGHEST_LOAD = 1e-12, 1e3


def min_servers(
    queue: Queue,
    *,
    wait: float | None = None,
    sojourn: float | None = None,
    tail: float,
    **options: Unpack[Options],
) -> Plan:
    """The fewest servers with P(wait > `wait`) <= `tail`, or the same for `sojourn`.

    The queue's own number of servers is not used, and it may be overloaded.

    Examples
    --------
    >>> import tailq as tq
    >>> calls = tq.Queue(tq.Exponential(rate=100 / 1800), tq.Exponential(mean=180))
    >>> tq.min_servers(calls, wait=20, tail=0.2).servers
    14
    """
    settings, limit = settings_from(options), _limit("min_servers", queue, wait, sojourn, tail)
    if len(queue._laws) > 1 or queue.discipline != "fifo":
        raise MethodError(
            "min_servers adds servers like those it is given, first in, first out: pass a queue "
            "with one service law and discipline='fifo'"
        )
    (law,) = queue._laws
    _require_reachable(limit, [1.0], tail, "with any number of servers")
    load = queue.utilization * queue.servers
    first = 1 if queue.waiting_room is not None else max(math.floor(load), 1)
    if first > MOST_SERVERS:
        raise UnreachableTargetError(
            f"the offered load of {load:.4g} is past the limit of {MOST_SERVERS:,} servers"
        )
    search = Search(
        lambda k: replace(limit, queue=queue.replace(service=law, servers=k)), tail, settings
    )
    return _plan("servers", search, search.least(first, MOST_SERVERS), tail, settings)


def max_arrival_rate(
    queue: Queue,
    *,
    wait: float | None = None,
    sojourn: float | None = None,
    tail: float,
    **options: Unpack[Options],
) -> Plan:
    """The most jobs in a unit of time with P(wait > `wait`) <= `tail`, or the same for `sojourn`.

    The gaps keep their shape and are rescaled. A simulated rate is found to within `rtol`.
    """
    settings, limit = settings_from(options), _limit("max_arrival_rate", queue, wait, sojourn, tail)
    # In an empty system a job takes the preferred server, or any.
    shares = np.bincount(
        queue._law_by_preference[: None if queue.assignment == "random" else 1],
        minlength=len(queue._laws),
    )
    _require_reachable(limit, shares / shares.sum(), tail, "at any arrival rate")
    step = math.log1p(max(settings.rtol, 1e-6))

    def tail_at(steps: float) -> Tail:
        """That many steps below a load of 1."""
        arrival = queue.arrival._scaled(queue.utilization * math.exp(steps * step))
        return replace(limit, queue=queue.replace(arrival=arrival))

    search = Search(tail_at, tail, settings)
    first = 0 if queue.waiting_room is None else -math.ceil(math.log(_HIGHEST_LOAD) / step)
    found = search.least(first, math.ceil(-math.log(_LOWEST_LOAD) / step))
    if found == first:
        raise UnreachableTargetError(
            "no arrival rate is too high for this target, as the room turns jobs away before they "
            "can wait that long: look at loss_probability instead"
        )
    if found is not None:
        _refine_exactly(search, tail_at, found, tail, settings)
    return _plan("rate", search, found, tail, settings)


def min_waiting_room(queue: Queue, *, loss: float, **options: Unpack[Options]) -> Plan:
    """The fewest waiting places with which at most the share `loss` of jobs is lost."""
    settings = settings_from(options)
    _checks.fraction("loss", loss, "1e-9")
    if (excess := 1 - 1 / checked_queue(queue).utilization) >= loss:
        raise UnreachableTargetError(
            f"loss is {loss:g}, but at a utilization of {queue.utilization:.4g} even an endless "
            f"room loses {excess:.4g} of the jobs: add servers, or allow more than that"
        )
    search = Search(lambda k: loss_tail(queue.replace(waiting_room=k)), loss, settings)
    first = 1 if queue._service_sizes else 0
    return _plan("waiting_room", search, search.least(first, MOST_WAITING_ROOM), loss, settings)


def _limit(
    question: str, queue: Queue, wait: float | None, sojourn: float | None, tail: float
) -> Tail:
    name, value = _checks.exactly_one(question, (), wait=wait, sojourn=sojourn)
    _checks.fraction("tail", tail, "1e-9")
    quantity: Quantity = "wait" if name == "wait" else "sojourn"
    return Tail(checked_queue(queue), quantity, np.array([_checks.non_negative(name, value)]))


def _require_reachable(
    limit: Tail, shares: "np.ndarray | list[float]", tail: float, how: str
) -> None:
    time = float(limit.thresholds[0])
    best = float(np.dot(shares, [law.sf(time) for law in limit.queue._laws]))
    if limit.quantity == "sojourn" and best >= tail:
        raise UnreachableTargetError(
            f"sojourn={time:g} with tail={tail:g} cannot be met {how}: the service time alone "
            f"exceeds it with probability {best:.4g}, which is the best that can be had; "
            "raise sojourn or tail, or make service faster"
        )


def _refine_exactly(
    search: Search, tail_at: Callable[[float], Tail], found: int, target: float, settings: Settings
) -> None:
    """Moves the two trials beside the answer together, if they come from an exact solver."""
    from scipy.optimize import brentq

    best = search.trials[found]
    if not best.answer or best.answer.method != "exact" or found - 1 not in search.trials:
        return
    if obstacle("exact", best.tail, characteristic_root(best.tail.queue)):
        return
    exactly = Search(tail_at, target, replace(settings, method="exact"))

    def excess(steps: float) -> float:
        tail = tail_at(steps)
        if tail.queue._overloaded and tail.queue.waiting_room is None:
            return -math.log(target)
        return max(
            float(answer_tail(tail, replace(settings, method="exact")).log_value[0]), -1e9
        ) - math.log(target)

    if not excess(found - 1) > 0:
        return
    steps, nudge = (
        brentq(excess, found - 1, found, xtol=1e-12, rtol=1e-14),
        1e-12 * (1 + abs(found)),
    )
    while not (met := exactly.trial(tail_at(steps + nudge))).meets:
        nudge *= 4
    search.trials[found], search.trials[found - 1] = met, exactly.trial(tail_at(steps - nudge))


def _plan(
    resource: str, search: Search, found: int | None, target: float, settings: Settings
) -> Plan:
    if found is None:
        best = search.trials[max(search.trials)]
        seen = _estimate(best, settings)
        if settings.seconds_left <= 0:
            raise MethodError(
                f"max_seconds={settings.max_seconds:g} ran out before any {resource} met "
                f"the target; the last try gave {seen!r}"
            )
        raise UnreachableTargetError(
            f"no {resource} meets the target of {target:g}; the best is {seen!r}"
        )

    best = search.trials[found]
    below = [k for k in search.trials if k < found]
    worse = search.trials[max(below)] if below else None
    estimate = _estimate(best, settings)
    assert estimate is not None
    trials = [trial for trial in (best, worse) if trial]
    finished = all(not t.answer or t.answer.converged for t in trials)
    finished &= found - 1 in below or settings.seconds_left > 0
    separated = finished and all(trial.is_clear for trial in trials)
    note = ""
    if not finished:
        note = (
            f"max_seconds={settings.max_seconds:g} ran out before the answer was settled; raise it"
        )
    elif not separated:
        note = "noise could not separate the target from the estimate here or next to it"
        if estimate.method == "asymptotic":
            note = "it rests on an approximation with no interval"
    replace(Answer.exact(log([1.0])), converged=finished, note=note).warn_unless_converged()
    return Plan(
        resource=resource,
        target=target,
        queue=best.tail.queue,
        estimate=estimate,
        neighbour=worse.tail.queue if worse else None,
        neighbour_estimate=_estimate(worse, settings) if worse else None,
        separated=separated,
        converged=finished,
        note=note,
    )


def _estimate(trial: Trial, settings: Settings) -> Estimate | None:
    if trial.answer is None:
        return None
    if trial.tail.loss:
        return trial.answer.take(0).estimate("P(loss)", None, settings)
    return trial.answer.take(0).estimate(
        f"P({trial.tail.quantity} > {{}})", trial.tail.thresholds[0], settings
    )
