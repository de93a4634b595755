"""The estimators that run paths up to a fixed moment: guided ones, and plain ones."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ... import _core
from ..._arrays import Floats, log_sum
from ...analytic.arrivals import working_variability
from ...analytic.decay import Root, variability
from ...analytic.ties import TIE
from ...model import Queue
from ...tail import Tail
from ..core_model import CoreQuestion, core_model
from ..estimator import Effort, Estimator
from ..warm_up import longest_likely, warm_up_jobs
from .guides import Duty, GuideTables, Twists, no_guide
from .paths import Goal, Way
from .tilts import Tilts

_STORED_NUMBERS = 2**20
_EVEN_OUT = 0.7  # the bounds are rough, so ways get less uneven shares than those would give
_LEAST_SHARE = 1e-4
_GAPS_TO_BLUR = 30
_PLAIN_BLOCK_JOBS = 2**15


@dataclass(frozen=True)
class _Group:
    """Thresholds near enough for one twist to serve them all."""

    first: int
    last: int
    goal: Goal
    ways: list[Way]

    @property
    def log_chance(self) -> float:
        return max(way.log_chance for way in self.ways)

    @property
    def likeliest(self) -> Way:
        return max(self.ways, key=lambda way: way.log_chance)

    @property
    def rate(self) -> float:
        """At which the tail falls near the highest threshold."""
        way = self.likeliest
        if self.goal.tail.quantity == "length":
            return way.tilt.job_twist
        twists = [law.twist for law in way.drain.service.laws]
        return float(np.dot(twists, list(self.goal.queue._groups.values())))


class _FixedTimeEstimator(Estimator):
    def __init__(self, tail: Tail) -> None:
        self._tail, self._question = tail, CoreQuestion(tail)
        if self._question.in_system:
            self._question.count_all_in_system()
        # Poisson arrivals see what any moment sees.
        self._by_arrivals = tail.at is None and not tail.over_time and not tail.queue._poisson

    def _plan(
        self,
        twists: Twists,
        guides: list[_core.Guide],
        start: float,
        spread: float,
        loss_window: float,
    ) -> _core.GuidedPlan:
        queue = self._tail.queue
        start -= TIE * queue._gap.mean / 100 * queue._gap._has_atoms  # an arrival at 0 counts
        return _core.GuidedPlan(
            model=core_model(queue),
            question=self._question.core(self.log_scales),
            arrivals=twists.arrivals,
            services=twists.services,
            guides=guides,
            start=start,
            start_spread=spread,
            initial_jobs=self._tail.initial,
            loss_window=loss_window,
        )

    def values(self, means: Floats) -> Floats:
        return means[:, :-1] / (self._tail.queue.arrival_rate if self._by_arrivals else 1.0)

    def denominators(self, means: Floats) -> Floats | None:
        queue = self._tail.queue
        if queue.waiting_room is None or self._tail.quantity == "length":
            return None
        return 1 - means[:, -1:] / (queue.arrival_rate if self._tail.at is None else 1.0)


class PlainAtTimeEstimator(_FixedTimeEstimator):
    method = "plain"
    grain_is_bound = True

    def __init__(self, tail: Tail, root: Root, rtol: float) -> None:
        super().__init__(tail)
        queue, at = tail.queue, tail.at or 0.0
        path_jobs = 4 + queue.servers + tail.initial + queue.arrival_rate * at
        paths = math.ceil(min(_PLAIN_BLOCK_JOBS / path_jobs, 0.1 / rtol**2))
        self.log_scales = np.zeros_like(tail.thresholds)
        guide = no_guide(queue, Duty(paths, 1.0, (0, tail.thresholds.size), 0.0))
        self.plan = self._plan(Twists(Tilts(queue, 1.0)), [guide], -at, 0.0, 0.0)
        self.grain, self.block_jobs = 1 / paths, paths * path_jobs

    def advice_on_no_hits(self, effort: Effort) -> str:
        return "the event is impossible or too rare for plain simulation"


class GuidedEstimator(_FixedTimeEstimator):
    method = "rare"
    grain_is_bound = False
    grain = 0.0

    def __init__(self, tail: Tail, root: Root, rtol: float) -> None:
        super().__init__(tail)
        queue, tilts = tail.queue, tilts_for(tail)
        groups = _groups(tail, root, tilts)
        self.log_scales = np.concatenate([_log_scales(tail, group) for group in groups])
        tables = [[GuideTables(group.goal, way) for way in group.ways] for group in groups]
        windows = [_window(group) * self._by_arrivals for group in groups]
        settled = min(-max(windows), *(table.begins for row in tables for table in row))
        start, spread, loss_window = _opening(tail, root, settled)

        depth = -min(group.log_chance for group in groups)
        line = min(max(float(group.goal.waiting) for group in groups), 1e9) + tail.initial
        most_paths = max(16, _STORED_NUMBERS / (32 + 2 * queue.servers + 2 * max(line, 0)))
        paths = int(min(96 + 2 * min(depth, 2 * queue.servers), most_paths))
        twists, guides = Twists(tilts), []
        for group, row, window in zip(groups, tables, windows, strict=True):
            runs = min(math.ceil(len(row) / 4), max(1.0, 0.01 / rtol**2 / paths))
            for table, share in zip(row, _shares(group), strict=True):
                duty = Duty(paths, runs * share, (group.first, group.last), window)
                guides.append(table.core(twists, duty, settled if loss_window else -window))
        self.plan = self._plan(twists, guides, start, spread, loss_window)
        self.block_jobs = len(groups) * paths * (queue.arrival_rate * -start + line + queue.servers)

    def advice_on_no_hits(self, effort: Effort) -> str:
        return "no guided path reached the threshold, which may be impossible to reach"


def tilts_for(tail: Tail) -> Tilts:
    longest = max(longest_likely(law) for law in tail.queue._laws)
    wait = float(tail.thresholds[-1]) * (tail.quantity != "length")
    horizon = 4 * longest + 1e3 * wait if tail.at is None else tail.at + wait
    return Tilts(tail.queue, max(min(horizon, 1e3 * longest + wait), 1e-3 * longest))


def _groups(tail: Tail, root: Root, tilts: Tilts) -> list[_Group]:
    groups, last = [], tail.thresholds.size
    while last:
        top = float(tail.thresholds[last - 1])
        goal = Goal(tail, top, root, tilts)
        group = _Group(0, last, goal, goal.ways())
        # A twisted path spreads over about the square root of the factors of e that it climbs.
        climbed = len(group.ways) - 1 if tail.quantity == "wait" else -group.log_chance / 2
        reach = (0.7 + math.sqrt(climbed)) / max(group.rate, 1e-300)
        first = min(int(tail.thresholds.searchsorted(top - reach)), last - 1)
        groups.append(replace(group, first=first))
        last = first
    return groups[::-1]


def _log_scales(tail: Tail, group: _Group) -> Floats:
    thresholds = tail.thresholds[group.first : group.last]
    return np.asarray(group.log_chance + group.rate * (thresholds[-1] - thresholds))


def _shares(group: _Group) -> Floats:
    log_shares = _EVEN_OUT * np.array([way.log_chance for way in group.ways])
    return np.asarray(np.maximum(np.exp(log_shares - log_sum(log_shares)), _LEAST_SHARE))


def _window(group: _Group) -> float:
    """Arrivals are observed for as long as the guide's opinion changes little."""
    way, queue = group.likeliest, group.goal.queue
    tilt, rate = way.tilt, way.tilt.arrivals.rate
    job_twist = max(tilt.job_twist, 1 / (1 + queue.servers + (queue.waiting_room or math.inf)))
    change = job_twist * abs(rate - tilt.service.rate) + job_twist**2 * rate * variability(queue)
    if way.drain is not tilt:
        change += group.rate
    # Under a strong twist that would be too short to catch an arrival.
    events = max(
        1.4 * rate, queue.arrival_rate / queue.utilization, group.rate * (way.drain is not tilt)
    )
    return 1 / max(min(change, events), 1e-4 * rate)


def _opening(tail: Tail, root: Root, settled: float) -> tuple[float, float, float]:
    """When the queue opens, by how much that is blurred, and for how long losses are counted."""
    if tail.at is not None:
        return -tail.at, 0.0, 0.0
    queue = tail.queue
    warm_up = warm_up_jobs(queue, root) / queue.arrival_rate
    loss_window = warm_up * (queue.waiting_room is not None and tail.quantity != "length")
    return settled - warm_up - loss_window, _clock_memory(queue), loss_window


def _clock_memory(queue: Queue) -> float:
    """Regular arrivals keep time with the opening, unless that is blurred over many gaps."""
    gap = queue._gap
    if gap._phase_count == 1:
        return 0.0
    return _GAPS_TO_BLUR * gap.mean * (1 + min(working_variability(gap), 100)) + longest_likely(
        gap, 1e-4
    )
