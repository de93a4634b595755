"""Tools for Markov chains that keep relative accuracy: they only add positive terms."""

import math
from collections.abc import Iterator

import numpy as np

from .arrays import Flags, Floats, log, log_sum

_TAYLOR_TERMS = 20  # enough for full precision over a step of half a mean stay
_SMALL_BLOCK = 48  # larger ones are halved, so that matrix products do the work
_SETTLED = 1e-7  # one more squaring takes a change of this size down to rounding
_SQUARINGS = 48  # forget the start of a chain that moves once in 1e12 steps
_MOST_BALANCINGS, _BALANCED = 40, 1e-9  # each round spans a factor of 1e140
_NEGLIGIBLE = 1e-280  # smaller entries are dropped, as denormal numbers slow a product down


def reachable(links: Flags, start: Flags) -> Flags:
    """The states that can be reached from `start`, where links[i, j] leads from i to j."""
    found, fresh = start.copy(), start
    while fresh.any():
        fresh = links[fresh].any(axis=0) & ~found
        found |= fresh
    return found


def communicating(links: Flags, state: int) -> Flags:
    """The states that can be reached from this one, and lead back to it."""
    start = np.arange(len(links)) == state
    return reachable(links, start) & reachable(links.T, start)


def decay_rate(generator: Floats) -> float:
    """Minus the largest real eigenvalue of a matrix with non-negative off-diagonal entries."""
    from scipy.sparse.csgraph import connected_components

    # Within a communicating class the eigenvalue is simple, and so well conditioned.
    count, labels = connected_components(generator > 0, connection="strong")
    classes = (np.flatnonzero(labels == label) for label in range(count))
    return -max(float(np.linalg.eigvals(generator[np.ix_(c, c)]).real.max()) for c in classes)


def occupation_times(rates: Floats, exits: Floats) -> Floats:
    """The mean time in each state (column) from each state (row), until the chain exits.

    The diagonal of `rates` is ignored: it follows from the rest without a subtraction, as in the
    method of Grassmann, Taksar and Heyman. Probabilities in place of rates give mean visits.
    """
    size = exits.size
    if size > _SMALL_BLOCK:
        half = size // 2
        across, back = rates[:half, half:], rates[half:, :half]
        first = occupation_times(rates[:half, :half], exits[:half] + across.sum(axis=1))
        entered, via = first @ across, back @ first
        second = occupation_times(
            rates[half:, half:] + via @ across, exits[half:] + via @ exits[:half]
        )
        returned = second @ via
        return np.block([[first + entered @ returned, entered @ second], [returned, second]])
    table = np.hstack([rates, exits[:, None], np.eye(size)])
    for k in range(size):
        row = table[k, k + 1 :]
        row /= max(row[: size - k].sum(), _NEGLIGIBLE)
        table[k, k] = 0.0
        table[:, k + 1 :] += table[:, k, None] * row
    return table[:, size + 1 :]


def stationary_law(rates: Floats) -> Floats:
    """Of an irreducible chain. The diagonal is ignored."""
    law = np.append(1.0, rates[0, 1:] @ occupation_times(rates[1:, 1:], rates[1:, 0]))
    return np.asarray(law / law.sum())


def _squares(matrix: Floats) -> Iterator[tuple[Floats, float, Floats | None]]:
    """matrix**(2**k) as a matrix and a log scale; once they settle, also the projector that they
    tend to, which belongs to the largest eigenvalue."""
    log_scale, previous = 0.0, None
    while True:
        largest = max(float(matrix.max()), _NEGLIGIBLE)
        matrix = np.where(matrix > _NEGLIGIBLE * largest, matrix / largest, 0.0)
        log_scale += math.log(largest)
        settled = previous is not None and (np.abs(matrix - previous) <= _SETTLED * matrix).all()
        if settled and matrix.any():
            yield matrix, log_scale, matrix * (matrix.sum() / (matrix.sum(0) @ matrix.sum(1)))
        else:
            yield matrix, log_scale, None
        previous, matrix, log_scale = matrix, matrix @ matrix, 2 * log_scale


def perron_projector(matrix: Floats) -> Floats:
    """The product of the right and left Perron vectors of a non-negative, aperiodic matrix."""
    for count, (power, _, projector) in enumerate(_squares(matrix)):
        if projector is None and count == 1100:  # two eigenvalues tie to within rounding
            projector = power / power.trace()
        if projector is not None:
            break
    return np.asarray(projector)


