"""How hard to twist. For a price eta of the gain, let kappa(k) be the price of time at which the
chain's Perron root in slice k is 1. Then

    log P(gains reach the target) is about at most  sum of kappa(k) duration(k) - eta target.

This is convex in eta, and each evaluation gives a tangent to every kappa. Kelley's (1960) cutting
planes find the least, and do not mind the kinks that single bursts make.
"""

import math

import numpy as np

from ....numerics.arrays import Floats
from ....query import deadline
from .build_ups import BuildUp
from .chains import Moments, TwistedChain
from .gains import Gains, Twists

_MOST_ROUNDS = 40
_SETTLED = 0.05  # the scale of what may be left of the bound's logarithm, at a depth of 10
_TRIED = 2.0 ** np.linspace(-1, 1, 129)  # times the last price
_FAR_OFF = 5.0  # an excess at which the tangents say little of the price
_IN_REACH = 9.0  # routes whose bound is further below the best, in logs, are left unfinished
_MOST_JOBS_PER_GAIN = 10  # beside the usual ones; more come only from prices that are far off


class Route:
    """A build-up with its prices, and the jobs that come in each slice under them."""

    def __init__(
        self, build_up: BuildUp, price: float, mean_gap: float, most_exponent: float
    ) -> None:
        self.build_up, self._mean_gap = build_up, mean_gap
        gains, slopes = build_up.gains, build_up.mean_gains / mean_gap
        self._most_price = most_exponent / build_up.largest_gain
        self.price = min(price, self._most_price)
        self.time_prices: Floats = self.price * slopes
        self.jobs: Floats = gains.durations / mean_gap
        self.log_bound, self.is_settled, self.is_near = 0.0, False, False
        # By Jensen's inequality, with room for the rough mean. It keeps Newton's steps in range.
        self._tangents = [(0 * slopes, np.minimum(slopes / 2, slopes * 2))]

    def learn(self, moments: Moments) -> None:
        """From the moments at the present prices, and moves on to those to try next."""
        if not np.isfinite(moments).all():  # so far off that the sums left the range of floats
            self.price, self.is_near = self.price / 1.5, False
            return
        durations, target = self.build_up.gains.durations, self.build_up.target
        # Where ties alone take no time, the tangent is a wall for the price.
        time = np.maximum(moments.time, 1e-6 / np.maximum(self.time_prices, 1 / self._mean_gap))
        intercepts = self.time_prices + (moments.excess - moments.gain) / time
        self._tangents.append((intercepts, moments.gain / self.price / time))
        prices, here = np.minimum(self.price * _TRIED, self._most_price), _TRIED.size // 2
        lines = np.array(self._tangents)[..., None]
        time_prices = (lines[:, 0] + lines[:, 1] * prices).max(axis=0)
        bounds = durations @ time_prices - prices * target
        is_far_off = moments.excess.max() > _FAR_OFF
        best = int(np.argmin(bounds[: here + 1] if is_far_off else bounds))

        misfit = float(np.abs(moments.excess) @ np.maximum(durations / time, 1) / durations.size)
        left = float(bounds[here] - bounds[best])
        tolerance = _SETTLED * math.sqrt(max(-bounds[best] / 10, 1))
        self.is_settled = left < 2 * tolerance and misfit < 4 * tolerance
        self.is_near = not is_far_off and misfit + left < 1 - bounds[here] / 10
        self.log_bound = min(float(bounds[best]), 0.0) + self.build_up.event.log_weight
        most_jobs = _MOST_JOBS_PER_GAIN * abs(target) + 2 * durations / self._mean_gap
        self.jobs = np.minimum(durations * moments.jobs / time, most_jobs)
        place = here if self.is_settled else best
        self.price = float(prices[place])
        # Beyond this, a slice alone would cost all that the event gains.
        self.time_prices = np.minimum(
            time_prices[:, place], (1 + 2 * self.price * abs(target)) / durations
        )


def twists_of(routes: list[Route], hand_over: bool) -> Twists:
    """One for each slice. To price a slice, it is taken to last for ever."""
    handovers = [np.append(1 / np.maximum(route.jobs[:-1], 1), 0.0) for route in routes]
    return Twists(
        Gains.joined([route.build_up.gains for route in routes]),
        np.concatenate([np.full(route.jobs.size, route.price) for route in routes]),
        np.concatenate([route.time_prices for route in routes]),
        np.concatenate(handovers) * hand_over,
        *np.zeros((3, sum(route.jobs.size for route in routes))),
    )


def settle(chain: TwistedChain, routes: list[Route], best: float, by_rank: bool = True) -> None:
    """Each round is one pass over a trace for every eight slices. `best` is a bound that another
    route has; with `by_rank`, those far below the best are given up."""
    for _ in range(_MOST_ROUNDS):
        deadline.check()
        if by_rank:
            best = max([best, *(route.log_bound for route in routes if route.is_near)])
        active = [
            route
            for route in routes
            if not route.is_settled and not (route.is_near and route.log_bound < best - _IN_REACH)
        ]
        if not active:
            return
        counts = [route.jobs.size for route in active]
        moments = chain.moments(twists_of(active, hand_over=False))
        parts = np.split(np.array(moments), np.cumsum(counts)[:-1], axis=1)
        for route, part in zip(active, parts, strict=True):
            route.learn(Moments(*part))
