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


def row(name, tail, traces):
    moves, gaps, services, servers, jobs = MODELS[name]
    wait = tq.wait_quantile(tq.Queue.modulated(moves, gaps, services, servers), tail=tail, rng=0)
    ends = []
    for seed in range(traces):
        queue = tq.Queue.from_trace(*modulated_trace(np.array(moves), gaps, services, jobs, seed))
        options = {"rtol": 0.3, "data_range": True, "rng": seed, "workers": 1}
        data = tq.wait_tail(queue.replace(servers=servers), wait.value, **options).data
        ends.append([data.low, data.high])
    lows, highs = np.transpose(ends)
    held, above = np.sum((lows <= tail) & (tail <= highs)), np.sum(tail > highs)
    return (
        f"| {name} | {jobs:,} | {tail:g} | {held} of {traces} | {above} | {np.median(highs):.1g} |"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", tq.ConvergenceWarning)
    for name in (name for name in MODELS if "".join(sys.argv[2:]) in name):
        for tail in (1e-2, 1e-6):
            print(row(name, tail, int(sys.argv[1])), flush=True)
