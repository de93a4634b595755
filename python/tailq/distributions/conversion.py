"""From what a user passes as a law to one of tailq's."""

from typing import Any

from ..support import checks
from .base import Distribution
from .from_scipy import Mix, from_scipy
from .scipy_view import is_scipy_law


def as_distribution(name: str, value: Any, mix: Mix) -> Distribution:
    if isinstance(value, Distribution):
        return value
    if is_scipy_law(value):
        return from_scipy(name, value, mix)
    raise TypeError(
        f"{name} is {checks.shown(value)}: pass a distribution, like tq.Exponential(mean=2), "
        "tq.Deterministic(2), tq.Empirical(sample) or one from scipy.stats"
    )
