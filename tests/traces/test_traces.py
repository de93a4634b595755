"""Checking a model against a trace, and fitting Markov arrivals to timestamps."""

import dataclasses
import json
import math
import pickle
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest
from scipy.linalg import expm

import tailq as tq
from tailq.chains.trace import Trace
from tailq.traces import check_trace, comparison, fit_markov_arrivals
from tailq.traces.bootstrap import decay_interval
from tailq.traces.dependence import dependence_tests
from tailq.traces.draws import markov_gaps
from tailq.traces.likelihood import expectations

RATES, SWITCHING = [0.5, 3.0], [[0, 0.01], [0.04, 0]]  # a mean rate of 1


def poisson_trace(seed, jobs=2000, load=0.7):
    rng = np.random.default_rng(seed)
    return rng.exponential(1, jobs).cumsum(), rng.exponential(load, jobs)


def modulated_times(seed, spells, rates=RATES, leaving=(0.01, 0.04)):
    """Phases in rotation, with uniform arrivals in each: nothing in common with the product."""
    rng = np.random.default_rng(seed)
    lengths = rng.exponential(1 / np.tile(leaving, spells))
    counts = rng.poisson(np.tile(rates, spells) * lengths)
    spell = np.repeat(np.arange(lengths.size), counts)
    return np.sort(lengths.cumsum()[spell] - rng.random(spell.size) * lengths[spell])


def found(gaps, services):
    return {(test.kind, test.of) for test in dependence_tests(Trace(gaps, services)) if test.found}


@pytest.fixture(scope="module")
def plain_check():
    return check_trace(*poisson_trace(1, 5000), wait=[3, 25], rng=1)


def test_an_independent_trace_fits_and_the_figures_are_those_of_mm1(plain_check):
    check, (arrivals, services) = plain_check, poisson_trace(1, 5000)
    assert check.fits
    assert check.converged
    assert check.warnings == ()
    assert check.decay_low < 1 / 0.7 - 1 < check.decay_high
    near, far = (level for level in check.levels if level.asked)
    assert near.replayed == np.mean(tq.replay(arrivals, services).waits > 3)
    assert near.low < 0.7 * math.exp(-3 * (1 / 0.7 - 1)) < near.high
    assert near.low < near.modelled < near.high
    assert near.visible
    assert not far.visible
    assert "rests on the model alone" in check.notes[0]


def test_the_result_is_a_plain_record(plain_check):
    assert repr(plain_check).splitlines()[0] == plain_check.verdict
    assert pickle.loads(pickle.dumps(plain_check)) == plain_check
    data = json.loads(json.dumps(plain_check.to_dict(), allow_nan=False))
    assert data["fits"] is True
    assert data["levels"][0]["wait"] == 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        plain_check.fits = False


def test_the_seed_repeats_the_result_in_any_order_of_rows_and_with_datetimes():
    arrivals, services = (np.round(1000 * x).astype(int) for x in poisson_trace(2, 300))
    arrivals += np.arange(300)  # no ties, whose order the rows would decide
    first = check_trace(arrivals, services, wait=2000, rng=np.random.default_rng(1))
    second = check_trace(
        np.datetime64("1960-01-01") + arrivals[::-1].astype("timedelta64[s]"),
        services[::-1].astype("timedelta64[s]"),
        wait=timedelta(seconds=2000),
        rng=first.seed,
        workers=1,
    )
    assert first == second


@pytest.mark.slow
def test_false_alarms_are_rare():
    # At the documented rate of about 1%, three or more in 24 has a chance of 0.2%.
    checks = [check_trace(*poisson_trace(seed, 300), rng=seed, rtol=0.5) for seed in range(24)]
    assert sum(not check.fits for check in checks) <= 2


@pytest.mark.parametrize(
    "law",
    [
        lambda rng, size: rng.lognormal(0, 2, size),
        lambda rng, size: rng.choice([1.0, 2.0], size),
        lambda rng, size: 1.0 + 50 * (rng.random(size) < 0.02),
    ],
    ids=["skewed", "tied", "nearly constant"],
)
def test_the_five_tests_keep_their_level(law):
    # At 0.5% in all, seven or more in 300 has a chance of 0.1%.
    rng = np.random.default_rng(1)
    assert sum(bool(found(law(rng, 599), law(rng, 600))) for _ in range(300)) <= 6


