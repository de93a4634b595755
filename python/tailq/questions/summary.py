"""A queue's everyday figures."""

import math
from dataclasses import replace
from typing import Unpack

import numpy as np

from ..methods.answers import answer_means
from ..model import Queue
from ..query.answer import Answer
from ..query.means import Figure, Means
from ..query.options import Options, Settings, settings_from
from ..query.station import Station
from ..results import Summary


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
    answer = answer_means(Means(Station(queue), slice(Figure.EMPTYING)), settings)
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
