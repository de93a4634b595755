"""Jobs a second in plain simulation, against Kiefer-Wolfowitz loops compiled by numba."""

import os
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from measure import best_of_turns, cpu_seconds, plain_seconds_per_job, report

import tailq as tq

JOBS = 5_000_000
LOAD = 0.8
FLAGS = {
    "avx512": "-DTAILQ_VECTOR_BYTES=64 -mavx512f -mavx512dq",
    "avx2": "-DTAILQ_VECTOR_BYTES=32 -mavx2",
    "portable": "-DTAILQ_VECTOR_BYTES=16",
}


@numba.njit(inline="always")
def exponential(rng: np.random.Generator, mean: float) -> float:
    return rng.exponential(mean)


@numba.njit(inline="always")
def uniform(rng: np.random.Generator, high: float) -> float:
    return high * rng.random()


@numba.njit(inline="always")
def resampled(rng: np.random.Generator, values: np.ndarray) -> float:
    return float(values[int(rng.random() * values.size)])


def scanning_loop(draw: Callable[..., float]) -> Callable[..., float]:
    @numba.njit
    def loop(rng: np.random.Generator, jobs: int, servers: int, gap: Any, service: Any) -> float:
        free_at = np.zeros(servers)
        now, waited = 0.0, 0
        for _ in range(jobs):
            now += draw(rng, gap)
            server, soonest = 0, free_at[0]
            for other in range(1, servers):
                if free_at[other] < soonest:
                    server, soonest = other, free_at[other]
            waited += soonest > now
            free_at[server] = max(soonest, now) + draw(rng, service)
        return waited / jobs

    return loop


@numba.njit
def heap_loop(rng: np.random.Generator, jobs: int, servers: int, gap: float, mean: float) -> float:
    heap = np.zeros(servers)
    now, waited = 0.0, 0
    for _ in range(jobs):
        now += rng.exponential(gap)
        waited += heap[0] > now
        free_at, at = max(heap[0], now) + rng.exponential(mean), 0
        while 2 * at + 1 < servers:
            child = 2 * at + 1
            if child + 1 < servers:
                child += heap[child + 1] < heap[child]
            if heap[child] >= free_at:
                break
            heap[at], at = heap[child], child
        heap[at] = free_at
    return waited / jobs


def compare(label: str, queue: tq.Queue, loop: Callable[..., float], *laws: Any) -> None:
    rng = np.random.default_rng(1)
    theirs = loop(rng, JOBS, queue.servers, *laws)
    ours = tq.wait_tail(queue, 0, method="plain", rtol=0.03, rng=1).value
    if abs(theirs / ours - 1) > 0.2:
        raise SystemExit(f"the two programs disagree on {label}: {theirs} and {ours}")
    theirs, ours = best_of_turns(
        lambda: cpu_seconds(lambda: loop(rng, JOBS, queue.servers, *laws))[0] / JOBS,
        lambda: plain_seconds_per_job(queue),
    )
    details = f"{ours * 1e9:.2f} ns a job against {theirs * 1e9:.1f} ns"
    report(f"plain, {label}, against numba", theirs / ours, details)


def floor_nanoseconds() -> float:
    """Of drawing a job's random bits and nothing else."""
    name, here = tq.instruction_set(), Path(__file__).parent
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "floor")
        compiler = [os.environ.get("CXX", "c++"), "-std=c++17", "-O3", f"-I{here.parent / 'cpp'}"]
        flags = [f"-DTAILQ_ISA={name}", *FLAGS[name].split(), "-Wno-psabi"]
        subprocess.run([*compiler, *flags, here / "random_floor.cpp", "-o", program], check=True)
        return best_of_turns(lambda: float(subprocess.check_output([program])))[0]


def main() -> None:
    print(f"{tq.instruction_set()}: random bits alone take {floor_nanoseconds():.2f} ns a job")
    markov = tq.Queue(tq.Exponential(rate=3 * LOAD), tq.Exponential(rate=1), servers=3)
    compare("M/M/3", markov, scanning_loop(exponential), markov.arrival.mean, 1.0)

    flat = tq.Queue(tq.Uniform(0, 1), tq.Uniform(0, 2.4), servers=3)
    compare("U/U/3", flat, scanning_loop(uniform), 1.0, 2.4)

    rng = np.random.default_rng(2)
    services, gaps = rng.gamma(2, size=10_000), rng.gamma(0.7, size=10_000)
    gaps *= services.mean() / gaps.mean() / (40 * LOAD)
    sampled = tq.Queue(tq.Empirical(gaps), tq.Empirical(services), servers=40)
    compare("Empirical, 40 servers", sampled, scanning_loop(resampled), gaps, services)

    fleet = tq.Queue(tq.Exponential(rate=970), tq.Exponential(rate=1), servers=1000)
    compare("M/M/1000, heap", fleet, heap_loop, fleet.arrival.mean, 1.0)


if __name__ == "__main__":
    main()
