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

    Attributes
    ----------
    largest
        None for the value that one job sees. "cycle" for the largest in a c-cycle. A number for the
        largest among that many jobs in a row.
    """

    queue: Queue
    quantity: Quantity
    thresholds: Floats
    over_time: bool = False
    largest: Literal["cycle"] | int | None = None

    def at_thresholds(self, thresholds: Floats) -> "Tail":
        return replace(self, thresholds=thresholds)

    @property
    def window(self) -> int:
        """The number of jobs among which the largest is taken, or 0."""
        return self.largest if isinstance(self.largest, int) else 0
