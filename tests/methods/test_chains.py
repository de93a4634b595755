"""Traces with memory and modulated chains, against a lattice chain solved state by state."""

import math
from functools import cache

import numpy as np
import pytest

import tailq as tq
from models import (
    H2,
    SHORT_GAPS,
    SHORT_SERVICES,
    SPELLS,
    as_chain,
    bursty_trace,
    lone_long_job,
    short_trace,
    whole_trace,
)
from truth.chains import bootstrap_transitions, lattice_steady_state, one_server_waits
from truth.formulas import mmc_wait_tail

X = tq.Exponential
LATTICE_MOVES = np.array([[0.6, 0.3, 0.1], [0.5, 0.0, 0.5], [0.2, 0.4, 0.4]])
LATTICE_GAPS, LATTICE_SERVICES = [4, 0, 2], [2, 3, 6]


def queue_of(kind, servers, room):
    if kind == "modulated":
        laws = (list(map(tq.Deterministic, each)) for each in (LATTICE_GAPS, LATTICE_SERVICES))
        return tq.Queue.modulated(LATTICE_MOVES, *laws, servers, waiting_room=room)
    return short_trace(servers, kind, waiting_room=room)


@cache
def found(kind, servers, room):
    """Each state's chance, and the wait, service and jobs waiting of the job that finds it."""
    chain = (LATTICE_MOVES, LATTICE_GAPS, LATTICE_SERVICES)
    if kind != "modulated":
        chain = (bootstrap_transitions(len(SHORT_GAPS), kind), SHORT_GAPS, SHORT_SERVICES)
    law = lattice_steady_state(*chain, servers, room, top=90 if servers == 2 else 22)
    rows = [(p, work[0], chain[2][state], len(line)) for (state, work, line), p in law.items()]
    return np.transpose(rows)


def truth(kind, servers, room, quantity, level):
    chances, waits, services, lines = found(kind, servers, room)
    lost = (lines >= (math.inf if room is None else room)) & (waits > 0)
    if quantity in ("loss", "length"):
        return chances @ (lost if quantity == "loss" else lines > level)
    times = waits + services * (quantity == "sojourn")
    return chances @ ((times > level) & ~lost) / (chances @ ~lost)


def ask(queue, quantity, level, **options):
    if quantity == "loss":
        return tq.loss_probability(queue, **options)
    question = {"wait": tq.wait_tail, "sojourn": tq.sojourn_tail, "length": tq.length_tail}
    return question[quantity](queue, level, **options)


def assert_holds(estimate, value):
    assert estimate.converged
    assert np.all(np.abs(estimate.value - value) < 4 * estimate.standard_error)


CASES = [
    (2, None, "wait", 2, 30),
    (2, None, "sojourn", 7, 34),
    (3, None, "wait", 0, 7),
    (2, 2, "loss", 0, 0),
    (2, 2, "length", 0, 1),
    (2, 2, "wait", 2, 4),
    (2, 2, "sojourn", 6, 9),
]


@pytest.mark.parametrize("kind", [1, 3, 40, "modulated"])
@pytest.mark.parametrize(("servers", "room", "quantity", "near", "far"), CASES)
@pytest.mark.parametrize("method", ["plain", "rare"])
@pytest.mark.slow
def test_tails(kind, servers, room, quantity, near, far, method):
    level = near if method == "plain" else far
    queue = queue_of(kind, servers, room)
    estimate = ask(queue, quantity, level, method=method, rtol=0.03, rng=1)
    assert estimate.method == method
    assert_holds(estimate, truth(kind, servers, room, quantity, level))


@pytest.mark.parametrize("kind", [3, "modulated"])
def test_a_curve_from_common_to_rare(kind):
    levels = [0, 4, 12, 20, 30]
    curve = tq.wait_tail(queue_of(kind, 2, None), levels, rtol=0.05, rng=1)
    assert_holds(curve, [truth(kind, 2, None, "wait", level) for level in levels])


@pytest.mark.parametrize("kind", [1, 3, "modulated"])
def test_decay_is_the_slope_of_the_true_tail(kind):
    near, far = (truth(kind, 2, None, "wait", level) for level in (36, 48))
    rates = tq.decay(queue_of(kind, 2, None))
    assert rates.wait_rate == pytest.approx(math.log(near / far) / 12, rel=0.01)


@pytest.mark.parametrize("memory", [1, 1.5, 30, 1e6])
def test_decay_of_a_trace_is_that_of_its_matrix(memory):
    moves, gaps = bootstrap_transitions(len(SHORT_GAPS), memory), np.array(SHORT_GAPS)
    rates = tq.decay(short_trace(2, memory))

    def perron(exponents):
        return np.abs(np.linalg.eigvals(np.exp(exponents)[:, None] * moves)).max()

    assert perron(rates.wait_rate * (np.array(SHORT_SERVICES) / 2 - gaps)) == pytest.approx(1)
    assert perron(-rates.wait_rate * gaps) == pytest.approx(rates.length_ratio)
    assert rates.wait_rate > 0.01