def test_each_kind_of_dependence_is_named():
    rng = np.random.default_rng(1)
    gaps, services, trend = rng.exponential(1, 3999), rng.random(4000), np.linspace(1, 1.6, 4000)
    assert ("drift", "gaps") in found(gaps * trend[1:], services)
    assert ("drift", "services") in found(gaps, services * trend)
    assert found(gaps + np.roll(gaps, 1), services) == {("correlation", "gaps")}
    assert found(gaps, services - np.roll(services, 1) + 1) == {("correlation", "services")}
    for linked in (np.append(gaps, 1), np.append(1, gaps)):
        assert found(gaps, services + linked) == {("correlation", "gaps and services")}


def test_rounding_in_timestamps_is_not_dependence():
    steps = np.random.default_rng(1).choice([1, 2], 5000, p=[0.95, 0.05])
    assert not found(np.diff(1.7e9 + 0.1 * steps.cumsum()), np.ones(5000))


def test_bursts_fail_the_independent_model_and_pass_the_true_one():
    arrivals = modulated_times(1, 40)
    services = np.random.default_rng(2).exponential(0.4, arrivals.size)
    check = check_trace(arrivals, services, wait=5, rng=1, rtol=0.2)
    assert not check.fits
    assert "DOES NOT FIT" in check.verdict
    assert check.warnings[0].startswith("P(wait > 5)")
    assert "too optimistic" in check.warnings[0]
    truth = tq.Queue(
        tq.MarkovArrivals.modulated_poisson(RATES, SWITCHING), tq.Exponential(mean=0.4)
    )
    assert check_trace(arrivals, services, model=truth, rng=1).fits


def test_a_wrong_model_fails_even_where_nobody_waits():
    model = tq.Queue(tq.Exponential(rate=1), tq.Exponential(mean=0.07), 30)
    check = check_trace(*poisson_trace(1, 500), 30, model=model, rng=1)
    assert not check.fits
    assert check.warnings[0].startswith("The mean service")
    assert "No job waits" in check.notes[0]


def test_a_long_trace_is_compared_in_stretches(monkeypatch):
    monkeypatch.setattr(comparison, "_MOST_JOBS", 500_000)
    check = check_trace(*poisson_trace(1, 20_000), rng=1, rtol=0.2)
    assert check.fits
    assert "stretches of 1,000 jobs" in check.notes[-1]


def test_an_answer_that_hangs_on_one_job_is_flagged():
    arrivals, services = poisson_trace(1, 1000, 0.5)
    services[77] = 40
    check = check_trace(arrivals, services, wait=30, rng=1, rtol=0.3)
    assert any("Without the largest service" in warning for warning in check.warnings)
    rest = tq.Queue(tq.Empirical(np.diff(arrivals)), tq.Empirical(np.delete(services, 77)))
    assert check.sensitivity[0].decay_rate == pytest.approx(tq.decay(rest).wait_rate)


def test_the_bootstrap_interval_has_the_width_of_the_delta_method():
    jobs, servers, rng = 50_000, 4, np.random.default_rng(1)
    trace = Trace(rng.exponential(1 / 3.2, jobs - 1), rng.exponential(1, jobs))
    # M/M/4 at load 0.8: the twist is 0.2, and E[exp(t X)] = 1 / (1 - t mean).
    variance = (0.8**2 / 0.6 - 1) + (1.25**2 / 1.5 - 1)
    error = servers * math.sqrt(variance / jobs) / (1 / 0.8 - 1)
    low, high = decay_interval(trace, servers, 0.95, rng)
    assert high - low == pytest.approx(2 * 1.96 * error, rel=0.15)  # 500 resamples give 4%
    assert abs((low + high) / 2 - 0.8) < 3 * error


@pytest.mark.slow
def test_the_bootstrap_interval_covers_where_a_few_long_services_set_the_rate():
    # Plain resampling covers about 75% here. At 95%, six misses in 30 has a chance of 0.3%.
    rng = np.random.default_rng(1)
    traces = (Trace(rng.exponential(1 / 0.3, 499), rng.exponential(1, 500)) for _ in range(30))
    intervals = [decay_interval(trace, 1, 0.95, rng) for trace in traces]
    assert sum(not low < 0.7 < high for low, high in intervals) <= 5


