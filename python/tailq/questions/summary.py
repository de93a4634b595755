"""A queue's everyday figures."""

import math
from dataclasses import replace
from typing import Unpack

import numpy as np

from .._arrays import Floats, log
from ..analytic.decay import Root, characteristic_root
from ..answer import Answer
from ..exact.routes import is_exponential, steady_state_route
from ..exact.solution import SteadyState
from ..model import Queue, checked_queue
from ..options import Options, Settings, settings_from
from ..results import Summary
from ..simulation import driver
from ..simulation.summary import SummaryEstimator
from ..tail import Tail
from .choice import refuse, solve_if_chosen


def summary(queue: Queue, **options: Unpack[Options]) -> Summary:
    """Utilization, the chance of waiting, mean wait, sojourn time and length, and cycle lengths.

    Exact for phase-type service and for M/G/1; otherwise by plain simulation.

    Examples
    --------
    >>> import tailq as tq
    >>> tq.summary(tq.Queue(tq.Exponential(rate=0.8), tq.Deterministic(1))).mean_wait
    mean wait = 2  (exact)
    """
    settings, root = settings_from(options), characteristic_root(checked_queue(queue))
    answer = _figures(queue, root, settings)
    answer.warn_unless_converged()
    chance, wait, sojourn, cycle_rate, emptying = (answer.take(i) for i in range(5))
    log_rate = math.log(queue.arrival_rate)
    answers = {
        "wait_probability": chance.as_probability(),
        "mean_wait": wait,
        "mean_sojourn": sojourn,
        "mean_length": wait.scaled(log_rate),  # Little's law
        "mean_in_system": sojourn.scaled(log_rate),
        "jobs_per_cycle": _reciprocal(cycle_rate, settings, "all servers were busy"),
        "cycles_per_regeneration": _reciprocal(emptying, settings, "the system emptied"),
    }
    estimates = {
        name: answer.estimate(name.replace("_", " "), None, settings)
        for name, answer in answers.items()
    }
    return Summary(utilization=queue.utilization, **estimates)


def _figures(queue: Queue, root: Root, settings: Settings) -> Answer:
    """The values of a SummaryEstimator."""
    method = settings.method
    if method in ("auto", "exact") and queue.servers == 1 and is_exponential(queue.arrival):
        return Answer.exact(_pollaczek_khinchine(queue))
    route = steady_state_route(queue, root, whole=True)
    about_tails = "it is for tails, and these are means"
    reasons = {"exact": "", "plain": "", "rare": about_tails, "asymptotic": about_tails}
    if isinstance(route, str):
        reasons["exact"] = "it needs phase-type service, or one server with Poisson arrivals"
    if reasons.get(method):
        refuse(method, reasons)
    exact = solve_if_chosen(route, Tail(queue, "wait", np.zeros(1)), root, settings, _from_state)
    if exact is not None:
        return Answer.exact(exact)
    nobody_waits = root.regime == "bounded" and len(queue._laws) == 1
    answer = driver.run(SummaryEstimator(queue, root, settings.rtol, nobody_waits), settings)
    simulated = np.arange(5) >= 2 * nobody_waits
    return answer.take(simulated).placed_in(Answer.exact(np.full(5, -np.inf)), simulated)


def _pollaczek_khinchine(queue: Queue) -> Floats:
    service, load = queue._laws[0], queue.utilization
    wait = queue.arrival_rate * service._moment(2) / (2 * (1 - load))
    return log([load, wait, wait + service.mean, 1 - load, 1])


def _from_state(state: SteadyState) -> Floats:
    log_chance, log_wait, log_service = state.log_means()
    log_emptying = 0.0
    if state.queue.servers > 1:
        log_emptying = min(state.log_regeneration_rate() - state.log_cycle_rate, 0.0)
    log_sojourn = np.logaddexp(log_wait, log_service)
    return np.array([log_chance, log_wait, log_sojourn, state.log_cycle_rate, log_emptying])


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
