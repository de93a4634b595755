"""The estimator for any service law and any number of servers."""

import math

import numpy as np
import pytest
from scipy import stats

import tailq as tq
from models import BURSTS, H2, POWER
from tailq.distributions.quantiles import quantile_table
from tailq.methods.rare.bounded import estimator
from tailq.methods.rare.bounded.importance import importance
from truth import assert_agrees, assert_both_agree, bounded_twist
from truth.formulas import erlang_b, mg1k_lengths

RARE = {"method": "rare", "rtol": 0.08, "rng": 1}
SKEWED = tq.LogNormal(mean=1, sd=1.5)
ERLANG = tq.Erlang(2, mean=1)
LAWS = [
    SKEWED,
    tq.Uniform(0, 2),
    tq.Weibull(0.6, mean=1),
    tq.Lomax(2.2, mean=1),
    tq.Burr(2, 1.5),
    tq.Deterministic(1),
    tq.Empirical([0, 0.5, 11], [0.1, 0.85, 0.05]),
    tq.Mixture([tq.Deterministic(0.5), tq.Gamma(0.3, mean=1.5)], [0.5, 0.5]),
    stats.invgauss(1),
]


def poisson(rate, service, servers, **options):
    return tq.Queue(tq.Exponential(rate=rate), service, servers, **options)


@pytest.fixture
def always(only):
    """Also where twisted cycles would be cheaper."""
    only("Bounded twist")


@pytest.mark.parametrize("law", LAWS)
def test_a_table_of_quantiles_is_the_law(law):
    law = poisson(1, law, 1).service
    table, points = quantile_table(law), np.array([0.1, 0.5, 0.75, 3, 20])
    assert table.excess(np.zeros(1)) == pytest.approx(law.mean, rel=3e-6)
    assert table.tail(points) == pytest.approx(law.sf(points), rel=5e-4)


def test_h_of_exponential_service():
    # A start at the distance y, and then a Poisson number of them.
    prices = np.arange(8) / 8
    h = importance(quantile_table(tq.Exponential(mean=1)), 64.0, tuple(prices), math.inf)
    distances = np.array([0, 0.5, 3, 40])
    truth = -prices[:, None] + np.expm1(-prices)[:, None] * distances
    assert h.at(distances) == pytest.approx(truth, rel=0.01, abs=1e-9)


@pytest.mark.slow
def test_against_the_slow_version(always):
    slow = bounded_twist.wait_tail(
        2.5, [1, 4], [0.8, 0.2], 10, 1.2, price=0.55, age=2, horizon=9, paths=4000, seed=1
    )
    assert slow[1] < 0.1 * slow[0] < 1e-5
    assert_agrees(
        tq.wait_tail(poisson(2.5, tq.Empirical([1, 4], [0.8, 0.2]), 10), 1.2, **RARE), *slow
    )


@pytest.mark.parametrize("law", LAWS)
def test_erlangs_loss_formula_holds_for_any_law(law):
    queue = poisson(20, law, 55, waiting_room=0)
    truth = erlang_b(55, 20 * queue.service.mean)
    assert tq.loss_probability(queue, method="exact").value == pytest.approx(truth, rel=1e-10)
    assert_agrees(tq.loss_probability(queue, **RARE), truth)


