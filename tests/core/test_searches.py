"""The inner loops of the searches for twists, against their formulas written out."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import logsumexp

from tailq import _core


@pytest.mark.parametrize("dispersion", [1.0, 0.5, 2.5])
@pytest.mark.parametrize("seed", range(4))
def test_the_prices_make_the_exponent_least(seed, dispersion):
    rng, rows = np.random.default_rng(seed), np.repeat(np.arange(6), 8)
    gains = rng.random((rows.size, 5)) * (rng.random((rows.size, 5)) < 0.6)
    chances = rng.dirichlet(np.ones(8), 6).ravel()
    arrivals, stays = rng.uniform(2, 9, 6), rng.uniform(0.3, 1, (6, 3))
    usual = (arrivals * stays.mean(axis=1))[rows] * chances @ gains
    targets, is_exact = usual * [2, 1.5, 0.7, 0.6, 1.8], np.array([0, 1, 1, 0, 0])

    def exponent(prices):
        worths = np.bincount(rows, chances * np.exp(gains @ prices))
        values = (1 - stays + stays * worths[:, None]) ** dispersion
        return arrivals @ (values - 1).mean(axis=1) / dispersion - prices @ targets

    least = minimize(exponent, np.zeros(5), bounds=[(None if e else 0, None) for e in is_exact])
    market = _core.Market(
        targets=targets,
        is_exact=is_exact,
        scales=np.ones(5),
        rows=rows,
        log_chances=np.log(chances),
        gains=gains,
    )
    flows = {"arrivals": arrivals, "stays": stays, "dispersion": dispersion}
    found, prices, _, _ = market.settled(flows, np.full(5, 0.3))
    assert least.fun < -1
    assert found == pytest.approx(exponent(prices), abs=1e-3)
    assert found == pytest.approx(least.fun, abs=0.02)
    assert prices[is_exact == 0].min() > -1e-9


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
