"""From a log of jobs to a queue whose load follows the time of day."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..chains.trace import checked_trace
from ..distributions import Empirical
from ..model import MOST_DISTINCT_LAWS, Queue
from ..numerics.arrays import Floats
from ..schedules import DAY_SECONDS, MOST_INTERVALS, PoissonArrivals, Schedule, clock_label
from ..support import checks, notices

_OWN_LAW = 200  # jobs; an interval with fewer takes the law of all
_SURELY_CLOSED = 20  # jobs in a usual period; one with none is then no chance
_UNEVEN = 0.08  # the spread between periods, beyond chance, from which a plan for the mean fails
_FEW = 100  # jobs in the busiest interval; fewer fix its rate to no better than 10%


def bin_by_time_of_day(
    arrival_times: ArrayLike,
    service_times: ArrayLike,
    interval: float = 1800,
    period: float = DAY_SECONDS,
) -> Queue:
    """A queue with the mean arrival rate of a log in each `interval` of a `period`, by `Schedule`.

    It is the model of `read_intervals`, but with the recorded service times: an interval's own, if
    it has 200 jobs. Periods in which nothing arrived are left out as closed. If the log is shorter
    than a period, the intervals that it covers are the period.

    Parameters
    ----------
    arrival_times, service_times
        Datetimes on the local clock with timedeltas, or numbers that count from a midnight, as
        those of ``read_trace(from_midnight=True)`` do.
    interval, period
        In seconds, or in the unit of the numbers.

    Examples
    --------
    >>> import numpy as np
    >>> import tailq as tq
    >>> day = np.append(np.arange(0, 12, 0.1), np.arange(12, 24, 0.02))
    >>> times = np.append(day, day + 24)
    >>> queue = tq.bin_by_time_of_day(times, np.full(times.size, 0.1), interval=12, period=24)
    >>> queue.arrival.rate.values.round()
    array([10., 50.])
    """
    interval, period = (
        checks.positive(name, checks.in_seconds(name, value))
        for name, value in (("interval", interval), ("period", period))
    )
    size = round(period / interval)
    if not 1 <= size <= MOST_INTERVALS or not math.isclose(size * interval, period):
        raise ValueError(
            f"interval is {interval:g}: pass one that goes into the period of {period:g} a whole "
            f"number of times, and at most {MOST_INTERVALS:,}"
        )
    trace = checked_trace(arrival_times, service_times)
    times = _first(arrival_times) % period + np.append(0.0, np.cumsum(trace.gaps))
    numbers = np.floor(times / interval + 1e-9).astype(np.int64)
    turns, places = np.divmod(numbers, size)
    seen, totals = np.unique(turns, return_counts=True)
    if np.median(totals) < _SURELY_CLOSED:
        watched = np.full(size, float(turns[-1] + 1))
    else:
        watched = np.full(size, float(seen.size))
    steps = np.arange(size)
    watched -= np.clip(times[0] / interval - steps, 0, 1)
    watched -= np.clip(turns[-1] * size + steps + 1 - times[-1] / interval, 0, 1)
    counts = np.bincount(places, minlength=size)
    # A few jobs in a sliver of an interval would make a rate of any size.
    rates = counts / np.maximum(watched, np.where(counts < _FEW, 0.5, 1e-3)) / interval
    _warn_of_doubts(counts, totals[1:-1] if seen.size > 4 else totals[:0])

    kept = steps if numbers[-1] - numbers[0] >= size else np.arange(numbers[0], numbers[-1] + 1)
    labels = None
    if period % DAY_SECONDS == 0:
        days, clocks = np.divmod(kept % size * interval, DAY_SECONDS)
        labels = [
            f"day {day + 1:.0f} " * (period > DAY_SECONDS) + clock_label(clock)
            for day, clock in zip(days.tolist(), clocks.tolist(), strict=True)
        ]
    laws = _laws(trace.services[np.argsort(places, kind="stable")], counts)
    laws = [laws[place] for place in kept % size]
    service = laws[0] if all(law is laws[0] for law in laws) else Schedule(laws, interval)
    return Queue(PoissonArrivals(Schedule(rates[kept % size], interval, labels=labels)), service)


def _first(arrival_times: ArrayLike) -> float:
    """The earliest, on its own clock."""
    local = getattr(arrival_times, "dt", arrival_times)
    zone = getattr(local, "tz", None) or getattr(
        getattr(arrival_times, "dtype", 0), "time_zone", None
    )
    if zone or getattr(np.asarray(arrival_times).flat[0], "tzinfo", None):
        raise TypeError(
            "arrival_times has a time zone, and would be binned by UTC: pass the times on the "
            "local clock, as .dt.tz_localize(None) gives in pandas"
        )
    first = checks.with_numpy_times("arrival_times", arrival_times).min()
    if isinstance(first, np.datetime64):
        first = first - first.astype("M8[D]")
    return float(checks.in_seconds("arrival_times", first))


def _laws(services: Floats, counts: np.ndarray) -> list[Empirical]:
    pooled, parts = Empirical(services), np.split(services, np.cumsum(counts)[:-1])
    least = max(_OWN_LAW, np.sort(counts)[::-1][MOST_DISTINCT_LAWS - 1 :].max(initial=0) + 1)
    return [Empirical(own) if own.size >= least and own.any() else pooled for own in parts]


def _warn_of_doubts(counts: np.ndarray, totals: np.ndarray) -> None:
    if counts.max() < _FEW:
        notices.warn(
            f"the busiest interval has only {counts.max()} jobs, so the rates are rough: pass a "
            "longer log, or a longer interval"
        )
    if totals.size and totals.var(ddof=1) > 4 * totals.mean() + (_UNEVEN * totals.mean()) ** 2:
        notices.warn(
            f"the periods of the log have from {totals.min():,} to {totals.max():,} jobs, so a "
            "plan for their mean misses on the busy ones: bin only those, or pass a week as period="
        )
