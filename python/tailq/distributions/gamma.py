"""The gamma law and its special cases."""

import math
from typing import Any

import numpy as np

from .. import _core
from ..numerics.arrays import Floats, log
from ..numerics.poisson import log_below
from ..support import checks
from ..support.frozen import unchecked
from .base import Distribution, Phases

_LEAST_SHAPE, _MOST_SHAPE = 1e-6, 10**9


class Gamma(Distribution):
    """The gamma law, by its `shape` and either its `mean` or its `rate` (shape / mean)."""

    shape: float
    rate: float
    _given: tuple[str, float]

    def __init__(
        self, shape: float, *unnamed: Any, mean: float | None = None, rate: float | None = None
    ) -> None:
        shape = checks.number("shape", shape)
        if not _LEAST_SHAPE <= shape <= _MOST_SHAPE:
            raise ValueError(
                f"shape is {shape:g}: pass a positive number, "
                f"from {_LEAST_SHAPE:g} to {_MOST_SHAPE:g}"
            )
        name, value = checks.exactly_one(type(self).__name__, unnamed, mean=mean, rate=rate)
        value = checks.positive(name, value)
        self._set(shape=shape, rate=value if name == "rate" else shape / value)
        self._set(_given=(name, value))

    def _arguments(self) -> dict[str, Any]:
        return {"shape": self.shape} | dict([self._given])

    @property
    def _identity(self) -> tuple[Any, ...]:
        return Gamma, self.shape, self.rate

    @property
    def pole(self) -> float:
        return self.rate

    def raw_moment(self, order: int) -> float:
        if order == 1 and self._given[0] == "mean":
            return self._given[1]
        return math.prod((self.shape + k) / self.rate for k in range(order))

    def _variance(self) -> float:
        return self.shape / self.rate**2

    def _log_mgf_below_pole(self, t: float) -> float:
        if t > self.rate / 2:  # the difference is exact there
            return -self.shape * math.log((self.rate - t) / self.rate)
        return -self.shape * math.log1p(-t / self.rate)

    def _log_sf(self, x: Floats) -> Floats:
        return -self.rate * x if self.shape == 1 else log_below(self.shape, self.rate * x)

    def scaled(self, factor: float) -> Distribution:
        shape = {name: value for name, value in self._arguments().items() if name in ("k", "shape")}
        return type(self)(**shape, rate=self.rate / factor)

    def log_density(self, x: Floats) -> Floats:
        scaled = np.maximum(self.rate * x, 1e-300)
        return np.asarray(
            (self.shape - 1) * log(scaled)
            - scaled
            + (math.log(self.rate) - math.lgamma(self.shape))
        )

    @property
    def phase_count(self) -> int:
        return int(self.shape) if self.shape == int(self.shape) else 0

    def phases(self) -> Phases:
        unit = np.eye(self.phase_count)
        return Phases(unit[0], self.rate * (np.eye(len(unit), k=1) - unit), self.rate * unit[-1])

    def poisson_counts(self, rate: float, size: int) -> Floats:
        counts = np.arange(size - 1)
        ratios = (self.shape + counts) / (counts + 1) * (rate / (rate + self.rate))
        return np.asarray(np.exp(np.cumsum(np.append(self.cumulant(-rate), np.log(ratios)))))

    def _twisted_by(self, t: float) -> Distribution:
        return unchecked(
            Gamma, shape=self.shape, rate=self.rate - t, _given=("rate", self.rate - t)
        )

    def _build_sampler(self) -> _core.Law:
        if self.shape == 1:
            return _core.Law.truncated_exponential(0, 1 / self.rate, 1)
        return _core.Law.gamma(self.shape, 1 / self.rate)


class Erlang(Gamma):
    """The sum of `k` exponential phases: `mean` is the sum's, `rate` each phase's."""

    def __init__(
        self, k: int, *unnamed: Any, mean: float | None = None, rate: float | None = None
    ) -> None:
        super().__init__(checks.whole("k", k, 1, _MOST_SHAPE), *unnamed, mean=mean, rate=rate)

    @property
    def k(self) -> int:
        return int(self.shape)

    def _arguments(self) -> dict[str, Any]:
        return {"k": self.k} | dict([self._given])


class Exponential(Gamma):
    """The exponential law, by its `mean` or its `rate`. As gaps, it makes Poisson arrivals."""

    def __init__(self, *unnamed: Any, mean: float | None = None, rate: float | None = None) -> None:
        super().__init__(1, *unnamed, mean=mean, rate=rate)

    def _arguments(self) -> dict[str, Any]:
        return dict([self._given])
