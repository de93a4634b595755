"""Whether a trace's jobs could as well have come in any order.

Values become normal scores, so that sums over windows of jobs are normal if they could. At every
scale, the spread of those sums shows bursts or regularity, and the largest shows a single burst.
"""

import math

import numpy as np

from ..numerics.arrays import Floats
from .recorded import Recording

_SIGNIFICANCE = 0.01  # of all the tests together
_FEWEST_WINDOWS = 4
_ROUNDING = 1e-3  # of the median; values this close are tied, and ties are broken at random


def looks_independent(recording: Recording) -> bool:
    from scipy.special import chdtr, chdtrc

    rng = np.random.default_rng(0)
    gaps, services = (_normal_scores(each, rng) for each in (recording.gaps, recording.services))
    widths = 2 ** np.arange(1, int(math.log2(max(recording.jobs / _FEWEST_WINDOWS, 1))) + 1)
    chances = []
    for scores in (gaps, services, _normal_scores(services - gaps, rng)):
        totals = np.append(0.0, np.cumsum(scores))
        for width in widths.tolist():
            sums = (totals[width:] - totals[:-width]) / math.sqrt(width)
            apart = sums[::width]
            # Without replacement, the spread of pairs varies half as much as a chi-squared.
            stretch = width / (width - 1)
            freedom, spread = (apart.size - 1) * stretch, float(apart @ apart) * stretch
            chances.append(2 * min(chdtr(freedom, spread), chdtrc(freedom, spread)))
            windows = min(sums.size, 16 * apart.size)  # that do not just repeat each other
            chances.append(windows * math.erfc(float(np.abs(sums).max()) / math.sqrt(2)))
    return bool(min(chances, default=1.0) * max(len(chances), 1) > _SIGNIFICANCE)


def _normal_scores(values: Floats, rng: np.random.Generator) -> Floats:
    from scipy.special import ndtri

    blur = _ROUNDING * (float(np.median(np.abs(values))) or float(values.mean()))
    scores = np.empty(values.size)
    order = np.argsort(values + blur * rng.random(values.size))
    scores[order] = ndtri((np.arange(values.size) + 0.5) / values.size)
    return scores
