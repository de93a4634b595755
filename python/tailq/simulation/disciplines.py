"""Estimators for one server under a discipline other than FIFO."""

import math

import numpy as np

from .. import _core
from .._arrays import Floats
from .._straight_pieces import straight_pieces
from ..analytic.busy_period import BusyPeriod, busy_period, work_variance
from ..analytic.decay import Root
from ..analytic.far_parts import far_cuts
from ..model import Queue
from ..tail import Tail
from .core_model import CoreQuestion, core_model, far_parts
from .counting import CountingEstimator
from .estimator import Effort, Estimator, Plan
from .own_service import own_service
from .scales import threshold_ranges
from .twisted_law import TwistedLaw
from .unmet import LongJobs
from .warm_up import cluster_jobs, heavy_memory_jobs, job_count, longest_likely

_RANGE_OF_A_RUN = 1.3  # the ratio of the thresholds that one set of paths can serve
_MOST_SLICES = 60
_PATHS_FOR_ROUTES = 384  # so that each of a dozen routes keeps a few dozen
_JOBS_BEHIND_A_LONG_ONE = 20  # in units of 1 / decay: about minus the log of its chance


def discipline_plan(
    tail: Tail, log_scales: Floats, jobs: float, service: _core.Service | None = None
) -> _core.DisciplinePlan:
    question = CoreQuestion(tail)
    if tail.quantity == "length":
        question.count_all_in_system()
    discipline = getattr(_core.Discipline, tail.queue.discipline.replace("-", "_"))
    return _core.DisciplinePlan(
        core_model(tail.queue, service=service),
        question.core(log_scales),
        discipline,
        job_count(jobs),
    )


class BusyPeriodsEstimator(CountingEstimator):
    """Plain simulation."""

    def __init__(self, tail: Tail, root: Root, rtol: float) -> None:
        self._cluster = max(cluster_jobs(tail.queue, root), heavy_memory_jobs(tail, root, 1.0))
        self.log_scales, self._tail = np.zeros_like(tail.thresholds), tail
        super().__init__(tail.queue, rtol)

    def _size(self, least_warm_up: float, short: bool) -> None:
        jobs = min(max(self._cluster / self._rtol**2 / 64, 2**12), 2**17)
        self.jobs = self.block_jobs = max(min(jobs, 2**12) if short else jobs, least_warm_up)
        self.warm_up, self.grain = math.inf, self._cluster / self.jobs

    def _plan(self, service: _core.Service) -> Plan:
        return discipline_plan(self._tail, self.log_scales, self.jobs, service)

    def _effect(self, jobs: LongJobs, index: int, values: Floats) -> Floats:
        return jobs.in_tail(index, self._tail, values)

    def _values(self, means: Floats) -> Floats:
        tails = means[:, : self._tail.thresholds.size]
        return tails * self._tail.queue.arrival_rate if self._tail.over_time else tails

    def _denominators(self, means: Floats) -> Floats:
        return means[:, self._tail.thresholds.size, None]

    def advice_on_no_hits(self, effort: Effort) -> str:
        return "the event is impossible or too rare for plain simulation"


