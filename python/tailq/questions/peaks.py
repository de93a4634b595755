"""How often a burst worse than any recorded one may come. No resample holds such a burst.

The peaks of the highest spells of waiting are taken to pass the next one by exponential amounts:
the peaks-over-threshold method (Davison and Smith, 1990). The share of jobs up there and the scale
of the tail both go with the mean of those amounts, whose upper limit is that of a gamma law.
"""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Floats
from ..query.station import Station
from ..query.tail import Quantity
from ..results import DataSupport
from ..theory.replayed import replayed

_FEWEST_PEAKS, _MOST_PEAKS = 5, 20  # more would reach below the bursts, into the everyday waits
_MEMORIES_TO_A_PEAK = 20


class Peaks(NamedTuple):
    """At most `share` of the jobs pass `level`, and beyond it the tail falls by e every `scale`."""

    level: float = 0.0
    share: float = 0.0
    scale: float = 1.0

    @classmethod
    def of(cls, station: Station, quantity: Quantity, data: DataSupport) -> "Peaks":
        """None beside an answer with no range or no bursts, nor where jobs are shed."""
        from scipy.special import gammaincinv

        jobs, memory = station.recorded, data.memory or 1
        if not (jobs and data.resamples and memory > 1 and not station.sheds_jobs):
            return cls()
        replay = replayed(jobs, station)
        values = replay.values(quantity)
        count = int(np.clip(values.size / memory / _MEMORIES_TO_A_PEAK, _FEWEST_PEAKS, _MOST_PEAKS))
        peaks = np.sort(np.maximum.reduceat(values, np.flatnonzero(replay.waits == 0)))[
            -count - 1 :
        ]
        if not (count := int(np.sum(peaks > peaks[0]))):
            return cls()
        factor = count / float(gammaincinv(count, (1 - data.confidence) / 2))
        share = min(factor * float(np.mean(values > peaks[0])), 1.0)
        return cls(float(peaks[0]), share, factor * float(np.sum(peaks - peaks[0])) / count)

    def most_above(self, levels: Floats | float) -> Floats:
        return np.asarray(self.share * np.exp(-np.maximum(levels - self.level, 0) / self.scale))

    def highest(self, share: float) -> float:
        """The level that at most this share passes."""
        return self.level + self.scale * math.log(self.share / share) if share < self.share else 0.0
