"""A law whose log tail is straight in pieces. A twist keeps each piece exponential."""

import numpy as np

from .. import _core
from ..numerics.arrays import Floats, log
from ..numerics.straight_pieces import StraightPieces

_FLAT = 1e-8  # a smaller fall within a piece would lose its digits
_NEGLIGIBLE = 1e-25  # no run draws that often


class TwistedPieces:
    """The density times exp(twist * min(x, cut)). `cut` must be the end of a piece."""

    def __init__(self, log_tail: StraightPieces, twist: float, cut: float = np.inf) -> None:
        self._starts, self._ends = log_tail.starts, log_tail.ends
        hazards = np.maximum(-log_tail.slopes, 0.0)
        self._slopes = twist * (self._starts < cut) - hazards
        log_starts = log(hazards) + log_tail.lefts + twist * np.minimum(self._starts, cut)
        log_masses = log_starts + _log_span(self._slopes, self._ends - self._starts)
        log_tails = np.logaddexp.accumulate(np.append(log_masses, -np.inf)[::-1])[::-1]
        self.log_mgf = float(log_tails[0])
        self._log_starts, self._log_masses, self._log_tails = (
            values - self.log_mgf for values in (log_starts, log_masses, log_tails)
        )

    def log_sf(self, x: Floats) -> Floats:
        x = np.clip(x, self._starts[0], self._ends[-1])
        i = np.searchsorted(self._starts, x, side="right") - 1
        log_density = self._log_starts[i] + self._slopes[i] * (x - self._starts[i])
        within = log_density + _log_span(self._slopes[i], self._ends[i] - x)
        return np.asarray(np.logaddexp(within, self._log_tails[i + 1]))

    def sampler(self) -> _core.Law:
        widths, masses, rises = (
            self._ends - self._starts,
            np.exp(self._log_masses),
            self._slopes > 0,
        )
        falls = np.maximum(np.abs(self._slopes) * widths, _FLAT)
        origins, scales = (
            np.where(rises, self._ends, self._starts),
            np.where(rises, -widths, widths) / falls,
        )
        rows, kept = np.column_stack([origins, scales, -np.expm1(-falls)]), masses > _NEGLIGIBLE
        return _core.Law.pieces(rows[kept].tolist(), masses[kept].tolist())


def _log_span(slopes: Floats, widths: Floats) -> Floats:
    """The log of the integral of exp(slope * u) from 0 to the width."""
    rises = slopes * widths
    falls = np.maximum(np.abs(rises), 1e-300)
    return np.asarray(np.maximum(rises, 0) + log(widths * (-np.expm1(-falls) / falls)))
