"""Servers that fill together and never rest fall free in a wave, which a warm-up must outlast."""

from functools import partial

import pytest

import tailq as tq
from truth import assert_agrees, assert_both_agree
from truth.shifts import share, simulate


def overloaded(service, room=20):
    return tq.Queue(tq.Exponential(rate=52), service, 40, waiting_room=room)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "service"),
    [
        ("plain", tq.Uniform(0.96, 1.04)),
        ("rare", tq.Uniform(0.93, 1.07)),
        ("rare", tq.Mixture([tq.Uniform(0.98, 1.02), tq.Exponential(mean=3)], [0.98, 0.02])),
    ],
)
def test_nearly_constant_service_in_overload(method, service):
    queue = overloaded(service)
    run = simulate(queue, 600_000)
    found = tq.wait_tail(queue, 0.6, method=method, rtol=0.2, rng=1)
    assert_agrees(found, *share(run.waits > 0.6, run.fates != "lost"))


@pytest.mark.slow
def test_service_batches_that_keep_all_servers_busy(only):
    only("Bounded twist")
    queue = tq.Queue(tq.Exponential(rate=44), tq.Uniform(0.9, 1.1), 40, service_batch=2)
    assert_both_agree(
        tq.wait_tail(queue, 0.06, method="rare", rtol=0.15, rng=1),
        tq.wait_tail(queue, 0.06, method="plain", rtol=0.03, rng=2),
    )


@pytest.mark.parametrize("service", [tq.Deterministic(1), tq.Empirical([1, 2])])
def test_a_wave_that_never_ends_is_reported(service):
    queue = tq.Queue(tq.Exponential(rate=7), service, 4, waiting_room=40)
    options = {"rtol": 0.2, "rng": 1, "max_seconds": 120}
    with pytest.warns(tq.ConvergenceWarning, match="keep the step"):
        assert not tq.wait_tail(queue, 9.7 * service.mean, **options).converged
    with pytest.warns(tq.ConvergenceWarning, match="keep the step"):
        assert not tq.summary(queue, **options).mean_wait.converged
    with pytest.warns(tq.ConvergenceWarning, match="keep the step"):
        assert not tq.min_servers(queue, mean_wait=12 * service.mean, loss=0.9, **options).converged
    assert_agrees(tq.loss_probability(queue, rng=1), 1 - 1 / queue.utilization)


def test_the_means_of_servers_that_never_rest_need_no_cycle():
    queue = overloaded(tq.Erlang(2, mean=1), room=60)
    found = tq.summary(queue.replace(servers=4), method="plain", rng=1)
    assert_agrees(found.mean_wait, tq.summary(queue.replace(servers=4)).mean_wait.value)
    assert not found.jobs_per_cycle.converged


def test_whole_seconds_make_no_wave_if_jobs_take_many():
    seconds = tq.Empirical(range(1, 13))
    queue = tq.Queue(tq.Exponential(rate=1), seconds, 4, waiting_room=40)
    assert tq.wait_tail(queue, 65, rtol=0.1, rng=1).converged


IMPATIENT = tq.JobClass(tq.Exponential(rate=8), tq.Deterministic(1), tq.Deterministic(3.5))
BATCHES = tq.Queue(tq.Exponential(rate=14), tq.Deterministic(1), 4, service_batch=2)
RUSHES = tq.PoissonArrivals(tq.Schedule([7, 9], 5))


@pytest.mark.parametrize(
    "ask",
    [
        partial(
            tq.wait_tail, BATCHES.replace(arrival=tq.Exponential(rate=100), service_batch=100), 0.2
        ),
        partial(tq.length_tail, BATCHES.replace(waiting_room=60), 65, "system"),
        partial(
            tq.wait_tail, tq.Queue.of_classes({"a": IMPATIENT, "b": IMPATIENT}, 4, "fifo"), 3.2
        ),
        partial(tq.wait_tail, tq.Queue(RUSHES, tq.Deterministic(1), 4, waiting_room=40), 9.7),
        partial(
            tq.loss_probability,
            BATCHES.replace(service_batch=1, waiting_room=14, patience=tq.Uniform(3, 4)),
        ),
    ],
    ids=["large batches", "jobs in batches", "classes", "a schedule", "loss beside abandonment"],
)
def test_other_waves_that_never_end(ask):
    with pytest.warns(tq.ConvergenceWarning, match="keep the step"):
        assert not ask(method="plain", rtol=0.3, rng=1).converged


def test_one_regular_server_has_none_to_keep_step_with():
    laws = [tq.Deterministic(1), tq.Exponential(mean=1)]
    queue = tq.Queue(tq.Exponential(rate=3), laws, waiting_room=40)
    assert tq.wait_tail(queue, 20, rtol=0.1, rng=1).converged


def test_a_plan_does_not_mind_the_wave_of_one_server_fewer():
    queue = tq.Queue(tq.Exponential(rate=2.5), tq.Deterministic(1), waiting_room=50)
    plan = tq.min_servers(queue, mean_wait=5, loss=0.3, rtol=0.1, rng=1)
    assert (plan.servers, plan.converged) == (3, True)
