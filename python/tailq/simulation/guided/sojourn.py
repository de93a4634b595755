"""A sojourn tail from a curve of waits, for servers that are all alike.

A job's service time B is independent of its wait, so P(W + B > t) is P(B > t) plus the mean of
P(W > t - B) over B <= t. For atoms that is a finite sum. A density is cut into strips so narrow
that their midpoints err by far less than the standard error.
"""

import math
from dataclasses import replace

import numpy as np

from ..._arrays import Floats, log, log_sum
from ...analytic.decay import Root
from ...analytic.ties import past_ties
from ...distributions import Distribution, Mixture
from ...errors import MethodError
from ...tail import Tail
from ..estimator import Effort, Estimator
from .estimator import GuidedEstimator, tilts_for
from .paths import Goal

_PROBES = 12
_MOST_WEIGHTS = 2**22


class SojournEstimator(Estimator):
    method = "rare"
    grain_is_bound = False
    grain = 0.0

    def __init__(self, tail: Tail, root: Root, rtol: float) -> None:
        (law,), times = tail.queue._laws, past_ties(tail.queue, tail.thresholds)
        log_own = law.log_sf(times)
        probes, log_rough = _rough_waits(tail, root, law, rtol)
        waits, log_weights = _strips(law, times, probes, log_rough, rtol)

        # Waits that add next to nothing to any threshold are not worth a guide of their own.
        log_terms = log_weights + np.interp(waits, probes, log_rough)
        self.log_scales = np.logaddexp(log_own, log_sum(log_terms, axis=1))
        shares = np.exp(log_terms - self.log_scales[:, None]).max(axis=0)
        order = np.argsort(shares)
        kept = np.sort(order[np.cumsum(shares[order]) > 1e-6 * rtol])
        kept = kept if kept.size else order[-1:]

        self._waits = GuidedEstimator(
            replace(tail, quantity="wait", thresholds=waits[kept]), root, rtol
        )
        self.plan, self.block_jobs = self._waits.plan, self._waits.block_jobs
        self._weights = np.exp(
            log_weights[:, kept] + self._waits.log_scales - self.log_scales[:, None]
        )
        self._own = np.exp(log_own - self.log_scales)

    def values(self, means: Floats) -> Floats:
        admitted = self.denominators(means)
        own = self._own * (1.0 if admitted is None else admitted)
        # Row by row, since the rounding of a matrix product depends on the number of rows.
        rows = [(self._weights * row).sum(axis=1) for row in self._waits.values(means)]
        return np.asarray(np.array(rows) + own)

    def denominators(self, means: Floats) -> Floats | None:
        return self._waits.denominators(means)

    def advice_on_no_hits(self, effort: Effort) -> str:
        return self._waits.advice_on_no_hits(effort)


def _rough_waits(tail: Tail, root: Root, law: Distribution, rtol: float) -> tuple[Floats, Floats]:
    """Bounds on the wait's log tail, over the waits that can matter."""
    least = max(float(tail.thresholds[0]) - law.support[1], 0.0)
    most = float(tail.thresholds[-1]) - law.support[0]
    probes = least + (most - least) * np.linspace(0, 1, _PROBES) ** 2
    waits = replace(tail, quantity="wait")
    tilts = tilts_for(waits)
    bounds = [
        max(way.log_chance for way in Goal(waits, w, root, tilts).ways(brief=True))
        for w in np.unique(probes)
    ]
    return np.unique(probes), np.minimum.accumulate(bounds)


def _strips(
    law: Distribution, times: Floats, probes: Floats, log_rough: Floats, rtol: float
) -> tuple[Floats, Floats]:
    """Ascending waits, and for each threshold the log weight of each wait's tail."""
    parts = zip(law.parts, law.weights, strict=True) if isinstance(law, Mixture) else [(law, 1.0)]
    # Strips of this height err by a hundredth of rtol.
    heights = (probes - probes[0]) / law.mean + (log_rough[0] - log_rough)
    count = math.ceil(heights[-1] / math.sqrt(0.1 * rtol)) + 1
    edges = np.interp(np.linspace(0, heights[-1], min(count, _MOST_WEIGHTS) + 1), heights, probes)
    columns: list[tuple[Floats, Floats]] = []
    for part, share in parts:
        if (atoms := part._atoms) is not None:
            log_chances = log(share * -np.diff(part.sf(atoms), prepend=1.0))
            for row, time in enumerate(times):
                fits = atoms <= time * (1 + 1e-12)
                weights = np.full((times.size, int(fits.sum())), -np.inf)
                weights[row] = log_chances[fits]
                columns.append((np.maximum(time - atoms[fits], 0.0), weights))
                _check_size(times, columns)
            continue
        ends = (times[:, None] - np.array(part.support)).ravel()
        cuts = np.union1d(edges, ends[(ends > edges[0]) & (ends < edges[-1])])
        _check_size(times, [*columns, (cuts, cuts)])
        log_tails = np.maximum(part.log_sf(times[:, None] - cuts), -1e300)
        weights = log_tails[:, 1:] + log(-np.expm1(np.minimum(-np.diff(log_tails), 0.0)))
        columns.append(((cuts[1:] + cuts[:-1]) / 2, weights + math.log(share)))
    waits, index = np.unique(np.concatenate([waits for waits, _ in columns]), return_inverse=True)
    log_weights = np.full((waits.size, times.size), -np.inf)
    np.logaddexp.at(log_weights, index, np.hstack([weights for _, weights in columns]).T)
    return waits, log_weights.T


def _check_size(times: Floats, columns: list[tuple[Floats, Floats]]) -> None:
    if times.size * sum(waits.size for waits, _ in columns) > _MOST_WEIGHTS:
        raise MethodError(
            f"{times.size:,} sojourn thresholds are too many at once for this queue, which needs a "
            "whole curve of waits for each: ask for fewer at a time"
        )
