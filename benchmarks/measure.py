"""What the benchmarks share. Machines are noisy, so rivals take turns and the best turn counts."""

import time
import warnings
from collections.abc import Callable
from typing import Any

import tailq as tq

TURNS = 3


def best_of_turns(*measurements: Callable[[], float]) -> list[float]:
    """The least value of each measurement."""
    turns = [[measure() for measure in measurements] for _ in range(TURNS)]
    return [min(values) for values in zip(*turns, strict=True)]


def cpu_seconds(work: Callable[[], Any]) -> tuple[float, Any]:
    started = time.process_time()
    result = work()
    return time.process_time() - started, result


def plain_seconds_per_job(queue: tq.Queue, seconds: float = 0.5) -> float:
    """On one core. The jobs of the warm-up count, as they do in the rivals' loops."""
    tq.decay(queue)  # loads SciPy before the clock starts
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tq.ConvergenceWarning)
        used, estimate = cpu_seconds(
            lambda: tq.wait_tail(
                queue, 0, method="plain", rtol=1e-9, max_seconds=seconds, workers=1, rng=1
            )
        )
    return used / estimate.jobs


def report(label: str, ratio: float, details: str) -> None:
    print(f"{label:<46}{ratio:8.1f}x  {details}", flush=True)
