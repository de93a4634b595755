"""Twisted c-cycle simulation: the rare-event estimator for light-tailed service."""

import math

import numpy as np

from .. import _core
from .._arrays import Floats
from ..analytic.decay import Root
from ..tail import Tail
from .core_model import CoreQuestion, core_model, lanes_for
from .estimator import Effort, Estimator
from .own_service import own_service, waits_that_matter
from .scales import rough_log_tails
from .stages import Climb, plan_stages
from .twist import TwistedQueue, twist_at_root, twist_towards
from .warm_up import job_count, relaxation_jobs, warm_up_jobs

_STORED_NUMBERS = 2**19  # for one population of one thread
_PLAIN_SHARE = 2.0
_COPIES_PER_START = 8.0
_STARTS_PER_HEAVY_ONE = 30
_TOLERATED_SPREAD = 3.0  # about where eight lanes stop making up for the variance
_FREE_SPREAD = 0.5  # past it, more starts are gathered for each path
_HEIGHT_OF_A_POINT = 4.0  # over which paths are kept for a lone threshold


class CycleEstimator(Estimator):
    method = "rare"
    grain_is_bound = False

    def __init__(self, tail: Tail, root: Root, rtol: float) -> None:
        queue = tail.queue
        self._question = question = CoreQuestion(tail)
        if tail.window and tail.thresholds.size > 1:
            question.largest = _core.Largest.in_cycle  # see windows.py
        if tail.quantity == "length":
            twisted = twist_at_root(queue, root)
        else:
            twisted = twist_towards(queue, root, float(question.levels[-1]))
        by_age = ages_help(twisted)
        climb = _climb(tail, twisted, lanes=1 if by_age else lanes_for(queue))
        targets, log_shares = _targets(question, root)
        height = climb.rate * float(targets[-1])

        # Along a curve, paths must score all the way up. Beside that cost, a good start is cheap.
        curve_height = float(np.minimum(climb.rate * np.diff(question.levels), 2).sum())
        start_boost = math.sqrt(max(curve_height / _HEIGHT_OF_A_POINT, 1))
        if start_boost > 1:  # the last threshold would otherwise be the noisiest
            targets = np.append(targets, targets[-1] + 1.5 / climb.rate)
            log_shares = np.append(log_shares, log_shares[-1])

        most_paths = max(16, _STORED_NUMBERS // (4 + queue.servers * (1 + by_age)))
        paths = min(max(0.1 / rtol**2, 2 * height, 64), 2048, most_paths)
        paths = max(paths / start_boost, min(paths, 64))
        starting_paths = paths * start_boost
        warm_up = warm_up_jobs(queue, root, rtol=rtol)
        warm_up_cost = warm_up * (1 if by_age else lanes_for(queue))
        least_jobs = warm_up_cost * min(max(0.1 / rtol, 0.5), 4)
        spread = 0.0 if by_age else min(twisted.service.spread(), _TOLERATED_SPREAD)
        starts = _PLAIN_SHARE * starting_paths * math.exp(max(spread - _FREE_SPREAD, 0))
        jobs = job_count(max(starts * max(1 / climb.rise, 2), least_jobs))

        self.log_scales = rough_log_tails(tail, root)
        plain_question = question.core(self.log_scales)
        self.plan = _core.CyclePlan(
            plain=_core.PlainPlan(core_model(queue), plain_question, warm_up, jobs),
            twisted=self._weighed_model(twisted, by_age, tail.over_time),
            stages=plan_stages(climb, targets, log_shares, paths, starting_paths, most_paths),
            own_services=[
                own_service(law, root.wait_rate, float(tail.thresholds[-1]))
                for law in (queue._laws if tail.quantity == "sojourn" else [])
            ],
            stored_starts=int(min(max(8 * starting_paths, 2**14), most_paths)),
            copies_per_start=_COPIES_PER_START,
            steps_per_check=climb.steps_per_check,
            steps_per_score=_steps_per_score(tail, climb, by_age, is_curve=start_boost > 1),
        )
        self._prompt_tails = np.zeros((0, tail.thresholds.size))
        if tail.quantity == "sojourn":
            log_tails = np.array([law.log_sf(question.levels) for law in queue._laws])
            self._prompt_tails = np.exp(log_tails - self.log_scales)
        self.grain = min((relaxation_jobs(queue, root) + 1) / jobs, 1.0)
        if tail.largest == "cycle" or tail.window:
            self.grain = min(self.grain / (tail.window or math.inf) + 1 / jobs, self.grain)
        self.block_jobs = warm_up_cost + jobs + (8 * paths + 8 * height) / min(climb.rise, 1)

    def _weighed_model(self, twisted: TwistedQueue, by_age: bool, over_time: bool) -> _core.Model:
        service = twisted.service
        weights = [law.age_weights(1e-5) for law in service.laws] if by_age else None
        spread = service.spread(weights) * (1 - 1 / twisted.queue.servers)  # one server is idle
        spread += twisted.arrivals.spread()
        self._needed_starts = _STARTS_PER_HEAVY_ONE * math.exp(min(spread, 600))
        return core_model(twisted.queue, twisted.arrivals.core(over_time), service.core(weights))

    def values(self, means: Floats) -> Floats:
        values = self._question.values(means)
        # Not a matrix product, whose rounding would depend on the number of rows.
        for law, tails in enumerate(self._prompt_tails):
            values += means[:, values.shape[1] + 1 + law, None] * tails
        return values

    def denominators(self, means: Floats) -> Floats | None:
        return self._question.denominators(means)

    def doubt(self, effort: Effort) -> str:
        # With no start at all, the grain speaks for what may be missing.
        if not 0 < effort.cycle_starts < self._needed_starts:
            return ""
        return (
            f"a few dominant weights may be missing: {effort.cycle_starts:,} busy spells of all "
            f"servers were seen, and their weights vary so much that {self._needed_starts:.1g} "
            "are needed"
        )

    def advice_on_no_hits(self, effort: Effort) -> str:
        if effort.cycle_starts == 0:
            return "the servers were never all busy at once, and this method starts from there"
        return "no twisted path reached the threshold; raise max_seconds"


def ages_help(twisted: TwistedQueue) -> bool:
    """Weighing by age is several times slower, so it is kept for a large variance."""
    varies = any(law.variance > 0 for law in twisted.queue._laws)
    return varies and twisted.service.spread() > _TOLERATED_SPREAD


def _steps_per_score(tail: Tail, climb: Climb, by_age: bool, is_curve: bool) -> int:
    """Neighbouring jobs score alike, so where a score is dear, one stands for several."""
    if tail.largest:
        return 1
    for_ages = 1 + tail.queue.servers // 8 if by_age else 1
    return max(for_ages, int(min(0.8 / climb.rise, 32)) if is_curve else 1)


def _climb(tail: Tail, twisted: TwistedQueue, lanes: int) -> Climb:
    servers = tail.queue.servers
    if tail.quantity == "length":
        rate = twisted.length_rate
        steps_per_job = 2 - twisted.length_drift
        rise, memory = rate * twisted.length_drift / steps_per_job, 2.0 * servers
    else:
        rate = twisted.wait_rate
        rise, memory = rate * twisted.wait_drift, float(servers)
    rise = max(rise, 1e-17)
    steps_per_check = 1 if lanes == 1 else int(min(max(1.5 / math.sqrt(rise), 1), 32))
    return Climb(rate, rise, memory, steps_per_check)


def _targets(question: CoreQuestion, root: Root) -> tuple[Floats, Floats]:
    if question.tail.quantity == "sojourn":
        return waits_that_matter(question.tail, root)
    levels = question.levels if question.levels.size else np.zeros(1)
    return levels, np.zeros_like(levels)
