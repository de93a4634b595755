"""Asmussen and Thorisson's approximations, and the first passage of a length."""

import math

import numpy as np
import pytest
from scipy.linalg import expm

import tailq as tq
from models import BURSTS, H2, mmc
from truth import assert_agrees, assert_both_agree
from truth.chain import passage

GROUPS = {"arrival_batch": {1: 0.7, 3: 0.3}, "service_batch": {1: 0.5, 2: 0.5}}


def length_at(rate, n, time, top=400):
    generator = rate * np.eye(top, k=1) + np.eye(top, k=-1)
    return expm((generator - np.diag(generator.sum(axis=1))) * time)[0, n + 1 :].sum()


@pytest.mark.parametrize("initial", [0, 8])
def test_a_rare_passage_long_before_and_long_after_its_usual_time(initial):
    times = [4, 20, 60, 600]
    found = tq.passage_probability(mmc(0.5), 30, times, initial=initial, rtol=0.03, rng=1)
    assert found.method == "rare"
    assert_agrees(found, np.array([passage(0.5, 1, 30, time, initial) for time in times]))


def test_a_passage_with_arrivals_in_groups():
    queue = mmc(0.3, arrival_batch={1: 0.7, 3: 0.3})
    truth = passage(0.3, 1, 40, 100, batches=[(1, 0.7), (3, 0.3)])
    assert_agrees(tq.passage_probability(queue, 40, 100, rtol=0.03, rng=1), truth)


@pytest.mark.parametrize("rate", [2, 4])
def test_a_passage_at_several_servers_and_in_overload(rate):
    found = tq.passage_probability(mmc(rate, 3), 6, 10, initial=4, rtol=0.02, rng=1)
    assert_agrees(found, passage(rate, 3, 6, 10, 4))


@pytest.mark.parametrize(
    "queue",
    [tq.Queue(tq.Uniform(0, 4), tq.Erlang(2, mean=1), **GROUPS), tq.Queue(BURSTS.scaled(4), H2)],
)
def test_twisted_and_plain_passages_agree(queue):
    options = {"rtol": 0.04, "rng": 1}
    runs = (tq.passage_probability(queue, 9, 25, method=m, **options) for m in ("rare", "plain"))
    assert_both_agree(*runs)


def test_certain_passages():
    assert tq.passage_probability(mmc(0.5), 3, 0).value == 0
    assert tq.passage_probability(mmc(0.5), 3, [0, 5], initial=5).value.tolist() == [1, 1]
    with pytest.raises(tq.MethodError, match="max_tail has an interval"):
        tq.passage_probability(mmc(0.5), 3, 1e9)


def test_the_time_of_a_climb_is_normal():
    law = tq.asymptote(mmc(0.5)).finite_time
    times = law.lambda_ * 200 + law.kappa * math.sqrt(200) * np.array([0, 1, 3])
    found = tq.passage_probability(mmc(0.5), 199, times, method="asymptotic")
    assert found.value == pytest.approx([passage(0.5, 1, 199, time) for time in times], rel=0.08)


def test_the_relaxation_term_is_what_the_steady_state_lacks():
    def lacking(time):
        return 0.8**3 - tq.length_relaxation(mmc(0.8), 2, at=time).value

    ratios = [(0.8**3 - length_at(0.8, 2, time)) / lacking(time) for time in (400, 1600)]
    assert 0.7 < ratios[0] < 0.9 < ratios[1] < 1
    assert tq.length_relaxation(mmc(0.8), 20, at=5).value == 0
    with pytest.raises(tq.MethodError, match="needs an M/M/1 queue"):
        tq.length_relaxation(tq.Queue(tq.Uniform(0, 3), H2), 2, at=5)


def test_heavy_traffic_is_right_near_a_load_of_one():
    found = tq.length_heavy_traffic(mmc(0.98), 50, at=1500)
    assert found.value == pytest.approx(length_at(0.98, 50, 1500), rel=0.03)


@pytest.mark.slow
def test_heavy_traffic_with_groups():
    queue = tq.Queue(tq.Uniform(0, 2.2), tq.Erlang(2, mean=1), **GROUPS)
    truth = tq.length_tail(queue, 60, "system", at=2000, method="plain", rtol=0.02, rng=1)
    assert tq.length_heavy_traffic(queue, 60, at=2000).value == pytest.approx(truth.value, rel=0.08)


def test_delta_lambda_and_kappa_of_poisson_groups():
    """The arrivals are pairs, so the twisted rates are 0.2 z**2 and 1 / z, with z = 1 / delta."""
    law = tq.asymptote(mmc(0.2, arrival_batch=2), rtol=0.02, rng=1).finite_time
    z = (math.sqrt(21) - 1) / 2
    drift, variance = 0.4 * z**2 - 1 / z, 0.8 * z**2 + 1 / z
    expected = [1 / z, 1 / drift, math.sqrt(variance / drift**3)]
    assert [law.delta, law.lambda_, law.kappa] == pytest.approx(expected, rel=1e-5)


@pytest.mark.slow
def test_the_finite_time_law_with_groups_on_both_sides():
    queue = tq.Queue(tq.Uniform(0, 4), tq.Erlang(2, mean=1), **GROUPS)
    law = tq.asymptote(queue, rtol=0.02, rng=1).finite_time
    for score, chance in (0.5, 0.6915), (6, 1):
        time = law.lambda_ * 60 + score * law.kappa * math.sqrt(60)
        truth = tq.length_tail(queue, 60, "system", at=time, rtol=0.04, rng=1).value
        rough = tq.length_tail(queue, 60, "system", at=time, method="asymptotic", rng=1).value
        assert law.constant.value * law.delta**60 * chance == pytest.approx(truth, rel=0.1)
        assert rough == pytest.approx(truth, rel=0.1)


def test_an_asymptote_beside_a_certain_value_is_not_called_exact():
    queue = tq.Queue(tq.Exponential(rate=0.5), tq.Exponential(rate=1))
    assert tq.passage_probability(queue, 3, [0, 50], method="asymptotic").method == "asymptotic"
