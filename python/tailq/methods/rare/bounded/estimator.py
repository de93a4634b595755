"""Puts the aims, their strata and their tables together as one plan."""

import math
from functools import lru_cache, partial

import numpy as np

from .... import _core
from ....engine.driver import block_paths
from ....engine.estimator import Effort, Estimator, PlainIsBetterError
from ....engine.evidence import LEAST_BLOCKS
from ....engine.translation import core_log_tail, core_model
from ....numerics.arrays import Floats, Record
from ....query.answer import Answer
from ....query.features import AT_A_TIME, FIFO_QUEUES, TAILS, VIRTUAL_WAITS, Feature
from ....query.options import Settings
from ....query.tail import Tail
from ....theory.decay import Root, characteristic_root
from ....theory.ties import fixed_time, past_ties
from ...method import Method, Offer, Refusal, simulate
from ..mixtures.limits import LEAST_SHARE, is_within_limits, table_depth
from ..twisting import BOUNDED_WAITS, NOT_RARE
from .aims import Aim, Aims, length_event, strata_for, wait_event
from .fleet import Fleet
from .strata import Strata, Stratum
from .tables import Tables

# Of the main stratum in a block. The first 64 blocks then have 2,000 paths, which is enough to show
# the spread of the weights.
_FEWEST_PATHS, _MOST_PATHS = 32, 512
_BLOCK_JOBS = 2**17  # a few milliseconds, over which a twist's tables stay in the cache
_COMMON_DEPTH = 0.7  # an event this likely leaves nothing to twist towards
# For the forecast, as measured: seconds for a job and to plan an aim, and a path's variance over
# the squared mean.
_JOB_SECONDS, _AIM_SECONDS, _PATH_VARIANCE = 4e-8, 0.04, 6
_EVEN_OUT = 0.8  # the bounds are rough, so strata get less uneven shares than those would give
# A value this far below its bound may hang on the spells that were cut off; e^-2 to e^-7 is usual.
_LOOSEST_BOUND = math.exp(-11)
_MOST_DRAINS = 64  # moments of a path; few of them find the room nearly full
_SCORES_IN_A_HIT = 4  # a sojourn time's thresholds are scored one by one, so a curve skips hits
_MOMENTS = 24  # in a window; nearer ones would score alike
_MOMENTS_BEHIND_A_ROOM = 4096  # only the few just after a start let a job in
_PATH_SETUP = 20  # in jobs


