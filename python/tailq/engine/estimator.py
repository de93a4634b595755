"""What the driver needs from an estimator."""

import math
from dataclasses import dataclass

import numpy as np

from .. import _core
from ..errors import MethodError
from ..numerics.arrays import Flags, Floats
from .evidence import Reading

# An error factor: about the whole spread of skewed weights, over that of a usual sample of them.
SKEWED_WEIGHTS = 1.35
_PATHS_TO_MEET = 30  # a stratum with fewer may not have been hit


class PlainIsBetterError(MethodError):
    """A rare-event method found that it has nothing to add. `note` goes on the plain answer."""

    def __init__(self, note: str) -> None:
        super().__init__(f"a rare-event method failed ({note}): use method='plain'")
        self.note = note


@dataclass
class Effort:
    blocks: int = 0
    jobs: int = 0
    cycle_starts: int = 0

    def has_few_paths(self, runs: Floats | float) -> Flags:
        """Of strata that get that many paths in a block."""
        return np.less(self.blocks * runs, _PATHS_TO_MEET)


class Estimator:
    """Independent blocks, each an unbiased estimate of every value over exp(its log scale).

    Attributes
    ----------
    hit_size
        What one hit of a kind not seen so far could add to a block. It bounds the precision that
        the sample alone would claim.
    hit_size_is_bound
        Whether no hit can add much more, so that even a run with no hits gives an upper limit.
    ceiling
        Otherwise, the most that a value can be while its sample is too thin to trust.
    error_factor
        On the standard error of the sample less its most extreme block, where skewed weights make
        most samples understate it.
    block_jobs
        Roughly what a block costs.
    awaited
        The values that must reach `rtol`.
    """

    method = "rare"
    plan: _core.Plan
    log_scales: Floats
    hit_size: Floats | float = 0.0
    hit_size_is_bound = False
    ceiling = math.inf
    error_factor = 1.0
    block_jobs: float
    awaited = slice(None)

    def values(self, means: Floats) -> Floats:
        """Turns the kernel's columns into one for each value."""
        return means

    def denominators(self, means: Floats) -> Floats | None:
        """Where a value is the ratio of two means over blocks, the lower one."""
        return None

    def controls(self, means: Floats) -> Floats | None:
        """Control variates: along the last axis, sums with mean zero for each block and value."""
        return None

    def doubt(self, effort: Effort) -> str:
        """A reason, which the sample cannot show, not to trust it yet."""
        return ""

    def unmet(self, effort: Effort, values: Floats) -> Floats | float:
        """What routes that the run has not met yet could add to values as high as these."""
        return 0.0

    def revised(self, effort: Effort, reading: Reading) -> "Estimator | None":
        """One to start again with, if the run has shown that this one cannot get there."""
        return None

    def advice_on_no_hits(self, effort: Effort) -> str:
        return f"the event is impossible or too rare for {self.method} simulation"
