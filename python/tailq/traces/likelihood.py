"""The likelihood of gaps under a Markov-modulated Poisson process, and the E-step of EM.

The expectations are those of T. Ryden, "An EM algorithm for estimation in Markov-modulated Poisson
processes" (1996), except that the phase must end where it began. Each phase is then entered as
often as it is left, so the fitted process spends the same share of time in it as the trace did,
even if the trace only drifts one way.
"""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Floats

_TINY = 1e-30  # keeps products positive where rounding has wiped out a small entry


class Expectations(NamedTuple):
    """`events[i, j]` counts the switches from phase i to j; the diagonal counts arrivals."""

    log_likelihood: float
    events: Floats
    times: Floats


def expectations(rates: Floats, gaps: Floats) -> Expectations:
    """`rates` holds the switching rates, and on its diagonal the arrival rates."""
    size, arriving = len(rates), rates.diagonal()
    roots, right = np.linalg.eig(rates - np.diag(arriving + rates.sum(axis=1)))
    left, slowest = np.linalg.inv(right), float(roots.real.max())
    decays = np.exp(np.maximum(np.outer(gaps, roots.real - slowest), -100))
    if np.iscomplexobj(roots):
        decays = decays * np.exp(1j * np.outer(gaps, roots.imag))
    # exp(d0 * gap) @ d1 for every gap.
    projectors = np.einsum("ia,aj->aij", right, left * arriving).reshape(size, -1)
    steps = np.maximum((decays @ projectors).real, _TINY).reshape(-1, size, size)
    log_trace, others = _cyclic_products(steps)
    others /= np.einsum("kij,kji->k", steps, others)[:, None, None]

    def in_eigenbasis(weights: Floats) -> Floats:
        sums = (weights.T @ others.reshape(gaps.size, -1)).reshape(size, size, size)
        return np.asarray((left * arriving) @ sums @ right)

    # The integral of exp(a u) exp(b (gap - u)) is a divided difference, or its limit.
    plain, timed = in_eigenbasis(decays), in_eigenbasis(decays * gaps[:, None])
    apart = roots[:, None] - roots
    close = np.abs(apart) <= 1e-8 * np.abs(roots)
    divided = (np.einsum("aab->ab", plain) - np.einsum("bab->ab", plain)) / np.where(
        close, 1, apart
    )
    integral = (right @ np.where(close, np.einsum("aab->ab", timed), divided) @ left).real
    events = rates * integral.T
    np.fill_diagonal(events, np.einsum("kij,kji->i", others, steps))
    return Expectations(
        log_trace + slowest * float(gaps.sum()),
        np.maximum(events, _TINY),
        np.maximum(integral.diagonal(), _TINY),
    )


def _cyclic_products(steps: Floats) -> tuple[float, Floats]:
    """The log trace of the matrices' product and, up to a factor, for each of them the product of
    all the others, from the next round to the one before. Pairing them halves the problem."""
    if len(steps) == 1:
        return float(np.log(np.trace(steps[0]))), np.eye(steps.shape[1])[None]
    paired = len(steps) // 2 * 2
    firsts, seconds = steps[:paired:2], steps[1:paired:2]
    joined = np.concatenate([firsts @ seconds, steps[paired:]])
    scales = np.einsum("kij->k", joined)
    log_trace, outer = _cyclic_products(joined / scales[:, None, None] + _TINY)
    outer /= np.einsum("kij->k", outer)[:, None, None]
    others = np.empty_like(steps)
    others[:paired:2] = seconds @ outer[: paired // 2]
    others[1:paired:2] = outer[: paired // 2] @ firsts
    others[paired:] = outer[paired // 2 :]
    return log_trace + float(np.log(scales).sum()), others
