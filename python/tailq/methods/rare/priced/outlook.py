"""Which spells bring an event about at one moment, by their age."""

import math
from itertools import pairwise

import numpy as np

from .saddle import Saddle
from .scene import Event, Scene
from .spell import Spell
from .twist import Twist

_AGE_RATIO = 3.0  # of the first ages tried
IN_REACH = 6.5  # in logs; a spell whose bound is further below the best gets no twist
_FLAT = 0.3  # in logs; servers that are always busy have no best age
_MOST_CLIMBS, _STEEP = 16, 5.0  # a fall to the next age that may hide a higher peak
_OLDEST = 12  # times a spell's natural length, unless the bound is still falling slowly
_MOST_JOBS = 1e7  # in a spell; no path could be longer and still end
_SLOWEST_FILL = 4.0  # its log is the most service times that servers take to fill
_SNAP = 1.3  # by which an age is moved to an onset
_RECENT = 5  # times the best age and a service time
_FAR_BETTER = 2.5  # in logs


class Outlook:
    """At first it finds only the best age. `refine` adds the others that matter."""

    def __init__(self, scene: Scene, event: Event, moment: float, near: "Outlook | None") -> None:
        self._scene, self._event, self.moment = scene, event, moment
        self._found: dict[float, Twist] = {}
        self._hints = near.twists if near else []
        servers = max(int(scene.servers_at(moment)), 1)
        line = 0 if event.of == "wait" else max(event.level - servers * (event.of == "system"), 0)
        self._level = level = event.wait + line * scene.station.laws[0].mean / servers
        since = moment if scene.opens else math.inf
        self._oldest = min(_MOST_JOBS / scene.station.arrival_rate, since)
        self._youngest = min(level / 16 + scene.unit / (2 + servers), since / 16) or scene.unit
        usual = level + scene.unit / 2
        if not level or since < usual:
            self._at(0.0)
        self._at(self._within(near.best.age if near else usual))
        self._try(self._within(usual), math.log(_AGE_RATIO))
        for age in self._marked_ages():
            self._try(age, 0.02)
        self._climb()
        if (riding := self._age_to_ride()) is not None:
            self._at(riding, rides=True)

    def learn_from(self, other: "Outlook") -> None:
        """A neighbour that does far better may have found a kind of spell that was missed."""
        if other.log_bound > self.log_bound + _FAR_BETTER:
            self._hints = [*self._hints, other.best]
            self._try(other.best.age, 0.2)
            self._climb()

    def _within(self, age: float) -> float:
        return min(max(age, self._youngest), self._oldest)

    def _is_new(self, age: float, apart: float) -> bool:
        return all(abs(self._apart(age, other)) > apart for other in self._found)

    def _try(self, age: float, apart: float) -> None:
        if self._is_new(age := min(age, self._oldest), apart):
            self._at(age)

    def _at(self, age: float, rides: bool = False) -> Twist:
        if age not in self._found:
            hint = min(
                [*self._found.values(), *self._hints],
                key=lambda twist: abs(self._apart(twist.age, age)),
                default=None,
            )
            top = self.log_bound if self._found else -math.inf
            spell = Spell(self._scene, self._event, self.moment, age, rides)
            self._found[age] = Saddle(spell, hint).solve(top)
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
        while age * 1.01 * _SNAP < self._oldest if ratio > 1 else age >= self._youngest:
            age = min(age * ratio, self._oldest)
            known = [each for each in self._found if age / _SNAP < each < age * _SNAP]
            age = known[0] if known else self._near(age, _SNAP)
            bound = self._at(age).log_bound
            is_flat = abs(bound - last) < _FLAT / 3 and (age > natural or bound > -_FLAT)
            if bound < min(last, self.log_bound - IN_REACH) or (is_flat and ratio > 1):
                return
            last = bound

    def _onsets(self, youngest: float, oldest: float) -> list[float]:
        """The ages in that range at which the load on the servers rises, and they fill. The first
        are those from which the fewest more arrivals, and the fewest less ends, would do."""
        scene, table, oldest = self._scene, self._scene.table, min(oldest, self._oldest)
        times = table.changes(self.moment - oldest - scene.unit, self.moment - youngest)
        now, loads = table.index_at(times), scene.loads
        rises = loads[now] * table.servers[now - 1] > loads[now - 1] * table.servers[now]
        times, now = times[rises], now[rises]
        paces, limit = scene.most_busy / table.service_means, self.moment + self._level
        ends = table.integral(paces, limit) - table.integral(paces, times)
        arrivals = scene.arrivals_by(self.moment) - scene.arrivals_by(times)
        rise = np.sqrt(np.clip(ends / np.maximum(arrivals, 1e-9), 1, 1e4))
        excesses = np.maximum(rise * loads[now] - table.servers[now], 1e-9)
        steps = np.clip(rise * (loads[now] - loads[now - 1]) / excesses, 1, _SLOWEST_FILL)
        ages = self.moment - times - np.minimum(np.log(steps) * scene.unit, table.interval / 2)
        shortfalls = np.sqrt(np.maximum(ends, 0)) - np.sqrt(np.maximum(arrivals, 0))
        # Half of the exponent in heavy traffic, so that only the hopeless are left out.
        costs = np.maximum(shortfalls, 0) ** 2 / max(scene.variability, 2)
        kept = (ages >= youngest) & (ages <= oldest) & (-costs > self.log_bound - 1.5 * IN_REACH)
        return list(ages[kept][np.argsort(shortfalls[kept])].tolist())

    def _near(self, age: float, ratio: float) -> float:
        """Through a timetable the bound goes up and down with the age, and the peaks count."""
        half = self._scene.table.period / 2
        onsets = self._onsets(max(age / ratio, age - half), min(age * ratio, age + half))
        return next((each for each in onsets if self._is_new(each, 0.01)), age)

    def _marked_ages(self) -> list[float]:
        """Spells also begin as servers leave."""
        scene, table = self._scene, self._scene.table
        recent = min(_RECENT * (self.best.age + self._youngest + scene.unit), self._oldest)
        changes = table.changes(self.moment - min(table.period, recent), self.moment)
        now = table.index_at(changes)
        drops = self.moment - changes[table.servers[now] < table.servers[now - 1]]
        onsets, older = (self._onsets(k * table.period, (k + 1) * table.period) for k in (0, 1))
        return [*onsets[:2], *sorted(onsets)[:1], *older[:1], *drops[-1:].tolist()]

    def _age_to_ride(self) -> float | None:
        """Where servers come back before the limit, and the line may be too short for them."""
        scene, table = self._scene, self._scene.table
        later = table.changes(self.moment, self.moment + self._event.wait)
        rises = later[scene.servers_at(later) > scene.servers_at(later - table.interval / 2)]
        if not (scene.station.sheds_jobs and rises.size):
            return None
        ends = table.changes(self.moment - min(table.period, self._oldest), self.moment)
        servers = scene.servers_at(np.append(ends - table.interval / 2, self.moment))
        needed = min(scene.servers_at(rises).max(), servers.max())
        if min(servers[-1], scene.servers_at(later).min()) >= needed:
            return None
        last = np.append(ends, self.moment)[servers >= needed][-1]
        return min(self.moment - float(last) + 0.9 * self._youngest, self._oldest)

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
        for _ in range(3):
            every, top = sorted(self._found.values(), key=lambda t: t.age), self.log_bound
            for young, old in pairwise(every):
                fall = top - max(young.log_bound, old.log_bound)
                apart = min(self._apart(young.age, old.age), self._apart(young.span, old.span))
                if fall < IN_REACH - 1 and apart > math.log(ratio) * (1 + fall / 2):
                    self._at(self._between(young.age, old.age))
