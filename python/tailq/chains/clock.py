"""What a trace's timestamps show of its clock and its opening hours."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Floats
from ..support import checks, notices, runtime
from .trace import Trace, checked_arrivals

FEWEST_JOBS = 100  # fewer fix the load to no better than 10%
_EVEN = 0.8  # of the gaps; a report of intervals may skip the nights
_MANY_TIES = 0.05  # of the gaps
_HARMLESS_STEP = 0.1  # of the mean service time; a finer clock moves no wait by much
_CLOSED = 50  # times the mean of the shorter gaps; steady arrivals leave no such gap
_LEAST_CLOSED_SHARE = 0.1  # of the time; less changes no rate enough to mention
_JOBS_PER_OPENING = 20  # with fewer, long gaps are part of the traffic


class Opening(NamedTuple):
    """`share` of the time is left without the `closings` longest gaps."""

    closings: int
    share: float


def opening_of(gaps: Floats) -> Opening | None:
    """None unless a few gaps stand far above the rest, as nights do, and take much of the time."""
    ordered = np.sort(gaps)
    first = ordered.size - ordered.size // _JOBS_PER_OPENING
    totals = np.cumsum(ordered)
    shorter = totals[first - 1 : -1] / np.arange(first, ordered.size)
    apart = np.flatnonzero((ordered[first:] > _CLOSED * shorter) & (shorter > 0))
    if not apart.size:
        return None
    share = float(shorter[apart[0]] * ordered.size / totals[-1])
    closings = ordered.size - first - int(apart[0])
    return Opening(closings, share) if share < 1 - _LEAST_CLOSED_SHARE else None


def warn_of_flaws(trace: Trace) -> None:
    usual = float(np.median(trace.gaps))
    if usual and usual % 60 == 0 and np.mean(trace.gaps == usual) > _EVEN and trace.gaps.size > 1:
        notices.warn(
            f"the rows are evenly spaced, {usual:g} apart, and each is taken as one job: if the "
            "file has a row for each interval, use read_intervals"
        )
    elif (jobs := trace.services.size) < FEWEST_JOBS:
        notices.warn(
            f"the trace has only {jobs} jobs, too few to show its load or its bursts: record "
            f"{FEWEST_JOBS} at the very least, and thousands for a rare tail"
        )
    ties, step = float(np.mean(trace.gaps == 0)), _clock_step(trace.gaps)
    if ties > _MANY_TIES and step > _HARMLESS_STEP * trace.services.mean():
        notices.warn(
            f"{ties:.0%} of the jobs share their timestamp with the one before, and so arrive at "
            f"once. If the clock only counts in steps of {step:.6g}, that overstates the waits: "
            "spread them over its step with spread_ties(arrival_times), or with how='random' if "
            "they come independently"
        )


def spread_ties(arrival_times: ArrayLike, how: str = "even", *, rng: Any = None) -> Any:
    """Spreads timestamps that a coarse clock has rounded over that clock's step.

    The step is the shortest time between two timestamps that differ. The result keeps the order
    given, and that of tied jobs. It has floats for numbers, and nanoseconds for times; those
    with a zone come back in UTC.

    Parameters
    ----------
    how
        "even" spaces the jobs of a step equally, which gives the least waits. "random" suits jobs
        that come independently of each other, and takes `rng`.

    Examples
    --------
    >>> import tailq as tq
    >>> tq.spread_ties([7, 7, 7, 7, 8, 8, 10])
    array([ 7.  ,  7.25,  7.5 ,  7.75,  8.  ,  8.5 , 10.  ])
    """
    is_random = checks.one_of("how", how, ("even", "random")) == "random"
    if rng is not None and not is_random:
        raise TypeError("rng is given but an even spread draws nothing: pass how='random' too")
    stamps = checks.with_numpy_times("arrival_times", arrival_times)
    times = checked_arrivals(stamps)
    order = np.argsort(times, kind="stable")
    _, firsts, group, sizes = np.unique(times[order], True, True, True)
    if is_random:
        drawn = np.random.default_rng(runtime.seed_from(rng)).random(times.size)
        places = drawn[np.lexsort([drawn, group])]
    else:
        places = (np.arange(times.size) - firsts[group]) / sizes[group]
    shifts = np.empty(times.size)
    shifts[order] = places * _clock_step(np.diff(times[order]))
    if stamps.dtype.kind in "mM":
        return stamps + np.round(shifts * 1e9).astype("timedelta64[ns]")
    return stamps + shifts


def _clock_step(gaps: Floats) -> float:
    return float(gaps[gaps > 0].min())
