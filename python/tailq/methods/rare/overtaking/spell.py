"""Chernoff's bound on a spell in which all servers are busy and the tagged job gets none.

Give a job that starts at x and ends at y the weight h(y) / h(x). On a busy server one job starts as
another ends, so over the spell the weights multiply to h(end)**c. With Z(x) the mean weight of a
job that starts at x, an arrival at t is worth at most the largest Z among the times at which it can
start. The bound is exp of

    the integral of theta(log of that worth) over all arrivals  -  c log h(end).

That is convex in log h. The largest is smoothed, and Newton's method makes it least.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .... import _core
from ....numerics.arrays import Floats, log
from ....query import deadline
from .contest import Contest, Part, Role
from .route import Flow, Route

_FINEST, _GROWTH, _FEWEST_CELLS = 1 / 6, 1.1, 5  # of a service time; and of the way to a corner
_MOST_CELLS = 24
_PAST_RATIO, _FORGOTTEN = 2.0, 1e-5
_STENCIL = np.array([[-1.0], [0.0], [1.0]])
_GAUSS = np.array([1 - 3**-0.5, 1 + 3**-0.5]) / 2  # each cell has two rows
_SMOOTHING = 0.12  # in units of the noise in the number of jobs
_RIDGE = 1e-5  # an impossible spell would have no least bound
_MOST_STEPS, _SETTLED, _LARGEST_LEAP = 60, 0.02, 4.0


class Phases(NamedTuple):
    """When all servers become busy; and when a line forms that shuts out the lower classes, and
    then one that shuts out the tagged job's own. With an `arch` the line is long in between."""

    busy: float
    level: float
    higher: float
    arch: float = 0.0


def _nodes(contest: Contest, phases: Phases) -> Floats:
    """Close together near the corners, where h may leap."""
    first, end = phases.busy, contest.end
    corners = np.array([*phases[:3], end])
    # Jobs of nearly one size pass a corner on from each to the next.
    spread = min(part.supply.spread for part in contest.parts)
    length = max(end - first, 1e-300)
    is_short = length < _MOST_CELLS * contest.unit / 2
    widest = np.clip(
        spread / 2 if is_short else length, length / _MOST_CELLS, length / _FEWEST_CELLS
    )
    finest = min(_FINEST * contest.instant, widest)
    cuts = np.unique([*corners, *[0.0] * (first < 0)])
    nodes = [np.array([first, end])] + [np.array([phases.level])] * (first < phases.level < end)
    for low, high in pairwise(cuts):
        steps = np.geomspace(min(finest / (high - low), 0.5) / 2, 0.5, 30)
        times = low + (high - low) * np.concatenate([[0], steps, 1 - steps[-2::-1], [1]])
        distances = np.abs(times[1:, None] - corners).min(axis=1)
        widths = np.minimum(finest + _GROWTH * distances, widest)
        counts = np.append(0, np.cumsum(np.diff(times) / widths))
        places = np.linspace(0, counts[-1], max(round(counts[-1]), 1) + 1)[1:-1]
        nodes.append(np.interp(places, counts, times))
    return np.sort(np.concatenate([cuts, *nodes])[: None if first < end else 2])


def _past(contest: Contest, part: Part, length: float) -> Floats:
    """The ages of the edges of the cells before a spell, for as long as a job may last into it."""
    nearest = min(_FINEST * contest.instant, part.top / 4)
    ages = nearest * _PAST_RATIO ** np.arange(24)
    excesses = part.supply.sizes.excess(np.add.outer([0.0, length], np.append(0.0, ages)))
    counts = (excesses[:, 1:] > _FORGOTTEN * excesses[:, :1]).any(axis=0) & (ages < part.top)
    return np.asarray(np.minimum(ages[: counts.sum() + 1], part.top)[::-1])


def _placed(nodes: Floats, times: Floats) -> Floats:
    """The number of the node before each time, plus the share of the way to the next."""
    return np.asarray(np.interp(times, nodes, np.arange(nodes.size, dtype=float)))


