"""What questions return."""

from .estimate import Estimate
from .plan import Plan
from .records import Asymptote, Competition, Decay, FiniteTimeLaw, Summary

__all__ = ["Asymptote", "Competition", "Decay", "Estimate", "FiniteTimeLaw", "Plan", "Summary"]
