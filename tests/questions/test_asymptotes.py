import json
import math

import numpy as np
import pytest

import tailq as tq
from models import CHAINS, H2, PAPER, chain, mmc
from truth import assert_agrees, assert_both_agree

RARE = {"method": "rare", "rng": 1, "rtol": 0.02}
ASYMPTOTIC = {"method": "asymptotic"}
CONSTANTS = ("wait_constant", "length_constant", "cycle_wait_constant", "cycle_length_constant")


@pytest.mark.parametrize("name", ["equal", "bursty", "one server", "random"])
@pytest.mark.slow
def test_exact_and_simulated_constants_agree(name):
    exact, simulated = tq.asymptote(CHAINS[name]), tq.asymptote(CHAINS[name], **RARE)
    for constant in CONSTANTS:
        assert getattr(exact, constant).method == "exact"
        assert_agrees(getattr(simulated, constant), getattr(exact, constant).value)
    assert exact.wait_constant.value == pytest.approx(exact.length_constant.value, rel=1e-10)


def test_constants_with_uniform_arrivals():
    queue = tq.Queue(tq.Uniform(0, 1), tq.Erlang(3, mean=1.6), 4)
    exact, simulated = tq.asymptote(queue), tq.asymptote(queue, **RARE)
    for constant in CONSTANTS:
        assert_agrees(getattr(simulated, constant), getattr(exact, constant).value)


def test_the_corrected_constant_of_the_papers_table():
    limit = tq.asymptote(PAPER, rng=1)
    assert_agrees(limit.wait_constant, 0.60345, 0.00017)
    assert_agrees(limit.length_constant, 0.60345, 0.00017)
    assert json.loads(json.dumps(limit.to_dict()))["phase_laws"] == [None] * 3


def test_servers_that_stay_in_step():
    queue = tq.Queue(tq.Exponential(rate=2), tq.Deterministic(1), 4)
    limit = tq.asymptote(queue, **RARE)
    assert limit.lattice_span is None
    far = tq.wait_tail(queue, 100.3, method="exact").log_value
    assert_agrees(limit.wait_constant, math.exp(far + 100.3 * limit.wait_rate))


def test_the_phases_given_a_long_queue():
    truth = chain("first")
    at_length = np.array([waiting == 60 for _, _, waiting in truth.states])
    chances = truth.at_arrivals[at_length] / truth.at_arrivals[at_length].sum()
    phases = np.array([state[1] for state in truth.states])[at_length]
    for server, law in enumerate(tq.asymptote(CHAINS["first"]).phase_laws):
        assert law == pytest.approx(np.bincount(phases[:, server], chances), rel=1e-6)


@pytest.mark.parametrize("unit", [1, 0.01])
def test_a_lattice_is_recognised(unit):
    # The wait moves by 2 up or down, so P(W > 2k) = (3/7)**(k + 1).
    queue = tq.Queue(tq.Deterministic(3 * unit), tq.Empirical([unit, 5 * unit], [0.7, 0.3]))
    limit = tq.asymptote(queue, **RARE)
    assert limit.lattice_span == pytest.approx(2 * unit)
    assert "oscillates" in limit.wait_constant.note
    assert_agrees(limit.wait_constant, 3 / 7)
    steps = tq.wait_tail(queue, np.array([20, 21.9, 22]) * unit, rng=1, **ASYMPTOTIC)
    assert steps.value == pytest.approx((3 / 7) ** np.array([11, 11, 12]), rel=0.02)


def test_incommensurable_atoms_are_no_lattice():
    queue = tq.Queue(tq.Deterministic(math.pi), tq.Empirical([1, 5], [0.7, 0.3]))
    assert tq.asymptote(queue, rtol=0.2).lattice_span is None


@pytest.mark.parametrize("arrival", [tq.Erlang(2, mean=0.3), tq.Deterministic(0.3)])
def test_approximations_meet_the_exact_tails_far_out(arrival):
    queue = tq.Queue(
        arrival, [tq.Erlang(2, mean=0.6), tq.Exponential(mean=1), tq.Exponential(mean=1)]
    )
    for question, options in [
        (tq.wait_tail, {}),
        (tq.sojourn_tail, {}),
        (tq.length_tail, {}),
        (tq.length_tail, {"count": "system", "seen_by": "time"}),
    ]:
        approximate = question(queue, 300, **options, **ASYMPTOTIC)
        assert approximate.log_value == pytest.approx(
            question(queue, 300, **options).log_value, abs=1e-8
        )


