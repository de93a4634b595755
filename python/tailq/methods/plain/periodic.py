"""Plain simulation under a timetable."""

import math
from functools import partial

import numpy as np

from ... import _core
from ...engine import driver
from ...engine.estimator import Effort, Estimator
from ...engine.translation import CoreQuestion, core_model
from ...numerics.arrays import Floats
from ...query.answer import Answer
from ...query.during import Cells, windows_of
from ...query.features import AT_A_TIME, PERIODIC_QUEUES, TAILS, Feature
from ...query.means import Figure, Means, Sum, figures_from
from ...query.options import Settings
from ...query.tail import Quantity, Tail
from ...theory.abridged import abridged, unabridged
from ...theory.heavy import time_scales
from ...theory.periods import rounded_up, settling_time
from ...theory.ties import fixed_time
from ..method import Method, Offer
from .pilot import piloted_seconds
from .unmet import LongJobs

_BLOCK_JOBS = 2**14  # at least; fewer would not pay for setting a block up
_WARM_UPS = 3  # that a run is long, if it can go on round the period
_DEPTH = 6.0  # of the tails that a plain run is usually asked for
_KERNEL_SUMS = Sum.ON_DUTY
_FEW_JOBS = 8  # wait long together, even at one server


class PeriodicEstimator(Estimator):
    """Values go by threshold or Figure, and then by window."""

    method = "plain"
    hit_size_is_bound = True

    def __init__(self, query: Tail | Means, rtol: float) -> None:
        station, self._query = query.station, query
        if isinstance(query, Means):
            quantity: Quantity = "length" if query.needs_time else "wait"
            tail = Tail(station, quantity, np.zeros(0), over_time=query.needs_time)
        else:
            tail = query
        level = float(time_scales(tail).max(initial=0))
        short = abridged(station, level, _DEPTH, rtol) if tail.at is None else unabridged(station)
        windows = short.shortened(windows_of(station, query.during))
        station, table = short.station, short.station.timetable
        start, periods, self._cells = 0.0, 1, None
        self._spans: Floats  # by window: the servers' time, its length, and the arrivals
        self._weights: Floats = np.ones(1)  # by cell: the true time that a moment stands for
        if tail.at is not None:
            edges, self._spans = np.array([fixed_time(tail)]), np.ones((1, 3))
        else:
            self._cells = cells = Cells(table, windows, short.cuts(0.0, table.period))
            self._weights = np.diff(short.true_times(cells.edges)) / np.diff(cells.edges)
            warm_up = settling_time(station, float(cells.edges[0]), _DEPTH, rtol, level)
            warm_up = rounded_up(warm_up / table.interval) * table.interval
            edges = cells.edges + table.period * math.ceil(warm_up / table.period)
            start = float(edges[0] - warm_up)
            if edges[-1] - edges[0] > table.period * (1 - 1e-9) or warm_up > table.period:
                periods = math.ceil(_WARM_UPS * warm_up / table.period)
            parts = table.servers, np.ones(table.size), station.arrival_rate * table.paces
            spans = np.column_stack([np.diff(short.integral(each, edges)) for each in parts])
            self._spans = cells.totals(spans)
        end = edges[-1] + (periods - 1) * table.period
        jobs = station.arrival_rate * np.diff(table.integral(table.paces, [start, end]))[0]
        jobs += 4 + station.servers + tail.initial + (end - start) / table.interval
        runs = math.ceil(rounded_up(_BLOCK_JOBS / jobs))
        self._cell_count, self._observed = max(edges.size - 1, 1), runs * periods
        self._long_jobs, self.block_jobs = LongJobs(station, station.laws[0]), runs * jobs
        self.plan = _core.Plan(
            "periodic",
            model=core_model(station, rostered=True),
            question=CoreQuestion(tail).core(),
            start=max(start, 0.0),
            edges=edges,
            period=table.period,
            initial_jobs=tail.initial,
            runs=runs,
            periods=periods,
        )
        self._size_hits(tail)

    def _size_hits(self, tail: Tail) -> None:
        """One spell of long waits holds about as many jobs as there are servers."""
        query, station, windows = self._query, tail.station, len(self._spans)
        _, times, arrivals = self._spans.T
        weight = self._weights.max() / self._observed
        jobs = np.clip(arrivals, 1, station.servers + _FEW_JOBS) * weight
        durations = np.minimum(times, station.laws[0].mean) * weight
        if isinstance(query, Means):
            first, last, _ = query.awaited.indices(len(Figure))
            self.awaited = slice(first * windows, last * windows)
            waits, sizes = jobs * station.laws[0].mean, np.zeros((len(Figure), windows))
            sizes[: Figure.CYCLE_RATE] = jobs, *[waits] * 4
            self.hit_size = sizes.ravel()
        else:
            self.hit_size = np.tile(durations if tail.over_time else jobs, tail.thresholds.size)
        self.log_scales = np.zeros_like(self.hit_size)

    def _ratios(self, means: Floats) -> tuple[Floats, Floats]:
        query = self._query
        sums = means.reshape(len(means), self._cell_count, -1).swapaxes(0, 1)
        sums = sums * self._weights[:, None, None]
        sums = (self._cells.totals(sums) if self._cells else sums).swapaxes(0, 1)
        known = np.broadcast_to(self._spans[:, :2], (*sums.shape[:2], 2))
        above, sums = sums[..., _KERNEL_SUMS:], np.dstack([sums[..., :_KERNEL_SUMS], known])
        if isinstance(query, Means):
            above, below = figures_from(query.station, sums)
        else:
            below = np.broadcast_to(sums[..., _base(query), None], above.shape)
        above, below = (each.swapaxes(1, 2).reshape(len(means), -1) for each in (above, below))
        return above, below

    def values(self, means: Floats) -> Floats:
        return self._ratios(means)[0]

    def denominators(self, means: Floats) -> Floats:
        return self._ratios(means)[1]

    def unmet(self, effort: Effort, values: Floats) -> Floats:
        query, jobs, rows = self._query, self._long_jobs, values.reshape(-1, len(self._spans))
        index = jobs.first_unmet(effort.jobs, np.zeros(0), 0.0)
        if isinstance(query, Tail):
            return np.array([jobs.in_tail(index, query, column) for column in rows.T]).T.ravel()
        effects = np.zeros_like(rows)
        effects[Figure.WAIT] = [jobs.in_mean_wait(index, value) for value in rows[Figure.WAIT]]
        return effects.ravel()

    def advice_on_no_hits(self, effort: Effort) -> str:
        return super().advice_on_no_hits(effort) + "; try method='rare'" * isinstance(
            self._query, Tail
        )


def _base(tail: Tail) -> Sum:
    if tail.over_time:
        return Sum.TIME
    if tail.quantity == "length" or tail.kind in ("late", "abandoned", "lost"):
        return Sum.ARRIVED
    return Sum.SERVED if tail.kind == "served" else Sum.ADMITTED


def _run(query: Tail | Means, settings: Settings) -> Answer:
    return driver.run(PeriodicEstimator(query, settings.rtol), settings)


def _offer(query: Tail | Means, settings: Settings) -> Offer[Answer]:
    if isinstance(query, Means):
        return Offer(partial(_run, query), is_best=True)
    pilot = partial(PeriodicEstimator, query, settings.rtol)
    return Offer(
        partial(_run, query), seconds=partial(piloted_seconds, query, pilot, settings.rtol)
    )


METHODS = [
    Method(
        "Counting through the period",
        TAILS | AT_A_TIME | PERIODIC_QUEUES | {Feature.MEANS},
        "plain",
        _offer,
        only_for={Feature.SCHEDULE},
    )
]
