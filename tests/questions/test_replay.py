import numpy as np
import pytest

import tailq as tq
from truth.recursion import serve


@pytest.mark.parametrize("servers", [1, 2, 3, 17, 300])
@pytest.mark.parametrize("ties", [False, True])
def test_replay_matches_the_slow_recursion(servers, ties):
    rng = np.random.default_rng(servers)
    gaps, services = rng.exponential(1, 3000), rng.exponential(0.98 * servers, 3000)
    if ties:
        gaps, services = gaps.round(), services.round()
    result = tq.replay(gaps.cumsum(), services, servers=servers)
    expected = serve(gaps.cumsum(), services, servers)
    for got, truth in zip((result.waits, result.departures, result.servers), expected, strict=True):
        assert np.array_equal(got, truth)


@pytest.mark.parametrize("day", ["2023-11-16", "1969-12-31"])
def test_clock_times_lose_no_tick(day):
    arrivals = np.datetime64(day, "ns") + np.array([0, 1, 2], "timedelta64[ns]")
    result = tq.replay(arrivals, np.array([2, 1, 1], "timedelta64[s]"), servers=2)
    assert np.array_equal(result.waits, np.array([0, 0, 999_999_999], "timedelta64[ns]"))
    assert result.departures[2] == np.datetime64(f"{day}T00:00:02.000000001")


def test_elapsed_times_in_a_coarser_unit_than_the_services():
    result = tq.replay(np.array([0, 1], "timedelta64[s]"), np.array([1500, 1], "timedelta64[ms]"))
    assert result.waits[1] == np.timedelta64(500, "ms")


DATES = np.array(["2020-01-01", "2020-01-02"], "datetime64[ns]")


@pytest.mark.parametrize(
    ("arrivals", "services", "message"),
    [
        ([0, 2, 1], [1, 1, 1], r"arrival_times\[2\] is 1.*sort"),
        ([0, 1], [1], "service_times has length 1 but arrival_times has length 2"),
        ([0, 1], [1, -1], r"service_times\[1\] is -1"),
        ([0, np.nan], [1, 1], r"arrival_times\[1\] is nan"),
        ([], [], "arrival_times is empty"),
        (DATES, [1.0, 2.0], "unit of the numbers is unknown"),
        (DATES, DATES, "pass durations"),
        (DATES, np.array([1, "NaT"], "timedelta64[s]"), r"service_times\[1\] is NaT"),
        (DATES, np.array([1, 10**6], "timedelta64[D]"), "coarser"),
        (DATES, np.array([50_000, 50_000], "timedelta64[D]"), "coarser"),
    ],
)
def test_bad_traces(arrivals, services, message):
    with pytest.raises((TypeError, ValueError), match=message):
        tq.replay(arrivals, services)


@pytest.mark.parametrize("services", [[25, 25, 25], [25.0, 25.0, 25.0], [25.5, 24.5, 1]])
def test_whole_nanoseconds_since_1970_keep_their_digits(services):
    origin = 1_700_000_000_000_000_001
    result = tq.replay([origin, origin + 10, origin + 20], services)
    assert result.waits.tolist() == [0, services[0] - 10, 30]
    assert services[2] == 1 or result.departures[2] == origin + 75