class _Rows:
    """A part's jobs, by the row of time in which they come or start. Each unit of time for which a
    job waits earns the `reward`."""

    def __init__(
        self, part: Part, phases: Phases, nodes: Floats, edges: Floats, reward: float
    ) -> None:
        self.part, supply, end = part, part.supply, nodes[-1]
        spans = edges[1:] - edges[:-1]
        times, widths = (edges[:-1, None] + spans[:, None] * _GAUSS).ravel(), spans.repeat(2) / 2
        self.edges = np.append(edges[0], edges[0] + np.cumsum(widths))
        self.edges[::2] = edges
        roles = np.where(times < 0, int(part.before), int(part.after))
        phase = np.searchsorted(phases[:3], times)
        closes = np.array([-np.inf, phases.level, phases.higher, end])[roles]
        self.durations = widths * ((phase <= roles) & (roles > 0))
        delays = times - times[:, None]
        may_wait = (roles == phase)[:, None]
        allowed = (delays == 0) | (may_wait & (delays > 0) & (times < closes[:, None]))
        log_stays = np.zeros((times.size, times.size + 1))  # the last is for jobs that never start
        log_stays[:, :-1][allowed] = supply.log_staying(delays[allowed])
        self.waits = np.zeros_like(times)
        if part.before == Role.LEVEL and phases.level < 0:  # first in, first out
            ahead = max(min(phases.higher, end), 0) / -phases.level
            self.waits = np.maximum(times - phases.level, 0) * ahead * (roles == phase)
            log_stays[log_stays > -np.inf] = 0.0
        shares = np.hstack([allowed * widths, may_wait * (allowed @ widths)[:, None]])
        kept = part.share * np.exp(supply.log_staying(self.waits))
        if not part.is_endless:
            kept = kept * np.where(phase == 0, supply.carried, 1)
        self._log_kept, self._log_left_out = log(kept), log(1 - np.minimum(kept, 1))
        ends, chances = self._cut(nodes, times)
        self._core = _core.SpellRows(
            nodes=nodes.size,
            starts=_placed(nodes, times),
            ends=_placed(nodes, ends),
            log_chances=log(chances),
            log_shares=log(shares / shares.sum(axis=1, keepdims=True)),
            log_stays=log_stays,
            rewards=reward * np.hstack([delays, (end - times)[:, None]]),
        )

    def _cut(self, nodes: Floats, times: Floats) -> tuple[Floats, Floats]:
        """Each row's sizes, in bands that end within one cell: their ends and their chances."""
        part, sizes = self.part, self.part.supply.sizes
        bands = part.supply.cuts_up_to(max(float(nodes[-1] - times[0]), 1e-300))
        cuts = np.hstack([np.tile(bands, (times.size, 1)), nodes - times[:, None]])
        cuts = np.sort(cuts, axis=1).clip(max(part.least, 0), part.top)
        cuts = np.hstack([np.full((times.size, 1), part.least), cuts])
        tails, lows = sizes.tail(cuts), np.maximum(cuts, 0)
        chances = np.maximum(-np.diff(tails), 0)
        means = -np.diff(sizes.excess(lows) + lows * tails) / np.maximum(chances, 1e-300)
        means = means.clip(lows[:, :-1] + 1e-6 * np.diff(lows), lows[:, 1:])
        return times[:, None] + means, chances / part.share

    def _growth(self, log_values: Floats) -> Floats:
        supply = self.part.supply
        mixed = np.logaddexp(self._log_left_out, self._log_kept + log_values)
        growth = supply.endless_growth if self.part.is_endless else supply.growth
        return np.asarray(self.durations * growth(mixed))

    def evaluate(self, log_worths: Floats, heat: float) -> float:
        """Its part in the bound. The other methods are then of that point."""
        self.log_values = self._core.log_values(log_worths, heat)
        return float(self._growth(self.log_values).sum())

    def _flows(self) -> tuple[Floats, Floats]:
        """Each row's twisted jobs, and how they grow with their log value."""
        step = 0.02 + 0.02 * np.abs(self.log_values) * (not self.part.supply.response.is_poisson)
        step = step / (20 if self.part.is_endless else 1)
        low, middle, high = self._growth(self.log_values + step * _STENCIL)
        return (high - low) / (2 * step), np.maximum(high - 2 * middle + low, 0) / step**2

    def derivatives(self) -> tuple[Floats, Floats, Floats]:
        """The gradient, the Hessian, and how the log value of each row that has jobs changes."""
        gradient, hessian, answers = self._core.slopes(*self._flows())
        nodes = gradient.size
        return gradient, hessian.reshape(-1, nodes), answers.reshape(-1, nodes)[self.durations > 0]

    def unsmoothed(self) -> float:
        """What the smoothing and the reward add to its part in the bound."""
        return float(self._flows()[0] @ (self.log_values - self._core.earned()))


