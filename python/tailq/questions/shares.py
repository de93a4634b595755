"""The shares of arriving jobs that are lost, abandon, or are served in time."""

import math
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from ..classes import ClassName
from ..errors import MethodError
from ..methods.answers import answer_tail
from ..model import Queue
from ..numerics.arrays import Floats, log
from ..query.answer import Answer
from ..query.options import Options, Settings, settings_from
from ..query.station import Station
from ..query.tail import Tail
from ..results import DataSupport, Estimate
from .asking import During, answered, checked_thresholds, estimate, timed, when, whose

# Two runs make up the share of late jobs. Most targets are clear at the first precision.
_COARSE_PRECISIONS = (0.3, 0.05)
_FINER = (1, 4, 20, 80, 320, 1280, 5120)  # than rtol, for where the rest of the jobs are few


def loss_probability(
    queue: Queue, *, during: During = None, **options: Unpack[Options]
) -> Estimate:
    """The share of jobs that find the waiting room full. `during` is as in `wait_tail`.

    Examples
    --------
    >>> import tailq as tq
    >>> queue = tq.Queue(tq.Exponential(rate=0.5), tq.Exponential(rate=1), waiting_room=2)
    >>> tq.loss_probability(queue)
    P(loss) = 0.06666666667  (exact)
    """
    settings = settings_from(options)
    return estimate(timed(loss_tail(Station(queue)), during), "P(loss)", None, settings)


def abandon_probability(
    queue: Queue,
    *,
    job_class: ClassName | None = None,
    during: During = None,
    at: float | None = None,
    initial: int = 0,
    **options: Unpack[Options],
) -> Estimate:
    """The share of arriving jobs that abandon. The other arguments are as in `wait_tail`.

    Examples
    --------
    >>> import tailq as tq
    >>> calls, talk = tq.Exponential(rate=10), tq.Exponential(mean=1)
    >>> tq.abandon_probability(tq.Queue(calls, talk, 10, patience=tq.Exponential(mean=1)))
    P(abandon) = 0.1251100357  (exact)
    """
    settings = settings_from(options)
    tail = timed(abandon_tail(Station(queue, job_class)), during, at, initial)
    return estimate(tail, f"P(abandon{when(tail)})", None, settings)


def service_level(
    queue: Queue,
    w: ArrayLike,
    *,
    job_class: ClassName | None = None,
    during: During = None,
    at: float | None = None,
    initial: int = 0,
    **options: Unpack[Options],
) -> Estimate:
    """The share of arriving jobs whose service begins within `w`.

    A job that abandons or is lost is not among them, however soon that happens. `rtol` is that of
    the level. The other arguments are as in `wait_tail`.

    Examples
    --------
    >>> import tailq as tq
    >>> calls = tq.Queue(tq.Exponential(rate=100 / 1800), tq.Exponential(mean=180), 14)
    >>> tq.service_level(calls, 20)
    service level within 20 = 0.8883500192  (exact)
    """
    settings, asked = settings_from(options), checked_thresholds("w", w)
    tail = timed(late_tail(Tail(Station(queue, job_class), "wait", asked)), during, at, initial)

    def solve(part: Tail, own: Settings) -> Answer:
        return answer_late(part, replace(own, enough=own.enough or _OfTheRest(own.rtol)), 0.0)

    late, data = answered(tail, asked.shape, settings, solve)
    label, threshold = (
        f"service level within {{}}{when(tail)}{whose(tail.station)}",
        np.broadcast_to(asked, np.shape(late.log_value)),
    )
    return late.complement().estimate(
        label, threshold, settings, data and _of_the_rest(data), tail.during
    )


def loss_tail(station: Station) -> Tail:
    if station.waiting_room is None:
        raise ValueError(
            "waiting_room is None, so no job is lost: build the Queue with waiting_room="
        )
    if station.is_scheduled:
        return Tail(station, "wait", np.zeros(1), kind="lost")
    if station.waiting_room == 0 and station.service_sizes:  # no length tells that it is full
        raise MethodError(
            "loss_probability with service_batch and waiting_room=0 is not supported: use 1"
        )
    return Tail(station, "length", np.array([station.servers + station.waiting_room - 1.0]))


def abandon_tail(station: Station) -> Tail:
    if station.patience is None:
        owner = "JobClass" if station.classes else "Queue"
        raise ValueError(f"patience is None, so no job abandons: build the {owner} with patience=")
    return Tail(station, "wait", np.zeros(1), kind="abandoned")


def late_tail(tail: Tail) -> Tail:
    """For `answer_late`."""
    station = tail.station
    return replace(tail, kind="late") if station.patience or station.is_scheduled else tail


def answer_late(tail: Tail, settings: Settings, log_scale: float) -> Answer:
    """The share of all jobs that pass a threshold, abandon or are lost. Below exp(log_scale) it
    need not be precise."""
    if tail.kind == "late" or tail.station.waiting_room is None:
        return answer_tail(tail, settings)
    finest, loss = (
        settings.finest_rtol,
        replace(loss_tail(tail.station), at=tail.at, initial=tail.initial),
    )
    coarse = [each for each in _COARSE_PRECISIONS if each > finest]
    for precision in [*coarse, *(finest / each for each in _FINER)]:
        part = replace(settings, enough=_Within(precision / 2, log_scale))
        lost = answer_tail(loss, part.sharing_time(2))
        late = _either(lost, answer_tail(tail, part))
        if not late.converged or settings.enough is None or settings.enough(late):
            return late
    note = "so few jobs are served in time that rtol is out of reach"
    return replace(late, converged=False).noting(note) if late.simulated else late


@dataclass(frozen=True)
class _OfTheRest:
    """Whether 1 less each share is precise."""

    rtol: float

    def __call__(self, answer: Answer) -> bool:
        rest = answer.as_probability().complement()
        lows, highs = (
            rest.log_value + math.log1p(-self.rtol),
            rest.log_value + math.log1p(self.rtol),
        )
        return bool(((rest.log_low >= lows) & (rest.log_high <= highs)).all())


@dataclass(frozen=True)
class _Within:
    """Whether an interval is this narrow, beside its value or beside a limit that is larger."""

    share: float
    log_limit: float

    def __call__(self, answer: Answer) -> bool:
        scales = np.maximum(answer.log_value, self.log_limit)
        values, highs = np.exp(np.minimum([answer.log_value - scales, answer.log_high - scales], 9))
        return bool((highs - values <= self.share).all())


def _either(lost: Answer, admitted_late: Answer) -> Answer:
    """The two runs share a seed, so their errors add in full."""

    def total(log_lost: Floats, log_late: Floats) -> Floats:
        return np.asarray(np.logaddexp(log_lost, log(-np.expm1(log_lost)) + log_late))

    with np.errstate(invalid="ignore"):
        return replace(
            Answer.joined([lost, admitted_late]),
            log_value=total(lost.log_value, admitted_late.log_value),
            log_error=np.logaddexp(lost.log_error, admitted_late.log_error),
            log_low=total(lost.log_low, admitted_late.log_low),
            log_high=total(lost.log_high, admitted_late.log_high),
        )


def _of_the_rest(data: DataSupport) -> DataSupport:
    names = {"low": "high", "high": "low"} | {
        n: n for n in ("replayed", "with_shorter_memory", "with_longer_memory")
    }
    return replace(data, **{name: 1 - getattr(data, other) for name, other in names.items()})
