"""A queue's everyday figures."""

import math
from dataclasses import replace
from typing import Unpack

import numpy as np

from .._arrays import Floats, log
from ..analytic.certain import certain_log_tails
from ..analytic.decay import Root, characteristic_root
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
from ..simulation.summary import SummaryEstimator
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
    answer = _figures(queue, characteristic_root(queue), settings)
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


def _figures(queue: Queue, root: Root, settings: Settings) -> Answer:
    """The chance of waiting; the mean wait for each job admitted and for each job offered; the mean
    sojourn time likewise; c-cycles for each job; the share of them in which the system empties."""
    method = settings.method
    is_mg1 = queue.servers == 1 and queue._poisson and not queue._features
    if method in ("auto", "exact") and queue.discipline in ("lifo", "random"):
        queue = queue.replace(
            discipline="fifo"
        )  # the order of the waits does not change their mean
    if method in ("auto", "exact") and is_mg1 and queue.discipline not in ("srpt", "fb"):
        closed_form = (
            _pollaczek_khinchine if queue.discipline == "fifo" else log_insensitive_summary
        )
        return Answer.exact(closed_form(queue))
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
    if root.regime == "heavy" and (index := decay(queue).tail_index or math.inf) <= 1:
        raise MethodError(
            f"the mean wait of this queue is infinite, as its tail falls like w**-{index:.3g}: "
            "use wait_tail or wait_quantile"
        )
    nobody_waits = certain_log_tails(Tail(queue, "wait", np.zeros(1)))[0] == -np.inf
    answer = driver.run(SummaryEstimator(queue, root, settings.rtol, nobody_waits), settings)
    simulated = np.arange(7) >= 3 * nobody_waits
    return answer.take(simulated).placed_in(Answer.exact(np.full(7, -np.inf)), simulated)


def _pollaczek_khinchine(queue: Queue) -> Floats:
    service, load = queue._laws[0], queue.utilization
    wait = queue.arrival_rate * service._moment(2) / (2 * (1 - load))
    return log([load, wait, wait, *[wait + service.mean] * 2, 1 - load, 1])


def _from_state(state: SteadyState | FiniteState) -> Floats:
    log_emptying = 0.0
    if state.queue.servers > 1:
        log_emptying = min(state.log_regeneration_rate() - state.log_cycle_rate, 0.0)
    return np.append(state.log_means(), [state.log_cycle_rate, log_emptying])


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