def test_constant_overloaded_and_short_traces_get_a_clear_result():
    clock = 1.7e9 + 0.1 * np.arange(500)
    constant = check_trace(clock, np.full(500, 0.25), 3, wait=1, rng=1)
    assert (constant.fits, constant.warnings, constant.decay_low) == (True, (), math.inf)
    overloaded = check_trace(clock, np.full(500, 0.25))
    assert "TRACE IS OVERLOADED" in overloaded.verdict
    assert "at least 3 servers" in overloaded.warnings[0]
    slow = tq.Queue(tq.Exponential(mean=0.1), tq.Exponential(mean=1))
    assert "MODEL IS OVERLOADED" in check_trace(clock, np.full(500, 0.05), model=slow).verdict
    short = check_trace([0, 1, 2], [0.5, 0.5, 0.5])
    assert "too short" in short.verdict
    assert not overloaded.fits
    assert not short.fits
    for check in (constant, overloaded, short):
        json.dumps(check.to_dict(), allow_nan=False)
        assert repr(check).startswith(check.verdict)


@pytest.mark.filterwarnings("ignore::tailq.ConvergenceWarning")
def test_a_check_that_runs_out_of_time_does_not_pass():
    check = check_trace(*poisson_trace(1), wait=50, rng=1, max_seconds=1e-3)
    assert not check.fits
    assert not check.converged
    assert "time ran out" in check.verdict


MM1 = tq.Queue(tq.Exponential(rate=1), tq.Exponential(mean=0.5))


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"service_times": [1, 1]}, ValueError, "same length"),
        ({"service_times": [1, -1, 1]}, ValueError, r"service_times\[1\]"),
        ({"service_times": [0, 0, 0]}, ValueError, "all zero"),
        ({"service_times": np.ones(3, "timedelta64[s]")}, TypeError, "unit of the numbers"),
        ({"arrival_times": [0, math.nan, 2]}, ValueError, r"arrival_times\[1\]"),
        ({"arrival_times": [0, math.inf, 2]}, ValueError, "finite"),
        ({"arrival_times": [5, 5, 5]}, ValueError, "all the same"),
        ({"arrival_times": []}, ValueError, "2 or more"),
        ({"servers": 1.5}, ValueError, "whole number"),
        ({"wait": -1}, ValueError, "non-negative"),
        ({"model": "M/M/1"}, TypeError, "tq.Queue"),
        ({"model": MM1, "servers": 2}, ValueError, "same number"),
        ({"model": MM1.replace(waiting_room=3)}, ValueError, "waiting_room"),
        ({"model": MM1.replace(discipline="ps")}, ValueError, "discipline"),
        ({"seed": 1}, TypeError, "not an option"),
    ],
)
def test_bad_input_is_named(changes, error, message):
    with pytest.raises(error, match=message):
        check_trace(**{"arrival_times": [0, 1, 2], "service_times": [1, 1, 1]} | changes)


def test_drawn_markov_gaps_have_the_right_mean_and_correlation():
    d0, d1 = np.array([[-3, 0.1], [0.05, -0.55]]), np.array([[2.7, 0.2], [0.02, 0.48]])
    gaps = markov_gaps(tq.MarkovArrivals(d0, d1), 400_000, np.random.default_rng(1))
    waiting, after_arrival = np.linalg.inv(-d0), np.array([0.07, 0.3]) @ d1
    mean_times = after_arrival / after_arrival.sum() @ waiting
    assert gaps.mean() == pytest.approx(mean_times.sum(), rel=0.02)
    product = (mean_times @ waiting @ d1 @ waiting).sum()
    assert np.mean(gaps[1:] * gaps[:-1]) == pytest.approx(product, rel=0.03)


