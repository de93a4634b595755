"""Laws that are known by their density. Their transforms and twists are computed numerically."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from .. import _core
from ..numerics.arrays import Floats, log, log_sum
from ..numerics.straight_pieces import LOG_ZERO, StraightPieces, straight_pieces
from .base import Distribution, mixed_poisson
from .panels import DEEPEST, Panels, fit_panels, gauss_nodes
from .pieces import TwistedPieces


class DensityLaw(Distribution):
    """A subclass gives `_log_pdf` and the shape of its tail, and any closed forms that it has."""

    def _fit(self) -> Panels:
        scale = float(np.median(self.landmarks[np.isfinite(self.landmarks)]))
        reach = scale * (1e150 if self.pole == 0 else 1e9)
        return fit_panels(self.log_density, self.support, self.landmarks, reach)

    @cached_property
    def _panels(self) -> Panels:
        return self._fit()

    @cached_property
    def _rule(self) -> tuple[Floats, Floats]:
        nodes, log_masses = self._panels.rule
        kept = log_masses > (DEEPEST if self.pole == 0 else -1e15)
        return nodes[kept], log_masses[kept] - self._panels.log_total

    def raw_moment(self, order: int) -> float:
        nodes, log_masses = self._rule
        if order >= self.tail_index:
            return math.inf
        return float(np.exp(log_sum(log_masses + order * log(nodes))))

    def _variance(self) -> float:
        if self.tail_index <= 3:  # much of it may lie past the last node
            return super()._variance()
        nodes, log_masses = self._rule
        return float(np.exp(log_sum(log_masses + 2 * log(np.abs(nodes - self.mean)))))

    def _log_mgf_below_pole(self, t: float) -> float:
        nodes, log_masses = self._rule
        with np.errstate(over="ignore"):
            exponents = t * nodes
        log_terms = log_masses + exponents
        if (largest := float(log_terms.max())) < 0:
            # Each term is mass * expm1(exponent), written so that neither factor overflows.
            terms = np.exp(np.maximum(log_terms, log_masses)) * -np.expm1(-np.abs(exponents))
            if (excess := math.copysign(float(terms.sum()), t)) > -0.5:
                return math.log1p(excess)
        if not math.isfinite(largest):
            return largest
        return largest + math.log(np.exp(log_terms - largest).sum())

    def _log_sf(self, x: Floats) -> Floats:
        return self._panels.log_tail(x) - self._panels.log_total

    def poisson_counts(self, rate: float, size: int) -> Floats:
        end = (2 * size + 100) / rate
        even = np.linspace(0, math.sqrt(end), int(math.sqrt(rate * end)) + 2) ** 2
        times, weights = gauss_nodes(np.union1d(self._panels.edges[self._panels.edges < end], even))
        with np.errstate(all="ignore"):
            masses = np.nan_to_num(weights * np.exp(self.log_density(times)), posinf=0.0)
        return mixed_poisson(rate * times[masses > 0], masses[masses > 0], size)

    @cached_property
    def _pieces(self) -> StraightPieces:
        """The log tail, straight enough that the mean errs by about 1e-7."""

        def tolerance(log_tails: Floats) -> Floats:
            return np.asarray(
                np.minimum(2e-7 * (1 - log_tails) ** 2, 1e-4)
                - 1e-6 * log_tails * (log_tails < -100)
            )

        edges = self._panels.edges
        log_tails = self.log_sf(edges)
        deepest = {0.0: -100.0, math.inf: DEEPEST + 50}.get(self.pole, LOG_ZERO)
        first = max(int(np.argmax(log_tails < -1e-60)) - 1, 0)
        last = min(int(np.sum(log_tails > deepest)), edges.size - 1)
        return straight_pieces(self.log_sf, edges[first : last + 1], tolerance)

    def _twisted_by(self, t: float) -> Distribution:
        return _TwistedDensity(self, t)

    def _build_sampler(self) -> _core.Law:
        return _TwistedDensity(self, 0.0).sampler


class _TwistedDensity(Distribution):
    _base: DensityLaw
    _twist: float

    def __init__(self, base: DensityLaw, twist: float) -> None:
        self._set(_base=base, _twist=twist)

    def _arguments(self) -> dict[str, Any]:
        return {"base": self._base, "twist": self._twist}

    @property
    def support(self) -> tuple[float, float]:
        return self._base.support

    @property
    def pole(self) -> float:
        return self._base.pole - self._twist

    def _mean_of(self, log_values: Floats) -> float:
        nodes, log_masses = self._base._rule
        log_terms = log_masses + self._twist * nodes
        return float(np.exp(log_sum(log_terms + log_values) - log_sum(log_terms)))

    def raw_moment(self, order: int) -> float:
        return self._mean_of(order * log(self._base._rule[0]))

    def _variance(self) -> float:
        return self._mean_of(2 * log(np.abs(self._base._rule[0] - self.mean)))

    def _log_mgf_below_pole(self, t: float) -> float:
        return self._base.cumulant(self._twist + t) - self._base.cumulant(self._twist)

    def _twisted_by(self, t: float) -> Distribution:
        return self._base.twisted(self._twist + t)

    @cached_property
    def _table(self) -> TwistedPieces:
        return TwistedPieces(self._base._pieces, self._twist)

    def _log_sf(self, x: Floats) -> Floats:
        return self._table.log_sf(x)

    def _build_sampler(self) -> _core.Law:
        return self._table.sampler()
