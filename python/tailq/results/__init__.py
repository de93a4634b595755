"""What questions return."""

from .data_support import DataSupport
from .estimate import Estimate
from .plan import Plan
from .records import Asymptote, Competition, Decay, FiniteTimeLaw, Summary
from .staffing import Staffing

__all__ = [
    "Asymptote",
    "Competition",
    "DataSupport",
    "Decay",
    "Estimate",
    "FiniteTimeLaw",
    "Plan",
    "Staffing",
    "Summary",
]
