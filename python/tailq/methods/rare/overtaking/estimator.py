"""Puts the strata together as one plan, which pilot runs tune."""

import math
from functools import partial

import numpy as np

from .... import _core
from ....distributions.quantiles import USUAL_DEPTH
from ....engine import driver
from ....engine.estimator import SKEWED_WEIGHTS, Effort, Estimator
from ....engine.pilots import run_pilot
from ....engine.streams import streams_of
from ....engine.translation import CoreQuestion
from ....numerics import blas
from ....numerics.arrays import Floats, log, log_sum
from ....query.answer import Answer
from ....query.features import CLASS_QUEUES, DISCIPLINES, PATIENCE, TAILS, TIMES, Feature
from ....query.options import Settings
from ....query.tail import Tail
from ....theory.decay import Root, characteristic_root
from ....theory.guesses import first_guess
from ....theory.heavy import is_heavy, time_scales
from ....theory.warm_up import WARM_UP_BIAS, relaxation_jobs, warm_up_jobs
from ...method import Method, Offer, Refusal, simulate
from ..mixtures.limits import is_within_limits, table_depth
from .aims import Aims
from .contest import supplies_of
from .paths import PILOT_BLOCKS, Paths, Sums, blended
from .strata import Mixture, Stratum
from .tables import Tables, own_table, untwisted

_FEWEST_PATHS, _MOST_PATHS, _BLOCK_JOBS, _WARM_UPS_IN_A_BLOCK = 16, 512, 2**15, 4
_VARIANCE_OF_LONG_BLOCKS = 10  # of a path; with more, a run has over 256 of the shortest blocks
_MOST_BLOCK_JOBS = 2e6  # with more, a short run would have too few blocks
_PILOT_JOBS, _PILOT_PATHS = (2e5, 4e5, 1e6), (150, 300, 600)
_ENOUGH_HITS = 80  # in effect: no further pilot is needed
_MINOR = 12.0  # in logs: a class that is this far below another, by the bounds, gets few twists
_LAST_OF_A_LINE = 0.3  # of its spell: a length has several endings from there on
_PLAIN_SHARE = 0.15  # of the jobs, that the plain run takes between the paths
_LEAST_RUN_RTOL = 0.04  # the shortest run may be this precise, so no route above it is left out
_PATHS_PER_HIT = 30  # in a stratum of old jobs: 4 to 60 as measured at one server
_MOST_WARM_UP = 3e5  # jobs, for the sake of heavy tails
_DEPTH_OF_A_RUN = 0.9  # the range of the root of the depth that one mixture serves
_PREEMPTIVE_ERROR_FACTOR = 2.6  # those weights are more skewed still
_JOB_SECONDS, _PLANNING_SECONDS, _PATH_VARIANCE = 6e-8, 0.4, 20  # as measured


