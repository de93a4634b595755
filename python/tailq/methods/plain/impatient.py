"""Plain simulation of jobs that abandon."""

from functools import partial

from ...query.answer import Answer
from ...query.features import AT_A_TIME, CHAIN_QUEUES, FIFO_QUEUES, PATIENCE, TAILS, Feature
from ...query.options import Settings
from ...query.tail import Tail
from ...theory.decay import Root, characteristic_root
from ...theory.scales import first_guess
from ..method import Build, Method, Offer, simulate
from .at_time import AtTimeEstimator
from .pilot import piloted_seconds
from .tails import PlainEstimator

_DEEPEST_GUESS = 7.0  # a guess may be far off, and deeper ones make long blocks


def _steady(tail: Tail, root: Root, rtol: float) -> PlainEstimator:
    last = tail.at_thresholds(tail.thresholds[-1:])
    return PlainEstimator(tail, root, rtol, min(-first_guess(last, root), _DEEPEST_GUESS))


def _offer(tail: Tail, settings: Settings) -> Offer[Answer]:
    build: Build = _steady if tail.at is None else AtTimeEstimator

    def seconds() -> float:
        return piloted_seconds(build(tail, characteristic_root(tail.station), 0.05), settings.rtol)

    return Offer(partial(simulate, build, [tail]), seconds=seconds)


_ONLY = {Feature.PATIENCE}
METHODS = [
    Method(
        "Counting with patience",
        TAILS | AT_A_TIME | FIFO_QUEUES | PATIENCE,
        "plain",
        _offer,
        only_for=_ONLY,
    ),
    Method(
        "Counting with patience along a chain",
        TAILS | CHAIN_QUEUES | PATIENCE,
        "plain",
        _offer,
        only_for=_ONLY,
    ),
]
