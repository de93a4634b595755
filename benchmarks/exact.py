"""The exact solver on one core, beside phph and line-solver where those are installed.

phph needs NumPy below 2.4. Each solve runs in a process of its own, for its peak memory.
"""

import importlib.util
import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable

import numpy as np

import tailq as tq

TIME_LIMIT = 60
H2 = tq.HyperExponential([0.8, 0.2], rates=[2.0, 1 / 3])
# The queue and the wait.
MODELS = {
    "E2/H2/5": (tq.Queue(tq.Erlang(2, mean=0.25), H2, 5), 20),
    "E2/H2/30": (tq.Queue(tq.Erlang(2, mean=0.04), H2, 30), 20),
    "M/H2/100": (tq.Queue(tq.Exponential(rate=90), H2, 100), 5),
    "E2/E4/10": (tq.Queue(tq.Erlang(2, mean=0.125), tq.Erlang(4, mean=1), 10), 15),
}


def tailq_point(queue: tq.Queue, wait: float) -> float:
    return tq.wait_tail(queue, wait, method="exact").value


def tailq_curve(queue: tq.Queue, wait: float) -> float:
    return tq.wait_tail(queue, np.linspace(0, wait, 1000), method="exact").value[-1]


def phph_point(queue: tq.Queue, wait: float) -> float:
    import phph

    arrival, service = queue.arrival.phases(), queue.service.phases()
    return phph.model(*arrival[:2], *service[:2], queue.servers).waitDist(wait)


def line_point(queue: tq.Queue, wait: float) -> float:
    from line_solver.api.qsys.mapphc import qsys_mapphc

    arrival, service = queue.arrival.phases(), queue.service.phases()
    d0, d1 = arrival.generator, np.outer(arrival.exits, arrival.initial)
    return qsys_mapphc(d0, d1, *service[:2], queue.servers, w_points=[wait]).waitingTimeCCDF[0]


SOLVERS: dict[str, tuple[str, Callable[[tq.Queue, float], float]]] = {
    "tailq": ("tailq", tailq_point),
    "tailq, 1,000 thresholds": ("tailq", tailq_curve),
    "phph": ("phph", phph_point),
    "line-solver": ("line_solver", line_point),
}


def measure_here(model: str, solver: str) -> None:
    queue, wait = MODELS[model]
    solve = SOLVERS[solver][1]
    solve(tq.Queue(tq.Erlang(2, mean=1), H2, 2), 1)  # imports are not timed
    seconds = []
    while len(seconds) < 3 and sum(seconds) < 10:
        started = time.process_time()
        value = float(solve(queue, wait))
        seconds.append(time.process_time() - started)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(json.dumps([value, min(seconds), peak]))


def measure(model: str, solver: str) -> str:
    if not importlib.util.find_spec(SOLVERS[solver][0]):
        return "not installed"
    one_core = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, __file__, model, solver]
    try:
        run = subprocess.run(
            command, env=one_core, capture_output=True, text=True, timeout=TIME_LIMIT
        )
    except subprocess.TimeoutExpired:
        return f"no answer in {TIME_LIMIT} s"
    if run.returncode:
        return f"failed: {(run.stderr.splitlines() or ['killed'])[-1][:70]}"
    value, seconds, megabytes = json.loads(run.stdout.splitlines()[-1])
    return f"{seconds:7.3f} s {megabytes:6.0f} MB  {value:.9e}"


def main() -> None:
    for model, (_, wait) in MODELS.items():
        print(f"{model}, P(wait > {wait})")
        for solver in SOLVERS:
            print(f"  {solver:<25}{measure(model, solver)}", flush=True)


if __name__ == "__main__":
    measure_here(*sys.argv[1:]) if sys.argv[1:] else main()