class OvertakingEstimator(Estimator):
    def __init__(self, tail: Tail, root: Root, rtol: float) -> None:
        self._tail, self._streams = tail, streams_of(tail.station)
        self._question, self._rtol = CoreQuestion(tail), min(rtol, _LEAST_RUN_RTOL)
        is_preemptive = "preemptive" in tail.station.discipline
        self.error_factor = _PREEMPTIVE_ERROR_FACTOR if is_preemptive else SKEWED_WEIGHTS
        laws, level = [member.service for member in self._streams.members], time_scales(tail)[-1]
        depth = max(table_depth([law], min(level, law.support[1] / 2)) for law in laws)
        self._supplies = supplies_of(self._streams, depth)
        with blas.at_most(1):  # the same bits with any number of threads
            self._lay_out()
        self._fixed = {
            "model": self._streams.model(),
            "untwisted": untwisted(self._supplies, self._streams.stable),
        }
        self._tune()

    def _lay_out(self) -> None:
        tail, supplies, least_mass = self._tail, self._supplies, WARM_UP_BIAS * self._rtol
        station, aimed, weights = tail.station, {}, []
        is_of_all = tail.quantity == "length" and tail.over_time and station.own is None
        for own in station.observed[-1:] if is_of_all else station.observed:
            if tail.kind != "abandoned" or supplies[own].patience:
                aimed[own] = Aims(tail, self._streams, supplies, own, -math.log(least_mass))
                weights.append(1.0 if is_of_all else supplies[own].rate / station.own_rate)
        chances = log(weights) + [aims.log_chance for aims in aimed.values()]
        mixtures = []
        for (own, aims), chance in zip(aimed.items(), chances, strict=True):
            by_arrivals = not (tail.over_time or supplies[own].response.is_poisson)
            is_minor = chance < chances.max() - _MINOR
            mixtures.append(Mixture(aims, supplies, own, by_arrivals, is_minor))
        expected = float(log_sum(chances))
        self.log_scales = np.full_like(tail.thresholds, min(max(expected, -650), 0))
        masses = np.exp(0.3 * (chances - chances.max()))
        masses = np.maximum(masses / masses.sum(), 0.01)

        long_share = min(mixture.drain for mixture in mixtures) / 2
        leads = [mixture.lead(least_mass, long_share) for mixture in mixtures]
        least_age = min((lead for lead, is_split in leads if is_split), default=math.inf)
        self._long_jobs = {"least_age": least_age, "share": long_share}
        self._paths, self._too_old = [], 0.0
        for mixture, (lead, is_split), weight, mass in zip(
            mixtures, leads, weights, masses, strict=True
        ):
            strata = mixture.strata(lead, long_share if is_split else None, least_mass)
            if is_split:
                self._too_old += mass * float(mixture.older_than(np.array([strata[-1].lead]))[0])
            self._paths += [self._laid_out(stratum, weight, mass) for stratum in strata]
        self._warm_up = self._settling(long_share * 2)

    def _laid_out(self, stratum: Stratum, weight: float, mass: float) -> Paths:
        supplies, aims, supply = self._supplies, stratum.aims, self._supplies[stratum.own]
        sizes = [aim.sizes if aim else None for aim in aims]
        patiences = [aim.patiences if aim else None for aim in aims]
        record = Tables(stratum, supplies, self._streams.stable).core() | {
            "job_class": stratum.own,
            "own_service": own_table(stratum.source.size_bands, sizes),
            "own_patience": supply.patience and own_table(stratum.source.patience_bands, patiences),
            "lead": stratum.lead,
            "window": stratum.window,
            "least_age": stratum.ages[0],
            "most_age": stratum.ages[1],
            "weight": weight / (supply.rate * stratum.window) if stratum.window else weight,
        }
        if self._tail.quantity == "length" and not record["fork"]:
            likeliest = aims[int(stratum.shares.argmax())]
            last = min(_LAST_OF_A_LINE * likeliest.route.age, stratum.lead) if likeliest else 0.0
            record["fork"] = {"time": stratum.lead - last, "redraw": None}
        rate = sum(each.rate for each in supplies)
        return Paths(stratum, record, mass, rate, self._tail.station.servers)

    def _settling(self, drain: float) -> float:
        """The time for which the plain run goes on before the first path leaves it."""
        streams, rate = self._streams, sum(supply.rate for supply in self._supplies)
        if self._tail.station.discipline == "lifo-preemptive":
            return 0.0
        stand_in = streams.stand_in
        time = warm_up_jobs(stand_in, characteristic_root(stand_in), 0.0, self._rtol) / rate
        time += streams.settling_time
        free = stand_in.servers * (1 - min(stand_in.utilization, 0.99))
        ages = time * 1.5 ** np.arange(math.log(max(_MOST_WARM_UP / (rate * time), 1), 1.5) + 1)
        old = sum(s.older_than(0.0, min(free, drain, 1), ages) for s in self._supplies) * min(
            free, 1
        )
        is_short = np.minimum(old, 1) ** math.ceil(free) > WARM_UP_BIAS * self._rtol
        return float(ages[min(int(is_short.sum()), ages.size - 1)])

    def _plan(self, jobs: float, paths: float) -> None:
        """A block of at least that many jobs, and of that many paths unless they are long."""
        costs = np.array([each.jobs for each in self._paths])
        runs = np.array([each.spread for each in self._paths]) / np.sqrt(costs)
        runs /= runs.sum()
        rate, path_jobs = sum(supply.rate for supply in self._supplies), float(runs @ costs)
        paths = min(paths, max(_MOST_BLOCK_JOBS / path_jobs, _FEWEST_PATHS / 2))
        paths = max(paths, max(jobs, _WARM_UPS_IN_A_BLOCK * self._warm_up * rate) / path_jobs)
        self._runs = runs * paths
        self.block_jobs = (1 + _PLAIN_SHARE) * paths * path_jobs + self._warm_up * rate
        self.plan = _core.Plan(
            "overtaking",
            question=self._question.core(self.log_scales),
            strata=[each.core(runs) for each, runs in zip(self._paths, self._runs, strict=True)],
            long_jobs=self._long_jobs,
            warm_up=self._warm_up,
            spacing=_PLAIN_SHARE * float(runs @ [each.lead_jobs for each in self._paths]) / rate,
            **self._fixed,
        )

    def _tune(self) -> None:
        size, hits, run = self.log_scales.size, 0.0, 0.0
        for turn, (jobs, paths) in enumerate(zip(_PILOT_JOBS, _PILOT_PATHS, strict=True)):
            self._plan(jobs / PILOT_BLOCKS, paths / PILOT_BLOCKS)
            means = run_pilot(self.plan, 3 + turn, 0, PILOT_BLOCKS)[0].mean(axis=0)
            if np.isfinite(means).all():  # or else the first scale was so low that squares overflow
                hits += self._learn(means[size + 1 :])
            run += PILOT_BLOCKS * float(self._runs.sum())
            found = means[:size] > 0
            if found.any():
                known = log(means[:size][found]) + self.log_scales[found]
                self.log_scales = np.interp(np.arange(size), np.flatnonzero(found), known)
            if hits > _ENOUGH_HITS and turn >= (size > 1):
                break
        # Many paths of a twist in a row keep its tables in the cache.
        variance = run / max(hits, 1)
        wanted = driver.block_paths(self._rtol) * max(variance / _VARIANCE_OF_LONG_BLOCKS, 1)
        self._plan(_BLOCK_JOBS, min(max(wanted, _FEWEST_PATHS), _MOST_PATHS))

    def _learn(self, sums: Floats) -> float:
        """From the sums of a block. Returns the hits that the pilot had, in effect."""
        parts = np.split(sums, np.cumsum([Sums.size_for(each) for each in self._paths])[:-1])
        found = list(map(Sums.of, parts))
        squares = np.array([each.squares for each in found])
        hits = Sums.hits_of(sum(each.total for each in found), float(squares.sum()))
        spreads, first = np.sqrt(squares * self._runs), sum(each.guess for each in self._paths)
        for each, own, runs, spread in zip(self._paths, found, self._runs, spreads, strict=True):
            each.learn(own, runs)
            if hits:
                # A pilot that was too short to meet a stratum cannot show that it is small.
                due = min(hits, PILOT_BLOCKS * runs / _PATHS_PER_HIT)
                blend = partial(blended, each.guess / first, spread / spreads.sum())
                each.spread = max(blend(hits), blend(due))
        return hits

    def values(self, means: Floats) -> Floats:
        return means[:, : self.log_scales.size]

    def denominators(self, means: Floats) -> Floats | None:
        if self._tail.kind != "served":
            return None
        return 1 - means[:, self.log_scales.size, None] / self._tail.station.own_rate

    def unmet(self, effort: Effort, values: Floats) -> Floats:
        """Each stratum, by the chance that it is still unmet; and jobs older than any path."""
        masses = np.array([each.mass for each in self._paths])
        missed = np.exp(-effort.blocks * self._runs / _PATHS_PER_HIT)
        return values * min(float(missed @ masses / masses.sum()) + self._too_old, 1.0)

    def advice_on_no_hits(self, effort: Effort) -> str:
        return "no twisted path reached the threshold, which may be impossible to reach"


