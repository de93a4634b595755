"""A user's arrays as a trace: plain numbers, in order of arrival."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks, _core
from .._arrays import Floats

_SECOND = np.timedelta64(1, "s")


class Trace(NamedTuple):
    """There is one gap fewer than there are jobs: ``gaps[i]`` follows job i."""

    gaps: Floats
    services: Floats

    def waits(self, servers: int) -> Floats:
        arrivals = np.concatenate([[0.0], np.cumsum(self.gaps)])
        return np.asarray(_core.replay(arrivals, self.services, servers)[0] - arrivals)


def checked_trace(arrival_times: ArrayLike, service_times: ArrayLike) -> Trace:
    stamps, lengths = _array("arrival_times", arrival_times), _array("service_times", service_times)
    if lengths.dtype.kind == "M":
        raise TypeError(f"service_times has dtype {lengths.dtype}: pass durations, as timedelta64")
    if (stamps.dtype.kind in "mM") != (lengths.dtype.kind == "m"):
        raise TypeError(
            f"arrival_times has dtype {stamps.dtype} and service_times {lengths.dtype}, so the "
            "unit of the numbers is unknown: pass numbers for both, or give the unit, like "
            "(seconds * 1e9).astype('timedelta64[ns]')"
        )
    times = checked_arrivals(stamps)
    services = _checks.non_negative_vector("service_times", in_seconds("service_times", lengths))
    _checks.same_length("service_times", services.size, "arrival_times", times.size)
    if not services.any():
        raise ValueError("service_times is all zero: pass the time that each job took")
    order = np.argsort(times, kind="stable")
    return Trace(np.diff(times[order]), services[order])


def checked_arrivals(arrival_times: ArrayLike) -> Floats:
    """Times since the earliest, in the order given. Datetimes become seconds."""
    name = "arrival_times"
    stamps = _array(name, arrival_times)
    if stamps.ndim != 1 or stamps.size < 2:
        raise ValueError(f"{name} has shape {stamps.shape}: pass a flat sequence of 2 or more")
    if stamps.dtype.kind in "mM":
        _checks.refuse_first(name, stamps, np.isnat(stamps), "drop or fill missing times")
    if stamps.dtype.kind in "mMiu":  # before floats can round a count of nanoseconds
        stamps = stamps - stamps.min() if stamps.dtype.itemsize == 8 else stamps
    times = _checks.numbers_array(name, in_seconds(name, stamps))
    _checks.refuse_first(name, times, np.abs(times) > _checks.LARGEST_SCALE, "pass finite times")
    if times.min() == times.max():
        raise ValueError(f"{name} are all the same: pass the clock time at which each job arrived")
    return np.asarray(times - times.min())


def in_seconds(name: str, values: ArrayLike) -> NDArray[Any]:
    """Timedeltas become seconds; anything else is left for the caller to check."""
    array = _array(name, values)
    if array.dtype.kind != "m":
        return array
    if np.datetime_data(array.dtype)[0] in ("Y", "M"):
        raise ValueError(f"{name} is in years or months, which have no fixed length: use days")
    return np.asarray(array / _SECOND)


def _array(name: str, values: ArrayLike) -> NDArray[Any]:
    """Python's datetimes and timedeltas become NumPy's."""
    from datetime import UTC, datetime, timedelta

    array = _checks.as_array(name, values)
    if array.dtype.kind != "O" or not array.size:
        return array
    if all(isinstance(item, timedelta) for item in array.flat):
        return array.astype("timedelta64[us]")
    if not all(isinstance(item, datetime) for item in array.flat):
        return array
    _checks.refuse_first(name, array, array != array, "drop or fill missing times")
    if len({item.tzinfo is None for item in array.flat}) > 1:
        raise ValueError(f"{name} has times with and without a time zone: give all of them one")
    naive = [t.astimezone(UTC).replace(tzinfo=None) if t.tzinfo else t for t in array.flat]
    return np.array(naive, dtype="datetime64[us]").reshape(array.shape)
