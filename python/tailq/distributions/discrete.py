"""Laws on finitely many values."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from ..numerics.arrays import Floats, log
from ..support import checks
from ..support.frozen import unchecked
from .base import Distribution, log_mean_exp, mixed_poisson, reweighted


class _Atoms(Distribution):
    values: Floats
    weights: Floats

    @property
    def support(self) -> tuple[float, float]:
        return float(self.values[0]), float(self.values[-1])

    @property
    def has_atoms(self) -> bool:
        return True

    @property
    def atoms(self) -> Floats:
        return self.values

    def poisson_counts(self, rate: float, size: int) -> Floats:
        return mixed_poisson(rate * self.values, self.weights, size)

    def raw_moment(self, order: int) -> float:
        return float(np.sum(self.weights * self.values**order))

    def _variance(self) -> float:
        return float(np.sum(self.weights * (self.values - self.mean) ** 2))

    def _log_mgf_below_pole(self, t: float) -> float:
        return log_mean_exp(t * self.values, self.weights)

    def _log_sf(self, x: Floats) -> Floats:
        at_or_above = np.cumsum(self.weights[::-1])[::-1]
        return log(at_or_above[np.searchsorted(self.values, x, side="right")])

    def scaled(self, factor: float) -> Distribution:
        if self.values.size == 1:
            return Deterministic(self.mean * factor)
        return Empirical(self.values * factor, self.weights)

    def _twisted_by(self, t: float) -> Distribution:
        if self.values.size == 1:
            return self
        # The values are checked and sorted already, and there may be millions.
        weights = reweighted(t * self.values, self.weights)
        return unchecked(Empirical, values=self.values[weights > 0], weights=weights[weights > 0])

    def _build_sampler(self) -> _core.Law:
        return _core.Law.atoms(self.values, self.weights)


class Deterministic(_Atoms):
    """Always `value`."""

    value: float

    def __init__(self, value: float) -> None:
        value = checks.non_negative("value", value)
        self._set(value=value, values=np.array([value]), weights=np.ones(1))

    def _arguments(self) -> dict[str, Any]:
        return {"value": self.value}

    def _log_mgf_below_pole(self, t: float) -> float:
        return t * self.value


class Empirical(_Atoms):
    """Independent draws from a sample, each value with equal or with the given probability.

    The attributes `values` and `weights` hold the distinct values, ascending, and their
    probabilities. Nothing above the largest value can occur.
    """

    def __init__(self, values: ArrayLike, weights: ArrayLike | None = None) -> None:
        sample = checks.non_negative_vector("values", values)
        if weights is None:
            distinct, counts = np.unique(sample, return_counts=True)
            shares = counts / sample.size
        else:
            given = checks.probabilities("weights", weights)
            checks.same_length("weights", given.size, "values", sample.size)
            distinct, index = np.unique(sample, return_inverse=True)
            shares = np.bincount(index, given).astype(float)
        self._set(values=distinct[shares > 0], weights=shares[shares > 0])

    def _arguments(self) -> dict[str, Any]:
        return {"values": self.values, "weights": self.weights}

    def __repr__(self) -> str:
        if self.values.size <= 6:
            return super().__repr__()
        low, high = self.support
        return (
            f"Empirical(<{self.values.size:,} distinct values from {low:.4g} to {high:.4g}, "
            f"mean {self.mean:.4g}>)"
        )
