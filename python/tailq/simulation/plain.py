"""Plain simulation: run the queue and count."""

import math

import numpy as np

from .. import _core
from .._arrays import Floats
from ..analytic.decay import Root
from ..tail import Tail
from .core_model import LANES, CoreQuestion, core_model, lanes_for
from .counting import CountingEstimator
from .estimator import Effort, Plan
from .scales import rough_log_tails
from .unmet import LongJobs
from .warm_up import cluster_jobs, heavy_memory_jobs, job_count, warm_up_jobs

_LEAST_BLOCK = 2**13


class PlainRun:
    """The size of a block that is to show events of probability about exp(-depth)."""

    def __init__(
        self, tail: Tail, root: Root, rtol: float, depth: float, least_warm_up: float, short: bool
    ) -> None:
        self.queue = queue = tail.queue
        window = tail.window
        warm_up = warm_up_jobs(queue, root, depth) + heavy_memory_jobs(tail, root, rtol / 20)
        self.warm_up = job_count(max(warm_up, least_warm_up))
        cluster = max(cluster_jobs(queue, root), window, heavy_memory_jobs(tail, root, 0.3))
        # Long blocks waste less on warm-up; short ones let an easy question end early.
        needed = 4 * cluster * math.exp(min(depth, 30)) / rtol**2
        unit = self.warm_up * lanes_for(queue)
        jobs = min(max(needed / 256, unit, _LEAST_BLOCK), max(32 * unit, 2**17))
        if short:
            jobs = min(jobs, max(2 * unit, _LEAST_BLOCK))
        whole_windows = LANES * (window or 1)
        self.jobs = job_count(whole_windows * math.ceil(jobs / whole_windows))
        self.grain = min(cluster / self.jobs, 1.0)
        self.block_jobs = unit + self.jobs

    def plan(self, question: CoreQuestion, service: _core.Service) -> _core.PlainPlan:
        unscaled = question.core(np.zeros_like(question.tail.thresholds))
        return _core.PlainPlan(
            core_model(self.queue, service=service), unscaled, self.warm_up, self.jobs
        )


class PlainEstimator(CountingEstimator):
    def __init__(self, tail: Tail, root: Root, rtol: float) -> None:
        self._tail, self._root, self._question = tail, root, CoreQuestion(tail)
        self.log_scales = np.zeros_like(tail.thresholds)
        super().__init__(tail.queue, rtol)

    def _size(self, least_warm_up: float, short: bool) -> None:
        depth = -float(rough_log_tails(self._tail, self._root)[-1])
        self._run = run = PlainRun(self._tail, self._root, self._rtol, depth, least_warm_up, short)
        self.warm_up, self.jobs, self.block_jobs = run.warm_up, run.jobs, run.block_jobs
        # A run of hits is one cycle.
        self.grain = 1 / run.jobs if self._tail.largest == "cycle" else run.grain

    def _plan(self, service: _core.Service) -> Plan:
        return self._run.plan(self._question, service)

    def _effect(self, jobs: LongJobs, index: int, values: Floats) -> Floats:
        return jobs.in_tail(index, self._tail, values)

    def _denominators(self, means: Floats) -> Floats | None:
        return self._question.denominators(means)

    def _values(self, means: Floats) -> Floats:
        return self._question.values(means)

    def advice_on_no_hits(self, effort: Effort) -> str:
        hint = "; try method='rare'" * (self._root.regime == "exponential")
        return "the event is impossible or too rare for plain simulation" + hint
