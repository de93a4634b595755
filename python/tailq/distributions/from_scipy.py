"""Takes in any distribution of scipy.stats, frozen or new-style, without importing it.

What is not a native family is tabulated, and then held against the law's own mass, mean, variance
and tail. A table that does not agree is refused.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import numpy as np

from ..numerics.arrays import Floats, log, log_sum
from .base import Distribution
from .discrete import Empirical
from .gamma import Gamma
from .scipy_view import ScipyView
from .skewed import Burr, LogNormal, Lomax, Weibull
from .tabulated import Tabulated
from .uniform import Uniform

# Mixture, which is passed in, as it converts its own parts by way of this module.
Mix: TypeAlias = Callable[[Iterable[Distribution], Any], Distribution]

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
_MOST_ATOMS = 2**22  # 32 MB
_ATOMS_BEFORE_SMOOTH = 2**16  # past these, an endless law's mass changes little from step to step
_LOG_NEGLIGIBLE = -600.0  # near the end of the range of a float
_SLIVER = 1e-8  # of an end's position: closer to it, a point has too few digits for a pole
_MOST_REPAIRS = 12  # each refits the table, and one that needs more will not settle
_MOST_CHECKED_POINTS = 400  # SciPy's cdf can take milliseconds for each
# The disagreement allowed, as a share. SciPy's own tails are often 1 - cdf, or a quadrature.
_MASS_TOLERANCE, _TAIL_TOLERANCE, _TAIL_NOISE = 1e-6, 1e-4, 1e-12
_MOMENT_TOLERANCES = {"mean": 1e-6, "variance": 1e-4}


def from_scipy(name: str, law: Any, mix: Mix) -> Distribution:
    if getattr(law, "numargs", 0):
        raise TypeError(
            f"{name} is {law.name} with no parameters: call it, like {law.name}({law.shapes})"
        )
    if hasattr(law, "components"):  # part by part, so that no narrow one is lost
        parts = [from_scipy(f"a part of {name}", part, mix) for part in law.components]
        return mix(parts, law.weights)
    view = ScipyView(law)
    with np.errstate(all="ignore"):  # far tails overflow harmlessly
        low, high = _support(name, view)
        if (native := _native(view, low, high)) is not None:
            return native
        converted, mass = (_discrete if view.is_discrete else _continuous)(view, low, high, mix)
        if fault := _disagreement(view, converted, mass):
            raise ValueError(
                f"{name} is {view.label}, which cannot be tabulated faithfully: {fault}; pass "
                "tq.Empirical on a large sample of it, or tq.Mixture of its parts"
            )
    return converted


def _support(name: str, view: ScipyView) -> tuple[float, float]:
    ends, label = view.law.support(), view.label
    if np.ndim(ends[0]) or np.ndim(ends[1]) or any(map(np.ndim, getattr(view.law, "args", ()))):
        raise ValueError(f"{name} is {label}, an array of laws: pass single parameters")
    low, high = map(float, ends)
    if math.isnan(low) or math.isnan(high):
        raise ValueError(f"{name} is {label}, whose parameters are NaN or invalid: correct them")
    # An end that is meant to be 0 comes out as loc + a * scale, with its rounding.
    if low < 0 and (low == -math.inf or -low > 1e-12 * float(view.quantiles(np.array(0.9)))):
        raise ValueError(
            f"{name} is {label}, which can be as low as {low:g}: a time cannot be negative; "
            "truncate it at 0, or use a law like gamma or lognorm"
        )
    return max(low, 0.0), high


def _native(view: ScipyView, low: float, high: float) -> Distribution | None:
    family = view.family
    if view.is_discrete and hasattr(family, "xk"):  # built from a list of values
        return Empirical(family.xk + (low - family.xk.min()), family.pk / family.pk.sum())
    if not view.is_scipys_own:  # a user's own may borrow a name
        return None
    kind = type(family).__name__.removesuffix("_gen")
    if kind in ("uniform", "Uniform"):
        return Uniform(low, high)
    if kind not in _NATIVE or low != 0 or family is view.law:
        return None
    shapes, _, scale = view.parameters
    return _NATIVE[kind](*shapes, scale)


def _continuous(view: ScipyView, low: float, high: float, mix: Mix) -> tuple[Distribution, float]:
    """The law, and the mass that was found of it. Where the table misses some, the law's own tail
    shows the stretch, which then gets more landmarks."""
    slivers = _slivers(view, low, high)
    inner = (
        max([low, *(part.high for part in slivers if part.low == low)]),
        min([high, *(part.low for part in slivers if part.high == high)]),
    )
    marks = np.append(_landmarks(view, low), _histogram_edges(view, low, high))
    mass = 0.0
    for _ in range(_MOST_REPAIRS):
        table = Tabulated(view.label, view.law.logpdf, inner, marks)
        shares = np.array([math.exp(min(table.log_mass, 99)), *slivers.values()])
        before, mass = mass, float(shares.sum())
        law = mix([table, *slivers], shares / mass) if slivers and mass else table
        if not view.knows_tail or abs(mass - before) < _TAIL_NOISE < mass:
            break
        if not (found := _where_mass_is_missing(view, law, mass)).size:
            break
        marks = np.append(marks, found)
    return law, mass


def _landmarks(view: ScipyView, low: float) -> Floats:
    if view.searches_for_quantiles:
        widths = 2.0 ** np.arange(-60, 60, 1 / 16)
        log_masses = np.nan_to_num(view.law.logpdf(low + widths), nan=-np.inf) + log(widths)
        shares = np.cumsum(np.exp(log_masses - log_sum(log_masses)))
        if np.isfinite(shares).all():
            return np.asarray(
                low + widths[np.minimum(shares.searchsorted(_QUANTILES), shares.size - 1)]
            )
    return view.quantiles(_QUANTILES)


def _histogram_edges(view: ScipyView, low: float, high: float) -> Floats:
    """A hint from SciPy's inside. Without it the jumps are found by search, or the check fails."""
    edges = np.asarray(getattr(view.family, "_hbins", []), dtype=float)
    return low + (edges - edges[0]) * (high - low) / np.ptp(edges) if edges.size else edges


