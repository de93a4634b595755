"""Reads a law written on the command line, such as ``erlang:2,mean=0.5``."""

import difflib
import inspect
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from .. import distributions as laws
from .values import number, ratio

Law = laws.Distribution | laws.MarkovArrivals


class _Family(NamedTuple):
    build: Callable[..., Law]
    examples: tuple[str, ...]
    lists: tuple[str, ...] = ()
    matrices: tuple[str, ...] = ()


_FAMILIES = {
    "exponential": _Family(laws.Exponential, ("mean=2", "rate=100/1800")),
    "deterministic": _Family(laws.Deterministic, ("1",)),
    "uniform": _Family(laws.Uniform, ("0,2.4",)),
    "erlang": _Family(laws.Erlang, ("3,mean=1",)),
    "gamma": _Family(laws.Gamma, ("2.5,rate=4",)),
    "lognormal": _Family(laws.LogNormal, ("mean=1,sd=0.5", "mu=0,sigma=1")),
    "weibull": _Family(laws.Weibull, ("0.5,mean=1", "2,scale=1")),
    "lomax": _Family(laws.Lomax, ("2.5,mean=1",)),
    "burr": _Family(laws.Burr, ("2,3,scale=1",)),
    "empirical": _Family(
        laws.Empirical, ("0.2/0.5/3", "1/5,weights=0.9/0.1"), ("values", "weights")
    ),
    "hyperexponential": _Family(
        laws.HyperExponential, ("0.8/0.2,means=0.5/3",), ("probs", "means", "rates")
    ),
    "phase-type": _Family(
        laws.PhaseType, ("1/0,generator=-2/2;0/-3",), ("initial",), ("generator",)
    ),
    "mmpp": _Family(
        laws.MarkovArrivals.modulated_poisson,
        ("rates=1/5,switching=0/0.1;0.4/0",),
        ("rates",),
        ("switching",),
    ),
    "markov": _Family(laws.MarkovArrivals, ("d0=-2/1;1/-6,d1=1/0;0/5",), (), ("d0", "d1")),
}
_SPELLINGS = {name.replace("-", ""): name for name in _FAMILIES} | {"markovarrivals": "markov"}
_MIXTURE = "0.9*exponential:mean=1+0.1*uniform:5,9"
_WEIGHT = re.compile(r"\s*([\d./eE+-]+)\s*\*(.*)", re.DOTALL)


def _examples(name: str) -> list[str]:
    written = [f"{name}:{arguments}" for arguments in _FAMILIES[name].examples]
    return [f"'{text}'" if ";" in text else text for text in written]


SYNTAX = "\n".join(
    [
        "laws (a slash separates the entries of a list, a semicolon the rows of a matrix):",
        *("  " + "   ".join(_examples(name)) for name in _FAMILIES),
        f"  '{_MIXTURE}'   (a mixture)",
        "  jobs.csv   jobs.csv:COLUMN   (timestamps for --arrival, durations for --service)",
    ]
)


def is_inline(text: str) -> bool:
    return _family_name(text) is not None or _WEIGHT.fullmatch(text) is not None


def _family_name(text: str) -> str | None:
    return _SPELLINGS.get(re.sub(r"[-_\s]", "", text.partition(":")[0].lower()))


def parse_law(flag: str, text: str) -> Law:
    try:
        return _mixture(text) if _WEIGHT.fullmatch(text) else _single(text)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{flag} is {text!r}: {error}") from None


def _mixture(text: str) -> Law:
    parts = [_WEIGHT.fullmatch(part) for part in re.split(r"(?<![\d.][eE])\+", text)]
    weighted = [part.groups() for part in parts if part]
    if len(weighted) < len(parts):
        raise ValueError(f"give each part of a mixture its weight, like '{_MIXTURE}'")
    return laws.Mixture([_single(law) for _, law in weighted], [ratio(w) for w, _ in weighted])


def _single(text: str) -> Law:
    if (name := _family_name(text)) is None:
        raise ValueError(_advice_on_no_family(text))
    family, listed = _FAMILIES[name], text.partition(":")[2].strip()
    advice = f"write it like {' or '.join(_examples(name))}"
    signature = inspect.signature(family.build)
    names = [p.name for p in signature.parameters.values() if p.kind != p.VAR_POSITIONAL]
    unnamed: list[Any] = []
    named: dict[str, Any] = {}
    for item in listed.split(",") if listed else []:
        key, _, value = (part.strip() for part in item.lower().rpartition("="))
        if key in named:
            raise ValueError(f"{key} is given twice")
        if key and key not in names:
            raise ValueError(f"{name} has no {key!r}, only {', '.join(names)}: {advice}")
        if key:
            named[key] = _parameter(family, key, value)
        else:
            unnamed.append(_parameter(family, names[min(len(unnamed), len(names) - 1)], value))
    try:
        signature.bind(*unnamed, **named)
    except TypeError as error:
        raise ValueError(f"{error}: {advice}") from None
    return family.build(*unnamed, **named)


def _parameter(family: _Family, name: str, text: str) -> Any:
    if name in family.matrices:
        return [[number(entry) for entry in row.split("/")] for row in text.split(";")]
    return [number(entry) for entry in text.split("/")] if name in family.lists else ratio(text)


def _advice_on_no_family(text: str) -> str:
    text = text.strip()
    try:
        ratio(text)
    except ValueError:
        pass
    else:
        return (
            f"a lone number could be a rate or a mean: write exponential:rate={text}, "
            f"exponential:mean={text} or deterministic:{text}"
        )
    word = text.partition(":")[0].lower()
    if re.match(r"(rate|mean)\s*=", word):
        return f"name the law too, like exponential:{text}"
    if word == "poisson":
        return "the gaps between Poisson arrivals are exponential: write exponential:rate=..."
    close = [name for name in _FAMILIES if len(word) > 2 and name.startswith(word)]
    if close := close or difflib.get_close_matches(word, _FAMILIES, 1):
        return f"no law or file has this name; did you mean a law like {_examples(close[0])[0]}?"
    return (
        "name a law, like exponential:mean=2 or uniform:0,1, or a file that exists "
        f"(the laws are {', '.join(_FAMILIES)})"
    )
