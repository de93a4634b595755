import numpy as np
import pytest

import tailq as tq
from models import BURSTS, H2, LOOPING, UNEQUAL, as_chain, mmc
from tailq.methods.exact import finite_room
from tailq.query.station import Station
from tailq.query.tail import Tail
from tailq.theory.decay import characteristic_root
from truth import assert_agrees, assert_both_agree
from truth.chain import Chain

RARE = {"method": "rare", "rng": 1, "rtol": 0.04}
PLAIN = RARE | {"method": "plain"}
EXACT = {"method": "exact"}

QUEUES = {
    "equal": tq.Queue(tq.Erlang(2, mean=0.5), LOOPING, 2, waiting_room=6),
    "overloaded": tq.Queue(tq.Exponential(rate=3), tq.Erlang(2, mean=1), 2, waiting_room=5),
    "critical": mmc(2, 2, waiting_room=4),
    "unequal": tq.Queue(tq.Erlang(2, mean=0.3), UNEQUAL, assignment="random", waiting_room=3),
    "no room": tq.Queue(tq.Erlang(3, mean=0.5), H2, 3, waiting_room=0),
    "bursts": tq.Queue(BURSTS, H2, 3, waiting_room=4),
}


@pytest.mark.parametrize("name", QUEUES)
def test_exact_answers_match_the_chain(name):
    queue, truth = QUEUES[name], Chain(QUEUES[name])
    lengths, times = np.arange(10), np.array([0, 1, 25.0])
    assert tq.loss_probability(queue, **EXACT).value == pytest.approx(truth.loss(), rel=1e-10)
    for seen_by in ("arrival", "time"):
        exact = tq.length_tail(queue, lengths, "system", seen_by, **EXACT).value
        assert exact == pytest.approx(truth.length_tail(lengths, "system", seen_by), rel=1e-10)
    sojourns = truth.sojourn_tail(times)
    assert tq.sojourn_tail(queue, times, **EXACT).value == pytest.approx(sojourns, rel=1e-9, abs=0)
    waits = truth.wait_tail(times) if queue.waiting_room else 0 * times
    assert tq.wait_tail(queue, times, **EXACT).value == pytest.approx(waits, rel=1e-9, abs=0)


@pytest.mark.parametrize("name", ["equal", "overloaded", "unequal", "no room"])
def test_the_solver_for_any_gaps_matches_the_chain(name):
    queue, lengths = QUEUES[name], np.arange(3.0)
    state = finite_room.solve_renewal(Station(queue), characteristic_root(Station(queue)))
    for over_time, seen_by in enumerate(("arrival", "time")):
        tails = np.exp(state.log_tails(Tail(Station(queue), "length", lengths, bool(over_time))))
        assert tails == pytest.approx(
            Chain(queue).length_tail(lengths, "system", seen_by), rel=1e-10
        )


@pytest.mark.parametrize("name", QUEUES)
@pytest.mark.parametrize("options", [RARE, PLAIN], ids=["rare", "plain"])
def test_simulations_match_exact_answers(name, options):
    queue = QUEUES[name]
    assert_agrees(tq.loss_probability(queue, **options), tq.loss_probability(queue).value)
    for question, arguments in [
        (tq.wait_tail, ([0, 1],)),
        (tq.length_tail, ([1, 4], "system", "time")),
        *[(tq.sojourn_tail, (2,))] * (name != "unequal" or options is PLAIN),
    ]:
        assert_agrees(question(queue, *arguments, **options), question(queue, *arguments).value)


def test_textbook_losses():
    assert tq.loss_probability(mmc(0.5, waiting_room=2)).value == pytest.approx(1 / 15)
    far = tq.loss_probability(mmc(0.5, waiting_room=2000))
    assert far.log_value == pytest.approx(2002 * np.log(0.5), abs=1e-9)
    # Erlang's loss formula does not depend on the service law.
    no_room = tq.Queue(tq.Exponential(rate=10), tq.Uniform(0, 2), 35, waiting_room=0)
    assert_agrees(
        tq.loss_probability(no_room, **RARE), tq.loss_probability(mmc(10, 35, waiting_room=0)).value
    )


def test_a_rare_loss_in_a_large_room():
    queue = tq.Queue(tq.Uniform(0, 1.4), tq.Erlang(2, mean=1), 2, waiting_room=40)
    assert_agrees(tq.loss_probability(queue, **RARE), tq.loss_probability(queue, **EXACT).value)


@pytest.mark.parametrize("queue", [mmc(1.2, 2, waiting_room=8), QUEUES["overloaded"]])
@pytest.mark.slow
def test_waits_longer_than_a_full_room_usually_takes(queue):
    estimate = tq.wait_tail(queue, 18, **RARE)
    assert estimate.value < 1e-8
    assert_agrees(estimate, tq.wait_tail(queue, 18, **EXACT).value)


@pytest.mark.slow
def test_rare_and_plain_agree_on_laws_that_are_not_phase_type():
    queue = tq.Queue(tq.Empirical([0, 0.5, 1.5]), tq.Uniform(0.2, 2), 2, waiting_room=5)
    assert_both_agree(tq.loss_probability(queue, **RARE), tq.loss_probability(queue, **PLAIN))
    for question, level in [(tq.wait_tail, 3), (tq.sojourn_tail, 4.5)]:
        assert_both_agree(question(queue, level, **RARE), question(queue, level, **PLAIN))


@pytest.mark.slow
def test_a_twist_never_makes_a_burst_of_zero_gaps_endless():
    queue = tq.Queue(tq.Empirical([0, 0.5, 1.5]), tq.Uniform(0.2, 2), 2, waiting_room=5)
    assert_both_agree(tq.wait_tail(queue, 3.15, **RARE), tq.wait_tail(queue, 3.15, **PLAIN))


def test_the_summary_counts_admitted_jobs():
    queue = QUEUES["overloaded"]
    exact, simulated = tq.summary(queue), tq.summary(queue, **PLAIN)
    lengths = Chain(queue).length_tail(np.arange(5), seen_by="time").sum()
    assert exact.mean_wait.value == pytest.approx(lengths / (3 * (1 - Chain(queue).loss())))
    for name in ("wait_probability", "mean_wait", "mean_sojourn", "mean_length", "mean_in_system"):
        assert_agrees(getattr(simulated, name), getattr(exact, name).value)


@pytest.mark.slow
def test_unequal_servers_have_a_rare_method_for_sojourns():
    queue = tq.Queue(tq.Uniform(0, 1), [tq.Uniform(0, 2), tq.Deterministic(1)], waiting_room=3)
    assert_both_agree(tq.sojourn_tail(queue, 3.5, **RARE), tq.sojourn_tail(queue, 3.5, **PLAIN))
    with pytest.raises(tq.MethodError, match="max_tail with waiting_room is not supported"):
        tq.max_tail(queue, 2, jobs=5)
    with pytest.raises(ValueError, match="waiting_room is None"):
        tq.loss_probability(mmc(0.5))


@pytest.mark.slow
def test_a_long_wait_where_jobs_from_before_the_start_are_all_but_impossible():
    gaps = tq.Mixture([tq.Deterministic(0.885), tq.Erlang(2, rate=0.452)], [0.858, 0.142])
    queue = tq.Queue(gaps, tq.Weibull(0.7, scale=0.791), waiting_room=40)
    assert_both_agree(
        tq.wait_tail(queue, 69.4, method="rare", rtol=0.2, rng=1),
        tq.wait_tail(as_chain(queue), 69.4, method="rare", rtol=0.3, rng=2),
    )
