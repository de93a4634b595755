"""Twisted c-cycles, for light-tailed service (Sadowsky and Szpankowski, 1989).

    P(wait > w) = (cycles for each job) * E'[sum over a cycle's jobs of L * (wait > w)],

where under E' the laws are twisted to the root, and L is the likelihood ratio so far. A plain run
supplies the states in which cycles start, and particles are resampled between levels.

Where the servers are often all busy, cycles fade instead of ending. No path is then wasted, the
plain run need only show what starts for each unit of idle time, whose mean is known, and control
variates take most of the noise out of the score.
"""

import math
from functools import partial

import numpy as np

from ... import _core
from ...engine.estimator import Effort, Estimator, PlainIsBetterError
from ...engine.translation import CoreQuestion, core_model, core_plain
from ...engine.twist import TwistedQueue, twist_at_root, twist_towards
from ...numerics.arrays import Floats, Record
from ...query.answer import Answer
from ...query.features import BURSTS, FIFO_QUEUES, GI_G_C, LENGTHS, MAXIMA, TIMES, Feature
from ...query.options import Settings
from ...query.tail import Tail
from ...theory.decay import Root
from ...theory.lulls import lulls_of
from ...theory.scales import rough_log_tails
from ..method import Build, Offer, Refusal, simulate
from .cycle_sizes import MOST_STRIDE, sizes_for
from .forecast import ages_help, cycle_seconds, rate_suffices
from .own_service import own_service, waits_that_matter
from .stages import Climb, plan_stages
from .twisting import NOT_RARE, for_light_tails

_COPIES_PER_START = 8.0  # more copies of one start tell nothing new
_STARTS_PER_HEAVY_ONE = 30  # so many of the starts that carry the weight show their variance
_HEIGHT_OF_A_POINT = 4.0  # over which paths are kept for a lone threshold
_HEIGHT_PAST_CURVE = 1.5  # paths are kept this far past a curve, or its end would be its noisiest
# Jobs within this height of each other score much alike, without and with controls.
_HEIGHT_OF_A_SCORE, _CONTROLLED_HEIGHT = 0.8, 0.45
_UNSEEN_HEIGHT = 0.002  # and within this one, even controls cannot tell them apart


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
        targets, log_shares = _targets(question, root)
        rate = twisted.length_rate if tail.quantity == "length" else twisted.wait_rate
        height = rate * float(targets[-1])

        # Along a curve, paths must score all the way up. Beside that cost, a good start is cheap.
        curve_height = float(np.minimum(rate * np.diff(question.levels), 2).sum())
        start_boost = math.sqrt(max(curve_height / _HEIGHT_OF_A_POINT, 1))
        if start_boost > 1:
            targets = np.append(targets, targets[-1] + _HEIGHT_PAST_CURVE / rate)
            log_shares = np.append(log_shares, log_shares[-1])

        sizes = sizes_for(tail, root, twisted, by_age, rtol, start_boost)
        climb, jobs, self._fades = sizes.climb, sizes.jobs, sizes.climb.fades
        self._jobs, self._lulls = jobs, lulls_of(station) if climb.fades else None
        self.log_scales = rough_log_tails(tail, root)
        model = core_model(station, one_lane=sizes.lanes == 1)
        self.plan = _core.Plan(
            "cycles",
            plain=core_plain(model, question.core(self.log_scales), sizes.warm_up, jobs),
            twisted=self._weighed_model(twisted, by_age, tail.over_time, climb.lanes),
            stages=plan_stages(
                climb, targets, log_shares, sizes.paths, sizes.starting_paths, sizes.most_paths
            ),
            own_services=[
                own_service(law, root.wait_rate, float(tail.thresholds[-1]))
                for law in (station.laws if tail.quantity == "sojourn" else [])
            ],
            stored_starts=sizes.stored_starts,
            copies_per_start=_COPIES_PER_START,
            steps_per_check=climb.steps_per_check,
            steps_per_score=_steps_per_score(tail, climb, by_age, is_curve=start_boost > 1),
            fades=climb.fades,
            speeds=[1 / law.mean for law in station.laws],
        )
        self._prompt_tails = np.zeros((0, tail.thresholds.size))
        if tail.quantity == "sojourn":
            log_tails = np.array([law.log_sf(question.levels) for law in station.laws])
            self._prompt_tails = np.exp(log_tails - self.log_scales)
        self.hit_size = min((sizes.cluster + 1) / jobs, 1.0)
        if tail.largest == "cycle" or tail.window:
            self.hit_size = min(self.hit_size / (tail.window or math.inf) + 1 / jobs, self.hit_size)
        steps = (8 * sizes.paths + 8 * height) / min(climb.rise, 1)
        self.block_jobs = sizes.warm_up * sizes.lanes + jobs + steps

    def _weighed_model(
        self, twisted: TwistedQueue, by_age: bool, over_time: bool, lanes: int
    ) -> Record:
        service = twisted.service
        weights = service.age_weights() if by_age else None
        spread = service.spread(weights) * (1 - 1 / twisted.station.servers)  # one server is idle
        spread += twisted.arrivals.spread()
        self._needed_starts = _STARTS_PER_HEAVY_ONE * math.exp(min(spread, 600))
        arrivals = twisted.arrivals.core(over_time)
        return core_model(twisted.station, arrivals, service.core(weights), one_lane=lanes == 1)

    def values(self, means: Floats) -> Floats:
        values = self._question.values(means)
        # Not a matrix product, whose rounding would depend on the number of rows.
        for law, tails in enumerate(self._prompt_tails):
            values += means[:, values.shape[1] + 1 + law, None] * tails
        return values

    def denominators(self, means: Floats) -> Floats | None:
        question = self._question
        if not self._fades:
            return question.denominators(means)
        unused = means[:, -1 - 2 * question.levels.size, None]
        shares: Floats = unused / (1 / question.tail.station.utilization - 1)
        is_counted = np.arange(self.log_scales.size) < question.in_system
        return np.where(is_counted, 1.0, shares) if question.in_system else shares

    def controls(self, means: Floats) -> Floats | None:
        if not (self._fades and (levels := self._question.levels.size)):
            return None
        by_weight, by_height = means[:, -2 * levels : -levels], means[:, -levels:]
        from_threshold = by_height + self.log_scales[-levels:] * by_weight
        controls = np.zeros((len(means), self.log_scales.size, 2))
        controls[:, -levels:] = np.dstack([by_weight, from_threshold])
        return controls

    def unmet(self, effort: Effort, values: Floats) -> Floats | float:
        return values * self._lulls.unmet(effort.blocks * self._jobs) if self._lulls else 0.0

    def doubt(self, effort: Effort) -> str:
        # With no path at all, the size of a hit speaks for what may be missing.
        if effort.cycle_starts >= self._needed_starts or not (effort.cycle_starts or self._fades):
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
    of_curve = _CONTROLLED_HEIGHT if climb.fades else _HEIGHT_OF_A_SCORE
    height = of_curve if is_curve else _UNSEEN_HEIGHT
    return max(for_ages, int(min(height / climb.rise, MOST_STRIDE)))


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
