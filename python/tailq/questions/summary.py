"""A queue's everyday figures."""

import math
from dataclasses import replace
from typing import Unpack

import numpy as np

from .._arrays import Floats, log
from ..analytic.certain import certain_log_tails
from ..analytic.decay import characteristic_root
from ..answer import Answer
from ..errors import MethodError
from ..exact.finite_room import FiniteState
from ..exact.routes import Route, finite_route, steady_state_route
from ..exact.sharing import log_insensitive_summary
from ..exact.solution import SteadyState
from ..model import Queue, checked_queue
from ..options import Options, Settings, settings_from
from ..results import Summary
from ..simulation import driver
from ..simulation.summary import Figure, SummaryEstimator
from ..tail import Tail
from .choice import refuse, solve_if_chosen
from .rates import decay


def summary(queue: Queue, **options: Unpack[Options]) -> Summary:
    """Utilization, the chance of waiting, mean wait, sojourn time and length, and cycle lengths.

    Exact for phase-type service and for M/G/1; otherwise by plain simulation.

    Examples
    --------
    >>> import tailq as tq
    >>> tq.summary(tq.Queue(tq.Exponential(rate=0.8), tq.Deterministic(1))).mean_wait
    mean wait = 2  (exact)
    """
    settings = settings_from(options)
    checked_queue(queue)._require_stable()
    if has_infinite_mean_wait(queue) and not _has_closed_form(queue, settings):
        raise MethodError(
            "the mean wait of this queue is infinite, as its tail falls like "
            f"w**-{decay(queue).tail_index:.3g}: use wait_tail or wait_quantile"
        )
    answer = _figures(queue, slice(Figure.EMPTYING), settings)
    answer.warn_unless_converged()
    chance, wait, offered_wait, sojourn, offered_sojourn, cycle_rate, emptying = map(
        answer.take, range(7)
    )
    log_rate = math.log(queue.arrival_rate)
    answers = {
        "wait_probability": chance.as_probability(),
        "mean_wait": wait,
        "mean_sojourn": sojourn,
        "mean_length": offered_wait.scaled(log_rate),  # Little's law
        "mean_in_system": offered_sojourn.scaled(log_rate),
        "jobs_per_cycle": _reciprocal(cycle_rate, settings, "all servers were busy"),
        "cycles_per_regeneration": _reciprocal(emptying, settings, "the system emptied"),
    }
    estimates = {
        name: answer.estimate(name.replace("_", " "), None, settings)
        for name, answer in answers.items()
    }
    return Summary(utilization=queue.utilization, **estimates)


def has_infinite_mean_wait(queue: Queue) -> bool:
    if queue.waiting_room is not None or all(law._tail_index > 2 for law in queue._laws):
        return False
    return (decay(queue).tail_index or math.inf) <= 1


def one_figure(queue: Queue, figure: Figure, settings: Settings) -> Answer:
    if enough := settings.enough:
        settings = replace(settings, enough=lambda figures: enough(figures.take([figure])))
    return _figures(queue, slice(figure, figure + 1), settings).take([figure])


def _has_closed_form(queue: Queue, settings: Settings) -> bool:
    is_mg1 = queue.servers == 1 and queue._poisson and not queue._features
    return (
        is_mg1 and settings.method in ("auto", "exact") and queue.discipline not in ("srpt", "fb")
    )


def _figures(queue: Queue, awaited: slice, settings: Settings) -> Answer:
    """Every Figure. A simulation goes on until those `awaited` are precise."""
    method, root = settings.method, characteristic_root(queue)
    if method in ("auto", "exact") and queue.discipline in ("lifo", "random"):
        # The order of the waits does not change their mean.
        queue = queue.replace(discipline="fifo")
    if _has_closed_form(queue, settings):
        closed_form = (
            _pollaczek_khinchine if queue.discipline == "fifo" else log_insensitive_summary
        )
        return Answer.exact(np.append(closed_form(queue), math.log(queue._laws[0].mean)))
    route: Route[SteadyState | FiniteState] | str = (
        steady_state_route(queue, root, whole=True)
        if queue.waiting_room is None
        else finite_route(queue, root)
    )
    if queue.discipline != "fifo":
        route = f"there is no closed form for this queue with discipline={queue.discipline!r}"
    about_tails = "it is for tails, and these are means"
    reasons = {"exact": "", "plain": "", "rare": about_tails, "asymptotic": about_tails}
    if isinstance(route, str):
        reasons["exact"] = route.replace("constant service in an M/D/c queue", "an M/G/1 queue")
    if reasons.get(method):
        refuse(method, reasons)
    exact = solve_if_chosen(route, Tail(queue, "wait", np.zeros(1)), root, settings, _from_state)
    if exact is not None:
        return Answer.exact(exact)
    simulated = np.ones(len(Figure), dtype=bool)
    if certain_log_tails(Tail(queue, "wait", np.zeros(1)))[0] == -np.inf:  # nobody waits
        simulated[: Figure.SOJOURN] = False
        first, stop = max(awaited.start or 0, Figure.SOJOURN), awaited.stop
        awaited = slice(first, Figure.CYCLE_RATE if first < Figure.CYCLE_RATE < stop else stop)
    nothing = Answer.exact(np.full(len(Figure), -np.inf))
    if not simulated[awaited].any():
        return nothing
    answer = driver.run(SummaryEstimator(queue, root, settings.rtol, awaited), settings)
    return answer.take(simulated).placed_in(nothing, simulated)


def _pollaczek_khinchine(queue: Queue) -> Floats:
    service, load = queue._laws[0], queue.utilization
    wait = queue.arrival_rate * service._moment(2) / (2 * (1 - load))
    return log([load, wait, wait, *[wait + service.mean] * 2, 1 - load, 1])


def _from_state(state: SteadyState | FiniteState) -> Floats:
    log_emptying = 0.0
    if state.queue.servers > 1:
        log_emptying = min(state.log_regeneration_rate() - state.log_cycle_rate, 0.0)
    means = state.log_means()
    wait, sojourn = means[[Figure.OFFERED_WAIT, Figure.OFFERED_SOJOURN]]
    log_work = sojourn + float(log(-np.expm1(min(wait - sojourn, 0))))
    return np.append(means, [state.log_cycle_rate, log_emptying, log_work])


def _reciprocal(share: Answer, settings: Settings, event: str) -> Answer:
    share = share.as_probability()
    with np.errstate(invalid="ignore"):
        result = replace(
            share,
            log_value=-share.log_value,
            log_error=share.log_error - 2 * share.log_value,
            log_low=-share.log_high,
            log_high=-share.log_low,
        )
        precise = share.log_high - share.log_value <= math.log1p(settings.rtol) + 1e-12
    if precise or not share.converged:
        return result
    return replace(result, converged=False, note=f"{event} too seldom to reach rtol")