@pytest.mark.parametrize(
    "rates",
    [[[0.5, 0.1], [0.3, 3]], [[1, 2, 0.01], [0.01, 1.5, 2], [2, 0.01, 2]]],
    ids=["real roots", "complex roots"],
)
def test_the_likelihood_and_its_slope_match_matrix_exponentials(rates):
    rates, gaps = np.array(rates), np.random.default_rng(1).exponential(1, 7)

    def direct(rates):
        d1 = np.diag(rates.diagonal())
        d0 = rates - d1 - np.diag(rates.sum(axis=1))
        return math.log(np.linalg.multi_dot([expm(d0 * gap) @ d1 for gap in gaps]).trace())

    log_likelihood, events, times = expectations(rates, gaps)
    assert log_likelihood == pytest.approx(direct(rates))
    for i, j in np.ndindex(rates.shape):
        step = np.zeros_like(rates)
        step[i, j] = 1e-6
        slope = (direct(rates + step) - direct(rates - step)) / 2e-6
        assert events[i, j] / rates[i, j] - times[i] == pytest.approx(slope, abs=1e-5)


@pytest.mark.parametrize("damage", ["none", "whole seconds", "thinned"])
def test_the_fit_recovers_a_known_process(damage):
    times = modulated_times(1, 300)
    times = np.floor(times) if damage == "whole seconds" else times
    fit = fit_markov_arrivals(times, most_jobs=12_000 if damage == "thinned" else 50_000)
    # Standard errors: under 2% for the arrival rates, and about 7% for 300 switches.
    assert fit.d1.diagonal() == pytest.approx(RATES, rel=0.06)
    assert [fit.d0[0, 1], fit.d0[1, 0]] == pytest.approx([0.01, 0.04], rel=0.25)
    assert fit.rate == pytest.approx((times.size - 1) / np.ptp(times), rel=1e-12)


def test_the_fit_recovers_three_phases():
    fit = fit_markov_arrivals(modulated_times(1, 60, [0.3, 2, 10], [0.01, 0.05, 0.2]), 3)
    assert fit.d1.diagonal() == pytest.approx([0.3, 2, 10], rel=0.1)


def test_a_single_step_in_the_rate_keeps_both_phases():
    gaps = np.random.default_rng(1).exponential(np.repeat([1, 0.25], 2000))
    assert fit_markov_arrivals(gaps.cumsum()).d1.diagonal() == pytest.approx([1, 4], rel=0.1)


def test_the_fit_ignores_order_and_the_form_of_the_timestamps():
    seconds = np.round(modulated_times(1, 8)).astype(int)
    expected, start = fit_markov_arrivals(seconds), datetime(2024, 1, 1, tzinfo=UTC)
    assert fit_markov_arrivals(seconds[::-1] - 500) == expected
    assert fit_markov_arrivals(seconds.astype("datetime64[s]")) == expected
    assert fit_markov_arrivals([start + timedelta(seconds=int(s)) for s in seconds]) == expected


def test_the_fit_warns_of_phases_that_are_noise_and_refuses_too_few_jobs():
    arrivals, _ = poisson_trace(1, 1000)
    for times in (arrivals, np.arange(1000)):
        with pytest.warns(RuntimeWarning, match="no better than a Poisson"):
            fit_markov_arrivals(times)
    assert fit_markov_arrivals(np.arange(11), 1).rate == 1
    with pytest.raises(ValueError, match="fewer states"):
        fit_markov_arrivals(arrivals[:50], 3)
    with pytest.raises(ValueError, match="states is 0"):
        fit_markov_arrivals(arrivals, 0)


def test_a_sliver_of_an_interval_has_its_own_rate():
    queue = tq.bin_by_time_of_day(np.arange(2101.0), np.full(2101, 0.5))
    assert queue.arrival.rate.values == pytest.approx([1, 1], rel=0.01)


def test_a_list_of_zoned_times_is_not_binned_by_utc():
    zone = timezone(timedelta(hours=9))
    times = [datetime(2024, 1, 1, hour, tzinfo=zone) for hour in range(9)]
    with pytest.raises(TypeError, match="time zone"):
        tq.bin_by_time_of_day(times, [timedelta(seconds=1)] * 9)


def test_a_class_that_comes_in_a_part_of_the_log_is_named():
    rng = np.random.default_rng(1)
    times = np.append(rng.uniform(0, 100, 3000), rng.uniform(0, 50, 3000))
    with pytest.warns(UserWarning, match="class 2 arrives in only"):
        tq.fit_classes(times, rng.exponential(1, 6000), np.repeat([1, 2], 3000), [1, 2])
