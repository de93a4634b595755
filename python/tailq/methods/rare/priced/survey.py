"""Where in a part of the period an event comes about."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from ....numerics.arrays import Flags, Floats, log, log_sum
from ....theory.abridged import Abridged
from .outlook import IN_REACH, Outlook
from .scene import Event, Scene

# A stretch is split while its bounds differ, or bend, by more than these.
_STEP, _BEND = 2.5, 0.8
_MISFIT = 0.8  # of the root of the depth, by which a moved twist may change its exponent
_MOST_SPLITS = 5
_HUMPS, _SHORTER = np.array([0.25, 0.8, 2]), 0.85  # in service times; of the mean before
_LONG = 2  # periods; a longer spell may not depend on where it ends


@dataclass(frozen=True)
class Stretch:
    """Of the period, with the outlooks at its ends. It has the share exp(log_weight) of what is
    observed."""

    first: float
    last: float
    outlooks: tuple[Outlook, ...]
    log_weight: float = 0.0

    @property
    def log_bound(self) -> float:
        bounds = [each.log_bound for each in self.outlooks]
        return self.log_weight + max(bounds) - math.log1p((max(bounds) - min(bounds)) / 2)


@dataclass(frozen=True)
class Observed:
    """A moment, the steady state, or a `window` of the period. Moments count by `weights`, one for
    each interval."""

    short: Abridged
    window: tuple[float, float]
    weights: Floats

    def share_of(self, first: float, last: float) -> float:
        own, whole = np.diff(self.short.integral(self.weights, [(first, last), self.window]))[:, 0]
        return float(own / whole)

    def weight_of(self, first: float, last: float) -> float:
        """For the mean over those times of a score, which includes each moment's weight."""
        whole = np.diff(self.short.integral(self.weights, self.window))[0]
        return float(np.diff(self.short.true_times([first, last]))[0] / whole)