def log_perron_roots(moves: Floats, log_factors: Floats) -> tuple[Floats, Floats, Floats]:
    """For each row f of `log_factors`, of the matrix exp(f[i]) moves[i, j]: the log of its Perron
    root, the log of its right vector, and the stationary law of the chain that it twists to."""
    # The factors may differ by more than floats can, so the matrix is balanced by its right vector
    # so far, until its rows have equal sums.
    logs = log_factors[:, :, None] + log(moves)
    right, left = np.zeros_like(log_factors), np.zeros_like(log_factors)
    for _ in range(_MOST_BALANCINGS):
        balanced = logs + right[:, None, :] - right[:, :, None]
        rows = log_sum(balanced, axis=2)
        if np.ptp(rows, axis=1).max() < _BALANCED and left.any():
            break
        scales = rows.max(axis=1)[:, None, None]
        shifts = np.exp(np.maximum(rows.mean(axis=1)[:, None, None] - scales, -200))  # no period
        power = np.exp(balanced - scales) + shifts * np.eye(len(moves))
        for _ in range(_SQUARINGS):
            power = power @ power
            power = np.maximum(power / power.max(axis=(1, 2), keepdims=True), 1e-140)
        right, left = right + log(power.sum(axis=2)), power.sum(axis=1) * power.sum(axis=2)
    laws = left / left.sum(axis=1, keepdims=True)
    return log_sum(log(laws) + rows, axis=1), right, laws


def uniformised(generator: Floats) -> tuple[Floats, float]:
    """A non-negative matrix P and a rate with generator = rate * (P - I)."""
    speed = float(-generator.diagonal().min())
    return np.maximum(generator / speed + np.eye(len(generator)), 0.0), speed


def generator_projector(generator: Floats) -> Floats:
    return perron_projector(uniformised(generator)[0] + np.eye(len(generator)))


def _rows_of_powers(
    start: Floats, matrix: Floats, steps: Floats, log_root: float | None
) -> tuple[Floats, Floats]:
    """start @ matrix**step for each step, as rows and their log scales.

    Rounding in the matrix grows with the exponent. So once the powers have settled, `log_root`,
    the log of the largest eigenvalue from a better source, takes over.
    """
    distinct, index = np.unique(steps, return_inverse=True)
    rows, log_scales = np.tile(start, (distinct.size, 1)), np.zeros(distinct.size)
    left = distinct
    for power, log_power, projector in _squares(matrix):
        if projector is not None and log_root is not None:
            rows[left > 0], log_scales[left > 0] = start @ projector, distinct[left > 0] * log_root
            break
        left, odd = np.divmod(left, 2.0)
        rows[odd > 0] = rows[odd > 0] @ power
        sums = rows.sum(axis=1)
        log_scales += log(sums) + np.where(odd > 0, log_power, 0.0)
        rows /= np.where(sums > 0, sums, 1.0)[:, None]
        if not left.any():
            break
    return rows[index], log_scales[index]


def log_power_form(
    start: Floats, matrix: Floats, close: Floats, steps: Floats, log_root: float | None = None
) -> Floats:
    """log(start @ matrix**step @ close) for each step."""
    rows, log_scales = _rows_of_powers(start, matrix, steps, log_root)
    return log(rows @ close) + log_scales


def log_exponential_form(
    start: Floats, generator: Floats, close: Floats, times: Floats, rate: float | None = None
) -> Floats:
    """log(start @ expm(generator * time) @ close) for each time. `rate` is the decay rate.

    A time is a whole number of short steps, taken by repeated squaring, and a remainder.
    """
    jumps, speed = uniformised(generator)
    steps, remainders = np.divmod(np.minimum(2 * speed * times, 1e300), 1.0)
    orders = np.arange(_TAYLOR_TERMS)
    inverse_factorials = 1 / np.cumprod(np.maximum(orders, 1.0))
    step = polynomial(jumps, math.exp(-0.5) * 0.5**orders * inverse_factorials)
    log_root = None if rate is None else -rate / (2 * speed)
    rows, log_scales = _rows_of_powers(start, step, steps, log_root)
    columns = [close]
    for _ in orders[1:]:
        columns.append(jumps @ columns[-1])
    terms = rows @ (np.transpose(columns) * inverse_factorials)
    total = np.polynomial.polynomial.polyval(remainders / 2, terms.T, tensor=False)
    return np.asarray(log(total) - remainders / 2 + log_scales)


def polynomial(matrix: Floats, coefficients: Floats) -> Floats:
    """sum(coefficients[k] * matrix**k), in about twice the square root of the degree in products
    (Paterson and Stockmeyer)."""
    size = len(matrix)
    stride = max(1, min(math.isqrt(coefficients.size), 2**25 // size**2))
    powers = np.empty((stride, size, size))
    powers[0] = np.eye(size)
    for k in range(1, stride):
        powers[k] = powers[k - 1] @ matrix
    leap, total = powers[-1] @ matrix, None
    for first in reversed(range(0, coefficients.size, stride)):
        chunk = coefficients[first : first + stride]
        part = (chunk @ powers[: chunk.size].reshape(chunk.size, -1)).reshape(size, size)
        total = part if total is None else part + total @ leap
    return np.asarray(total)
