"""The prices of a spell's conditions, and the most likely course of its line.

The course says which arrivals start in which cell, and so how long each waits, and with what chance
g it stays. With Z the mean of exp(prices . gains) in a row, an arrival is worth Y = 1 + g (Z - 1),
and for Poisson arrivals Chernoff's bound on the spell is exp of

    sum over arrivals of (Y - 1)  -  prices . targets.

That is convex in the prices, which make it least. The course makes that least as large as it can
be. Both are found by Newton's method, the course within a barrier.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....numerics.arrays import Flags, Floats
from ....query import deadline
from .scene import Scene
from .spell import Spell

_POINTS = (np.arange(4) + 0.5) / 4  # of a cell, at which the wait is looked at
_MOST_PRICE_STEPS, _MOST_COURSE_STEPS = 40, 14
_PRICES_SETTLED, _COURSE_SETTLED = 0.004, 0.04  # what a further step may gain, in logs
_BARRIER = 0.004
_TRUST = 0.95  # in a hint's course; the rest keeps it inside the barrier
_RIDGE = 2e-5  # an impossible condition would have no price
_AS_GOOD = 4.0  # in logs
_LARGEST_LOG = 250.0
_UNTWISTED_VARIANCE = 0.4  # that the jobs from before a path may add to its weight
_STENCIL = np.array([-1.0, 0.0, 1.0])


@dataclass(frozen=True, eq=False)
class Twist:
    """A spell's solution, with times from its moment.

    Attributes
    ----------
    nodes, log_worths, held
        What a server is worth that is busy until each node, and what holding it past the last adds.
    in_line, toll
        The log worth of a job that waits at the moment, and what a start after it costs.
    times, log_values
        The arrivals within the spell, and their log Y.
    past_log_values
        That of the rows before the spell.
    ages, masses
        The edges of all rows, and what the jobs that come before each add to the event.
    reach
        The age before which jobs need no twist.
    """

    age: float
    log_bound: float
    nodes: Floats
    log_worths: Floats
    held: float
    in_line: float
    toll: float
    times: Floats
    log_values: Floats
    past_log_values: Floats
    ages: Floats
    masses: Floats
    reach: float
    fall_rate: float  # of the tail, as the event's wait grows
    jobs: float  # that it adds

    @cached_property
    def usual_log_value(self) -> float:
        """Of an arrival in the spell."""
        return _usual_log_value(self.log_values)

    @property
    def span(self) -> float:
        """The part of its spell that needs a twist. Overloaded servers are busy by themselves."""
        return min(self.age, self.reach)

    def exponent_at(self, scene: Scene, moment: float) -> float:
        """With its prices and course as they are. It hangs on the moment through the timetable."""
        past = self.ages[: self.past_log_values.size]
        table, times = scene.table, moment + np.append(-past, self.times)
        growth = np.diff(scene.arrivals_by(times)) @ np.expm1(
            np.append(self.past_log_values, self.log_values)
        )
        servers = np.diff(table.integral(table.servers, moment + self.nodes)) / np.diff(self.nodes)
        return float(growth - servers @ np.diff(self.log_worths))


class Saddle:
    """A course is the count of arrivals, from the start of the spell, that have started by each
    node. The last count is that of all up to the moment."""

    def __init__(self, spell: Spell, hint: Twist | None) -> None:
        self._spell, self._scene, scene = spell, spell.scene, spell.scene
        self._origin = float(scene.arrivals_by(spell.nodes[0]))
        nodes = np.append(spell.nodes, spell.nodes[-1])
        self._most = scene.arrivals_by(np.minimum(nodes, spell.moment)) - self._origin
        self._lines = self._most + scene.station.arrival_rate * np.maximum(nodes - spell.moment, 0)
        self._starts = nodes[:-1, None] + np.diff(nodes)[:, None] * _POINTS
        self._starts[-1] = spell.moment  # those in line need stay only until then
        self._is_open = np.append(spell.is_open, True)[:, None]
        scales = np.minimum(scene.unit / spell.widths, 1)
        self._scales = np.append(scales, np.full(spell.targets.size - scales.size, 0.1))
        self._ridge = _RIDGE * self._scales**2
        self._dispersion = scene.dispersion(hint.usual_log_value if hint else 0.0)
        self._prices: Floats = np.zeros(spell.targets.size)
        self._hint, self._course = hint, self._first_course()
        if hint:
            worths = np.interp(spell.nodes - spell.moment, hint.nodes, hint.log_worths)
            counts = [hint.in_line if spell.event.of == "waiting" else hint.toll]
            self._prices = np.concatenate([np.diff(worths), [hint.held], counts])[
                : self._prices.size
            ]
            self._prices = np.where(spell.is_exact, self._prices, np.maximum(self._prices, 0))

    def _first_course(self) -> Floats:
        """Each cell takes as many as its servers usually do."""
        spell, event = self._spell, self._spell.event
        means = self._scene.table.service_means[self._scene.table.index_at(spell.nodes[:-1])]
        takes = spell.servers * spell.widths / means * spell.is_open + spell.added
        left = {"wait": 0, "waiting": event.level, "system": event.level - spell.servers[-1:].sum()}
        takes = np.append(takes, max(left[event.of], 0))
        counts = np.append(0.0, np.cumsum(takes + 1e-2 * takes.mean() + 1e-9))
        shares = counts / counts[-1]
        short_line = 0.5 + 0.05 * self._scene.station.arrival_rate * event.wait
        most = self._most - (1 - shares) * np.minimum(0.1 * self._most, short_line)
        # Where nearly all abandon, nothing would show Newton's method the way back.
        scene, nodes = self._scene, np.append(spell.nodes, spell.nodes[-1])
        borne = scene.wait_borne_by(np.minimum(scene.carried[scene.table.index_at(nodes)], 0.7))
        oldest = np.maximum(nodes - 0.95 * borne, nodes[0])
        least = np.maximum.accumulate(scene.arrivals_by(oldest) - self._origin)
        least = np.minimum(least, self._most - 0.05 * (self._most - most))
        course = np.minimum(shares * self._most[-1], most)
        return np.asarray(course + 0.999 * np.maximum(least - course, 0))

    def _course_like(self, hint: Twist) -> Floats:
        """With the hint's waits, spread over this spell. Patience ties them to the moment, so it
        then takes a spell of about the same age."""
        spell, ratio = self._spell, hint.age / max(self._spell.age, 1e-300)
        if not (0.5 < ratio < 2 or (hint.age and spell.age and not self._scene.station.patience)):
            return self._course
        nodes = spell.nodes - spell.moment
        theirs = np.where(nodes < 0, nodes * ratio, nodes * hint.nodes[-1] / max(nodes[-1], 1e-300))
        waits = np.interp(theirs, hint.nodes, hint.nodes - hint.times[: -1 : _POINTS.size])
        counts = self._scene.arrivals_by(spell.nodes - waits) - self._origin
        counts = np.maximum.accumulate(np.append(counts, self._most[-1]))
        counts[0] = 0
        return np.clip(counts, 0, self._most)

    def _stays(self, lows: Floats, highs: Floats) -> Floats:
        """By cell and point."""
        scene = self._scene
        if scene.station.patience is None:
            return np.asarray(np.ones((*lows.shape, 1)) * self._is_open)
        counts = self._origin + lows[..., None] + (highs - lows)[..., None] * _POINTS
        waits = self._starts - scene.time_of(counts)
        stays = scene.stays(waits)
        # The waits of those in line differ so much that a few points could miss a timeout.
        half = np.maximum((waits[..., -1, :1] - waits[..., -1, 1:2]) / 2, 1e-6 * scene.unit)
        longer, shorter = (scene.time_in_line(waits[..., -1, :] + each) for each in (half, -half))
        stays[..., -1, :] = (longer - shorter) / (2 * half)
        return np.asarray(stays * self._is_open)

    def _flows(self, course: Floats) -> tuple[Floats, Floats]:
        """By row: the arrivals, and at each point the share that stays."""
        spell, stays = self._spell, self._stays(course[:-1], course[1:])
        past = np.broadcast_to(spell.past_shares[:, None], (spell.past_shares.size, stays.shape[1]))
        return np.append(spell.past_arrivals, np.diff(course)), np.vstack([past, stays])

    def _worths(self, prices: Floats) -> tuple[Floats, Floats]:
        """Each entry's term, and each row's Z."""
        spell = self._spell
        terms = np.exp(np.minimum(spell.log_chances + spell.gains @ prices, _LARGEST_LOG))
        return terms, np.add.reduceat(terms, spell.row_starts) + 1e-100

    def _growth(self, arrivals: Floats, stays: Floats, worths: Floats) -> tuple[Floats, ...]:
        """Each row's part in the exponent, and its two derivatives in Z."""
        d, values = self._dispersion, 1 - stays + stays * worths[:, None]
        if d == 1:
            slopes = arrivals * stays.mean(axis=-1)
            return slopes * (worths - 1), slopes, np.zeros_like(slopes)
        powers = np.exp(np.minimum(d * np.log(values), _LARGEST_LOG))
        odds = stays / values
        parts = (powers - 1) / d, powers * odds, (d - 1) * powers * odds**2
        return tuple(arrivals * part.mean(axis=-1) for part in parts)

    def _exponent(self, prices: Floats, flows: tuple[Floats, Floats]) -> float:
        growth = self._growth(*flows, self._worths(prices)[1])[0].sum()
        return float(growth - prices @ (self._spell.targets - self._ridge * prices / 2))

    def _priced(self, course: Floats, prices: Floats) -> tuple[float, Floats, Floats]:
        """The least exponent, its prices, and how each row's log Z answers one more twisted job in
        another."""
        spell, flows = self._spell, self._flows(course)
        value = self._exponent(prices, flows)
        if not value <= 0:
            value, prices = 0.0, np.zeros_like(prices)
        for _ in range(_MOST_PRICE_STEPS):
            terms, worths = self._worths(prices)
            _, slopes, bends = self._growth(*flows, worths)
            weighted = terms[:, None] * spell.gains
            rises = np.add.reduceat(weighted, spell.row_starts)
            gradient = slopes @ rises - spell.targets + self._ridge * prices
            hessian = (weighted.T * slopes[spell.rows]) @ spell.gains + (rises.T * bends) @ rises
            hessian += np.diag(self._ridge + 1e-10 * hessian.diagonal())
            lowest = np.where(spell.is_exact, -np.inf, -prices)
            step, free = _bounded_step(hessian, gradient, lowest)
            if -gradient @ step < 2 * _PRICES_SETTLED:
                break
            # No term may leap far past those that count now.
            rooms = 4 - np.minimum(np.log(terms / worths[spell.rows] + 1e-300), 0)
            leaps = np.append(spell.gains @ step / rooms, np.abs(step) * self._scales / 40)
            size = 1 / max(float(leaps.max()), 1)
            for _ in range(12):
                tried = prices + size * step
                if (lower := self._exponent(tried, flows)) < value:
                    break
                size /= 3
            else:
                break
            value, prices = lower, tried
        means = (rises / worths[:, None])[spell.past_arrivals.size :, free]
        return value, prices, means @ np.linalg.solve(hessian[free][:, free], means.T)

    def _barrier(self, course: Floats) -> float:
        slacks = np.append(np.diff(course), (self._most - course)[1:-1])
        return _BARRIER * float(np.log(slacks).sum()) if (slacks > 0).all() else -math.inf

    def _course_step(self, answers: Floats) -> tuple[Floats, float]:
        """Newton's, and twice what it should gain. A cell hangs only on the counts at its ends, so
        one stencil gives all the derivatives."""
        course, counts = self._course, np.diff(self._course)
        worths = self._worths(self._prices)[1][self._spell.past_arrivals.size :]
        nudges = 0.02 * np.minimum(np.append(counts, counts[-1]), np.append(counts[0], counts))
        nudges = np.minimum(nudges, 0.03 * (self._lines + 0.1 - course))
        low, high = nudges[:-1], nudges[1:]
        lows, highs = np.broadcast_arrays(
            course[:-1] + _STENCIL[:, None, None] * low, course[1:] + _STENCIL[:, None] * high
        )
        parts, slopes, _ = self._growth(highs - lows, self._stays(lows, highs), worths)
        cells, size = np.arange(counts.size), course.size
        gradient, hessian, moves = (
            np.zeros(size),
            np.zeros((size, size)),
            np.zeros((size - 1, size)),
        )
        sides = (
            (cells, low, parts[:, 1], slopes[:, 1], -1),
            (cells + 1, high, parts[1], slopes[1], 1),
        )
        for node, nudge, part, slope, sign in sides:
            gradient[node] += (part[2] - part[0]) / (2 * nudge) + sign * _BARRIER / counts
            hessian[node, node] += np.diff(part, 2, axis=0)[0] / nudge**2 - _BARRIER / counts**2
            moves[cells, node] = (slope[2] - slope[0]) * worths / (2 * nudge)
        mixed = (parts[2, 2] - parts[2, 0] - parts[0, 2] + parts[0, 0]) / (4 * low * high)
        hessian[cells, cells + 1] = hessian[cells + 1, cells] = mixed + _BARRIER / counts**2
        slacks = (self._most - course)[1:-1]
        gradient = gradient[1:-1] - _BARRIER / slacks
        bends = (moves.T @ answers @ moves - hessian)[1:-1, 1:-1] + np.diag(_BARRIER / slacks**2)
        scales = 1 / np.sqrt(np.abs(bends.diagonal()) + 1e-100)
        roots, vectors = np.linalg.eigh(bends * scales * scales[:, None])
        step = scales * (vectors @ (gradient * scales @ vectors / np.maximum(np.abs(roots), 1e-6)))
        return np.concatenate([[0.0], step, [0.0]]), float(gradient @ step)

    def _begin(self) -> tuple[float, Floats]:
        """From the hint's course, unless that does badly and the first one does better."""
        hint, first, tried = self._hint, self._course, []
        if hint and (like := self._course_like(hint)) is not first:
            course = first + _TRUST * (like - first)
            tried.append((*self._priced(course, self._prices), course))
        if not (hint and tried and tried[0][0] > hint.log_bound - _AS_GOOD):
            tried.append((*self._priced(first, self._prices), first))
        value, self._prices, answers, self._course = max(tried, key=lambda each: each[0])
        return value, answers

    def solve(self, log_floor: float) -> Twist:
        """It gives up on a bound that stays far below the floor."""
        deadline.check()
        value, answers = self._begin()
        can_move = self._course.size > 2 and self._barrier(self._course) > -math.inf
        for turn in range(_MOST_COURSE_STEPS * (can_move and self._most[-1] > 1e-4)):
            if turn < 3 and not self._scene.station.is_poisson:
                self._dispersion = self._scene.dispersion(_usual_log_value(self._log_values()))
                value, self._prices, answers = self._priced(self._course, self._prices)
            step, gain = self._course_step(answers)
            is_hopeless = turn > 0 and value + 3 * gain < log_floor
            if is_hopeless or gain < 2 * _COURSE_SETTLED * max(-value / 20, 1):
                break
            for course in self._courses_along(step):
                found = self._priced(course, self._prices)
                if found[0] + self._barrier(course) > value + self._barrier(self._course):
                    break
            else:
                break
            self._course, (value, self._prices, answers) = course, found
        return self._twist(min(value, 0.0))

    def _courses_along(self, step: Floats) -> Iterator[Floats]:
        """In the first, cells shrink by a factor in place of a difference, so that one which is
        running empty does not hold the others back."""
        course, counts, slacks = self._course, np.diff(self._course), self._most - self._course
        changes = np.diff(step) / counts
        size = 1 / max(-changes.min() / 0.85, (step[1:-1] / slacks[1:-1]).max() / 0.85, 1)
        if size < 1:
            factors = np.where(changes > -0.5, 1 + changes, 0.25 / -np.minimum(changes, -0.5))
            bent = np.append(0.0, np.cumsum(counts * factors))
            bent = np.minimum(bent * course[-1] / bent[-1], self._most - 0.15 * slacks)
            bent[-1] = course[-1]
            yield bent
        yield from (course + size * share * step for share in (1, 0.3, 0.05))

    def _log_values(self) -> Floats:
        """By cell and point."""
        stays = self._stays(self._course[:-1], self._course[1:]) * np.ones_like(_POINTS)
        worths = self._worths(self._prices)[1][self._spell.past_arrivals.size :, None]
        return np.log(1 - stays + stays * worths)

    def _log_chance_to_last(self, starts: Floats) -> float:
        """A line that patience or a room keeps short soon runs empty by chance. The exponent
        misses that, and would make a long spell seem as cheap as a short one."""
        spell, scene, course = self._spell, self._scene, self._course
        middles = spell.nodes[:-1] + spell.widths / 2
        paces = spell.servers / scene.table.service_means[scene.table.index_at(middles)]
        waits = middles - scene.time_of(self._origin + (course[:-2] + course[1:-1]) / 2)
        usual = scene.usual_line(paces) + 1e-9
        return -float(starts @ (np.exp(-2 * (paces * waits / usual) ** 2) / (1 + usual**2)))

    def _twist(self, log_bound: float) -> Twist:
        spell, scene, prices, course = self._spell, self._scene, self._prices, self._course
        cells, past, event = spell.widths.size, spell.past_arrivals.size, spell.event
        counts = course[:-1, None] + np.diff(course)[:, None] * (_POINTS - _POINTS[0])
        times = scene.time_of(self._origin + np.append(counts, course[-1])) - spell.moment
        log_values = self._log_values().ravel()
        excesses = np.expm1(np.minimum(spell.gains @ prices, _LARGEST_LOG))
        arrivals, stays = self._flows(course)
        variances, masses = (
            np.append(0.0, np.cumsum(arrivals * stays.mean(axis=1) * by_row))
            for by_row in np.add.reduceat(
                np.exp(spell.log_chances) * [excesses**2, np.abs(excesses)], spell.row_starts, 1
            )
        )
        ages = np.append(spell.moment - spell.past_edges[:-1], -times[:: _POINTS.size])
        terms, worths = self._worths(prices)
        _, slopes, _ = self._growth(arrivals, stays, worths)
        ending = (slopes[spell.rows] * terms) @ spell.ending_rates * -math.expm1(-prices[cells])
        jobs = np.append(0.0, np.cumsum((slopes * worths - arrivals * stays.mean(axis=1))))
        reach = float(np.interp(_UNTWISTED_VARIANCE, variances, ages))
        last = log_values[-(_POINTS.size + 1 if event.of == "wait" and cells else 1)]
        last = max(last, 0.0) if spell.age else math.log(max(worths[past - 1], 1.0))
        past_values = np.log1p(spell.past_shares * (worths[:past] - 1) * (1 - 1e-12))
        rate = scene.station.arrival_rate * scene.table.paces[scene.table.index_at(spell.moment)]
        d = self._dispersion
        return Twist(
            age=spell.age,
            log_bound=log_bound + self._log_chance_to_last((slopes * worths)[past:-1]),
            nodes=spell.nodes - spell.moment,
            log_worths=np.append(0.0, np.cumsum(prices[:cells])),
            held=float(prices[cells]),
            in_line=float(prices[-1]) * (event.of != "wait"),
            toll=float(prices[-1]) * (event.of == "wait" and prices.size > cells + 1),
            times=np.clip(times, -spell.age, 0),
            log_values=log_values,
            past_log_values=past_values,
            ages=ages,
            masses=masses,
            reach=reach,
            fall_rate=float(max(rate * math.expm1(min(d * last, 100)) / d, ending)),
            jobs=max(float(jobs[-1]), 0.0),
        )


def _bounded_step(hessian: Floats, gradient: Floats, lowest: Floats) -> tuple[Floats, Flags]:
    """Newton's, and which of its parts are free. One that meets its bound stays there."""
    free, step = (lowest < -1e-12) | (gradient < 0), np.zeros_like(gradient)
    while True:
        change = np.zeros_like(step)
        change[free] = -np.linalg.solve(hessian[free][:, free], (gradient + hessian @ step)[free])
        if not (passing := np.flatnonzero(free & (step + change < lowest))).size:
            return step + change, free
        shares = (lowest - step)[passing] / np.minimum(change[passing], -1e-300)
        step += max(shares.min(), 0) * change
        free[passing[np.argmin(shares)]] = False


def _usual_log_value(log_values: Floats) -> float:
    return float(np.quantile(log_values, 0.7))
