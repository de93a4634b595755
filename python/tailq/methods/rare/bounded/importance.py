"""The importance function h(y) = E exp(-price * N), with N the jobs that a busy server starts in
the last y before a limit.

    h(y) = exp(-price) E h(y - S) for y >= 0, and h(y) = 1 for y < 0.

No job is worth more than holding its server to the limit, so h needs no moment generating function.
Any h gives an unbiased estimate, and a grid with log h straight between its points is enough.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .... import _core
from ....distributions import Distribution
from ....distributions.quantiles import QuantileTable
from ....numerics.arrays import Floats, log
from ....support import runtime
from ..mixtures.bands import Bands, bands_up_to, resolution

_STEPS_IN_A_SERVICE = 12  # near the limit, where h bends on the scale of one job
_GROWTH = 1.1  # of the grid's points, and of the bands
# A valley parts ordinary jobs from long ones if it is this deep and the hump behind it this high.
_VALLEY_DEPTH, _HUMP_HEIGHT = 3.0, 2.0


@dataclass(frozen=True)
class Importance:
    """log h for several prices, one in each row. `caps` cut a job's size short."""

    distances: Floats
    log_values: Floats
    caps: Floats

    def at(self, distances: Floats) -> Floats:
        """For distances of 0 or more. The prices make the first axis."""
        grid = self.distances
        cell = np.clip(grid.searchsorted(distances, "right") - 1, 0, grid.size - 2)
        share = (distances - grid[cell]) / (grid[cell + 1] - grid[cell])
        return np.asarray(self.log_values[:, cell] + share * np.diff(self.log_values)[:, cell])

    def row(self, index: float) -> tuple[Floats, float]:
        """log h and the cap, between two prices."""
        below = min(int(index), self.caps.size - 2)
        low, high = self.log_values[below : below + 2]
        return low + (index - below) * (high - low), float(self.caps[round(index)])


@lru_cache(maxsize=32)  # a search, and each part of a curve, asks again
def importance(
    table: QuantileTable,
    reach: float,
    costs: tuple[float, ...],
    least_cap: float,
    late_distance: float = 0.0,
    late_cost: float = 0.0,
) -> Importance:
    """`costs` are the prices of a start. Near the limit one costs `late_cost` at least.
    Sizes are cut at their valley, or at `least_cap` if that is more."""
    grid, prices = grid_up_to(table, reach, late_distance), np.array(costs)
    caps = np.maximum(valleys(table, np.maximum(prices, late_cost)), least_cap)
    by_point = np.where(grid[:, None] < late_distance, np.maximum(prices, late_cost), prices)
    return solved(table, grid, by_point, caps, late_distance)


def grid_up_to(table: QuantileTable, reach: float, jump: float) -> Floats:
    """Of distances from the limit. The price may jump at one of them."""
    step = resolution(table) / _STEPS_IN_A_SERVICE
    even = step * np.arange(round(1 / (_GROWTH - 1)))
    count = math.ceil(math.log(max(reach / even[-1], 1), _GROWTH)) + 1
    grid = np.append(even, even[-1] * _GROWTH ** np.arange(1, count + 1))
    return np.union1d(grid, [max(jump - step / 64, jump / 2), jump])


def solved(
    table: QuantileTable, grid: Floats, by_point: Floats, caps: Floats, jump: float
) -> Importance:
    """`by_point` has the price of a start for each distance and row."""
    bands = bands_up_to(table, float(grid[-1]), _GROWTH)
    log_chances, caps = _capped_chances(bands, caps)
    values = _core.solve_importance(
        runtime.instruction_set(),
        grid=grid,
        lows=bands.lows,
        highs=bands.highs,
        means=bands.means,
        log_chances=log_chances,
        prices=by_point,
        jump=jump,
    )
    return Importance(grid, np.ascontiguousarray(values.reshape(by_point.shape).T), caps)


def _capped_chances(bands: Bands, caps: Floats) -> tuple[Floats, Floats]:
    """The band in which a cap lies takes the chance of all above it, and its mean is the cap."""
    last = np.maximum(bands.lows.searchsorted(caps * (1 + 1e-9), "right") - 1, 0)
    index = np.arange(bands.means.size)[:, None]
    chances = np.where(
        index == last, bands.tails[:-1, None], bands.chances[:, None] * (index < last)
    )
    return log(chances), np.where(last + 1 < bands.means.size, bands.means[last], np.inf)


def valleys(table: QuantileTable, prices: Floats) -> Floats:
    """For each price, the size beyond which the twist that it brings would favour long jobs over
    ordinary ones: where P(S > s) exp(twist * s) has a valley. Infinite if there is none."""
    found_prices, sizes, _ = _valleys(table)
    if not sizes.size:
        return np.full_like(prices, np.inf)
    return np.asarray(sizes[np.minimum(found_prices.searchsorted(prices), sizes.size - 1)])


def ordinary_twist(table: QuantileTable, gap: Distribution) -> float:
    """Roughly the rate at which a single server's tail would fall without its long jobs."""
    prices, _, twists = _valleys(table)
    # A barely heavy tail has no valley at a gentle twist, and then all its jobs are ordinary.
    bands, gentle = _bands_and_twists(table)
    whole = np.logaddexp.reduce(gentle * bands.means + log(bands.chances), axis=1)
    pairs = zip(np.append(prices, whole), np.append(twists, gentle).tolist(), strict=True)
    return float(max((t for price, t in pairs if price < -gap.cumulant(-t)), default=0.0))


def has_big_jumps(table: QuantileTable) -> bool:
    return _valleys(table)[1].size > 0


def _bands_and_twists(table: QuantileTable) -> tuple[Bands, Floats]:
    unit = resolution(table)
    bands = bands_up_to(table, min(float(table.highs[-1]), 1e30 * unit), _GROWTH)
    return bands, np.geomspace(1e-9, 30, 120)[:, None] / unit


@lru_cache(maxsize=16)
def _valleys(table: QuantileTable) -> tuple[Floats, Floats, Floats]:
    """For the twists that have one: their prices, the valleys, and the twists."""
    bands, twists = _bands_and_twists(table)
    # Just past each band, and just before each one that follows.
    pits = log(bands.tails[1:-1]) + twists * bands.highs[:-1]
    peaks = log(bands.tails[1:-1]) + twists * bands.lows[1:]
    floors = np.minimum.accumulate(pits, axis=1)
    rises = (floors < -_VALLEY_DEPTH) & (peaks - floors > _HUMP_HEIGHT)
    prices, sizes = [], []
    for row in np.flatnonzero(rises.any(axis=1)):
        band = int(np.argmin(pits[row, : np.argmax(rises[row]) + 1]))
        exponents = twists[row] * np.minimum(bands.means, bands.means[band]) + log(bands.chances)
        prices.append(np.logaddexp.reduce(exponents))
        sizes.append(bands.means[band])
    return np.maximum.accumulate(np.array(prices)), np.array(sizes), twists[rises.any(axis=1), 0]
