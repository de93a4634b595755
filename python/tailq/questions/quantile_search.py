"""Finds the threshold at which a tail has a given value, from an exact solution or from curves."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..methods.answers import answer_tail, from_solution, simplest
from ..methods.exact.solution import Solution
from ..numerics.arrays import Floats, log
from ..query.answer import Answer
from ..query.options import Settings
from ..query.tail import Tail
from ..theory.certain import certain_log_tails
from ..theory.decay import characteristic_root
from ..theory.guesses import first_guess

_POINTS = 97  # of a curve: about 1% apart, so that one curve is usually enough
_BLOCK_RTOL = 0.04  # sizes the blocks; the run itself stops on the quantile's own interval
_MOST_CURVES = 40  # each may double the range, so this reaches any scale


def threshold_at(tail: Tail, log_target: float, settings: Settings) -> Answer:
    tail = simplest(tail, settings)
    low, high = _first_range(tail, log_target)
    with suppress(_UncertainError):
        return _from_solution(_Certain(), tail, high, log_target)
    far = tail.at_thresholds(np.array([2 * high]))
    answer = from_solution(far, settings, lambda s: _from_solution(s, tail, high, log_target))
    return answer or _from_curves(tail, low, high, log_target, settings)


class _UncertainError(Exception):
    pass


class _Certain:
    """A solution for as long as every tail asked for is known, as when no job waits."""

    def log_tails(self, tail: Tail) -> Floats:
        if np.isnan(found := certain_log_tails(tail)).any():
            raise _UncertainError
        return found


def _first_range(tail: Tail, log_target: float) -> tuple[float, float]:
    """From the analytic rate, with room for the constant that it leaves out."""
    root, mean = characteristic_root(tail.station), max(law.mean for law in tail.station.laws)

    def reaches(log_chance: float) -> float:
        low, high = 0.0, mean
        while first_guess(tail.at_thresholds(np.array([high])), root) > log_chance:
            if high > 1e30 * mean:
                return 4 * mean
            low, high = high, 4 * high
        for _ in range(8):
            middle = (low + high) / 2
            above = first_guess(tail.at_thresholds(np.array([middle])), root) > log_chance
            low, high = (middle, high) if above else (low, middle)
        return high

    low, high = (reaches(log_target + 3) if log_target < -4 else 0.0), reaches(log_target - 0.5)
    return (low if low < high else 0.0), high


def _from_solution(solution: Solution, tail: Tail, high: float, log_target: float) -> Answer:
    def first_within(points: Floats) -> int:
        return int(np.sum(solution.log_tails(tail.at_thresholds(points)) > log_target))

    low = 0.0
    if not first_within(np.zeros(1)):
        return Answer.exact(log([0.0]))
    while first_within(np.array([high])):
        low, high = high, 2 * high
    # Under a timetable each threshold is dear, and the tails have fewer digits.
    count, width = (5, 1e-9) if tail.station.is_scheduled else (34, 4e-16)
    while high - low > width * high:
        points = np.linspace(low, high, count)
        index = first_within(points[1:-1])
        low, high = points[index], points[index + 1]
    return Answer.exact(log([high]))


def _from_curves(
    tail: Tail, low: float, high: float, log_target: float, settings: Settings
) -> Answer:
    """One curve, unless the first range misses the quantile or is too coarse to pin it down."""
    jobs = 0
    for _ in range(_MOST_CURVES):
        points = np.linspace(low, high, _POINTS)
        reader = _Reader(points, log_target, settings)
        stops = replace(settings, rtol=max(settings.rtol, _BLOCK_RTOL), enough=reader.has_told_all)
        curve = answer_tail(tail.at_thresholds(points), stops)
        jobs += curve.jobs
        least, most = reader.bracket(curve)
        if reader.is_precise(least, most) or settings.seconds_left <= 0 or not curve.converged:
            break
        low, high = reader.next_range(curve)
    return replace(reader.answer(curve), jobs=jobs)


class _Reader:
    """Reads a quantile off a curve of tails."""

    def __init__(self, points: Floats, log_target: float, settings: Settings) -> None:
        self._points, self._log_target, self._settings = points, log_target, settings

    def bracket(self, curve: Answer) -> tuple[float, float]:
        """The last point surely above the target and the first surely not; 0 and inf for none."""
        claims = not np.isnan(curve.log_low).any()
        lows, highs = (curve.log_low, curve.log_high) if claims else (curve.log_value,) * 2
        least = float(self._points[lows > self._log_target].max(initial=0))
        beyond = (highs <= self._log_target) & (self._points >= least)
        return least, float(self._points[beyond].min(initial=math.inf))

    def is_precise(self, least: float, most: float) -> bool:
        return most < math.inf and most - least <= self._settings.rtol * (most + least)

    def has_told_all(self, curve: Answer) -> bool:
        least, most = self.bracket(curve)
        missed = least == self._points[-1] or most == self._points[0]
        on_edge = (least == 0 and self._points[0] > 0) or most == math.inf
        unsure = np.sum((self._points > least) & (self._points < most))
        settled = bool(curve.relative_error[[0, -1]].max() < 0.05)
        return missed or self.is_precise(least, most) or (settled if on_edge else bool(unsure <= 3))

    def next_range(self, curve: Answer) -> tuple[float, float]:
        (least, most), (first, last) = self.bracket(curve), self._points[[0, -1]]
        if least >= first and most <= last and (least > 0 or first == 0):
            margin = (most - least) / 2
            return max(least - margin, 0.0), most + margin
        with np.errstate(all="ignore"):
            slope = (curve.log_value[0] - curve.log_value[-1]) / (last - first)
            edge = -1 if most == math.inf else 0
            step = (curve.log_value[edge] - self._log_target) / slope
        if most == math.inf:
            return least, last + (
                min(1.3 * step + 1 / slope, 8 * last) if 0 < slope < math.inf and step > 0 else last
            )
        return (
            max(first + 1.5 * step - 1 / slope, 0.0) if 0 < slope < math.inf and step < 0 else 0.0
        ), most

    def answer(self, curve: Answer) -> Answer:
        from scipy.special import ndtri

        least, most = self.bracket(curve)
        depths = np.maximum.accumulate(np.minimum(-curve.log_value, 1e6))
        value = min(max(float(np.interp(-self._log_target, depths, self._points)), least), most)
        error = (most - least) / (2 * ndtri((1 + self._settings.confidence) / 2))
        logs = log([[value], [error], [least], [most]])
        if curve.method == "asymptotic":
            logs[1:] = np.nan
        precise = self.is_precise(least, most)
        note = curve.note
        if not precise:
            note = (
                f"the quantile lies between {least:.4g} and {most:.4g}, short of "
                f"rtol={self._settings.rtol:g}; {curve.note or 'raise max_seconds'}"
            )
        return Answer(
            curve.method,
            logs[0],
            logs[1],
            logs[2],
            logs[3],
            precise,
            curve.jobs,
            curve.simulated,
            note,
        )
