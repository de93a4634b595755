"""The statistics of the blocks so far, in memory that does not grow with their number."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Flags, Floats

# The standard error is at least this many times what the most extreme block moved the mean. So one
# block never carries more than a ninth of the variance claimed, and with no hits the interval is
# wider than the rule of three.
_EXTREMES_PER_ERROR = 3.0


@dataclass(frozen=True)
class Reading:
    mean: Floats
    error: Floats
    half_width: Floats
    thin: Flags  # where a few blocks or unseen hits, not the sample variance, set the error


class Evidence:
    def __init__(self) -> None:
        self.blocks = 0

    def add(self, values: Floats) -> None:
        """Takes a row for each block. The result does not depend on how rows are grouped."""
        if not len(values):
            return
        if not self.blocks:
            self._origin = self._least = self._most = values[0]
            self._sums = np.zeros((2, values.shape[1]))
        self.blocks += len(values)
        self._least = np.minimum(self._least, values.min(axis=0))
        self._most = np.maximum(self._most, values.max(axis=0))
        offsets = values - self._origin
        terms = np.stack([offsets, offsets**2], axis=1)
        terms[0] += self._sums
        self._sums = np.cumsum(terms, axis=0)[-1]  # unlike sum, always adds in order

    def read(self, confidence: float, grain: Floats | float) -> Reading:
        """Needs two blocks."""
        from scipy.special import stdtrit

        n = self.blocks
        offset, square = self._sums / n
        mean = np.clip(self._origin + offset, self._least, self._most)
        sampled = np.sqrt(np.maximum(square - offset**2, 0) / (n - 1))
        extreme = np.maximum(np.maximum(self._most - mean, mean - self._least), grain)
        floor = _EXTREMES_PER_ERROR * extreme / n
        error = np.maximum(sampled, floor)
        quantile = float(stdtrit(n - 1, (1 + confidence) / 2))
        return Reading(mean, error, quantile * error, floor > 1.5 * sampled)
