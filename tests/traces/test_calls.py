"""Patience and the daily load, from logs whose truth is known."""

import numpy as np
import pytest

import tailq as tq
from truth.shifts import simulate

PATIENCES = {
    "empirical": tq.HyperExponential([0.3, 0.7], means=[0.2, 3]),
    "exponential": tq.Exponential(mean=2),
    "weibull": tq.Weibull(1.7, mean=2),
    "lognormal": tq.LogNormal(mean=2, sd=2),
}


@pytest.mark.parametrize("law", PATIENCES)
def test_served_calls_count_as_censored(law):
    queue = tq.Queue(tq.Exponential(rate=3), tq.Exponential(mean=1), 3, patience=PATIENCES[law])
    run = simulate(queue, 60_000)
    left = run.fates == "abandoned"
    fitted, waits = tq.fit_patience(run.waits, left, law), np.array([0.2, 0.7, 1.5])
    assert run.waits[left].mean() < 0.6 * queue.patience.mean
    assert fitted.sf(waits) == pytest.approx(queue.patience.sf(waits), abs=0.02)
    abandon = tq.abandon_probability(queue.replace(patience=fitted)).value
    assert abandon == pytest.approx(tq.abandon_probability(queue).value, rel=0.025)


def test_a_log_of_timeouts_gives_the_timeout():
    fitted = tq.fit_patience([0, 3, 12, 30] * 40, [0, 0, 0, 1] * 40)
    assert fitted.support == (30, 30)


@pytest.mark.parametrize(
    ("waits", "left", "message"),
    [
        ([1, 2], [False, False], "no call abandoned"),
        ([1, 2], ["yes", "no"], "True or False"),
        ([1, 2], [True], "abandoned"),
        ([1, -2], [True, False], "waits"),
    ],
)
def test_a_bad_log_of_calls(waits, left, message):
    with pytest.raises((ValueError, TypeError), match=message):
        tq.fit_patience(waits, left)


def test_a_log_is_binned_by_the_time_of_day():
    """It begins and ends within an interval, and a day is closed."""
    hourly, laws = np.array([0, 40, 120, 20]), [tq.Uniform(0, 120 * i) for i in (1, 2, 3, 4)]
    rates = tq.Schedule(hourly / 3600, 21_600)
    run = simulate(tq.Queue(tq.PoissonArrivals(rates), tq.Schedule(laws, 21_600), 99), 24_000)
    kept = run.times // 86_400 != 9
    stamps = np.datetime64("2026-03-01") + (1e3 * run.times[kept]).astype("m8[ms]")
    queue = tq.bin_by_time_of_day(stamps, (1e3 * run.services[kept]).astype("m8[ms]"), 21_600)
    assert queue.arrival.rate.labels == ("00:00", "06:00", "12:00", "18:00")
    assert 3600 * queue.arrival.rate.values == pytest.approx(hourly, rel=0.06)
    assert [law.mean for law in queue.service][1:] == pytest.approx([120, 180, 240], rel=0.04)


def test_days_that_differ_get_a_warning():
    times = np.concatenate([day + np.linspace(0, 0.99, 300 + 600 * (day % 2)) for day in range(8)])
    with pytest.warns(UserWarning, match="from 300 to 900 jobs"):
        tq.bin_by_time_of_day(times, np.ones(times.size), 0.5, 1)


def test_an_interval_must_go_into_the_period():
    with pytest.raises(ValueError, match="interval is 7000"):
        tq.bin_by_time_of_day([0, 1, 2], [1, 1, 1], 7000)
