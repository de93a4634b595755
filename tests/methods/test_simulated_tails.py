"""Simulated tails against independent truth."""

import math

import numpy as np
import pytest

import tailq as tq
from models import CHAIN_NAMES, CHAINS, PAPER, chain, mmc
from truth import assert_agrees, assert_both_agree
from truth.formulas import (
    gm1_ratio,
    md1_wait_tail,
    mmc_log_wait_tail,
    mmc_sojourn_tail,
    mmc_wait_tail,
)
from truth.recursion import batch_mean, serve

RARE = {"method": "rare", "rng": 1, "rtol": 0.02}
PLAIN = RARE | {"method": "plain"}
both_methods = pytest.mark.parametrize("options", [RARE, PLAIN], ids=["rare", "plain"])

each_chain = pytest.mark.parametrize("name", CHAIN_NAMES)


@each_chain
@both_methods
@pytest.mark.slow
def test_waits_and_sojourns_match_the_chain(name, options):
    times = [0, 0.5, 2] + [12] * (options is RARE)
    assert_agrees(tq.wait_tail(CHAINS[name], times, **options), chain(name).wait_tail(times))
    assert_agrees(tq.sojourn_tail(CHAINS[name], times, **options), chain(name).sojourn_tail(times))


@each_chain
@both_methods
@pytest.mark.parametrize("seen_by", ["arrival", "time"])
@pytest.mark.slow
def test_lengths_match_the_chain(name, options, seen_by):
    lengths = [0, 1, 2, 3, 5] + [20] * (options is RARE)
    estimate = tq.length_tail(CHAINS[name], lengths, count="system", seen_by=seen_by, **options)
    assert_agrees(estimate, chain(name).length_tail(lengths, "system", seen_by))


def test_waiting_jobs_leave_out_those_in_service():
    estimate = tq.length_tail(CHAINS["equal"], [0, 2.5, 10], **RARE)
    assert_agrees(estimate, chain("equal").length_tail([0, 2, 10]))


@pytest.mark.parametrize(
    ("rate", "servers", "w"),
    [(1e-6, 1, 30), (0.02, 2, 20), (1.2, 4, 10), (4, 10, 5), (1.96, 2, 400), (280, 300, 1.5)],
)
@pytest.mark.slow
def test_awkward_markov_queues(rate, servers, w):
    estimate = tq.wait_tail(mmc(rate, servers), w, **RARE | {"rtol": 0.05})
    assert_agrees(estimate, mmc_wait_tail(rate, servers, w))


@pytest.mark.parametrize("servers", [64, 65, 200])
@pytest.mark.slow
def test_plain_simulation_of_many_servers(servers):
    queue, options = mmc(0.9 * servers, servers), PLAIN | {"rtol": 0.03}
    assert_agrees(tq.wait_tail(queue, 0.02, **options), mmc_wait_tail(0.9 * servers, servers, 0.02))
    all_busy = tq.length_tail(queue, servers - 1, "system", "time", **options)
    assert_agrees(all_busy, mmc_wait_tail(0.9 * servers, servers, 0))


@pytest.mark.slow
def test_no_bias_shows_at_a_fifth_of_a_percent():
    waits = np.array([0, 3, 20])
    estimate = tq.wait_tail(mmc(2.4, 3), waits, **RARE | {"rtol": 0.002})
    assert_agrees(estimate, mmc_wait_tail(2.4, 3, waits))


def test_a_curve_that_runs_past_underflow():
    waits = np.array([[2000, 1], [300, 1]])
    estimate = tq.wait_tail(mmc(2.4, 3), waits, **RARE)
    assert estimate.value[0, 0] == 0
    assert np.all(estimate.relative_error < 0.011)
    off = estimate.log_value - mmc_log_wait_tail(2.4, 3, waits)
    assert np.all(np.abs(off) < 4 * estimate.relative_error)


@pytest.mark.parametrize("rate", [2.5, 2, 1], ids=["long wait", "either", "long service"])
@pytest.mark.slow
def test_each_cause_of_a_long_sojourn(rate):
    estimate = tq.sojourn_tail(mmc(rate, 3), [3, 60], **RARE)
    assert_agrees(estimate, [mmc_sojourn_tail(rate, 3, t) for t in (3, 60)])


