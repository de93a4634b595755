import math

import numpy as np
import pytest
from scipy import stats

import tailq as tq
from truth import assert_agrees, assert_both_agree
from truth.formulas import pollaczek_khinchine

RARE = {"method": "rare", "rng": 1, "rtol": 0.03}
PLAIN = RARE | {"method": "plain"}
LOMAX = tq.Lomax(4, scale=3)


@pytest.mark.parametrize(
    ("rate", "service", "reference", "w"),
    [
        (0.7, LOMAX, stats.lomax(4, scale=3), 300),
        (0.5, tq.Lomax(1.5, mean=1), stats.lomax(1.5, scale=0.5), 200),
        (0.93, tq.LogNormal(mu=-0.5, sigma=1), stats.lognorm(1, scale=math.exp(-0.5)), 300),
        (0.6, tq.Weibull(0.8, scale=1), stats.weibull_min(0.8), 100),
        (0.4, tq.Burr(2, 1.5, scale=1), stats.burr12(2, 1.5), 100),
        (0.3, stats.pareto(2.5), stats.pareto(2.5), 100),
    ],
)
@pytest.mark.slow
def test_one_server_matches_the_pollaczek_khinchine_equation(rate, service, reference, w):
    truth = pollaczek_khinchine(rate, reference, w)
    assert_agrees(
        tq.wait_tail(tq.Queue(tq.Exponential(rate=rate), service), w, **RARE), truth, truth / 1e3
    )


@pytest.mark.parametrize(
    ("shape", "load", "w"),
    [(0.88, 0.9, 35), (0.88, 0.8, 40), (0.95, 0.85, 150), (0.88, 0.1, 500), (0.97, 0.1, 200)],
    ids=["common", "ordinary jobs lead", "no valley", "1e-104", "1e-72"],
)
def test_a_barely_heavy_tail_under_general_arrivals(shape, load, w):
    service = tq.Weibull(shape, scale=1)
    truth = pollaczek_khinchine(load / service.mean, stats.weibull_min(shape), w, points=24_000)
    queue = tq.Queue(tq.Weibull(1, mean=service.mean / load), service)
    assert_agrees(tq.wait_tail(queue, w, **RARE | {"rtol": 0.01}), truth, truth / 1e3)


@pytest.mark.parametrize("times", [30, [22, 24, 30]])
def test_sojourn_times_with_two_routes(only, times):
    service = tq.LogNormal(mu=0, sigma=0.4)
    poisson = tq.sojourn_tail(tq.Queue(tq.Exponential(mean=2), service), times, **RARE)
    only("Steered walk")
    steered = tq.sojourn_tail(tq.Queue(tq.Weibull(1, mean=2), service), times, **RARE)
    assert_both_agree(steered, poisson)


@pytest.mark.slow
def test_the_walk_agrees_with_the_geometric_sum():
    # A Weibull law of shape 1 is not recognised as exponential, so it takes the general route.
    general, poisson = (
        tq.Queue(gap, LOMAX) for gap in (tq.Weibull(1, mean=2), tq.Exponential(mean=2))
    )
    for question, arguments in [
        (tq.wait_tail, ([0, 30, 1e4],)),
        (tq.sojourn_tail, ([1, 30, 1e4],)),
        (tq.length_tail, ([0, 20], "system")),
        (tq.length_tail, ([0, 20], "waiting", "time")),
    ]:
        assert_both_agree(
            question(general, *arguments, **RARE), question(poisson, *arguments, **RARE)
        )


