"""Which spells bring an event about: at one moment, and over a part of the period."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from ....numerics.arrays import Floats, log, log_sum
from .saddle import Saddle, Twist
from .scene import Event, Scene
from .spell import Spell

_AGE_RATIO = 3.0  # of the first ages tried
IN_REACH = 6.5  # in logs; a spell whose bound is further below the best gets no twist
_FLAT = 0.3  # in logs; servers that are always busy have no best age
_OLDEST = 12  # times a spell's natural length, unless the bound is still falling slowly
_MOST_JOBS = 1e7  # in a spell; no path could be longer and still end
_RUSHES = 2  # of the last times that the load came near the capacity, which may begin a spell
_NEAR_FULL, _LULL = 0.85, 0.6  # of the capacity, and of the load before
_RECENT = 5  # times the best age and a service time
# A stretch is split while its bounds differ, or bend, by more than these.
_STEP, _BEND = 2.5, 0.8
_MISFIT = 0.8  # of the root of the depth, by which a moved twist may change its exponent
_MOST_SPLITS = 5


class Outlook:
    """`twists` go by age."""

    def __init__(self, scene: Scene, event: Event, moment: float, near: "Outlook | None") -> None:
        self._scene, self._event, self.moment = scene, event, moment
        self._found: dict[float, Twist] = {}
        self._hints = near.twists if near else []
        servers = max(int(scene.servers_at(moment)), 1)
        line = 0 if event.of == "wait" else max(event.level - servers * (event.of == "system"), 0)
        level = event.wait + line * scene.station.laws[0].mean / servers
        self._youngest = level / 16 + scene.unit / (2 + servers)
        self._oldest = min(
            _MOST_JOBS / scene.station.arrival_rate, moment if scene.opens else math.inf
        )
        if not level:
            self._at(0.0)
        first = near.best.age if near else level + scene.unit / 2
        first = min(max(first, self._youngest), self._oldest)
        self._walk(first, _AGE_RATIO, _OLDEST * (level + scene.relaxation))
        self._walk(first, 1 / _AGE_RATIO, 0.0)
        for age in self._marked_ages():
            if all(abs(age - other) > 0.02 * age for other in self._found):
                self._at(age)

    def _at(self, age: float) -> Twist:
        if age not in self._found:
            known = [*self._found.values()] or self._hints
            floor = self._youngest
            hint = min(
                known, key=lambda t: abs(math.log((t.age + floor) / (age + floor))), default=None
            )
            self._found[age] = Saddle(
                Spell(self._scene, self._event, self.moment, age), hint
            ).solve()
        return self._found[age]

    def _walk(self, age: float, ratio: float, natural: float) -> None:
        """Until the bound has fallen out of reach, or is flat past the natural length."""
        last = -math.inf
        while True:
            bound = self._at(min(age, self._oldest)).log_bound
            is_falling = bound < last and bound < self.log_bound - IN_REACH
            is_flat = (
                ratio > 1 and abs(bound - last) < _FLAT / 3 and (age > natural or bound > -_FLAT)
            )
            if (
                is_falling
                or is_flat
                or (age >= self._oldest if ratio > 1 else age < self._youngest)
            ):
                return
            age, last = age * ratio, bound

    def _marked_ages(self) -> list[float]:
        """Spells begin as servers leave, as the load nears the capacity, or before a lull."""
        scene, table = self._scene, self._scene.table
        changes = table.changes(self.moment - min(table.period, self._oldest), self.moment)
        ages, now = self.moment - changes, table.index_at(changes)
        loads = scene.station.arrival_rate * table.paces * table.service_means
        is_near_full = loads > _NEAR_FULL * table.servers
        rushes = is_near_full[now] & ~is_near_full[now - 1]
        is_recent = ages < _RECENT * (self.best.age + self._youngest + scene.unit)
        drops = is_recent & (table.servers[now] < table.servers[now - 1])
        lulls = is_recent & (
            loads[now] * table.servers[now - 1] < _LULL * loads[now - 1] * table.servers[now]
        )
        marked = [
            *ages[rushes][-_RUSHES:],
            *ages[drops][-1:],
            *ages[lulls][-1:] + self._youngest * 4,
        ]
        return [min(float(age), self._oldest) for age in marked]

    @property
    def best(self) -> Twist:
        return max(self._found.values(), key=lambda twist: twist.log_bound)

    @property
    def log_bound(self) -> float:
        return self.best.log_bound

    @property
    def twists(self) -> list[Twist]:
        every, top = sorted(self._found.values(), key=lambda twist: twist.age), self.log_bound
        return [twist for twist in every if twist.log_bound > top - IN_REACH]

    def refine(self, ratio: float) -> None:
        """Until ages near the best are that close, and those further down less so."""
        for _ in range(3):
            every, top = sorted(self._found.values(), key=lambda t: t.age), self.log_bound
            for young, old in pairwise(every):
                fall = top - max(young.log_bound, old.log_bound)
                apart = (old.age + self._youngest) / (young.age + self._youngest)
                differ = (old.span + self._youngest) / (young.span + self._youngest)
                if fall < IN_REACH - 1 and min(apart, differ) > ratio ** (1 + fall / 2):
                    self._at((young.age + self._youngest) * math.sqrt(apart) - self._youngest)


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


class Survey:
    """Of an event, at a moment or in the steady state, or over a `window` of the period. Moments
    count by `weights`, one for each interval."""

    def __init__(
        self, scene: Scene, event: Event, window: tuple[float, float], weights: Floats
    ) -> None:
        self._scene, self.event, self._weights = scene, event, weights
        self._last: Outlook | None = None
        first, last = window
        if first == last:
            self.stretches = [Stretch(first, last, (self._outlook(first),))]
            return
        table = scene.table
        self._total = float(np.diff(table.integral(weights, window))[0])
        crossings = table.changes(first + event.wait, last + event.wait) - event.wait
        edges = np.unique([first, last, *table.changes(first, last), *crossings])
        edges = edges[np.diff(edges, append=np.inf) > 1e-6 * (last - first) / edges.size]
        pairs = [
            (a, b) for a, b in pairwise(edges.tolist()) if weights[table.index_at((a + b) / 2)]
        ]
        pending = [
            self._stretch(a, b, *(self._outlook(a + (b - a) * x) for x in (1e-4, 1 - 1e-4)))
            for a, b in pairs
        ]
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

    def _stretch(self, first: float, last: float, *ends: Outlook) -> Stretch:
        weight = np.diff(self._scene.table.integral(self._weights, [first, last]))[0]
        return Stretch(first, last, ends, float(log(weight / self._total)))

    def _halves(self, stretch: Stretch, top: float) -> tuple[list[Stretch], bool]:
        """And whether they need no more splitting. A short stretch cannot hide a peak."""
        early, late = stretch.outlooks
        step, width = abs(early.log_bound - late.log_bound), stretch.last - stretch.first
        is_short = width < (self._scene.unit + min(early.best.span, late.best.span)) / 2
        is_short &= self._misfit(early, late) < _MISFIT
        if stretch.log_bound < top - 1.5 * IN_REACH or (is_short and step < _STEP):
            return [stretch], True
        self._last = max(early, late, key=lambda each: each.log_bound)
        middle = self._outlook(stretch.first + width / 2)
        halves = [
            self._stretch(stretch.first, middle.moment, early, middle),
            self._stretch(middle.moment, stretch.last, middle, late),
        ]
        bend = abs(middle.log_bound - (early.log_bound + late.log_bound) / 2)
        is_far_down = max(each.log_bound for each in halves) < top - IN_REACH
        fits = max(self._misfit(early, middle), self._misfit(middle, late)) < _MISFIT
        return halves, is_far_down or (step < 2 * _STEP and bend < _BEND and fits)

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
    def best(self) -> Twist:
        stretch = max(self.stretches, key=lambda each: each.log_bound)
        return max(stretch.outlooks, key=lambda each: each.log_bound).best
