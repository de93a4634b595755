"""The statistics of the blocks so far, in memory that does not grow with their number."""

from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Flags, Floats

LEAST_BLOCKS = 64  # with fewer, the sample variance of skewed blocks is too often low
# The standard error is at least this many times what the most extreme block moved the mean. So one
# block never carries more than a ninth of the variance claimed, and with no hits the interval is
# wider than the rule of three.
_EXTREMES_PER_ERROR = 3.0


@dataclass(frozen=True)
class Reading:
    mean: Floats
    error: Floats
    quantile: float  # Student's
    thin: Flags  # where a few blocks or unseen hits, not the sample variance, set the error
    incomplete: Flags  # where routes that were not met set it

    @property
    def half_width(self) -> Floats:
        return self.quantile * self.error

    def allowing_for(self, unmet: Floats | float) -> "Reading":
        """Widened so that a value which lacks that much is biased by half an error at most."""
        error = np.hypot(self.error, 2 * unmet)
        return Reading(self.mean, error, self.quantile, self.thin, 2 * unmet > self.error)

    def part(self, where: slice) -> "Reading":
        mean, error = self.mean[where], self.error[where]
        return Reading(mean, error, self.quantile, self.thin[where], self.incomplete[where])


class Evidence:
    """Each value is the mean of its numerators over the mean of its denominators."""

    def __init__(self) -> None:
        self.blocks = 0

    def add(self, numerators: Floats, denominators: Floats | None = None) -> None:
        """Takes a row for each block. The result does not depend on how rows are grouped."""
        if not self.blocks:
            self._origin = self._least = self._most = numerators[0]
            self._sums: Floats | float = 0.0
        self.blocks += len(numerators)
        self._least = np.minimum(self._least, numerators.min(axis=0))
        self._most = np.maximum(self._most, numerators.max(axis=0))
        offsets = numerators - self._origin
        parts = [offsets, offsets**2]
        if denominators is not None:
            below = np.broadcast_to(denominators, offsets.shape)
            parts += [below, below**2, below * offsets]
        terms = np.stack(parts, axis=1)
        terms[0] += self._sums
        self._sums = np.cumsum(terms, axis=0)[-1]  # unlike sum, always adds in order

    def read(
        self, confidence: float, hit_size: Floats | float, error_factor: float = 1.0
    ) -> Reading:
        """Needs two blocks."""
        from scipy.special import stdtrit

        n = self.blocks
        offset, square, *lower = np.asarray(self._sums) / n
        mean = np.clip(self._origin + offset, self._least, self._most)
        extreme = np.maximum(np.maximum(self._most - mean, mean - self._least), hit_size)
        variance = square - offset**2
        if lower:  # the delta method
            below, below_square, product = lower
            scale = np.where(below > 0, below, 1e-30)
            mean = np.where(below > 0, mean / scale, 0.0)
            variance += mean * (mean * (below_square - below**2) - 2 * (product - below * offset))
            variance, extreme = variance / scale**2, extreme / scale
        # A sample that has met a large weight needs less allowance for it. Running on until it has
        # been diluted would bias the mean.
        usual = error_factor**2 * (variance - extreme**2 / n)
        sampled = np.sqrt(np.maximum(np.maximum(variance, usual), 0) / (n - 1))
        floor = _EXTREMES_PER_ERROR / error_factor * extreme / n
        error = np.maximum(sampled, floor)
        quantile = float(stdtrit(n - 1, (1 + confidence) / 2))
        return Reading(mean, error, quantile, floor > 1.5 * sampled, error < 0)
