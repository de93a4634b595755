"""Answers that owe nothing to tailq's own methods: closed forms and slow, readable programs."""

import numpy as np


def assert_agrees(estimate, truth, error=0.0):
    """Converged, and within four standard errors of the truth, whose own error may be given."""
    assert estimate.converged
    allowed = 4 * np.hypot(estimate.standard_error, error) + 1e-9 * np.abs(truth)
    assert np.all(np.abs(estimate.value - truth) <= allowed), f"{estimate}\ntruth: {truth}"


def assert_both_agree(first, second):
    assert second.converged
    assert_agrees(first, second.value, second.standard_error)
