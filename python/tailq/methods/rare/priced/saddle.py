"""The most likely course of a spell's line.

The course says which arrivals start in which cell, and so how long each waits, and with what chance
it stays. The prices make the exponent least, and the course makes that least as large as it can be.
It is found by Newton's method within a barrier.
"""

import math
from collections.abc import Iterator

import numpy as np

from ....numerics.arrays import Floats
from ....query import deadline
from .prices import Flows, Market, Priced
from .spell import Spell
from .twist import Twist

_POINTS = (np.arange(4) + 0.5) / 4  # of a cell, at which the wait is looked at
_MOST_STEPS, _SETTLED = 14, 0.05  # what a further step may gain, in logs
_BARRIER = 0.004
_TRUST = 0.95  # in a hint's course; the rest keeps it inside the barrier
_AS_GOOD = 4.0  # in logs
_UNTWISTED_VARIANCE = 0.4  # that the jobs from before a path may add to its weight
_AFTER_THE_FORK = 0.2  # of the twist
_LARGEST_LOG = 250.0  # its square must not overflow
_STENCIL = np.array([-1.0, 0.0, 1.0])
_ONE_ARRIVAL = Flows(np.ones(1), np.ones(1))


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
        self._early = spell.early_arrivals.size
        self._market = Market(spell)
        self._course, self._priced = self._beginning(hint)

    def _beginning(self, hint: Twist | None) -> tuple[Floats, Priced]:
        """From the hint's course, unless that does badly and the first one does better."""
        spell, first = self._spell, self._first_course()
        tried: list[tuple[Floats, Priced]] = []
        prices: Floats = np.zeros(spell.targets.size)
        if hint:
            worths = np.interp(spell.nodes - spell.moment, hint.nodes, hint.log_worths)
            counts = [hint.in_line if spell.event.of == "waiting" else hint.toll]
            prices = np.concatenate([np.diff(worths), [hint.held], counts])[: prices.size]
            prices = np.where(spell.is_exact, prices, np.maximum(prices, 0))
        if hint and (like := self._course_like(hint)) is not None:
            course = first + _TRUST * (like - first)
            tried.append((course, self._market.settled(self._flows(course), prices)))
        if not (hint and tried and tried[0][1].exponent > hint.log_bound - _AS_GOOD):
            tried.append((first, self._market.settled(self._flows(first), prices)))
        return max(tried, key=lambda each: each[1].exponent)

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

    def _course_like(self, hint: Twist) -> Floats | None:
        """With the hint's waits, spread over this spell. Patience ties them to the moment, so it
        then takes a spell of about the same age."""
        spell, ratio = self._spell, hint.age / max(self._spell.age, 1e-300)
        if not (0.5 < ratio < 2 or (hint.age and spell.age and not self._scene.station.patience)):
            return None
        nodes = spell.nodes - spell.moment
        theirs = np.where(nodes < 0, nodes * ratio, nodes * hint.nodes[-1] / max(nodes[-1], 1e-300))
        waits = np.interp(theirs, hint.nodes, hint.nodes - hint.times[: -1 : _POINTS.size])
        counts = self._scene.arrivals_by(spell.nodes - waits) - self._origin
        counts = np.maximum.accumulate(np.append(counts, self._most[-1]))
        counts[0] = 0
        return np.asarray(np.clip(counts, 0, self._most))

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

    def _flows(self, course: Floats) -> Flows:
        spell, stays = self._spell, self._stays(course[:-1], course[1:])
        early = np.repeat(spell.early_shares[:, None], stays.shape[1], axis=1)
        return Flows(np.append(spell.early_arrivals, np.diff(course)), np.vstack([early, stays]))

    def _barrier(self, course: Floats) -> float:
        slacks = np.append(np.diff(course), (self._most - course)[1:-1])
        return _BARRIER * float(np.log(slacks).sum()) if (slacks > 0).all() else -math.inf

    def _course_step(self) -> tuple[Floats, float]:
        """Newton's, and twice what it should gain. A cell hangs only on the counts at its ends, so
        one stencil gives all the derivatives."""
        course, counts = self._course, np.diff(self._course)
        worths, answers = self._priced.worths[self._early :], self._priced.answers
        nudges = 0.02 * np.minimum(np.append(counts, counts[-1]), np.append(counts[0], counts))
        nudges = np.minimum(nudges, 0.03 * (self._lines + 0.1 - course))
        low, high = nudges[:-1], nudges[1:]
        lows, highs = np.broadcast_arrays(
            course[:-1] + _STENCIL[:, None, None] * low, course[1:] + _STENCIL[:, None] * high
        )
        parts, slopes = self._market.growth(Flows(highs - lows, self._stays(lows, highs)), worths)
        cells, size = np.arange(counts.size), course.size
        gradient, hessian = np.zeros(size), np.zeros((size, size))
        moves = np.zeros((size - 1, size))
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

    def solve(self, top: float) -> Twist:
        """A bound that is far below the `top` need not be precise."""
        deadline.check()
        can_move = self._course.size > 2 and self._barrier(self._course) > -math.inf
        for turn in range(_MOST_STEPS * (can_move and self._most[-1] > 1e-4)):
            (step, gain), exponent = self._course_step(), self._priced.exponent
            enough = max(_SETTLED * max(-exponent / 20, 1), (top - exponent) / 20 * (turn > 0))
            if gain < 2 * enough or not self._move(step):
                break
        return self._twist()

    def _move(self, step: Floats) -> bool:
        height = self._priced.exponent + self._barrier(self._course)
        for course in self._courses_along(step):
            priced = self._market.settled(self._flows(course), self._priced.prices)
            if priced.exponent + self._barrier(course) > height:
                self._course, self._priced = course, priced
                return True
        return False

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
        return np.log(1 - stays + stays * self._priced.worths[self._early :, None]).ravel()

    def _log_chance_to_last(self, starts: Floats) -> float:
        """A line that patience or a room keeps short soon runs empty by chance. The exponent
        misses that, and would make a long spell seem as cheap as a short one."""
        spell, scene, course = self._spell, self._scene, self._course
        middles = spell.nodes[:-1] + spell.widths / 2
        paces = spell.servers / scene.table.service_means[scene.table.index_at(middles)]
        waits = middles - scene.time_of(self._origin + (course[:-2] + course[1:-1]) / 2)
        usual = scene.usual_line(paces) + 1e-9
        return -float(starts @ (np.exp(-2 * (paces * waits / usual) ** 2) / (1 + usual**2)))

    def _by_row(self, past: Floats, entries: Floats) -> Floats:
        """The mean of a figure that is given for the ends of the past, and for the entries."""
        spell = self._spell
        later = np.add.reduceat(np.exp(spell.log_chances) * entries, spell.row_starts)
        return np.append(spell.past.chances @ past, later[self._early :])

    def _twist(self) -> Twist:
        spell, scene, course, prices = self._spell, self._scene, self._course, self._priced.prices
        cells, past, event, early = spell.widths.size, spell.past, spell.event, self._early
        counts = course[:-1, None] + np.diff(course)[:, None] * (_POINTS - _POINTS[0])
        times = scene.time_of(self._origin + np.append(counts, course[-1])) - spell.moment
        ages = np.append(spell.moment - past.edges[:-1], -times[:: _POINTS.size]).clip(0)

        flows, gains = self._flows(course), (past.gains, spell.gains)
        served = flows.arrivals * flows.stays.mean(axis=1)
        served = np.append(past.arrivals * past.shares, served[early:])
        rises = [np.expm1(np.minimum(each @ prices, _LARGEST_LOG)) for each in gains]
        variances = np.append(0.0, np.cumsum(served * self._by_row(*(each**2 for each in rises))))
        weights = np.append(
            0.0,
            np.cumsum(served * self._by_row(*(np.log1p(each.clip(-0.9)) * each for each in rises))),
        )
        masses = np.cumsum(served * self._by_row(*map(np.abs, rises)))
        holding = self._by_row(*((1 + a) * b[:, cells] for a, b in zip(rises, gains, strict=True)))
        starts = self._market.growth(flows, self._priced.worths)[1] * self._priced.worths

        past_worths = np.maximum(1 + past.chances @ rises[0], 1e-100)
        log_values = self._log_values()
        last = log_values[-(_POINTS.size + 1 if event.of == "wait" and cells else 1)]
        last = max(last, 0.0) if spell.age else math.log(past_worths[-1:].max(initial=1))
        rate = scene.station.arrival_rate * scene.table.paces[scene.table.index_at(spell.moment)]
        rate *= self._market.growth(_ONE_ARRIVAL, np.exp([min(last, 100)]))[0].item()
        ending = (served * holding)[:-1] @ spell.ending_rates() * -math.expm1(-prices[cells])
        return Twist(
            age=spell.age,
            log_bound=min(self._priced.exponent, 0) + self._log_chance_to_last(starts[early:-1]),
            nodes=spell.nodes - spell.moment,
            log_worths=np.append(0.0, np.cumsum(prices[:cells])),
            held=float(prices[cells]),
            in_line=float(prices[-1]) * (event.of != "wait"),
            toll=float(prices[-1]) * (event.of == "wait" and prices.size > cells + 1),
            times=np.clip(times, -spell.age, 0),
            log_values=log_values,
            past_log_values=np.log(1 - past.shares + past.shares * past_worths),
            ages=ages,
            masses=np.append(0.0, masses),
            reach=float(np.interp(_UNTWISTED_VARIANCE, variances, ages)),
            fork=float(np.interp((1 - _AFTER_THE_FORK) * weights[-1], weights, ages)),
            fall_rate=float(max(rate, ending)),
            jobs=max(float(starts.sum() - served.sum()), 0.0),
        )