class Spell:
    def __init__(self, contest: Contest, phases: Phases) -> None:
        self._contest, self._nodes = contest, (nodes := _nodes(contest, phases))
        edges, length = np.unique(nodes), contest.end - phases.busy
        mean = np.average([p.load / p.share / p.supply.rate + 1e-300 for p in contest.parts])
        jobs = contest.servers * (1 + length / float(mean))
        self._heat = _SMOOTHING / math.sqrt(jobs)
        self._slack = 2 * self._heat * jobs  # by which the smoothing may lower the bound
        reward = math.sqrt(12 * phases.arch / jobs) / length if phases.arch else 0.0
        self._rows = []
        for part in contest.parts:
            past = edges[0] - _past(contest, part, length)
            self._rows.append(_Rows(part, phases, nodes, np.append(past, edges), reward))
        steps = np.diff(np.eye(nodes.size), axis=0)
        self._ridge = _RIDGE * (steps.T * (contest.unit / (contest.unit + np.diff(nodes)))) @ steps

    def _bound(self, log_worths: Floats, heat: float) -> float:
        growth = sum(rows.evaluate(log_worths, heat) for rows in self._rows)
        penalty = float(log_worths @ self._ridge @ log_worths) / 2
        return float(growth - self._contest.servers * log_worths[-1] + penalty)

    def _descend(self, log_worths: Floats, heat: float, settled: float, floor: float) -> Floats:
        bound = self._bound(log_worths, heat)
        for _ in range(_MOST_STEPS):
            deadline.check()
            gradients, hessians, answers = zip(*(r.derivatives() for r in self._rows), strict=True)
            gradient, hessian = (
                sum(gradients) + self._ridge @ log_worths,
                sum(hessians) + self._ridge,
            )
            gradient[-1] -= self._contest.servers
            hessian.flat[:: len(hessian) + 1] *= 1 + 1e-9
            step = np.append(0.0, -np.linalg.solve(hessian[1:, 1:], gradient[1:]))
            if not -gradient @ step > 2 * settled or bound < floor:
                break
            leap = max(float((each @ step).max(initial=0)) for each in answers)
            step /= max(leap / _LARGEST_LEAP, np.abs(step).max() / (30 + abs(bound)), 1)
            for size in 3.0 ** -np.arange(10):
                if (lower := self._bound(log_worths + size * step, heat)) < bound:
                    log_worths, bound = log_worths + size * step, lower
                    break
            else:
                self._bound(log_worths, heat)
                break
        return log_worths

    def route(self, near: Route | None, floor: float) -> Route:
        """It starts from a route that is `near`, and gives up on a bound under the `floor`."""
        nodes, heat = self._nodes, self._heat
        starts = [np.zeros_like(nodes)]
        if near is not None and near.nodes[0] < near.nodes[-1] and nodes[0] < nodes[-1]:
            starts.append(_carried_over(near, nodes))
        log_worths = min(starts, key=lambda each: self._bound(each, 4 * heat))
        for hot, settled in ((16, 0.5), (4, 0.2), (1, _SETTLED))[log_worths is not starts[0] :]:
            log_worths = self._descend(log_worths, hot * heat, settled, floor - self._slack * hot)
        if (bound := self._bound(log_worths, heat)) > floor - self._slack:
            bound -= sum(rows.unsmoothed() for rows in self._rows)
        flows = {}
        for rows in self._rows:
            values = np.where(rows.durations > 0, rows.log_values, 0) * (not rows.part.is_endless)
            inside = slice(int(rows.edges.searchsorted(nodes[0])), None)
            flows[rows.part] = Flow(rows.edges[inside], values[inside], rows.waits[inside])
        return Route(self._contest, min(bound, 0.0), nodes, log_worths, flows=flows)


def _carried_over(near: Route, nodes: Floats) -> Floats:
    """Its slopes, counted from the end. A longer spell repeats the one in its middle."""
    old, worths = near.nodes[1:-1] - near.nodes[-1], near.log_worths[1:-1]
    times, middle = nodes - nodes[-1], old[0] * np.array([0.8, 0.5])
    slope = float(np.diff(np.interp(middle, old, worths))[0] / np.diff(middle)[0])
    values = np.interp(times, old, worths) + slope * np.minimum(times - old[0], 0)
    values[-1] = near.log_worths[-1]
    values += worths[0] - values[0]
    values[0] = 0.0
    return np.asarray(values)
