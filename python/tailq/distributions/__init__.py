"""Laws of inter-arrival and service times."""

from .base import Distribution
from .discrete import Deterministic, Empirical
from .gamma import Erlang, Exponential, Gamma
from .markov_arrivals import MarkovArrivals
from .mixture import HyperExponential, Mixture
from .phase_type import PhaseType
from .uniform import Uniform

__all__ = [
    "Deterministic",
    "Distribution",
    "Empirical",
    "Erlang",
    "Exponential",
    "Gamma",
    "HyperExponential",
    "MarkovArrivals",
    "Mixture",
    "PhaseType",
    "Uniform",
]
