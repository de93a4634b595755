"""A law cut into bands of sizes. A twist changes only the chance of each band."""

import math
from dataclasses import dataclass

import numpy as np

from .... import _core
from ....distributions import Distribution
from ....distributions.quantiles import QuantileTable, quantile_table
from ....numerics.arrays import Floats, Record

_BODY = 20  # bands of equal chance; so many hold 99% of a smooth twist's variance


@dataclass(frozen=True)
class Bands:
    """Band b holds the sizes whose tails run from tails[b] down to tails[b + 1]."""

    table: QuantileTable
    tails: Floats
    lows: Floats
    highs: Floats
    means: Floats

    @property
    def chances(self) -> Floats:
        return -np.diff(self.tails)

    def core(self) -> Record:
        return {"sizes": self.table.core, "tails": self.tails}


def cut_at(table: QuantileTable, cuts: Floats) -> Bands:
    """An atom is never split, and a band with no chance is left out."""
    cuts = np.sort(cuts)
    tails = np.concatenate([[1.0], table.tail(cuts), [0.0]])
    whole = table.excess(np.zeros(1))
    loads = np.concatenate([whole, table.excess(cuts) + cuts * tails[1:-1], [0.0]])
    kept = np.append(True, tails[1:] < np.minimum.accumulate(tails)[:-1] * (1 - 1e-12))
    tails, loads = tails[kept], loads[kept]
    lows, highs = table.size_at(tails[:-1]), table.size_at(np.nextafter(tails[1:], 1))
    return Bands(table, tails, lows, highs, np.clip(np.diff(loads) / np.diff(tails), lows, highs))


def bands_up_to(
    table: QuantileTable, reach: float, ratio: float, head: int = 6, fineness: float = 1
) -> Bands:
    """Sizes grow by `ratio` past the body, and all beyond `reach` are one band. The shortest sizes
    are told apart down to a chance of 2**-head. `fineness` multiplies the number of bands."""
    count, ratio = round(_BODY * fineness), ratio ** (1 / fineness)
    body = table.size_at(np.append(np.arange(1, count) / count, 1 - 2.0 ** -np.arange(5, head + 1)))
    first = max(float(np.median(body)), resolution(table))
    growing = first * ratio ** np.arange(math.ceil(math.log(max(reach / first, 1), ratio)) + 1)
    # A narrow law ends within one such step, so its tail is cut by chance too.
    rare = table.size_at(0.05 * 4.0 ** -np.arange(1, 12))
    cuts = np.concatenate([body, growing, rare[np.diff(rare, prepend=0) < (ratio - 1) * rare]])
    return cut_at(table, np.append(cuts[cuts < reach], reach))


def resolution(table: QuantileTable) -> float:
    """The length of an ordinary time, which a rare long one must not inflate."""
    mean, upper = float(table.excess(np.zeros(1))[0]), float(table.size_at(np.array([0.3]))[0])
    return min(mean, max(1.5 * upper, 1e-3 * mean))


def choices(chances: Floats, log_values: Floats) -> _core.Choices:
    """Each row's chances times exp(log_values), normalised."""
    log_ratios = log_values - log_values.max(axis=1, keepdims=True)
    twisted = np.exp(np.maximum(log_ratios, -690, out=log_ratios))
    twisted *= chances[:, None]
    log_ratios -= np.log(twisted.sum(axis=1, keepdims=True))
    return _core.Choices(twisted, log_ratios)


def banded(bands: Bands, log_values: Floats) -> Record:
    return {"bands": bands.core(), "choices": choices(bands.chances, log_values)}


def twisted_sizes(law: Distribution | None, log_values: Floats) -> Record | None:
    """Of batches, in which each job has this value."""
    if law is None:
        return None
    table = quantile_table(law)
    bands = cut_at(table, table.highs[:: 1 + table.highs.size // 64])
    return banded(bands, bands.means[:, None] * log_values[:, None, :])
