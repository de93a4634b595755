"""What questions return."""

from .estimate import Estimate
from .records import Asymptote, Decay, FiniteTimeLaw, Summary

__all__ = ["Asymptote", "Decay", "Estimate", "FiniteTimeLaw", "Summary"]
