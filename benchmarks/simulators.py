"""M/M/3 at load 0.8 in general-purpose simulators, where they are installed, beside tailq."""

import importlib.util
import random
from collections.abc import Callable, Iterator
from typing import Any

from measure import best_of_turns, cpu_seconds, plain_seconds_per_job, report

import tailq as tq

RATE, SERVERS = 2.4, 3


def ciw_seconds_per_job() -> float:
    import ciw

    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(RATE)],
        service_distributions=[ciw.dists.Exponential(1)],
        number_of_servers=[SERVERS],
    )
    jobs = 20_000
    return cpu_seconds(lambda: ciw.Simulation(network).simulate_until_max_customers(jobs))[0] / jobs


def simpy_seconds_per_job() -> float:
    import simpy

    world, jobs = simpy.Environment(), 30_000
    servers = simpy.Resource(world, SERVERS)

    def job() -> Iterator[Any]:
        with servers.request() as turn:
            yield turn
            yield world.timeout(random.expovariate(1))

    def source() -> Iterator[Any]:
        for _ in range(jobs):
            yield world.timeout(random.expovariate(RATE))
            world.process(job())

    world.process(source())
    return cpu_seconds(world.run)[0] / jobs


def cimba_seconds_per_job() -> float:
    from cimba_model import run

    jobs = 2_000_000
    run(1.0)  # compiles
    return cpu_seconds(lambda: run(jobs / RATE))[0] / jobs


SIMULATORS: dict[str, Callable[[], float]] = {
    "ciw": ciw_seconds_per_job,
    "simpy": simpy_seconds_per_job,
    "cimba": cimba_seconds_per_job,
}


def main() -> None:
    queue = tq.Queue(tq.Exponential(rate=RATE), tq.Exponential(rate=1), SERVERS)
    for name, measure in SIMULATORS.items():
        if not importlib.util.find_spec(name):
            print(f"{name} is not installed")
            continue
        theirs, ours = best_of_turns(measure, lambda: plain_seconds_per_job(queue, 0.2))
        details = f"{ours * 1e9:.2f} ns a job against {theirs * 1e9:,.0f} ns"
        report(f"plain, M/M/3, against {name}", theirs / ours, details)


if __name__ == "__main__":
    main()
