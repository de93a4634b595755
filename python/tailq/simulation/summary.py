"""Everyday means by plain simulation."""

import numpy as np

from .. import _core
from .._arrays import Floats
from ..analytic.decay import Root
from ..model import Queue
from ..tail import Tail
from .core_model import CoreQuestion
from .estimator import Effort, Estimator
from .plain import PlainRun


class SummaryEstimator(Estimator):
    """The chance of waiting, the mean wait and sojourn time, c-cycles for each job, and the share
    of them in which the system empties. The last may be far too rare to wait for."""

    method = "plain"
    grain_is_bound = True

    def __init__(self, queue: Queue, root: Root, rtol: float, nobody_waits: bool) -> None:
        run = PlainRun(queue, root, rtol, depth=1)
        self.plan = _core.SummaryPlan(run.plan(CoreQuestion(Tail(queue, "wait", np.zeros(0)))))
        self.block_jobs = run.block_jobs
        self.awaited = slice(2, 3) if nobody_waits else slice(4)
        service = max(law.mean for law in queue._laws)
        wait = 1 / root.wait_rate or service
        self._units = np.array([1, wait, wait + service, 1, 1])
        self.log_scales = np.log(self._units)
        self.grain = np.array([run.grain] * 3 + [1 / run.jobs] * 2)

    def values(self, means: Floats) -> Floats:
        return np.asarray(means / self._units)

    def denominators(self, means: Floats) -> Floats:
        return np.column_stack([np.ones((len(means), 4)), means[:, 3]])

    def advice_on_no_hits(self, effort: Effort) -> str:
        return "no job waited; wait_tail(queue, 0) reaches smaller chances"
