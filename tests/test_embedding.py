"""What a program that embeds tailq relies on."""

import subprocess
import sys
import threading
from importlib.resources import files

import pytest

import tailq as tq
from models import PAPER, numbers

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
    monkeypatch.setattr("tailq.progress._QUIET_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    tq.wait_tail(PAPER, 18, rtol=0.1, progress=progress)
    output = capsys.readouterr()
    assert (output.out, "%|" in output.err) == ("", shown)
