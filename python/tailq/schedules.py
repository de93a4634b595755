"""What changes with the time of day: schedules, and the timetable that a queue's make together."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from .distributions import Distribution, Exponential, Mixture
from .distributions.conversion import as_distribution
from .distributions.scipy_view import is_scipy_law
from .numerics.arrays import Floats, Integers, Record
from .support import checks
from .support.frozen import Frozen

MOST_INTERVALS = 20_000  # two weeks of minutes, nearly
DAY_SECONDS = 86_400
_ROUNDING = 1e-9  # of an interval


class Schedule(Frozen):
    """A number or a law for each stretch of length `interval`, from time 0 on, repeating.

    Parameters
    ----------
    labels
        A name for each interval, such as its time on the clock, for tables and plots.

    Examples
    --------
    >>> import tailq as tq
    >>> shifts = tq.Schedule([4, 10, 6], interval=8)
    >>> shifts.period, shifts.at(33)
    (24.0, 10)
    """

    values: Any
    interval: float
    labels: tuple[str, ...] | None

    def __init__(
        self, values: Any, interval: float, *, labels: Sequence[str] | None = None
    ) -> None:
        if isinstance(values, Sequence) and len(values) > MOST_INTERVALS:
            raise _too_many(len(values))
        if isinstance(values, list | tuple) and any(map(_is_law, values)):
            values = tuple(
                as_distribution(f"values[{i}]", v, Mixture) for i, v in enumerate(values)
            )
        else:
            numbers = checks.non_negative_vector("values", values)
            is_whole = (
                checks.as_array("values", values).dtype.kind in "iu" and numbers.max() < 2**53
            )
            values = numbers.astype(np.int64) if is_whole else numbers
        if len(values) > MOST_INTERVALS:
            raise _too_many(len(values))
        if labels is not None:
            labels = tuple(map(str, labels))
            checks.same_length("labels", len(labels), "values", len(values))
        interval = checks.positive("interval", checks.in_seconds("interval", interval))
        self._set(values=values, interval=interval, labels=labels)

    def _arguments(self) -> dict[str, Any]:
        return {"values": self.values, "interval": self.interval}

    @cached_property
    def _identity(self) -> tuple[Any, ...]:
        return Schedule, self.interval, *self

    def __len__(self) -> int:
        return len(self.values)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.values if isinstance(self.values, tuple) else self.values.tolist())

    @property
    def period(self) -> float:
        return self.interval * len(self)

    def at(self, time: float) -> Any:
        """The value that holds then."""
        place = checks.non_negative("time", time) / self.interval + _ROUNDING
        return list(self)[int(place % len(self))]


class PoissonArrivals(Frozen):
    """Jobs that come independently of each other, at a `rate` that is a number or a `Schedule`.

    The rate may be 0 in some intervals.
    """

    rate: float | Schedule

    def __init__(self, rate: float | Schedule) -> None:
        if not isinstance(rate, Schedule):
            if isinstance(rate, list | tuple) or np.ndim(rate):
                raise TypeError(f"rate is {checks.shown(rate)}: pass tq.Schedule(rates, interval)")
            rate = checks.positive("rate", rate)
        elif isinstance(rate.values, tuple):
            raise TypeError("rate is a Schedule of laws: pass one of jobs in a unit of time")
        elif not rate.values.mean() >= checks.SMALLEST_SCALE:
            raise ValueError("rate is 0 in every interval: pass a schedule in which jobs arrive")
        self._set(rate=rate)

    def _arguments(self) -> dict[str, Any]:
        return {"rate": self.rate}

    @cached_property
    def gap(self) -> Distribution:
        """The law of a gap at the mean rate."""
        rate = self.rate
        return Exponential(rate=float(rate.values.mean()) if isinstance(rate, Schedule) else rate)

    @property
    def mean(self) -> float:
        """The mean gap."""
        return self.gap.mean

    def scaled(self, factor: float) -> "PoissonArrivals":
        """With gaps that are `factor` times as long."""
        if isinstance(rate := self.rate, Schedule):
            return PoissonArrivals(
                Schedule(rate.values / factor, rate.interval, labels=rate.labels)
            )
        return PoissonArrivals(rate / factor)


@dataclass(frozen=True, eq=False)
class Timetable:
    """A queue's schedules on their common grid. `paces` are the arrival rates over their mean, and
    `law_of` has indices into `laws`. With one interval nothing ever changes."""

    interval: float
    paces: Floats
    servers: Integers
    law_of: Integers
    laws: tuple[Distribution, ...]
    labels: tuple[str, ...] | None = None

    @classmethod
    def of(
        cls, arrival: Any, service: Distribution | Schedule, servers: int | Schedule
    ) -> "Timetable":
        parts = [arrival.rate if isinstance(arrival, PoissonArrivals) else 1.0, service, servers]
        schedules = [part for part in parts if isinstance(part, Schedule)]
        interval, size = _common_grid(schedules) if schedules else (1.0, 1)

        def spread(part: Any, values: Any) -> Any:
            repeats = round(part.interval / interval) if isinstance(part, Schedule) else 1
            return np.resize(np.repeat(values, repeats), size)

        listed = list(service) if isinstance(service, Schedule) else [service]
        index = {law: place for place, law in enumerate(dict.fromkeys(listed))}
        rates, counts = (spread(part, getattr(part, "values", part)) for part in parts[::2])
        labels = next((each.labels for each in schedules if len(each.labels or ()) == size), None)
        law_of = spread(service, [index[law] for law in listed])
        return cls(
            interval, rates / rates.mean(), counts.astype(np.int64), law_of, tuple(index), labels
        )

    @property
    def size(self) -> int:
        return self.servers.size

    @property
    def period(self) -> float:
        return self.interval * self.size

    @property
    def windows(self) -> Floats:
        """The start and the end of each interval."""
        return (np.arange(self.size)[:, None] + [0.0, 1.0]) * self.interval

    @cached_property
    def service_means(self) -> Floats:
        return np.array([law.mean for law in self.laws])[self.law_of]

    @cached_property
    def service(self) -> Distribution:
        """The law of a job that is picked at random."""
        shares = np.bincount(self.law_of, self.paces) / self.paces.sum()
        return Mixture(self.laws, shares) if len(self.laws) > 1 else self.laws[0]

    def with_servers(self, servers: Integers) -> "Timetable":
        return replace(self, servers=servers)

    def index_at(self, times: Any) -> Integers:
        numbers = np.floor(np.asarray(times) / self.interval + _ROUNDING)
        return np.asarray(np.mod(numbers, self.size), dtype=np.int64)

    def integral(self, values: Any, times: Any) -> Floats:
        """From time 0, of a value for each interval."""
        if self.size == 1:
            return np.asarray(values[0] * np.asarray(times), dtype=float)
        sums = np.append(0.0, np.cumsum(values)) * self.interval
        turns, rests = np.divmod(times, self.period)
        return np.asarray(
            turns * sums[-1] + np.interp(rests / self.interval, np.arange(sums.size), sums)
        )

    def changes(self, first: float, last: float) -> Floats:
        """The ends of intervals between two times."""
        if self.size == 1:
            return np.zeros(0)
        numbers = np.floor(first / self.interval + _ROUNDING) + 1, last / self.interval - _ROUNDING
        return np.arange(*numbers) * self.interval

    def core(self) -> Record:
        return {
            "interval": self.interval,
            "paces": self.paces,
            "servers": self.servers.tolist(),
            "laws": self.law_of.tolist(),
        }


def clock_label(seconds: float) -> str:
    """Of a time since midnight, like 09:30."""
    minutes, rest = divmod(round(seconds, 3), 60)
    return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}" + f":{rest:02g}" * bool(rest)


def _is_law(value: Any) -> bool:
    return isinstance(value, Distribution) or is_scipy_law(value)


def _too_many(intervals: int) -> ValueError:
    return ValueError(f"values has {intervals:,} intervals: pass at most {MOST_INTERVALS:,}")


def _common_grid(schedules: list[Schedule]) -> tuple[float, int]:
    """The longest interval that divides all of theirs, and how many make a period of all."""
    shortest = min(each.interval for each in schedules)
    ratios = [each.interval / shortest for each in schedules]
    parts = math.lcm(*(Fraction(ratio).limit_denominator(60).denominator for ratio in ratios))
    steps = [round(ratio * parts) for ratio in ratios]
    size = math.lcm(*(step * len(each) for step, each in zip(steps, schedules, strict=True)))
    is_even = np.allclose(steps, np.multiply(ratios, parts), rtol=_ROUNDING, atol=0)
    if size > MOST_INTERVALS or not is_even:
        shapes = " and ".join(f"{len(each):,} intervals of {each.interval:g}" for each in schedules)
        raise ValueError(
            f"the schedules have {shapes}, and do not repeat together within {MOST_INTERVALS:,} "
            "intervals: give them the same interval and period"
        )
    return shortest / parts, size
