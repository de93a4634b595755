"""Jobs that depend on each other: a Markov chain gives each its service time and the next gap."""

from .base import JobChain
from .modulated import ModulatedJobs
from .recorded import RecordedJobs, Recording

__all__ = ["JobChain", "ModulatedJobs", "RecordedJobs", "Recording"]
