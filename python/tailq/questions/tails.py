"""How often wait, sojourn time or length exceeds a threshold."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MethodError
from ..methods.answers import answer_tail
from ..model import Queue
from ..numerics.arrays import Floats
from ..query.answer import Answer
from ..query.options import Options, Settings, settings_from
from ..query.station import Station
from ..query.tail import Tail
from ..results import DataSupport, Estimate
from ..results.data_support import taken
from ..support import checks
from .from_data import Source, for_the_answer, reach_of
from .peaks import Peaks
from .resampling import Scale
from .study import Figures, probes_of, study

MOST_THRESHOLDS = 100_000
MOST_INITIAL = 1_000_000
_FAR_FROM_REPLAY = 0.5  # in logs, where at least one job in a hundred passes the threshold


def wait_tail(
    queue: Queue,
    w: ArrayLike,
    *,
    at: float | None = None,
    initial: int = 0,
    **options: Unpack[Options],
) -> Estimate:
    """P(a job waits more than `w` before its service starts). Lost jobs do not count.

    `w` may be an array; one run answers all of it. See `Options` for the keywords.

    Parameters
    ----------
    at, initial
        By default the queue is in its steady state. With `at`, the job is one that would arrive at
        that time. At time 0 there are `initial` fresh jobs, and a full gap between arrivals begins.

    Examples
    --------
    >>> import tailq as tq
    >>> queue = tq.Queue(tq.Uniform(0, 1), tq.Uniform(0, 2.4), servers=3)
    >>> f"{tq.wait_tail(queue, 18, rng=1).value:.0e}"
    '1e-12'
    """
    settings, asked = settings_from(options), checked_thresholds("w", w)
    tail = _timed(Tail(Station(queue), "wait", asked), at, initial)
    return _estimate(tail, f"P(wait > {{}}{_when(tail)})", asked, settings)


def sojourn_tail(queue: Queue, t: ArrayLike, **options: Unpack[Options]) -> Estimate:
    """P(a job's wait and service together take more than `t`), in the steady state."""
    settings, asked = settings_from(options), checked_thresholds("t", t)
    tail = Tail(Station(queue), "sojourn", asked)
    return _estimate(tail, "P(sojourn > {})", asked, settings)


def length_tail(
    queue: Queue,
    n: ArrayLike,
    count: str = "waiting",
    seen_by: str | None = None,
    *,
    at: float | None = None,
    initial: int = 0,
    **options: Unpack[Options],
) -> Estimate:
    """P(there are more than `n` jobs).

    Parameters
    ----------
    count
        "waiting" leaves out the jobs in service; "system" includes them.
    seen_by
        "arrival", the default, is what an arriving job finds, lost or not, itself not counted.
        "time" is the share of time.
    at, initial
        A time on the clock in place of the steady state, as in `wait_tail`.
    """
    settings, asked = settings_from(options), checked_thresholds("n", n)
    waiting = checks.one_of("count", count, ("waiting", "system")) == "waiting"
    over_time = (
        seen_by is not None and checks.one_of("seen_by", seen_by, ("arrival", "time")) == "time"
    )
    if at is not None and seen_by == "arrival":
        raise ValueError("seen_by is 'arrival' but at= looks at a fixed time: leave seen_by out")
    in_system = np.floor(asked) + (station := Station(queue)).servers * waiting
    tail = Tail(station, "length", in_system, over_time, count="waiting" if waiting else "system")
    tail = _timed(tail, at, initial)
    label = f"P({'jobs waiting' if waiting else 'jobs in system'} > {{}}{_when(tail)})"
    return _estimate(tail, label, asked, settings)


def loss_probability(queue: Queue, **options: Unpack[Options]) -> Estimate:
    """The share of jobs that find the waiting room full.

    Examples
    --------
    >>> import tailq as tq
    >>> queue = tq.Queue(tq.Exponential(rate=0.5), tq.Exponential(rate=1), waiting_room=2)
    >>> tq.loss_probability(queue)
    P(loss) = 0.06666666667  (exact)
    """
    settings = settings_from(options)
    answer, data = _answered(loss_tail(Station(queue)), settings)
    return answer.take(0).estimate("P(loss)", None, settings, data and taken(data, 0))


def loss_tail(station: Station) -> Tail:
    if station.waiting_room is None:
        raise ValueError(
            "waiting_room is None, so no job is lost: build the Queue with waiting_room="
        )
    if station.waiting_room == 0 and station.service_sizes:  # no length tells that it is full
        raise MethodError(
            "loss_probability with service_batch and waiting_room=0 is not supported: use 1"
        )
    return Tail(station, "length", np.array([station.servers + station.waiting_room - 1.0]))


def _timed(tail: Tail, at: float | None, initial: int) -> Tail:
    station, jobs = tail.station, checks.whole("initial", initial, 0, MOST_INITIAL)
    if at is None:
        if jobs:
            raise ValueError(f"initial is {jobs} but the steady state has no start: pass at= too")
        return tail
    if station.waiting_room is not None and jobs > station.servers + station.waiting_room:
        raise ValueError(
            f"initial is {jobs}: pass at most the {station.servers + station.waiting_room} jobs "
            "that the servers and the waiting room hold"
        )
    return replace(tail, at=checks.non_negative("at", at), initial=jobs, over_time=False)


def _when(tail: Tail) -> str:
    if tail.at is None:
        return ", over time" * tail.over_time
    return f" at time {tail.at:g}" + f", from {tail.initial}" * bool(tail.initial)


def cycle_tail(
    queue: Queue, x: ArrayLike, of: str = "wait", **options: Unpack[Options]
) -> Estimate:
    """P(the largest value that an arrival sees in a c-cycle exceeds `x`).

    A c-cycle starts whenever an arrival takes the last idle server. `of` is "wait", or "length" for
    the number of jobs waiting; that is the chance of overflowing a buffer within a cycle.
    """
    return _largest(queue, x, of, "cycle", "a c-cycle", settings_from(options))


def max_tail(
    queue: Queue, x: ArrayLike, of: str = "wait", *, jobs: int, **options: Unpack[Options]
) -> Estimate:
    """P(the largest value that `jobs` arrivals in a row see exceeds `x`), in the steady state.

    `of` is "wait", or "length" for the number of jobs waiting.
    """
    count = checks.whole("jobs", jobs, 1, 10**30)
    return _largest(queue, x, of, count, f"{count:,} jobs", settings_from(options))


def _largest(
    queue: Queue,
    x: ArrayLike,
    of: str,
    largest: Literal["cycle"] | int,
    among: str,
    settings: Settings,
) -> Estimate:
    asked = checked_thresholds("x", x)
    tail = Tail(Station(queue), "wait", asked, largest=largest)
    if checks.one_of("of", of, ("wait", "length")) == "length":
        tail = Tail(tail.station, "length", np.floor(asked) + queue.servers, largest=largest)
    return _estimate(tail, f"P(largest {of} in {among} > {{}})", asked, settings)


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


def _estimate(tail: Tail, label: str, asked: Floats, settings: Settings) -> Estimate:
    """`tail` holds the thresholds in the order and shape in which they were asked."""
    distinct, index = np.unique(tail.thresholds.ravel(), return_inverse=True)
    answer, data = _answered(tail.at_thresholds(distinct), settings)
    index = index.reshape(asked.shape)
    return answer.take(index).estimate(label, asked, settings, data and taken(data, index))


def _answered(tail: Tail, settings: Settings) -> tuple[Answer, DataSupport | None]:
    source = Source.of(tail.station, settings)
    answer = answer_tail(tail, for_the_answer(source, settings))
    answer.warn_unless_converged()
    return answer, _support(source, tail, answer, settings) if source else None


def _support(source: Source, tail: Tail, answer: Answer, settings: Settings) -> DataSupport:
    probes, is_per_job = probes_of(tail.thresholds.size), not tail.largest and tail.at is None

    def ask(station: Station, rough: Settings) -> Answer:
        return answer_tail(
            replace(tail, station=station, thresholds=tail.thresholds[probes]), rough
        )

    seen: dict[str, Any] = {"reach": reach_of(source, answer.log_value)} if is_per_job else {}
    if is_per_job and (replay := source.replay(tail.station)):
        waiting = tail.station.servers * (tail.quantity == "length" and tail.count == "waiting")
        longest = max(replay.values(tail.quantity).max() - waiting, 0)
        seen |= {"replayed": replay.tails(tail), "longest": longest}
    figures = Figures(ask, answer.log_value, Scale(True), probes)
    data = study(source, tail.station, figures, settings, **seen).data
    if data.resamples:  # between the probes, its ends could rise where no tail does
        peaks = Peaks.of(tail.station, tail.quantity, data) if is_per_job else Peaks()
        high = np.maximum(data.high, peaks.most_above(tail.thresholds))
        high = np.maximum.accumulate(high[::-1])[::-1]
        data = replace(data, low=np.minimum.accumulate(data.low), high=high)
    shares = np.where(data.replayed >= 0.01, data.replayed, np.nan)
    if (
        data.memory_is_chosen
        and data.memory != 1
        and (np.abs(answer.log_value - np.log(shares)) > _FAR_FROM_REPLAY).any()
    ):
        note = "no memory matches the replay here; the trace may start or end in a backlog"
        data = replace(data, note="; ".join(filter(None, [data.note, note])))
    return data
