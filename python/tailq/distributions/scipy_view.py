"""One face for SciPy's frozen and new-style laws, which shows only what a law really knows.

For the rest SciPy falls back on quadrature, which is slow, warns, and misses the narrow parts that
a check is looking for.
"""

from typing import Any

import numpy as np

from ..numerics.arrays import Floats
from ..support.checks import printable


def is_scipy_law(value: Any) -> bool:
    has_density = hasattr(value, "logpdf") or hasattr(value, "logpmf")
    return has_density and hasattr(value, "support") and not isinstance(value, type)


class ScipyView:
    def __init__(self, law: Any) -> None:
        self.law, self.family = law, getattr(law, "dist", law)
        self._is_new_style = hasattr(law, "icdf")

    @property
    def label(self) -> str:
        law = self.law
        if self.family is law:
            return printable(" ".join(str(getattr(law, "name", None) or law).split()))
        arguments = [*map(str, law.args), *(f"{key}={value}" for key, value in law.kwds.items())]
        return printable(f"scipy.stats.{law.dist.name}({', '.join(arguments)})")

    @property
    def is_scipys_own(self) -> bool:
        return type(self.family).__module__.startswith("scipy.")

    @property
    def is_discrete(self) -> bool:
        """New-style laws all have a mass function, so only their class tells."""
        if self._is_new_style:
            return any(kind.__name__ == "DiscreteDistribution" for kind in type(self.law).__mro__)
        return hasattr(self.family, "pmf")

    @property
    def parameters(self) -> tuple[list[Any], float, float]:
        """The shapes, `loc` and `scale` of a frozen law."""
        if self.family is self.law:
            return [], 0.0, 1.0
        shapes = [shape.strip() for shape in (self.family.shapes or "").split(",") if shape]
        given = dict(zip([*shapes, "loc", "scale"], self.law.args, strict=False)) | self.law.kwds
        return [given[shape] for shape in shapes], given.get("loc", 0.0), given.get("scale", 1.0)

    def log_masses(self, steps: Floats) -> Floats:
        """Of a discrete law before its shift by `loc`: 3.1 less 0.1 is not a whole number."""
        return np.asarray(self.family.logpmf(steps, *self.parameters[0]), dtype=float)

    def _defines(self, *methods: str) -> bool:
        """These are the methods that SciPy's documentation tells a subclass to define."""
        generic = ("rv_generic", "rv_continuous", "rv_discrete")
        kinds = [kind for kind in type(self.family).__mro__ if kind.__name__ not in generic]
        return any(method in vars(kind) for kind in kinds for method in methods)

    @property
    def knows_quantiles(self) -> bool:
        return self._is_new_style or self._defines("_ppf", "_cdf")

    @property
    def searches_for_quantiles(self) -> bool:
        return not (self._is_new_style or self._defines("_ppf"))

    @property
    def knows_tail(self) -> bool:
        return self._is_new_style or self._defines("_sf", "_cdf")

    def quantiles(self, shares: Floats) -> Floats:
        return np.asarray((self.law.icdf if self._is_new_style else self.law.ppf)(shares), float)

    def tail(self, x: Floats) -> Floats:
        if self._is_new_style:
            return np.asarray(self.law.ccdf(x), float)
        shapes, loc, scale = self.parameters
        x = np.floor(x - loc) if self.is_discrete else (x - loc) / scale
        if self._defines("_sf"):
            return np.asarray(self.family.sf(x, *shapes), float)
        return np.asarray(1 - self.family.cdf(x, *shapes), float)

    def moment(self, name: str) -> float:
        """The "mean" or the "variance"; NaN without a formula."""
        if self._is_new_style:
            try:
                return float(getattr(self.law, name)(method="formula"))
            except (NotImplementedError, TypeError):
                return np.nan
        if not self._defines("_stats", "_munp"):
            return np.nan
        return float(self.law.mean() if name == "mean" else self.law.var())
