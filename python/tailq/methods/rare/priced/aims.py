"""The events that paths aim at. Each serves the thresholds, or the waits, a little above it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from ....distributions import Distribution
from ....engine.translation import core_log_leaves, core_log_stays
from ....numerics.arrays import Floats, Record, log, log_sum
from ....query.tail import Tail
from ....theory.ties import past_ties, tie_tolerance
from .scene import Event, Scene
from .survey import Survey

_NEGLIGIBLE = 2e-2  # of rtol, by the bounds
_TYPICAL_SLACK = 2.5  # of a Chernoff bound, in logs
_LEAST_REACH, _REACH_GROWTH = 1.5, 0.7  # farther, more variance costs more than another aim
_STEPS_IN_A_REACH = 8
_MOST_RANGES = 60


@dataclass(frozen=True)
class Aim:
    """With no survey it needs no twist. `log_sizes` has what it adds to each of its columns, by the
    bound."""

    survey: Survey | None
    measure: str
    thresholds: Floats
    first_column: int
    log_sizes: Floats
    waits: tuple[float, float] = (-1.0, math.inf)
    log_weight: Record | None = None
    counts_lost: bool = False

    @property
    def columns(self) -> slice:
        return slice(self.first_column, self.first_column + self.thresholds.size)


class Aims:
    """The columns are the thresholds, the jobs that abandon, and those that are lost."""

    def __init__(
        self, tail: Tail, scene: Scene, survey: Callable[[Event], Survey], rtol: float
    ) -> None:
        self._tail, self._scene, self._survey, station = tail, scene, cache(survey), tail.station
        self._log_negligible, self._tie = math.log(_NEGLIGIBLE * rtol), tie_tolerance(station)
        size, kind = tail.thresholds.size, tail.kind
        self._levels = past_ties(station, tail.thresholds)
        self._log_stays = None
        if station.patience and (
            kind in ("served", "late") or (kind, tail.quantity) == ("actual", "sojourn")
        ):
            self._log_stays = core_log_stays(station, float(self._levels[-1]))
        self.all: list[Aim] = []
        if tail.quantity == "length":
            self.all += self._for_lengths()
        elif kind not in ("abandoned", "lost"):
            self.all += self._for_waits() if tail.quantity == "wait" else self._for_sojourns()
        # A share of the jobs that get in, or are served, needs only those that are not.
        is_share = kind in ("actual", "offered", "served")
        floor = 0.0 if is_share else float(self.log_scales[:size].min())
        if (
            station.patience
            and kind in ("served", "late", "abandoned")
            and tail.quantity != "length"
        ):
            self.all += self._for_abandoned(station.patience, floor)
        if station.waiting_room is not None and kind != "abandoned" and tail.quantity != "length":
            self.all.append(self._for_lost(station.waiting_room))

    @property
    def log_scales(self) -> Floats:
        scales = np.full(self._tail.thresholds.size + 2, -1e5)
        for aim in self.all:
            scales[aim.columns] = np.logaddexp(scales[aim.columns], aim.log_sizes)
        return scales

    def _reach(self, survey: Survey) -> float:
        """How many factors of e above its event a path still gets to."""
        return _LEAST_REACH + _REACH_GROWTH * math.sqrt(-min(survey.log_bound, 0))

    def _step(self, survey: Survey, farthest: float) -> float:
        """To the next event. Tails steepen, so a step that something lies beyond is tried."""
        event, scene, reach = survey.event, self._scene, self._reach(survey)
        servers = scene.station.servers
        if event.of == "wait":
            least, rate = scene.unit / servers / 16 + event.wait / 50, survey.peak.best.fall_rate
            most = 2 * event.wait + 2 * scene.unit / math.sqrt(servers)
        else:
            least, rate = 1.0, survey.peak.best.in_line
            most = (
                2 + 2 * math.sqrt(servers) + max(event.level - servers * (event.of == "system"), 0)
            )
        step = max(min(reach / max(rate, 1e-300), most), least)
        while step > least and event.level + step / 3 < farthest:
            step = step if event.of == "wait" else math.ceil(step)
            if survey.fall_to(min(event.level + step, max(farthest, event.level))) < 1.7 * reach:
                break
            step /= 2
        return step

    def _grouped(self, of: str, levels: Floats) -> Iterator[tuple[Survey, slice]]:
        first = 0
        while first < levels.size:
            survey = self._survey(Event(of, float(levels[first])))  # type: ignore[arg-type]
            step = self._step(survey, float(levels[-1])) if first + 1 < levels.size else 0.0
            last = max(int(levels.searchsorted(levels[first] + step)), first + 1)
            yield survey, slice(first, last)
            first = last

    def _for_waits(self) -> Iterator[Aim]:
        for survey, part in self._grouped("wait", self._levels):
            log_size = survey.log_bound
            if self._log_stays:
                log_size += float(self._log_patience(self._levels[part][:1])[0])
            sizes = np.full(part.stop - part.start, max(log_size, -1e5))
            if log_size > -math.inf:
                yield Aim(
                    survey,
                    "wait",
                    self._levels[part],
                    part.start,
                    sizes,
                    log_weight=self._log_stays,
                )

    def _for_lengths(self) -> Iterator[Aim]:
        tail, split = self._tail, self._tail.system_thresholds
        waiting = tail.thresholds[split:] - tail.station.servers
        for of, measure, levels, first in (
            ("system", "jobs_in_system", tail.thresholds[:split], 0),
            ("waiting", "waiting_jobs", waiting, split),
        ):
            for survey, part in self._grouped(of, levels + 1):
                sizes = np.full(part.stop - part.start, survey.log_bound)
                yield Aim(survey, measure, levels[part], first + part.start, sizes)

    def _for_lost(self, room: int) -> Aim:
        survey = self._survey(Event("waiting", room) if room else Event("wait", 0.0))
        column, sizes = self._tail.thresholds.size + 1, np.array([survey.log_bound])
        return Aim(survey, "waiting_jobs", np.zeros(1), column, sizes, counts_lost=True)

    def _log_patience(self, waits: Floats) -> Floats:
        patience = self._tail.station.patience
        return patience.log_sf(np.maximum(waits - self._tie / 2, 0)) if patience else 0 * waits

    def _for_abandoned(self, patience: Distribution, floor: float) -> list[Aim]:
        def log_scores(waits: Floats) -> Floats:
            return log(-np.expm1(self._log_patience(waits)))[:, None]

        first = float(past_ties(self._tail.station, np.array(patience.support[0])))
        ranges = list(self._ranges(log_scores, first, patience.support[1], np.array([floor])))
        curve, column = core_log_leaves(self._tail.station), self._tail.thresholds.size
        return [
            Aim(survey, "wait", np.array([waits[0]]), column, sizes, waits, curve)
            for survey, waits, sizes in ranges
        ]

    def _for_sojourns(self) -> list[Aim]:
        """P(wait + service > t) is the mean of P(service > t - wait)."""
        times, kind, law = self._levels, self._tail.kind, self._tail.station.laws[0]

        def log_scores(waits: Floats) -> Floats:
            ends = np.minimum(waits[:, None], times) if kind == "actual" else waits[:, None]
            log_stays = self._log_patience(ends) if kind != "offered" else 0.0
            return np.asarray(log_stays + law.log_sf(times - waits[:, None]))

        own = np.maximum(log_scores(np.zeros(1))[0], -1e5)
        first = max(float(times[0]) - law.support[1], self._tie)
        aims = [Aim(None, "sojourn", times, 0, own, (-1.0, self._tie))] * bool(own[0] > -1e5)
        for survey, waits, sizes in self._ranges(log_scores, first, float(times[-1]), own - 1):
            aims.append(Aim(survey, "sojourn", times, 0, sizes, waits, self._log_stays))
        return aims

    def _ranges(
        self, log_scores: Callable[[Floats], Floats], wait: float, last: float, known: Floats
    ) -> Iterator[tuple[Survey, tuple[float, float], Floats]]:
        """Ranges of the offered wait, each with what it adds to the mean of a score. The tail of
        the wait only falls, so a bound also shows which longer waits add nothing. Past `last` no
        score grows."""
        if self._tail.station.waiting_room == 0:
            return
        totals, survey = known, self._survey(Event("wait", wait))
        for turn in range(_MOST_RANGES):
            step = self._step(survey, -math.inf)
            later = wait + step * np.append(0.0, np.geomspace(1 / 8, 1e6, 160))
            later = np.union1d(
                later, np.linspace(wait, max(last, wait) if last < math.inf else wait, 64)
            )
            least = np.maximum(totals - _TYPICAL_SLACK + self._log_negligible, -1e5)
            matters = (survey.log_bound + log_scores(later) > least).any(axis=1)
            if not matters.any():
                return
            if (start := float(later[max(int(np.argmax(matters)) - 1, 0)])) > wait + step / 2:
                wait, survey = start, self._survey(Event("wait", start))
                continue
            step = self._step(survey, math.inf)
            if wait + step >= last:
                following, fall = survey, survey.fall_to(wait + step)
            else:
                following = self._survey(Event("wait", wait + step))
                fall = survey.log_bound - following.log_bound
            shares = np.linspace(0, 1, _STEPS_IN_A_REACH + 1)
            tails = survey.log_bound - shares * max(fall, 1e-3)
            masses = tails[:-1] + np.log(-np.expm1(np.diff(tails)))
            scores = log_scores(wait + step * (shares[1:] + shares[:-1]) / 2)
            sizes = np.maximum(log_sum(masses[:, None] + scores), -1e5)
            # Longer waits need no aim of their own if they add little to the variance of this one.
            best = log_scores(np.append(later[later > wait + step], wait + step)).max(axis=0)
            totals = np.logaddexp(totals, sizes)
            is_last = (tails[0] + tails[-1] + 2 * best < sizes + totals).all()
            if is_last := is_last or wait + step >= last or turn == _MOST_RANGES - 1:
                sizes = np.logaddexp(sizes, tails[-1] + log_scores(np.array([wait + step]))[0])
            yield survey, (wait, math.inf if is_last else wait + step), sizes
            if is_last:
                return
            wait, survey = wait + step, following