@pytest.mark.parametrize(
    ("queue", "question", "arguments"),
    [
        (poisson(96, H2, 128), tq.wait_tail, [[0, 0.2, 0.6]]),
        (poisson(0.7, POWER, 2), tq.wait_tail, [80]),
        (poisson(1.3, POWER, 2), tq.wait_tail, [60]),
        (poisson(1.2, POWER, 3), tq.length_tail, [40]),
        (poisson(1.2, POWER, 3), tq.sojourn_tail, [50]),
        (poisson(1.2, POWER, 2, waiting_room=3), tq.wait_tail, [40]),
        (poisson(1.2, POWER, 2, waiting_room=30), tq.loss_probability, []),
        (tq.Queue(tq.Erlang(3, mean=0.05), H2, 50), tq.length_tail, [[40, 49, 60], "system"]),
        (tq.Queue(tq.Erlang(3, mean=0.05), H2, 50), tq.length_tail, [5, "waiting", "time"]),
        (tq.Queue(BURSTS, H2, 12), tq.wait_tail, [1]),
        (poisson(25, ERLANG, 30, waiting_room=5), tq.wait_tail, [[0.6, 0.65, 0.9]]),
        (tq.Queue(tq.Erlang(2, mean=0.06), ERLANG, 18, waiting_room=3), tq.wait_tail, [0.7]),
        (poisson(12, tq.Erlang(6, mean=1), 9, waiting_room=2), tq.sojourn_tail, [3.5]),
        (tq.Queue(tq.Erlang(2, mean=5), [H2, H2, POWER], waiting_room=1), tq.wait_tail, [3]),
        (poisson(2, [POWER, *[tq.Exponential(rate=2)] * 3], None), tq.wait_tail, [3]),
        (poisson(1, [*[tq.Exponential(rate=2)] * 6, H2], None), tq.sojourn_tail, [25]),
    ],
)
@pytest.mark.slow
def test_against_the_exact_solver(queue, question, arguments, always):
    exact = question(queue, *arguments, method="exact")
    assert_agrees(question(queue, *arguments, **RARE), exact.value)


@pytest.mark.parametrize(
    ("queue", "keywords"),
    [
        (poisson(3, SKEWED, 12, arrival_batch={1: 0.5, 3: 0.5}), {}),
        (poisson(5, SKEWED, 8, service_batch=2), {}),
        (poisson(5, [SKEWED, tq.Weibull(0.7, mean=0.5)] * 4, None, assignment="random"), {}),
        (poisson(9, SKEWED, 10, waiting_room=6), {}),
        (poisson(8, SKEWED, 10), {"at": 3, "initial": 4}),
        (tq.Queue(tq.Deterministic(0.12), SKEWED, 12), {}),
    ],
)
@pytest.mark.slow
def test_heavy_tails_with_every_feature(queue, keywords):
    rare = tq.wait_tail(queue, 0.8, **keywords, **RARE)
    assert rare.method == "rare"
    assert_both_agree(rare, tq.wait_tail(queue, 0.8, **keywords, method="plain", rtol=0.05, rng=2))


def test_many_small_jobs_and_one_big_one_are_both_routes():
    # With Poisson arrivals another estimator takes the question; a Weibull law hides that they are.
    service = tq.Mixture([tq.Exponential(mean=1), tq.Lomax(4, mean=1)], [1 - 1e-4, 1e-4])
    hidden = tq.wait_tail(tq.Queue(tq.Weibull(1, mean=2), service), 36, **RARE)
    assert_both_agree(hidden, tq.wait_tail(poisson(0.5, service, 1), 36, **RARE))
    assert hidden.value > 1.3 * 0.5 * math.exp(-18)  # the ordinary jobs' route alone


def test_a_rare_long_job_fills_one_room():
    queue = poisson(0.5, tq.Empirical([1, 200], [1 - 1e-6, 1e-6]), 1, waiting_room=5)
    assert_agrees(tq.wait_tail(queue, 50, **RARE), 5e-6)


def test_a_burst_and_a_long_job_both_fill_a_room():
    sizes, chances = [1, 1000], np.array([1 - 1e-9, 1e-9])
    queue = poisson(0.1, tq.Empirical(sizes, chances), 1, waiting_room=4)
    assert_agrees(tq.loss_probability(queue, **RARE), mg1k_lengths(0.1, sizes, chances, 4)[-1])


def test_old_jobs_of_regular_arrivals_are_not_poisson(always):
    queue = tq.Queue(tq.Erlang(3, mean=1), tq.HyperExponential([0.9, 0.1], means=[0.5, 5.5]), 12)
    assert_agrees(tq.wait_tail(queue, 0, **RARE), tq.wait_tail(queue, 0, method="exact").value)


