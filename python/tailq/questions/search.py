"""Finds the least resource that meets a target, spending samples only until each side is clear."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import UnstableQueueError
from ..numerics.arrays import Flags, log
from ..numerics.roots import first_true
from ..query.answer import Answer
from ..query.options import Settings
from ..query.station import Station
from ..theory.replayed import replayed
from .targets import Target

_BLOCK_RTOL = 0.08  # sizes the blocks; most runs stop long before any rtol
_REPEATED_LOOKS = 1.7  # widens the interval, since it is looked at again and again
_ROUNDING = 1e-14  # an occupancy of 85 / 100 meets a limit of 0.85
_NEAR_MISS = 1.0  # a dip that comes within exp(this) of the limit may pass under it between points


def are_clear(answer: Answer, log_limit: float, widening: float = _REPEATED_LOOKS) -> Flags:
    """Whether each interval lies wholly on one side of a limit."""
    scales = np.maximum(answer.log_value, log_limit)
    logs = np.broadcast_arrays(answer.log_value, answer.log_low, answer.log_high, log_limit)
    with np.errstate(invalid="ignore"):
        value, low, high, limit = np.exp(np.minimum(logs - scales, 700))
    is_below = value + widening * (high - value) <= limit
    return np.asarray(is_below | (value - widening * (value - low) > limit) | (scales == np.inf))


@dataclass(frozen=True)
class Trial:
    station: Station
    answer: Answer | None  # None for an unstable queue
    meets: bool
    is_clear: bool
    is_overruled: bool = False  # the model meets the target, but the replay of its trace does not

    @property
    def log_value(self) -> float:
        return float(self.answer.log_value[0]) if self.answer else math.inf


class Search:
    """`station_of(k)` is the queue with k units of the resource."""

    def __init__(
        self, station_of: Callable[[int], Station], target: Target, settings: Settings
    ) -> None:
        self.target, self._station_of, self._settings = target, station_of, settings
        self._log_target = math.log(target.limit) + _ROUNDING
        self.trials: dict[int, Trial] = {}

    def at(self, k: int) -> Trial:
        if k not in self.trials:
            self.trials[k] = self.trial(self._station_of(k))
        return self.trials[k]

    def least_anywhere(self, first: int, points: Sequence[int]) -> int | None:
        """For a figure that may rise and fall: goes through ascending points, and into each dip."""
        passed = [first - 1]
        for k in (k for k in points if k >= first):
            if self.at(k).meets:
                return self.least(passed[-1] + 1, k)
            passed.append(k)
            if len(passed) > 3 and (met := self._in_dip(*passed[-3:])) is not None:
                return self.least(passed[-3] + 1, met)
            if self._settings.seconds_left <= 0:
                break
        return None

    def _in_dip(self, low: int, middle: int, high: int) -> int | None:
        values = [self.at(k).log_value for k in (low, middle, high)]
        if not values[1] < min(values[0], values[2], self._log_target + _NEAR_MISS):
            return None
        while high - low > 2 and self._settings.seconds_left > 0:
            k = (low + middle) // 2 if middle - low > high - middle else (middle + high) // 2
            if self.at(k).meets:
                return k
            if self.at(k).log_value < self.at(middle).log_value:
                low, middle, high = (low, k, middle) if k < middle else (middle, k, high)
            else:
                low, high = (k, high) if k < middle else (low, k)
        return None

    def least(self, first: int, last: int) -> int | None:
        """For a figure that more never makes larger. None if not even `last` meets the target."""
        failed, met, stride = first - 1, last + 1, 1
        k = self._first_to_meet(first, last, 0.0)
        while True:
            trial = self.at(k)
            span = met - failed
            failed, met = (failed, k) if trial.meets else (k, met)
            if met - failed == 1 or self._settings.seconds_left <= 0:
                return met if met <= last else None
            if (
                met <= last
                and failed >= first
                and len(self.trials) > 4
                and 2 * (met - failed) > span
            ):
                k = (failed + met) // 2
            else:
                # Until both sides are known, steps that keep falling short grow.
                stride *= 1 + (len(self.trials) > 2)
                k = self._next_guess(k, failed + 1, met - 1, stride)

    def trial(self, station: Station) -> Trial:
        station = self.target.own(station)
        unstable = Trial(station, None, meets=False, is_clear=True)
        if not station.is_stable:
            return unstable
        settings = self._settings.sharing_time(2)
        settings = replace(
            settings,
            rtol=max(settings.rtol, _BLOCK_RTOL),
            asked_rtol=settings.rtol,
            enough=self._has_told_all,
        )
        try:
            answer = self.target.answer(station, settings)
        except UnstableQueueError:  # only a run tells what impatient classes leave for a lower one
            return unstable
        meets = bool(answer.log_value[0] <= self._log_target)
        if meets and self._is_overruled(station):
            return Trial(station, answer, meets=False, is_clear=True, is_overruled=True)
        return Trial(station, answer, meets, answer.method == "exact" or self._is_clear(answer))

    def _is_overruled(self, station: Station) -> bool:
        """A memory that was chosen promises to agree with the replay."""
        jobs = station.recorded
        if jobs is None or jobs.memory is not None or station.patience:
            return False
        return self.target.is_missed_in(replayed(jobs, station))

    def _is_clear(self, answer: Answer) -> bool:
        return bool(are_clear(answer, self._log_target)[0])

    def _has_told_all(self, answer: Answer) -> bool:
        precise = answer.log_high[0] <= answer.log_value[0] + log(1 + self._settings.rtol)
        return self._is_clear(answer) or bool(precise)

    def _rough(self, k: int) -> float:
        return self.target.guess(self.target.own(self._station_of(k)))

    def _first_to_meet(self, low: int, high: int, offset: float) -> int:
        """By the analytic guess, moved by `offset`; `low` if that never meets the target."""
        met = first_true(lambda k: not self._rough(k) + offset > self._log_target, low, high)
        return low if met is None else met

    def _next_guess(self, k: int, low: int, high: int, stride: int) -> int:
        known = {
            j: value for j, trial in self.trials.items() if math.isfinite(value := trial.log_value)
        }
        guess = k
        if len(known) > 1:  # along the line through the two nearest the target
            a, b = sorted(known, key=lambda j: abs(known[j] - self._log_target))[:2]
            if (slope := (known[b] - known[a]) / (b - a)) < 0:
                reach = 8 * (abs(b - a) + stride)
                guess = math.ceil(
                    a + min(max((self._log_target - known[a]) / slope, -reach), reach)
                )
        elif k in known and math.isfinite(offset := known[k] - self._rough(k)):
            guess = self._first_to_meet(low, high, offset)
        guess = min(guess, k - stride) if self.trials[k].meets else max(guess, k + stride)
        return min(max(guess, low), high)
