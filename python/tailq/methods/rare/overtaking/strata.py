"""Which routes a path mixes, and how far back it begins.

Under a heavy tail a job from long ago may still count. The event is split by the age of the oldest
long job, so that only a few paths need to begin that early.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ....numerics.arrays import Floats
from ....theory.arrivals import phase_memory
from ..mixtures.limits import MOST_TWISTS, TWISTS_IN_A_VECTOR, spread_out
from .aims import Aim, Aims
from .contest import Supply
from .route import Jump

_FAR_TWISTS, _FEW_TWISTS = 24, 16  # for a stratum of old jobs, and for a minor class
_PLACING_POWER, _SHARE_POWER = 0.25, 0.4  # the chances are rough
_PLAIN_SHARE = 0.03  # a guard, should they be wrong
_GAPS_AHEAD = 3  # the gap that a path begins in is not twisted
_LEFT_TO_FAR_STRATA, _GROWTH = 0.2, 4.0
_MILD = 0.2  # the variance that old jobs with no twist may add
_LONGEST_PATH = 3e6  # jobs


@dataclass(frozen=True)
class Stratum:
    """None is no twist. `ages` are those of the oldest long job, and `mass` is roughly its share
    of its class's value."""

    own: int
    source: Aims
    aims: list[Aim | None]
    shares: Floats
    lead: float
    window: float
    ages: tuple[float, float]
    mass: float


class Mixture:
    """The aims for one class. With `by_arrivals` its real arrivals are tagged, in a window. If
    it `is_minor` beside another class, few twists will do."""

    def __init__(
        self, aims: Aims, supplies: list[Supply], own: int, by_arrivals: bool, is_minor: bool
    ) -> None:
        self._source, self._supplies, self._own = aims, supplies, own
        self._aims, self._shares = _chosen(
            aims.families, (_FEW_TWISTS if is_minor else MOST_TWISTS) - 1
        )
        routes = [aim.route for aim in self._aims]
        self._past = {part.supply for r in routes for part in r.contest.parts if part.before}
        self.drain = min((r.contest.spare / r.contest.servers for r in routes), default=1.0)
        memory = max(3 * phase_memory(supply.station) for supply in supplies)
        gaps = [s.station.gap.mean for s in self._past if not s.response.is_poisson]
        self._spell = 1.15 * max((route.age for route in routes), default=0.0)
        self._spell += (memory + _GAPS_AHEAD * max(gaps, default=0.0)) * bool(self._past)
        self._window = 0.0
        if by_arrivals:
            supply, wait = supplies[own], max((r.contest.end for r in routes), default=0.0)
            usual = (wait + supply.unit) / math.sqrt(4 - min(aims.log_chance, 0))
            self._window = min(4 / supply.rate, max(usual, min(1 / supply.rate, supply.unit)))

    def older_than(self, ages: Floats, long_share: float | None = None) -> Floats:
        """The share of the value that hangs on older jobs. With the rule for long jobs, also the
        share in which one just happens to be there."""
        pairs = zip(self._aims, self._shares**2 / (self._shares**2).sum(), strict=True)
        added = sum(share * np.minimum(aim.route.older_than(ages), 1) for aim, share in pairs)
        if long_share:
            added = added + sum(s.older_than(0.0, long_share, ages) for s in self._supplies)
        return np.minimum(added + 0 * ages, 1.0)

    def lead(self, least_mass: float, long_share: float) -> tuple[float, bool]:
        """Of the first stratum; and whether there must be others."""
        if not self._past:
            return 0.0, False
        unit = min(supply.unit for supply in self._past)
        ages = max(self._spell, unit / 4) * 1.2 ** np.arange(120)
        if not any(supply.has_jumps for supply in self._past):  # the plain run can bring them
            boost = max(float(aim.route.log_worths.max()) for aim in self._aims)
            least_mass = max(least_mass, _MILD / max(math.expm1(min(boost, 30)), 1))
        whole = float(ages[min(int(np.sum(self.older_than(ages) > least_mass)), ages.size - 1)])
        most = ages[int(np.sum(self.older_than(ages[:-1], long_share) > _LEFT_TO_FAR_STRATA))]
        return (whole, False) if whole <= _GROWTH / 2 * most else (float(most), True)

    def strata(self, lead: float, long_share: float | None, least_mass: float) -> list[Stratum]:
        rate = sum(supply.rate for supply in self._supplies)
        ages = [lead]
        while long_share and _GROWTH * ages[-1] * rate < _LONGEST_PATH:
            ages.append(_GROWTH * ages[-1])
            if self.older_than(np.array(ages[-1:]))[0] < least_mass:
                break
        masses = -np.diff(self.older_than(np.array(ages), long_share))
        ends = [*ages[:-1], math.inf]
        strata = [self._stratum(self._aims, self._shares, lead, (0.0, ends[0]), 1.0)]
        for (young, old), end, mass in zip(pairwise(ages), ends[1:], masses.tolist(), strict=True):
            assert long_share
            aims, shares = self._with_an_old_job(young, old, long_share)
            strata.append(self._stratum(aims, shares, old, (young, end), max(mass, least_mass / 9)))
        return strata

    def _with_an_old_job(self, young: float, old: float, share: float) -> tuple[list[Aim], Floats]:
        """It may take the place of a route's jump, or be of no use."""
        aims, count = [], (_FAR_TWISTS - 1) // 2
        picks = _systematic(self._shares, count)
        for aim in (self._aims[pick] for pick in picks):
            route, past = aim.route, tuple(self._supplies)
            size, slope = float(route.nodes[-1]) + young, 1.0
            for jump in route.jumps[:1]:
                size, slope = jump.size + jump.slope * max(young + jump.last, 0), jump.slope or 1.0
            for extra in (size, slope), (share * young, share):
                jumps = (*route.jumps, Jump(past, 1.0, -old, -young, *extra))
                aims.append(replace(aim, route=replace(route, jumps=jumps)))
        return aims, np.repeat(self._shares[picks], 2)

    def _stratum(
        self, aims: list[Aim], shares: Floats, lead: float, ages: tuple[float, float], mass: float
    ) -> Stratum:
        moments = self._window * spread_out(len(aims), 0.5)
        pairs = zip(aims, moments.tolist(), strict=True)
        placed: list[Aim | None] = [replace(a, route=a.route.shifted(t)) for a, t in pairs]
        empty = -(len(aims) + 1) % TWISTS_IN_A_VECTOR
        shares = np.append(shares / shares.sum() * (1 - _PLAIN_SHARE), _PLAIN_SHARE)
        shares = np.append(shares / shares.sum(), np.zeros(empty))
        placed += [None] * (empty + 1)
        return Stratum(self._own, self._source, placed, shares, lead, self._window, ages, mass)


