"""Tables that let the core weigh a job in service by its age, not by its remaining time."""

import math

import numpy as np

from .. import _core
from .._arrays import Floats, log, log_sum
from .core_model import TwistedLaw, TwistedQueue

_POINTS_PER_DOUBLING = 24
_MOST_POINTS = 1000
_TOLERATED_SPREAD = 1.5


class AgeWeights:
    """log E[exp(twist * (X - age)) | X > age] on a grid of ages.

    The grid ends where the twisted law's tail falls below `least_tail`: the core redraws by
    rejection, which would be slow out there.
    """

    def __init__(self, twisted: TwistedLaw, least_tail: float) -> None:
        original = twisted.original
        start = min(original.mean, twisted.law.mean, 1 / abs(twisted.twist)) / 4
        reach = start * 2.0 ** np.arange(64)
        end = reach[max(int(np.sum(twisted.law.log_sf(reach) > math.log(least_tail))), 1) % 64]
        doublings = math.log2(1 + min(end, original.support[1]) / start)
        points = min(math.ceil(_POINTS_PER_DOUBLING * doublings) + 1, _MOST_POINTS)
        ages = start * np.expm1(np.linspace(0, doublings * math.log(2), points))[1:]
        twisted_tails = twisted.law.log_sf(ages)
        kept = twisted_tails > math.log(least_tail)
        self.ages: Floats = ages[kept]
        self._log_tails: Floats = original.log_sf(self.ages)
        self.log_means: Floats = (
            twisted.log_mgf - twisted.twist * self.ages + twisted_tails[kept] - self._log_tails
        )

    def core(self) -> _core.AgeTable:
        return _core.AgeTable(self.ages, self.log_means)

    def spread(self) -> float:
        """log(E[weight**2] / E[weight]**2) for the age of a job in service."""
        if not self.ages.size:
            return 0.0
        log_shares = self._log_tails + log(np.diff(self.ages, prepend=0))
        zeroth, first, second = (log_sum(log_shares + k * self.log_means) for k in range(3))
        return float(zeroth + second - 2 * first)


def remaining_time_spread(twisted: TwistedQueue) -> float:
    """log(E[weight**2] / E[weight]**2) for exp(alpha . remaining times), and inf if its third
    moment is infinite: the sample variance would then be too erratic to stop on."""
    spread = 0.0
    for count, service in zip(twisted.counts, twisted.services, strict=True):
        law, twist = service.original, service.twist
        if 3 * twist >= law._pole:
            return math.inf
        # The remaining time has the transform (M(t) - 1) / (t * mean).
        first, second = (
            (log_mgf := law._log_mgf(t)) + math.log(-math.expm1(-log_mgf) / (t * law.mean))
            for t in (twist, 2 * twist)
        )
        spread += count * (second - 2 * first)
    return spread


def ages_help(twisted: TwistedQueue) -> bool:
    """Weighing by age is several times slower, so it is kept for a large variance."""
    varies = any(service.original.variance > 0 for service in twisted.services)
    return varies and remaining_time_spread(twisted) > _TOLERATED_SPREAD
