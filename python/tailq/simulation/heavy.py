"""Heavy-tailed service at one server, by conditioning on all jobs but the largest."""

import math
from dataclasses import replace

import numpy as np

from .. import _core
from .._arrays import Floats
from .._straight_pieces import StraightPieces, straight_pieces
from ..analytic.decay import Root
from ..analytic.heavy import log_excess, log_single_jump, time_scales
from ..analytic.roots import crossing
from ..distributions import Distribution
from ..distributions.pieces import TwistedPieces
from ..model import Queue
from ..tail import Tail
from .core_model import CoreQuestion, core_model
from .estimator import Effort, Estimator
from .warm_up import relaxation_jobs

_LEAST_WALK = 32
_FAR_ENOUGH = 1024  # jobs; past this, a walk of the mean drift is all but exact
_BLOCK_JOBS = 2**15


def is_heavy(queue: Queue, root: Root) -> bool:
    """Whether single large jobs, not a twist, make the rare events. A tagged job's twist is below
    the root, so it does not mind a boundary."""
    at_boundary = root.regime == "boundary" and queue.discipline == "fifo"
    return at_boundary or any(law._pole == 0 for law in queue._laws)


def suits_largest_job(tail: Tail, root: Root) -> bool:
    """GI/GI/1 in the steady state, at a load whose walks fit in memory."""
    queue = tail.queue
    if queue.servers > 1 or queue._features or tail.at is not None:
        return False
    return queue._poisson or 8 * relaxation_jobs(queue, root) <= _core.LONGEST_WALK


def bands(tail: Tail) -> list[Tail]:
    """Far thresholds need long walks and near ones need many, so each is run with its like."""
    queue = tail.queue
    if queue._poisson:
        return [tail]
    jobs = time_scales(tail) / (queue._gap.mean - queue._laws[0].mean)
    band = np.floor(np.log(np.clip(jobs / _LEAST_WALK, 1, _FAR_ENOUGH / 8)) / math.log(6))
    return [tail.at_thresholds(tail.thresholds[band == each]) for each in np.unique(band)]


def tail_pieces(law: Distribution, farthest: float) -> StraightPieces:
    """The log tail, out to where it no longer matters to a threshold."""
    knots = np.concatenate([[0], law.mean * 2.0 ** np.arange(-10, 300), law._corners])
    knots = np.unique(knots[knots < np.inf])
    counts = log_excess(law, knots) > log_excess(law, farthest + law.mean) - 40
    return straight_pieces(law.log_sf, knots[: max(int(counts.sum()) + 1, 3)])


def _twisted_term(
    queue: Queue, integrated: StraightPieces, level: float
) -> tuple[_core.Source, float]:
    """At a high load, or with a tail that is barely heavy, the other terms carry much of a wait.
    They are twisted by the tail's own slope at the level, but no further than Cramer's root."""
    first = integrated.lefts[0]
    tail = replace(integrated, lefts=integrated.lefts - first, rights=integrated.rights - first)
    cut = float(tail.starts[max(int(tail.starts.searchsorted(level / 2)) - 1, 0)])
    twist = -float(tail.slopes[int(tail.starts.searchsorted(level)) - 1])
    log_load, mean = math.log(queue.utilization), math.exp(first)

    def excess(t: float) -> float:
        return TwistedPieces(tail, t, cut).log_mgf + log_load * min(
            1, max(1 + mean / level / log_load, 0.5)
        )

    if excess(twist) > 0:
        twist = crossing(excess, twist / 2, twist)
    twisted = TwistedPieces(tail, twist, cut)
    return _core.Source(twisted.sampler(), twist, twisted.log_mgf, _core.AgeTable()), cut


class LargestJobEstimator(Estimator):
    method = "rare"
    grain_is_bound = False
    grain = 0.0

    def __init__(self, tail: Tail, root: Root, rtol: float) -> None:
        queue, law = tail.queue, tail.queue._laws[0]
        drift, farthest = queue._gap.mean - law.mean, float(time_scales(tail)[-1])
        level = farthest + law.mean
        mean_excess = math.exp(min(float(log_excess(law, level)) - law.log_sf(level), 200))
        length = (
            _LEAST_WALK
            + 2 * relaxation_jobs(queue, root)
            + min(3 * mean_excess / drift, _FAR_ENOUGH)
        )
        path_jobs = 4 * length if not queue._poisson else 5 / (1 - queue.utilization)
        paths = max(1, round(_BLOCK_JOBS / path_jobs / math.sqrt(tail.thresholds.size)))
        self.block_jobs = paths * path_jobs * tail.thresholds.size
        self.log_scales = np.minimum(log_single_jump(tail), 0.0)
        self._factor = queue.arrival_rate if tail.over_time else 1.0

        question = CoreQuestion(tail)
        if tail.quantity == "length":  # to find the server busy is to find more than -1 waiting
            question.in_system, question.levels = 0, tail.thresholds - 1
        pieces = tail_pieces(law, farthest)
        coarse = np.append(pieces.starts[::64], pieces.ends[-1])
        integrated = straight_pieces(lambda x: log_excess(law, x), coarse)
        term, twist_ends = (
            _twisted_term(queue, integrated, level) if queue._poisson else (None, 0.0)
        )
        past_atoms = -law.log_sf(law._corners[law._corners < np.inf].max()) * law._has_atoms
        self.plan = _core.LargestJobPlan(
            model=core_model(queue),
            question=question.core(self.log_scales),
            log_tail=pieces.curve(),
            log_integrated_tail=integrated.curve(),
            drift=drift,
            paths=paths,
            first_length=int(min(length, _core.LONGEST_WALK)),
            chance_of_doubling=0.45 if law._tail_index < 3 else 0.35,
            size_at=pieces.inverse().curve(),
            least_depth=max(math.log(length), past_atoms + 1e-3),
            most_depth=min(1 - law.log_sf(0.6 * level), 600),
            term=term,
            twist_ends=twist_ends,
        )

    def values(self, means: Floats) -> Floats:
        return means * self._factor

    def advice_on_no_hits(self, effort: Effort) -> str:
        return "the service time's own tail underflows there"
