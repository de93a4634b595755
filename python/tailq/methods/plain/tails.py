"""Plain simulation of tails in the steady state."""

import math
from functools import partial

import numpy as np

from ...engine.cost import job_seconds
from ...engine.estimator import Effort
from ...engine.streams import simulated_rate
from ...engine.translation import CoreQuestion, lanes_for
from ...numerics.arrays import Floats
from ...query.answer import Answer
from ...query.features import (
    BURSTS,
    CLASS_QUEUES,
    DISCIPLINES,
    FIFO_QUEUES,
    GI_G_C,
    MAXIMA,
    PATIENCE,
    TAILS,
    VIRTUAL_WAITS,
    Feature,
)
from ...query.options import Settings
from ...query.tail import Tail
from ...theory.decay import Root, characteristic_root
from ...theory.guesses import first_guess
from ...theory.scales import rough_log_tails
from ..method import Method, Offer, simulate
from ..rare.bounded.estimator import forecast
from ..rare.forecast import rate_suffices
from .bands import Bands
from .blocks import steady_need
from .counting import CountingEstimator
from .pilot import piloted_offer
from .unmet import LongJobs

_COMMON_DEPTH = 2.0  # down to exp(-this), counting is as quick as twisting
_DEEPEST_GUESS = 7.0  # a guess may be far off, and deeper ones make long blocks
_SLACK = 1.5  # by which a Chernoff bound exceeds a tail, in logs


class PlainEstimator(CountingEstimator):
    kernel = "plain"

    def __init__(self, tail: Tail, root: Root, rtol: float, depth: float = 0.0) -> None:
        self.log_scales = np.zeros_like(tail.thresholds)
        if tail.station.patience or tail.station.is_ranked:
            guess = first_guess(tail.at_thresholds(tail.thresholds[-1:]), root)
            depth = max(depth, min(-guess, _DEEPEST_GUESS))
        else:
            depth = max(depth, -rough_log_tails(tail, root)[-1])
        super().__init__(CoreQuestion(tail, simulated_rate(tail.station)), tail, root, rtol, depth)

    def _hit_size(self, of_a_cluster: float) -> float:
        """For the largest in a cycle, a run of hits is one."""
        return 1 / self.jobs if self._sized_for.largest == "cycle" else of_a_cluster

    def _effect(self, jobs: LongJobs, index: int, values: Floats) -> Floats:
        return jobs.in_tail(index, self._question.tail, values)

    def _effect_of_share(self, share: float, values: Floats) -> Floats:
        return np.full_like(values, share * (self._sized_for.window or 1))

    def _denominators(self, means: Floats) -> Floats | None:
        return self._question.denominators(means)

    def _values(self, means: Floats) -> Floats:
        return self._question.values(means)

    def _controls(self, bands: Bands, sums: Floats) -> Floats:
        tail, station = self._question.tail, self._station
        waits = tail.thresholds - station.laws[0].mean * (tail.quantity == "sojourn")
        if tail.quantity == "length":
            waits = (tail.thresholds + 1 - station.servers) / station.arrival_rate
        return bands.for_tails(sums, waits)

    def advice_on_no_hits(self, effort: Effort) -> str:
        can_twist = self._station.discipline == "fifo" or self._sized_for.quantity != "length"
        hint = "; try method='rare'" * (
            can_twist and self._root.regime in ("exponential", "dependent")
        )
        return super().advice_on_no_hits(effort) + hint


def rarity(tail: Tail, rtol: float) -> float:
    """One over the last tail, by its Chernoff bound."""
    depth = -forecast(tail, rtol).log_bound
    return math.exp(min(depth + min(_SLACK, depth), 100))


def _offer(tail: Tail, settings: Settings) -> Offer[Answer]:
    station, root, rtol = tail.station, characteristic_root(tail.station), settings.rtol
    if station.discipline != "fifo" or station.classes:
        return piloted_offer(PlainEstimator, tail, settings)
    seems_common = bool(rough_log_tails(tail, root)[-1] > -_COMMON_DEPTH)

    def seconds() -> float:
        if seems_common and forecast(tail, rtol).log_bound > -_COMMON_DEPTH:
            return 0.0
        warm_up, cluster = steady_need(tail, root, rtol, 0.0)
        jobs = 4 * cluster * rarity(tail, rtol) / rtol**2 + 128 * lanes_for(station) * warm_up
        return jobs * job_seconds(station)

    is_best = settings.method == "plain" or (seems_common and rate_suffices(tail, root))
    return Offer(partial(simulate, PlainEstimator, [tail]), is_best, seconds)


METHODS = [
    Method("Counting", TAILS | FIFO_QUEUES | DISCIPLINES, "plain", _offer),
    Method(
        "Counting by class",
        TAILS | CLASS_QUEUES | PATIENCE,
        "plain",
        _offer,
        only_for={Feature.CLASSES},
    ),
    Method("Counting virtual waits", VIRTUAL_WAITS, "plain", _offer, only_for={Feature.VIRTUAL}),
    Method("Counting largest values", MAXIMA | GI_G_C | BURSTS, "plain", _offer),
]
