"""The public readers."""

from datetime import tzinfo
from typing import Any

import numpy as np

from ..numerics.arrays import Flags, Floats
from ..support.checks import shown
from .durations import parse_durations
from .instants import Instants
from .interval_columns import warn_if_counts
from .table import Wanted, read_columns
from .text import FilePath, read_text
from .timestamps import parse_timestamps
from .units import unit_option
from .zones import zone_option


def read_durations(
    path: FilePath,
    column: str | int | None = None,
    *,
    unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Floats:
    """Reads lengths of time from a CSV, TSV or one-column text file, in the order of its rows.

    They come back in seconds if the cells (0:01:30, 250ms), the column's name (latency_ms) or
    `unit` give a unit, and otherwise as written.

    Parameters
    ----------
    column
        A name, in any case and spacing, or a position from 0. Needed if several could be meant.
    unit
        Of bare numbers, and of the last field of 1:30: "ns", "us", "ms", "s", "min", "h" or
        "days". It overrides a unit in the column's name.
    decimal
        "." or ",". Needed if the cells, like 1,234, leave it open.
    encoding
        Needed only to match names in a code page other than Windows-1252.

    Raises
    ------
    ValueError
        For a bad cell or an ambiguous file, with the line and the option that settles it.
    """
    check_options(decimal)
    size = unit_option("unit", unit)
    (cells,) = read_columns(read_text(path, encoding), [_durations("column", column)], decimal)
    return parse_durations(cells, size, decimal)[0]


def read_gaps(
    path: FilePath,
    column: str | int | None = None,
    *,
    dayfirst: bool | None = None,
    epoch_unit: str | None = None,
    timezone: str | tzinfo | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Floats:
    """Reads timestamps, sorts them, and returns the seconds between them. A tie gives 0.

    Plain numbers with no stated unit keep their own. The other parameters and the errors are
    those of `read_durations`.

    Parameters
    ----------
    column
        Also "date+time", for a timestamp that is split over two columns.
    dayfirst
        Whether 01/02/2024 is the first of February. Needed if the column leaves it open.
    epoch_unit
        What numeric timestamps count: "ns", "us", "ms", "s", "min", "h", or "days" for the serial
        dates of a spreadsheet.
    timezone
        The zone of times with no UTC offset, like "Europe/Berlin". Without it, their clock is
        taken never to change.
    """
    times = _read_instants(path, column, dayfirst, epoch_unit, timezone, decimal, encoding)
    ticks = np.sort(times.ticks)
    return times.lengths(ticks[1:] - ticks[:-1])


def read_arrivals(
    path: FilePath, column: str | int | None, *, from_midnight: bool, **options: Any
) -> Floats:
    """The first half of `read_trace`."""
    return np.sort(_read_instants(path, column, **options).times(from_midnight))


def _read_instants(
    path: FilePath,
    column: str | int | None,
    dayfirst: bool | None = None,
    epoch_unit: str | None = None,
    timezone: str | tzinfo | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Instants:
    check_options(decimal, dayfirst)
    size, zone = unit_option("epoch_unit", epoch_unit), zone_option(timezone)
    wanted = _timestamps("column", column, epoch_unit)
    (cells,) = read_columns(read_text(path, encoding), [wanted], decimal)
    times = parse_timestamps(cells, dayfirst, size, zone, decimal)
    if times.ticks.size < 2:
        raise cells.error(0, "is the only timestamp, and a gap needs two: pass a longer file")
    warn_if_counts(cells)
    return times


def read_trace(
    path: FilePath,
    arrival_column: str | int | None = None,
    service_column: str | int | None = None,
    *,
    dayfirst: bool | None = None,
    epoch_unit: str | None = None,
    timezone: str | tzinfo | None = None,
    unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    from_midnight: bool = False,
) -> tuple[Floats, Floats]:
    """Reads a job from each row, and returns (arrival_times, service_times), ready for `replay`.

    Arrival times start from 0. The jobs are sorted by them, and ties keep the order of the file.
    Arrivals are read as by `read_gaps`, and services as by `read_durations`. With `from_midnight`,
    arrival times count on the file's own clock from the midnight before the first, as
    `bin_by_time_of_day` needs. The clock of Unix times is UTC.
    """
    check_options(decimal, dayfirst)
    arrival_unit, service_unit = unit_option("epoch_unit", epoch_unit), unit_option("unit", unit)
    zone = zone_option(timezone)
    wanted = [
        _timestamps("arrival_column", arrival_column, epoch_unit),
        _durations("service_column", service_column),
    ]
    arrivals, services = read_columns(read_text(path, encoding), wanted, decimal)
    # Dates often keep their point in a file whose numbers have commas.
    times = parse_timestamps(
        arrivals, dayfirst, arrival_unit, zone, decimal, any_mark_in_dates=True
    )
    lengths, in_seconds = parse_durations(services, service_unit, decimal)
    if in_seconds and not times.in_seconds:
        raise arrivals.error(
            0, 'has no unit, though the service times have: name it, like epoch_unit="s"'
        )
    warn_if_counts(arrivals)
    clock = times.times(from_midnight)
    order = np.argsort(clock if from_midnight else times.ticks, kind="stable")
    return clock[order], lengths[order]


def read_calls(
    path: FilePath, column: str | int | None, outcome: str, abandoned: str, **options: Any
) -> tuple[Floats, Flags]:
    """The wait of each call, and whether its cell in the column `outcome` is `abandoned`."""
    decimal, text = options.get("decimal"), read_text(path, options.get("encoding"))
    check_options(decimal)
    wanted = [_durations("column", column), Wanted("abandoned", outcome, "outcomes", [])]
    waits, outcomes = read_columns(text, wanted, decimal)
    left = np.array([cell.strip().casefold() == abandoned.casefold() for cell in outcomes.cells])
    if not left.any():
        raise outcomes.error(
            0, f"is not {abandoned!r}, nor is any other: name a value that is there"
        )
    return parse_durations(waits, unit_option("unit", options.get("unit")), decimal)[0], left


def _durations(option: str, choice: str | int | None) -> Wanted:
    return Wanted(option, choice, "durations", [{"number", "clock", "duration"}])


def _timestamps(option: str, choice: str | int | None, epoch_unit: str | None) -> Wanted:
    if epoch_unit is not None:
        return Wanted(option, choice, "timestamps", [{"number", "clock"}, {"date"}])
    return Wanted(option, choice, "timestamps", [{"date"}, {"day", "number", "clock"}])


def check_options(decimal: str | None, dayfirst: bool | None = None) -> None:
    if decimal not in (None, ".", ","):
        raise ValueError(f'decimal is {shown(decimal)}: pass decimal="." or decimal=","')
    if not isinstance(dayfirst, bool | np.bool_ | None):
        raise ValueError(f"dayfirst is {shown(dayfirst)}: pass dayfirst=True or dayfirst=False")
