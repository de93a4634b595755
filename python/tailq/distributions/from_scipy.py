"""Takes in any distribution of scipy.stats, frozen or new-style, without importing it."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .._arrays import Floats
from .base import Distribution
from .discrete import Empirical
from .gamma import Gamma
from .mixture import Mixture
from .skewed import Burr, LogNormal, Lomax, Weibull
from .tabulated import Tabulated
from .uniform import Uniform

_NATIVE: dict[str, Callable[..., Distribution]] = {
    "expon": lambda scale: Gamma(1, mean=scale),
    "gamma": lambda a, scale: Gamma(a, mean=a * scale),
    "erlang": lambda a, scale: Gamma(a, mean=a * scale),
    "chi2": lambda df, scale: Gamma(df / 2, mean=df * scale),
    "lognorm": lambda s, scale: LogNormal(mu=math.log(scale), sigma=s),
    "weibull_min": lambda c, scale: Weibull(c, scale=scale),
    "rayleigh": lambda scale: Weibull(2, scale=scale * math.sqrt(2)),
    "lomax": lambda c, scale: Lomax(c, scale=scale),
    "burr12": Burr,
    "fisk": lambda c, scale: Burr(c, 1, scale),
}
_QUANTILES = np.array([1e-6, 1e-3, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98, 1 - 1e-3, 1 - 1e-6])
_MOST_ATOMS = 2**20
_LOG_NEGLIGIBLE = -600.0
_MASS_TOLERANCE = 1e-6


def is_scipy_law(value: Any) -> bool:
    has_density = hasattr(value, "logpdf") or hasattr(value, "logpmf")
    return has_density and hasattr(value, "support") and not isinstance(value, type)


def from_scipy(name: str, law: Any) -> Distribution:
    if getattr(law, "numargs", 0):
        raise TypeError(
            f"{name} is {law.name} with no parameters: call it, like {law.name}({law.shapes})"
        )
    label = _label(law)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # far tails overflow harmlessly
        ends = law.support()
        if np.ndim(ends[0]) or np.ndim(ends[1]) or any(map(np.ndim, getattr(law, "args", ()))):
            raise ValueError(f"{name} is {label}, an array of laws: pass single parameters")
        low, high = map(float, ends)
        if math.isnan(low) or math.isnan(high):
            raise ValueError(
                f"{name} is {label}, whose parameters are NaN or invalid: correct them"
            )
        if low < 0:
            raise ValueError(
                f"{name} is {label}, which can be as low as {low:g}: a time cannot be negative; "
                "truncate it at 0, or use a law like gamma or lognorm"
            )
        native = _native(law, low, high)
        if native is None and _is_discrete(law):
            return _discrete(label, law, low, high)
        return native or _continuous(name, label, law, low, high)


def _label(law: Any) -> str:
    if not hasattr(law, "dist"):
        return " ".join(str(getattr(law, "name", None) or law).split())
    arguments = [*map(str, law.args), *(f"{key}={value}" for key, value in law.kwds.items())]
    return f"scipy.stats.{law.dist.name}({', '.join(arguments)})"


def _native(law: Any, low: float, high: float) -> Distribution | None:
    family = getattr(law, "dist", law)
    if not type(family).__module__.startswith("scipy."):  # a user's own may borrow a name
        return None
    kind = type(family).__name__.removesuffix("_gen")
    if kind in ("uniform", "Uniform"):
        return Uniform(low, high)
    if kind not in _NATIVE or low != 0 or family is law:
        return None
    shapes = [shape.strip() for shape in (family.shapes or "").split(",") if shape]
    given = dict(zip([*shapes, "loc", "scale"], law.args, strict=False)) | law.kwds
    return _NATIVE[kind](*(given[shape] for shape in shapes), given.get("scale", 1.0))


def _is_discrete(law: Any) -> bool:
    """New-style laws all have a mass function, so only their class tells."""
    if hasattr(law, "icdf"):
        return any(kind.__name__ == "DiscreteDistribution" for kind in type(law).__mro__)
    return hasattr(getattr(law, "dist", law), "pmf")


def _quantiles(law: Any) -> Floats:
    return np.asarray((law.icdf if hasattr(law, "icdf") else law.ppf)(_QUANTILES), dtype=float)


def _continuous(name: str, label: str, law: Any, low: float, high: float) -> Distribution:
    jumps = getattr(getattr(law, "dist", law), "_hbins", [])  # a histogram's bins
    table = Tabulated(label, law.logpdf, (low, high), np.append(_quantiles(law), jumps))
    if not abs((total := math.exp(min(table._table.log_total, 99))) - 1) < _MASS_TOLERANCE:
        raise ValueError(
            f"{name} is {label}, whose density integrates to {total:.7g} "
            "as far as it can be evaluated: pass Empirical on a large sample of it instead"
        )
    return table


def _discrete(label: str, law: Any, low: float, high: float) -> Distribution:
    """Its atoms as far as they matter or can be listed, and a smooth tail past them."""
    family = getattr(law, "dist", law)
    if hasattr(family, "xk"):  # built from a list of values
        return Empirical(family.xk + (low - family.xk.min()), family.pk)
    middle = float(law.median())
    first, count = max(low, middle - _MOST_ATOMS // 2), 256
    while True:
        values = first + np.arange(min(count, high - first + 1))
        log_masses = law.logpmf(values)
        faded = values[-1] > middle and log_masses[-1] < _LOG_NEGLIGIBLE
        if faded or values[-1] >= high or count >= _MOST_ATOMS:
            break
        count *= 4
    kept = int(np.flatnonzero(log_masses > _LOG_NEGLIGIBLE)[-1]) + 1
    masses, last = np.exp(log_masses[:kept]), float(values[kept - 1])
    atoms = Empirical(values[:kept], masses / masses.sum())
    if last >= high or not np.isfinite(law.logpmf(last + 4)):
        return atoms

    def log_density(x: Floats) -> Floats:
        below = low + np.floor(x - low)
        left, right = law.logpmf(below), law.logpmf(below + 1)
        return np.asarray(np.where(x < 2.0**52, left + (x - below) * (right - left), left))

    marks = (last + 0.5) * np.array([1.01, 1.1, 2.0])
    rest = Tabulated(f"the far tail of {label}", log_density, (last + 0.5, high), marks)
    share = math.exp(rest._table.log_total)
    return Mixture([atoms, rest], np.array([masses.sum(), share]) / (masses.sum() + share))
