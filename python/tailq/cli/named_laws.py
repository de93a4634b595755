"""Laws that the command line names, and SciPy provides."""

import difflib
import math
import re
from collections.abc import Callable
from inspect import Parameter, Signature
from typing import Any

from ..distributions import Distribution, Mixture
from ..distributions.conversion import as_distribution
from ..support import checks, notices

_SHIFT = 0.01  # of the mean, by a truncation that was not asked for
_NAMED = re.compile(r"(scipy(?:\.stats)?[.:])?([a-z]\w*)(?:[:,](.*))?", re.DOTALL)


def normal(
    mean: float, sd: float, low: float | None = None, high: float = math.inf
) -> Distribution:
    """`mean` and `sd` are those before it is cut off, which is at 0 by default."""
    from scipy.stats import truncnorm

    mean, sd = checks.non_negative("mean", mean), checks.positive("sd", sd)
    if not (least := checks.non_negative("low", low or 0)) < high:
        raise ValueError(f"low is {least:g} and high is {high:g}: pass low < high")
    cut = truncnorm((least - mean) / sd, (high - mean) / sd, mean, sd)
    law = as_distribution("the law", cut, Mixture)
    if low is None and high == math.inf and law.mean > (1 + _SHIFT) * mean:
        notices.warn(
            f"the normal law is cut off at 0, which makes its mean {law.mean:.4g} and not "
            f"{mean:g}: lognormal or gamma would keep the mean"
        )
    return law


def triangular(low: float, mode: float, high: float) -> Distribution:
    from scipy.stats import triang

    if not (
        checks.non_negative("low", low) <= mode <= checks.positive("high", high) and low < high
    ):
        raise ValueError(f"low, mode and high are {low:g}, {mode:g} and {high:g}: pass them rising")
    return as_distribution("the law", triang((mode - low) / (high - low), low, high - low), Mixture)


def from_scipy_stats(text: str) -> tuple[str, Callable[..., Distribution], str] | None:
    """Its name, a function that builds it, and the text of its arguments."""
    match = _NAMED.fullmatch(text.strip())
    if match is None or not (match[1] or match[3]):
        return None
    from scipy import stats

    kinds = stats.rv_continuous | stats.rv_discrete
    families = {name: each for name, each in vars(stats).items() if isinstance(each, kinds)}
    if (family := families.get(match[2])) is None:
        if not match[1]:
            return None
        close = difflib.get_close_matches(match[2], families, 1) or ["fisk"]
        raise ValueError(f"scipy.stats has no law {match[2]!r}: name one, like scipy.{close[0]}")

    def build(*unnamed: float, **named: float) -> Distribution:
        return as_distribution("the law", family(*unnamed, **named), Mixture)

    defaults: dict[str, Any] = dict.fromkeys(
        re.findall(r"\w+", family.shapes or ""), Parameter.empty
    )
    defaults |= {"loc": 0} | ({"scale": 1} if isinstance(family, stats.rv_continuous) else {})
    kind = Parameter.POSITIONAL_OR_KEYWORD
    vars(build)["__signature__"] = Signature(
        [Parameter(n, kind, default=d) for n, d in defaults.items()]
    )
    return match[2], build, match[3] or ""
