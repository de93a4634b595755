"""Tests for drift and correlation. They use ranks, so a few huge values decide nothing."""

import math

import numpy as np

from ..chains.trace import Trace
from ..numerics.arrays import Floats
from .result import Dependence

_SIGNIFICANCE = 0.001  # for each of the five tests
_ROUNDING = 1e-3  # of the median; values this close are tied
_PARTS = 10  # of the trace, compared for drift
_FEWEST_IN_PART = 20  # for a normal approximation
_SPANS = (1, 10, 100)  # of lags: neighbours, bursts and slow swings
_JOBS_PER_LAG = 50  # with fewer, the test of that many lags is unreliable
# A million rows make the slightest effect significant, so it must also be large enough to matter.
_LEAST_DRIFT = 0.02
_LEAST_CORRELATION = 0.05  # summed over lags: a tenth more variance in the work that arrives


def dependence_tests(trace: Trace) -> tuple[Dependence, ...]:
    gaps, services = _scores(trace.gaps), _scores(trace.services)
    # Job i + 1 comes after gap i. Reversed, job i comes after gap i.
    crossed = [(services[1:], gaps), (services[-2::-1], gaps[::-1])]
    return (
        _drift("gaps", trace.gaps, gaps),
        _drift("services", trace.services, services),
        _correlation("gaps", [(gaps[1:], gaps[:-1])]),
        _correlation("services", [(services[1:], services[:-1])]),
        _correlation("gaps and services", crossed),
    )


def _scores(values: Floats) -> Floats:
    """Mid-ranks with mean 0 and variance 1, or zeros.

    Equal differences of timestamps differ in their last bits, in a pattern that would pass for
    correlation. So a cluster that is narrow and stands apart counts as one value.
    """
    order = np.argsort(values)
    ordered, rounding = values[order], _ROUNDING * float(np.median(values))
    steps = np.diff(ordered, prepend=-np.inf)
    firsts = np.flatnonzero(steps > rounding)
    lengths = np.diff(firsts, append=values.size)
    wide = np.repeat(ordered[firsts + lengths - 1] - ordered[firsts] > rounding, lengths)
    starts = np.flatnonzero(steps > np.where(wide, 0, rounding))
    sizes = np.diff(starts, append=values.size)
    ranks = np.empty(values.size)
    ranks[order] = np.repeat(starts + (sizes - values.size) / 2, sizes)
    return ranks / (float(ranks.std()) or 1.0)


def _drift(of: str, values: Floats, scores: Floats) -> Dependence:
    """The Kruskal-Wallis test on consecutive parts of the trace."""
    from scipy.special import chdtrc

    # Where nearly all values are the same, only the others count toward the chi-squared limit.
    varied = int(np.count_nonzero(scores != np.median(scores)))
    parts = min(_PARTS, varied // _FEWEST_IN_PART)
    if parts < 2:
        return Dependence(kind="drift", of=of, size=math.nan, span=0, p_value=1.0, found=False)
    statistic = sum(part.sum() ** 2 / part.size for part in np.array_split(scores, parts))
    p_value = float(chdtrc(parts - 1, statistic))
    size = float(np.ptp([part.mean() for part in np.array_split(values, parts)]) / values.mean())
    found = p_value < _SIGNIFICANCE and size > _LEAST_DRIFT
    return Dependence(
        kind="drift", of=of, size=size, span=values.size // parts, p_value=p_value, found=found
    )


def _correlation(of: str, pairs: list[tuple[Floats, Floats]]) -> Dependence:
    """Each value against the sum of the 1, 10 and 100 before it: weak but long memory adds up."""
    tried = [
        (*_summed_correlation(later, earlier, span), span)
        for later, earlier in pairs
        for span in _SPANS
        if span == 1 or later.size >= _JOBS_PER_LAG * span
    ]

    def p_value(z: float) -> float:
        return min(1.0, len(tried) * math.erfc(z / math.sqrt(2)))

    def is_found(z: float, size: float) -> bool:
        return p_value(z) < _SIGNIFICANCE and abs(size) > _LEAST_CORRELATION

    z, size, span = max(tried, key=lambda test: (is_found(*test[:2]), test[0]))
    return Dependence(
        kind="correlation", of=of, size=size, span=span, p_value=p_value(z), found=is_found(z, size)
    )


def _summed_correlation(later: Floats, earlier: Floats, span: int) -> tuple[float, float]:
    """How many standard errors it is from zero, and the sum of the correlations."""
    recent = np.cumsum(earlier)
    recent[span:] = recent[span:] - recent[:-span]
    products = later * recent
    # Either estimate of the variance alone is too small for some laws with many ties.
    variance = max(float(np.sum(products**2)), float(np.sum(recent**2)), later.size * span)
    total = float(products.sum())
    return abs(total) / math.sqrt(variance), total / max(later.size, 1)
