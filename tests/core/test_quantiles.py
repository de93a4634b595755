"""The core's indexed look-ups, against NumPy's search and sums over the same table."""

import numpy as np
import pytest

import tailq as tq
from tailq.distributions.quantiles import MOST_DEPTH, quantile_table


@pytest.mark.parametrize(
    "law",
    [
        tq.Exponential(mean=1e-7),
        tq.Lomax(1.5, mean=1e5),
        tq.LogNormal(mean=1, sd=2),  # its deepest pieces are wide, and have next to no chance
        tq.Uniform(1, 1.001),
        tq.Deterministic(2),
        tq.Empirical([0, 0, 0, 1e-30, 1, 1e30]),
        tq.Empirical(np.random.default_rng(1).lognormal(0, 3, 200_000)),
        tq.Mixture([tq.Deterministic(0), tq.Gamma(0.1, mean=1)], [1 - 1e-7, 1e-7]),
    ],
    ids=lambda law: type(law).__name__,
)
def test_sizes_and_tails(law):
    table, rng = quantile_table(law, MOST_DEPTH), np.random.default_rng(2)
    tails = np.concatenate(
        [1 - rng.random(5000), np.exp(-600 * rng.random(5000)), table.tails[:-1]]
    )
    sizes = table.size_at(tails)
    np.testing.assert_allclose(table.core.size_at(tails), sizes, 1e-9, 1e-12 * law.mean)
    sizes = np.concatenate([sizes, 0.999 * sizes, table.highs])
    sizes = [*rng.choice(sizes, 150), table.highs[-1], -1, -0.0, 1e300]
    tails, excesses = np.transpose([summed(table, size) for size in sizes])
    np.testing.assert_allclose(table.tail(sizes), tails, rtol=1e-9)
    np.testing.assert_allclose(table.excess(sizes), excesses, rtol=1e-9)
    assert table.tail(np.inf) == table.excess(np.inf) == 0


def summed(table, size):
    """The tail and the mean excess, piece by piece."""
    past = table.highs > size
    lows, highs, chances = table.lows[past], table.highs[past], -np.diff(table.tails)[past]
    firsts = np.maximum(lows, size)
    chances *= np.divide(highs - firsts, highs - lows, out=np.ones_like(lows), where=highs > lows)
    return chances.sum(), chances @ ((firsts - size) + (highs - size)) / 2
