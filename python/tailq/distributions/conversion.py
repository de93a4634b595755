"""From what a user passes as a law to one of tailq's."""

from typing import Any

from .. import _checks
from .base import Distribution
from .from_scipy import from_scipy
from .scipy_view import is_scipy_law


def as_distribution(name: str, value: Any) -> Distribution:
    if isinstance(value, Distribution):
        return value
    if is_scipy_law(value):
        return from_scipy(name, value)
    raise TypeError(
        f"{name} is {_checks.shown(value)}: pass a distribution, like tq.Exponential(mean=2), "
        "tq.Deterministic(2), tq.Empirical(sample) or one from scipy.stats"
    )
