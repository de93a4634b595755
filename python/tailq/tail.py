"""A question about a tail, in the form that every method receives it."""

from dataclasses import dataclass, replace
from typing import Literal

from ._arrays import Floats
from .model import Queue

Quantity = Literal["wait", "sojourn", "length"]


@dataclass(frozen=True)
class Tail:
    """P(quantity > threshold) for distinct, ascending thresholds.

    A length is the number of jobs in the system, waiting or in service.
    """

    queue: Queue
    quantity: Quantity
    thresholds: Floats
    over_time: bool = False

    def at_thresholds(self, thresholds: Floats) -> "Tail":
        return replace(self, thresholds=thresholds)
