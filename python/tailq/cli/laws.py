"""Reads a law written on the command line, such as ``erlang:2,mean=0.5``."""

from collections.abc import Callable
from typing import Any

from .. import distributions as laws

SYNTAX = """\
laws:
  exponential:mean=2   exponential:rate=0.5   deterministic:1   uniform:0,2.4
  erlang:3,mean=1      gamma:2.5,rate=4       empirical:0.2/0.5/3
  hyperexponential:0.8/0.2,means=0.5/3        (a slash separates the entries of a list)
"""

_FAMILIES: dict[str, Callable[..., laws.Distribution]] = {
    "deterministic": laws.Deterministic,
    "empirical": laws.Empirical,
    "erlang": laws.Erlang,
    "exponential": laws.Exponential,
    "gamma": laws.Gamma,
    "hyperexponential": laws.HyperExponential,
    "uniform": laws.Uniform,
}
_TAKE_LISTS = ("empirical", "hyperexponential")


def parse_law(flag: str, text: str) -> laws.Distribution:
    family, _, listed = (part.strip() for part in text.partition(":"))
    family = family.lower()
    if family not in _FAMILIES:
        raise ValueError(
            f"{flag} is {text!r}: name a law, like exponential:mean=2 or uniform:0,1 "
            f"(one of {', '.join(_FAMILIES)})"
        )
    unnamed: list[Any] = []
    named: dict[str, Any] = {}
    try:
        for item in listed.split(",") if listed else []:
            name, _, value = (part.strip() for part in item.rpartition("="))
            if name in named:
                raise ValueError(f"{name} is given twice")
            parsed = (
                list(map(_number, value.split("/"))) if family in _TAKE_LISTS else _number(value)
            )
            if name:
                named[name] = parsed
            else:
                unnamed.append(parsed)
        return _FAMILIES[family](*unnamed, **named)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{flag} is {text!r}: {str(error).replace('.__init__()', '')}") from None


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{text!r} is not a number") from None
