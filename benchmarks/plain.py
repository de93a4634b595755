"""Jobs a second in plain simulation, against Kiefer-Wolfowitz loops compiled by numba."""

import numba
import numpy as np
from measure import best_of_turns, cpu_seconds, plain_seconds_per_job, report

import tailq as tq

JOBS = 10_000_000


@numba.njit
def markov_loop(rng: np.random.Generator, jobs: int, servers: int, mean_gap: float) -> float:
    free_at = np.zeros(servers)
    now, waited = 0.0, 0
    for _ in range(jobs):
        now += rng.exponential(mean_gap)
        server = 0
        for other in range(1, servers):
            if free_at[other] < free_at[server]:
                server = other
        waited += free_at[server] > now
        free_at[server] = max(free_at[server], now) + rng.exponential(1.0)
    return waited / jobs


def main() -> None:
    queue = tq.Queue(tq.Exponential(rate=2.4), tq.Exponential(rate=1), servers=3)
    rng = np.random.default_rng(1)
    markov_loop(rng, 1, 3, 1 / 2.4)
    theirs, ours = best_of_turns(
        lambda: cpu_seconds(lambda: markov_loop(rng, JOBS, 3, 1 / 2.4))[0] / JOBS,
        lambda: plain_seconds_per_job(queue),
    )
    details = f"{ours * 1e9:.2f} ns a job against {theirs * 1e9:.1f} ns"
    report("plain, M/M/3, against numba", theirs / ours, 4, details)


if __name__ == "__main__":
    main()
