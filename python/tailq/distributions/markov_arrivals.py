"""Arrivals whose gaps depend on one another."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..numerics import markov
from ..numerics.arrays import Floats
from ..support import checks
from ..support.frozen import Frozen
from .phase_type import PhaseType, checked_rates

_SUM_TOLERANCE = 1e-9


class MarkovArrivals(Frozen):
    """A Markovian arrival process, for use as a queue's `arrival`.

    `d1` holds the rates of changes of phase that bring a job (on its diagonal, with no change).
    `d0` holds the rates of those that do not, and on its diagonal minus each phase's total rate.
    """

    d0: Floats
    d1: Floats

    def __init__(self, d0: ArrayLike, d1: ArrayLike) -> None:
        arriving = checks.numbers_array("d1", d1)
        if arriving.ndim != 2 or arriving.shape[0] != arriving.shape[1] or not arriving.size:
            raise ValueError(f"d1 has shape {arriving.shape}: pass a square matrix")
        silent = checked_rates("d0", d0, len(arriving), "d1")
        checks.refuse_first("d1", arriving, arriving < 0, "a rate must not be negative")
        sums = (silent + arriving).sum(axis=1)
        rounding = checks.sum_tolerance("d0", d0, _SUM_TOLERANCE)
        uneven = ~(np.abs(sums) <= rounding * -silent.diagonal())
        checks.refuse_first("the row sum of (d0 + d1)", sums, uneven, "each row must sum to 0")
        if not arriving.any():
            raise ValueError("d1 is all zero, so no job ever arrives: pass a positive rate")
        if (apart := ~markov.communicating(silent + arriving > 0, 0)).any():
            raise ValueError(
                f"d0 + d1 does not lead from phase 0 to phase {int(np.argmax(apart))} and back: "
                "every phase must be reachable from every other"
            )
        outflow = np.maximum(silent, 0).sum(axis=1) + arriving.sum(axis=1)
        np.fill_diagonal(silent, -outflow)
        self._set(d0=silent, d1=arriving)

    @classmethod
    def modulated_poisson(cls, rates: ArrayLike, switching: ArrayLike) -> "MarkovArrivals":
        """Poisson arrivals at `rates[i]` while in phase i.

        `switching[i][j]` is the rate of going from phase i to phase j. Its diagonal may be zero,
        or that of a generator.

        Examples
        --------
        >>> import tailq as tq
        >>> tq.MarkovArrivals.modulated_poisson([2.5, 1], [[0, 0.1], [0.05, 0]]).rate
        1.5
        """
        speeds = checks.non_negative_vector("rates", rates)
        moves = checks.numbers_array("switching", switching)
        if moves.shape != (speeds.size,) * 2:
            raise ValueError(
                f"switching has shape {moves.shape} but rates has {speeds.size} phases: "
                f"pass a {speeds.size} by {speeds.size} matrix"
            )
        given = moves.diagonal().copy()
        np.fill_diagonal(moves, 0)
        checks.refuse_first("switching", moves, moves < 0, "a rate must not be negative")
        leaving = moves.sum(axis=1)
        rounding = checks.sum_tolerance("switching", switching, _SUM_TOLERANCE)
        odd = (given != 0) & ~np.isclose(given, -leaving, rtol=rounding, atol=0)
        fix = "pass rates, not probabilities, with a diagonal of 0 or of minus the rest of the row"
        checks.refuse_first("the diagonal of switching", given, odd, fix)
        if not speeds.any():
            raise ValueError("rates is all zero, so no job ever arrives: pass a positive rate")
        return cls(moves - np.diag(leaving + speeds), np.diag(speeds))

    def _arguments(self) -> dict[str, Any]:
        return {"d0": self.d0, "d1": self.d1}

    def scaled(self, factor: float) -> "MarkovArrivals":
        return MarkovArrivals(self.d0 / factor, self.d1 / factor)

    @cached_property
    def phase_law(self) -> Floats:
        return markov.stationary_law(self.d0 + self.d1)

    @cached_property
    def rate(self) -> float:
        """Arrivals in a unit of time, in the long run."""
        return float(self.phase_law @ self.d1.sum(axis=1))

    @property
    def mean(self) -> float:
        """The mean gap."""
        return 1 / self.rate

    @cached_property
    def gap(self) -> PhaseType:
        """The law of a single gap."""
        after_arrival = self.phase_law @ self.d1
        return PhaseType(after_arrival / after_arrival.sum(), self.d0)
