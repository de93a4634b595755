"""Picks the method that answers a tail, and runs it."""

import numpy as np

from ..analytic.certain import certain_log_tails
from ..analytic.decay import Root, characteristic_root
from ..answer import Answer
from ..errors import MethodError
from ..options import Settings
from ..simulation import driver
from ..simulation.cycles import CycleEstimator
from ..simulation.estimator import Estimator
from ..simulation.first_passage import FirstPassageEstimator
from ..simulation.plain import PlainEstimator
from ..simulation.scales import rough_log_tails
from ..tail import Tail

_PLAIN_DEPTH = 2.0  # down to exp(-this), counting is as quick as twisting


def answer_tail(tail: Tail, settings: Settings) -> Answer:
    tail.queue._require_stable()
    certain = Answer.exact(certain_log_tails(tail))
    is_open = np.isnan(certain.log_value)
    if not is_open.any():
        return certain
    tail = tail.at_thresholds(tail.thresholds[is_open])
    estimator = _estimator(tail, characteristic_root(tail.queue), settings)
    return driver.run(estimator, settings).as_probability().placed_in(certain, is_open)


def _estimator(tail: Tail, root: Root, settings: Settings) -> Estimator:
    if root.regime == "bounded" and settings.method == "rare":
        raise MethodError(
            "method='rare' needs a twist, and this queue has none because its waits are bounded: "
            "use method='plain' or 'auto'"
        )
    if root.regime == "bounded" or settings.method == "plain":
        return PlainEstimator(tail, root, settings.rtol)
    if tail.queue.servers == 1 and tail.quantity == "wait":
        return FirstPassageEstimator(tail, root, settings.rtol)
    if settings.method == "auto" and rough_log_tails(tail, root)[-1] > -_PLAIN_DEPTH:
        return PlainEstimator(tail, root, settings.rtol)
    return CycleEstimator(tail, root, settings.rtol)
