"""Which twists a path mixes, what it observes, and where it leaves the plain run.

The event is split by the age of its spell, so that a young spell needs only a short path.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ....numerics.arrays import Floats, log_sum
from ....theory.arrivals import phase_memory
from ....theory.warm_up import WARM_UP_BIAS
from ..mixtures.limits import TWISTS_IN_A_VECTOR, spread_out, vectors_for
from .scene import Scene
from .survey import Stretch
from .twist import Twist

_MOST_TWISTS = 48  # each stretch has its own tables
_STRATUM_GROWTH = 3.0  # so that no path is over three times longer than its spell needs
_WINDOW, _MOST_WINDOW = 3.0, 14.0  # in factors of e of the tail, as for the bounded twist
_PLACING_POWER, _SHARE_POWER = 0.45, 0.3  # the bounds are rough
_PLAIN_SHARE = 0.04  # a guard, should the bounds be wrong
_LUCK = 1.2  # an ending's variance over that of the path before it, for each root of the depth
_GAPS_AHEAD = 4  # the gap that a path begins in is not twisted


@dataclass(frozen=True)
class Stratum:
    """Each twist aims at its own moment, counted from the start of a window. None is no twist.
    `memory` is how far before its window the plain run must have begun. Most of a path's cost lies
    before its `fork`, and most of its luck after, so it has several `endings`."""

    stretch: Stretch
    log_bound: float
    twists: list[Twist | None]
    shares: Floats
    moments: Floats
    window: float
    jobs: float
    lead: float = 0.0
    memory: float = 0.0
    ages: tuple[float, float] = (-1.0, math.inf)
    fork: float = 0.0
    endings: int = 1


def untwisted(scene: Scene, stretch: Stretch) -> Stratum:
    window = _fitted(scene, stretch, scene.unit)
    jobs = scene.station.servers + scene.station.arrival_rate * window
    shares, moments = np.eye(TWISTS_IN_A_VECTOR)[0], np.zeros(TWISTS_IN_A_VECTOR)
    return Stratum(stretch, 0.0, [None] * TWISTS_IN_A_VECTOR, shares, moments, window, jobs)


def strata_of(scene: Scene, stretch: Stretch, rtol: float, is_main: bool) -> list[Stratum]:
    depth = -max(outlook.log_bound for outlook in stretch.outlooks)
    for outlook in stretch.outlooks:
        outlook.refine(math.exp((1.6 if is_main else 3.0) / math.sqrt(depth + 4)))
    twists = [twist for outlook in stretch.outlooks for twist in outlook.twists]
    twists.sort(key=lambda twist: twist.age)
    best = max(twists, key=lambda twist: twist.log_bound)
    leads = np.maximum.accumulate([_lead(scene, twist, rtol) for twist in twists]).tolist()
    cuts, longest = [0], _STRATUM_GROWTH * (_lead(scene, best, rtol) + scene.unit)
    for place, (lead, twist) in enumerate(zip(leads, twists, strict=True)):
        if lead > longest and twist.age > best.age and twist.log_bound < best.log_bound - 1:
            cuts.append(place)
            longest = _STRATUM_GROWTH * lead
    edges = [-1.0, *(twists[cut - 1].age for cut in cuts[1:]), math.inf]
    return [
        _stratum(scene, stretch, twists[max(first - 1, 0) : last], leads[last - 1], ages, rtol)
        for (first, last), ages in zip(pairwise([*cuts, len(twists)]), pairwise(edges), strict=True)
    ]


def _stratum(
    scene: Scene,
    stretch: Stretch,
    twists: list[Twist],
    lead: float,
    ages: tuple[float, float],
    rtol: float,
) -> Stratum:
    top = max(twists, key=lambda twist: twist.log_bound)
    depth = -max(outlook.log_bound for outlook in stretch.outlooks)
    window = _fitted(scene, stretch, _window(scene, top))
    count = min(TWISTS_IN_A_VECTOR * vectors_for(depth), _MOST_TWISTS)
    chosen, shares = _spread(twists, count - 1)
    moments = window * spread_out(count)
    moments[np.argmax(shares)] = 0.0
    if len(stretch.outlooks) > 1 and window > (stretch.last - stretch.first) * 0.99:
        is_late = [twist in stretch.outlooks[1].twists for twist in chosen]
        moments = (moments + window * np.append(is_late, False)) / 2
    lead = min(lead, stretch.first) if scene.opens else lead
    fork = min(max(top.fork - window / 4, 0), lead)
    whole, ending = (
        scene.station.servers / 8 + part * top.jobs + _usual_jobs(scene, stretch, time, window)
        for part, time in ((1, lead), (0.4, fork))
    )
    endings = max(int(math.sqrt(_LUCK * math.sqrt(depth) * (whole / ending - 1))), 1)
    return Stratum(
        stretch,
        stretch.log_bound + top.log_bound + depth,
        [*chosen, None],
        np.append(shares * (1 - _PLAIN_SHARE), _PLAIN_SHARE),
        moments,
        window,
        whole + (endings - 1) * ending,
        lead=lead,
        memory=max(_memory(each, rtol) for each in twists if each.log_bound > top.log_bound - 2),
        ages=ages,
        fork=lead - fork,
        endings=endings,
    )


def _usual_jobs(scene: Scene, stretch: Stretch, lead: float, window: float) -> float:
    times = np.array([stretch.first - lead, stretch.first + window])
    return 20 + float(np.diff(scene.arrivals_by(times))[0])


def _memory(twist: Twist, rtol: float) -> float:
    return float(twist.ages[np.sum(twist.masses < WARM_UP_BIAS * rtol) - 1])


def _lead(scene: Scene, twist: Twist, rtol: float) -> float:
    station = scene.station
    lead = min(twist.reach, _memory(twist, rtol)) + 3 * phase_memory(station)
    return lead + _GAPS_AHEAD * station.gap.mean * (not station.gap.is_exponential)


def _window(scene: Scene, twist: Twist) -> float:
    heights = min(_WINDOW * math.sqrt(2 - twist.log_bound), _MOST_WINDOW)
    longest = scene.unit + twist.span / 2 + twist.nodes[-1] / 6
    window = min(heights / max(twist.fall_rate, 1e-300), longest)
    # Regular arrivals could all miss a shorter one.
    return max(window, min(scene.station.gap.mean, twist.age) / 2 * (not scene.station.is_poisson))


def _fitted(scene: Scene, stretch: Stretch, window: float) -> float:
    """A stretch of the period holds a whole number of windows."""
    if scene.opens:
        return 0.0
    width = stretch.last - stretch.first
    return width / math.ceil(width / window) if width else window


def _spread(twists: list[Twist], count: int) -> tuple[list[Twist], Floats]:
    """More often where the bounds are high."""
    ages, bounds = np.array([[twist.span, twist.log_bound] for twist in twists]).T
    ages = np.maximum.accumulate(ages)
    widths = np.gradient(ages) if ages.size > 1 else np.ones(1)
    widths = np.sqrt(np.maximum(widths, 0.05 * widths.mean() + 1e-300))
    weights = np.cumsum(widths * np.exp(_PLACING_POWER * (bounds - bounds.max())))
    picks = weights.searchsorted((np.arange(count) + 0.5) / count * weights[-1])
    log_shares = _SHARE_POWER * bounds[picks]
    return [twists[pick] for pick in picks], np.exp(log_shares - log_sum(log_shares))
