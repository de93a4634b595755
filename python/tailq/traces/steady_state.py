"""Steady-state tails of the several queues in one check."""

import math

import numpy as np

from ..model import Queue
from ..numerics.arrays import Flags, Floats
from ..query.options import Options, Settings
from ..query.station import Station
from ..questions.tails import wait_tail

_RTOL, _CHAIN_RTOL = 0.05, 0.2  # the noise of a trace is far greater, and more so with bursts


def unknown_tails(_: Queue, levels: Floats) -> tuple[float, ...]:
    return (math.nan,) * levels.size


class Tails:
    """Up to `runs` estimates, which share the time that is left."""

    def __init__(self, options: Options, settings: Settings, runs: int) -> None:
        self.options, self.settings, self.runs = options, settings, runs
        self.converged = True

    def __call__(
        self, queue: Queue, levels: Floats, common: Flags | bool = False
    ) -> tuple[float, ...]:
        """An unfinished estimate of a rare tail may be far too low, so it becomes NaN unless the
        level is known to be `common`. The later queues are much like the first, and are not tried
        once it has failed."""
        if not levels.size or Station(queue).is_overloaded:
            return (1.0,) * levels.size
        if not self.converged:
            return unknown_tails(queue, levels)
        options = self.options.copy()
        options.setdefault("rtol", _CHAIN_RTOL if Station(queue).chain else _RTOL)
        options["rng"] = self.settings.seed
        options["max_seconds"] = max(self.settings.seconds_left / self.runs, 1e-3)
        self.runs -= 1
        estimate = wait_tail(queue, levels, **options)
        self.converged = bool(estimate.converged)
        return tuple(np.where(self.converged | common, estimate.value, math.nan).tolist())
