"""The one-parameter family of twists in which a waiting job is worth a factor exp(job_twist)."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ... import _deadline
from ..._arrays import Floats, log
from ...analytic.arrivals import arrival_exponent
from ...analytic.decay import log_start_cost, server_twists
from ...model import Queue
from ..twist import TwistedArrivals, TwistedService
from ..twisted_law import TwistedLaw
from ..warm_up import longest_likely

_RATIO = 1.04  # between neighbouring twists; guides share them, and with them their tables
_LEAST_RUNG, MOST_RUNG = -350, 105  # twists from 1e-6 to 60
_POINTS = 384
_POINTS_IN_A_SERVICE = 24
_MOST_SLOWDOWN = 1e7


class ServerValue:
    """log E[exp(-cost * services that end within u)] for a server that starts afresh."""

    def __init__(self, twisted: TwistedLaw, horizon: float) -> None:
        from scipy.linalg import solve_triangular, toeplitz

        self.twist = twisted.twist
        self.reach = min(longest_likely(twisted.law), horizon)
        step = min(twisted.law.mean / _POINTS_IN_A_SERVICE, horizon / _POINTS_IN_A_SERVICE / 4)
        step = max(step, self.reach / _POINTS)
        self.times: Floats = step * np.arange(min(_POINTS, math.ceil(horizon / step) + 1))
        # With exp(-twist * u) taken out, this is a proper renewal equation and tends to a constant.
        # Taking the solution as linear within each step is exact for exponential service, and for
        # no twist; it has to be that good, as it is multiplied by the number of servers.
        within = self.times[:-1, None] + step * (np.arange(8) + 0.5) / 8
        tails, mean_tails = twisted.law.sf(self.times), twisted.law.sf(within).mean(axis=1)
        forcing = np.exp(twisted.original.log_sf(self.times) + self.twist * self.times)
        first = forcing[0] / tails[0]
        column = np.append(max(mean_tails[0], 1e-9), np.diff(mean_tails))
        known = forcing[1:] + (mean_tails - tails[1:]) * first
        rest = np.append(first, solve_triangular(toeplitz(column), known, lower=True))
        self._log_rest = log(np.maximum(rest, 1e-300))
        self._log_limit = math.log(max(float(rest[-_POINTS_IN_A_SERVICE:].mean()), 1e-300))

    def __call__(self, time_left: Floats | float) -> Floats:
        rest = np.interp(time_left, self.times, self._log_rest, right=self._log_limit)
        return np.asarray(rest - self.twist * time_left)


class Tilt:
    def __init__(self, queue: Queue, job_twist: float, horizon: float) -> None:
        self.queue, self.job_twist, self._horizon = queue, job_twist, horizon
        self.start_cost = log_start_cost(queue, job_twist)

    @cached_property
    def exponent(self) -> float:
        return arrival_exponent(self.queue, self.job_twist)

    @cached_property
    def arrivals(self) -> TwistedArrivals:
        return TwistedArrivals(self.queue, self.job_twist, self.exponent)

    @cached_property
    def service(self) -> TwistedService:
        return TwistedService(self.queue, self.job_twist, server_twists(self.queue, self.job_twist))

    @cached_property
    def server_values(self) -> list[ServerValue]:
        return [ServerValue(law, self._horizon) for law in self.service.laws]

    @property
    def usable(self) -> bool:
        return self.exponent < _MOST_SLOWDOWN * 1e3 * self.queue.arrival_rate


class Tilts:
    """Tilts by rung, made as they are asked for. The lowest rung is no twist at all."""

    def __init__(self, queue: Queue, horizon: float) -> None:
        self.queue, self._horizon = queue, horizon
        self._made: dict[int, Tilt] = {}
        self._exponents: dict[int, float] = {}

    def __getitem__(self, rung: int) -> Tilt:
        _deadline.check()
        rung = max(rung, _LEAST_RUNG)
        if rung not in self._made:
            job_twist = _RATIO**rung if rung > _LEAST_RUNG else 0.0
            self._made[rung] = Tilt(self.queue, job_twist, self._horizon)
        return self._made[rung]

    @property
    def none(self) -> Tilt:
        return self[_LEAST_RUNG]

    @staticmethod
    def rung_of(job_twist: float) -> int:
        if job_twist <= 0:
            return _LEAST_RUNG
        return min(max(round(math.log(job_twist, _RATIO)), _LEAST_RUNG), MOST_RUNG)

    @cached_property
    def _exponent_table(self) -> tuple[Floats, Floats]:
        tilts = [self[rung] for rung in range(-120, MOST_RUNG + 20, 6)]
        usable = [tilt for tilt in tilts if tilt.usable] or [self[_LEAST_RUNG + 1]]
        twists = np.array([tilt.job_twist for tilt in usable])
        return twists, log([tilt.exponent for tilt in usable] / twists)

    def exponents(self, job_twists: Floats) -> Floats:
        """Interpolated. Linear for negative twists, and prohibitive past the last usable one."""
        twists, log_slopes = self._exponent_table
        log_slopes = np.interp(job_twists, twists, log_slopes, right=log_slopes[-1] + 20)
        return np.asarray(job_twists * np.exp(log_slopes))


def least_rung(cost: Callable[[int], float], guess: int, low: int = _LEAST_RUNG) -> int:
    """Where a function that falls and then rises is least, searching outwards from `guess`."""
    best, known = min(max(guess, low), MOST_RUNG), {}

    def at(rung: int) -> float:
        if rung not in known:
            known[rung] = cost(rung) if low <= rung <= MOST_RUNG else math.inf
        return known[rung]

    while at(best) == math.inf and best > low:
        best = max(best - 8, low)
    stride = 2
    while stride:
        better = min((best, max(best - stride, low), min(best + stride, MOST_RUNG)), key=at)
        best, stride = (better, 2 * stride) if at(better) < at(best) - 1e-3 else (best, stride // 2)
    return best
