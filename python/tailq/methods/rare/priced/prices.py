"""The prices of a spell's conditions, for given flows of jobs into its rows.

With g the share of a row's arrivals that stays, and Z the mean of exp(prices . gains) there, an
arrival is worth Y = 1 + g (Z - 1). For Poisson arrivals Chernoff's bound on the spell is exp of

    sum over arrivals of (Y - 1)  -  prices . targets.

That is convex in the prices, and Newton's method makes it least.
"""

from typing import NamedTuple

import numpy as np

from ....numerics.arrays import Flags, Floats
from .spell import Spell

LARGEST_LOG = 250.0
_MOST_STEPS, _SETTLED = 40, 0.008  # what a further step may gain, in logs
_RIDGE = 2e-5  # an impossible condition would have no price


class Flows(NamedTuple):
    """By row: the arrivals, and at several points the share that stays."""

    arrivals: Floats
    stays: Floats


class Priced(NamedTuple):
    """`answers` has how each later row's log Z answers one more twisted job in another."""

    exponent: float
    prices: Floats
    terms: Floats  # by entry
    worths: Floats  # Z, by row
    answers: Floats


class Market:
    """`dispersion` is that of the arrivals, as `Scene` has it."""

    def __init__(self, spell: Spell, dispersion: float) -> None:
        self._spell, self.dispersion = spell, dispersion
        scales = np.minimum(spell.scene.unit / spell.widths, 1)
        self._scales = np.append(scales, np.full(spell.targets.size - scales.size, 0.1))
        self._ridge = _RIDGE * self._scales**2

    def growth(self, flows: Flows, worths: Floats) -> tuple[Floats, ...]:
        """Each row's part in the exponent, and its two derivatives in Z."""
        d, (arrivals, stays) = self.dispersion, flows
        if d == 1:
            slopes = arrivals * stays.sum(axis=-1) / stays.shape[-1]
            return slopes * (worths - 1), slopes, 0 * slopes
        values = 1 - stays + stays * worths[:, None]
        powers, odds = np.exp(np.minimum(d * np.log(values), LARGEST_LOG)), stays / values
        parts = (powers - 1) / d, powers * odds, (d - 1) * powers * odds**2
        return tuple(arrivals * part.mean(axis=-1) for part in parts)

    def _at(self, flows: Flows, prices: Floats) -> tuple[float, Floats, Floats, Floats]:
        spell = self._spell
        terms = np.exp(np.minimum(spell.log_chances + spell.gains @ prices, LARGEST_LOG))
        worths = np.add.reduceat(terms, spell.row_starts) + 1e-100
        costs = prices @ (spell.targets - self._ridge * prices / 2)
        return float(self.growth(flows, worths)[0].sum() - costs), prices, terms, worths

    def settled(self, flows: Flows, prices: Floats) -> Priced:
        spell, best = self._spell, self._at(flows, prices)
        if not best[0] <= 0:
            best = self._at(flows, np.zeros_like(prices))
        for _ in range(_MOST_STEPS):
            exponent, prices, terms, worths = best
            _, slopes, bends = self.growth(flows, worths)
            weighted = terms[:, None] * spell.gains
            rises = np.add.reduceat(weighted, spell.row_starts)
            gradient = slopes @ rises - spell.targets + self._ridge * prices
            weighted *= slopes[spell.rows, None]
            hessian = weighted.T @ spell.gains + (rises.T * bends) @ rises
            hessian.flat[:: prices.size + 1] += self._ridge + 1e-10 * hessian.diagonal()
            step, free = _bounded_step(
                hessian, gradient, np.where(spell.is_exact, -np.inf, -prices)
            )
            if -gradient @ step < 2 * _SETTLED:
                break
            # No term may leap far past those that count now.
            leaps = spell.gains @ step / (4 - np.log(terms / worths[spell.rows] + 1e-300))
            size = 1 / max(leaps.max(), (np.abs(step) * self._scales).max() / 40, 1)
            tries = (self._at(flows, prices + size / 3**turn * step) for turn in range(12))
            if (lower := next((each for each in tries if each[0] < exponent), None)) is None:
                break
            best = lower
        means = (rises / worths[:, None])[spell.early_arrivals.size :, free]
        return Priced(*best, means @ _solved(hessian, free, means.T))


def _bounded_step(hessian: Floats, gradient: Floats, lowest: Floats) -> tuple[Floats, Flags]:
    """Newton's, and which of its parts are free. One that meets its bound stays there."""
    free, step = (lowest < -1e-12) | (gradient < 0), np.zeros_like(gradient)
    while True:
        change = np.zeros_like(step)
        change[free] = -_solved(hessian, free, (gradient + hessian @ step)[free])
        if not (passing := (free & (step + change < lowest)).nonzero()[0]).size:
            return step + change, free
        shares = (lowest - step)[passing] / np.minimum(change[passing], -1e-300)
        step += max(shares.min(), 0) * change
        free[passing[shares.argmin()]] = False


def _solved(hessian: Floats, free: Flags, sides: Floats) -> Floats:
    """NumPy's checks would take longer than the solve."""
    from scipy.linalg.lapack import dgesv

    return np.asarray(dgesv(hessian[free][:, free], sides)[2]) if sides.size else sides
