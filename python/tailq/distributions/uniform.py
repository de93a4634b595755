"""The uniform law and its twists."""

import math
from typing import Any

import numpy as np

from .. import _core
from ..numerics.arrays import Floats, log
from ..support import checks
from .base import Distribution, mixed_poisson
from .panels import gauss_nodes

_FLAT = 1e-8  # with less slope than this, rounding would bend the density more than the twist


class Uniform(Distribution):
    """Uniform between `low` and `high`."""

    low: float
    high: float

    def __init__(self, low: float, high: float) -> None:
        low, high = checks.non_negative("low", low), checks.non_negative("high", high)
        if not low < high:
            raise ValueError(
                f"low is {low:g} and high is {high:g}: pass low < high, "
                "or use Deterministic for a single value"
            )
        self._set(low=low, high=high)

    def _arguments(self) -> dict[str, Any]:
        return {"low": self.low, "high": self.high}

    @property
    def support(self) -> tuple[float, float]:
        return self.low, self.high

    @property
    def _width(self) -> float:
        return self.high - self.low

    def raw_moment(self, order: int) -> float:
        powers = np.arange(order + 1)
        return float(np.mean(self.low**powers * self.high ** powers[::-1]))

    def _variance(self) -> float:
        return self._width**2 / 12

    def _log_mgf_below_pole(self, t: float) -> float:
        slope = abs(t) * self._width
        if slope < 0.1:
            z = slope**2 / 4  # the series of log(sinh(x) / x) in z = x**2
            return t * self.mean + z * (1 / 6 - z * (1 / 180 - z * (1 / 2835 - z / 37800)))
        peak = self.high if t > 0 else self.low
        return t * peak + math.log(-math.expm1(-slope)) - math.log(slope)

    def _log_sf(self, x: Floats) -> Floats:
        return log((self.high - x) / self._width)

    def scaled(self, factor: float) -> Distribution:
        return Uniform(self.low * factor, self.high * factor)

    def log_density(self, x: Floats) -> Floats:
        return log(((x >= self.low) & (x <= self.high)) / self._width)

    def poisson_counts(self, rate: float, size: int) -> Floats:
        # The closed form is a difference of incomplete gamma functions, which cancels.
        end = min(self.high, self.low + (2 * size + 100) / rate)
        edges = np.linspace(self.low, end, 2 + int(rate * (end - self.low) / 4))
        times, weights = gauss_nodes(edges)
        return mixed_poisson(rate * times, weights / self._width, size)

    def _twisted_by(self, t: float) -> Distribution:
        return self if abs(t) * self._width < _FLAT else _TwistedUniform(self, t)

    def _build_sampler(self) -> _core.Law:
        return _core.Law.uniform(self.low, self.high)


class _TwistedUniform(Distribution):
    """The distance from the likelier end is a truncated exponential."""

    _base: Uniform
    _twist: float
    _peak: float
    _mass: float

    def __init__(self, base: Uniform, twist: float) -> None:
        peak = base.high if twist > 0 else base.low
        self._set(_base=base, _twist=twist, _peak=peak)
        self._set(_mass=-math.expm1(-abs(twist) * base._width))

    def _arguments(self) -> dict[str, Any]:
        return {"base": self._base, "twist": self._twist}

    @property
    def support(self) -> tuple[float, float]:
        return self._base.support

    def _moment_about_peak(self, order: int) -> float:
        from scipy.special import gammainc

        kept = float(gammainc(order + 1, abs(self._twist) * self._base._width)) / self._mass
        return math.factorial(order) * kept * (-1 / self._twist) ** order

    def raw_moment(self, order: int) -> float:
        return sum(
            math.comb(order, k) * self._peak ** (order - k) * self._moment_about_peak(k)
            for k in range(order + 1)
        )

    def _variance(self) -> float:
        return self._moment_about_peak(2) - self._moment_about_peak(1) ** 2

    def _log_mgf_below_pole(self, t: float) -> float:
        return self._base.cumulant(self._twist + t) - self._base.cumulant(self._twist)

    def _log_sf(self, x: Floats) -> Floats:
        low, high = self.support
        above = log(-np.expm1(-abs(self._twist) * (high - x)) / self._mass)
        return above + min(self._twist, 0.0) * (x - low)

    def _twisted_by(self, t: float) -> Distribution:
        return self._base.twisted(self._twist + t)

    def _build_sampler(self) -> _core.Law:
        return _core.Law.truncated_exponential(self._peak, -1 / self._twist, self._mass)
