"""Reads a law written on the command line, such as ``erlang:2,mean=0.5``."""

import difflib
import inspect
import os
import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from .. import distributions as laws
from ..support import notices
from . import named_laws
from .values import Seconds, duration, mean_time, number, rate, ratio

Law = laws.Distribution | laws.MarkovArrivals


class _Family(NamedTuple):
    build: Callable[..., Law]
    examples: tuple[str, ...]
    lists: tuple[str, ...] = ()
    matrices: tuple[str, ...] = ()


_FAMILIES = {
    "exponential": _Family(
        laws.Exponential, ("mean=2", "rate=100/1800", "mean=3min", "rate=500/h")
    ),
    "deterministic": _Family(laws.Deterministic, ("1",)),
    "uniform": _Family(laws.Uniform, ("0,2.4",)),
    "erlang": _Family(laws.Erlang, ("3,mean=1",)),
    "gamma": _Family(laws.Gamma, ("2.5,rate=4",)),
    "lognormal": _Family(laws.LogNormal, ("mean=1,sd=0.5", "mu=0,sigma=1", "p50=80ms,p99=1.2s")),
    "normal": _Family(named_laws.normal, ("mean=10,sd=2", "10,2,low=5,high=20")),
    "triangular": _Family(named_laws.triangular, ("1,2,6", "low=1,mode=2,high=6")),
    "weibull": _Family(laws.Weibull, ("0.5,mean=1", "2,scale=1")),
    "lomax": _Family(laws.Lomax, ("2.5,mean=1",)),
    "burr": _Family(laws.Burr, ("2,3,scale=1",)),
    "empirical": _Family(
        laws.Empirical, ("0.2/0.5/3", "1/5,weights=0.9/0.1"), ("values", "weights")
    ),
    "histogram": _Family(laws.Histogram, ("edges=0/1/5,counts=90/10",), ("edges", "counts")),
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
_TIMES = "mean|means|sd|value|values|low|high|mode|loc|scale|edges|beyond"
_MIXTURE = "0.9*exponential:mean=1+0.1*uniform:5,9"
_WEIGHT = re.compile(r"\s*([\d./eE+-]+)\s*\*(.*)", re.DOTALL)


def _examples(name: str) -> list[str]:
    written = [f"{name}:{arguments}" for arguments in _FAMILIES[name].examples]
    return [f"'{text}'" if ";" in text else text for text in written]


SYNTAX = "\n".join(
    [
        "laws (a slash separates the entries of a list, a semicolon the rows of a matrix):",
        *("  " + "   ".join(_examples(name)) for name in _FAMILIES),
        "  scipy.fisk:3,scale=1   (any law of scipy.stats)",
        f"  '{_MIXTURE}'   (a mixture)",
        "  jobs.csv   jobs.csv:COLUMN   (timestamps for --arrival, durations for --service)",
        "  histogram:buckets.csv   -:COLUMN   (a histogram for --service; a file from a pipe)",
    ]
)


def is_inline(text: str) -> bool:
    is_scipys = bool(re.match(r"scipy[.:]", text)) and not os.path.exists(text.partition(":")[0])
    return is_scipys or _family_name(text) is not None or _WEIGHT.fullmatch(text) is not None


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
    name, listed = _family_name(text), text.partition(":")[2].strip()
    if name is None:
        if (found := named_laws.from_scipy_stats(text)) is None:
            raise ValueError(_advice_on_no_family(text))
        name, build, listed = found
        family = _Family(build, ())
        advice = f"write it like scipy.{name}:{','.join(inspect.signature(build).parameters)}"
    else:
        family, advice = _FAMILIES[name], f"write it like {' or '.join(_examples(name))}"
    items = [
        (key.strip(), value.strip())
        for key, _, value in (item.lower().rpartition("=") for item in listed.split(","))
        if listed
    ]
    for key, count in Counter(key for key, _ in items if key).items():
        if count > 1:
            raise ValueError(f"{key} is given twice")
    if name == "lognormal" and items and all(re.fullmatch(r"p[\d.]+|median", k) for k, _ in items):
        percents = {50.0 if k == "median" else number(k[1:]): duration(v) for k, v in items}
        if len(percents) < len(items):
            raise ValueError("a percentile is given twice: leave one out")
        _warn_of_mixed_units(text, {"values": list(percents.values())})
        return laws.LogNormal.from_percentiles(percents)
    signature = inspect.signature(family.build)
    names = {
        p.name.lower(): p.name for p in signature.parameters.values() if p.kind != p.VAR_POSITIONAL
    }
    unnamed: list[Any] = []
    named: dict[str, Any] = {}
    for key, value in items:
        if key and key not in names:
            raise ValueError(f"{name} has no {key!r}, only {', '.join(names)}: {advice}")
        if key:
            named[names[key]] = _parameter(family, key, value)
        else:
            unnamed.append(_parameter(family, [*names][min(len(unnamed), len(names) - 1)], value))
    _warn_of_mixed_units(text, dict(zip(names, unnamed, strict=False)) | named)
    try:
        signature.bind(*unnamed, **named)
    except TypeError as error:
        raise ValueError(f"{error}: {advice}") from None
    return family.build(*unnamed, **named)


def _warn_of_mixed_units(text: str, parameters: dict[str, Any]) -> None:
    listed = (
        v if isinstance(v, list) else [v] for n, v in parameters.items() if re.fullmatch(_TIMES, n)
    )
    if len({isinstance(time, Seconds) for times in listed for time in times if time}) > 1:
        notices.warn(f"{text!r} has times with and without a unit: the bare ones are seconds")


def _parameter(family: _Family, name: str, text: str) -> Any:
    is_time = re.fullmatch(_TIMES, name)
    if name in family.matrices:
        return [[number(entry) for entry in row.split("/")] for row in text.split(";")]
    if name in family.lists:
        return [(duration if is_time else number)(entry) for entry in text.split("/")]
    return (mean_time if is_time else rate if name == "rate" else ratio)(text)


def _advice_on_no_family(text: str) -> str:
    text = text.strip()
    with suppress(ValueError):
        ratio(text)
        return (
            f"a lone number could be a rate or a mean: write exponential:rate={text}, "
            f"exponential:mean={text} or deterministic:{text}"
        )
    with suppress(ValueError):
        duration(text)
        return f"name the law too, like exponential:mean={text} or deterministic:{text}"
    with suppress(ValueError):
        rate(text)
        return f"name the law too, like exponential:rate={text}"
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
