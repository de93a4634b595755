"""The twist of one law that gives it a wanted transform or mean."""

import math

from ..distributions import Distribution
from ..numerics.roots import crossing


def twist_for_log_mgf(law: Distribution, log_mgf: float) -> float:
    """The t >= 0 at which the law's log moment generating function takes the given value."""
    return crossing(lambda t: law.cumulant(t) - log_mgf, log_mgf / law.mean / 2, law.pole)


def twist_for_mean(law: Distribution, mean: float, most: float) -> float:
    """The twist in [0, most], short of the pole, that brings the mean nearest to `mean`."""
    most = min(most, law.pole * (1 - 1e-9))
    if mean <= law.mean:
        return 0.0
    if math.isfinite(law.cumulant(most)) and law.twisted(most).mean <= mean:
        return most

    def excess(t: float) -> float:
        return law.twisted(t).mean - mean if math.isfinite(law.cumulant(t)) else math.inf

    return crossing(excess, most / 2, most)
