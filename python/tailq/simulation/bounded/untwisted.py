"""Plain simulation up to a fixed time: the same paths, with no twist."""

import math

import numpy as np

from ... import _core
from ..._arrays import Floats
from ...analytic.decay import Root
from ...analytic.ties import past_ties
from ...distributions import Distribution, MarkovArrivals
from ...distributions.quantiles import quantile_table
from ...tail import Tail
from ..core_model import core_model
from ..estimator import Effort, Estimator
from .aims import loss_threshold
from .arrival_tables import chain_arrivals
from .bands import banded, cut_at
from .estimator import fixed_time

_BLOCK_JOBS = 2**15
_TWISTS = 8  # the core takes them in whole vectors; these are all alike


class PlainAtTimeEstimator(Estimator):
    method = "plain"
    grain_is_bound = True

    def __init__(self, tail: Tail, root: Root, rtol: float) -> None:
        queue, self._tail, size = tail.queue, tail, tail.thresholds.size
        path_jobs = 4 + queue.servers + tail.initial + queue.arrival_rate * (tail.at or 0.0)
        self._paths = math.ceil(min(_BLOCK_JOBS / path_jobs, 0.1 / rtol**2))
        self._counts_losses = queue.waiting_room is not None and tail.quantity == "wait"
        if tail.quantity == "wait":
            scores = [(_core.Measure.wait, past_ties(queue, tail.thresholds), 0)]
        elif tail.system_thresholds:
            scores = [(_core.Measure.jobs_in_system, tail.thresholds, 0)]
        else:
            scores = [(_core.Measure.waiting_jobs, tail.thresholds - queue.servers, 0)]
        scores += [(*loss_threshold(queue), size)] * self._counts_losses
        self.log_scales = np.zeros(size)
        self.plan = _core.BoundedTwistPlan(
            model=core_model(queue),
            strata=[self._stratum(*score) for score in scores],
            log_scales=[0.0] * (size + self._counts_losses),
            log_tails=[],
            own_tail_is_known=False,
            initial_jobs=tail.initial,
        )
        self.grain, self.block_jobs = 1 / self._paths, self._paths * path_jobs * len(scores)

    def _stratum(self, measure: _core.Measure, thresholds: Floats, column: int) -> _core.Stratum:
        queue = self._tail.queue
        has_chain = isinstance(queue.arrival, MarkovArrivals) or queue._gap._phase_count == 1
        phases = len(queue.arrival.d0) if isinstance(queue.arrival, MarkovArrivals) else 1
        no_twist = np.zeros((1, _TWISTS)), np.zeros((2, phases, _TWISTS))
        gaps = None if has_chain else _whole(queue._gap)
        return _core.Stratum(
            slice_ends=[math.inf],
            shares=[1 / _TWISTS] * _TWISTS,
            services=list(map(_whole, queue._laws)),
            renewal=None if gaps is None else _core.RenewalArrivals(gaps, gaps),
            chain=chain_arrivals(queue, True, *no_twist) if has_chain else None,
            batches=_whole(queue._arrival_sizes) if queue._arrival_sizes else None,
            capacities=_whole(queue._service_sizes) if queue._service_sizes else None,
            old_jobs=None,
            end=fixed_time(self._tail),
            window=0.0,
            moments=1,
            stride=1,
            least_age=-1.0,
            most_age=math.inf,
            score=_core.Score(measure, thresholds, column, 0.0, -1.0, math.inf, None, None),
            runs=self._paths,
        )

    def values(self, means: Floats) -> Floats:
        return means[:, : self.log_scales.size]

    def denominators(self, means: Floats) -> Floats | None:
        return 1 - means[:, -1:] if self._counts_losses else None

    def advice_on_no_hits(self, effort: Effort) -> str:
        return "the event is impossible or too rare for plain simulation"


def _whole(law: Distribution) -> _core.BandedLaw:
    return banded(cut_at(quantile_table(law), np.zeros(0)), np.zeros((1, 1, _TWISTS)))
