"""Integrals of positive functions on a log scale, each to its own relative accuracy."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from .arrays import Floats, log

_ORDER = 16
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
_PROBES = (np.concatenate([_NODES, [-1 + 1e-6, 1 - 1e-6]]) + 1) / 2  # a peak may sit at an end
# From values at the nodes to the Legendre series, and to that of the integral from -1.
_ANALYSIS = legendre.legvander(_NODES, _ORDER - 1) * _WEIGHTS[:, None] * (np.arange(_ORDER) + 0.5)
_INTEGRAL = legendre.legint(_ANALYSIS, lbnd=-1, axis=1)
_PARTS = np.linspace(0, 1, 5)
_STEEP = 20.0  # in logs; within a steeper panel the nodes may miss most of the mass
_MOST_PANELS = 200_000  # ends the splitting for a function that is noisy


@dataclass(frozen=True)
class Pieces:
    """Panels in ascending order, with the logs of the function at their nodes and of their mass."""

    starts: Floats
    ends: Floats
    log_values: Floats
    log_masses: Floats

    def between(self, cuts: Floats) -> Floats:
        """The logs of the integrals between ascending cuts, which were given to `fitted`."""
        sums = np.full(cuts.size + 1, -np.inf)
        np.logaddexp.at(sums, cuts.searchsorted(self.starts, "right"), self.log_masses)
        return sums[1:-1]

    def antiderivative(self) -> Callable[[Floats], Floats]:
        halves = (self.ends - self.starts) / 2
        series = np.exp(self.log_values) @ _INTEGRAL * halves[:, None]
        befores = np.append(0.0, np.cumsum(np.exp(self.log_masses)))

        def up_to(x: Floats) -> Floats:
            panel = np.maximum(self.starts.searchsorted(x, "right") - 1, 0)
            place = np.minimum((x - self.starts[panel]) / halves[panel] - 1, 1)
            within = legendre.legval(place, np.moveaxis(series[panel], -1, 0), tensor=False)
            return np.asarray(befores[panel] + np.maximum(within, 0))

        return up_to


def fitted(
    log_function: Callable[[Floats], Floats], cuts: Floats, corners: Floats, tolerance: float
) -> Pieces:
    """Splits panels until the integral between each two cuts is that accurate. `corners` are where
    the function jumps, and roughly where its mass may be."""
    edges = np.union1d(cuts, corners[(corners > cuts[0]) & (corners < cuts[-1])])
    starts, ends, done = edges[:-1], edges[1:], []
    log_scales = np.full(cuts.size + 1, -np.inf)
    while starts.size:
        widths, part = ends - starts, cuts.searchsorted(starts, "right")
        logs = np.maximum(log_function(starts[:, None] + widths[:, None] * _PROBES), -1e300)
        tops = logs.max(axis=1)
        values = np.exp(logs[:, :_ORDER] - tops[:, None])
        log_bounds = np.where(tops > -1e300, tops + np.log(widths), -np.inf)
        log_masses = log_bounds + log(values @ _WEIGHTS / 2)
        is_steep = tops - logs.min(axis=1) > _STEEP
        # Gauss's rule is right to twice the order of the series.
        errors = np.where(is_steep, 1.0, np.abs(values @ _ANALYSIS[:, -2:]).sum(axis=1))
        errors *= errors > 1e-14 * (1 + np.abs(tops))
        scales = log_scales.copy()
        np.maximum.at(scales, part, np.where(is_steep, log_bounds - _STEEP / 4, log_masses))
        with np.errstate(invalid="ignore"):
            splits = log_bounds + log(errors) > scales[part] + np.log(tolerance)
        # A steep panel's bound may be far above its mass, so smaller ones wait for their turn.
        is_open = np.bincount(part[splits & is_steep], minlength=scales.size) > 0
        splits &= (widths > 1e-14 * ends + 1e-290) & (starts.size < _MOST_PANELS)
        waits = ~splits & is_open[part] & (log_bounds + log(errors) > scales[part] - 3 * _STEEP)
        waits &= splits.any()
        kept = ~splits & ~waits
        np.maximum.at(log_scales, part[kept & ~is_steep], log_masses[kept & ~is_steep])
        done.append(np.column_stack([starts, ends, log_masses, logs[:, :_ORDER]])[kept])
        finer = starts[splits, None] + widths[splits, None] * _PARTS
        starts = np.append(finer[:, :-1], starts[waits])
        ends = np.append(finer[:, 1:], ends[waits])
    table = np.vstack(done)
    table = table[np.argsort(table[:, 0])]
    return Pieces(table[:, 0], table[:, 1], table[:, 3:], table[:, 2])
