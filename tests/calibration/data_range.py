"""How often the data range holds the truth, on traces drawn from known models.

From tests/: python -m calibration.data_range TRACES [WORD]
"""

import sys
import warnings

import numpy as np

import tailq as tq
from truth.chains import modulated_trace

X = tq.Exponential
# Transitions, gaps, services, servers and jobs.
MODELS = {
    "M/M/4": ([[1.0]], [X(rate=2.8)], [X(rate=1)], 4, 5000),
    "M/lognormal/16": ([[1.0]], [X(rate=12)], [tq.LogNormal(mean=1, sd=1)], 16, 10_000),
    "140 bursts of 20 jobs": (
        [[0.98, 0.02], [0.05, 0.95]],
        [X(rate=1.5), X(rate=3)],
        [X(rate=1), X(rate=0.8)],
        3,
        10_000,
    ),
    "8 bursts of 200 jobs": (
        [[0.999, 0.001], [0.005, 0.995]],
        [X(rate=4), X(rate=9)],
        [X(rate=1), X(rate=1)],
        8,
        10_000,
    ),
}
MODELS["4,000 bursts of 20 jobs"] = (*MODELS["140 bursts of 20 jobs"][:-1], 280_000)


def drawn(name, seed):
    moves, gaps, services, servers, jobs = MODELS[name]
    return tq.Queue.from_trace(
        *modulated_trace(np.array(moves), gaps, services, jobs, seed), servers
    )


def row(name, tail, traces):
    moves, gaps, services, servers, jobs = MODELS[name]
    true = tq.Queue.modulated(moves, gaps, services, servers)
    wait = tq.wait_quantile(true, tail=tail, rng=0).value * 1.02  # so that it is met
    value, tails, plans = tq.wait_tail(true, wait, rng=0, rtol=0.03).value, [], []
    for seed in range(traces):
        queue = drawn(name, seed)
        options = {"rtol": 0.3, "data_range": True, "rng": seed, "workers": 1}
        tails.append(tq.wait_tail(queue, wait, **options).data)
        plans.append(tq.min_servers(queue, wait=wait, tail=tail, **options).data)
    cells = [name, f"{jobs:,}", f"{tail:g}"]
    for ranges, truth in (tails, value), (plans, servers):
        cells.append(f"{sum(data.low <= truth <= data.high for data in ranges)} of {traces}")
        cells.append(f"{np.median([data.high for data in ranges]):.2g}")
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    warnings.simplefilter("ignore", tq.ConvergenceWarning)
    for name in (name for name in MODELS if "".join(sys.argv[2:]) in name):
        for tail in (1e-2, 1e-6):
            print(row(name, tail, int(sys.argv[1])), flush=True)
