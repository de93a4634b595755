"""What a recorded stream of jobs would have met in a given number of servers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from ..model import MOST_SERVERS
from ..numerics.arrays import Floats, Integers, read_only
from ..support import checks
from ..theory.ties import recorded_tie


@dataclass(frozen=True, eq=False)
class Replay:
    """One entry for each job.

    Attributes
    ----------
    waits
        From arrival to the start of service: floats, or timedelta64 if the input was.
    departures
        On the clock of the arrival times, and of their type. Whole numbers become floats, unless
        that would round them.
    servers
        The server that took the job, from 0: the lowest-numbered of those that were free first.
    """

    waits: NDArray[Any]
    departures: NDArray[Any]
    servers: Integers

    def __repr__(self) -> str:
        waited = int(np.count_nonzero(self.waits))
        return f"Replay({self.waits.size:,} jobs, {waited:,} waited, longest {self.waits.max()})"


def replay(arrival_times: ArrayLike, service_times: ArrayLike, servers: int = 1) -> Replay:
    """Serves the given jobs first in, first out, starting from an empty system.

    Parameters
    ----------
    arrival_times
        Clock times, not gaps, in ascending order: numbers, datetime64 or timedelta64.
        A pandas or polars column will do; one with a time zone gives departures in UTC.
    service_times
        Numbers with numbers, and timedelta64 with the other two.

    Examples
    --------
    >>> import tailq as tq
    >>> tq.replay([0, 1, 2], [5, 5, 1], servers=2).waits
    array([0., 0., 3.])
    """
    count = checks.whole("servers", servers, 1, MOST_SERVERS)
    arrivals = _times("arrival_times", arrival_times, "mM")
    services = _times("service_times", service_times, "m")
    checks.same_length("service_times", services.size, "arrival_times", arrivals.size)
    if (arrivals.dtype.kind in "mM") != (services.dtype.kind == "m"):
        raise TypeError(
            f"arrival_times has dtype {arrivals.dtype} and service_times {services.dtype}, so the "
            "unit of the numbers is unknown: pass numbers for both, or give the unit, like "
            "(seconds * 1e9).astype('timedelta64[ns]')"
        )
    early = np.insert(arrivals[1:] < arrivals[:-1], 0, False)
    fix = "it is before the one ahead of it; pass clock times, not gaps, and sort the jobs by them"
    checks.refuse_first("arrival_times", arrivals, early, fix)

    if arrivals.dtype.kind in "mM":
        starts, chosen = _replay_clock_times(arrivals, services, count)
        waits, departures = starts - arrivals, starts + services
    else:
        waits, departures, chosen = _replay_numbers(arrivals, services, count)
    return Replay(read_only(waits), read_only(departures), read_only(chosen))


def _replay_numbers(
    arrivals: NDArray[Any], services: NDArray[Any], servers: int
) -> tuple[Floats, NDArray[Any], Integers]:
    """On a clock that starts with the first job: one that starts in 1970 has no digits to spare."""
    origin = arrivals[0] if arrivals[0] >= arrivals[-1] / 2 or arrivals.dtype.kind != "f" else 0
    elapsed, latest = arrivals - origin, float(arrivals[-1]) + float(services.sum(dtype=float))
    if arrivals.dtype.kind != "f" and latest < 2.0**63 and not (services % 1).any():
        elapsed, services = elapsed.astype(np.int64), services.astype(np.int64)
        starts, chosen = _core.replay(elapsed, services, servers)
        departures = starts + services + int(origin)
        return (
            (starts - elapsed) + 0.0,
            departures + 0.0 if latest < 2.0**53 else departures,
            chosen,
        )
    starts, chosen = _core.replay(elapsed + 0.0, services + 0.0, servers)
    waits = starts - elapsed
    waits[waits <= recorded_tie(arrivals, services)] = 0.0
    return waits, starts + services + float(origin), chosen


def _times(name: str, values: ArrayLike, clock_kinds: str) -> NDArray[Any]:
    array = checks.with_numpy_times(name, values)
    if array.dtype.kind == "M" and "M" not in clock_kinds:
        raise TypeError(f"{name} has dtype {array.dtype}: pass durations, as timedelta64")
    if array.dtype.kind not in clock_kinds:
        floats = checks.non_negative_vector(name, array)
        return array.astype(np.uint64) if array.dtype.kind in "iu" else floats
    if array.ndim != 1 or not array.size:
        raise ValueError(f"{name} has shape {array.shape}: pass a flat sequence that is not empty")
    if array.dtype.kind == "m" and np.datetime_data(array.dtype)[0] in ("Y", "M"):
        raise ValueError(f"{name} has dtype {array.dtype}, which has no fixed length: use days")
    checks.refuse_first(name, array, np.isnat(array), "drop or fill missing times")
    if array.dtype.kind == "m":
        checks.refuse_first(name, array, array.view(np.int64) < 0, "pass non-negative times")
    return array


def _replay_clock_times(
    arrivals: NDArray[Any], services: NDArray[Any], servers: int
) -> tuple[NDArray[Any], Integers]:
    """In whole ticks of the finer unit, so that nothing is rounded."""
    try:
        clock = arrivals.astype(np.result_type(arrivals, services))
        lengths = services.astype((clock[:1] - clock[:1]).dtype)
        if (clock.astype(arrivals.dtype) != arrivals).any() or (
            lengths.astype(services.dtype) != services
        ).any():
            raise OverflowError
        # The core takes no negative times, and dates before 1970 are negative.
        origin = min(int(clock[0].astype(np.int64)), 0)
        if int(clock[-1].astype(np.int64)) - origin >= 2**63:
            raise OverflowError
        ticks = clock.view(np.int64) - origin
        starts, chosen = _core.replay(ticks, lengths.view(np.int64), servers)
    except OverflowError:
        raise ValueError(
            f"arrival_times ({arrivals.dtype}) and service_times ({services.dtype}) reach past the "
            "range of the finer unit: convert both to a coarser one"
        ) from None
    return (starts + origin).view(clock.dtype), chosen