def _depths(tail: Tail) -> Floats:
    root = characteristic_root(tail.station)
    ends = np.unique(tail.thresholds[np.linspace(0, tail.thresholds.size - 1, 9).astype(int)])
    guesses = [first_guess(tail.at_thresholds(np.array([end])), root) for end in ends]
    return np.maximum.accumulate(np.interp(tail.thresholds, ends, -np.clip(guesses, -1e4, 0)))


def _ranges(tail: Tail) -> list[Tail]:
    """Of thresholds that one mixture can serve."""
    if tail.thresholds.size == 1:
        return [tail]
    places = np.sqrt(_depths(tail)) / _DEPTH_OF_A_RUN
    places += np.log(time_scales(tail) + tail.station.laws[0].mean) / 2
    _, firsts = np.unique(np.ceil(places - places[-1]), return_index=True)
    return [tail.at_thresholds(part) for part in np.split(tail.thresholds, firsts[1:])]


def _seconds(tail: Tail, rtol: float) -> float:
    station, stand_in = tail.station, streams_of(tail.station).stand_in
    jobs = 50 + 4 * station.servers + 3 * station.arrival_rate * float(time_scales(tail)[-1])
    jobs += min(relaxation_jobs(stand_in, characteristic_root(stand_in)), 1e4)
    each = (
        _PLANNING_SECONDS * len(station.observed)
        + 4 * _PATH_VARIANCE / rtol**2 * jobs * _JOB_SECONDS
    )
    return each * len(_ranges(tail))


def _offer(tail: Tail, settings: Settings) -> Offer[Answer] | Refusal | None:
    station = tail.station
    if not (station.is_ranked or is_heavy(station, characteristic_root(station))):
        return None
    if station.discipline == "sjf" and tail.quantity == "length":
        return "there is no rare-event method for lengths with discipline='sjf'"
    if not all(is_within_limits(s.station) for s in supplies_of(streams_of(station), USUAL_DEPTH)):
        return "the arrivals have too many phases to twist"
    run = partial(simulate, OvertakingEstimator, _ranges(tail))
    return Offer(run, seconds=partial(_seconds, tail, settings.rtol))


METHODS = [
    Method(
        "Overtaking by class",
        TAILS | CLASS_QUEUES | PATIENCE | {Feature.VIRTUAL},
        "rare",
        _offer,
        only_for={Feature.CLASSES},
    ),
    Method(
        "Overtaking",
        TIMES | DISCIPLINES | {Feature.SEVERAL_SERVERS},
        "rare",
        _offer,
        "several servers, 'sjf' or heavy-tailed service",
    ),
]