@pytest.mark.parametrize(
    "queue",
    [
        tq.Queue(tq.Uniform(0, 4), tq.LogNormal(mean=1, sd=1)),
        tq.Queue(
            tq.Deterministic(3),
            tq.Mixture([tq.Empirical([1, 4]), tq.Weibull(0.7, mean=1)], [0.5, 0.5]),
        ),
        tq.Queue(tq.Exponential(rate=1.3), tq.Lomax(5, mean=1), 2),
        tq.Queue(tq.Uniform(0, 1.4), tq.LogNormal(mean=1, sd=1.2), 3),
    ],
)
@pytest.mark.slow
def test_rare_and_plain_agree_at_moderate_thresholds(queue):
    options = {"rtol": 0.05}
    for question, arguments in [
        (tq.wait_tail, (3,)),
        (tq.sojourn_tail, (6,)),
        (tq.length_tail, (2,)),
        (tq.length_tail, (3, "system", "time")),
    ]:
        assert_both_agree(
            *(question(queue, *arguments, **method | options) for method in (RARE, PLAIN))
        )


def test_two_servers_far_out():
    # From a Markov chain on a 28-phase fit of the service law.
    queue = tq.Queue(tq.Exponential(rate=0.7), LOMAX, 2)
    assert_agrees(tq.wait_tail(queue, 80, **RARE | {"rtol": 0.2}), 1.75943e-9)


@pytest.mark.parametrize("gap", [tq.Exponential(mean=2), tq.Erlang(2, mean=2)])
def test_the_error_stays_bounded_and_the_asymptote_is_met(gap):
    queue, waits = tq.Queue(gap, LOMAX), np.array([1e6, 1e12])
    approximate = tq.wait_tail(queue, waits, method="asymptotic")
    assert approximate.value == pytest.approx((1 + waits / 3) ** -3.0, rel=1e-9, abs=0)
    estimate = tq.wait_tail(queue, waits, **RARE)
    assert_agrees(estimate, approximate.value, approximate.value / 1e4)
    assert estimate.jobs < 2e7


@pytest.mark.parametrize(
    ("rate", "servers", "index"), [(0.7, 1, 3), (0.7, 2, 6), (1.4, 2, 3), (1, 2, None)]
)
def test_the_tail_index(rate, servers, index):
    rates = tq.decay(tq.Queue(tq.Exponential(rate=rate), LOMAX, servers))
    assert (rates.regime, rates.wait_rate, rates.tail_index) == ("heavy", 0, index)


def test_a_heavy_server_that_the_others_can_do_without():
    queue = tq.Queue(tq.Exponential(rate=0.6), [LOMAX, tq.Exponential(rate=1)])
    assert (tq.decay(queue).regime, tq.decay(queue).wait_rate) == ("boundary", pytest.approx(0.4))
    rare, plain = (tq.wait_tail(queue, 4, method=m, rtol=0.1, rng=1) for m in ("rare", "plain"))
    assert_both_agree(rare, plain)
    assert "no rare-event method" in tq.cycle_tail(queue, 1, rtol=0.1).note


@pytest.mark.parametrize(
    "gap", [tq.LogNormal(mean=0.5, sd=1), tq.Lomax(1.5, mean=0.8), tq.Weibull(0.5, mean=0.5)]
)
@pytest.mark.slow
def test_heavy_gaps_twist_without_trouble(gap):
    queue = tq.Queue(gap, tq.Erlang(2, mean=1), 3)
    for question, arguments in [(tq.wait_tail, (60,)), (tq.length_tail, (40, "waiting", "time"))]:
        assert_agrees(
            question(queue, *arguments, **RARE), question(queue, *arguments, method="exact").value
        )


def test_mean_waits():
    queue = tq.Queue(tq.Exponential(rate=0.8), tq.LogNormal(mean=1, sd=0.5))
    assert tq.summary(queue).mean_wait.value == pytest.approx(2.5)
    assert_agrees(tq.summary(queue, **PLAIN).mean_wait, 2.5)
    assert tq.summary(queue.replace(service=tq.Lomax(1.8, mean=1))).mean_wait.value == math.inf
    with pytest.raises(tq.MethodError, match="mean wait of this queue is infinite"):
        tq.summary(tq.Queue(tq.Uniform(0, 4), tq.Lomax(1.8, mean=1)))