class Survey:
    def __init__(self, scene: Scene, observed: Observed, event: Event) -> None:
        self._scene, self._observed, self.event = scene, observed, event
        self._last: Outlook | None = None
        self._falls: dict[float, float] = {}
        first, last = window = observed.window
        if first == last:
            self.stretches = [Stretch(first, last, (self._outlook(first),))]
            return
        table = scene.table
        limits = table.changes(first + event.wait, last + event.wait)
        crossings = limits[self._changes_service(limits)] - event.wait
        others = [*crossings, *self._humps(window), *observed.short.cuts(first, last)]
        edges = np.unique([first, last, *table.changes(first, last), *others])
        edges = edges[np.diff(edges, append=np.inf) > 1e-6 * (last - first) / edges.size]
        pending = self._between(edges.tolist())
        self.stretches = []
        for _ in range(_MOST_SPLITS):
            top = float(log_sum([each.log_bound for each in pending + self.stretches]))
            halves = [self._halves(each, top) for each in pending]
            self.stretches += [part for parts, is_done in halves if is_done for part in parts]
            pending = [part for parts, is_done in halves if not is_done for part in parts]
        self.stretches += pending

    def _outlook(self, moment: float) -> Outlook:
        self._last = Outlook(self._scene, self.event, moment, self._last)
        return self._last

    def _changes_service(self, times: Floats) -> Flags:
        """Whether the servers or their law change just then. A new rate alone makes no leap."""
        table = self._scene.table
        before, after = (table.index_at(times + side * table.interval) for side in (-1e-6, 1e-6))
        is_new_law = table.law_of[before] != table.law_of[after]
        return np.asarray(is_new_law | (table.servers[before] != table.servers[after]))

    def _humps(self, window: tuple[float, float]) -> Floats:
        """Times soon after a change that may be far worse than both ends of their interval. A line
        builds up during overtime, and short jobs come on top of the long ones from before."""
        table = self._scene.table
        changes = table.changes(window[0] - table.interval, window[1])
        now, means = table.index_at(changes), table.service_means
        drops = (table.servers[now] < table.servers[now - 1]) & (self.event.of == "waiting")
        kept = drops | (means[now] < _SHORTER * means[now - 1])
        delays = np.minimum(means[now], means[now - 1])[kept, None] * _HUMPS
        times = (changes[kept, None] + delays)[delays < 0.8 * table.interval]
        return np.asarray(times[(times > window[0]) & (times < window[1])])

    def _between(self, edges: list[float]) -> list[Stretch]:
        """One from each edge to the next, unless spells are so long that edges do not matter."""
        stretches: list[Stretch] = []
        table, weights = self._scene.table, self._observed.weights
        pairs = [(a, b) for a, b in pairwise(edges) if weights[table.index_at((a + b) / 2)]]
        for first, last in pairs:
            margin, leaps = 1e-4 * (last - first), np.array([first, first + self.event.wait])
            goes_on = stretches and stretches[-1].last == first
            if goes_on and not self._changes_service(leaps).any():
                ends = [stretches[-1].outlooks[1], self._outlook(last - margin)]
            else:
                ends = [self._outlook(first + margin), self._outlook(last - margin)]
            stretches.append(self._stretch(first, last, *ends))
            if len(stretches) == 1 < len(pairs) and ends[0].best.span > _LONG * table.period:
                others = [self._outlook(sum(pairs[i]) / 2) for i in (len(pairs) // 2, -1)]
                if np.ptp([each.log_bound for each in ends + others]) < _BEND:
                    return [self._stretch(edges[0], edges[-1], ends[0], others[-1])]
        outlooks = [outlook for stretch in stretches for outlook in stretch.outlooks]
        for later, earlier in pairwise(outlooks[::-1]):
            earlier.learn_from(later)
        return stretches

    def _stretch(self, first: float, last: float, *ends: Outlook) -> Stretch:
        return Stretch(first, last, ends, float(log(self._observed.share_of(first, last))))

    def _halves(self, stretch: Stretch, top: float) -> tuple[list[Stretch], bool]:
        """And whether they need no more splitting. A short stretch cannot hide a peak."""
        early, late = stretch.outlooks
        step, width = abs(early.log_bound - late.log_bound), stretch.last - stretch.first
        is_short = width < (self._scene.unit + min(early.best.span, late.best.span)) / 2
        slack = 1 + max(top - stretch.log_bound - 2, 0) / 2  # a small share may be more uneven
        is_short &= self._misfit(early, late) < _MISFIT * slack
        if stretch.log_bound < top - 1.5 * IN_REACH or (is_short and step < _STEP * slack):
            return [stretch], True
        self._last = max(early, late, key=lambda each: each.log_bound)
        middle = self._outlook(stretch.first + width / 2)
        for each in early, late:
            middle.learn_from(each)
            each.learn_from(middle)
        halves = [
            self._stretch(stretch.first, middle.moment, early, middle),
            self._stretch(middle.moment, stretch.last, middle, late),
        ]
        bend = abs(middle.log_bound - (early.log_bound + late.log_bound) / 2)
        is_far_down = max(each.log_bound for each in halves) < top - IN_REACH
        fits = max(self._misfit(early, middle), self._misfit(middle, late)) < _MISFIT * slack
        return halves, is_far_down or (step < 2 * _STEP and bend < _BEND * slack and fits)

    def _misfit(self, early: Outlook, late: Outlook) -> float:
        """Of their twists, when those are moved halfway to each other."""
        scene, middle = self._scene, (early.moment + late.moment) / 2
        return max(
            abs(each.best.exponent_at(scene, middle) - each.best.exponent_at(scene, each.moment))
            / math.sqrt(2 - each.log_bound)
            for each in (early, late)
        )

    @cached_property
    def log_bound(self) -> float:
        return float(log_sum([each.log_bound for each in self.stretches]))

    @cached_property
    def peak(self) -> Outlook:
        stretch = max(self.stretches, key=lambda each: each.log_bound)
        return max(stretch.outlooks, key=lambda each: each.log_bound)

    def fall_to(self, level: float) -> float:
        """Of the bound, at the moment that matters most."""
        if level not in self._falls:
            peak, event = self.peak, Event(self.event.of, level)
            beyond = Outlook(self._scene, event, peak.moment, peak)
            self._falls[level] = peak.log_bound - beyond.log_bound
        return self._falls[level]
