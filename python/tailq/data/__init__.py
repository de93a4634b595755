"""Durations and timestamps from CSV, TSV and one-column text files."""

from .readers import read_durations, read_gaps, read_trace

__all__ = ["read_durations", "read_gaps", "read_trace"]
