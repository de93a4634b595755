"""Any law as a table of uniform pieces and atoms, from which a band of sizes can be drawn."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from .. import _core
from ..numerics.arrays import Floats
from .base import Distribution

# A piece is cut until its chord is this close to the tail, and to 1 less the tail, as a share.
_TAIL_ERROR, _HEAD_ERROR = 2e-4, 2e-3
# Its error in the mean, as a share. A few thousand pieces leave 1e-6, which a load of 0.95 and a
# tail of 1e-30 magnify to 0.1%.
_MEAN_ERROR = 5e-10
_LEAST_HEAD = 1e-11  # below it, 1 less a tail has too few digits
_CUTS = np.arange(1, 4) / 4
USUAL_DEPTH, MOST_DEPTH = 120.0, 690.0
_MOST_REMAINING_PIECES = 4000  # a large sample is thinned to it, except in its tail
# The tail is the density of a remaining time, and changes this little within each of its pieces.
_DEPTHS = np.append(np.arange(0, 5, 0.004), np.arange(5, 40, 0.04))


@dataclass(frozen=True, eq=False)
class QuantileTable:
    """Piece i runs from lows[i] to highs[i], and has the chance tails[i] - tails[i + 1]."""

    tails: Floats
    lows: Floats
    highs: Floats

    @classmethod
    def of(cls, tails: Floats, lows: Floats, highs: Floats) -> "QuantileTable":
        """From the tail before each piece. Those that have no chance are dropped."""
        tails = np.minimum.accumulate(np.append(tails, 0.0))
        tails[tails < 1e-300] = 0.0
        kept = tails[:-1] > tails[1:]
        return cls(np.append(tails[:-1][kept], 0.0), lows[kept], highs[kept])

    @cached_property
    def core(self) -> _core.Quantiles:
        return _core.Quantiles(self.tails, self.lows, self.highs)

    @cached_property
    def _depths(self) -> Floats:
        return -self.tails

    def tail(self, x: Floats) -> Floats:
        return np.asarray(self.core.tail(x))

    def excess(self, x: Floats) -> Floats:
        """E[max(X - x, 0)]."""
        return np.asarray(self.core.excess(x))

    def size_at(self, tails: Floats) -> Floats:
        """The size that is exceeded with these chances."""
        piece = np.clip(self._depths.searchsorted(-tails, "right") - 1, 0, self.lows.size - 1)
        share = (self.tails[piece] - tails) / (self.tails[piece] - self.tails[piece + 1])
        return np.asarray(self.lows[piece] + share * (self.highs[piece] - self.lows[piece]))


@lru_cache(maxsize=8)
def quantile_table(law: Distribution, depth: float = USUAL_DEPTH) -> QuantileTable:
    """Sizes rarer than exp(-depth) are cut down to that point."""
    low, high = law.support
    if (atoms := law.atoms) is not None and atoms[-1] == high:
        return QuantileTable.of(np.append(1.0, law.sf(atoms[:-1])), atoms, atoms)
    scale = law.mean if law.mean < np.inf else float(np.median(law.landmarks))
    scale = scale if scale > low else 1.0
    points = low + (scale - low) * 2.0 ** np.arange(-12, 330, 0.5)
    points = np.unique(np.concatenate([[low], points, law.corners, law.landmarks]))
    points = points[(points >= low) & (points <= min(high, 1e300))]
    points = points[: np.sum(law.log_sf(points) > -depth) + 1]

    starts, ends = points[:-1], points[1:]
    lefts, rights = law.sf(starts), law.sf(np.nextafter(ends, 0) if law.has_atoms else ends)
    done = [np.array([points, points, np.append(1.0, rights)])] * law.has_atoms
    while starts.size:
        cuts = starts[:, None] + (ends - starts)[:, None] * _CUTS
        tails = law.sf(cuts)
        error = np.abs(tails - lefts[:, None] - (rights - lefts)[:, None] * _CUTS).max(axis=1)
        allowed = np.minimum(
            _TAIL_ERROR * tails[:, 1], _HEAD_ERROR * (1 - tails[:, 1]) + _LEAST_HEAD
        )
        bent = (error > allowed) | (error * (ends - starts) > _MEAN_ERROR * max(scale, law.mean))
        bent &= (ends - starts > 1e-10 * np.maximum(ends, scale)) & (lefts > np.exp(-depth))
        done.append(np.array([starts, ends, lefts])[:, ~bent])
        edges = np.column_stack([starts, cuts, ends])[bent]
        values = np.column_stack([lefts, tails, rights])[bent]
        starts, ends = edges[:, :-1].ravel(), edges[:, 1:].ravel()
        lefts, rights = values[:, :-1].ravel(), values[:, 1:].ravel()
    pieces = np.hstack(done)
    lows, highs, tails = pieces[:, np.lexsort(pieces[1::-1])]
    return QuantileTable.of(np.append(1.0, tails[1:]), lows, highs)


@lru_cache(maxsize=8)
def remaining_time(table: QuantileTable) -> QuantileTable:
    """Of a time that is seen at a random moment: its density is the tail over the mean."""
    knots = np.union1d(table.lows, table.highs)
    sparse = knots[: -_MOST_REMAINING_PIECES : 1 + knots.size // _MOST_REMAINING_PIECES]
    knots = np.union1d(np.append(sparse, 0.0), knots[-3 * _MOST_REMAINING_PIECES :])
    knots = np.union1d(knots, table.size_at(np.exp(-_DEPTHS)))  # a piece may be wide if it is flat
    excesses = table.excess(knots)
    return QuantileTable.of(excesses[:-1] / excesses[0], knots[:-1], knots[1:])
