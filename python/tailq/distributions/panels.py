"""A density held as its values at Gauss nodes, from which its integrals follow at any depth.

Panels are halved until the density is smooth and varies little within each, down to a mass of
exp(-1000). Past that they only double in length, which still suits a twist close to the pole.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from ..numerics.arrays import Floats, log, log_sum

ORDER = 16  # Gauss points in a panel
DEEPEST = -1000.0  # a log density, past the range of a float
_MOST_LOG_RANGE = 4.0  # within a panel, so that its rule is exact to rounding
_MOST_PANELS = 20_000  # ends the halving for a density that is noisy
_NODES, _WEIGHTS = legendre.leggauss(ORDER)
# From values at the nodes to Legendre coefficients.
_ANALYSIS = legendre.legvander(_NODES, ORDER - 1) * _WEIGHTS[:, None] * (np.arange(ORDER) + 0.5)


def gauss_nodes(edges: Floats) -> tuple[Floats, Floats]:
    """Nodes and weights that integrate, between ascending edges, what is smooth in each panel."""
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (_NODES + 1)).ravel(), (half * _WEIGHTS).ravel()


@dataclass(frozen=True, eq=False)
class Panels:
    edges: Floats
    log_values: Floats  # a row for each panel

    @cached_property
    def rule(self) -> tuple[Floats, Floats]:
        """Nodes and the logs of their masses."""
        nodes, weights = gauss_nodes(self.edges)
        return nodes, self.log_values.ravel() + log(weights)

    @cached_property
    def _log_tails_at_edges(self) -> Floats:
        masses = log_sum(self.rule[1].reshape(-1, ORDER), axis=1)
        return np.asarray(np.logaddexp.accumulate(np.append(masses, -np.inf)[::-1])[::-1])

    @property
    def log_total(self) -> float:
        return float(self._log_tails_at_edges[0])

    @cached_property
    def _series(self) -> tuple[Floats, Floats]:
        """Each panel's largest log value, and the Legendre series of the density over that."""
        return _scaled_series(self.log_values)

    def _locate(self, x: Floats) -> tuple[np.ndarray, Floats]:
        panel = np.clip(np.searchsorted(self.edges, x, side="right") - 1, 0, self.edges.size - 2)
        start, end = self.edges[panel], self.edges[panel + 1]
        return panel, np.clip(2 * ((x - start) / (end - start)) - 1, -1, 1)

    def _deep(self, x: Floats) -> tuple[Floats, Floats]:
        """The log density and the log tail from nearby nodes, where panels are too steep."""
        nodes, values = self.rule[0], np.maximum(self.log_values.ravel(), -1e300)
        with np.errstate(all="ignore"):
            hazards = np.nan_to_num(-np.gradient(values, nodes) - 1 / nodes, posinf=1e300)
        log_density = np.interp(x, nodes, values, right=-np.inf)
        return log_density, log_density - log(np.maximum(np.interp(x, nodes, hazards), 1e-300))

    def log_density(self, x: Floats) -> Floats:
        (panel, place), (tops, series) = self._locate(x), self._series
        result = (
            log(np.maximum(legendre.legval(place, series[panel].T, tensor=False), 0)) + tops[panel]
        )
        if (deep := self._log_tails_at_edges[panel] < DEEPEST + 20).any():
            result[deep] = self._deep(x[deep])[0]
        return np.where((x < self.edges[0]) | (x > self.edges[-1]), -np.inf, result)

    def log_tail(self, x: Floats) -> Floats:
        """The log of the integral from x on."""
        (panel, place), (tops, series) = self._locate(x), self._series
        beyond = -legendre.legval(
            place, legendre.legint(series, lbnd=1, axis=1)[panel].T, tensor=False
        )
        within = log(np.maximum(beyond, 0) * np.diff(self.edges)[panel] / 2) + tops[panel]
        result: Floats = np.logaddexp(within, self._log_tails_at_edges[panel + 1])
        if (deep := self._log_tails_at_edges[panel] < DEEPEST + 20).any():
            result[deep] = np.minimum(self._deep(x[deep])[1], DEEPEST + 20)
        return result


def _scaled_series(log_values: Floats) -> tuple[Floats, Floats]:
    tops = np.maximum(log_values.max(axis=1), -1e300)
    return tops, np.exp(log_values - tops[:, None]) @ _ANALYSIS


def fit_panels(
    log_density: Callable[[Floats], Floats],
    support: tuple[float, float],
    landmarks: Floats,
    reach: float,
) -> Panels:
    """`landmarks` are its jumps and where its mass is. `reach` ends an endless support."""
    low, high = support[0], min(support[1], reach)
    inside = landmarks[(landmarks > low) & (landmarks < high)]
    scale = float(np.median(inside)) - low if inside.size else min(high - low, 1.0) / 2
    halvings = 2.0 ** np.arange(-130, 520)
    edges = np.concatenate([[low, high], inside, low + scale * halvings])
    if high == support[1]:
        edges = np.append(edges, high - (high - low) * halvings[80:130])
    edges = np.unique(edges[(edges >= low) & (edges <= high)])
    edges = edges[np.append(np.diff(edges) > 2e-15 * edges[1:], True)]

    starts, ends, kept = edges[:-1], edges[1:], []
    probes = np.concatenate([_NODES, [-1 + 1e-9, 1 - 1e-9]])
    while starts.size:
        with np.errstate(all="ignore"):
            points = starts[:, None] + (ends - starts)[:, None] / 2 * (probes + 1)
            values = log_density(points.ravel()).reshape(points.shape)
            values = np.where(values < np.inf, values, -np.inf)
            log_mass = values.max(axis=1) + log(ends - starts) - DEEPEST
            steep = ~(np.ptp(values, axis=1) <= _MOST_LOG_RANGE) & (log_mass > 0) & (starts > low)
            # Next to a pole, the rounding of the points themselves looks like roughness.
            noise = np.nan_to_num(np.ptp(values, axis=1), posinf=0) * 4e-15 * ends / (ends - starts)
        rough = np.abs(_scaled_series(values[:, :ORDER])[1][:, -2:]).sum(axis=1) > 1e-11 + noise
        rough &= log_mass > -DEEPEST - 30
        split = (
            (steep | rough) & (ends - starts > 1e-13 * ends + 1e-200) & (starts.size < _MOST_PANELS)
        )
        kept.append(np.column_stack([starts, values[:, :ORDER]])[~split])
        middles = (starts + ends)[split] / 2
        starts, ends = np.append(starts[split], middles), np.append(middles, ends[split])
    table = np.vstack(kept)
    table = table[np.argsort(table[:, 0])]
    edges = np.append(table[:, 0], high)
    count = max(int(np.flatnonzero(table[:, 1:].max(axis=1) > -1e15).max(initial=0)) + 1, 1)
    return Panels(edges[: count + 1], table[:count, 1:])
