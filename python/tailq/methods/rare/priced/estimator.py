"""Puts the aims, their strata and their tables together as one plan."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from .... import _core
from ....distributions.quantiles import MOST_DEPTH, quantile_table
from ....engine import driver
from ....engine.estimator import Effort, Estimator
from ....engine.evidence import LEAST_BLOCKS
from ....engine.translation import core_log_tail, core_model
from ....numerics import blas
from ....numerics.arrays import Floats, Record, log_sum
from ....query.answer import Answer
from ....query.during import windows_of
from ....query.features import PERIODIC_QUEUES, TAILS, Feature
from ....query.options import Settings
from ....query.tail import Tail
from ....theory.abridged import abridged, unabridged
from ....theory.heavy import time_scales
from ....theory.periods import settling_time
from ....theory.ties import fixed_time, log_own_tail
from ...method import Method, Offer, Refusal
from ..mixtures.arrival_tables import own_arrivals
from ..mixtures.limits import LEAST_SHARE, is_within_limits, table_depth
from .aims import Aim, Aims
from .scene import Scene
from .strata import Stratum, strata_of, untwisted
from .survey import Observed, Stretch, Survey
from .tables import Tables

_FEWEST_PATHS, _MOST_PATHS = 16, 512  # in a block
_BLOCK_JOBS = 2**14, 2**17  # fewer would save nothing beside the planning, and meet fewer routes
_EVEN_OUT = 0.8  # the bounds are rough, so strata get less uneven shares than those would give
_NEGLECTED = 2e-3  # of rtol: the share by the bounds below which a stretch gets no paths
_MAIN = 0.02  # a stretch with a smaller share makes do with fewer ages
_LOOSEST_BOUND, _TRUSTED_PART = math.exp(-12), math.exp(-1.5)  # the second is of the ceiling
_MOST_ABOVE = 5.0  # in logs: how far a value may lie above its bound
_DEPTH = 40.0  # of the tails that it is usually asked for, at most
_TABLE_ERROR = 2e-5  # of the curves that score a path, which may have no variance
_MOMENTS, _MOMENTS_BEHIND_A_ROOM = 24, 2048  # of a window
_PLAIN_SHARE = 0.2  # of the jobs, that the plain run takes between the paths
_TYPICAL_SLACK = 2.5  # of a bound, in logs
_JOB_SECONDS, _OUTLOOK_SECONDS, _PATH_VARIANCE = 5e-8, 0.1, 15  # as measured

_scenes = lru_cache(maxsize=2)(Scene)


@dataclass(frozen=True)
class _Part:
    """A stratum of an aim. `shares` has its share of each value, by the bounds."""

    aim: Aim
    stratum: Stratum
    shares: Floats


class PricedEstimator(Estimator):
    """For one window of the period."""

    ceiling = math.exp(_MOST_ABOVE)

    def __init__(self, tail: Tail, rtol: float) -> None:
        station, level = tail.station, float(time_scales(tail).max(initial=0))
        if station.patience and tail.kind in ("abandoned", "late", "served"):
            level = max(level, float(np.median(station.patience.landmarks)))
        short = abridged(station, level, _DEPTH, rtol) if tail.at is None else unabridged(station)
        self._window = (0.0, 0.0) if tail.at is None else (fixed_time(tail),) * 2
        if tail.at is None and station.timetable.size > 1:
            first, last = short.shortened(windows_of(station, tail.during)[0]).tolist()
            self._window = first, last
        self._tail = tail = replace(tail, station=short.station)
        self._scene = scene = _scenes(short.station, tail.at is not None, _table_depth(tail))
        weights = np.ones(scene.table.size) if tail.over_time else scene.table.paces
        self._observed = observed = Observed(short, self._window, weights)
        self._by_arrivals = tail.at is None and not tail.over_time and not station.is_poisson
        with blas.at_most(1):  # the same bits with any number of threads
            aims = Aims(tail, scene, partial(Survey, scene, observed), rtol)
            self._columns = aims.log_scales
            self._combine()
            self._neglected = np.zeros_like(self.log_scales)
            self._parts = [part for aim in aims.all for part in self._parts_of(aim, rtol)]
            self._build(rtol)

    def _combine(self) -> None:
        """`_mix` takes the kernel's columns to the values, and `_left_out` to the share of the jobs
        that those are not among."""
        tail, columns, size = self._tail, self._columns, self._tail.thresholds.size
        added = {"late": [size, size + 1], "abandoned": [size], "lost": [size + 1]}.get(
            tail.kind, []
        )
        self._left_out = np.zeros(size + 2)
        if not added and tail.quantity != "length":
            self._left_out[size:] = np.exp(columns[size:]) * [tail.kind == "served", True]
        scales = np.logaddexp.reduce([columns[:size], *(np.full(size, columns[i]) for i in added)])
        self._own = np.exp(columns[:size] - scales)
        self._added = np.zeros((2, size))
        for column in added:
            self._added[column - size] = np.exp(columns[column] - scales)
        self.log_scales = scales
        if (patience := tail.station.patience) and (tail.kind, tail.quantity) == ("actual", "wait"):
            self.log_scales = scales + log_own_tail(tail.station, patience, tail.thresholds)

    def _mixed(self, means: Floats) -> Floats:
        return np.asarray(means[..., :-2] * self._own + means[..., -2:] @ self._added)

    def _parts_of(self, aim: Aim, rtol: float) -> list[_Part]:
        of_columns = np.zeros_like(self._columns)
        of_columns[aim.columns] = np.exp(aim.log_sizes - self._columns[aim.columns])
        shares = self._mixed(of_columns) + of_columns @ self._left_out / math.exp(
            _TYPICAL_SLACK / 2
        )
        if aim.survey is None:
            return [_Part(aim, untwisted(self._scene, Stretch(*self._window, ())), shares)]
        strata, before = [], aim.survey.log_bound
        for stretch in aim.survey.stretches:
            own = shares * math.exp(stretch.log_bound - before)
            if own.max() < _NEGLECTED * rtol:
                self._neglected += own
            else:
                strata += strata_of(self._scene, stretch, rtol, bool(own.max() > _MAIN))
        # A closer look may have raised the bounds.
        total = max(
            float(log_sum([before, *(each.log_bound - 1 for each in strata)])) - 0.3, before
        )
        self.ceiling = max(self.ceiling, math.exp(min(_MOST_ABOVE + total - before, 300)))
        return [_Part(aim, each, shares * math.exp(each.log_bound - total)) for each in strata]

    def _build(self, rtol: float) -> None:
        station, table, strata = (
            self._tail.station,
            self._scene.table,
            [p.stratum for p in self._parts],
        )
        jobs = np.array([stratum.jobs for stratum in strata])
        shares = np.array([part.shares.max() for part in self._parts])
        runs = np.maximum(shares, LEAST_SHARE) ** _EVEN_OUT / np.sqrt(jobs)
        runs /= runs.sum()
        fewest, most = np.array(_BLOCK_JOBS) / (runs @ jobs)
        wanted = max(min(most, driver.block_paths(rtol), _MOST_PATHS), fewest, _FEWEST_PATHS)
        wanted *= max(shares.sum(), 1)

        first = min(stratum.stretch.first - stratum.lead for stratum in strata)
        start, plain_runs, span = 0.0, 1, 0.0
        if self._tail.at is None:
            remembered = min(stratum.stretch.first - stratum.memory for stratum in strata)
            start = min(first - settling_time(station, first, 0.0, rtol), remembered)
        ends = np.array([start, max(stratum.stretch.last for stratum in strata)])
        plain_jobs = station.servers + float(np.diff(self._scene.arrivals_by(ends))[0])
        paths = min(
            max(2 * plain_jobs / (runs @ jobs), 1), 100 * _MOST_PATHS
        )  # from each plain run
        if table.size == 1 and self._tail.at is None:
            paths = max(paths, wanted)
            span = _PLAIN_SHARE * paths * (runs @ jobs) / station.arrival_rate
        else:
            plain_runs = math.ceil(wanted / paths)
        self._runs = runs * paths * plain_runs
        self.block_jobs = (
            float(self._runs @ jobs + plain_runs * plain_jobs) + span * station.arrival_rate
        )
        # The core's clock has no negative times.
        offset = (
            -start if table.size == 1 else table.period * max(math.ceil(-start / table.period), 0)
        )
        self.plan = _core.Plan(
            "priced_paths",
            model=core_model(station, rostered=True),
            own_arrivals=own_arrivals(station, self._scene.response, self._scene.opens),
            strata=[
                self._core(part, offset, span) | {"runs": each}
                for part, each in zip(self._parts, runs * paths, strict=True)
            ],
            log_scales=self._columns,
            log_tails=self._log_tails(),
            patience=quantile_table(station.patience, MOST_DEPTH).core
            if station.patience
            else None,
            start=max(start + offset - 1e-9 * table.interval, 0.0),
            plain_runs=plain_runs,
        )

    def _log_tails(self) -> list[Record | None]:
        tail, table = self._tail, self._scene.table
        met = table.law_of[table.index_at(np.append(self._window[0], table.changes(*self._window)))]
        needed = set(met.tolist()) if tail.quantity == "sojourn" else set()
        return [
            core_log_tail(law, 2 * tail.thresholds[-1] + law.mean) if index in needed else None
            for index, law in enumerate(table.laws)
        ]

    def _core(self, part: _Part, offset: float, span: float) -> Record:
        aim, stratum, tail, station = part.aim, part.stratum, self._tail, self._tail.station
        stretch, moments = stratum.stretch, int(tail.at is not None)
        width = stretch.last - stretch.first
        weight = 1 / station.arrival_rate if self._by_arrivals else 1.0
        if width:
            weight *= self._observed.weight_of(stretch.first, stretch.last)
        if tail.at is None and not self._by_arrivals:
            is_behind_a_room = station.waiting_room is not None and aim.measure in (
                "wait",
                "sojourn",
            )
            most = _MOMENTS_BEHIND_A_ROOM if is_behind_a_room else _MOMENTS
            moments = int(min(max(2 * stratum.window * station.arrival_rate, 4), most))
        return Tables(self._scene, stratum, stretch.first).core() | {
            "first": max(stretch.first + offset, stratum.lead),
            "window": stratum.window,
            "lead": stratum.lead,
            "fork": stratum.fork,
            "endings": stratum.endings,
            "windows": max(round((width or span) / stratum.window), 1) if stratum.window else 1,
            "moments": moments,
            "by_pace": tail.at is None and not tail.over_time,
            "least_age": stratum.ages[0],
            "most_age": stratum.ages[1],
            "weight": weight,
            "score": {
                "measure": aim.measure,
                "thresholds": aim.thresholds,
                "first_column": aim.first_column,
                "log_scale": aim.survey.log_bound if aim.survey else 0.0,
                "least_wait": aim.waits[0],
                "most_wait": aim.waits[1],
                "log_weight": aim.log_weight,
                "ends_at_threshold": tail.kind == "actual",
                "counts_lost": aim.counts_lost,
            },
        }

    def values(self, means: Floats) -> Floats:
        return self._mixed(means)

    def denominators(self, means: Floats) -> Floats | None:
        return np.asarray(1 - means @ self._left_out)[:, None] if self._left_out.any() else None

    def unmet(self, effort: Effort, values: Floats) -> Floats:
        """The strata that have had too few paths yet, by their share of the bound. A value far from
        its bound, on either side, shows that the paths aim at something else."""
        few = effort.has_few_paths(self._runs)
        shares = few @ np.array([part.shares for part in self._parts]) + self._neglected
        shares += _TABLE_ERROR + (values > self.ceiling * _TRUSTED_PART)
        too_low = _LOOSEST_BOUND * (values < _LOOSEST_BOUND)
        return np.asarray(values * np.minimum(shares, 1) + too_low)

    def advice_on_no_hits(self, effort: Effort) -> str:
        return "no twisted path reached the threshold, which may be impossible to reach"


def _table_depth(tail: Tail) -> float:
    """Deep enough for a job that passes the threshold by itself, where that could matter."""
    station = tail.station
    level = float(tail.thresholds[-1]) / (station.arrival_rate if tail.quantity == "length" else 1)
    if station.patience and tail.kind in ("abandoned", "late"):
        level = max(level, station.patience.support[0])
    return table_depth(station.laws, level)


def _run(tail: Tail, settings: Settings) -> Answer:
    """One run for each window."""
    parts = [tail] if tail.during is None else [replace(tail, during=w[None]) for w in tail.during]
    answers = []
    for part, turn in zip(parts, settings.turns(len(parts)), strict=True):
        answers.append(driver.run(PricedEstimator(part, settings.rtol), turn))
    return Answer.joined(answers).take(np.arange(tail.size).reshape(len(parts), -1).T.ravel())


def _seconds(tail: Tail, rtol: float) -> float:
    station, table = tail.station, tail.station.timetable
    windows = windows_of(station, tail.during)
    outlooks = (
        1
        if tail.at is not None or table.size == 1
        else 4 * (np.diff(windows).sum() / table.interval + len(windows))
    )
    aims = 4 if tail.kind in ("late", "abandoned", "served") or tail.thresholds.size > 1 else 1
    jobs = 50 + station.arrival_rate * 8 * station.laws[0].mean
    paths = max(4 * _PATH_VARIANCE / rtol**2, LEAST_BLOCKS * _FEWEST_PATHS)
    return float(aims * outlooks * _OUTLOOK_SECONDS + len(windows) * paths * jobs * _JOB_SECONDS)


def _offer(tail: Tail, settings: Settings) -> Offer[Answer] | Refusal:
    if not is_within_limits(tail.station):
        return "the arrivals have too many phases to twist"
    return Offer(partial(_run, tail), seconds=partial(_seconds, tail, settings.rtol))


METHODS = [
    Method(
        "Priced paths",
        TAILS | {Feature.AT} | PERIODIC_QUEUES,
        "rare",
        _offer,
        only_for={Feature.PATIENCE, Feature.SCHEDULE},
    )
]
