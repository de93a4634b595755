import json
import math

import numpy as np
import pytest
from scipy.optimize import brentq

import tailq as tq
from models import BURSTS, H2, PAPER, mmc
from tailq.query.station import Station
from truth import assert_agrees
from truth.chain import Chain
from truth.formulas import erlang_b, erlang_c, mmc_sojourn_tail, mmc_wait_tail

RARE = {"method": "rare", "rng": 1}


def fewest(meets, first):
    return next(k for k in range(first, 10_000) if meets(k))


@pytest.mark.parametrize("tail", [0.2, 1e-9, 1e-200])
def test_quantiles_of_mmc(tail):
    truth = math.log(erlang_c(3, 2.4) / tail) / 0.6
    assert tq.wait_quantile(mmc(2.4, 3), tail=tail).value == pytest.approx(truth, rel=1e-12)
    simulated = tq.wait_quantile(mmc(2.4, 3), tail=tail, **RARE)
    assert_agrees(simulated, truth)
    assert simulated.low < simulated.value < simulated.high < 1.021 * simulated.low
    sojourn = tq.sojourn_quantile(mmc(2.4, 3), tail=tail).value
    assert mmc_sojourn_tail(2.4, 3, sojourn) == pytest.approx(tail, rel=1e-9, abs=0)
    assert_agrees(tq.sojourn_quantile(mmc(2.4, 3), tail=tail, **RARE), sojourn)


@pytest.mark.parametrize(
    ("queue", "quantile"),
    [
        (tq.Queue(tq.Exponential(rate=24), tq.Erlang(2, mean=1), 50), tq.wait_quantile),
        (mmc(0.5, discipline="ps"), tq.sojourn_quantile),
        (mmc(3, 2, waiting_room=5), tq.wait_quantile),
    ],
)
@pytest.mark.slow
def test_simulated_quantiles_of_other_models(queue, quantile):
    assert_agrees(
        quantile(queue, tail=1e-8, rtol=0.03, **RARE),
        quantile(queue, tail=1e-8, method="exact").value,
    )


def test_a_quantile_of_zero_and_one_on_a_lattice():
    for method in ("exact", "plain"):
        assert tq.wait_quantile(mmc(0.3), tail=0.5, method=method).high == 0
    # P(W > 2k) = (3/7)**(k + 1), which first falls below 1e-3 at k = 8.
    lattice = tq.Queue(tq.Deterministic(3), tq.Empirical([1, 5], [0.7, 0.3]))
    estimate = tq.wait_quantile(lattice, tail=1e-3, rng=1)
    assert estimate.low < 16 <= estimate.high < 16.4


def test_a_heavy_tailed_quantile():
    queue = tq.Queue(tq.Exponential(rate=0.7), tq.Lomax(4, scale=3))
    assert_agrees(tq.wait_quantile(queue, tail=6.37890126233e-08, rng=1), 1000)


@pytest.mark.parametrize(
    ("rate", "wait", "tail"), [(10, 20 / 180, 0.2), (10, 0.1, 1e-9), (800, 0, 1e-12)]
)
def test_min_servers_is_erlangs(rate, wait, tail):
    plan = tq.min_servers(mmc(rate), wait=wait, tail=tail)
    assert plan.servers == fewest(lambda c: mmc_wait_tail(rate, c, wait) <= tail, rate + 1)
    assert plan.estimate.value <= tail < plan.neighbour_estimate.value
    assert plan.separated
    assert plan.neighbour == mmc(rate, plan.servers - 1)


@pytest.mark.parametrize(
    "target", [{"wait": 2, "tail": 1e-9}, {"sojourn": 40, "tail": 1e-6}, {"wait": 0.2, "tail": 0.2}]
)
def test_simulation_finds_the_exact_plan(target):
    queue = tq.Queue(tq.Erlang(2, mean=0.2), H2)
    exact, simulated = tq.min_servers(queue, **target), tq.min_servers(queue, **target, **RARE)
    assert simulated.servers == exact.servers
    assert simulated.separated
    assert json.loads(json.dumps(simulated.to_dict()))["neighbour"] == exact.servers - 1


def test_a_target_within_the_noise_is_said_to_be():
    plan = tq.min_servers(mmc(2.4), wait=10, tail=mmc_wait_tail(2.4, 3, 10), rtol=0.05, **RARE)
    assert plan.converged
    assert not plan.separated
    assert "noise could not separate" in repr(plan)


