"""Finds the least resource that meets a target, spending samples only until each side is clear."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._arrays import log
from ..analytic.decay import characteristic_root
from ..answer import Answer
from ..options import Settings
from ..simulation.choice import first_guess
from ..tail import Tail
from .methods import answer_tail

_BLOCK_RTOL = 0.08  # sizes the blocks; most runs stop long before any rtol
_REPEATED_LOOKS = 1.7  # widens the interval, since it is looked at again and again


@dataclass(frozen=True)
class Trial:
    tail: Tail
    answer: Answer | None  # None for an unstable queue
    meets: bool
    is_clear: bool


class Search:
    """`tail_of(k)` is the tail with k units of the resource; more never makes it larger."""

    def __init__(self, tail_of: Callable[[int], Tail], target: float, settings: Settings) -> None:
        self._tail_of, self._log_target, self._settings = tail_of, math.log(target), settings
        self.trials: dict[int, Trial] = {}

    def least(self, first: int, last: int) -> int | None:
        """None if not even `last` meets the target."""
        failed, met, stride = first - 1, last + 1, 1
        k = self._first_to_meet(first, last, 0.0)
        while True:
            trial = self.trials[k] = self.trial(self._tail_of(k))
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

    def trial(self, tail: Tail) -> Trial:
        if tail.queue._overloaded and tail.queue.waiting_room is None:
            return Trial(tail, None, meets=False, is_clear=True)
        settings = self._settings.sharing_time(2)
        settings = replace(
            settings, rtol=max(settings.rtol, _BLOCK_RTOL), enough=self._has_told_all
        )
        answer = answer_tail(tail, settings)
        return Trial(
            tail, answer, bool(answer.log_value[0] <= self._log_target), self._is_clear(answer)
        )

    def _is_clear(self, answer: Answer) -> bool:
        scale = max(float(answer.log_value[0]), self._log_target)
        logs = np.concatenate(
            [answer.log_value, answer.log_low, answer.log_high, [self._log_target]]
        )
        value, low, high, target = np.exp(np.minimum(logs - scale, 700))
        if value <= target:
            return bool(value + _REPEATED_LOOKS * (high - value) <= target)
        return bool(value - _REPEATED_LOOKS * (value - low) > target)

    def _has_told_all(self, answer: Answer) -> bool:
        precise = answer.log_high[0] <= answer.log_value[0] + log(1 + self._settings.rtol)
        return self._is_clear(answer) or bool(precise)

    def _rough(self, k: int) -> float:
        tail = self._tail_of(k)
        return first_guess(tail, characteristic_root(tail.queue))

    def _first_to_meet(self, low: int, high: int, offset: float) -> int:
        """By the analytic guess, moved by `offset`; `low` if that never meets the target."""
        failed, met, stride = low - 1, low, 1
        while self._rough(met) + offset > self._log_target:
            if met == high:
                return low
            failed, met, stride = met, min(met + stride, high), 2 * stride
        while met - failed > 1:
            k = (failed + met) // 2
            failed, met = (k, met) if self._rough(k) + offset > self._log_target else (failed, k)
        return met

    def _next_guess(self, k: int, low: int, high: int, stride: int) -> int:
        known = {
            j: value
            for j, trial in self.trials.items()
            if trial.answer and math.isfinite(value := float(trial.answer.log_value[0]))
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