def _chosen(families: list[list[Aim]], count: int) -> tuple[list[Aim], Floats]:
    """Each family gets an equal part of the paths, and of the places that it needs."""
    aims: list[Aim] = []
    shares: list[float] = []
    for done, family in enumerate(sorted(families, key=len)):
        chances = np.array([aim.log_chance for aim in family])
        chances -= chances.max()
        places = max((count - len(aims)) // (len(families) - done), 1)
        picks = _leaders(family)[: (places + 2) // 3]
        others = [place for place in range(len(family)) if place not in picks]
        if places > len(picks):
            weights = np.exp(_PLACING_POWER * chances[others])
            picks += [others[pick] for pick in _systematic(weights, places - len(picks))]
        aims += [family[pick] for pick in picks]
        shares += list((weights := np.exp(_SHARE_POWER * chances[picks])) / weights.sum())
    return aims, np.array(shares)


def _leaders(family: list[Aim]) -> list[int]:
    """The best for each range of the job's own size or patience, as no other stands in for it."""
    leaders: dict[bytes, int] = {}
    for place, aim in sorted(enumerate(family), key=lambda each: -each[1].log_chance):
        ranges = (each.tobytes() for each in (aim.sizes, aim.patiences) if each is not None)
        leaders.setdefault(b"".join(ranges), place)
    return list(leaders.values())


def _systematic(weights: Floats, count: int) -> list[int]:
    """At most that many indices, evenly spread by weight, and always the heaviest."""
    if weights.size <= count:
        return list(range(weights.size))
    sums, picks = np.cumsum(weights), [int(weights.argmax())]
    for tries in range(count - 1, 8 * count):
        more = {picks[0], *sums.searchsorted((np.arange(tries) + 0.5) / tries * sums[-1]).tolist()}
        if len(more) > count:
            break
        picks = [picks[0], *sorted(more - {picks[0]})]
    return picks
