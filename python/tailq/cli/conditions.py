"""Reads the conditions of --where."""

import operator
import re
from collections.abc import Callable
from functools import partial

from ..data.filters import amount_in
from .values import column

_CONDITION = re.compile(r"(.+?)\s*(==|!=|<=|>=|=|<|>)\s*(.*)", re.DOTALL)
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}

Test = Callable[[str], bool]


def filters_from(conditions: list[str], decimal: str | None) -> dict[str | int, Test]:
    """A cell must be any of the values given with =, and pass all other tests of its column."""
    wanted: dict[str | int, list[str]] = {}
    tests: dict[str | int, list[Test]] = {}
    for condition in conditions:
        if (match := _CONDITION.fullmatch(condition.strip())) is None:
            raise ValueError(f"--where is {condition!r}: write it like status=200 or status!=500")
        key, sign, value = column(match[1]), match[2], match[3]
        is_one_number = decimal == "," and re.fullmatch(r"-?\d+,\d+", value)
        values = [value] if is_one_number else [value, *map(str.strip, value.split(","))]
        own = tests.setdefault(key, [])
        if sign in _ORDERS:
            if (limit := amount_in(value)) is None:
                raise ValueError(f"--where is {condition!r}: {sign} takes a number")
            own.append(partial(_compares, _ORDERS[sign], limit, decimal))
        elif sign == "!=":
            own.append(partial(_is_among, values, False))
        else:
            wanted.setdefault(key, []).extend(values)
    for key, values in wanted.items():
        tests[key].append(partial(_is_among, values, True))
    return {key: partial(_passes, own) for key, own in tests.items()}


def _passes(tests: list[Test], cell: str) -> bool:
    return all(test(cell) for test in tests)


def _is_among(values: list[str], expected: bool, cell: str) -> bool:
    if cell.lower() in ("true", "false"):
        return (cell.lower() in map(str.lower, values)) == expected
    amount = amount_in(cell)
    return (cell in values or (amount is not None and amount in map(amount_in, values))) == expected


def _compares(
    order: Callable[[float, float], bool], limit: float, decimal: str | None, cell: str
) -> bool:
    """A cell with no digit, like an empty one, is neither above nor below."""
    plain = cell.replace("," if decimal == "." else ".", "").replace(",", ".") if decimal else cell
    if (amount := amount_in(plain)) is None and re.search(r"\d", cell):
        raise ValueError(
            f"--where compares numbers, and a cell is {cell[:60]!r}: pass --decimal for one with a "
            "comma, or use = and !="
        )
    return amount is not None and order(amount, limit)
