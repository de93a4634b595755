"""Laws with big jumps, whose events come about by more than one route."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

import tailq as tq
from tailq.engine import driver
from tailq.methods.rare.first_passage import FirstPassageEstimator
from tailq.query.options import settings_from
from tailq.query.station import Station
from tailq.query.tail import Tail
from tailq.theory.big_jumps import big_jump_cuts
from tailq.theory.decay import characteristic_root
from truth import assert_agrees, assert_both_agree
from truth.formulas import mg1k_lengths, two_point_busy_period_tail


def two_point(long, chance, rate=0.5, **options):
    law = tq.Empirical([1, long], [1 - chance, chance])
    return tq.Queue(tq.Exponential(rate=rate), law, **options)


def test_far_parts_are_found_and_ordinary_laws_have_none():
    for law in (tq.Erlang(3, mean=1), tq.Uniform(0, 2), tq.Empirical([1, 9], [0.9, 0.1])):
        assert big_jump_cuts(law) == ()
    first, second = big_jump_cuts(tq.Empirical([1, 100, 1e5], [1 - 1e-4 - 1e-9, 1e-4, 1e-9]))
    assert 1 <= first < 1.1
    assert 100 <= second < 110
    (cut,) = big_jump_cuts(tq.HyperExponential([1 - 1e-6, 1e-6], means=[1, 1000]))
    assert 13 < cut < 25


@pytest.mark.parametrize(("long", "chance", "t"), [(200, 1e-6, 300.5), (3000, 1e-9, 150.5)])
def test_preemptive_lifo_has_a_long_job_of_its_own_or_another(long, chance, t):
    queue = two_point(long, chance, discipline="lifo-preemptive")
    truth = two_point_busy_period_tail(0.5, long, chance, t)
    assert_agrees(tq.sojourn_tail(queue, t, rtol=0.05, rng=1), truth)


def test_sharing_is_at_least_the_chance_of_the_long_job():
    assert_agrees(
        tq.sojourn_tail(two_point(200, 1e-6, discipline="ps"), 150, rtol=0.05, rng=1), 1e-6
    )


@pytest.mark.parametrize("discipline", ["ps", "lifo", "random", "srpt", "fb"])
@pytest.mark.slow
def test_every_discipline_agrees_with_a_plain_run(discipline):
    queue = two_point(60, 2e-4, discipline=discipline)
    rare, plain = (
        tq.sojourn_tail(queue, 40, method=method, rtol=0.05, rng=1) for method in ("rare", "plain")
    )
    assert_both_agree(rare, plain)


@pytest.mark.parametrize(("long", "chance"), [(1e4, 1e-6), (3e3, 3e-7)])
@pytest.mark.slow
def test_a_plain_run_meets_the_long_jobs(long, chance):
    queue = two_point(long, chance, waiting_room=5)
    lengths = mg1k_lengths(0.5, [1, long], np.array([1 - chance, chance]), 5)
    mean_wait = lengths @ np.maximum(np.arange(7) - 1, 0) / (0.5 * (1 - lengths[-1]))
    assert_agrees(tq.loss_probability(queue, method="plain", rtol=0.1, rng=1), lengths[-1])
    assert_agrees(tq.summary(queue, rtol=0.02, rng=1).mean_wait, mean_wait)


def test_a_mean_wait_can_hang_on_jobs_that_carry_no_load():
    queue = two_point(3e3, 1e-7)  # 0.03% of the load, and half the mean wait
    simulated = tq.summary(queue, method="plain", rtol=0.1, rng=1).mean_wait
    assert_agrees(simulated, 0.5 * queue.service.moment(2) / (2 * (1 - queue.utilization)))


@pytest.mark.slow
def test_a_run_that_cannot_meet_them_says_so():
    queue = two_point(1e11, 1e-13, waiting_room=5)
    with pytest.warns(tq.ConvergenceWarning):
        loss = tq.loss_probability(queue, method="plain", rtol=0.1, max_seconds=0.5, rng=1)
    assert loss.high > 0.5 * 1e-2 / 1.005  # the share of the time that a long job holds the server


@pytest.mark.parametrize(("long", "chance"), [(200, 1e-9), (50, 1e-5)])
def test_the_constant_of_a_tail_that_is_a_staircase(long, chance):
    def mgf(t, order=0):
        return (1 - chance) * math.exp(t) + chance * long**order * math.exp(t * long)

    queue = two_point(long, chance)
    theta = brentq(lambda t: 0.5 * (mgf(t) - 1) - t, 1e-3, 1)
    truth = (1 - queue.utilization) / (0.5 * mgf(theta, 1) - 1)  # Cramer and Lundberg
    assert_agrees(tq.asymptote(queue, rtol=0.1, rng=1).wait_constant, truth)


def test_an_interval_below_a_lower_bound_does_not_converge():
    queue = tq.Queue(tq.Exponential(rate=0.5), tq.Deterministic(1))
    tail = Tail(Station(queue), "wait", np.array([5.0]))
    estimator = FirstPassageEstimator(tail, characteristic_root(tail.station), 0.1)
    settings = settings_from({"rtol": 0.1, "max_seconds": 0.3, "rng": 1})
    answer = driver.run(estimator, settings, log_bounds=np.log([0.1]))
    assert not answer.converged
    assert not answer.log_high[0] < 0