def test_preferred_servers_that_are_always_busy(always):
    pools = [tq.Exponential(mean=5)] * 25 + [tq.Exponential(mean=1)] * 25
    queue = poisson(9, pools, None, assignment="first")
    estimate = tq.wait_tail(queue, 0.2, **RARE)
    assert_agrees(estimate, tq.wait_tail(queue, 0.2, method="exact").value)
    assert estimate.jobs < 2e7  # a twist that took them for idle would need ten times as many


@pytest.mark.slow
def test_servers_that_keep_up_only_by_batching(always):
    queue = poisson(40, tq.LogNormal(mean=1, sd=0.3), 30, service_batch=2)
    plain = tq.wait_tail(queue, 0.2, method="plain", rtol=0.05, rng=2)
    assert_both_agree(tq.wait_tail(queue, 0.2, **RARE), plain)


@pytest.mark.parametrize(
    ("law", "wait", "keywords"),
    [
        (SKEWED, 0.5, {}),
        (SKEWED, 0.3, {"at": 2, "initial": 15}),
        (tq.Empirical([0.1, 0.3, 0.9, 2.7]), 0.5, {}),
    ],
)
@pytest.mark.slow
def test_waits_drawn_afresh_behind_a_full_room(law, wait, keywords):
    queue = poisson(22, law, 20, waiting_room=3)
    plain = tq.wait_tail(queue, wait, **keywords, method="plain", rtol=0.07, rng=2)
    assert_both_agree(tq.wait_tail(queue, wait, **keywords, **RARE), plain)


def test_constant_service_behind_a_full_room():
    queue = poisson(1.2, tq.Deterministic(1), 2, waiting_room=5)
    plain = tq.wait_tail(queue, 2.1, method="plain", rtol=0.05, rng=2)
    assert_both_agree(tq.wait_tail(queue, 2.1, **RARE), plain)


def test_unequal_bounded_servers_empty_a_room_in_time():
    queue = poisson(2, [tq.Uniform(0, 2), tq.Deterministic(1)], None, waiting_room=3)
    tails = tq.wait_tail(queue, [1.8, 2], **RARE).value
    assert tails[0] > 0 == tails[1]


def test_a_value_far_below_its_bound_is_not_trusted(monkeypatch):
    monkeypatch.setattr(estimator, "_LOOSEST_BOUND", 1e3)
    with pytest.warns(tq.ConvergenceWarning):
        estimate = tq.wait_tail(poisson(5, SKEWED, 20), 0, max_seconds=2, **RARE | {"rtol": 0.3})
    assert not estimate.converged


@pytest.mark.slow
def test_a_plan_does_not_wait_for_waits_that_a_room_all_but_rules_out():
    queue = poisson(20, tq.Uniform(0.5, 1.5), 1, waiting_room=10)
    plan = tq.min_servers(queue, wait=1, tail=1e-4, rng=1)
    assert plan.converged
    assert plan.servers == tq.min_servers(queue, loss=1e-4, rng=2).servers


def test_long_jobs_that_are_common_are_not_counted_apart():
    service = tq.Mixture([tq.Gamma(4, mean=0.9), tq.LogNormal(mean=11, sd=4)], [0.99, 0.01])
    queue = poisson(12, service, 16)
    assert tq.wait_tail(queue, 6, **RARE).jobs < 1e7  # it would take 2e7
    plain = tq.wait_tail(queue, 0.8, method="plain", rtol=0.05, rng=2)
    assert_both_agree(tq.wait_tail(queue, 0.8, **RARE), plain)


def test_a_sojourn_or_a_crowd_with_nobody_waiting():
    queue = poisson(10, SKEWED, 60)
    assert_agrees(tq.sojourn_tail(queue, 30, **RARE), SKEWED.sf(30))
    assert_agrees(tq.length_tail(queue, 28, "system", **RARE), stats.poisson.sf(28, 10))


@pytest.mark.slow
def test_a_sojourn_that_is_nearly_all_wait(always):
    queue = poisson(1.2, tq.Erlang(10, mean=1), 2)
    for time in (17, 18, 19):  # wherever the waits that matter fall among the aims
        estimate = tq.sojourn_tail(queue, time, **RARE)
        assert_agrees(estimate, tq.sojourn_tail(queue, time, method="exact").value)
        assert estimate.jobs < 5e6
