"""What the driver needs from an estimator."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Protocol

from .. import _core
from .._arrays import Floats
from .._runtime import Key
from .evidence import Reading


class Plan(Protocol):
    """A kernel of the core with its data."""

    def run(
        self, instruction_set: str, key: Key, first: int, count: int, stop: _core.Stop, /
    ) -> tuple[Floats, int, int]:
        """Each finished block's means as a row, the jobs simulated, and the c-cycles started."""


@dataclass
class Effort:
    blocks: int = 0
    jobs: int = 0
    cycle_starts: int = 0


class Estimator(ABC):
    """Independent blocks, each an unbiased estimate of every value over exp(its log scale).

    Attributes
    ----------
    grain
        What one hit of a kind not seen so far could add to a block. It bounds the precision that
        the sample alone would claim.
    grain_is_bound
        Whether no hit can add much more, so that even a run with no hits gives an upper limit.
    ceiling
        Otherwise, the most that a value can be while its sample is too thin to trust.
    block_jobs
        Roughly what a block costs.
    awaited
        The values that must reach `rtol`.
    """

    method: str
    plan: Plan
    log_scales: Floats
    grain: Floats | float
    grain_is_bound: bool
    ceiling = math.inf
    block_jobs: float
    awaited = slice(None)

    def values(self, means: Floats) -> Floats:
        """Turns the kernel's columns into one for each value."""
        return means

    def denominators(self, means: Floats) -> Floats | None:
        """Where a value is the ratio of two means over blocks, the lower one."""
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

    @abstractmethod
    def advice_on_no_hits(self, effort: Effort) -> str: ...
