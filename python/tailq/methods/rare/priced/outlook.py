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
_MOST_CLIMBS, _STEEP = 16, 5.0  # a fall to the next age that may hide a higher peak
_OLDEST = 12  # times a spell's natural length, unless the bound is still falling slowly
_MOST_JOBS = 1e7  # in a spell; no path could be longer and still end
_LEAST_RISE = 1.2  # of the arrivals, in telling a rush from a lull
_SLOWEST_FILL, _MOST_PERIODS = 4.0, 3
_SNAP = 1.3  # by which an age is moved to an onset
_RECENT = 5  # times the best age and a service time
# A stretch is split while its bounds differ, or bend, by more than these.
_STEP, _BEND = 2.5, 0.8
_MISFIT = 0.8  # of the root of the depth, by which a moved twist may change its exponent
_MOST_SPLITS = 5
_LONG = 2  # periods; a longer spell may not depend on where it ends


class Outlook:
    """At first it finds only the best age. `refine` adds the others that matter."""

    def __init__(self, scene: Scene, event: Event, moment: float, near: "Outlook | None") -> None:
        self._scene, self._event, self.moment = scene, event, moment
        self._found: dict[float, Twist] = {}
        self._hints = near.twists if near else []
        servers = max(int(scene.servers_at(moment)), 1)
        line = 0 if event.of == "wait" else max(event.level - servers * (event.of == "system"), 0)
        self._level = level = event.wait + line * scene.station.laws[0].mean / servers
        self._youngest = level / 16 + scene.unit / (2 + servers)
        self._oldest = min(
            _MOST_JOBS / scene.station.arrival_rate, moment if scene.opens else math.inf
        )
        usual = level + scene.unit / 2
        self._at(self._within(near.best.age if near else usual))
        self._try(usual, math.log(_AGE_RATIO))
        for age in self._marked_ages():
            self._try(age, 0.02)
        self._climb()
        if (age := self._age_to_ride()) is not None:
            self._at(age, rides=True)

    def learn_from(self, other: "Outlook") -> None:
        """A neighbour that does far better may have found a kind of spell that was missed."""
        if other.log_bound > self.log_bound + _STEP:
            self._hints = [*self._hints, other.best]
            self._try(other.best.age, 0.2)
            self._climb()

    def _within(self, age: float) -> float:
        return min(max(age, self._youngest), self._oldest)

    def _is_new(self, age: float, apart: float) -> bool:
        return all(abs(self._apart(age, other)) > apart for other in self._found)

    def _try(self, age: float, apart: float) -> None:
        if self._is_new(self._within(age), apart):
            self._at(self._within(age))

    def _at(self, age: float, rides: bool = False) -> Twist:
        if age not in self._found:
            hint = min(
                [*self._found.values(), *self._hints],
                key=lambda twist: abs(self._apart(twist.age, age)),
                default=None,
            )
            floor = self.log_bound - 1.5 * IN_REACH if self._found else -math.inf
            spell = Spell(self._scene, self._event, self.moment, age, rides)
            self._found[age] = Saddle(spell, hint).solve(floor)
        return self._found[age]

    def _apart(self, young: float, old: float) -> float:
        return math.log((old + self._youngest) / (young + self._youngest))

    def _between(self, young: float, old: float) -> float:
        ratio = math.exp(self._apart(young, old) / 2)
        age = (young + self._youngest) * ratio - self._youngest
        return self._near(age, max(ratio, 1 / ratio) ** 0.8)

    def _climb(self) -> None:
        """Until the ages on both sides of the best are near it, and not far worse."""
        for _ in range(_MOST_CLIMBS):
            best, tried = self.best, len(self._found)
            younger = max((age for age in self._found if age < best.age), default=None)
            older = min((age for age in self._found if age > best.age), default=None)
            ends = max(best.age / _AGE_RATIO, self._youngest), best.age * _AGE_RATIO
            for near, end in zip((younger, older), np.minimum(ends, self._oldest), strict=True):
                apart = math.inf if near is None else abs(self._apart(best.age, near))
                if near is None or apart > 1.1 * math.log(_AGE_RATIO):
                    self._at(self._near(float(end), _SNAP))
                elif self._found[near].log_bound < best.log_bound - _STEEP and apart > 0.15:
                    self._at(self._between(best.age, near))
            period = self._scene.table.period
            if period < best.age * _AGE_RATIO and self._scene.table.size > 1:
                for first in (best.age - 1.1 * period, best.age + 0.1 * period):
                    for age in self._onsets(max(first, 0), first + period)[:1]:
                        self._try(age, 0.1)
            rise = self.log_bound - best.log_bound
            if len(self._found) == tried or 0 < rise < _FLAT / 3 or self.log_bound > -_FLAT:
                return

    def _walk(self, age: float, ratio: float, natural: float) -> None:
        """Until the bound has fallen out of reach, or is flat past the natural length."""
        last = self._found[age].log_bound
        while age < self._oldest if ratio > 1 else age >= self._youngest:
            age = min(age * ratio, self._oldest)
            age = next(
                (each for each in self._found if 0.8 < each / age < 1.25), 0.0
            ) or self._near(age, _SNAP)
            bound = self._at(age).log_bound
            is_flat = abs(bound - last) < _FLAT / 3 and (age > natural or bound > -_FLAT)
            if bound < min(last, self.log_bound - IN_REACH) or (is_flat and ratio > 1):
                return
            if 0.8 * self._oldest < age and ratio > 1:
                return
            last = bound

    def _onsets(self, youngest: float, oldest: float) -> list[float]:
        """The ages in that range at which a spell would best begin, the best first. Those are
        where the arrivals, as the best twist has them, begin to outrun the servers."""
        scene, table, oldest = self._scene, self._scene.table, min(oldest, self._oldest)
        youngest = max(youngest, oldest - _MOST_PERIODS * table.period)
        times = table.changes(self.moment - oldest - scene.unit, self.moment - youngest)
        rise, now = max(math.exp(self.best.usual_log_value), _LEAST_RISE), table.index_at(times)
        loads = scene.station.arrival_rate * table.paces * table.service_means * rise
        excesses = loads - table.servers
        begins = (excesses[now] > 0) & (excesses[now - 1] <= 0)
        times, now = times[begins], now[begins]
        filling = np.log(np.clip((loads[now] - loads[now - 1]) / excesses[now], 1, _SLOWEST_FILL))
        ages = self.moment - times - np.minimum(filling * scene.unit, table.interval / 2)
        order = np.argsort(table.integral(excesses / table.service_means, times))
        return [age for age in ages[order].tolist() if youngest <= age <= oldest]

    def _near(self, age: float, ratio: float) -> float:
        """Through a timetable the bound goes up and down with the age, and the peaks count."""
        onsets = self._onsets(age / ratio, age * ratio)
        return next((each for each in onsets if self._is_new(each, 0.01)), age)

    def _marked_ages(self) -> list[float]:
        """Spells also begin as servers leave."""
        scene, table = self._scene, self._scene.table
        recent = min(_RECENT * (self.best.age + self._youngest + scene.unit), self._oldest)
        changes = table.changes(self.moment - min(table.period, recent), self.moment)
        now = table.index_at(changes)
        drops = self.moment - changes[table.servers[now] < table.servers[now - 1]]
        onsets = self._onsets(0.0, table.period)
        return [*onsets[:1], *sorted(onsets)[:2], *drops[-1:].tolist()]

    def _age_to_ride(self) -> float | None:
        """Where servers come back before the limit, and the line may be too short for them."""
        scene, table, limit = self._scene, self._scene.table, self.moment + self._event.wait
        changes = table.changes(self.moment - min(table.period, self._oldest), limit)
        needed = scene.servers_at(limit)
        is_short = scene.servers_at(changes) < needed
        drops = changes[is_short & (scene.servers_at(changes - table.interval / 2) >= needed)]
        if not (scene.station.sheds_jobs and drops.size and is_short[changes > drops[-1]].size):
            return None
        last_rise = changes[np.flatnonzero(is_short)[-1]] + table.interval
        age = max(self.moment - float(drops[-1]), 0) + 0.9 * self._youngest
        return min(age, self._oldest) if last_rise > self.moment else None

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
        self._at(first := self._within(self.best.age))
        self._walk(first, _AGE_RATIO, _OLDEST * (self._level + self._scene.relaxation))
        self._walk(first, 1 / _AGE_RATIO, 0.0)
        if not self._level:
            self._at(0.0)
        for _ in range(3):
            every, top = sorted(self._found.values(), key=lambda t: t.age), self.log_bound
            for young, old in pairwise(every):
                fall = top - max(young.log_bound, old.log_bound)
                apart = min(self._apart(young.age, old.age), self._apart(young.span, old.span))
                if fall < IN_REACH - 1 and apart > math.log(ratio) * (1 + fall / 2):
                    self._at(self._between(young.age, old.age))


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
        self._falls: dict[float, float] = {}
        first, last = window
        if first == last:
            self.stretches = [Stretch(first, last, (self._outlook(first),))]
            return
        table = scene.table
        self._total = float(np.diff(table.integral(weights, window))[0])
        crossings = table.changes(first + event.wait, last + event.wait) - event.wait
        edges = np.unique([first, last, *table.changes(first, last), *crossings])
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

    def _between(self, edges: list[float]) -> list[Stretch]:
        """One from each edge to the next, unless spells are so long that edges do not matter."""
        stretches, table = [], self._scene.table
        pairs = [(a, b) for a, b in pairwise(edges) if self._weights[table.index_at((a + b) / 2)]]
        for first, last in pairs:
            ends = [self._outlook(first + (last - first) * x) for x in (1e-4, 1 - 1e-4)]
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
        weight = np.diff(self._scene.table.integral(self._weights, [first, last]))[0]
        return Stretch(first, last, ends, float(log(weight / self._total)))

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
