"""How arrivals answer when a job at time t is made Z(t) times as likely.

Over a stretch with one Z, E[Z**jobs] grows at the rate theta: lambda (Z - 1) for Poisson arrivals,
the root of A*(theta) Z = 1 for renewal ones, and the Perron root of D0 + Z D1 for Markov ones. With
batches, E[Z**size] takes the place of Z.
"""

from collections.abc import Callable
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ....distributions import MarkovArrivals
from ....distributions.quantiles import quantile_table
from ....numerics.arrays import Floats, log, log_sum
from ....query.station import Station
from .bands import bands_up_to

MOST_LOG_VALUE = 200.0  # of an arrival: past it no rate is finite enough to matter
_LOG_VALUES = np.geomspace(1e-9, MOST_LOG_VALUE, 880)  # 3% apart, which interpolates to 1e-4
_MOST_CHAIN_LOG_VALUE = 25.0  # past it, eigenvectors lose their small entries

Curve: TypeAlias = Callable[[Floats], Floats]


class Response:
    """Poisson arrivals can also be made less likely, down to a log value of `least`."""

    def __init__(self, station: Station, least: float = 0.0) -> None:
        self._station, self._sizes = station, station.arrival_sizes
        arrival = station.arrival
        self.chain = (
            arrival if isinstance(arrival, MarkovArrivals) and len(arrival.d0) > 1 else None
        )
        self.is_poisson = self.chain is None and station.gap.is_exponential
        self._least = least if self.is_poisson and self._sizes is None else 0.0

    def epoch_value(self, log_values: Floats) -> Floats:
        """From the log value of a job to that of an arrival, which may bring several."""
        log_values = np.minimum(np.maximum(log_values, self._least), MOST_LOG_VALUE)
        if self._sizes is None:
            return log_values
        return np.minimum(self._batch_values(log_values), MOST_LOG_VALUE)

    @cached_property
    def _batch_values(self) -> Curve:
        assert self._sizes is not None
        return _through(_LOG_VALUES, self._sizes.log_mgf(_LOG_VALUES))

    def theta(self, log_values: Floats) -> Floats:
        epochs = self.epoch_value(log_values)
        if self.is_poisson:
            return np.asarray(np.expm1(epochs) / self._station.gap.mean)
        return self._thetas(epochs)

    def rate(self, log_value: float) -> float:
        """Of jobs, under the twist."""
        step = 0.02 * log_value + 1e-4
        return float(np.diff(self.theta(np.array([log_value, log_value + step])))[0] / step)

    def own_batch(self, prices: Floats) -> Floats:
        """log E exp(price * the jobs ahead of a job in its own batch)."""
        if self._sizes is None:
            return np.zeros_like(prices)
        ahead = np.arange(self._sizes.support[1])[:, None]
        return log_sum(self._sizes.log_sf(ahead) - log(self._sizes.mean) + ahead * prices)

    @cached_property
    def _thetas(self) -> Curve:
        if self.chain is not None:
            return _through(_LOG_VALUES, self._chain_table[0])
        gap = self._station.gap
        bands = bands_up_to(quantile_table(gap), 1e6 * gap.mean, 1.2, head=34)
        thetas = np.geomspace(1e-9, 1e12, 1600) / gap.mean
        exponents = -thetas[:, None] * bands.means
        near = -np.log1p(np.maximum((bands.chances * np.expm1(exponents)).sum(axis=1), -0.9))
        values = np.where(near < 2, near, -log_sum(log(bands.chances) + exponents, axis=1))
        return _through(np.maximum.accumulate(values), thetas)

    @cached_property
    def _chain_table(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The Perron root, its distance from the next eigenvalue, and its two vectors."""
        assert self.chain is not None
        d0, d1 = self.chain.d0, self.chain.d1
        factors = np.expm1(np.minimum(_LOG_VALUES, _MOST_CHAIN_LOG_VALUE))
        matrices = d0 + d1 * (1 + factors)[:, None, None]
        vectors = []
        for each in (matrices.swapaxes(1, 2), matrices):
            roots, columns = np.linalg.eig(each)
            order = np.argsort(roots.real, axis=1)
            leading = np.take_along_axis(columns, order[:, None, -1:], axis=2)[:, :, 0]
            vectors.append(np.maximum(np.abs(leading), 1e-200))
        left, right = vectors
        first, second = np.take_along_axis(roots.real, order[:, -2:], axis=1).T[::-1]
        # The rows of d0 + d1 sum to zero, which leaves a sum of positive terms.
        thetas = np.expm1(_LOG_VALUES) * (left * d1.sum(axis=1)).sum(axis=1) / left.sum(axis=1)
        return thetas, first - second, left / (left * right).sum(axis=1, keepdims=True), right

    def carry_back(self, log_values: Floats, durations: Floats) -> tuple[Floats, Floats | None]:
        """log E[the product of Z over all arrivals], through stretches that go back in time along
        the last axis. With Markov arrivals also each phase's relative worth after each stretch."""
        growth = (self.theta(log_values) * durations).sum(axis=-1)
        if self.chain is None:
            return growth, None
        _, gaps, lefts, rights = self._chain_table
        nearest = _LOG_VALUES[:-1].searchsorted(self.epoch_value(log_values))
        fading = np.exp(-gaps[nearest] * durations)
        worth = np.ones((*growth.shape, len(self.chain.d0)))
        worths = np.empty((*nearest.shape, len(self.chain.d0)))
        for stretch in range(nearest.shape[-1]):
            index = nearest[..., stretch]
            settled = rights[index] * (lefts[index] * worth).sum(axis=-1, keepdims=True)
            worth = settled + fading[..., stretch, None] * (worth - settled)
            scale = np.maximum((worth * self.chain.phase_law).sum(axis=-1), 1e-300)
            worths[..., stretch, :] = worth = worth / scale[..., None]
            growth = growth + np.log(scale)
        return growth, worths


def _through(points: Floats, values: Floats) -> Curve:
    """Interpolates a function that starts from 0 in proportion to x."""
    knots, log_slopes = np.log(points), np.log(values / points)
    return lambda x: x * np.exp(np.interp(np.log(x + 1e-300), knots, log_slopes))
