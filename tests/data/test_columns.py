"""Laws and replay take the columns of pandas and polars."""

import subprocess
import sys
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import numpy as np
import pytest

import tailq as tq

pd = pytest.importorskip("pandas")
pl = pytest.importorskip("polars")

LENGTHS = [timedelta(seconds=1.5), timedelta(hours=2), timedelta(seconds=1)]
# In Berlin the second comes at an earlier reading of the clock than the first.
ARRIVALS = [datetime(2024, 10, 27, h, m, tzinfo=UTC) for h, m in [(0, 50), (1, 10), (1, 20)]]
NUMBERS = {
    "pandas floats": pd.Series([1.0, 2.0, 6.0], index=[9, 3, 0]),
    "pandas index": pd.Index([1, 2, 6]),
    "pandas decimals": pd.Series(map(Decimal, "126")),
    **{
        f"pandas {dtype}": pd.Series([1, 2, 6], dtype=dtype)
        for dtype in ["uint8", "float32", "Int64", "Float64", "category", "object"]
    },
    **{
        f"polars {dtype}": pl.Series([1, 2, 6]).cast(dtype)
        for dtype in [pl.UInt8, pl.Int64, pl.Float32, pl.Float64, pl.Decimal(10, 2)]
    },
}


@pytest.mark.parametrize("column", NUMBERS.values(), ids=NUMBERS)
def test_columns_of_numbers(column):
    assert tq.Empirical(column) == tq.Empirical([1, 2, 6])
    assert tq.Exponential(mean=1).sf(column) == pytest.approx(np.exp([-1, -2, -6]))
    assert tq.replay(column, column).departures.tolist() == [2, 4, 12]


@pytest.mark.parametrize("series", [pd.Series, pl.Series])
def test_parameters_of_laws(series):
    shares, means = series([0.25, 0.75]), series([2, 4])
    assert tq.HyperExponential(shares, means=means).mean == pytest.approx(3.5)
    assert tq.Empirical(means, shares).mean == pytest.approx(3.5)
    assert tq.Mixture([tq.Deterministic(2), tq.Deterministic(4)], shares).mean == pytest.approx(3.5)
    assert tq.PhaseType(shares, [[-0.5, 0], [0, -0.25]]).mean == pytest.approx(3.5)


@pytest.mark.parametrize("series", [pd.Series, pl.Series])
def test_a_law_takes_a_column_of_durations_in_seconds(series):
    assert tq.Empirical(series(LENGTHS)) == tq.Empirical([1.5, 7200, 1])


@pytest.mark.parametrize(
    "arrivals",
    [
        pd.Series(ARRIVALS).dt.tz_convert("Europe/Berlin"),
        pd.Series(ARRIVALS).dt.tz_localize(None),
        pd.DatetimeIndex(ARRIVALS).tz_convert("Asia/Kolkata"),
        pl.Series(ARRIVALS).dt.convert_time_zone("Europe/Berlin"),
    ],
)
@pytest.mark.parametrize("series", [pd.Series, pl.Series])
def test_replay_of_clock_times_is_in_utc(arrivals, series):
    result = tq.replay(arrivals, series(LENGTHS))
    assert (result.waits / np.timedelta64(1, "m")).tolist() == [0, 0, 110]
    assert result.departures[2] == np.datetime64("2024-10-27T03:10:01")


def test_nanoseconds_survive_a_time_zone():
    arrivals = pd.Series(pd.to_datetime([10**18, 10**18 + 1], utc=True))
    assert tq.replay(arrivals, pd.to_timedelta([3, 3])).waits[1] == np.timedelta64(2, "ns")


@pytest.mark.parametrize(
    "column",
    [
        *(pd.Series([1, None], dtype=dtype) for dtype in ["float64", "Int64", "Float64"]),
        pd.Series([1, pd.NA]),
        *(pd.Series([first, None]) for first in [LENGTHS[0], ARRIVALS[0]]),
        *(pl.Series([first, None]) for first in [1, 1.5, LENGTHS[0], ARRIVALS[0]]),
    ],
)
def test_a_null_is_reported_with_its_position(column):
    with pytest.raises(ValueError, match=r"values\[1\] is missing: drop or fill"):
        tq.Empirical(column)
    with pytest.raises(ValueError, match=r"arrival_times\[1\] is missing"):
        tq.replay(column, [1, 1])


@pytest.mark.parametrize("series", [pd.Series, pl.Series])
def test_text_and_dates_are_not_durations(series):
    with pytest.raises(TypeError, match=r"values\[0\] is '1'.*convert the column"):
        tq.Empirical(series(["1", "2"]))
    with pytest.raises(TypeError, match="datetime64"):
        tq.Empirical(series(ARRIVALS))


def test_neither_library_is_imported():
    code = "import sys, tailq.data; sys.exit(bool({'pandas', 'polars'} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", code], check=True, timeout=60)
