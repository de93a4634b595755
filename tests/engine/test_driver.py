"""Stopping, reproducibility, and intervals that claim no more than the evidence."""

import math
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import tailq as tq
from models import PAPER, mmc, numbers
from tailq.engine.estimator import Estimator
from tailq.engine.evidence import Evidence
from tailq.query import deadline
from truth.formulas import mmc_wait_tail

# Waits add nothing to its sojourn times, and its service law has an atom.
_WORK = tq.Mixture([tq.Deterministic(0.5), tq.Erlang(2, mean=2)], [0.7, 0.3])
IDLE = tq.Queue(tq.Gamma(1.2, rate=15), _WORK, 40)


@pytest.mark.parametrize(
    ("question", "method"),
    [(tq.wait_tail, "rare"), (tq.sojourn_tail, "rare"), (tq.length_tail, "plain")],
)
def test_the_same_bits_with_any_number_of_workers(question, method):
    runs = [question(PAPER, [2, 4], method=method, rtol=0.02, rng=7, workers=n) for n in (1, 2, 5)]
    assert numbers(runs[0]) == numbers(runs[1]) == numbers(runs[2])


def test_the_seed_of_a_result_reproduces_it():
    generator = np.random.default_rng(1)
    first, second = (tq.wait_tail(PAPER, 9, rtol=0.1, rng=generator) for _ in range(2))
    assert first.value != second.value
    assert numbers(tq.wait_tail(PAPER, 9, rtol=0.1, rng=first.seed)) == numbers(first)


def test_a_seed_sequence_is_not_consumed():
    sequence = np.random.SeedSequence(3)
    first, second = (tq.wait_tail(PAPER, 9, rtol=0.1, rng=sequence) for _ in range(2))
    assert first.value == second.value


@pytest.mark.parametrize("confidence", [0.8, 0.999])
def test_it_stops_at_rtol(confidence):
    estimate = tq.wait_tail(PAPER, 18, rtol=0.01, confidence=confidence, rng=1)
    assert 0.005 < (estimate.high - estimate.value) / estimate.value <= 0.01
    normal_quantile = {0.8: 1.28, 0.999: 3.29}[confidence]
    half_width = (estimate.high - estimate.low) / 2
    assert half_width / estimate.standard_error == pytest.approx(normal_quantile, rel=0.06)


def test_running_out_of_time_keeps_what_there_is():
    with pytest.warns(tq.ConvergenceWarning, match="max_seconds=1 ran out") as caught:
        estimate = tq.wait_tail(mmc(2.4, 3), 9, method="rare", rtol=1e-7, max_seconds=1, rng=1)
    assert caught[0].filename == __file__
    assert not estimate.converged
    assert abs(estimate.value - mmc_wait_tail(2.4, 3, 9)) < 5 * estimate.standard_error


def test_no_hits_give_an_upper_limit():
    with pytest.warns(tq.ConvergenceWarning, match=r"no hits.*method='rare'"):
        estimate = tq.wait_tail(PAPER, 50, method="plain", max_seconds=0.5, rng=1)
    assert not estimate.converged
    assert estimate.value == estimate.low == 0
    assert 3 / estimate.jobs < estimate.high < 0.01


def test_a_block_that_never_ends_is_abandoned():
    with pytest.warns(tq.ConvergenceWarning, match="before two independent blocks"):
        estimate = tq.wait_tail(PAPER, 1e15, max_seconds=0.3)
    assert math.isnan(estimate.value)
    assert (estimate.low, estimate.high) == (0, 1)


def test_unseen_heavy_starts_are_not_passed_off_as_precision():
    # The tail comes from a very long job in service, which a short run never meets.
    service = tq.Mixture([tq.Uniform(0, 2), tq.Deterministic(1000)], [1 - 1e-13, 1e-13])
    with pytest.warns(tq.ConvergenceWarning):
        estimate = tq.wait_tail(
            tq.Queue(tq.Exponential(rate=1), service, 2), 5000, rtol=0.2, max_seconds=1, rng=1
        )
    assert estimate.high == 1 or estimate.high > 100 * estimate.value


def test_one_dominant_block_widens_the_error():
    evidence = Evidence()
    evidence.add(np.array([[1.0]] * 99 + [[1000.0]]))
    reading = evidence.read(0.95, hit_size=0.0)
    assert reading.thin.all()
    assert reading.error > 2 * reading.mean


def test_identical_blocks_do_not_prove_precision():
    evidence = Evidence()
    evidence.add(np.ones((100, 1)))
    assert evidence.read(0.95, hit_size=0.5).error == pytest.approx([0.015])


def test_what_identical_blocks_lack_widens_the_interval():
    evidence = Evidence()
    evidence.add(np.ones((1000, 1)))
    reading = evidence.read(0.95, hit_size=0.0).allowing_for(0.01)
    assert reading.half_width == pytest.approx([0.0392], rel=0.01)


def test_a_run_that_needs_no_paths_converges():
    estimate = tq.sojourn_tail(IDLE, 4, method="rare", rng=1)
    assert (estimate.converged, estimate.jobs) == (True, 0)
    assert estimate.high > IDLE.service.sf(4) == pytest.approx(estimate.value, rel=1e-12)
    assert "+- 0.04%" in repr(estimate)


def test_a_run_that_needs_no_paths_runs_out_of_time(monkeypatch):
    monkeypatch.setattr(Estimator, "doubt", lambda self, effort: "in doubt")
    monkeypatch.setattr(deadline.clock, "CHECK", 1e-3)
    with pytest.warns(tq.ConvergenceWarning, match="in doubt"):
        tq.sojourn_tail(IDLE, 4, method="rare", max_seconds=1, rng=1)


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
@pytest.mark.slow
def test_ctrl_c_ends_a_run_that_would_go_on_for_days():
    program = (
        "import signal, tailq as tq\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "queue = tq.Queue(tq.Uniform(0, 1), tq.Uniform(0, 2.4), 3)\n"
        "tq.wait_tail(queue, 5, rtol=0.5)\n"
        "print(flush=True)\n"
        "tq.wait_tail(queue, 1e15, max_seconds=1e6)\n"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program], **pipes) as process:
        try:
            process.stdout.readline()
            time.sleep(0.3)
            process.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in process.communicate(timeout=30)[1]
        finally:
            process.kill()


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.slow
def test_memory_stays_under_200_megabytes():
    program = (
        "import numpy as np, tailq as tq\n"
        "for servers in (3, 1000):\n"
        "    queue = tq.Queue(tq.Exponential(rate=0.98 * servers), tq.Erlang(2, mean=1), servers)\n"
        "    waits = np.linspace(0, 300 / servers, 5000)\n"
        "    tq.wait_tail(queue, waits, method='rare', rtol=1e-6, max_seconds=1.5, workers=2)\n"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])\n"
    )
    kilobytes = subprocess.check_output([sys.executable, "-W", "ignore", "-c", program])
    assert int(kilobytes) < 200_000
