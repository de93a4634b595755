"""The decay rate of a busy period, which most disciplines but FIFO share."""

import math
from dataclasses import dataclass
from functools import lru_cache

from ..model import Queue
from ..tail import Tail
from .arrivals import arrival_exponent
from .decay import Root
from .roots import crossing


@dataclass(frozen=True)
class BusyPeriod:
    """Twisting service by `twist`, and the gaps by minus `exponent`, makes the load 1.

    If the service law's transform ends before that, `twist` is where it ends (the paper's 4.4).
    """

    twist: float
    exponent: float
    at_boundary: bool

    @property
    def rate(self) -> float:
        return self.twist - self.exponent


@lru_cache(maxsize=4)  # a search asks again and again
def busy_period(queue: Queue, root: Root) -> BusyPeriod:
    law = queue._laws[0]

    def exponent(twist: float) -> float:
        return arrival_exponent(queue, law._log_mgf(twist))

    def excess_load(twist: float) -> float:
        if not math.isfinite(law._log_mgf(twist)) or (rate := exponent(twist)) == math.inf:
            return math.inf
        return law._twisted(twist).mean / queue._gap._twisted(-rate).mean - 1

    twist = crossing(excess_load, root.wait_rate / 2, root.wait_rate)
    return BusyPeriod(twist, exponent(twist), twist >= law._pole)


def work_variance(gap_mean: float, gap_variance: float, mean: float, variance: float) -> float:
    """Of the work that arrives in a unit of time, over a long time."""
    return (variance + (mean / gap_mean) ** 2 * gap_variance) / gap_mean


def heavy_traffic_rate(queue: Queue) -> float:
    """The paper's Proposition 4.2."""
    gap, law = queue._gap, queue._laws[0]
    spread = work_variance(gap.mean, gap.variance, law.mean, law.variance)
    return (1 - queue.utilization) ** 2 / (2 * spread) if spread else math.inf


def caveat(queue: Queue) -> str:
    """Where the paper does not show that a sojourn time falls as slowly as a busy period."""
    law = queue._laws[0]
    if queue.discipline in ("ps", "srpt", "fb") and law.support[1] < math.inf:
        return "only a lower bound on the rate, as service is bounded"
    if queue.discipline == "random" and law._phase_count != 1:
        return "a lower bound on the rate, unproved as the rate unless service is exponential"
    return ""


def is_as_under_fifo(tail: Tail) -> bool:
    """Whether another discipline leaves this tail what it is under FIFO."""
    law, discipline = tail.queue._laws[0], tail.queue.discipline
    if discipline == "fifo":
        return False
    if discipline == "srpt":
        return law.variance == 0
    return tail.quantity == "length" and (discipline in ("lifo", "random") or law._phase_count == 1)