def test_means_and_a_quantile():
    chances, waits, services, _ = found(3, 2, None)
    figures = tq.summary(short_trace(2, 3), rtol=0.02, rng=1)
    assert_holds(figures.mean_wait, chances @ waits)
    assert_holds(figures.mean_sojourn, chances @ (waits + services))
    level = next(w for w in range(90) if truth(3, 2, None, "wait", w) <= 3e-7)
    quantile = tq.wait_quantile(short_trace(2, 3), tail=3e-7, rtol=0.03, rng=1)
    assert quantile.low <= level <= quantile.high


def test_the_planners_find_what_the_truth_does():
    fewest = next(c for c in (2, 3) if truth(3, c, None, "wait", 8) <= 1e-3)
    assert tq.min_servers(short_trace(1, 3), wait=8, tail=1e-3, rng=1).servers == fewest
    places = next(k for k in range(3) if truth(3, 2, k, "loss", 0) <= 0.08)
    assert tq.min_waiting_room(short_trace(2, 3), loss=0.08, rng=1).waiting_room == places


def test_growth_shrinks_the_gaps():
    limit = truth(3, 2, None, "wait", 4.5)
    slow = short_trace(2, 3, stretch=3)
    plan = tq.max_arrival_rate(slow, wait=4.5, tail=limit * 1.05, rng=1)
    assert plan.rate == pytest.approx(3 * slow.arrival_rate, rel=0.04)
    assert plan.queue.service == slow.service


BURSTY = tq.Queue.modulated(SPELLS, [X(rate=5), X(rate=11)], tq.Erlang(2, mean=1), 12)


@pytest.mark.parametrize(
    "question",
    [
        lambda **o: tq.wait_tail(BURSTY, 6, **o),
        lambda **o: tq.sojourn_tail(BURSTY, 11, **o),
        lambda **o: tq.length_tail(BURSTY, 60, **o),
        lambda **o: tq.length_tail(BURSTY, 60, seen_by="time", **o),
        lambda **o: tq.length_tail(BURSTY.replace(servers=40), 32, count="system", **o),
        lambda **o: tq.loss_probability(BURSTY.replace(waiting_room=50), **o),
    ],
)
@pytest.mark.slow
def test_modulated_gaps_by_twisting_and_exactly(question):
    exact = question(method="exact")
    assert exact.value < 1e-4
    assert_holds(question(method="rare", rtol=0.04, rng=1), exact.value)


@pytest.mark.parametrize("seen_by", ["time", "arrival"])
def test_a_steep_twist_that_ticks_after_every_job(seen_by):
    quiet = tq.Queue.modulated([[0.9, 0.1], [0.2, 0.8]], [X(rate=0.1), X(rate=0.2)], X(mean=1), 1)
    exact = tq.length_tail(quiet, 5, seen_by=seen_by, method="exact").value
    assert_holds(tq.length_tail(quiet, 5, seen_by=seen_by, method="rare", rtol=0.2, rng=1), exact)


def test_modulated_gaps_by_counting_and_exactly():
    exact, counted = (tq.summary(BURSTY, method=m, rtol=0.03, rng=1) for m in ("exact", "plain"))
    assert_holds(counted.mean_wait, exact.mean_wait.value)


@pytest.mark.parametrize(
    ("rate", "servers", "wait"),
    [pytest.param(0.5, 1, 220, marks=pytest.mark.slow), (0.05, 1, 30), (30, 60, 0)],
)
def test_one_state_is_mmc(rate, servers, wait):
    queue = tq.Queue.modulated([[1]], X(rate=rate), X(rate=1), servers)
    estimate = tq.wait_tail(queue, wait, method="rare", rtol=0.08, rng=1)
    log_truth = math.log(mmc_wait_tail(rate, servers, 0)) - (servers - rate) * wait
    assert abs(estimate.log_value - log_truth) < 4 * estimate.relative_error


@pytest.mark.slow
def test_heavy_tails_agree_with_the_bounded_twist():
    law = tq.LogNormal(mean=1, sd=1.5)
    chain = tq.Queue.modulated(SPELLS, X(rate=6), law, 12)
    ours, theirs = (
        tq.wait_tail(q, 5, rtol=0.05, rng=1) for q in (chain, tq.Queue(X(rate=6), law, 12))
    )
    assert abs(ours.value - theirs.value) < 4 * math.hypot(
        ours.standard_error, theirs.standard_error
    )
    assert tq.decay(chain).regime == "heavy"