def test_the_neighbour_may_be_unstable():
    plan = tq.min_servers(PAPER, wait=30, tail=1e-3, rng=1)
    assert (plan.servers, plan.neighbour_estimate) == (3, None)
    assert "2: unstable" in repr(plan)


def test_max_arrival_rate():
    truth = brentq(lambda rate: math.log(mmc_wait_tail(rate, 8, 3) / 1e-9), 1, 7, xtol=1e-14)
    assert tq.max_arrival_rate(mmc(100, 8), wait=3, tail=1e-9).rate == pytest.approx(
        truth, rel=1e-10
    )
    simulated = tq.max_arrival_rate(mmc(1, 8), wait=3, tail=1e-9, rtol=0.02, **RARE)
    assert simulated.rate <= truth <= simulated.neighbour.arrival_rate <= 1.0201 * simulated.rate


@pytest.mark.parametrize("arrival", [tq.Uniform(1, 3), BURSTS, H2, tq.LogNormal(mean=1, sd=1)])
def test_rescaled_arrivals_keep_their_shape(arrival):
    plan = tq.max_arrival_rate(tq.Queue(arrival, tq.Exponential(rate=1), 2), sojourn=30, tail=1e-6)
    assert tq.sojourn_tail(plan.queue, 30).value == pytest.approx(1e-6, rel=1e-8)
    before, after = Station(tq.Queue(arrival, H2)).gap, Station(plan.queue).gap
    assert after.variance / after.mean**2 == pytest.approx(before.variance / before.mean**2)


def test_heavy_tailed_planning():
    queue = tq.Queue(tq.Exponential(rate=1), tq.Lomax(4, scale=3))
    plan = tq.max_arrival_rate(queue, wait=1000, tail=6.37890126233e-08, rng=1)
    assert plan.rate == pytest.approx(0.7, rel=0.015)


@pytest.mark.parametrize(("load", "loss"), [(0.5, 0.4), (0.8, 1e-9), (1, 1e-3), (1.25, 0.21)])
def test_min_waiting_room_of_mm1(load, loss):
    truth = fewest(lambda room: 1 / sum(load**-n for n in range(room + 2)) <= loss * (1 - 1e-12), 0)
    assert tq.min_waiting_room(mmc(load), loss=loss * (1 - 1e-12)).waiting_room == truth
    if load < 1:
        assert tq.min_waiting_room(mmc(load), loss=loss, **RARE).waiting_room == truth


def test_targets_that_cannot_be_met():
    for question in (tq.min_servers, tq.max_arrival_rate):
        with pytest.raises(
            tq.UnreachableTargetError, match=r"probability 0\.006738, which is the best"
        ):
            question(mmc(1), sojourn=5, tail=1e-3)
    with pytest.raises(tq.UnreachableTargetError, match=r"loses 0\.2 of the jobs"):
        tq.min_waiting_room(mmc(1.25), loss=0.1)
    with pytest.raises(TypeError, match="exactly one of wait= and sojourn="):
        tq.min_servers(mmc(1), tail=0.1)
    with pytest.raises(ValueError, match="tail is 99"):
        tq.wait_quantile(mmc(0.5), tail=99)


def finite_mmc_late(rate, servers, room, wait):
    chain = Chain(mmc(rate, servers, waiting_room=room))
    return chain.loss() + (1 - chain.loss()) * chain.wait_tail(wait)[0]


@pytest.mark.parametrize("options", [{}, RARE, {"method": "plain", "rng": 1}])
def test_a_lost_job_is_late(options):
    plan = tq.min_servers(mmc(4, waiting_room=3), wait=0.5, tail=0.02, **options)
    assert plan.servers == fewest(lambda c: finite_mmc_late(4, c, 3, 0.5) <= 0.02, 1)
    assert_agrees(plan.estimate, finite_mmc_late(4, plan.servers, 3, 0.5))
    assert "P(wait > 0.5 or lost)" in repr(plan)


def test_a_lost_job_limits_the_rate():
    plan = tq.max_arrival_rate(mmc(1, 3, waiting_room=2), wait=50, tail=0.05)
    assert finite_mmc_late(plan.rate, 3, 2, 50) == pytest.approx(0.05, rel=1e-8)


