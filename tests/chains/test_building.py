"""Queue.from_trace, Queue.modulated and spread_ties take what users have, or say what is wrong."""

import pickle

import numpy as np
import pytest

import tailq as tq
from models import SPELLS, bursty_trace

X = tq.Exponential
TIMES, SERVICES = bursty_trace()


def test_a_trace_queue_is_a_value():
    queue = tq.Queue.from_trace(TIMES, SERVICES, 4, memory=50)
    assert queue.utilization == pytest.approx(SERVICES.mean() / np.diff(TIMES).mean() / 4)
    assert pickle.loads(pickle.dumps(queue)) == queue != tq.Queue.from_trace(TIMES, SERVICES, 4)
    assert queue.replace(servers=5) == tq.Queue.from_trace(TIMES, SERVICES, 5, 50)
    assert "recorded jobs, memory=50" in repr(queue)


def test_the_order_and_the_type_of_times_do_not_matter():
    order, ticks = (
        np.random.default_rng(1).permutation(TIMES.size),
        np.unique((TIMES * 1e6).astype(int)),
    )
    took = (SERVICES * 1e6).astype(int)[: ticks.size]
    order = order[order < ticks.size]
    stamps = np.datetime64("2026-01-01") + ticks.astype("m8[us]")
    queues = [
        tq.Queue.from_trace(ticks / 1e6, took / 1e6, 4, 50),
        tq.Queue.from_trace(stamps[order], took.astype("m8[us]")[order], 4, 50),
    ]
    assert tq.decay(queues[0]).wait_rate == pytest.approx(tq.decay(queues[1]).wait_rate)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: tq.Queue.from_trace([1], [1]), "2 or more"),
        (lambda: tq.Queue.from_trace([5] * 200, [1] * 200), "all the same"),
        (lambda: tq.Queue.from_trace(TIMES, SERVICES[1:]), "same length"),
        (lambda: tq.Queue.from_trace(TIMES, SERVICES, memory=0.5), "from 1 to"),
        (lambda: tq.Queue.from_trace(TIMES, SERVICES, memory=np.inf), "from 1 to"),
        (lambda: tq.Queue.from_trace(TIMES, SERVICES).replace(service=X(mean=1)), "their own"),
        (lambda: tq.wait_tail(tq.Queue.from_trace(TIMES, SERVICES), 1), "needs at least 2.*replay"),
        (lambda: tq.Queue.modulated([[0.5, 0.4], [0.5, 0.5]], X(mean=1), X(mean=1)), "sum to 1"),
        (lambda: tq.Queue.modulated([[-1, 1], [2, -2]], X(mean=1), X(mean=1)), "not rates"),
        (lambda: tq.Queue.modulated([[1, 0], [0.5, 0.5]], X(mean=1), X(mean=1)), "reachable"),
        (lambda: tq.Queue.modulated([0.5, 0.5], X(mean=1), X(mean=1)), "square"),
        (lambda: tq.Queue.modulated(np.full((65, 65), 1 / 65), X(mean=1), X(mean=1)), "most 64"),
        (lambda: tq.Queue.modulated(SPELLS, [X(mean=1)], X(mean=1)), "one for each"),
        (lambda: tq.Queue.modulated(SPELLS, tq.Deterministic(0), X(mean=1)), "positive mean"),
        (lambda: tq.Queue.modulated(SPELLS, X(mean=1), tq.Lomax(0.9, scale=1)), "infinite"),
        (lambda: tq.wait_tail(tq.Queue(X(mean=2), X(mean=1)), 1, data_range=True), "from_trace"),
        (lambda: tq.spread_ties([1, 1, 2], "fairly"), "'even', 'random'"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_a_short_trace_and_a_coarse_clock_get_warnings():
    with pytest.warns(UserWarning, match="only 30 jobs"):
        tq.Queue.from_trace(TIMES[:30], SERVICES[:30])
    stamps = np.repeat(np.arange(30), 10)
    with pytest.warns(UserWarning, match="90% of the jobs.*steps of 1,.*spread_ties"):
        tq.Queue.from_trace(stamps, np.full(300, 0.05))
    spread = tq.Queue.from_trace(tq.spread_ties(stamps), np.full(300, 0.05))
    assert tq.min_servers(spread, wait=0.1, tail=0.01).servers == 1


def test_ties_are_spread_within_their_step_and_keep_their_order():
    stamps = np.array([60, 0, 60, 0, 0, 180], dtype="m8[s]") + np.datetime64("2026-01-01")
    even = (tq.spread_ties(stamps) - stamps.min()) / np.timedelta64(1, "s")
    assert even.tolist() == [60, 0, 90, 20, 40, 180]
    seconds = np.repeat(np.arange(500), 4)
    drawn = tq.spread_ties(seconds, "random", rng=1)
    assert (np.floor(drawn) == seconds).all()
    assert (np.diff(drawn) > 0).all()
    assert np.std(drawn % 1) == pytest.approx(12**-0.5, rel=0.05)
