"""From a tail as it was asked, in any shape and for any part of the period, to its Estimate."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MethodError
from ..methods.answers import answer_tail
from ..numerics.arrays import Floats
from ..query.answer import Answer
from ..query.during import checked_during, has_arrivals
from ..query.options import Settings
from ..query.station import Station
from ..query.tail import Tail
from ..results import DataSupport, Estimate
from ..results.data_support import taken
from ..support import checks
from . import unseen_tail
from .from_data import Source, for_the_answer, reach_of
from .peaks import Peaks
from .resampling import Scale
from .study import Figures, probes_of, study

During: TypeAlias = ArrayLike | str | None
Solve: TypeAlias = Callable[[Tail, Settings], Answer]

MOST_THRESHOLDS = 100_000
MOST_INITIAL = 1_000_000
_FAR_FROM_REPLAY = 0.5  # in logs, where at least one job in a hundred passes the threshold


def checked_thresholds(name: str, values: ArrayLike) -> Floats:
    # A long range or list is refused before it is converted.
    size = len(values) if isinstance(values, Sequence) else 0
    if size <= MOST_THRESHOLDS:
        size = (thresholds := checks.numbers_array(name, values)).size
    if not 1 <= size <= MOST_THRESHOLDS:
        raise ValueError(f"{name} has {size:,} thresholds: pass from 1 to {MOST_THRESHOLDS:,}")
    checks.refuse_first(name, thresholds, thresholds < 0, "pass a threshold of 0 or more")
    too_large = (thresholds > checks.LARGEST_SCALE) & np.isfinite(thresholds)
    checks.refuse_first(name, thresholds, too_large, f"pass at most {checks.LARGEST_SCALE:g}")
    return thresholds


def timed(tail: Tail, during: During, at: float | None = None, initial: int = 0) -> Tail:
    """Its `during` is a pair if one was asked."""
    station, jobs = tail.station, checks.whole("initial", initial, 0, MOST_INITIAL)
    if at is None:
        if jobs:
            raise ValueError(f"initial is {jobs} but the steady state has no start: pass at= too")
        return replace(tail, during=checked_during(station, during))
    if during is not None:
        raise ValueError("at is one moment and during is a part of every period: pass only one")
    servers = int(station.timetable.servers[0])
    if station.waiting_room is not None and jobs > servers + station.waiting_room:
        raise ValueError(
            f"initial is {jobs}: pass at most the {servers + station.waiting_room} jobs "
            "that the servers and the waiting room hold"
        )
    return replace(tail, at=checks.non_negative("at", at), initial=jobs, over_time=False)


def of_kind(tail: Tail, kind: str) -> tuple[Tail, str]:
    """And what it is called. Without patience all kinds are one."""
    name = checks.one_of("kind", kind, ("actual", "served", "offered"))
    if name == "actual" or tail.station.patience is None:
        return tail, tail.quantity
    is_interrupted = tail.station.discipline == "preemptive-priority" and tail.station.own != 0
    if name == "offered" and is_interrupted:
        raise MethodError(
            "kind='offered' is not supported with discipline='preemptive-priority', where a job "
            "may wait many times: use 'actual' or 'served'"
        )
    return replace(
        tail, kind="served" if name == "served" else "offered"
    ), f"{name} {tail.quantity}"


def when(tail: Tail) -> str:
    if tail.at is None:
        return ", over time" * tail.over_time
    return f" at time {tail.at:g}" + f", from {tail.initial}" * bool(tail.initial)


def whose(station: Station) -> str:
    """For a label, in which braces stand for the threshold."""
    name = checks.printable(str(station.job_class)).replace("{}", "{ }")
    return "" if station.own is None else f" for {name}"


def by_window(
    station: Station,
    during: Floats | None,
    answer: Callable[[Floats | None], Answer],
    of_jobs: bool = True,
) -> Answer:
    """Its values go by figure and then by window. Those of a window with no jobs are NaN."""
    if during is None:
        return answer(None)
    windows = during.reshape(-1, 2)
    if (are_open := has_arrivals(station.timetable, windows) | (not of_jobs)).all():
        return answer(windows)
    if not are_open.any():
        raise ValueError(
            f"during is {checks.shown(during.tolist())}, when no job arrives: pass another part"
        )
    found = answer(windows[are_open])
    places = np.tile(are_open, found.log_value.size // are_open.sum())
    whole = found.placed_in(Answer.exact(np.full(places.size, np.nan)), places)
    return whole.noting("a part with no arrivals has NaN")


def estimate(tail: Tail, label: str, asked: Floats | None, settings: Settings) -> Estimate:
    """`tail` holds the thresholds in the order and shape in which they were asked."""
    answer, data = answered(tail, () if asked is None else asked.shape, settings, answer_tail)
    threshold = None if asked is None else np.broadcast_to(asked, np.shape(answer.log_value))
    return answer.estimate(label + whose(tail.station), threshold, settings, data, tail.during)


def answered(
    asked: Tail, shape: tuple[int, ...], settings: Settings, solve: Solve
) -> tuple[Answer, DataSupport | None]:
    distinct, index = np.unique(asked.thresholds.ravel(), return_inverse=True)
    tail, index = asked.at_thresholds(distinct), index.reshape(shape)
    parts = () if tail.during is None else tail.during.shape[:-1]
    if (size := distinct.size * int(np.prod(parts))) > MOST_THRESHOLDS:
        raise ValueError(
            f"the thresholds and parts make {size:,} figures: ask for at most {MOST_THRESHOLDS:,}"
        )
    source = Source.of(tail.station, settings, tail.during)
    own = for_the_answer(source, settings)
    answer = by_window(
        tail.station, tail.during, lambda w: solve(replace(tail, during=w), own), not tail.over_time
    )
    answer.warn_unless_converged()
    unseen_tail.check_tail(tail, answer.log_value)
    if parts:
        index = np.add.outer(np.arange(parts[0]), index * parts[0])
    data = taken(_support(source, tail, answer, settings, solve), index) if source else None
    return answer.take(index), data


def _support(
    source: Source, tail: Tail, answer: Answer, settings: Settings, solve: Solve
) -> DataSupport:
    probes, is_per_job = probes_of(tail.thresholds.size), not tail.largest and tail.at is None

    def ask(station: Station, rough: Settings) -> Answer:
        return solve(replace(tail, station=station, thresholds=tail.thresholds[probes]), rough)

    seen: dict[str, Any] = {"reach": reach_of(source, answer.log_value)} if is_per_job else {}
    if is_per_job and (replay := source.replay(tail.station)):
        waiting = tail.station.servers * (tail.quantity == "length" and tail.count == "waiting")
        longest = max(replay.values(tail.quantity).max() - waiting, 0)
        shares = replay.tails(tail)
        if solve is not answer_tail:  # of all jobs, the lost ones among them
            shares = 1 - (1 - shares) * replay.admitted.mean()
        seen |= {"replayed": shares, "longest": longest}
    figures = Figures(ask, answer.log_value, Scale(True), probes)
    data = study(source, tail.station, figures, settings, **seen).data
    if data.resamples:  # between the probes, its ends could rise where no tail does
        peaks = Peaks.of(tail.station, tail.quantity, data) if is_per_job else Peaks()
        high = np.maximum(data.high, peaks.most_above(tail.thresholds))
        high = np.maximum.accumulate(high[::-1])[::-1]
        data = replace(data, low=np.minimum.accumulate(data.low), high=high)
    shares = np.where(data.replayed >= 0.01, data.replayed, np.nan)
    is_off = (np.abs(answer.log_value - np.log(shares)) > _FAR_FROM_REPLAY).any()
    if data.memory_is_chosen and data.memory != 1 and is_off:
        note = "no memory matches the replay here; the trace may start or end in a backlog"
        data = replace(data, note="; ".join(filter(None, [data.note, note])))
    return data
