"""The least of several independent times."""

import math
from collections.abc import Mapping

import numpy as np

from ..numerics.arrays import Floats, log_sum
from .base import Distribution
from .discrete import Empirical
from .gamma import Exponential
from .mixture import Mixture
from .skewed import Burr, Lomax, Weibull
from .tabulated import Tabulated, TailShape


def minimum(counts: Mapping[Distribution, int]) -> Distribution:
    """`counts` says how many times have each law."""
    if sum(counts.values()) == 1:
        return next(iter(counts))
    if (closed_form := _closed_form(counts)) is not None:
        return closed_form

    def log_sf(x: Floats) -> Floats:
        return np.asarray(sum(count * law.log_sf(x) for law, count in counts.items()))

    high = min(law.support[1] for law in counts)
    corners = np.unique(np.concatenate([law.corners for law in counts]))
    corners = corners[(corners <= high) & np.isfinite(corners)]
    parts: list[tuple[Distribution, float]] = []
    if any(law.has_atoms for law in counts):
        before, after = log_sf(np.nextafter(corners, -1)), log_sf(corners)
        masses = np.exp(before) * -np.expm1(after - np.maximum(before, -1e300))
        if masses.sum() > 1e-14:
            parts.append((Empirical(corners, masses / masses.sum()), float(masses.sum())))
    if (rest := 1 - sum(share for _, share in parts)) > 1e-12:
        parts.append((_smooth_part(counts, corners, high), rest))
    laws, shares = zip(*parts, strict=True)
    return Mixture(laws, shares) if len(parts) > 1 else laws[0]


def _closed_form(counts: Mapping[Distribution, int]) -> Distribution | None:
    if all(law.is_exponential for law in counts):
        return Exponential(rate=sum(count / law.mean for law, count in counts.items()))
    weibulls = {law: count for law, count in counts.items() if isinstance(law, Weibull)}
    if len(weibulls) == len(counts) and len(shapes := {law.shape for law in weibulls}) == 1:
        shape, least = shapes.pop(), min(law.scale for law in weibulls)
        pace = sum(count * (least / law.scale) ** shape for law, count in weibulls.items())
        return Weibull(shape, scale=least / pace ** (1 / shape))
    burrs = {law: count for law, count in counts.items() if isinstance(law, Burr)}
    if len(burrs) == len(counts) and len(kinds := {(law.c, law.scale) for law in burrs}) == 1:
        (c, scale), d = kinds.pop(), sum(count * law.d for law, count in burrs.items())
        if d <= 1e4:
            return Lomax(d, scale=scale) if c == 1 else Burr(c, d, scale)
    return None


def _smooth_part(counts: Mapping[Distribution, int], corners: Floats, high: float) -> Distribution:
    def log_pdf(x: Floats) -> Floats:
        log_tails = {law: np.maximum(law.log_sf(x), -1e290) for law in counts}
        log_hazards = [
            math.log(n) + law.log_density(x) - log_tails[law] for law, n in counts.items()
        ]
        return np.asarray(
            log_sum(log_hazards) + sum(n * log_tails[law] for law, n in counts.items())
        )

    shape = TailShape(
        pole=sum(count * law.pole for law, count in counts.items()),
        index=sum(count * law.tail_index for law, count in counts.items()),
        known=all(law.tail_is_known for law in counts) or any(law.pole > 0 for law in counts),
    )
    offers = ", ".join(f"{count} x {law!r}" for law, count in counts.items())
    landmarks = np.concatenate([corners[corners > 0], *(law.landmarks for law in counts)])
    support = min(law.support[0] for law in counts), high
    return Tabulated(f"minimum({offers})", log_pdf, support, landmarks[landmarks <= high], shape)