def test_one_server_with_constant_service_or_gaps():
    queue = tq.Queue(tq.Exponential(rate=0.7), tq.Deterministic(1))
    assert_agrees(tq.wait_tail(queue, [0, 40.5], **RARE), [0.7, md1_wait_tail(0.7, 40.5)])
    assert_agrees(
        tq.sojourn_tail(queue, [0.5, 1, 41.5], **RARE), [1, 0.7, md1_wait_tail(0.7, 40.5)]
    )
    ratio = gm1_ratio(lambda s: math.exp(-30 * s))
    sparse = tq.Queue(tq.Deterministic(30), tq.Exponential(rate=1))
    assert_agrees(tq.wait_tail(sparse, 5, **RARE), ratio * math.exp(-5 * (1 - ratio)))


@both_methods
@pytest.mark.parametrize("unit", [1, 0.1, 1e-9 / 3])
@pytest.mark.slow
def test_lattice_laws_against_the_slow_recursion_in_integers(options, unit):
    gaps, services, rng = [0, 1, 1, 2, 3], [0, 1, 3, 3, 4], np.random.default_rng(5)
    arrivals = np.cumsum(rng.choice(gaps, 100_000))
    waits, departures, _ = serve(arrivals.tolist(), rng.choice(services, 100_000).tolist(), 2)
    ahead = np.arange(arrivals.size)
    waiting = ahead - np.minimum(np.searchsorted(arrivals + waits, arrivals, "right"), ahead)
    queue = tq.Queue(*(tq.Empirical(np.multiply(times, unit)) for times in (gaps, services)), 2)
    for level in (0, 3):
        assert_agrees(tq.wait_tail(queue, level * unit, **options), *batch_mean(waits > level))
        assert_agrees(tq.length_tail(queue, level, **options), *batch_mean(waiting > level))
        slow = departures - arrivals > level
        assert_agrees(tq.sojourn_tail(queue, level * unit, **options), *batch_mean(slow))


@pytest.mark.parametrize(
    "queue",
    [
        PAPER,
        tq.Queue(tq.Uniform(0, 1), tq.Gamma(0.4, mean=0.8), 4),
        tq.Queue(tq.Empirical([0, 0.1, 1.7]), tq.Empirical([0.2] * 9 + [6]), 3),
        tq.Queue(tq.Gamma(0.5, mean=0.6), [tq.Uniform(0, 2), tq.Deterministic(0.8)]),
    ],
)
@pytest.mark.slow
def test_rare_and_plain_agree_on_laws_that_are_not_phase_type(queue):
    for question, level in [(tq.wait_tail, 1.5), (tq.sojourn_tail, 4), (tq.length_tail, 2)]:
        assert_both_agree(question(queue, level, **RARE), question(queue, level, **PLAIN))
    over_time = [tq.length_tail(queue, 2, seen_by="time", **options) for options in (RARE, PLAIN)]
    assert_both_agree(*over_time)


def test_auto_counts_common_events_and_twists_for_rare_ones():
    assert [tq.wait_tail(PAPER, w, rtol=0.1).method for w in (0.5, 18)] == ["plain", "rare"]


def test_bounded_waits():
    never = tq.Queue(tq.Uniform(0.4, 1), tq.Uniform(0, 1.2), 3)
    assert tq.wait_tail(never, 0).to_dict()["log_value"] == "-Infinity"
    assert tq.sojourn_tail(never, 0.9).value == pytest.approx(0.25)
    # Jobs queue here, but only briefly.
    brief = tq.Queue(tq.Deterministic(1.1), [tq.Uniform(1.3, 1.5), tq.Uniform(3, 3.5)])
    estimate = tq.wait_tail(brief, [0, 1.1], rng=1)
    assert estimate.method == "plain"
    assert estimate.value[0] > 0.1
    assert estimate.value[1] == 0
    with pytest.raises(tq.MethodError, match=r"bounded.*'plain'"):
        tq.wait_tail(brief, 0, method="rare")


def test_a_room_does_not_hide_that_the_servers_keep_up():
    never = tq.Queue(tq.Uniform(0.4, 1), tq.Uniform(0, 1.2), 3, waiting_room=5)
    for found in tq.wait_tail(never, 0), tq.loss_probability(never):
        assert (found.method, found.high) == ("exact", 0)
    # A room that is smaller than the brief line does turn jobs away.
    brief = [tq.Uniform(1.3, 1.5), tq.Uniform(3, 3.5)]
    lossy = tq.Queue(tq.Deterministic(1.1), brief, waiting_room=0)
    assert tq.loss_probability(lossy, rtol=0.1, rng=1).low > 0.05


def test_an_infinite_threshold_is_never_passed():
    estimate = tq.wait_tail(PAPER, [math.inf, 5], rng=1, rtol=0.1)
    assert estimate.value[0] == estimate.high[0] == 0 < estimate.value[1]
