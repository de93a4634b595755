"""Times the trace model on one core: python benchmarks/traces.py [AzureLLMInferenceTrace_conv.csv]

Each figure is a whole process, start-up and reading included.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

OPTIONS = "--workers 1 --seed 1"


def timed(label: str, line: str, *paths: str) -> float:
    command = [sys.executable, "-m", "tailq", *f"{line} {OPTIONS}".split(), *paths]
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout
        answer = process.stdout.read().partition("\n")[0]
        megabytes = os.wait4(process.pid, 0)[2].ru_maxrss / 1024
    seconds = time.perf_counter() - started
    print(f"{label:<34}{seconds:6.1f} s {megabytes:5.0f} MB  {answer}", flush=True)
    return seconds


def write_bursty(path: Path, jobs: int) -> None:
    """A load of 30 on average, in spells of 200 jobs."""
    rng = np.random.default_rng(1)
    times = rng.exponential(np.repeat(rng.gamma(30, 1 / 30, jobs // 200), 200) / 30).cumsum()
    np.savetxt(path, np.column_stack([times, rng.gamma(2, 0.5, jobs)]), "%.5f", ",")


def main() -> None:
    for trace in sys.argv[1:]:
        paths = ["--arrival", f"{trace}:0", "--service", f"{trace}:2", "--service-scale", "0.03"]
        timed("wait 50, no data range", "wait 50 --servers 40 --no-data-range", *paths)
        timed("min-servers, 1% over 4 s", "min-servers --wait 4 --tail 0.01", *paths)
        timed("min-servers, 1e-9 over 10 s", "min-servers --wait 10 --tail 1e-9", *paths)
    with tempfile.TemporaryDirectory() as folder:
        path, seconds = Path(folder, "jobs.csv"), []
        paths = ["--arrival", f"{path}:0", "--service", f"{path}:1"]
        for jobs in (100_000, 1_000_000):
            write_bursty(path, jobs)
            seconds.append(timed(f"{jobs:,} jobs, wait 6", "wait 6 --servers 45", *paths))
        print(f"Ten times the rows take {seconds[1] / seconds[0]:.1f} times as long.")


if __name__ == "__main__":
    main()
