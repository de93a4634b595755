"""Exact solvers, each with its cost."""
