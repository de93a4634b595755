"""What questions return."""

from .estimate import Estimate
from .records import Asymptote, Decay, Summary

__all__ = ["Asymptote", "Decay", "Estimate", "Summary"]
