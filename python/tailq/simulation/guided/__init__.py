"""Guided simulation: for a fixed time, for many servers, and for waits behind a finite room.

`tilts` holds the twists, `paths` finds the likeliest ways to a threshold, `guides` turns each into
tables for the core, and `estimator` puts them together. docs/methods.md has the derivation.
"""
