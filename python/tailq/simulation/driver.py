"""Runs any estimator until it reaches `rtol` or runs out of time.

Precision is checked only at block counts that earlier blocks determine, so the same seed gives the
same bits however the blocks were spread over threads.
"""

import math
from contextlib import closing

import numpy as np

from .._arrays import log
from ..answer import Answer
from ..errors import MethodError
from ..options import Settings
from ..progress import Reporter
from .estimator import Effort, Estimator
from .evidence import Evidence, Reading
from .pool import BlockPool

LEAST_BLOCKS = 64
_MARGIN = 1.08  # aiming past the need makes a stop on a lucky variance rare
_MOST_GROWTH = 4.0
_UNTRUSTED_ERROR = 0.25
_LARGEST_MEAN = 1e140  # its square must not overflow


class OffScaleError(MethodError):
    """The event is vastly likelier than the estimator was planned for."""


def run(estimator: Estimator, settings: Settings) -> Answer:
    evidence, effort, reporter = Evidence(), Effort(), Reporter(settings.progress)
    goal, forecast = LEAST_BLOCKS, math.inf

    def report() -> None:
        fraction = max(effort.blocks / forecast, settings.elapsed / settings.max_seconds)
        reporter.report(fraction, effort.jobs, settings.elapsed)

    columns = estimator.log_scales.size
    pool = BlockPool(estimator.plan, estimator.block_jobs, columns, settings, report)
    with closing(reporter), closing(pool):
        while True:
            for means, jobs, cycle_starts in pool.batches(effort.blocks, goal):
                if not (np.abs(means) < _LARGEST_MEAN).all():
                    raise OffScaleError("a simulation's weights overflowed: use method='plain'")
                if len(means):
                    evidence.add(estimator.values(means), estimator.denominators(means))
                effort.blocks += len(means)
                effort.jobs += jobs
                effort.cycle_starts += cycle_starts
                report()
            if effort.blocks < goal:
                return _unfinished(estimator, evidence, effort, settings)
            reading = evidence.read(settings.confidence, estimator.grain)
            shortfall = _shortfall(estimator, reading, effort, settings)
            if shortfall <= 1:
                reporter.report(1.0, effort.jobs, settings.elapsed)
                return _answer(estimator, reading, effort)
            forecast = goal * _MARGIN * min(shortfall, 1e6) ** 2
            goal = math.ceil(min(forecast, goal * _MOST_GROWTH))


def _shortfall(estimator: Estimator, reading: Reading, effort: Effort, settings: Settings) -> float:
    """By what factor the intervals must still shrink."""
    if settings.enough is None:
        shortfall = _widest(reading.part(estimator.awaited)) / settings.rtol
    else:
        shortfall = 1.0 if settings.enough(_answer(estimator, reading, effort)) else 1.25
    return max(shortfall, 1.2) if estimator.doubt(effort) else shortfall


def _widest(reading: Reading) -> float:
    """The largest half-width, relative to its value."""
    if not (reading.mean > 0).all():
        return math.inf
    with np.errstate(over="ignore"):
        return float((reading.half_width / reading.mean).max())


def _answer(estimator: Estimator, reading: Reading, effort: Effort, failure: str = "") -> Answer:
    mean, error, half_width = reading.mean, reading.error, reading.half_width
    high = mean + half_width
    if not estimator.grain_is_bound:
        # Weights that have not come up yet could raise the value by any factor.
        untrusted = ~(error < _UNTRUSTED_ERROR * mean)
        error = np.where(mean > 0, error, np.inf)
        high = np.where(untrusted | bool(estimator.doubt(effort)), np.inf, high)
    value, error, low, high = (
        log(np.maximum(part, 0)) + estimator.log_scales
        for part in (mean, error, mean - half_width, high)
    )
    return Answer(
        estimator.method, value, error, low, high, not failure, effort.jobs, True, failure
    )


def _unfinished(
    estimator: Estimator, evidence: Evidence, effort: Effort, settings: Settings
) -> Answer:
    limit = f"max_seconds={settings.max_seconds:g}"
    if effort.blocks < 2:
        note = (
            f"{limit} ran out before two independent blocks of about {estimator.block_jobs:.1g} "
            "jobs were done; raise max_seconds (a load near 1 or a far threshold makes blocks long)"
        )
        return Answer.unknown(estimator.method, estimator.log_scales.size, effort.jobs, note)
    whole = evidence.read(settings.confidence, estimator.grain)
    reading = whole.part(estimator.awaited)
    widest = _widest(reading)
    if effort.blocks >= LEAST_BLOCKS and _shortfall(estimator, whole, effort, settings) <= 1:
        return _answer(estimator, whole, effort)  # between two checks, as it happens
    if not (reading.mean > 0).all():
        note = f"no hits in {effort.jobs:,} jobs ({limit}); {estimator.advice_on_no_hits(effort)}"
    elif doubt := estimator.doubt(effort):
        note = f"{doubt} ({limit})"
    elif effort.blocks < LEAST_BLOCKS:
        note = (
            f"{limit} allowed only {effort.blocks} of the {LEAST_BLOCKS} independent blocks that "
            "a sound interval needs; raise max_seconds"
        )
    elif (reading.thin & (reading.half_width > settings.rtol * reading.mean)).any():
        note = (
            f"a few hits or dominant weights carry the estimate after {effort.jobs:,} jobs "
            f"({limit}), so it may be far too low; raise max_seconds"
        )
    else:
        needed = settings.elapsed * _MARGIN * max(widest / settings.rtol, 1) ** 2
        note = (
            f"{limit} ran out at +-{100 * widest:.2g}% with rtol={settings.rtol:g}; "
            f"allow about {needed:.2g} s, or raise rtol"
        )
    return _answer(estimator, whole, effort, note)
