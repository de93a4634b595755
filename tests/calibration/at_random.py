"""Rare events of random queues with patience or schedules, against the exact solvers.

Run from tests/: python -m calibration.at_random patience|schedules FIRST LAST
"""

import sys
import warnings
from collections import Counter
from functools import partial

import numpy as np

import tailq as tq
from models import day, mmc

RTOL, SECONDS, RARE = 0.1, 10, 1e-3


def impatient(rng):
    servers = int(rng.choice([1, 2, 4, 10, 30, 100, 300]))
    mean = np.exp(rng.uniform(np.log(0.1), np.log(30))) / servers**0.4
    laws = [
        tq.Exponential(mean=mean),
        tq.Deterministic(mean),
        tq.Uniform(0, 2 * mean),
        tq.LogNormal(mean=mean, sd=mean),
    ]
    return mmc(servers * rng.uniform(0.4, 1.4), servers, patience=rng.choice(laws)), {}


def scheduled(rng):
    size, interval = int(rng.choice([2, 3, 4, 8])), float(rng.choice([0.5, 2, 6, 15]))
    shape, usual = rng.uniform(0.3, 1.7, size), int(rng.choice([1, 2, 4, 10, 30, 100]))
    shape[rng.integers(size)] *= rng.random() > 0.2
    shape /= shape.mean()
    servers = np.ceil(usual * (0.3 + 0.7 * shape) * rng.uniform(0.9, 1.15, size)).astype(int)
    patience = tq.Exponential(mean=rng.uniform(0.3, 6) / usual**0.4)
    queue = day(
        shape * usual * rng.uniform(0.3, 0.85),
        servers.tolist() if rng.random() < 0.6 else usual,
        interval,
        patience=patience if rng.random() < 0.45 else None,
    )
    first = interval * rng.choice(np.flatnonzero(shape))
    at = first + interval * (rng.random() + size * rng.integers(2))
    whens = [{"during": (first, first + interval)}, {"at": at}, {}]
    return queue, rng.choice(whens, p=[0.5, 0.2, 0.3])


def question(rng, queue, when):
    """With its exact answer, which is about 1e-3 to 1e-15."""
    if rng.random() < 0.15:
        queue = queue.replace(waiting_room=int(rng.choice([2, 10, 40])))
    waits, lengths = np.geomspace(0.01, 200, 20), np.unique(np.geomspace(1, 900, 24).round())
    kind = {"kind": str(rng.choice(["actual", "served"]))} if queue.patience else {}
    asks = [
        (partial(tq.wait_tail, queue, w, **kind, **when) for w in waits),
        (partial(tq.length_tail, queue, n, **when) for n in lengths),
        [partial(tq.abandon_probability, queue, **when)],
    ]
    goal = 10 ** -rng.uniform(3, 12)
    for ask in asks[rng.integers(3 if queue.patience else 2)]:
        if (truth := ask(method="exact").value) < goal:
            break
    return ask, truth


def main(family, first, last):
    counts = Counter()
    for seed in range(first, last):
        rng = np.random.default_rng(seed)
        ask, truth = question(rng, *{"patience": impatient, "schedules": scheduled}[family](rng))
        if not 1e-20 < truth < RARE:
            continue
        found = ask(method="rare", rtol=RTOL, max_seconds=SECONDS, rng=seed, workers=1)
        is_far = found.converged and abs(found.value - truth) > 4 * found.standard_error
        counts.update(
            asked=1,
            converged=found.converged,
            covered=found.converged and found.low <= truth <= found.high,
            far=is_far,
        )
        if is_far or not found.converged:
            print(seed, f"{truth:.3g}", found, ask.args, ask.keywords, flush=True)
    print({name: int(count) for name, count in counts.items()})


if __name__ == "__main__":
    warnings.simplefilter("ignore", tq.ConvergenceWarning)
    main(sys.argv[1], *map(int, sys.argv[2:]))
