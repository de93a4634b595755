"""Tools for Markov chains that keep relative accuracy: they only add positive terms."""

import math

import numpy as np

from ._arrays import Flags, Floats, log

_TAYLOR_TERMS = 18  # enough for full precision over a step of half a mean stay


def reachable(links: Flags, start: Flags) -> Flags:
    """The states that can be reached from `start`, where links[i, j] leads from i to j."""
    found, fresh = start.copy(), start
    while fresh.any():
        fresh = links[fresh].any(axis=0) & ~found
        found |= fresh
    return found


def decay_rate(generator: Floats) -> float:
    """Minus the largest real eigenvalue of a matrix with non-negative off-diagonal entries."""
    from scipy.sparse.csgraph import connected_components

    # Within a communicating class the eigenvalue is simple, and so well conditioned.
    count, labels = connected_components(generator > 0, connection="strong")
    classes = (np.flatnonzero(labels == label) for label in range(count))
    return -max(float(np.linalg.eigvals(generator[np.ix_(c, c)]).real.max()) for c in classes)


def evolve(start: Floats, generator: Floats, times: Floats) -> tuple[Floats, Floats]:
    """start @ expm(generator * time) for each time, as rows that sum to 1 and their log scales.

    A time is a whole number of short steps, taken by repeated squaring, and a remainder.
    """
    size = start.size
    speed = float(-generator.diagonal().min())
    shifted = generator / speed + np.eye(size)
    steps, remainders = np.divmod(np.minimum(2 * speed * times, 1e300), 1.0)

    def advanced(rows: Floats, durations: Floats) -> Floats:
        # A far corner fills only after as many terms as there are states.
        term, total = rows, rows.copy()
        for k in range(1, _TAYLOR_TERMS + min(size, 150)):
            term = term @ shifted * (durations / k)
            total += term
        return np.asarray(total * np.exp(-durations))

    rows = advanced(np.tile(start, (times.size, 1)), remainders[:, None] / 2)
    log_scales = np.zeros(times.size)
    power, log_power = advanced(np.eye(size), np.array(0.5)), 0.0
    while True:
        steps, odd = np.divmod(steps, 2.0)
        rows[odd > 0] = rows[odd > 0] @ power
        sums = rows.sum(axis=1)
        log_scales += log(sums) + odd * log_power
        rows /= np.where(sums > 0, sums, 1.0)[:, None]
        if not steps.any():
            return rows, log_scales
        power = power @ power
        largest = float(power.max())
        if largest > 0:
            power /= largest
        log_power = 2 * log_power + (math.log(largest) if largest > 0 else 0.0)