class TaggedJobEstimator(Estimator):
    method = "rare"
    grain_is_bound = False
    grain = 0.0

    def __init__(self, tail: Tail, root: Root, rtol: float) -> None:
        queue, period = tail.queue, busy_period(tail.queue, root)
        service = TwistedLaw(queue._laws[0], period.twist)
        gap = TwistedLaw(queue._gap, -period.exponent)
        farthest = float(tail.thresholds[-1])
        cuts = np.array(far_cuts(service.original))
        paths = int(min(max(0.2 / rtol**2, 64 + 8 * period.rate * farthest), 1024))
        paths = max(paths, _PATHS_FOR_ROUTES * bool(cuts.size))
        # The ordinary jobs' own route falls faster than the decay rate, by an unknown amount.
        rate = math.inf if cuts.size else period.rate
        runs = [
            _core.TaggedRun(
                _slices(float(tail.thresholds[last - 1]), rate, gap.law.mean, paths),
                first,
                last,
                _own_service(tail, float(tail.thresholds[last - 1]), period, service, gap),
            )
            for first, last in threshold_ranges(tail.thresholds, _RANGE_OF_A_RUN, 0.3 / rate)
        ]
        self.log_scales = -period.rate * tail.thresholds
        past_gap = TwistedLaw(queue._gap, -period.twist)
        variance = work_variance(
            gap.law.mean, gap.law.variance, service.law.mean, service.law.variance
        )
        if cuts.size:  # jumps are no diffusion: work that outlasts the threshold is worth no more
            variance = min(variance, (1 - queue.utilization) / period.twist)
        self.plan = _core.TaggedPlan(
            plain=discipline_plan(tail, self.log_scales, 4 * paths / (1 - queue.utilization)),
            past=_past(queue),
            past_decays=_past_decays(queue, -service.log_mgf - past_gap.log_mgf),
            past_gap=past_gap.source(),
            gap=gap.source(gap.age_weights(1e-15)),
            service=service.source(),
            load=queue.utilization,
            log_size_curve=_size_curve(queue, service, gap, farthest),
            work_variance=variance,
            far_parts=far_parts(service.original, cuts) if cuts.size else None,
            decay_rate=period.rate,
            runs=runs,
        )
        self.block_jobs = paths * (4 * farthest / gap.law.mean + cluster_jobs(queue, root))

    def values(self, means: Floats) -> Floats:
        return means[:, :-1]

    def denominators(self, means: Floats) -> Floats:
        return means[:, -1:]

    def advice_on_no_hits(self, effort: Effort) -> str:
        return "no tagged job stayed that long, which may be impossible"


def _past(queue: Queue) -> _core.Past:
    if queue.discipline == "lifo-preemptive":
        return _core.Past.none
    if queue.discipline == "ps" and queue._poisson and not far_cuts(queue._laws[0]):
        return _core.Past.product_form
    return _core.Past.busy_period


def _past_decays(queue: Queue, decay: float) -> list[float]:
    """The number of jobs before the tagged one is geometric, with one of these rates. Behind a long
    job a busy period goes on for far more jobs than the twist's own rate allows, and without one
    for far fewer."""
    if not far_cuts(queue._laws[0]):
        return [decay]
    slowest = decay / _JOBS_BEHIND_A_LONG_ONE
    count = max(math.ceil(math.log(0.5 / slowest, 6)), 1)
    return [float(rate) for rate in np.geomspace(slowest, max(0.5, decay), count + 1)]


def _slices(threshold: float, rate: float, gap: float, paths: int) -> list[_core.Stage]:
    """Close together at the start, where most paths end, and at the end, where they must return."""
    needed = 8 + 2 * rate * threshold if threshold else 2
    count = int(min(2 + 2 * math.sqrt(threshold / gap), needed, _MOST_SLICES))
    ends = threshold * np.sin(np.linspace(0, math.pi / 2, count + 1)[1:-1]) ** 2
    early = ends[0] * 4.0 ** -np.arange(math.floor(math.log(max(ends[0] / gap, 1), 4)), 0, -1)
    return [_core.Stage(paths, end) for end in (0.0, *early, *ends, math.inf)]


def _own_service(
    tail: Tail, threshold: float, period: BusyPeriod, service: TwistedLaw, gap: TwistedLaw
) -> _core.OwnService | None:
    law, discipline = service.original, tail.queue.discipline
    if discipline == "srpt":
        # The job must be large enough that only a few of those that arrive meanwhile are larger.
        sizes = np.linspace(0, longest_likely(service.law, 1e-9), 512)
        larger = service.law.sf(sizes) * threshold / gap.law.mean
        return own_service(law, 100 / law.mean, float(sizes[np.argmax(larger <= 2)]))
    if discipline in ("lifo", "random") and tail.quantity == "sojourn":
        return own_service(law, period.rate, threshold)
    return None


def _size_curve(queue: Queue, service: TwistedLaw, gap: TwistedLaw, farthest: float) -> _core.Curve:
    law, log_rate = service.original, 0.0
    if queue.discipline == "srpt":
        law, log_rate = service.law, math.log(-math.expm1(-service.log_mgf) / gap.law.mean)
    end = max(2 * farthest, 64 * longest_likely(law))
    knots = np.concatenate([[0], np.geomspace(1e-3 * law.mean, end, 64), law._corners])
    return straight_pieces(
        lambda x: law.log_sf(x) + log_rate, np.unique(knots[knots <= end])
    ).curve()
