"""Approximations that hold far out, and claim no interval."""
