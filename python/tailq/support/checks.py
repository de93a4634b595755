"""Checks of users' arguments. Each error names the argument, its value and the fix."""

import math
import numbers
import reprlib
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any

import numpy as np

from ..numerics.arrays import Flags, Floats, read_only

# Squares and reciprocals of times must stay inside the range of a float.
SMALLEST_SCALE, LARGEST_SCALE = 1e-100, 1e100
_SUM_TOLERANCE, _COARSEST_SUM_TOLERANCE = 1e-8, 4e-3


def shown(value: Any) -> str:
    if isinstance(value, np.generic) and value.dtype.kind in "biuf":
        value = value.item()
    return printable(" ".join(reprlib.repr(value).split()))


def printable(text: str) -> str:
    """With escapes in place of the characters that would steer a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool | np.timedelta64)


def number(name: str, value: Any) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if not _is_number(value):
        kind = type(value).__name__
        raise TypeError(f"{name} is {shown(value)}, a {kind}: pass a number")
    try:
        result = float(value)
    except OverflowError:
        raise ValueError(f"{name} is {shown(value)}: pass a number below 1e308") from None
    if math.isnan(result):
        raise ValueError(f"{name} is nan: pass a number")
    return result


def non_negative(name: str, value: Any) -> float:
    result = number(name, value)
    if not 0 <= result <= LARGEST_SCALE:
        raise ValueError(f"{name} is {shown(value)}: pass a number from 0 to {LARGEST_SCALE:g}")
    return result + 0.0  # no negative zero


def positive(name: str, value: Any) -> float:
    result = number(name, value)
    if not SMALLEST_SCALE <= result <= LARGEST_SCALE:
        raise ValueError(
            f"{name} is {shown(value)}: pass a positive number, "
            f"from {SMALLEST_SCALE:g} to {LARGEST_SCALE:g}"
        )
    return result


def fraction(name: str, value: Any, example: str) -> float:
    result = number(name, value)
    if not 0 < result < 1:
        raise ValueError(f"{name} is {shown(value)}: pass a number between 0 and 1, like {example}")
    return result


def whole(name: str, value: Any, least: int, most: int) -> int:
    result = number(name, value)
    if not (least <= result <= most and result.is_integer()):
        raise ValueError(f"{name} is {shown(value)}: pass a whole number from {least} to {most:,}")
    return int(value)


def one_of(name: str, value: Any, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        error = ValueError if isinstance(value, str) else TypeError
        raise error(f"{name} is {shown(value)}: pass one of {', '.join(map(repr, choices))}")
    return value


def refuse_first(name: str, values: np.ndarray[Any, Any], bad: Flags, fix: str) -> None:
    """Raises for the first element that is marked bad, if there is one."""
    if bad.any():
        index = np.unravel_index(np.argmax(bad), bad.shape)
        place = f"[{', '.join(map(str, index))}]" if index else ""
        raise ValueError(f"{name}{place} is {values[index]}: {fix}")


def _is_column(values: Any) -> bool:
    """Of pandas or polars, told without importing either."""
    return hasattr(values, "to_numpy") and hasattr(values, "dtype")


def _column_array(name: str, column: Any) -> np.ndarray[Any, Any]:
    """Times in a zone come out in UTC, and decimals as floats."""
    find_missing = getattr(column, "isna", None) or getattr(column, "is_null", None)
    if find_missing and (missing := np.asarray(find_missing())).any():
        raise ValueError(f"{name}[{np.argmax(missing)}] is missing: drop or fill missing values")
    if getattr(column.dtype, "kind", None) == "M":
        return np.asarray(column, dtype=f"datetime64[{getattr(column.dtype, 'unit', 'ns')}]")
    array = np.asarray(column)
    if array.dtype.kind in "OU":
        is_number = np.array([_is_number(item) or isinstance(item, Decimal) for item in array.flat])
        if not is_number.all():
            index = int(np.argmin(is_number))
            raise TypeError(
                f"{name}[{index}] is {shown(array.item(index))}, in a column of {column.dtype}: "
                "convert the column to numbers or times"
            )
        return array.astype(float)
    return array


def as_array(name: str, values: Any) -> np.ndarray[Any, Any]:
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries: remove them, with .compressed()")
    if _is_column(values):
        return _column_array(name, values)
    try:
        return np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} is {shown(values)}: pass rows of equal length") from None


def numbers_array(name: str, values: Any) -> Floats:
    """A private copy as floats, of any shape, with no NaN."""
    array = as_array(name, values)
    if array.dtype.kind in "mM":
        raise TypeError(
            f"{name} has dtype {array.dtype}: pass numbers in your unit of time, "
            "like durations / np.timedelta64(1, 's')"
        )
    boxed = array.dtype.kind == "O" and all(_is_number(item) for item in array.flat)
    if array.dtype.kind not in "iuf" and not boxed:
        raise TypeError(f"{name} is {shown(values)}: pass a number or an array of numbers")
    try:
        result = array.astype(float)
    except OverflowError:
        raise ValueError(f"{name} is {shown(values)}: pass numbers below 1e308") from None
    refuse_first(name, result, np.isnan(result), "pass numbers only; drop or fill missing values")
    return result


def with_numpy_times(name: str, values: Any) -> np.ndarray[Any, Any]:
    """As an array, in which Python's datetimes and timedeltas have become NumPy's."""
    array = as_array(name, values)
    if array.dtype.kind != "O" or not array.size:
        return array
    if all(isinstance(item, timedelta) for item in array.flat):
        # Those of pandas have nanoseconds, which a plain conversion would drop.
        return np.array(
            [getattr(item, "asm8", None) or np.timedelta64(item) for item in array.flat]
        ).reshape(array.shape)
    if not all(isinstance(item, datetime) for item in array.flat):
        return array
    refuse_first(name, array, array != array, "drop or fill missing times")
    if len({item.tzinfo is None for item in array.flat}) > 1:
        raise ValueError(f"{name} has times with and without a time zone: give all of them one")
    naive = [t.astimezone(UTC).replace(tzinfo=None) if t.tzinfo else t for t in array.flat]
    return np.array(naive, dtype="datetime64[us]").reshape(array.shape)


def in_seconds(name: str, values: Any) -> Any:
    """Timedeltas become seconds, as the readers of files give them. The rest is left as it is."""
    array = with_numpy_times(name, values)
    if array.dtype.kind != "m":
        return array if _is_column(values) else values
    if np.datetime_data(array.dtype)[0] in ("Y", "M", "generic"):
        raise ValueError(f"{name} has dtype {array.dtype}, which has no fixed length: use days")
    refuse_first(name, array, np.isnat(array), "drop or fill missing times")
    return array / np.timedelta64(1, "s")


def non_negative_vector(name: str, values: Any) -> Floats:
    array = numbers_array(name, in_seconds(name, values))
    if array.ndim != 1:
        raise ValueError(f"{name} has shape {array.shape}: pass a flat sequence of numbers")
    if array.size == 0:
        raise ValueError(f"{name} is empty: pass at least one value")
    out_of_range = (array < 0) | (array > LARGEST_SCALE)
    refuse_first(name, array, out_of_range, f"pass non-negative numbers, up to {LARGEST_SCALE:g}")
    return read_only(array + 0.0)


def sum_tolerance(name: str, values: Any, least: float) -> float:
    """How far rounding can move a sum of these numbers, which may have been single precision."""
    array = as_array(name, values)
    if array.dtype.kind != "f":
        return least
    epsilon = float(np.finfo(array.dtype).eps)
    return max(least, min(epsilon * (2 + math.sqrt(array.size)), _COARSEST_SUM_TOLERANCE))


def probabilities(name: str, values: Any) -> Floats:
    array = non_negative_vector(name, values)
    total = float(array.sum())
    if abs(total - 1) > sum_tolerance(name, values, _SUM_TOLERANCE):
        raise ValueError(
            f"{name} is {shown(array[:9].tolist())}, with sum {total:.10g}: "
            "it must sum to 1; divide it by its sum"
        )
    # Dividing twice would change the last bits, and a law would differ from its own copy.
    return array if abs(total - 1) < 1e-14 else read_only(array / total)


def same_length(name: str, length: int, other_name: str, other_length: int) -> None:
    if length != other_length:
        raise ValueError(
            f"{name} has length {length} but {other_name} has length {other_length}: "
            "pass sequences of the same length"
        )


def exactly_one(law: str, positional: tuple[Any, ...], **named: Any) -> tuple[str, Any]:
    """The one keyword that was given, where a bare number could mean either."""
    if positional:
        ways = " or ".join(f"{name}={shown(positional[0])}" for name in named)
        raise TypeError(f"{law} got {shown(positional[0])} without a name: write {ways}")
    given = [(name, value) for name, value in named.items() if value is not None]
    if len(given) != 1:
        got = " and ".join(f"{name}={shown(value)}" for name, value in given) or "neither"
        raise TypeError(f"{law} got {got}: pass exactly one of {'= and '.join(named)}=")
    return given[0]
