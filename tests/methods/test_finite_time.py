import math

import numpy as np
import pytest
from scipy import stats

import tailq as tq
from models import BURSTS, H2, UNEQUAL, mmc
from truth import assert_agrees, assert_both_agree
from truth.chain import Chain

RARE = {"method": "rare", "rng": 1, "rtol": 0.04}
PLAIN = RARE | {"method": "plain"}
TWO = tq.Queue(tq.Erlang(2, mean=0.7), H2, 2)


@pytest.mark.parametrize(
    ("queue", "at", "initial", "jobs"),
    [
        pytest.param(mmc(0.7), 200, 0, [10, 40], id="time to spare"),
        pytest.param(mmc(0.7), 2, 1, [25], id="far too little time"),
        pytest.param(TWO, 60, 30, [35, 60], id="backlog"),
        pytest.param(mmc(0.5), 100, 25, [22], id="backlog or a fresh climb"),
        pytest.param(mmc(0.5, 2), 30, 20, [0, 1], id="backlog that should be gone"),
        pytest.param(mmc(1.5), 20, 3, [60], id="overloaded"),
        pytest.param(mmc(1.0), 30, 0, [45], id="critical"),
        pytest.param(tq.Queue(tq.Exponential(rate=3), UNEQUAL), 5, 2, [1, 30], id="unequal"),
        pytest.param(tq.Queue(BURSTS, tq.Exponential(rate=1), 3), 10, 0, [40], id="bursts"),
        pytest.param(mmc(0.6, waiting_room=20), 15, 4, [19], id="finite room"),
        pytest.param(mmc(1.5, 10), 1, 2, [9, 14], id="many servers"),
    ],
)
@pytest.mark.slow
def test_lengths_match_the_chain(queue, at, initial, jobs):
    truth = Chain(queue, queue.waiting_room or 150).at_time(at, initial)
    estimate = tq.length_tail(queue, jobs, count="system", at=at, initial=initial, **RARE)
    assert_agrees(estimate, truth.length_tail(jobs, "system"))


@pytest.mark.parametrize(
    ("queue", "at", "initial", "wait"),
    [(mmc(0.7), 150, 1, 50), (mmc(0.7), 3, 0, 40), (TWO, 10, 8, 45), (mmc(3, 2), 10, 0, 30)],
)
def test_waits_match_the_chain(queue, at, initial, wait):
    truth = Chain(queue, 120).at_time(at, initial).wait_tail(wait)
    assert_agrees(tq.wait_tail(queue, wait, at=at, initial=initial, **RARE), truth[0])


@pytest.mark.parametrize("queue", [TWO, mmc(3, 2, waiting_room=4)])
def test_plain_simulation_matches_the_chain(queue):
    truth = Chain(queue, queue.waiting_room or 80).at_time(3, 5)
    assert_agrees(tq.wait_tail(queue, [0, 1], at=3, initial=5, **PLAIN), truth.wait_tail([0, 1]))
    assert_agrees(
        tq.length_tail(queue, [0, 2], at=3, initial=5, **PLAIN), truth.length_tail([0, 2])
    )


@pytest.mark.parametrize(
    "queue",
    [
        tq.Queue(tq.Uniform(0, 1), tq.Uniform(0, 1.7), 2),
        tq.Queue(tq.Empirical([0.1, 0.5, 1]), tq.Empirical([0.2, 0.8])),
        tq.Queue(
            tq.Gamma(0.5, mean=2), tq.Uniform(0, 3), arrival_batch=2, service_batch={1: 0.5, 3: 0.5}
        ),
    ],
)
def test_rare_and_plain_agree_on_laws_that_are_not_phase_type(queue):
    for question, level in [(tq.wait_tail, 3), (tq.length_tail, 6)]:
        estimates = [
            question(queue, level, at=8, initial=2, **options) for options in (RARE, PLAIN)
        ]
        assert_both_agree(*estimates)


def test_the_start_of_the_clock():
    assert tq.length_tail(mmc(0.5, 2), [2, 3], at=0, initial=5).value.tolist() == [1, 0]
    assert_agrees(tq.wait_tail(mmc(0.5), 40, at=0, initial=5, **RARE), stats.gamma(5).sf(40))
    regular = tq.Queue(tq.Deterministic(0.1), tq.Exponential(rate=1))
    assert tq.length_tail(regular, 0, count="system", at=0.09).value == 0
    # Three jobs have come by 0.3, the last one just then; the first is still there.
    assert_agrees(tq.length_tail(regular, 2, count="system", at=0.3, **PLAIN), math.exp(-0.2))


def test_asmussen_and_thorissons_constants():
    law = tq.asymptote(mmc(0.8)).finite_time
    assert (law.constant.value, law.delta, law.lambda_) == pytest.approx((0.8, 0.8, 5))
    assert law.kappa == pytest.approx(math.sqrt(5**3 * 1.8))
    estimate = tq.length_tail(mmc(0.8), 60, count="system", at=250, initial=1, method="asymptotic")
    assert estimate.value == pytest.approx(
        0.8**61 * stats.norm.cdf(-50 / (law.kappa * math.sqrt(60)))
    )
    assert math.isnan(estimate.high)


@pytest.mark.parametrize(("question", "level"), [(tq.length_tail, 120), (tq.wait_tail, 120)])
@pytest.mark.slow
def test_the_approximation_nears_the_truth_far_out(question, level):
    queue = tq.Queue(tq.Erlang(2, mean=2), tq.Erlang(3, mean=1))
    for at in np.array([1, 2]) * tq.asymptote(queue).finite_time.lambda_ * level:
        at = at * (0.55 if question is tq.wait_tail else 1)
        simulated = question(queue, level, at=at, initial=1, **RARE | {"rtol": 0.1})
        approximate = question(queue, level, at=at, initial=1, method="asymptotic")
        assert approximate.log_value == pytest.approx(simulated.log_value, abs=0.5)


def test_options_that_need_one_another():
    with pytest.raises(ValueError, match=r"initial is 3.*pass at="):
        tq.wait_tail(mmc(0.5), 1, initial=3)
    with pytest.raises(ValueError, match="seen_by is 'arrival'"):
        tq.length_tail(mmc(0.5), 1, seen_by="arrival", at=2)
    with pytest.raises(ValueError, match="at most the 3 jobs"):
        tq.length_tail(mmc(0.5, waiting_room=2), 1, at=2, initial=4)
    with pytest.raises(tq.MethodError, match="no approximation for at= with several servers"):
        tq.length_tail(TWO, 9, at=2, method="asymptotic")