class BoundedTwistEstimator(Estimator):
    ceiling = math.exp(5)  # times the bound, which rests on grids and on a start that is Poisson

    def __init__(self, tail: Tail, root: Root, rtol: float) -> None:
        station, self._tail = tail.station, tail
        model = core_model(station)
        self._fleet = fleet = _fleet_of(tail)
        self._aims = aims = Aims(tail, fleet, rtol)
        # Poisson arrivals see what any moment sees.
        self._by_arrivals = tail.at is None and not tail.over_time and not station.is_poisson
        self.log_scales = aims.log_scales[: tail.thresholds.size]
        self._shares: list[tuple[slice, float, float]] = []
        self.block_jobs, self._hit_sizes = 0.0, np.zeros_like(aims.log_scales)
        self._cut_off = np.zeros_like(self._hit_sizes)
        strata = [stratum for aim in aims.all for stratum in self._strata(aim, rtol)]
        laws = station.laws if tail.quantity == "sojourn" else []
        self.plan = _core.Plan(
            "bounded_twist",
            model=model,
            strata=strata,
            log_scales=aims.log_scales.tolist(),
            log_tails=[core_log_tail(law, 2 * tail.thresholds[-1] + law.mean) for law in laws],
            own_tail_is_known=len(laws) == 1,
            initial_jobs=tail.initial,
        )
        self.block_jobs, self.hit_size = (
            max(self.block_jobs, 1.0),
            self._hit_sizes[: tail.thresholds.size],
        )

    def _strata(self, aim: Aim, rtol: float) -> list[Record]:
        strata = aim.paths.all
        jobs = np.array([_jobs(self._tail, aim.paths, stratum) for stratum in strata])
        shares = np.exp([stratum.log_bound - aim.paths.log_bound for stratum in strata])
        effort = math.exp(min(aim.log_effort, 0))
        runs = np.maximum(shares * effort, LEAST_SHARE) ** _EVEN_OUT
        runs *= np.sqrt(jobs[np.argmax(shares)] / jobs)
        runs *= min(
            max(min(_BLOCK_JOBS / (runs @ jobs), block_paths(rtol)), _FEWEST_PATHS), _MOST_PATHS
        )
        self.block_jobs += float(runs @ jobs)
        if aim.measure != "sojourn" and not aim.drain:
            self._hit_sizes[aim.columns.start] = (
                1 / runs.sum()
            )  # a hit may weigh as much as the bound
            self._cut_off[aim.columns.start] = aim.paths.cut_off
        self._shares.append((aim.columns, effort * aim.paths.neglected, 0.0))
        self._shares += [(aim.columns, effort * s, r) for s, r in zip(shares, runs, strict=True)]
        return [self._core(aim, *pair) for pair in zip(strata, runs.tolist(), strict=True)]

    def _core(self, aim: Aim, stratum: Stratum, runs: float) -> Record:
        end, moments, stride = -stratum.start, 0, 1
        arrivals = stratum.window * self._fleet.arrivals.rate(aim.paths.search.most_likely.price)
        if self._tail.at is not None:
            end, moments = fixed_time(self._tail), 1
        elif not self._by_arrivals:
            has_room = aim.paths.search.event.most_waiting < math.inf
            most = _MOMENTS_BEHIND_A_ROOM if has_room else _MOMENTS
            moments = int(min(max(arrivals, 4), _MOST_DRAINS if aim.drain else most))
        elif aim.drain:
            stride = 1 + int(arrivals // _MOST_DRAINS)
        if aim.measure == "sojourn" and moments != 1 and not aim.drain:
            stride += aim.thresholds.size // _SCORES_IN_A_HIT
        return dict(
            **Tables(aim.paths.search, stratum).core(),
            end=end,
            window=stratum.window,
            moments=moments,
            stride=stride,
            least_age=stratum.least_age,
            most_age=stratum.most_age,
            score=aim.score(),
            runs=runs,
        )

    def _shares_of_jobs(self, means: Floats) -> Floats:
        return means / self._tail.station.arrival_rate if self._by_arrivals else means

    def values(self, means: Floats) -> Floats:
        admitted = self.denominators(means)
        known = np.exp(self._aims.log_known - self.log_scales)
        added = self._shares_of_jobs(means)[:, : self.log_scales.size]
        return np.asarray(added + known * (1.0 if admitted is None else admitted))

    def denominators(self, means: Floats) -> Floats | None:
        return 1 - self._shares_of_jobs(means)[:, -1:] if self._aims.counts_losses else None

    def unmet(self, effort: Effort, values: Floats) -> Floats:
        """The strata that have had too few paths yet, by their share of the bound."""
        shares = np.full(self._aims.log_scales.size, self._aims.neglected)
        for columns, share, runs in self._shares:
            shares[columns] += share * effort.has_few_paths(runs)
        unmet = values * np.minimum(shares[: values.size], 1)
        return np.asarray(np.maximum(unmet, self._cut_off[: values.size] * _LOOSEST_BOUND))

    def advice_on_no_hits(self, effort: Effort) -> str:
        return "no twisted path reached the threshold, which may be impossible to reach"


def forecast(tail: Tail, rtol: float) -> Strata:
    """For the last threshold. A sojourn time is taken as a wait."""
    station, last = tail.station, tail.thresholds[-1]
    if tail.quantity == "length":
        return strata_for(_fleet_of(tail), length_event(tail, float(last)), rtol)
    wait = float(past_ties(station, np.array(last)))
    if tail.quantity == "sojourn":
        wait = max(wait - min(law.support[0] for law in station.laws), 0.0)
    return strata_for(_fleet_of(tail), wait_event(station, wait), rtol)


def _jobs(tail: Tail, strata: Strata, stratum: Stratum) -> float:
    station, twist = tail.station, strata.search.most_likely
    twisted = strata.search.fleet.arrivals.rate(twist.price) * min(twist.age, -stratum.start)
    ordinary = station.servers + tail.initial - station.arrival_rate * stratum.start
    return _PATH_SETUP + ordinary + twisted


_fleets = lru_cache(maxsize=2)(Fleet)


def _fleet_of(tail: Tail) -> Fleet:
    station = tail.station
    size = float(tail.thresholds[-1]) / (station.arrival_rate if tail.quantity == "length" else 1)
    return _fleets(station, tail.at, tail.initial, table_depth(station.laws, size))


def _seconds(tail: Tail, rtol: float) -> float:
    strata = forecast(tail, rtol)
    has_several = tail.thresholds.size > 1 or tail.quantity == "sojourn"
    aims = 1 + math.sqrt(-strata.log_bound) * has_several
    paths = max(4 * _PATH_VARIANCE / rtol**2, LEAST_BLOCKS * _FEWEST_PATHS)
    jobs = _jobs(tail, strata, max(strata.all, key=lambda stratum: stratum.log_bound))
    return aims * (_AIM_SECONDS + paths * jobs * _JOB_SECONDS)


def _run(tail: Tail, settings: Settings) -> Answer:
    if not is_within_limits(tail.station):
        raise PlainIsBetterError(
            "by plain simulation, as there are too many laws or phases to twist"
        )
    if tail.at is None:
        is_common = tail.station.is_overloaded and tail.quantity == "length"
    else:
        is_common = forecast(tail, settings.rtol).log_bound > -_COMMON_DEPTH
    if is_common:
        raise PlainIsBetterError(NOT_RARE)
    return simulate(BoundedTwistEstimator, [tail], settings)


def _offer(tail: Tail, settings: Settings) -> Offer[Answer] | Refusal:
    if tail.at is None and characteristic_root(tail.station).regime == "bounded":
        return BOUNDED_WAITS
    seconds = partial(_seconds, tail, settings.rtol) if is_within_limits(tail.station) else None
    return Offer(partial(_run, tail), seconds=seconds)


METHODS = [
    Method("Bounded twist", TAILS | AT_A_TIME | FIFO_QUEUES, "rare", _offer),
    Method(
        "Bounded twist of the virtual wait",
        VIRTUAL_WAITS,
        "rare",
        _offer,
        only_for={Feature.VIRTUAL},
    ),
]
