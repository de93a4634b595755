"""A queue's everyday figures."""

import math
from dataclasses import fields, replace
from typing import Unpack

import numpy as np

from ..classes import ClassName
from ..methods.answers import answer_means
from ..model import Queue
from ..numerics.arrays import Floats
from ..query.answer import Answer
from ..query.during import checked_during, is_listed
from ..query.means import Figure, Means
from ..query.options import Options, Settings, settings_from
from ..query.station import Station
from ..results import DataSupport, Summary
from ..results.data_support import taken
from ..theory.dephasing import share_that_idle
from . import unseen_tail
from .asking import During, by_window, whose
from .from_data import Source, for_the_answer
from .resampling import Scale
from .study import Figures, study

_NAMES = [field.name for field in fields(Summary)][1:]
_MEANS = 5  # of those; the rest are of cycles, which a trace has too few of
_SELDOM_IDLE = 1e-4  # of the starts; the means need not wait for so rare a cycle


def summary(
    queue: Queue,
    *,
    job_class: ClassName | None = None,
    during: During = None,
    **options: Unpack[Options],
) -> Summary:
    """Utilization, the chance of waiting, mean wait, sojourn time and length, and cycle lengths.

    Exact where a solver fits, as for phase-type service and M/G/1; otherwise by plain simulation.
    `job_class` and `during` are as in `wait_tail`.

    Examples
    --------
    >>> import tailq as tq
    >>> tq.summary(tq.Queue(tq.Exponential(rate=0.8), tq.Deterministic(1))).mean_wait
    mean wait = 2  (exact)
    """
    settings, station = settings_from(options), Station(queue, job_class)
    source = Source.of(station, settings, during)
    parts = checked_during(station, during)
    answers = _answers(station, for_the_answer(source, settings), parts)
    answers[0].warn_unless_converged()
    unseen_tail.check_means(station)
    supports: list[DataSupport | None] = [None] * len(answers)
    if source:
        data = _support(source, station, answers, settings)
        supports[:_MEANS] = [taken(data, index) for index in range(_MEANS)]
    estimates = {
        name: answer.take(... if is_listed(parts) else 0).estimate(
            name.replace("_", " ") + whose(station), None, settings, support, parts
        )
        for name, answer, support in zip(_NAMES, answers, supports, strict=True)
    }
    return Summary(utilization=queue.utilization, **estimates)


def _answers(station: Station, settings: Settings, during: Floats | None = None) -> list[Answer]:
    has_cycles = not (station.is_scheduled or station.classes)
    never_rests = has_cycles and station.is_overloaded and share_that_idle(station) < _SELDOM_IDLE
    awaited = slice(Figure.EMPTYING if has_cycles and not never_rests else Figure.CYCLE_RATE)
    answer = by_window(
        station, during, lambda w: answer_means(Means(station, awaited, w), settings)
    )
    chance, wait, offered_wait, sojourn, offered_sojourn, cycle_rate, emptying, _ = map(
        answer.take, np.arange(answer.log_value.size).reshape(len(Figure), -1)
    )
    if not has_cycles:
        cycles = [replace(Answer.exact(cycle_rate.log_value + math.nan), method=answer.method)] * 2
    else:
        cycles = [
            _reciprocal(
                cycle_rate, settings, "a server idled" if never_rests else "all servers were busy"
            ),
            _reciprocal(emptying, settings, "the system emptied"),
        ]
    log_rate = math.log(station.own_rate)
    return [
        chance.as_probability(),
        wait,
        sojourn,
        offered_wait.scaled(log_rate),  # Little's law
        offered_sojourn.scaled(log_rate),
        *cycles,
    ]


def _support(
    source: Source, station: Station, answers: list[Answer], settings: Settings
) -> DataSupport:
    def ask(other: Station, rough: Settings) -> Answer:
        return Answer.joined(_answers(other, replace(rough, enough=None))[:_MEANS])

    replayed = np.full(_MEANS, math.nan)
    if replay := source.replay(station):
        times = np.array([replay.waits.mean(), replay.sojourns.mean()])
        rate = station.arrival_rate * replay.admitted.mean()
        replayed = np.array([np.mean(replay.waits > 0), *times, *times * rate])
    log_values, scale = Answer.joined(answers[:_MEANS]).log_value, Scale(np.arange(_MEANS) == 0)
    return study(source, station, Figures(ask, log_values, scale), settings, replayed=replayed).data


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
    if precise.all() or not share.converged:
        return result
    return replace(result, converged=False, note=f"{event} too seldom to reach rtol")
