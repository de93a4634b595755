"""The inner loops of the searches for twists, against their formulas written out."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import logsumexp

import tailq as tq
from models import BURSTS
from tailq import _core
from tailq.methods.rare.mixtures.arrivals import Response
from tailq.methods.rare.priced.growth import growth_curve
from tailq.query.station import Station


def growth_and_curve(first, then):
    """With one dispersion up to a log Y of 0.3, and another from there."""
    slope, height = np.exp(0.3 * first), np.expm1(0.3 * first) / first

    def growth(logs):
        late = height + slope * np.expm1(then * (logs - 0.3)) / then
        return np.where(logs < 0.3, np.expm1(first * logs) / first, late)

    curve = {"knots": [0, 0.3], "heights": [0, height], "slopes": [1, slope]}
    return growth, None if first == then == 1 else curve | {"dispersions": [first, then]}


@pytest.mark.parametrize("dispersions", [(1, 1), (0.5, 0.5), (2.5, 1.1)])
@pytest.mark.parametrize("seed", range(4))
def test_the_prices_make_the_exponent_least(seed, dispersions):
    growth, curve = growth_and_curve(*dispersions)
    rng, rows = np.random.default_rng(seed), np.repeat(np.arange(6), 8)
    gains = rng.random((rows.size, 5)) * (rng.random((rows.size, 5)) < 0.6)
    chances = rng.dirichlet(np.ones(8), 6).ravel()
    arrivals, stays = rng.uniform(2, 9, 6), rng.uniform(0.3, 1, (6, 3))
    usual = (arrivals * stays.mean(axis=1))[rows] * chances @ gains
    targets, is_exact = usual * [2, 1.5, 0.7, 0.6, 1.8], np.array([0, 1, 1, 0, 0])

    def exponent(prices):
        worths = np.bincount(rows, chances * np.exp(gains @ prices))
        logs = np.log(1 - stays + stays * worths[:, None])
        return arrivals @ growth(logs).mean(axis=1) - prices @ targets

    least = minimize(exponent, np.zeros(5), bounds=[(None if e else 0, None) for e in is_exact])
    market = _core.Market(
        targets=targets,
        is_exact=is_exact,
        scales=np.ones(5),
        rows=rows,
        log_chances=np.log(chances),
        gains=gains,
    )
    flows = {"arrivals": arrivals, "stays": stays, "curve": curve}
    found, prices, _, _ = market.settled(flows, np.full(5, 0.3))
    assert least.fun < -1
    assert found == pytest.approx(exponent(prices), abs=1e-3)
    assert found == pytest.approx(least.fun, abs=0.02)
    assert prices[is_exact == 0].min() > -1e-9


@pytest.mark.parametrize(
    ("arrival", "growth"),
    [
        (BURSTS, lambda y: np.linalg.eigvals(BURSTS.d0 + y * BURSTS.d1).real.max() / BURSTS.rate),
        (tq.Erlang(3, mean=1), lambda y: 3 * (y ** (1 / 3) - 1)),
    ],
)
def test_one_curve_gives_the_growth_at_every_worth(arrival, growth):
    station, worths = Station(tq.Queue(arrival, tq.Exponential(mean=0.1))), np.geomspace(1.1, 30, 9)
    flows = {"arrivals": np.ones(9), "stays": np.ones(9)}
    found, _ = _core.growth(flows | {"curve": growth_curve(station, Response(station))}, worths)
    assert found == pytest.approx([growth(worth) for worth in worths], rel=0.03)


def test_a_spells_slopes_are_those_of_its_bound():
    rng, nodes, rows, heat = np.random.default_rng(1), 5, 7, 0.4
    starts, ends = rng.uniform(0, nodes - 1, rows), rng.uniform(0, nodes - 1, (rows, 6))
    log_chances = np.log(rng.dirichlet(np.ones(6), rows))
    log_shares = np.log(rng.dirichlet(np.ones(rows + 1), rows))
    log_shares[np.tril_indices(rows, -1)] = -np.inf
    log_stays, rewards = -rng.random((rows, rows + 1)), 0.1 * rng.random((rows, rows + 1))

    def log_values(log_worths):
        at_ends, at_starts = (np.interp(x, np.arange(nodes), log_worths) for x in (ends, starts))
        options = np.append(logsumexp(log_chances + at_ends, axis=1) - at_starts, 0)
        return heat * logsumexp((options + log_stays + rewards) / heat + log_shares, axis=1)

    def slope(function, point):
        steps = 1e-4 * np.eye(nodes)
        return np.array([function(point + step) - function(point - step) for step in steps]) / 2e-4

    def gradient_at(point):
        return slope(lambda x: np.exp(log_values(x)).sum(), point)

    core = _core.SpellRows(
        nodes=nodes,
        starts=starts,
        ends=ends,
        log_chances=log_chances,
        log_shares=log_shares,
        log_stays=log_stays,
        rewards=rewards,
    )
    point = rng.normal(size=nodes)
    core.log_values(point + 1.5 * np.arange(nodes), heat)  # nothing of it may stay
    np.testing.assert_allclose(core.log_values(point, heat), log_values(point))
    flows = np.exp(log_values(point))
    gradient, hessian, answers = core.slopes(flows, flows)
    np.testing.assert_allclose(gradient, gradient_at(point), atol=1e-6)
    np.testing.assert_allclose(hessian, slope(gradient_at, point).ravel(), atol=1e-5)
    np.testing.assert_allclose(answers, slope(log_values, point).T.ravel(), atol=1e-6)
