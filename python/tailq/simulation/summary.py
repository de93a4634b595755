"""Everyday means by plain simulation."""

import numpy as np

from .. import _core
from .._arrays import Floats
from ..analytic.decay import Root
from ..model import Queue
from ..tail import Tail
from .core_model import CoreQuestion
from .disciplines import discipline_plan
from .estimator import Effort, Estimator
from .plain import PlainRun


class SummaryEstimator(Estimator):
    """The figures that questions/summary.py lists. The last may be far too rare to wait for."""

    method = "plain"
    grain_is_bound = True

    def __init__(self, queue: Queue, root: Root, rtol: float, nobody_waits: bool) -> None:
        # A mean wait hangs on rarer jobs than the chance of waiting does.
        far = Tail(queue, "wait", np.array([10 * max(law.mean for law in queue._laws)]))
        run, nothing = PlainRun(far, root, rtol, depth=1), far.at_thresholds(np.zeros(0))
        self.block_jobs = run.block_jobs
        if queue.discipline == "fifo":
            self.plan = _core.SummaryPlan(run.plan(CoreQuestion(nothing)))
            self._columns = [0, 1, 2, 3, 4, 5]
        else:  # a block ends with a busy period, so its number of jobs varies
            self.plan = discipline_plan(nothing, nothing.thresholds, run.jobs)
            self._columns = [1, 2, 3, 4, 4, 0]
        self.awaited = slice(3, 5) if nobody_waits else slice(6)
        service = max(law.mean for law in queue._laws)
        wait = 1 / root.wait_rate if root.regime == "exponential" else service
        if queue.waiting_room is not None:
            drain = (queue.waiting_room + 1) * service / queue.servers
            wait = min(wait, drain) if root.regime == "exponential" else drain
        self._units = np.array([1, wait, wait, wait + service, wait + service, 1, 1])
        self.log_scales = np.log(self._units)
        self.grain = np.array([run.grain] * 5 + [1 / run.jobs] * 2)

    def values(self, means: Floats) -> Floats:
        return np.asarray(means[:, self._columns][:, [0, 1, 1, 2, 2, 3, 4]] / self._units)

    def denominators(self, means: Floats) -> Floats:
        offered = np.ones(len(means)) if self._columns[5] else means[:, 0]
        starts, admitted = means[:, self._columns[3]], means[:, self._columns[5]]
        return np.column_stack([admitted, admitted, offered, admitted, offered, offered, starts])

    def advice_on_no_hits(self, effort: Effort) -> str:
        return "no job waited; wait_tail(queue, 0) reaches smaller chances"
