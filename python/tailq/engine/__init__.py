"""Runs an estimator's plan on the core, until its interval is tight."""
