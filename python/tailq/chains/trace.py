"""A user's arrays as a trace: plain numbers, in order of arrival."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from ..numerics.arrays import Floats
from ..support import checks


class Trace(NamedTuple):
    """There is one gap fewer than there are jobs: ``gaps[i]`` follows job i."""

    gaps: Floats
    services: Floats

    def waits(self, servers: int) -> Floats:
        arrivals = np.concatenate([[0.0], np.cumsum(self.gaps)])
        return np.asarray(_core.replay(arrivals, self.services, servers)[0] - arrivals)


def checked_trace(arrival_times: ArrayLike, service_times: ArrayLike) -> Trace:
    stamps = checks.with_numpy_times("arrival_times", arrival_times)
    lengths = checks.with_numpy_times("service_times", service_times)
    if lengths.dtype.kind == "M":
        raise TypeError(f"service_times has dtype {lengths.dtype}: pass durations, as timedelta64")
    if (stamps.dtype.kind in "mM") != (lengths.dtype.kind == "m"):
        raise TypeError(
            f"arrival_times has dtype {stamps.dtype} and service_times {lengths.dtype}, so the "
            "unit of the numbers is unknown: pass numbers for both, or give the unit, like "
            "(seconds * 1e9).astype('timedelta64[ns]')"
        )
    times = checked_arrivals(stamps)
    services = checks.non_negative_vector("service_times", lengths)
    checks.same_length("service_times", services.size, "arrival_times", times.size)
    if not services.any():
        raise ValueError("service_times is all zero: pass the time that each job took")
    order = np.argsort(times, kind="stable")
    return Trace(np.diff(times[order]), services[order])


def checked_arrivals(arrival_times: ArrayLike) -> Floats:
    """Times since the earliest, in the order given. Datetimes become seconds."""
    name = "arrival_times"
    stamps = checks.with_numpy_times(name, arrival_times)
    if stamps.ndim != 1 or stamps.size < 2:
        raise ValueError(f"{name} has shape {stamps.shape}: pass a flat sequence of 2 or more")
    if stamps.dtype.kind in "mM":
        checks.refuse_first(name, stamps, np.isnat(stamps), "drop or fill missing times")
    if stamps.dtype.kind in "mMiu":  # before floats can round a count of nanoseconds
        stamps = stamps - stamps.min() if stamps.dtype.itemsize == 8 else stamps
    times = checks.numbers_array(name, checks.in_seconds(name, stamps))
    checks.refuse_first(name, times, np.abs(times) > checks.LARGEST_SCALE, "pass finite times")
    if times.min() == times.max():
        raise ValueError(f"{name} are all the same: pass the clock time at which each job arrived")
    return np.asarray(times - times.min())