@pytest.mark.slow
def test_a_rare_state_is_not_overlooked():
    """One job in 50,000 starts a burst, and those carry nearly all of the tail."""
    queue = tq.Queue.modulated(
        [[1 - 2e-5, 2e-5], [0.02, 0.98]], [X(rate=0.3), X(rate=5)], X(rate=1)
    )
    exact = tq.wait_tail(queue, 10, method="exact").value
    for method in ("plain", "rare"):
        assert_holds(tq.wait_tail(queue, 10, method=method, rtol=0.2, rng=1), exact)


def test_one_burst_in_a_long_trace_is_not_overlooked():
    gaps = np.full(300_000, 2.0)
    gaps[1000:1040], services = 0.0, np.ones(gaps.size)
    queue = tq.Queue.from_trace(gaps.cumsum(), services, memory=1e5)
    replayed = np.mean(tq.replay(gaps.cumsum(), services).waits > 5)
    estimate = tq.wait_tail(queue, 5, method="plain", rtol=0.3, rng=1)
    assert estimate.low < replayed < estimate.high


def test_a_short_memory_is_not_counted_as_if_it_were_the_replay():
    times, services = bursty_trace()
    level = np.quantile(tq.replay(times, services, 3).waits, 0.99)
    queue = tq.Queue.from_trace(times, services, 3, memory=1)
    assert tq.wait_tail(queue, level, rtol=0.3, rng=1).method == "rare"


def test_what_cannot_happen_is_exactly_zero():
    steady = tq.Queue.from_trace(np.arange(200.0), np.tile([0.5, 1.0], 100))
    assert (tq.wait_tail(steady, 0).value, tq.decay(steady).regime) == (0, "bounded")
    turns = [tq.Deterministic(1), tq.Deterministic(3)]
    assert tq.decay(tq.Queue.modulated([[0, 1], [1, 0]], turns, turns[::-1], 2)).regime == "bounded"


@pytest.mark.parametrize(
    "call",
    [
        lambda q: tq.wait_tail(q, 1, at=5),
        lambda q: tq.wait_tail(q, 1, method="exact"),
        lambda q: tq.wait_tail(q.replace(arrival_batch=2, servers=9), 1),
        lambda q: tq.decay(q.replace(service_batch=2)),
        lambda q: tq.summary(q.replace(service_batch=2)),
        tq.asymptote,
        tq.compete,
    ],
)
def test_what_is_not_built_is_refused(call):
    with pytest.raises(tq.MethodError, match=r"from_trace|service_batch"):
        call(short_trace(2, 3))


@pytest.mark.parametrize("memory", [10, 50])
def test_a_long_job_is_reached_through_its_own_past(memory):
    """Most of this tail is of paths that jump from a burst to just before the long job."""
    gaps, services = lone_long_job()
    law = one_server_waits(gaps, services, memory, top=120)
    value = law[np.arange(121) + services[:, None] > 50].sum()
    queue = whole_trace(gaps, services, memory)
    assert_holds(tq.sojourn_tail(queue, 50, rtol=0.15, max_seconds=10, rng=1), value)


def test_a_long_job_in_a_state_that_is_seldom_entered():
    moves = np.array([[0.5, 0.5 - 1e-6, 1e-6], [0.6, 0.4 - 1e-6, 1e-6], [1, 0, 0]])
    gaps, services = [4, 1, 60], [2, 3, 40]
    law = lattice_steady_state(moves, gaps, services, servers=1, top=150)
    value = sum(p for (state, work, _), p in law.items() if work[0] + services[state] > 60)
    laws = (list(map(tq.Deterministic, each)) for each in (gaps, services))
    queue = tq.Queue.modulated(moves, *laws)
    assert_holds(tq.sojourn_tail(queue, 60, rtol=0.1, max_seconds=10, rng=1), value)


@pytest.mark.parametrize("kind", [1, "modulated"])
def test_a_curve_of_sojourn_times(kind):
    levels = [20, 24, 30, 34]
    curve = tq.sojourn_tail(queue_of(kind, 2, None), levels, method="rare", rtol=0.04, rng=1)
    assert_holds(curve, [truth(kind, 2, None, "sojourn", level) for level in levels])


def test_paths_of_a_few_jobs_start_from_many_states():
    queue = tq.Queue(tq.Exponential(rate=0.4), H2.scaled(1 / H2.mean))
    found = tq.wait_tail(as_chain(queue), 8, method="rare", rtol=0.01, rng=1)
    assert_holds(found, tq.wait_tail(queue, 8, method="exact").value)
    assert found.jobs < 1.5e7
