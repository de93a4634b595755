"""How long a job stays while its rivals are a birth-death process, by uniformisation."""

import math
from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.poisson import log_after_ticks, ticks_within
from ...query import deadline
from .costs import CALL_SECONDS


def stay_seconds(ticks: float, states: float, times: int) -> float:
    return ticks * (3 * CALL_SECONDS + 4e-9 * states + 5e-8 * times)


@dataclass(frozen=True)
class Stay:
    """At each tick of a clock with this `rate`, the state goes up, stays or goes down; or else the
    job leaves. The chance of staying from each state is held times `scales`, to keep it in range:
    `ups`, `downs` and `starts` allow for that."""

    rate: float
    starts: Floats
    scales: Floats
    ups: Floats | float
    stays: Floats | float
    downs: Floats

    def log_tails(self, times: Floats) -> Floats:
        ticks = np.arange(ticks_within(self.rate * float(times[-1])))
        staying, log_scale, log_left = self.scales, 0.0, np.empty_like(ticks)
        for tick in range(ticks.size):
            deadline.check()
            total = float(self.starts @ staying)
            log_left[tick] = log_scale = log_scale + math.log(total)
            before = staying / total
            staying = self.stays * before
            staying[:-1] += self.ups * before[1:]
            staying[1:] += self.downs * before[:-1]
        return log_after_ticks(log_left, self.rate * times)
