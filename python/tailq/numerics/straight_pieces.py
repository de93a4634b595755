"""A curved function as straight pieces, which the core can read and a law can be built from."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .arrays import Floats, Record

LOG_ZERO = -1e18  # finite, so that differences are not NaN
_MOST_PIECES = 100_000  # ends the halving for a tail that is noisy


@dataclass(frozen=True)
class StraightPieces:
    """Piece i runs from starts[i] to ends[i], and the function from lefts[i] to rights[i]."""

    starts: Floats
    ends: Floats
    lefts: Floats
    rights: Floats

    @property
    def slopes(self) -> Floats:
        rises = np.where(self.rights > LOG_ZERO, self.rights - self.lefts, 0.0)
        return rises / (self.ends - self.starts)

    def inverse(self) -> "StraightPieces":
        """Of a log tail: from minus its value to the point. A jump becomes a flat piece."""
        depths = np.maximum.accumulate(-np.column_stack([self.lefts, self.rights]).ravel())
        points = np.column_stack([self.starts, self.ends]).ravel()
        if depths[0] > 1e-9:  # an atom at the very start
            depths, points = np.append(0, depths), np.append(points[0], points)
        rises = np.diff(depths) > 1e-12 * np.abs(depths[1:])
        columns = (depths[:-1], depths[1:], points[:-1], points[1:])
        return StraightPieces(*(column[rises] for column in columns))

    def curve(self) -> Record:
        """The first and the last piece are extended."""
        slopes = self.slopes
        return {
            "knots": self.ends[:-1],
            "intercepts": self.lefts - slopes * self.starts,
            "slopes": slopes,
        }


def _loose(values: Floats) -> Floats:
    return np.asarray(1e-5 + 1e-7 * np.abs(values))


def straight_pieces(
    log_tail: Callable[[Floats], Floats],
    knots: Floats,
    tolerance: Callable[[Floats], Floats] = _loose,
) -> StraightPieces:
    """Halves the pieces between `knots`, which must hold every jump, until each is straight."""

    def at(points: Floats) -> Floats:
        return np.maximum(log_tail(points), LOG_ZERO)

    starts, ends = knots[:-1], knots[1:]
    lefts, rights = at(starts), at(np.nextafter(ends, 0))
    done: list[Floats] = []
    while starts.size:
        middles = (starts + ends) / 2
        values = at(middles)
        bent = np.abs(values - (lefts + rights) / 2) > tolerance(lefts)
        bent &= (ends - starts > 1e-11 * ends + 1e-40 * knots[1]) & (starts.size < _MOST_PIECES)
        done.append(np.array([starts, ends, lefts, rights])[:, ~bent])
        starts, ends = np.append(starts[bent], middles[bent]), np.append(middles[bent], ends[bent])
        lefts, rights = np.append(lefts[bent], values[bent]), np.append(values[bent], rights[bent])
    pieces = np.hstack(done)
    return StraightPieces(*pieces[:, np.argsort(pieces[0])])
