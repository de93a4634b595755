"""Fleets in which all servers being busy is itself rare."""

import numpy as np
import pytest

import tailq as tq
from models import H2
from truth import assert_agrees, assert_both_agree

RARE = {"method": "rare", "rng": 1, "rtol": 0.08}
POISSON, E2 = tq.Exponential(rate=24), tq.Erlang(2, mean=1)


@pytest.mark.parametrize(
    ("queue", "question", "arguments"),
    [
        (tq.Queue(POISSON, H2, 60), tq.wait_tail, ([0, 0.1],)),
        (tq.Queue(POISSON, E2, 60), tq.wait_tail, (1.5,)),
        (tq.Queue(POISSON, tq.Deterministic(1), 60), tq.wait_tail, ([0, 0.2],)),
        (tq.Queue(POISSON, tq.Deterministic(1), 60), tq.sojourn_tail, (1.1,)),
        (tq.Queue(POISSON, E2, 50), tq.sojourn_tail, (9,)),
        (tq.Queue(POISSON, E2, 60), tq.length_tail, ([45, 59, 66], "system")),
        (tq.Queue(tq.Uniform(0, 0.2), H2, 30), tq.length_tail, (3, "waiting", "time")),
        (tq.Queue(tq.Deterministic(0.2), E2, 13), tq.wait_tail, (0,)),
        (tq.Queue(tq.Exponential(rate=0.01), E2, 5), tq.wait_tail, (1,)),
        (
            tq.Queue(tq.Exponential(rate=8), [E2] * 12 + [tq.Exponential(rate=2)] * 10),
            tq.wait_tail,
            (0.1,),
        ),
        (tq.Queue(POISSON, E2, 55, waiting_room=4), tq.loss_probability, ()),
    ],
)
def test_rare_simulation_matches_exact_answers(queue, question, arguments):
    exact = question(queue, *arguments, method="exact")
    assert np.min(exact.value) < 1e-6
    assert_agrees(question(queue, *arguments, **RARE), exact.value)


@pytest.mark.parametrize("service", [tq.Uniform(0, 2), tq.Empirical([0.2, 0.3, 0.5, 3])])
@pytest.mark.slow
def test_rare_simulation_matches_a_long_plain_one(service):
    queue = tq.Queue(tq.Exponential(rate=30), service, 56)
    plain = tq.wait_tail(queue, 0, **RARE | {"method": "plain"})
    assert 5e-6 < plain.value < 3e-5
    assert_both_agree(tq.wait_tail(queue, 0, **RARE), plain)


def test_auto_picks_it_unasked():
    estimate = tq.wait_tail(tq.Queue(tq.Exponential(rate=100), tq.Uniform(0, 2), 200), 0, rtol=0.2)
    assert estimate.converged
    assert estimate.value < 1e-15
