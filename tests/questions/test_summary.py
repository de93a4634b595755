import json

import numpy as np
import pytest

import tailq as tq
from models import CHAIN_NAMES, CHAINS, H2, PAPER, chain, mmc
from tailq.theory.ties import TIE
from truth import assert_agrees
from truth.formulas import erlang_c
from truth.recursion import batch_mean, serve

PLAIN = {"method": "plain", "rng": 1}


def estimates(summary):
    return {name: value for name, value in vars(summary).items() if name != "utilization"}


@pytest.mark.parametrize("name", CHAIN_NAMES)
def test_exact_means_match_the_chain(name):
    summary, lengths = tq.summary(CHAINS[name]), np.arange(260)
    assert summary.wait_probability.value == pytest.approx(chain(name).wait_tail(0)[0])
    for mean, count in [(summary.mean_length, "waiting"), (summary.mean_in_system, "system")]:
        assert mean.value == pytest.approx(chain(name).length_tail(lengths, count, "time").sum())


@pytest.mark.parametrize(
    "queue",
    [
        mmc(2.4, 3),
        CHAINS["random"],
        tq.Queue(tq.Uniform(0, 1), H2, 4),
        tq.Queue(tq.Exponential(rate=0.7), tq.Uniform(0, 2)),
    ],
)
def test_simulated_figures_match_exact_ones(queue):
    exact = estimates(tq.summary(queue, method="exact"))
    for name, estimate in estimates(tq.summary(queue, rtol=0.01, **PLAIN)).items():
        assert abs(estimate.value - exact[name].value) <= 4 * estimate.standard_error, name


def test_the_papers_cycle_lengths():
    summary = tq.summary(PAPER, rng=1)
    assert_agrees(summary.jobs_per_cycle, 3.73, 0.003)
    rng, jobs = np.random.default_rng(1), 200_000
    arrivals = rng.uniform(0, 1, jobs).cumsum()
    departures = serve(arrivals.tolist(), rng.uniform(0, 2.4, jobs).tolist(), 3)[1]
    found = np.arange(jobs) - np.searchsorted(np.sort(departures), arrivals)
    emptied = np.diff(np.cumsum(found == 0)[found == 2]) > 0
    share, error = batch_mean(emptied)
    assert_agrees(summary.cycles_per_regeneration, 1 / share, error / share**2)
    assert json.loads(json.dumps(summary.to_dict()))["utilization"] == pytest.approx(0.8)


def test_a_system_that_never_empties_holds_nothing_else_up():
    summary = tq.summary(mmc(36, 40), rtol=0.05, **PLAIN)
    assert_agrees(summary.mean_wait, erlang_c(40, 36) / 4)
    assert not summary.cycles_per_regeneration.converged
    assert summary.cycles_per_regeneration.high == np.inf
    assert "NOT CONVERGED: the system emptied too seldom" in repr(summary)


def test_a_queue_in_which_nobody_waits():
    summary = tq.summary(tq.Queue(tq.Uniform(1, 2), tq.Uniform(0, 2), 2), rng=1)
    assert summary.mean_wait.value == summary.wait_probability.high == 0
    assert_agrees(summary.mean_sojourn, 1)


@pytest.mark.parametrize(
    ("queue", "tail", "truth"),
    [
        (tq.Queue(tq.Exponential(rate=5), tq.Deterministic(1), 12), 0.01, 1),
        (tq.Queue(tq.Deterministic(2), tq.Deterministic(1)), 0.01, 1),
        (tq.Queue(tq.Uniform(3, 4), tq.Uniform(0, 2)), 1e-6, 2 - 2e-6),
        (tq.Queue(tq.Exponential(rate=1), tq.Uniform(0, 2), 2, waiting_room=0), 1e-3, 1.998),
    ],
)
def test_a_sojourn_quantile_of_jobs_that_do_not_wait(queue, tail, truth):
    assert tq.sojourn_quantile(queue, tail=tail).value == pytest.approx(truth, rel=2 * TIE)


def test_a_low_service_level_behind_a_room_meets_rtol():
    queue = tq.Queue(tq.Exponential(rate=2), tq.Uniform(0, 2), 1, waiting_room=4)
    level = tq.service_level(queue, 0.5, rtol=0.05, rng=1)
    assert level.converged
    assert level.relative_error <= 0.0501


@pytest.mark.parametrize("feature", [{"arrival_batch": 2}, {"service_batch": 2}])
def test_batches_do_not_make_an_infinite_mean_wait_finite(feature):
    queue = tq.Queue(tq.Exponential(rate=0.15), tq.Lomax(1.8, mean=1), **feature)
    with pytest.raises(tq.MethodError, match="mean wait of this queue is infinite"):
        tq.summary(queue)


def test_a_trace_has_no_part_of_a_period():
    queue = tq.Queue(tq.Exponential(rate=1), tq.Exponential(mean=1), tq.Schedule([2, 3], 5))
    with pytest.raises(ValueError, match="trace is given with during"):
        tq.summary(queue, during="each", trace=([0, 1, 2], [1, 1, 1]))
