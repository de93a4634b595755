"""Plain simulation: run the queue and count."""

import math

import numpy as np

from .. import _core
from .._arrays import Floats
from ..analytic.decay import Root
from ..tail import Tail
from .core_model import CoreQuestion, core_model, lanes_for
from .estimator import Effort, Estimator
from .scales import rough_log_tails
from .warm_up import job_count, relaxation_jobs, warm_up_jobs

_LEAST_BLOCK = 2**13


class PlainEstimator(Estimator):
    method = "plain"
    grain_is_bound = True

    def __init__(self, tail: Tail, root: Root, rtol: float) -> None:
        queue = tail.queue
        depth = -float(rough_log_tails(tail, root)[-1])
        warm_up = warm_up_jobs(queue, root, depth)
        cluster = relaxation_jobs(queue, root) + queue.servers  # hits come in runs about this long
        # Long blocks waste less on warm-up; short ones let an easy question end early.
        needed = 4 * cluster * math.exp(min(depth, 30)) / rtol**2
        unit = warm_up * lanes_for(queue)
        jobs = job_count(min(max(needed / 256, unit, _LEAST_BLOCK), max(32 * unit, 2**17)))

        self._question = CoreQuestion(tail)
        self.log_scales = np.zeros_like(tail.thresholds)
        question = self._question.core(np.zeros_like(self._question.levels))
        self.plan = _core.PlainPlan(core_model(queue), question, warm_up, jobs)
        self.grain = min(cluster / jobs, 1.0)
        self.block_jobs = unit + jobs

    def values(self, means: Floats) -> Floats:
        return self._question.values(means)

    def advice_on_no_hits(self, effort: Effort) -> str:
        return "the event is impossible or too rare for plain simulation; try method='rare'"