def _slivers(view: ScipyView, low: float, high: float) -> dict[Uniform, float]:
    """The mass next to an end where the density has a pole, which floats cannot integrate."""
    slivers: dict[Uniform, float] = {}
    for end, inwards in ((low, _SLIVER), (high, -_SLIVER)):
        if view.knows_tail and 0 < end < (high - low) / (1e3 * _SLIVER) and end < math.inf:
            nearer, farther = view.law.logpdf(end * (1 + inwards * np.array([0.01, 1])))
            sliver = Uniform(*sorted([end, end * (1 + inwards)]))
            mass = -float(np.diff(view.tail(np.array(sliver.support)))[0])
            if nearer > farther + 0.1 and mass > 0:
                slivers[sliver] = mass
    return slivers


def _checked_points(law: Distribution, mass: float) -> Floats:
    """From the body to the far tail. Past where the table ends only if it lacks some mass: out
    there, the tails that SciPy integrates are noise."""
    low, high = law.support
    spread = law.mean - low if law.mean < math.inf else float(np.median(law.landmarks))
    points = np.concatenate([low + spread * 2.0 ** np.arange(-12, 40, 0.25), law.landmarks])
    points = np.unique(points[(points > low * (1 + _SLIVER)) & (points < high * (1 - _SLIVER))])
    if abs(mass - 1) < 10 * _TAIL_NOISE:
        points = points[: np.sum(law.sf(points) > _TAIL_NOISE) + 1]
    return points[:: 1 + points.size // _MOST_CHECKED_POINTS]


def _credible_gap(view: ScipyView, mass: float) -> float:
    """A table errs by the mass that it misses. A much wider gap to the tail of one of SciPy's own
    laws is the fault of that tail: those of poisson and geninvgauss fail far out."""
    return 10 * abs(mass - 1) + 1e3 * _TAIL_NOISE if view.is_scipys_own else math.inf


def _where_mass_is_missing(view: ScipyView, law: Distribution, mass: float) -> Floats:
    """Points inside the stretches that have more mass in the law than in its table."""
    points = np.concatenate([[law.support[0]], _checked_points(law, mass)])
    own = np.append(view.tail(points), 0.0)
    missing = -np.diff(own - np.append(mass * law.sf(points), 0.0))
    shows = missing > _MASS_TOLERANCE / 10 * own[:-1] + _TAIL_NOISE
    bad = np.flatnonzero(shows & (missing < _credible_gap(view, mass)))
    bad = bad[np.argsort(-missing[bad])[:8]]
    # Halve each stretch towards the side that lacks more.
    starts, ends = points[bad], np.append(points, min(law.support[1], 1e3 * points[-1]))[bad + 1]
    found = [starts[:0]]
    for _ in range(50 if bad.size else 0):
        cuts = np.array([starts, (starts + ends) / 2, ends])
        lacks = -np.diff(view.tail(cuts) - mass * law.sf(cuts), axis=0)
        starts, ends = np.where(lacks[0] >= lacks[1], cuts[:2], cuts[1:])
        found += [starts, ends]
    return np.concatenate(found)


def _discrete(view: ScipyView, low: float, high: float, mix: Mix) -> tuple[Distribution, float]:
    """Its atoms as far as they matter or can be listed, and a smooth tail past them."""
    shift = view.parameters[1]
    least, most = round(low - shift), np.round(high - shift)
    median = float(view.quantiles(np.array(0.5))) if view.knows_quantiles else math.nan
    middle = round(median - shift) if math.isfinite(median) else least
    first = _where_it_fades(view, middle, least)
    last = _where_it_fades(view, middle, most)
    listed = last - first + 1 if last - first < _MOST_ATOMS else _ATOMS_BEFORE_SMOOTH
    steps = first + np.arange(listed)
    masses = np.exp(view.log_masses(steps))
    parts: list[tuple[Distribution, float]] = []
    if (mass := float(masses.sum())) > 0:
        parts.append((Empirical(np.maximum(steps + shift, 0), masses / mass), mass))

    def log_density(x: Floats) -> Floats:
        below = np.clip(np.floor(x - shift), least, most - 1)
        left, right = view.log_masses(below), view.log_masses(below + 1)
        return np.asarray(np.where(x < 2.0**52, left + (x - shift - below) * (right - left), left))

    if steps[-1] < most and np.isfinite(view.log_masses(np.minimum(steps[-1] + 4, most))):
        start = float(steps[-1]) + shift + 0.5
        marks = start * np.array([1.01, 1.1, 2.0])
        if listed < last - first and view.knows_quantiles:
            marks = np.append(marks, view.quantiles(_QUANTILES))
        rest = Tabulated(f"the far tail of {view.label}", log_density, (start, high + 0.5), marks)
        parts.append((rest, math.exp(min(rest.log_mass, 99))))
    if not sum(share for _, share in parts) > 0:
        return Empirical([low]), 0.0
    laws, shares = zip(*parts, strict=True)
    return (mix(laws, np.divide(shares, sum(shares))) if parts[1:] else laws[0]), sum(shares)


def _where_it_fades(view: ScipyView, middle: float, end: float) -> float:
    """The step nearest to `end` whose mass is not negligible, as far as atoms could be listed."""
    reach = 256
    while True:
        steps = middle + math.copysign(1, end - middle) * np.arange(
            min(reach, abs(end - middle) + 1)
        )
        counts = np.flatnonzero(view.log_masses(steps) > _LOG_NEGLIGIBLE)
        farthest = int(counts.max(initial=0))
        if steps[-1] == end or (counts.size and 2 * farthest < steps.size):
            return float(steps[farthest])
        if reach >= 2 * _ATOMS_BEFORE_SMOOTH and not abs(end - middle) < _MOST_ATOMS:
            probes = middle + np.sign(end - middle) * reach * 2.0 ** np.arange(0, 40, 0.25)
            probes = probes[np.abs(probes - middle) < abs(end - middle)].round()
            faded = probes[view.log_masses(probes) <= _LOG_NEGLIGIBLE]
            return float(faded[0]) if faded.size else end
        reach *= 4


def _disagreement(view: ScipyView, law: Distribution, mass: float) -> str:
    if not abs(mass - 1) < _MASS_TOLERANCE:
        return f"its mass comes to {mass:.7g} as far as it can be evaluated"
    for name, tolerance in _MOMENT_TOLERANCES.items():
        stated, computed = view.moment(name), getattr(law, name)
        rounding = 1e-12 * law.mean**2 if name == "variance" else 0.0
        if 0 <= stated < math.inf and not abs(computed - stated) <= tolerance * stated + rounding:
            return f"its {name} comes to {computed:.7g}, and SciPy has {stated:.7g}"
    if not view.knows_tail:
        return ""
    points = _checked_points(law, mass)
    if view.is_discrete:  # halfway between two steps
        points = law.support[0] + np.floor(points - law.support[0]) + 0.5
    own, found = view.tail(points), law.sf(points)
    gaps = own - found if view.is_scipys_own else np.abs(own - found)
    off = (gaps > _TAIL_TOLERANCE * own + _TAIL_NOISE) & (gaps < _credible_gap(view, mass))
    if not off.any():
        return ""
    x, ours, theirs = (values[np.argmax(off)] for values in (points, found, own))
    return f"its tail at {x:.7g} comes to {ours:.7g}, and SciPy has {theirs:.7g}"
