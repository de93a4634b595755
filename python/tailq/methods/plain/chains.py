"""Plain simulation of tails where jobs depend on each other."""

import math
from functools import partial

from ...engine.cost import SCALAR_JOB
from ...engine.driver import LEAST_BLOCKS
from ...query.answer import Answer
from ...query.features import CHAIN_QUEUES, CHAINS, GI_G_C, MAXIMA, TAILS, Feature
from ...query.options import Settings
from ...query.tail import Tail
from ...theory.decay import Root, characteristic_root
from ...theory.replayed import clustering, replayed
from ..method import Method, Offer, simulate
from ..rare.chain.routes import routes_to
from .blocks import steady_need
from .tails import PlainEstimator

_INSTANT = 0.3  # seconds; to plan a twist takes about as long
_SLACK = 3.0  # by which a Chernoff bound exceeds a tail, in logs


def _seen_share(tail: Tail) -> float:
    jobs = tail.station.recorded
    share = float(replayed(jobs, tail.station).tails(tail)[-1]) if jobs else 0.0
    return 0.0 if math.isnan(share) else share


def _seconds(tail: Tail, rtol: float) -> float:
    station, jobs = tail.station, tail.station.recorded
    warm_up, cluster = steady_need(tail, characteristic_root(station), rtol, 0.0)
    if jobs and (share := _seen_share(tail)):
        hits = replayed(jobs, station).values(tail) > tail.thresholds[-1]
        # A memory longer than the trace repeats it, with no noise but that of the jumps.
        bunching = clustering(hits, math.ceil(cluster)) * min(jobs.recording.jobs * jobs.jump, 1)
    else:
        share, bunching = math.exp(max(routes_to(tail).log_bound - _SLACK, -100)), cluster
    needed = max(4 * bunching / rtol**2, 6 * cluster / rtol) / share
    return (needed + 2 * LEAST_BLOCKS * warm_up) * SCALAR_JOB


def _estimator(tail: Tail, root: Root, rtol: float) -> PlainEstimator:
    return PlainEstimator(tail, root, rtol, -math.log(_seen_share(tail) or 1e-3))


def _offer(tail: Tail, settings: Settings) -> Offer[Answer]:
    seconds = partial(_seconds, tail, settings.rtol)
    is_best = settings.method == "plain" or bool(tail.largest)
    is_best = is_best or (_seen_share(tail) > 0 and seconds() < _INSTANT)
    return Offer(partial(simulate, _estimator, [tail]), is_best, seconds)


METHODS = [
    Method("Counting along a chain", TAILS | CHAIN_QUEUES, "plain", _offer, only_for=CHAINS),
    Method(
        "Counting largest values along a chain",
        MAXIMA | CHAINS | GI_G_C - {Feature.UNEQUAL_SERVERS},
        "plain",
        _offer,
        only_for=CHAINS,
    ),
]