def test_an_approximation_claims_no_interval():
    estimate = tq.wait_tail(PAPER, 18, rng=1, **ASYMPTOTIC)
    assert estimate.method == "asymptotic"
    assert np.isnan([estimate.low, estimate.high, estimate.standard_error]).all()
    assert "approximation" in repr(estimate)
    assert tq.Estimate.from_dict(estimate.to_dict()) == estimate


def test_what_has_no_asymptote():
    with pytest.raises(tq.MethodError, match="bounded"):
        tq.asymptote(tq.Queue(tq.Deterministic(2), tq.Deterministic(1)))
    with pytest.raises(tq.MethodError, match="a long service"):
        tq.sojourn_tail(mmc(1, 3), 50, **ASYMPTOTIC)
    with pytest.raises(tq.MethodError, match="'exact', 'rare'"):
        tq.asymptote(mmc(0.5), method="plain")


@pytest.mark.parametrize(("rate", "servers"), [(2.4, 3), (0.9, 3)])
def test_cycle_maxima_are_the_gamblers_ruin(rate, servers):
    lengths, odds = np.array([0, 1, 5, 60]), servers / rate
    truth = (odds - 1) / (odds ** (lengths + 3) - 1)
    assert_agrees(tq.cycle_tail(mmc(rate, servers), lengths, of="length", **RARE), truth)
    plain = tq.cycle_tail(mmc(rate, servers), [0, 1], of="length", **RARE | {"method": "plain"})
    assert_agrees(plain, truth[:2])
    far = tq.cycle_tail(mmc(rate, servers), 60, of="length", **ASYMPTOTIC)
    assert far.value == pytest.approx(truth[-1], rel=1e-5)


@pytest.mark.parametrize("queue", [PAPER, CHAINS["first"]])
def test_largest_waits_in_a_cycle_match_plain_simulation(queue):
    plain = tq.cycle_tail(queue, [0, 1, 2], **RARE | {"method": "plain"})
    assert_both_agree(tq.cycle_tail(queue, [0, 1, 2], **RARE), plain)


@pytest.mark.parametrize("jobs", [5, 3000])
@pytest.mark.parametrize(("of", "level"), [("wait", 4.6), ("length", 10)])
@pytest.mark.slow
def test_the_largest_among_k_jobs_matches_plain_simulation(jobs, of, level):
    rare, plain = (
        tq.max_tail(PAPER, level, of=of, jobs=jobs, method=method, rng=1, rtol=0.04)
        for method in ("rare", "plain")
    )
    assert_both_agree(rare, plain)


@pytest.mark.slow
def test_the_largest_of_one_job_or_of_very_many():
    queue = tq.Queue(tq.Exponential(rate=1.5), H2, 2)
    assert_agrees(tq.max_tail(queue, [70, 90], jobs=1, **RARE), tq.wait_tail(queue, [70, 90]).value)
    # Wald's identity gives 0.16 exp(-0.2 w) for a cycle, and a cycle has five jobs.
    waits = np.array([90, 100, 130])
    truth = -np.expm1(-1e9 / 5 * 0.16 * np.exp(-0.2 * waits))
    assert_agrees(tq.max_tail(mmc(0.8), waits, jobs=10**9, rng=1, rtol=0.03), truth)
    assert tq.max_tail(mmc(0.8), waits, jobs=10**9, **ASYMPTOTIC).value == pytest.approx(truth)


def test_a_low_threshold_is_not_left_to_the_poisson_limit():
    assert tq.max_tail(PAPER, 1, jobs=20, rtol=0.05).method == "plain"
    with pytest.warns(tq.ConvergenceWarning, match="too low.*'plain'"):
        tq.max_tail(PAPER, 1, jobs=20, **RARE)
    assert tq.max_tail(PAPER, 1, jobs=10**12, rtol=0.05).value == 1
