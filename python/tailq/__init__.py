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
    MarkovArrivals,
    Mixture,
    PhaseType,
    Uniform,
)
from .errors import ConvergenceWarning, MethodError, UnstableQueueError
from .model import Queue
from .options import Options
from .questions.asymptotics import asymptote
from .questions.rates import decay
from .questions.replay import Replay, replay
from .questions.sharing import sojourn_bound, sojourn_heavy_traffic
from .questions.summary import summary
from .questions.tails import (
    cycle_tail,
    length_tail,
    loss_probability,
    max_tail,
    sojourn_tail,
    wait_tail,
)
from .results import Asymptote, Decay, Estimate, FiniteTimeLaw, Summary

__version__ = "0.1.0"

__all__ = [
    "Asymptote",
    "ConvergenceWarning",
    "Decay",
    "Deterministic",
    "Distribution",
    "Empirical",
    "Erlang",
    "Estimate",
    "Exponential",
    "FiniteTimeLaw",
    "Gamma",
    "HyperExponential",
    "MarkovArrivals",
    "MethodError",
    "Mixture",
    "Options",
    "PhaseType",
    "Queue",
    "Replay",
    "Summary",
    "Uniform",
    "UnstableQueueError",
    "asymptote",
    "cycle_tail",
    "decay",
    "instruction_set",
    "length_tail",
    "loss_probability",
    "max_tail",
    "replay",
    "sojourn_bound",
    "sojourn_heavy_traffic",
    "sojourn_tail",
    "summary",
    "wait_tail",
]
