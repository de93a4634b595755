"""Heavy-tailed service at several servers, by planting the few large jobs that a long wait takes.

The steady state is the limit of ever earlier starts. Each horizon measures what going back twice as
far adds, and is run about as often as it matters.
"""

import itertools
import math

import numpy as np

from .. import _core, _deadline
from .._arrays import Floats, log_sum
from ..analytic.decay import Root
from ..analytic.heavy import large_jobs_needed, log_excess, log_single_jump, time_scales
from ..distributions import Distribution
from ..tail import Tail
from .core_model import CoreQuestion, core_model
from .estimator import Effort, Estimator
from .heavy import tail_pieces
from .scales import threshold_ranges
from .warm_up import relaxation_jobs

_BLOCK_JOBS = 2**17
_RANGE_OF_A_RUN = 1.5
_BAND_RATIO = 1.3
_FIRST_HORIZON = 3.0  # times the age at which a large job is likeliest
_MOST_AGE = 1e15
_PLAIN_SHARE = 0.03
_MULTIPLES = np.append(4 * 2.0 ** -np.arange(0, 3, 0.5), 2.0 ** -np.arange(1, 7))
_MAIN_MULTIPLES = 7
_SMALLER_JOBS = (0.1, 0.7)


class PlantedEstimator(Estimator):
    method = "rare"
    grain_is_bound = False
    grain = 0.0

    def __init__(self, tail: Tail, root: Root, rtol: float) -> None:
        self._queue, self._law = tail.queue, tail.queue._laws[0]
        self._relaxation = relaxation_jobs(tail.queue, root)
        self._factor = tail.queue.arrival_rate if tail.over_time else 1.0
        self.log_scales, self.block_jobs = np.minimum(log_single_jump(tail), 0.0), 0.0
        question, times = CoreQuestion(tail), time_scales(tail) + self._law.mean
        if tail.quantity == "length":
            question.count_all_in_system()
        horizons = [
            horizon
            for first, last in threshold_ranges(times, _RANGE_OF_A_RUN, 0.0)
            for horizon in self._horizons(float(times[last - 1]), first, last, rtol)
        ]
        size_at = tail_pieces(self._law, 1e3 * float(times[-1])).inverse().curve()
        self.plan = _core.PlantedPlan(
            core_model(tail.queue), question.core(self.log_scales), size_at, horizons
        )

    def _horizons(self, time: float, first: int, last: int, rtol: float) -> list[_core.Horizon]:
        queue = self._queue
        drain = (1 - queue.utilization) / queue.arrival_rate  # by which a wait falls with each job
        window = math.ceil(min(time * queue.arrival_rate / 2, _MOST_AGE / 1e3))
        age = window + math.ceil(
            min(_FIRST_HORIZON * time / drain + 4 * self._relaxation, _MOST_AGE)
        )
        runs, log_whole = max(_BLOCK_JOBS / age, 1.0), float(log_excess(self._law, time))
        horizons: list[_core.Horizon] = []
        shorter, share = 0, 1.0
        # What is left out is far below rtol; a tail index near 1 makes blocks too long to finish.
        while share > 1e-4 * rtol and age < 4 * _MOST_AGE:
            ages = _bands(window, shorter, age)
            schemes = _schemes(
                self._law,
                time + drain * np.append(0, ages[:-1] - window),
                ages,
                shorter,
                large_jobs_needed(queue),
            )
            shares = [_PLAIN_SHARE, *[(1 - _PLAIN_SHARE) / (len(schemes) - 1)] * (len(schemes) - 1)]
            these_runs = runs * share**0.8 * math.sqrt(2.0 ** -len(horizons))
            horizons.append(
                _core.Horizon(ages.tolist(), shorter, schemes, shares, these_runs, first, last)
            )
            self.block_jobs += these_runs * (age + shorter)
            share = math.exp(
                float(log_excess(self._law, time + drain * (age - window) / 2)) - log_whole
            )
            shorter, age = age, 2 * age
        return horizons

    def values(self, means: Floats) -> Floats:
        return means * self._factor

    def advice_on_no_hits(self, effort: Effort) -> str:
        needed = large_jobs_needed(self._queue)
        return f"it takes {needed} very long jobs at once, which planting did not bring about"


def _bands(window: int, shorter: int, age: int) -> np.ndarray:
    count = math.ceil(math.log(age / window, _BAND_RATIO)) + 1
    ends = np.append(np.round(np.geomspace(window, age, count)), [shorter or age])
    return np.unique(np.clip(ends, window, age).astype(np.int64))


def _schemes(
    law: Distribution, sizes: Floats, ages: np.ndarray, shorter: int, needed: int
) -> list[list[list[_core.Planting]]]:
    """No planting. Then `needed` jobs above some multiple of `sizes`, with few or with many smaller
    ones beside them: short of the limit, several of those often do the work of a large one."""
    _deadline.check()
    widths, is_new = np.diff(ages, prepend=0), ages > shorter
    least_sizes = np.outer(_MULTIPLES, sizes)
    log_tails = np.maximum(law.log_sf(least_sizes), -650)
    log_counts = log_tails + np.log(widths)
    anywhere = np.exp(log_tails - log_sum(log_counts, axis=1)[:, None])
    in_new_part = (
        np.exp(np.minimum(log_tails - log_sum(log_counts[:, is_new], axis=1)[:, None], 0)) * is_new
    )
    uncommon = max(int(np.sum(log_sum(log_counts, axis=1) < -0.5)), 1)

    schemes: list[list[list[_core.Planting]]] = [[[] for _ in ages]]
    for main, each_smaller in itertools.product(
        range(min(uncommon, _MAIN_MULTIPLES)), _SMALLER_JOBS
    ):
        rates = anywhere * each_smaller * np.where(_MULTIPLES > 0.6, 0.5, 1.0)[:, None]
        rates[main] = anywhere[main] * (needed - 0.8) + in_new_part[main]
        table = np.stack([least_sizes, log_tails, np.minimum(rates, 1)], axis=2)[main:uncommon]
        schemes.append(
            [[_core.Planting(*row) for row in band] for band in table.swapaxes(0, 1).tolist()]
        )
    return schemes