def test_a_tail_that_falls_before_it_rises():
    queue = tq.Queue(tq.Exponential(rate=1), [tq.Exponential(rate=1), tq.Exponential(rate=10)])
    plan = tq.max_arrival_rate(queue, sojourn=3, tail=0.02)
    assert Chain(plan.queue, 300).sojourn_tail(3)[0] == pytest.approx(0.02, rel=1e-6)
    assert plan.rate > 9
    assert "low rates miss" in plan.note
    # Only a narrow range of rates, around the lowest tail, meets this one.
    rates = np.linspace(4, 9, 51)
    tails = [tq.sojourn_tail(queue.replace(arrival=tq.Exponential(rate=r)), 3).value for r in rates]
    narrow = tq.max_arrival_rate(queue, sojourn=3, tail=1.0005 * min(tails))
    assert narrow.rate == pytest.approx(rates[np.argmin(tails)], abs=0.3)
    with pytest.raises(tq.UnreachableTargetError, match="the best is"):
        tq.max_arrival_rate(queue, sojourn=3, tail=0.9 * min(tails))


def test_loss_mean_wait_and_occupancy():
    skewed = tq.Queue(tq.Exponential(rate=30), tq.Uniform(0, 2), waiting_room=0)
    plan = tq.min_servers(skewed, loss=0.05, method="plain", rng=1)
    assert plan.servers == fewest(lambda c: erlang_b(c, 30) <= 0.05, 1)
    plan = tq.min_servers(skewed, occupancy=0.8, method="plain", rng=1)
    assert plan.servers == fewest(lambda c: 30 * (1 - erlang_b(c, 30)) / c <= 0.8, 1)
    truth = fewest(lambda c: erlang_c(c, 10) / (c - 10) <= 0.1, 11)
    for method in ("exact", "plain"):
        assert tq.min_servers(mmc(10), mean_wait=0.1, method=method, rng=1).servers == truth
    assert tq.min_servers(mmc(85), occupancy=0.85).servers == 100
    assert tq.max_arrival_rate(mmc(1), mean_wait=3).rate == pytest.approx(0.75, rel=1e-9)


@pytest.mark.slow
def test_occupancy_counts_a_batch_once():
    # With room for all in each batch, one exponential server is busy 1 - 1 / (1 + a + a * a).
    plan = tq.max_arrival_rate(mmc(1, service_batch=10_000), occupancy=6 / 7, rng=1)
    assert plan.rate == pytest.approx(2, rel=0.03)


@pytest.mark.parametrize(
    ("targets", "servers", "binding"),
    [
        ({"occupancy": 0.85}, 118, "occupancy"),
        ({"occupancy": 0.99}, 105, "wait"),
        ({"occupancy": 0.9, "mean_wait": 0.002}, 120, "mean_wait"),
    ],
)
def test_the_plan_says_which_target_binds(targets, servers, binding):
    plan = tq.min_servers(mmc(100), wait=0.2, tail=0.2, **targets)
    assert (plan.servers, plan.binding) == (servers, binding)
    assert all(plan.estimates[name].value <= limit for name, limit in plan.targets.items())
    assert plan.neighbour_estimate.value > plan.target
    assert json.loads(json.dumps(plan.to_dict()))["binding"] == binding
    rate = tq.max_arrival_rate(plan.queue, wait=0.2, tail=0.2, **targets)
    assert rate.binding == binding
    assert rate.estimate.value == pytest.approx(rate.target, rel=1e-8)


def test_a_plan_that_was_stored_with_one_target_opens_whole():
    plan = tq.min_servers(mmc(1), sojourn=9, tail=0.01)
    old = tq.Plan.__new__(tq.Plan)
    new_fields = ("binding", "targets", "estimates")
    old.__setstate__({name: value for name, value in vars(plan).items() if name not in new_fields})
    assert old == plan


@pytest.mark.parametrize(
    ("queue", "targets", "message"),
    [
        (mmc(1), {}, "no target"),
        (mmc(1), {"wait": 1}, "pass tail= too"),
        (mmc(1), {"loss": 0.1}, "no job is lost"),
        (mmc(1), {"occupancy": 85}, "occupancy is 85"),
        (mmc(20, waiting_room=3), {"mean_wait": 9}, "pass loss= too"),
    ],
)
def test_targets_that_make_no_sense(queue, targets, message):
    with pytest.raises((TypeError, ValueError), match=message):
        tq.min_servers(queue, **targets)
