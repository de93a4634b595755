"""Everyday means by plain simulation."""

import math
from enum import IntEnum

import numpy as np

from .. import _core
from .._arrays import Floats
from ..analytic.decay import Root
from ..model import Queue
from ..tail import Tail
from .core_model import CoreQuestion
from .counting import CountingEstimator
from .disciplines import discipline_plan
from .estimator import Effort, Plan
from .plain import PlainRun
from .unmet import LongJobs


class Figure(IntEnum):
    """A mean is over the jobs admitted, or over those offered. EMPTYING is the share of c-cycles
    in which the system empties, and WORK the time for which a job keeps a server busy."""

    WAITS = 0
    WAIT = 1
    OFFERED_WAIT = 2
    SOJOURN = 3
    OFFERED_SOJOURN = 4
    CYCLE_RATE = 5
    EMPTYING = 6
    OFFERED_WORK = 7


class SummaryEstimator(CountingEstimator):
    """Gives every Figure, and waits for those `awaited`."""

    def __init__(self, queue: Queue, root: Root, rtol: float, awaited: slice) -> None:
        self._root, self.awaited = root, awaited
        service = max(law.mean for law in queue._laws)
        wait = 1 / root.wait_rate if root.regime == "exponential" else service
        if queue.waiting_room is not None:
            drain = (queue.waiting_room + 1) * service / queue.servers
            wait = min(wait, drain) if root.regime == "exponential" else drain
        self._units = np.array([1, wait, wait, wait + service, wait + service, 1, 1, service])
        self.log_scales = np.log(self._units)
        # A mean wait hangs on rarer jobs than the chance of waiting does.
        self._far = Tail(queue, "wait", np.array([10 * service]))
        super().__init__(queue, rtol)

    def _size(self, least_warm_up: float, short: bool) -> None:
        self._run = run = PlainRun(self._far, self._root, self._rtol, 1, least_warm_up, short)
        self.block_jobs, self.jobs = run.block_jobs, run.jobs
        self.warm_up = run.warm_up if self._queue.discipline == "fifo" else math.inf
        self.grain = np.array([run.grain] * 5 + [1 / run.jobs] * 3)

    def _plan(self, service: _core.Service) -> Plan:
        nothing = self._far.at_thresholds(np.zeros(0))
        if self._queue.discipline == "fifo":
            return _core.SummaryPlan(self._run.plan(CoreQuestion(nothing), service))
        return discipline_plan(nothing, nothing.thresholds, self.jobs, service)

    def _effect(self, jobs: LongJobs, index: int, values: Floats) -> Floats:
        waits = jobs.in_tail(index, Tail(self._queue, "wait", np.zeros(1)), values[:1])[0]
        wait = jobs.in_mean_wait(index, float(values[Figure.WAIT] * self._units[Figure.WAIT]))
        work = jobs.in_mean_service(index)
        # While a long job holds its server, there may be no cycles at all.
        cycles = waits / max(values[Figure.WAITS], 1e-300) * values[Figure.CYCLE_RATE]
        effects = np.array([waits, wait, wait, wait + work, wait + work, cycles, 0, work])
        return np.asarray(effects / self._units)

    def _sums(self, means: Floats) -> tuple[Floats, ...]:
        """Of jobs that waited, waits, sojourn times, cycles, emptying ones, work, jobs admitted
        and jobs offered."""
        if self._queue.discipline == "fifo":
            return (*means.T, np.ones(len(means)))
        jobs, waited, waits, sojourns, periods = means.T
        return waited, waits, sojourns, periods, periods, sojourns - waits, jobs, jobs

    def _values(self, means: Floats) -> Floats:
        waited, waits, sojourns, cycles, emptying, work, _, _ = self._sums(means)
        figures = [waited, waits, waits, sojourns, sojourns, cycles, emptying, work]
        return np.asarray(np.column_stack(figures) / self._units)

    def _denominators(self, means: Floats) -> Floats:
        *_, cycles, _, _, admitted, offered = self._sums(means)
        return np.column_stack(
            [admitted, admitted, offered, admitted, offered, offered, cycles, offered]
        )

    def advice_on_no_hits(self, effort: Effort) -> str:
        return "no job waited; wait_tail(queue, 0) reaches smaller chances"
