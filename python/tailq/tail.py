"""A question about a tail, in the form that every method receives it."""

from dataclasses import dataclass, replace
from typing import Literal

from ._arrays import Floats
from .model import Queue

Quantity = Literal["wait", "sojourn", "length"]


@dataclass(frozen=True)
class Tail:
    """P(quantity > threshold) for distinct, ascending thresholds.

    Thresholds on a length include the servers, so that from there up "waiting" and "system" are
    one question. Only service in batches sets them apart.

    Attributes
    ----------
    largest
        None for the value that one job sees. "cycle" for the largest in a c-cycle. A number for the
        largest among that many jobs in a row.
    at, initial
        A time on the clock, and the jobs at time 0. None asks about the steady state.
    loss
        Whether it asks for the chance of a full room. That is a tail of the length, except with
        service in batches and no room at all.
    """

    queue: Queue
    quantity: Quantity
    thresholds: Floats
    over_time: bool = False
    largest: Literal["cycle"] | int | None = None
    count: Literal["waiting", "system"] = "waiting"
    at: float | None = None
    initial: int = 0
    loss: bool = False

    def at_thresholds(self, thresholds: Floats) -> "Tail":
        return replace(self, thresholds=thresholds)

    @property
    def system_thresholds(self) -> int:
        """How many of the thresholds, from the lowest, the number waiting does not settle."""
        if self.quantity != "length":
            return 0
        if self.count == "system" and self.queue._service_sizes:
            return self.thresholds.size
        return int(self.thresholds.searchsorted(self.queue.servers))

    @property
    def window(self) -> int:
        """The number of jobs among which the largest is taken, or 0."""
        return self.largest if isinstance(self.largest, int) else 0
