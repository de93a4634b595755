"""Twisted c-cycles, for light-tailed service (Sadowsky and Szpankowski, 1989).

    P(wait > w) = (cycles for each job) * E'[sum over a cycle's jobs of L * (wait > w)],

where under E' the laws are twisted to the root, and L is the likelihood ratio so far. A plain run
supplies the states in which cycles start, and particles are resampled between levels.
"""

import math
from functools import partial

import numpy as np

from ... import _core
from ...engine.driver import block_paths
from ...engine.estimator import Effort, Estimator, PlainIsBetterError
from ...engine.translation import CoreQuestion, core_model, lanes_for
from ...engine.twist import TwistedQueue, twist_at_root, twist_towards
from ...numerics.arrays import Floats, Record
from ...query.answer import Answer
from ...query.features import BURSTS, FIFO_QUEUES, GI_G_C, LENGTHS, MAXIMA, TIMES, Feature
from ...query.options import Settings
from ...query.tail import Tail
from ...theory.decay import Root
from ...theory.scales import rough_log_tails
from ...theory.warm_up import job_count, relaxation_jobs, warm_up_jobs
from ..method import Build, Offer, Refusal, simulate
from .forecast import TOLERATED_SPREAD, ages_help, cycle_seconds, rate_suffices
from .own_service import own_service, waits_that_matter
from .stages import Climb, plan_stages
from .twisting import NOT_RARE, for_light_tails

_STORED_NUMBERS = 2**19  # for one population of one thread: 4 MB
_FEWEST_PATHS, _MOST_PATHS = 64, 2048  # fewer leave lanes idle, and more leave the cache
_STARTS_PER_PATH = 2.0  # gathering that many costs about as much as following one
_COPIES_PER_START = 8.0  # more copies of one start tell nothing new
_STARTS_PER_HEAVY_ONE = 30  # so many of the starts that carry the weight show their variance
_FREE_SPREAD = 0.5  # past it, more starts are gathered for each path
_HEIGHT_OF_A_POINT = 4.0  # over which paths are kept for a lone threshold
_MOST_STRIDE = 32  # steps between checks or scores; more would save nothing
_HEIGHT_PAST_CURVE = 1.5  # paths are kept this far past a curve, or its end would be its noisiest
_HEIGHT_OF_A_SCORE = 0.8  # jobs within this height of each other score much alike
_SPREADS_IN_A_CHECK = 1.5  # between checks a lane may idle; fewer checks would waste more
_LEAST_STORED_STARTS = 2**14  # thinning fewer would cost more than storing them


