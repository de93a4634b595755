"""Solves a chain that climbs one level at a time, by eliminating levels from the top."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...numerics import markov
from ...numerics.arrays import Floats, log, log_sum
from ...query import deadline


@dataclass(frozen=True)
class LevelLaw:
    """A measure on levels: for each, a vector that sums to 1 and the log of its mass."""

    vectors: list[Floats]
    log_masses: Floats

    def normalised(self) -> "LevelLaw":
        return LevelLaw(self.vectors, self.log_masses - log_sum(self.log_masses))

    def log_sums(self, weights: Sequence[Floats]) -> Floats:
        """The log of each level's vector times its weights, for as many levels as have weights."""
        sums = [vector @ weight for vector, weight in zip(self.vectors, weights, strict=False)]
        return log(sums) + self.log_masses[: len(sums)].reshape(-1, *[1] * (np.ndim(sums) - 1))


def solve_levels(
    sizes: Sequence[int],
    rows_of: Callable[[int], Floats],
    top_rows: Floats,
    top_leak: Floats | None = None,
    bottom: Floats | None = None,
) -> LevelLaw:
    """The stationary measure, with mass 1 at level 0.

    `rows_of(n)` gives the rates or chances out of level n. Its columns are consecutive states that
    end with level n + 1. Those of `top_rows` end with the top level itself.
    With `top_leak`, the rates at which the top level loses mass, it is instead the time spent
    before a return to level 0, which starts with the vector `bottom`.
    """
    kept, leak = top_rows, np.zeros(sizes[-1]) if top_leak is None else top_leak
    ratios = []
    for level in reversed(range(len(sizes) - 1)):
        deadline.check()
        above = sizes[level + 1]
        lower = kept[:, :-above]
        stays = markov.occupation_times(kept[:, -above:], lower.sum(axis=1) + leak)
        rows = rows_of(level)
        ratios.append(rows[:, -above:] @ stays)
        kept, leak = rows[:, :-above].copy(), ratios[-1] @ leak
        kept[:, -lower.shape[1] :] += ratios[-1] @ lower

    vectors, growth = [markov.stationary_law(kept) if bottom is None else bottom], [1.0]
    for ratio in reversed(ratios):
        vector = vectors[-1] @ ratio
        growth.append(float(vector.sum()))
        vectors.append(vector / (growth[-1] or 1.0))
    return LevelLaw(vectors, np.cumsum(log(growth), dtype=np.longdouble).astype(float))
