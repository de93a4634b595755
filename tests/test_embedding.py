"""What a program that embeds tailq relies on."""

import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from importlib.resources import files

import numpy as np
import pytest
from scipy import stats
from threadpoolctl import threadpool_info

import tailq as tq
from models import H2, PAPER, numbers
from tailq.cli import main
from tailq.numerics import blas

IMPORT = """
import os, signal, sys, threading, warnings
import numpy as np

def state():
    return (dict(os.environ), list(warnings.filters), np.geterr(), np.get_printoptions(),
            signal.getsignal(signal.SIGINT), threading.active_count(), os.listdir(),
            np.random.get_state()[1].tolist(), sys.float_info.min / 2)

before = state()
import tailq
assert state() == before
slow = {"scipy", "matplotlib", "tqdm", "pandas", "polars", "dask"} & set(sys.modules)
assert not slow, slow
"""


def test_importing_changes_nothing_and_loads_nothing_slow(tmp_path):
    run = subprocess.run([sys.executable, "-c", IMPORT], cwd=tmp_path, capture_output=True)
    assert (run.returncode, run.stdout, run.stderr) == (0, b"", b"")


@pytest.mark.parametrize("name", ["py.typed", "_core.pyi"])
def test_types_ship(name):
    assert files("tailq").joinpath(name).is_file()


def test_a_callback_sees_the_run_through_and_changes_nothing():
    seen = []
    estimate = tq.wait_tail(PAPER, 18, rng=1, progress=seen.append)
    fractions = [progress.fraction for progress in seen]
    assert fractions == sorted(fractions)
    assert (fractions[0] < 0.5, fractions[-1], seen[-1].jobs) == (True, 1, estimate.jobs)
    assert numbers(estimate) == numbers(tq.wait_tail(PAPER, 18, rng=1))


def test_a_callback_can_stop_a_run_and_no_thread_is_left():
    def give_up(progress):
        raise InterruptedError

    with pytest.raises(InterruptedError):
        tq.wait_tail(PAPER, 18, rtol=1e-7, progress=give_up)
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("tailq")]


@pytest.mark.parametrize(
    ("progress", "terminal", "shown"),
    [(True, False, True), (False, True, False), (None, False, False), (None, True, True)],
)
def test_when_the_bar_shows(progress, terminal, shown, capsys, monkeypatch):
    monkeypatch.setattr("tailq.query.progress._QUIET_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    tq.wait_tail(PAPER, 18, rtol=0.1, progress=progress)
    output = capsys.readouterr()
    assert (output.out, "%|" in output.err) == ("", shown)


LATE_THREAD = """
import threading
import tailq as tq

def ask():
    threading.main_thread().join()
    print(tq.wait_tail(tq.Queue(tq.Uniform(0, 1), tq.Uniform(0, 2.4), 3), 18, rtol=0.1).converged)

threading.Thread(target=ask).start()
"""


def test_a_thread_may_outlive_the_main_one():
    run = subprocess.run([sys.executable, "-c", LATE_THREAD], capture_output=True, text=True)
    assert (run.stdout, run.stderr) == ("True\n", "")


def test_where_no_thread_can_start_the_caller_does_the_work(monkeypatch):
    expected = numbers(tq.wait_tail(PAPER, 18, rtol=0.1, rng=1))

    def refuse(thread):
        raise RuntimeError("can't create new thread at interpreter shutdown")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert numbers(tq.wait_tail(PAPER, 18, rtol=0.1, rng=1)) == expected


class Logger:
    text = ""

    def write(self, text):
        self.text += text

    def flush(self):
        pass


@pytest.mark.parametrize("stream", [Logger(), None])
@pytest.mark.parametrize("progress", [None, True])
def test_stderr_may_be_a_logger_or_missing(stream, progress, monkeypatch):
    monkeypatch.setattr("tailq.query.progress._QUIET_SECONDS", 0)
    monkeypatch.setattr(sys, "stderr", stream)
    assert tq.wait_tail(PAPER, 18, rtol=0.1, progress=progress).converged
    assert main(["wait"]) == 2
    assert stream is None or "tailq: error" in stream.text


def test_the_filters_of_warnings_are_left_alone():
    filters, seen = warnings.filters, []

    class Watching(stats.rv_continuous):
        def _pdf(self, x):
            seen.append(warnings.filters is filters)
            return np.exp(-x)

    tq.Queue(tq.Exponential(mean=2), Watching(a=0)())
    assert set(seen) == {True}


def threads():
    return [each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"]


def test_workers_limits_the_exact_solvers_too(monkeypatch):
    seen, solve = [], np.linalg.solve
    monkeypatch.setattr(np.linalg, "solve", lambda *a: (seen.append(min(threads())), solve(*a))[1])
    queue, before = tq.Queue(tq.Exponential(rate=1), H2, 2), threads()
    tq.summary(queue, method="exact", workers=1)
    assert set(seen) == {1}
    assert threads()[: len(before)] == before


def test_a_limit_on_blas_holds_in_any_thread():
    def limited():
        with blas.at_most(1):
            return min(threads())

    before = threads()
    assert limited() == 1
    with ThreadPoolExecutor(1) as other:
        assert other.submit(limited).result() == 1
    assert threads() == before
