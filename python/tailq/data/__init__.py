"""Durations, timestamps and interval reports from CSV, TSV and one-column text files."""

from .intervals import read_intervals
from .readers import read_durations, read_gaps, read_trace

__all__ = ["read_durations", "read_gaps", "read_intervals", "read_trace"]
