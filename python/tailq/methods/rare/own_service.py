"""The part of a sojourn time that is the job's own service."""

import math

import numpy as np

from ...distributions import Distribution, Mixture
from ...distributions.mixture import MOST_PARTS
from ...numerics.arrays import Floats, Record, log
from ...query.tail import Tail
from ...theory.decay import Root
from ...theory.scales import own_service_profile
from ...theory.twists import twist_for_mean

_MOST_TWISTS = 24  # each costs an exponential at every score
_MOST_PROFILES = 200  # thresholds of a curve; neighbours need the same waits
_LEAST_LOG_SHARE = -12  # a wait that adds less gets no paths of its own


def own_service(law: Distribution, wait_rate: float, farthest: float) -> Record:
    """A mixture of twists, from none up to the one that suits the farthest threshold.

    Where service has the heavier tail, one long service makes the long sojourn, and the twist
    brings its mean to the threshold. Otherwise the twist is theta, as for the wait.
    """
    parts = len(law.parts) if isinstance(law, Mixture) else 1
    most = max(1, min(_MOST_TWISTS, MOST_PARTS // parts))
    twists = _overlapping_twists(law, twist_for_mean(law, farthest, wait_rate), most)
    shares = np.ones(len(twists))
    shares[-1] = len(twists)
    shares /= shares.sum()
    mixture = Mixture([law.twisted(twist) for twist in twists], shares)
    log_factors = log(shares) - [law.cumulant(twist) for twist in twists]
    return {"law": mixture.sampler, "twists": twists, "log_factors": log_factors}


def _overlapping_twists(law: Distribution, top: float, most: int) -> list[float]:
    def distance(a: float, b: float) -> float:  # twice Bhattacharyya's
        return law.cumulant(a) + law.cumulant(b) - 2 * law.cumulant((a + b) / 2)

    twists = [0.0, top] if top > 0 and most > 1 and law.variance > 0 else [0.0]
    while 1 < len(twists) < most:
        distances = list(map(distance, twists, twists[1:]))
        widest = int(np.argmax(distances))
        if distances[widest] < 1:
            break
        low, high = twists[widest : widest + 2]
        middle = (low + high) / 2
        if law.pole < 2 * high:  # laws differ by their distance from the pole
            middle = law.pole - math.sqrt((law.pole - low) * (law.pole - high))
        twists.insert(widest + 1, middle)
    return twists


def waits_that_matter(tail: Tail, root: Root) -> tuple[Floats, Floats]:
    """Ascending waits, and the log of each one's share in some threshold's tail."""
    picked = np.linspace(0, tail.thresholds.size - 1, min(tail.thresholds.size, _MOST_PROFILES))
    thresholds = tail.thresholds[np.round(picked).astype(int)]
    lengths, profile = own_service_profile(tail.station, root, thresholds)
    waits = thresholds[:, None] - lengths
    log_shares = np.where(waits >= 0, profile, -np.inf)
    log_shares -= log_shares.max(axis=1, keepdims=True)
    kept = log_shares > _LEAST_LOG_SHARE
    kept[-1, 0] = True  # paths must reach the last threshold, whatever this guess says
    order = np.argsort(waits[kept])
    return waits[kept][order], log_shares[kept][order]
