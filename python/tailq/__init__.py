"""Rare waiting-time and queue-length tails of multi-server queues, with error bars that hold.

The names in ``__all__`` are the public interface. Submodules are private.
"""

from ._runtime import instruction_set
from .distributions import (
    Deterministic,
    Distribution,
    Empirical,
    Erlang,
    Exponential,
    Gamma,
    HyperExponential,
    Mixture,
    PhaseType,
    Uniform,
)
from .errors import ConvergenceWarning, MethodError, UnstableQueueError
from .model import Queue
from .options import Options
from .questions.rates import decay
from .questions.replay import Replay, replay
from .questions.tails import length_tail, sojourn_tail, wait_tail
from .results import Decay, Estimate

__version__ = "0.1.0"

__all__ = [
    "ConvergenceWarning",
    "Decay",
    "Deterministic",
    "Distribution",
    "Empirical",
    "Erlang",
    "Estimate",
    "Exponential",
    "Gamma",
    "HyperExponential",
    "MethodError",
    "Mixture",
    "Options",
    "PhaseType",
    "Queue",
    "Replay",
    "Uniform",
    "UnstableQueueError",
    "decay",
    "instruction_set",
    "length_tail",
    "replay",
    "sojourn_tail",
    "wait_tail",
]
