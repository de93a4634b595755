"""Heavy-tailed service at one server, by conditioning on all jobs but the largest (Asmussen and
Kroese, 2006). For a sum of n terms with the tail G, whose first n - 1 have the sum S and maximum M,

    P(sum > w) = n E G(max(M, w - S)).
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ... import _core
from ...distributions import Distribution
from ...distributions.pieces import TwistedPieces
from ...engine.estimator import Effort, Estimator
from ...engine.translation import CoreQuestion, core_model
from ...engine.twisted_law import core_source
from ...numerics.arrays import Floats, Record
from ...numerics.roots import crossing
from ...numerics.straight_pieces import StraightPieces, straight_pieces
from ...query.answer import Answer
from ...query.features import TAILS, Feature
from ...query.options import Settings
from ...query.station import Station
from ...query.tail import Tail
from ...theory.decay import Root
from ...theory.heavy import log_excess, log_single_jump, time_scales
from ...theory.scales import threshold_ranges
from ...theory.warm_up import relaxation_jobs
from ..method import Method, Offer, simulate
from .routes import two_routes

_LEAST_WALK = 32  # jobs; a shorter walk would nearly always be doubled
_FAR_ENOUGH = 1024  # jobs; past this, a walk of the mean drift is all but exact
_BLOCK_JOBS = 2**15  # about a millisecond, so that an easy question ends early
_RANGE_OF_A_RUN = 6.0  # of its walks' lengths; a wider one wastes long walks on near thresholds
# The chance of doubling a walk. Work grows below a half, and the heaviest tails need nearly that.
_DOUBLING, _HEAVIEST_DOUBLING = 0.35, 0.45
_NEGLIGIBLE_DEPTH = 40  # the tail this far below a threshold's adds less than rounding
_LARGEST_SECOND_JUMP = 0.6  # of the level; a larger job is the largest, and is integrated out


def _runs(tail: Tail) -> list[Tail]:
    """Far thresholds need long walks and near ones need many, so each is run with its like."""
    station = tail.station
    if station.is_poisson:
        return [tail]
    jobs = time_scales(tail) / (station.gap.mean - station.laws[0].mean)
    ranges = threshold_ranges(np.clip(jobs, _LEAST_WALK, 4 * _FAR_ENOUGH), _RANGE_OF_A_RUN, 0.0)
    return [tail.at_thresholds(tail.thresholds[first:last]) for first, last in reversed(ranges)]


def tail_pieces(law: Distribution, farthest: float) -> StraightPieces:
    """The log tail, out to where it no longer matters to a threshold."""
    knots = np.concatenate([[0], law.mean * 2.0 ** np.arange(-10, 300), law.corners])
    knots = np.unique(knots[knots < np.inf])
    counts = log_excess(law, knots) > log_excess(law, farthest + law.mean) - _NEGLIGIBLE_DEPTH
    return straight_pieces(law.log_sf, knots[: max(int(counts.sum()) + 1, 3)])


def _twisted_term(
    station: Station, integrated: StraightPieces, level: float
) -> tuple[Record, float]:
    """At a high load, or with a tail that is barely heavy, the other terms carry much of a wait.
    They are twisted by the tail's own slope at the level, but no further than Cramer's root."""
    first = integrated.lefts[0]
    tail = replace(integrated, lefts=integrated.lefts - first, rights=integrated.rights - first)
    cut = float(tail.starts[max(int(tail.starts.searchsorted(level / 2)) - 1, 0)])
    twist = -float(tail.slopes[int(tail.starts.searchsorted(level)) - 1])
    log_load, mean = math.log(station.utilization), math.exp(first)

    def excess(t: float) -> float:
        return TwistedPieces(tail, t, cut).log_mgf + log_load * min(
            1, max(1 + mean / level / log_load, 0.5)
        )

    if excess(twist) > 0:
        twist = crossing(excess, twist / 2, twist)
    twisted = TwistedPieces(tail, twist, cut)
    return core_source(twisted.sampler(), twist, twisted.log_mgf), cut


class LargestJobEstimator(Estimator):
    def __init__(self, tail: Tail, root: Root, rtol: float) -> None:
        station, law = tail.station, tail.station.laws[0]
        drift, farthest = station.gap.mean - law.mean, float(time_scales(tail)[-1])
        level = farthest + law.mean
        mean_excess = math.exp(min(float(log_excess(law, level)) - law.log_sf(level), 200))
        length = (
            _LEAST_WALK
            + 2 * relaxation_jobs(station, root)
            + min(3 * mean_excess / drift, _FAR_ENOUGH)
        )
        path_jobs = 4 * length if not station.is_poisson else 5 / (1 - station.utilization)
        paths = max(1, round(_BLOCK_JOBS / path_jobs / math.sqrt(tail.thresholds.size)))
        self.block_jobs = paths * path_jobs * tail.thresholds.size
        self.log_scales = np.minimum(log_single_jump(tail), 0.0)
        self._factor = station.arrival_rate if tail.over_time else 1.0

        question = CoreQuestion(tail)
        if tail.quantity == "length":  # to find the server busy is to find more than -1 waiting
            question.in_system, question.levels = 0, tail.thresholds - 1
        pieces = tail_pieces(law, farthest)
        coarse = np.append(pieces.starts[::64], pieces.ends[-1])
        integrated = straight_pieces(lambda x: log_excess(law, x), coarse)
        term, twist_ends = (
            _twisted_term(station, integrated, level) if station.is_poisson else (None, 0.0)
        )
        past_atoms = -law.log_sf(law.corners[law.corners < np.inf].max()) * law.has_atoms
        self.plan = _core.Plan(
            "largest_job",
            model=core_model(station),
            question=question.core(self.log_scales),
            log_tail=pieces.curve(),
            log_integrated_tail=integrated.curve(),
            drift=drift,
            paths=paths,
            first_length=int(min(length, _core.LONGEST_WALK)),
            chance_of_doubling=_HEAVIEST_DOUBLING if law.tail_index < 3 else _DOUBLING,
            size_at=pieces.inverse().curve(),
            least_depth=max(math.log(length), past_atoms + 1e-3),
            most_depth=min(1 - law.log_sf(_LARGEST_SECOND_JUMP * level), 600),
            term=term,
            twist_ends=twist_ends,
        )

    def values(self, means: Floats) -> Floats:
        return means * self._factor

    def advice_on_no_hits(self, effort: Effort) -> str:
        return "the service time's own tail underflows there"


def _offer(tail: Tail, settings: Settings) -> Offer[Answer] | None:
    """`enough` judges a whole curve at once, so then it must be one run."""
    left = two_routes(tail)
    if left is None or left.all() or (settings.enough and left.any()):
        return None
    parts = [tail] if settings.enough else _runs(tail.at_thresholds(tail.thresholds[~left]))
    return Offer(partial(simulate, LargestJobEstimator, parts), is_best=True, covers=~left)


METHODS = [Method("Largest job", TAILS | {Feature.FIFO}, "rare", _offer, "heavy-tailed service")]
