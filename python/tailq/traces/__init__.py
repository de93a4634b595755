"""Recorded traces: whether a model fits one, and arrivals fitted to its timestamps."""

from .check import check_trace
from .fit import fit_markov_arrivals
from .result import TraceCheck

__all__ = ["TraceCheck", "check_trace", "fit_markov_arrivals"]
