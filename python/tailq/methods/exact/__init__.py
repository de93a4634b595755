"""Exact solvers. `routes` lists those that fit a queue, each with its cost."""
