"""How often wait, sojourn time or length exceeds a threshold."""

from typing import Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._arrays import Floats
from ..model import Queue, checked_queue
from ..options import Options, Settings, settings_from
from ..results import Estimate
from ..tail import Tail
from .methods import answer_tail

MOST_THRESHOLDS = 100_000


def wait_tail(queue: Queue, w: ArrayLike, **options: Unpack[Options]) -> Estimate:
    """P(a job waits more than `w` before its service starts), in the steady state.

    `w` may be an array; one run answers all of it. See `Options` for the keywords.

    Examples
    --------
    >>> import tailq as tq
    >>> queue = tq.Queue(tq.Uniform(0, 1), tq.Uniform(0, 2.4), servers=3)
    >>> f"{tq.wait_tail(queue, 18, rng=1).value:.0e}"
    '1e-12'
    """
    settings, asked = settings_from(options), checked_thresholds("w", w)
    return _estimate(Tail(checked_queue(queue), "wait", asked), "P(wait > {})", asked, settings)


def sojourn_tail(queue: Queue, t: ArrayLike, **options: Unpack[Options]) -> Estimate:
    """P(a job's wait and service together take more than `t`), in the steady state."""
    settings, asked = settings_from(options), checked_thresholds("t", t)
    tail = Tail(checked_queue(queue), "sojourn", asked)
    return _estimate(tail, "P(sojourn > {})", asked, settings)


def length_tail(
    queue: Queue,
    n: ArrayLike,
    count: str = "waiting",
    seen_by: str = "arrival",
    **options: Unpack[Options],
) -> Estimate:
    """P(there are more than `n` jobs), in the steady state.

    Parameters
    ----------
    count
        "waiting" leaves out the jobs in service; "system" includes them.
    seen_by
        "arrival" is what an arriving job finds, itself not counted; "time" is the share of time.
    """
    settings, asked = settings_from(options), checked_thresholds("n", n)
    _checks.one_of("count", count, ("waiting", "system"))
    over_time = _checks.one_of("seen_by", seen_by, ("arrival", "time")) == "time"
    in_system = np.floor(asked) + checked_queue(queue).servers * (count == "waiting")
    jobs = "jobs waiting" if count == "waiting" else "jobs in system"
    label = f"P({jobs} > {{}}{', over time' * over_time})"
    return _estimate(Tail(queue, "length", in_system, over_time), label, asked, settings)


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
    count = _checks.whole("jobs", jobs, 1, 10**30)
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
    tail = Tail(checked_queue(queue), "wait", asked, largest=largest)
    if _checks.one_of("of", of, ("wait", "length")) == "length":
        tail = Tail(queue, "length", np.floor(asked) + queue.servers, largest=largest)
    return _estimate(tail, f"P(largest {of} in {among} > {{}})", asked, settings)


def checked_thresholds(name: str, values: ArrayLike) -> Floats:
    thresholds = _checks.numbers_array(name, values)
    if not 1 <= thresholds.size <= MOST_THRESHOLDS:
        raise ValueError(
            f"{name} has {thresholds.size:,} thresholds: pass from 1 to {MOST_THRESHOLDS:,}"
        )
    _checks.refuse_first(name, thresholds, thresholds < 0, "pass a threshold of 0 or more")
    too_large = (thresholds > _checks.LARGEST_SCALE) & np.isfinite(thresholds)
    _checks.refuse_first(name, thresholds, too_large, f"pass at most {_checks.LARGEST_SCALE:g}")
    return thresholds


def _estimate(tail: Tail, label: str, asked: Floats, settings: Settings) -> Estimate:
    """`tail` holds the thresholds in the order and shape in which they were asked."""
    distinct, index = np.unique(tail.thresholds.ravel(), return_inverse=True)
    answer = answer_tail(tail.at_thresholds(distinct), settings)
    answer.warn_unless_converged()
    return answer.take(index.reshape(asked.shape)).estimate(label, asked, settings)
