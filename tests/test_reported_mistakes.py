"""Mistakes and needs seen in public reports about other queueing tools."""

import math

import pytest

import tailq as tq


def calls(count, seconds_each, servers):
    return tq.Queue(tq.Exponential(rate=count / 1800), tq.Exponential(mean=seconds_each), servers)


@pytest.mark.parametrize("question", [tq.summary, lambda queue: tq.wait_tail(queue, 20)])
def test_an_overloaded_call_centre_is_told_its_load_and_not_a_negative_wait(question):
    with pytest.raises(tq.UnstableQueueError, match=r"load of 15\.9 needs at least 16 servers"):
        question(calls(44.34, 646, 14))


def test_half_a_server_is_refused():
    with pytest.raises(ValueError, match=r"servers is 14\.5: pass a whole number"):
        calls(44.34, 646, 14.5)


def test_the_erlang_c_service_level():
    all_busy = 10**14 / math.factorial(14) * 14 / (14 - 10)
    waits = all_busy / (all_busy + sum(10**k / math.factorial(k) for k in range(14)))
    value = tq.wait_tail(calls(100, 180, 14), 20).value
    assert value == pytest.approx(waits * math.exp(-4 * 20 / 180), rel=1e-9)
    assert round(value, 5) == 0.11165


def test_waiting_places_do_not_include_the_one_in_service():
    queue = tq.Queue(tq.Exponential(rate=0.5), tq.Exponential(rate=1), waiting_room=2)
    assert tq.loss_probability(queue).value == pytest.approx(1 / 15, rel=1e-12)


def test_a_lognormal_is_given_by_the_mean_and_sd_of_the_time_itself():
    queue = tq.Queue(tq.Exponential(rate=0.8), tq.LogNormal(mean=1, sd=0.5))
    assert tq.summary(queue).mean_wait.value == pytest.approx(2.5, rel=1e-9)


def test_a_bare_number_is_neither_rate_nor_mean():
    with pytest.raises(TypeError, match="mean=10 or rate=10"):
        tq.Exponential(10)
