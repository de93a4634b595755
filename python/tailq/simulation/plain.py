"""Plain simulation: run the queue and count."""

import math

import numpy as np

from .. import _core
from .._arrays import Floats
from ..analytic.decay import Root
from ..tail import Tail
from .core_model import LANES, CoreQuestion, core_model, lanes_for
from .estimator import Effort, Estimator
from .scales import rough_log_tails
from .warm_up import cluster_jobs, heavy_memory_jobs, job_count, warm_up_jobs

_LEAST_BLOCK = 2**13


class PlainRun:
    """The size of a block that is to show events of probability about exp(-depth)."""

    def __init__(self, tail: Tail, root: Root, rtol: float, depth: float) -> None:
        self.queue = queue = tail.queue
        window = tail.window
        self.warm_up = job_count(
            warm_up_jobs(queue, root, depth) + heavy_memory_jobs(tail, root, rtol / 20)
        )
        cluster = max(cluster_jobs(queue, root), window, heavy_memory_jobs(tail, root, 0.3))
        # Long blocks waste less on warm-up; short ones let an easy question end early.
        needed = 4 * cluster * math.exp(min(depth, 30)) / rtol**2
        unit = self.warm_up * lanes_for(queue)
        jobs = min(max(needed / 256, unit, _LEAST_BLOCK), max(32 * unit, 2**17))
        whole_windows = LANES * (window or 1)
        self.jobs = job_count(whole_windows * math.ceil(jobs / whole_windows))
        self.grain = min(cluster / self.jobs, 1.0)
        self.block_jobs = unit + self.jobs

    def plan(self, question: CoreQuestion) -> _core.PlainPlan:
        unscaled = question.core(np.zeros_like(question.tail.thresholds))
        return _core.PlainPlan(core_model(self.queue), unscaled, self.warm_up, self.jobs)


class PlainEstimator(Estimator):
    method = "plain"
    grain_is_bound = True

    def __init__(self, tail: Tail, root: Root, rtol: float) -> None:
        depth = -float(rough_log_tails(tail, root)[-1])
        run = PlainRun(tail, root, rtol, depth)
        self._question = CoreQuestion(tail)
        self.plan, self.grain, self.block_jobs = run.plan(self._question), run.grain, run.block_jobs
        self.log_scales = np.zeros_like(tail.thresholds)
        self._hint = "; try method='rare'" * (root.regime == "exponential")
        if tail.largest == "cycle":
            self.grain = 1 / run.jobs  # a run of hits is one cycle

    def denominators(self, means: Floats) -> Floats | None:
        return self._question.denominators(means)

    def values(self, means: Floats) -> Floats:
        return self._question.values(means)

    def advice_on_no_hits(self, effort: Effort) -> str:
        return "the event is impossible or too rare for plain simulation" + self._hint
