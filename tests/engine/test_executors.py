"""Blocks and sweeps on executors give the bits of a local run."""

import multiprocessing
import os
import pickle
import signal
from concurrent.futures import Executor, ProcessPoolExecutor

import numpy as np
import pytest

import tailq as tq
from models import KERNEL_NAMES, KERNELS, PAPER, mmc, numbers

QUEUES = [PAPER.replace(servers=servers) for servers in (3, 4, 5)]
LONG = {"rng": 3, "rtol": 0.0015}


def new_pool():
    return ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))


@pytest.fixture(scope="module")
def pool():
    with new_pool() as executor:
        yield executor


@pytest.fixture(scope="module")
def client():
    from distributed import Client, LocalCluster

    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster) as connected,
    ):
        yield connected


class KillMidway:
    def __init__(self, pid):
        self.pid, self.killed = pid, False

    def __call__(self, progress):
        if progress.jobs and not self.killed:
            assert progress.fraction < 0.9
            os.kill(self.pid, signal.SIGKILL)
            self.killed = True


@pytest.mark.parametrize("kernel", KERNEL_NAMES)
@pytest.mark.slow
def test_every_kernel_runs_in_other_processes(pool, kernel):
    local, remote = (KERNELS[kernel](rng=1, rtol=0.3, executor=each) for each in (None, pool))
    assert local.jobs > 0
    assert numbers(remote) == numbers(local)


@pytest.mark.slow
def test_a_broken_pool_loses_nothing():
    with new_pool() as executor:
        # Both workers start now: Python never ends one that it starts while the pool breaks.
        pids = [executor.submit(os.getpid) for _ in range(2)]
        kill = KillMidway(pids[0].result())
        with pytest.warns(tq.ExecutorWarning, match="the rest runs here"):
            remote = tq.wait_tail(PAPER, 18, executor=executor, progress=kill, **LONG)
        assert numbers(remote) == numbers(tq.wait_tail(PAPER, 18, **LONG))
        with pytest.warns(tq.ExecutorWarning):
            swept = tq.sweep(tq.wait_tail, QUEUES, 0.5, rng=1, executor=executor)
    assert list(map(numbers, swept)) == list(
        map(numbers, tq.sweep(tq.wait_tail, QUEUES, 0.5, rng=1))
    )


@pytest.mark.slow
def test_dask_outlives_a_killed_worker(client):
    kill = KillMidway(next(iter(client.run(os.getpid).values())))
    remote = tq.wait_tail(PAPER, 18, executor=client.get_executor(), progress=kill, **LONG)
    assert kill.killed
    assert numbers(remote) == numbers(tq.wait_tail(PAPER, 18, **LONG))


@pytest.mark.slow
def test_a_sweep_is_the_same_anywhere(pool, client):
    local = tq.sweep(tq.wait_tail, QUEUES, 3, rng=5, rtol=0.05)
    assert len({estimate.seed for estimate in local}) == len(QUEUES)
    assert numbers(local[1]) == numbers(tq.wait_tail(QUEUES[1], 3, rng=local[1].seed, rtol=0.05))
    for executor in (pool, client.get_executor()):
        remote = tq.sweep(tq.wait_tail, QUEUES, 3, rng=5, rtol=0.05, executor=executor)
        assert list(map(numbers, remote)) == list(map(numbers, local))


def test_a_sweep_can_go_on_past_an_unstable_queue(pool):
    queues = [mmc(0.5), mmc(2), mmc(0.25)]
    first, error, last = tq.sweep(tq.decay, queues, errors="return", executor=pool)
    assert (first.wait_rate, last.wait_rate) == pytest.approx((0.5, 0.75))
    assert isinstance(error, tq.UnstableQueueError)
    with pytest.raises(tq.UnstableQueueError, match="in queue 1"):
        tq.sweep(tq.decay, queues)
    with pytest.raises(TypeError, match="not an option"):
        tq.sweep(tq.wait_tail, queues, 1, tolerance=0.1, executor=pool)


def test_time_runs_out_on_an_executor_too(pool):
    with pytest.warns(tq.ConvergenceWarning):
        estimate = tq.wait_tail(PAPER, 18, rtol=1e-6, max_seconds=0.3, executor=pool)
    assert not estimate.converged
    assert pool.submit(abs, -1).result(timeout=30) == 1


def test_what_is_no_executor_is_refused(client):
    with pytest.raises(TypeError, match="get_executor"):
        tq.wait_tail(PAPER, 18, executor=client)


class Metered(Executor):
    def __init__(self, inner):
        self.inner, self.sizes = inner, []

    def submit(self, task, *arguments):
        self.sizes.append(len(pickle.dumps(arguments)))
        return self.inner.submit(task, *arguments)


@pytest.mark.slow
def test_a_large_law_is_not_sent_with_every_task(pool, client):
    queue = PAPER.replace(service=tq.Empirical(np.linspace(0, 2.4, 100_000)))
    local = tq.wait_tail(queue, 18, rng=1, rtol=0.003)
    for executor in map(Metered, (pool, client.get_executor())):
        remote = tq.wait_tail(queue, 18, rng=1, rtol=0.003, executor=executor)
        assert numbers(remote) == numbers(local)
        assert 0 < sum(size > 1e5 for size in executor.sizes) < len(executor.sizes) / 2


def test_the_warnings_of_a_sweep_reach_the_caller(pool):
    with pytest.warns(tq.ConvergenceWarning, match="queue 0 of the sweep"):
        tq.sweep(tq.summary, QUEUES[:1], method="plain", rtol=1e-7, max_seconds=0.05, executor=pool)
