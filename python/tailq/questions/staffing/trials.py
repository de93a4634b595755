"""The queue's own figures under a plan, which correct the guide.

Every trial has the same seed, and no fewer jobs than the last. So the figures move smoothly with
the plan, and the search does not chase noise.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...methods.exact.periodic import is_markov
from ...numerics.arrays import Flags, Integers
from ...query.answer import Answer
from ...query.options import Settings
from ...query.station import Station
from ...schedules import Schedule
from ..search import are_clear
from ..targets import Target
from .corrections import Corrections
from .descent import Descent
from .guide import Guide

_BLOCK_RTOL = 0.05  # sizes the blocks and the warm-up, alike for every trial
_PLAIN_JOBS, _COMMON = 5e9, 1e-3  # a rarer share that would take more goes to rare-event simulation


@dataclass(frozen=True)
class Trial:
    """`answers` has one for each target. `misses` are the cells that fail by more than noise."""

    servers: Integers
    station: Station
    rtol: float
    answers: list[Answer]
    misses: Flags

    @property
    def converged(self) -> bool:
        return all(answer.converged for answer in self.answers)


@dataclass(frozen=True)
class _Told:
    """Whether each figure is clear of its limit, or else precise."""

    log_limit: float
    rtol: float
    least_jobs: int

    def __call__(self, answer: Answer) -> bool:
        are_precise = answer.log_high <= answer.log_value + math.log1p(self.rtol)
        are_told = are_precise | are_clear(answer, self.log_limit)
        has_jobs = answer.method != "plain" or answer.jobs >= self.least_jobs
        return has_jobs and bool(are_told.all())


def plain_jobs(station: Station, target: Target, rtol: float) -> float:
    """Roughly, to settle a figure near its limit in an interval of middling size."""
    table = station.timetable
    jobs = station.arrival_rate * table.paces * table.interval
    loads = jobs * table.service_means / table.interval
    together = np.median(((6 + 3.5 * loads) / np.maximum(jobs, 1e-300))[jobs > 0])
    odds = 1 / target.limit - 1 if target.is_share else 4.0
    return float(jobs.sum() * (2 / rtol) ** 2 * odds * min(together, max(1, 3 / jobs.max())))


class Trials:
    """`rtol` is that of the next."""

    def __init__(self, descent: Descent, settings: Settings) -> None:
        self._descent, self._settings, guide = descent, settings, descent.guide
        self._station, self._targets = guide.station, guide.targets
        self._corrections = Corrections(guide.targets, guide.servers.size)
        self._jobs = [0] * len(guide.targets)
        self._probed: set[tuple[int, int]] = set()
        self._past: dict[tuple[float, bytes], Trial] = {}
        self.rtol = settings.rtol

    @property
    def noise_left(self) -> float:
        return self._corrections.noise_left

    def of_the_plan(self) -> Trial:
        guide = self._descent.guide
        if (key := (self.rtol, guide.servers.tobytes())) not in self._past:
            self._past[key] = self._run(guide)
        trial = self._past[key]
        # Whatever other trials suggest, a plan that clearly misses does not stand.
        guide.limits = np.where(
            trial.misses, np.fmin(guide.limits, guide.heights - 1e-9), guide.limits
        )
        return trial

    def probe(self) -> bool:
        """Tries the plan without the servers that the guide may be wrong to keep. Returns whether
        there were any."""
        guide, fewer = self._descent.guide, np.zeros_like(self._descent.guide.servers)
        for index, servers in enumerate(guide.servers.tolist()):
            miss = self._descent.misses.get((index, servers))
            if miss and (index, servers) not in self._probed:
                doubt = self._corrections.doubt(miss.cell, miss.height)
                fewer[index] = miss.height - guide.limits[miss.cell] < doubt > self.rtol / 4
        if not fewer.any() or not guide.is_stable(guide.servers - fewer):
            return False
        self._probed |= {(int(i), int(guide.servers[i])) for i in np.flatnonzero(fewer)}
        other = guide.with_servers(guide.servers - fewer)
        other.settle()
        self._past[self.rtol, other.servers.tobytes()] = self._run(other)
        return True

    def _run(self, guide: Guide) -> Trial:
        table, turns = self._station.timetable, self._settings.turns(len(self._targets))
        servers = Schedule(guide.servers, table.interval, labels=table.labels)
        station, applies = self._station.replace(servers=servers), guide.applies(guide.servers)
        answers = [
            self._answer(station, row, applies[row], settings) for row, settings in enumerate(turns)
        ]
        lows = np.array([answer.log_low for answer in answers])
        misses = lows > np.log([[target.limit] for target in self._targets]) + 1e-12
        trial = Trial(guide.servers, station, self.rtol, answers, misses)
        if trial.converged:
            self._corrections.add(guide.heights, answers)
            self._descent.guide.limits = self._corrections.limits()
        return trial

    def _answer(self, station: Station, row: int, applies: Flags, settings: Settings) -> Answer:
        target, method = self._targets[row], settings.method
        if not target.is_share and method == "rare":
            method = "auto"
        elif method == "auto" and not is_markov(station):
            is_dear = target.is_share and plain_jobs(station, target, self.rtol) > _PLAIN_JOBS
            method = "rare" if is_dear and target.limit < _COMMON else "plain"
        told = _Told(math.log(target.limit), self.rtol, self._jobs[row])
        settings = replace(
            settings, method=method, rtol=_BLOCK_RTOL, asked_rtol=self.rtol, enough=told
        )
        answer = target.answer(station, settings, station.timetable.windows[applies])
        self._jobs[row] = int(0.9 * answer.jobs)
        return answer.placed_in(Answer.exact(np.full(applies.size, np.nan)), applies)
