"""The Poisson law on a log scale, far past where its chances underflow."""

import math

import numpy as np

from .arrays import Floats, log, log_sum

_DEEP = 1e-250
_TERMS = 40  # of a continued fraction, which is that deep in a tail


def log_chance(count: float, means: Floats) -> Floats:
    from scipy.special import gammaln, xlogy

    return np.asarray(xlogy(count, means) - means - gammaln(count + 1))


def log_at_least(count: float, means: Floats) -> Floats:
    from scipy.special import gammainc

    if count <= 0 or count == np.inf:
        return np.full_like(means, 0.0 if count <= 0 else -np.inf)
    result = log(chances := gammainc(count, means))
    if (deep := chances < _DEEP).any():
        x, fraction = means[deep], count + 2 * _TERMS + 0 * means[deep]
        for k in range(_TERMS, 0, -1):
            fraction = (
                count + 2 * k - 2 - (count + k - 1) * x / (count + 2 * k - 1 + k * x / fraction)
            )
        result[deep] = log_chance(count, x) + np.log(count / fraction)
    return result


def log_below(count: float, means: Floats) -> Floats:
    """Also the tail of a gamma law whose shape is `count`, at `means`."""
    from scipy.special import gammaincc

    if count <= 0 or count == np.inf:
        return np.full_like(means, -np.inf if count <= 0 else 0.0)
    result = log(chances := gammaincc(count, means))
    if (deep := (chances < _DEEP) & np.isfinite(means)).any():
        x = means[deep]
        fraction = x + 2 * _TERMS + 1 - count
        for k in range(_TERMS, 0, -1):
            fraction = x + 2 * k - 1 - count - k * (k - count) / fraction
        result[deep] = log_chance(count, x) + np.log(count / fraction)
    return result


def log_within(least: float, beyond: float, means: Floats) -> Floats:
    """log P(least <= N < beyond), from the side on which less is taken away."""
    if beyond == np.inf or least >= beyond:
        return log_at_least(least if least < beyond else np.inf, means)
    is_low = means < (least + beyond) / 2
    whole = np.where(is_low, log_at_least(least, means), log_below(beyond, means))
    part = np.where(is_low, log_at_least(beyond, means), log_below(least, means))
    with np.errstate(invalid="ignore"):
        return np.asarray(whole + log(-np.expm1(np.fmin(part - whole, 0))))


def ticks_within(mean: float) -> float:
    return mean + 9 * math.sqrt(mean) + 30


def log_after_ticks(log_left: Floats, means: Floats) -> Floats:
    """From what is left after each number of ticks to what is left after a Poisson number."""
    from scipy.special import gammaln, xlogy

    ticks = np.arange(log_left.size)
    log_terms = log_left - gammaln(ticks + 1)
    return np.array([log_sum(log_terms + xlogy(ticks, mean)) - mean for mean in means])
