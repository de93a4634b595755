"""Points in time as integers, so that subtracting two of them loses no digits."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..numerics.arrays import Floats, Integers
from .cells import Group
from .units import SECOND

FRACTION_DIGITS = 18


@dataclass(frozen=True)
class Instants:
    """Ticks since the earliest instant, in the order of the file."""

    ticks: Integers
    tick: Fraction
    in_seconds: bool

    def lengths(self, ticks: Integers) -> Floats:
        return ticks * float(self.tick.numerator) / float(self.tick.denominator)


def fractions_at(group: Group, places: list[int], leading_zeros: int = 0) -> Integers:
    """The digits after a decimal mark, in units of 10**-FRACTION_DIGITS."""
    room = max(FRACTION_DIGITS - leading_zeros, 0)
    scale: int = 10 ** max(room - len(places), 0)
    return group.integers(places[:room]) * scale


def instants(whole: Integers, fraction: Integers, unit: int | None) -> Instants:
    """Keeps as many of the written decimals as fit in 64 bits beside the span of the times."""
    elapsed = whole - whole.min()
    common_factor, span = int(np.gcd.reduce(fraction)), int(elapsed.max()) + 1
    decimals = 0
    while common_factor % 10 ** (FRACTION_DIGITS - decimals) and span * 10**decimals < 9 * 10**17:
        decimals += 1
    ticks = elapsed * 10**decimals + fraction // 10 ** (FRACTION_DIGITS - decimals)
    tick = Fraction(unit or SECOND, SECOND * 10**decimals)
    return Instants(ticks - ticks.min(), tick, unit is not None)
