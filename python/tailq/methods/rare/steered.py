"""The wait at one server with a heavy tail, where many ordinary jobs rival one big jump as a route.

With x the distance that the walk still has to climb, h(x) = P(wait > x) solves

    h(x) = E g(x + gap),   g(x) = E h(x - service),   h(x) = 1 for x < 0.

So g is the tail of the sojourn time. Drawing each step in proportion to g or h would leave no
variance (Blanchet and Glynn, 2008). These importance functions are found on a grid, where the
equation is convex in their logarithms and Newton's method is policy iteration.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ... import _core
from ...distributions.quantiles import quantile_table
from ...engine.driver import block_paths
from ...engine.estimator import Effort, Estimator
from ...numerics import blas
from ...numerics.arrays import Floats, log
from ...query import deadline
from ...query.answer import Answer
from ...query.features import TIMES, Feature
from ...query.options import Settings
from ...query.tail import Tail
from ...theory.decay import Root
from ...theory.scales import threshold_ranges
from ...theory.ties import past_ties
from ..method import Method, Offer, simulate
from .bounded.importance import ordinary_twist
from .mixtures.bands import Bands, banded, bands_up_to, resolution
from .routes import LEAST_LOG, service_table, two_routes

_EVEN_CELLS = 200  # up to a little past the threshold; h changes by about 0.2 in each, in logs
_GROWTH = 1.04  # of the cells beyond, and of the bands of long jobs
_NEGLECTED = 1e-3  # of rtol: what the walks that fall past the last cell would have added
_FARTHEST_JOBS = 1e8  # no walk could fall farther and still end
_MOST_ITERATIONS, _SETTLED = 40, 0.02  # an h that is off by 2% costs no variance to speak of
_HEIGHT_OF_A_RUN = 1.5  # in factors of e: the thresholds that one path scores on its way
_BLOCK_JOBS, _FEWEST_PATHS = 2**16, 16  # a few milliseconds, and 1,000 paths in a run
_PAST_THRESHOLD = 1.3  # how far the even cells reach, as a walk often falls before it climbs
_FINENESS = 1.5  # of the bands; a walk has many steps, and their errors add up
_USUAL_DEPTH, _FINEST = 25.0, 6.0  # in logs; and how much finer a deeper tail is cut


class SteeredWalkEstimator(Estimator):
    def __init__(self, tail: Tail, root: Root, rtol: float) -> None:
        station = tail.station
        levels, drift = past_ties(station, tail.thresholds), station.gap.mean - station.laws[0].mean
        table, gap = service_table(tail), quantile_table(station.gap)
        unit, twist = resolution(table), ordinary_twist(table, station.gap)
        # The deeper the tail, the faster h changes from one cell or band to the next.
        finer = min(max(twist * float(levels[-1]) / _USUAL_DEPTH, 1), _FINEST)
        cells = round(_EVEN_CELLS * math.sqrt(finer))
        even = np.linspace(0, _PAST_THRESHOLD * float(levels[-1]) + 8 * unit, cells)
        count = math.ceil(math.log(max(_FARTHEST_JOBS * drift / even[-1], 2), _GROWTH))
        far = even[-1] * _GROWTH ** np.arange(1, count + 1)
        # A walk that has fallen can come back by either route.
        matters = table.excess(far) > _NEGLECTED * rtol * table.excess(levels[-1:])
        matters |= np.exp(-twist * (far - levels[-1])) > _NEGLECTED * rtol
        grid = np.append(even, far[: int(matters.sum()) + 2])
        grid = np.union1d(grid, unit * np.geomspace(0.1, max(even[2] / unit, 0.2), 12))

        farthest, fineness = float(grid[-1]), _FINENESS * finer
        gaps = _Step(grid, bands_up_to(gap, farthest, 1.15, 10, fineness), 1)
        services = _Step(grid, bands_up_to(table, farthest, _GROWTH**_FINENESS, 6, fineness), -1)
        log_jumps = np.maximum(log(table.excess(grid) / drift), LEAST_LOG)
        guess = np.logaddexp(-twist * grid, log_jumps)
        with blas.at_most(1):  # the same bits with any number of threads
            log_h = _solve(gaps, services, np.minimum(guess, 0), float(log_jumps[-1]))

        log_g, is_sojourn = services.mean(log_h)[0], tail.quantity == "sojourn"
        self.log_scales = np.interp(levels, grid, log_g if is_sojourn else log_h)
        log_returns = np.maximum(log_h[-1] - self.log_scales, -twist * (farthest - levels))
        self._neglected = np.exp(np.minimum(log_returns, 0))
        runs = threshold_ranges(np.maximum.accumulate(-self.log_scales), 1.0, _HEIGHT_OF_A_RUN)
        steps = len(runs) * (4 + float(levels[-1]) / drift)
        paths = round(max(min(_BLOCK_JOBS / steps, block_paths(rtol) / 2), _FEWEST_PATHS))
        self.block_jobs = 4 * paths * steps
        self.plan = _core.Plan(
            "steered_walk",
            cells=(grid[1:] + grid[:-1]) / 2,
            gaps=banded(gaps.bands, gaps.log_values(log_g)[:, :, None]),
            services=banded(services.bands, services.log_values(log_h)[:, :, None]),
            thresholds=levels.tolist(),
            log_scales=self.log_scales.tolist(),
            runs=runs,
            farthest=farthest,
            paths=paths,
            own_service=is_sojourn,
        )

    def unmet(self, effort: Effort, values: Floats) -> Floats:
        return np.asarray(values * self._neglected)

    def advice_on_no_hits(self, effort: Effort) -> str:
        return "every walk fell away from the threshold"


@dataclass
class _Step:
    """From each point of the grid by each band's mean, with logs straight between the points."""

    grid: Floats
    bands: Bands
    direction: int

    def __post_init__(self) -> None:
        grid, bands = self.grid, self.bands
        ends = np.clip(grid[:, None] + self.direction * bands.means, 0, grid[-1])
        self._cells = np.minimum(grid.searchsorted(ends, "right") - 1, grid.size - 2)
        self._shares = (ends - grid[self._cells]) / np.diff(grid)[self._cells]
        # The part of a band that passes the threshold, from anywhere in the point's cell.
        half = np.diff(grid, prepend=0)[:, None] / 2
        widths = np.maximum(bands.highs - bands.lows + 2 * half, 1e-300)
        passes = np.clip((bands.highs - grid[:, None] + half) / widths, 0, 1) * (self.direction < 0)
        self._log_passes, self._log_stays = log(passes), log(1 - passes)

    def _log_within(self, log_worth: Floats) -> Floats:
        rises = np.diff(log_worth)[self._cells]
        return np.asarray(self._log_stays + log_worth[self._cells] + self._shares * rises)

    def log_values(self, log_worth: Floats) -> Floats:
        return np.asarray(np.logaddexp(self._log_within(log_worth), self._log_passes))

    def mean(self, log_worth: Floats) -> tuple[Floats, Floats]:
        """The log of the mean worth after the step, and its derivative by the log worths."""
        log_chances, size = log(self.bands.chances), self.grid.size
        terms = self.log_values(log_worth) + log_chances
        largest = terms.max(axis=1, keepdims=True)
        log_means = largest + log(np.exp(terms - largest).sum(axis=1, keepdims=True))
        weights = np.exp(self._log_within(log_worth) + log_chances - log_means)
        places = (np.arange(size)[:, None] * size + self._cells).ravel()
        derivative = np.bincount(places, (weights * (1 - self._shares)).ravel(), size**2)
        derivative += np.bincount(places + 1, (weights * self._shares).ravel(), size**2)
        return log_means[:, 0], np.asarray(derivative.reshape(size, size), dtype=float)


def _solve(gaps: _Step, services: _Step, log_h: Floats, log_last: float) -> Floats:
    """At the last point only one long job could bring the walk back."""
    log_h = np.append(log_h[:-1], log_last)
    for _ in range(_MOST_ITERATIONS):
        deadline.check()
        log_g, by_h = services.mean(log_h)
        log_next, by_g = gaps.mean(log_g)
        system = np.eye(log_h.size - 1) * (1 + 1e-12) - (by_g @ by_h)[:-1, :-1]
        change = np.append(np.linalg.solve(system, (log_next - log_h)[:-1]), 0.0)
        log_h = np.minimum(log_h + change, 0)
        if np.abs(change).max() < _SETTLED:
            break
    return log_h


def _offer(tail: Tail, settings: Settings) -> Offer[Answer] | None:
    if (found := two_routes(tail)) is None or not found.any():
        return None
    return Offer(partial(simulate, SteeredWalkEstimator, [tail]), is_best=True)


METHODS = [
    Method(
        "Steered walk",
        TIMES | {Feature.FIFO},
        "rare",
        _offer,
        "heavy-tailed service with two routes",
    )
]
