"""Whether a trace's jobs could as well have come in any order.

Values become normal scores, so that sums over windows of jobs are normal if they could. At every
scale, the spread of those sums shows bursts or regularity, and the largest shows a single burst.
"""

import math
from collections.abc import Iterator

import numpy as np

from ..numerics.arrays import Floats
from .recorded import Recording

_SIGNIFICANCE = 0.01  # of all the tests together
_FEWEST_WINDOWS = 4
_ROUNDING = 1e-3  # of the median; values this close are tied, and ties are broken at random


def looks_independent(recording: Recording) -> bool:
    from scipy.special import chdtr, chdtrc

    rng = np.random.default_rng(0)
    widths = 2 ** np.arange(1, int(math.log2(max(recording.jobs / _FEWEST_WINDOWS, 1))) + 1)
    least = _SIGNIFICANCE / max(6 * widths.size, 1)

    def series() -> Iterator[Floats]:
        yield (gaps := _normal_scores(recording.gaps, rng))
        yield (services := _normal_scores(recording.services, rng))
        yield _normal_scores(services - gaps, rng)

    for scores in series():
        totals = np.append(0.0, np.cumsum(scores))
        for width in widths.tolist():
            sums = (totals[width:] - totals[:-width]) / math.sqrt(width)
            apart = sums[::width]
            # The scores' own spread is fixed, so that of short sums varies less than chi-squared.
            stretch = width / (width - 1)
            freedom, spread = (apart.size - 1) * stretch, float(apart @ apart) * stretch
            windows = min(sums.size, 16 * apart.size)  # that do not just repeat each other
            of_largest = windows * math.erfc(float(np.abs(sums).max()) / math.sqrt(2))
            if min(2 * chdtr(freedom, spread), 2 * chdtrc(freedom, spread), of_largest) < least:
                return False
    return True


def _normal_scores(values: Floats, rng: np.random.Generator) -> Floats:
    from scipy.special import ndtri

    blur = _ROUNDING * (float(np.median(np.abs(values))) or float(values.mean()))
    scores = np.empty(values.size)
    order = np.argsort(values + blur * rng.random(values.size))
    scores[order] = ndtri((np.arange(values.size) + 0.5) / values.size)
    return scores