class CycleEstimator(Estimator):
    def __init__(self, tail: Tail, root: Root, rtol: float) -> None:
        station = tail.station
        self._question = question = CoreQuestion(tail)
        if tail.window and tail.thresholds.size > 1:
            question.largest = "in_cycle"  # see windows.py
        if tail.quantity == "length":
            twisted = twist_at_root(station, root)
        else:
            twisted = twist_towards(station, root, float(question.levels[-1]))
        by_age = ages_help(twisted)
        climb = _climb(tail, twisted, lanes=1 if by_age else lanes_for(station))
        targets, log_shares = _targets(question, root)
        height = climb.rate * float(targets[-1])

        # Along a curve, paths must score all the way up. Beside that cost, a good start is cheap.
        curve_height = float(np.minimum(climb.rate * np.diff(question.levels), 2).sum())
        start_boost = math.sqrt(max(curve_height / _HEIGHT_OF_A_POINT, 1))
        if start_boost > 1:
            targets = np.append(targets, targets[-1] + _HEIGHT_PAST_CURVE / climb.rate)
            log_shares = np.append(log_shares, log_shares[-1])

        most_paths = max(16, _STORED_NUMBERS // (4 + station.servers * (1 + by_age)))
        paths = min(max(block_paths(rtol), 2 * height, _FEWEST_PATHS), _MOST_PATHS, most_paths)
        paths = max(paths / start_boost, min(paths, _FEWEST_PATHS))
        starting_paths = paths * start_boost
        warm_up = warm_up_jobs(station, root, rtol=rtol)
        warm_up_cost = warm_up * (1 if by_age else lanes_for(station))
        least_jobs = warm_up_cost * min(max(0.1 / rtol, 0.5), 4)
        spread = 0.0 if by_age else min(twisted.service.spread(), TOLERATED_SPREAD)
        starts = _STARTS_PER_PATH * starting_paths * math.exp(max(spread - _FREE_SPREAD, 0))
        jobs = job_count(max(starts * max(1 / climb.rise, 2), least_jobs))

        self.log_scales = rough_log_tails(tail, root)
        model, asked = core_model(station, keeps_ages=by_age), question.core(self.log_scales)
        self.plan = _core.Plan(
            "cycles",
            plain={"model": model, "question": asked, "warm_up": warm_up, "jobs": jobs},
            twisted=self._weighed_model(twisted, by_age, tail.over_time),
            stages=plan_stages(climb, targets, log_shares, paths, starting_paths, most_paths),
            own_services=[
                own_service(law, root.wait_rate, float(tail.thresholds[-1]))
                for law in (station.laws if tail.quantity == "sojourn" else [])
            ],
            stored_starts=int(min(max(8 * starting_paths, _LEAST_STORED_STARTS), most_paths)),
            copies_per_start=_COPIES_PER_START,
            steps_per_check=climb.steps_per_check,
            steps_per_score=_steps_per_score(tail, climb, by_age, is_curve=start_boost > 1),
        )
        self._prompt_tails = np.zeros((0, tail.thresholds.size))
        if tail.quantity == "sojourn":
            log_tails = np.array([law.log_sf(question.levels) for law in station.laws])
            self._prompt_tails = np.exp(log_tails - self.log_scales)
        self.hit_size = min((relaxation_jobs(station, root) + 1) / jobs, 1.0)
        if tail.largest == "cycle" or tail.window:
            self.hit_size = min(self.hit_size / (tail.window or math.inf) + 1 / jobs, self.hit_size)
        self.block_jobs = warm_up_cost + jobs + (8 * paths + 8 * height) / min(climb.rise, 1)

    def _weighed_model(self, twisted: TwistedQueue, by_age: bool, over_time: bool) -> Record:
        service = twisted.service
        weights = service.age_weights() if by_age else None
        spread = service.spread(weights) * (1 - 1 / twisted.station.servers)  # one server is idle
        spread += twisted.arrivals.spread()
        self._needed_starts = _STARTS_PER_HEAVY_ONE * math.exp(min(spread, 600))
        arrivals = twisted.arrivals.core(over_time)
        return core_model(twisted.station, arrivals, service.core(weights), keeps_ages=by_age)

    def values(self, means: Floats) -> Floats:
        values = self._question.values(means)
        # Not a matrix product, whose rounding would depend on the number of rows.
        for law, tails in enumerate(self._prompt_tails):
            values += means[:, values.shape[1] + 1 + law, None] * tails
        return values

    def denominators(self, means: Floats) -> Floats | None:
        return self._question.denominators(means)

    def doubt(self, effort: Effort) -> str:
        # With no start at all, the size of a hit speaks for what may be missing.
        if not 0 < effort.cycle_starts < self._needed_starts:
            return ""
        return (
            f"a few dominant weights may be missing: {effort.cycle_starts:,} busy spells of all "
            f"servers were seen, and their weights vary so much that {self._needed_starts:.1g} "
            "are needed"
        )

    def advice_on_no_hits(self, effort: Effort) -> str:
        if effort.cycle_starts == 0:
            return "the servers were never all busy at once, and this method starts from there"
        return "no twisted path reached the threshold; raise max_seconds"


def _steps_per_score(tail: Tail, climb: Climb, by_age: bool, is_curve: bool) -> int:
    """Neighbouring jobs score alike, so where a score is dear, one stands for several."""
    if tail.largest:
        return 1
    for_ages = 1 + tail.station.servers // 8 if by_age else 1
    return max(for_ages, int(min(_HEIGHT_OF_A_SCORE / climb.rise, _MOST_STRIDE)) if is_curve else 1)


def _climb(tail: Tail, twisted: TwistedQueue, lanes: int) -> Climb:
    servers = tail.station.servers
    if tail.quantity == "length":
        rate = twisted.length_rate
        steps_per_job = 2 - twisted.length_drift
        rise, memory = rate * twisted.length_drift / steps_per_job, 2.0 * servers
    else:
        rate = twisted.wait_rate
        rise, memory = rate * twisted.wait_drift, float(servers)
    rise = max(rise, 1e-17)
    steps = min(max(_SPREADS_IN_A_CHECK / math.sqrt(rise), 1), _MOST_STRIDE)
    steps_per_check = 1 if lanes == 1 else int(steps)
    return Climb(rate, rise, memory, steps_per_check)


def _targets(question: CoreQuestion, root: Root) -> tuple[Floats, Floats]:
    if question.tail.quantity == "sojourn":
        return waits_that_matter(question.tail, root)
    levels = question.levels if question.levels.size else np.zeros(1)
    return levels, np.zeros_like(levels)


def cycle_offer(
    build: Build, tail: Tail, root: Root, settings: Settings
) -> Offer[Answer] | Refusal:
    if tail.counts_batches:
        return "cycles do not count the jobs in a batch"

    def run(settings: Settings) -> Answer:
        if root.regime == "overloaded":
            raise PlainIsBetterError(NOT_RARE)
        return simulate(build, [tail], settings)

    return Offer(run, rate_suffices(tail, root), partial(cycle_seconds, tail, root, settings.rtol))


_offer = partial(cycle_offer, CycleEstimator)
METHODS = [
    for_light_tails("Twisted cycles", TIMES | FIFO_QUEUES - {Feature.WAITING_ROOM}, _offer),
    for_light_tails("Twisted cycles of lengths", LENGTHS | FIFO_QUEUES, _offer),
    for_light_tails("Maxima of cycles", MAXIMA - {Feature.WINDOW_MAX} | GI_G_C | BURSTS, _offer),
]
