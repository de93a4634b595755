"""A bootstrap interval for the decay rate of a trace's independent model."""

import math

import numpy as np

from .._arrays import Floats, log
from .trace import Trace

_RESAMPLES = 500
_MOST_RESAMPLES = 4000
_RANGE = 1e9  # twists further than this factor from 1 / mean service count as 0 or infinite
_HALVINGS = 20


def decay_interval(
    trace: Trace, servers: int, confidence: float, rng: np.random.Generator
) -> tuple[float, float]:
    """Percentiles of the root of ``E[exp(a S)] E[exp(-servers a T)] = 1``, times `servers`."""
    count = min(max(_RESAMPLES, math.ceil(20 / (1 - confidence))), _MOST_RESAMPLES)
    unit = float(trace.services.mean())
    services = _resampled(trace.services / unit, count, rng)
    gaps = _resampled(-servers * trace.gaps / unit, count, rng, from_top=True)
    limit = math.log(_RANGE)
    low, high = np.full(count, -limit), np.full(count, limit)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        beyond = _log_mgf(*services, np.exp(middle)) + _log_mgf(*gaps, np.exp(middle)) > 0
        low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
    rates = np.exp((low + high) / 2) * servers / unit
    rates[low == -limit], rates[high == limit] = 0.0, math.inf
    outside = max(int((count + 1) * (1 - confidence) / 2) - 1, 0)
    ordered = np.sort(rates)
    return float(ordered[outside]), float(ordered[-1 - outside])


def _resampled(
    values: Floats, count: int, rng: np.random.Generator, *, from_top: bool = False
) -> tuple[Floats, Floats]:
    """Points, and a row of log weights for each resample.

    Values within 5% of each other are merged at their mean, so the work does not grow with the
    trace. That keeps the mean, and all but about a part in 2,000 of the variance.
    """
    distances = values.max() - values if from_top else values - values.min()
    scale = float(np.median(distances)) or float(distances.mean()) or 1.0
    cells = (20 * np.log1p(10 * distances / scale)).astype(np.int64)
    sizes = np.bincount(cells)
    points, sizes = np.bincount(cells, values)[sizes > 0] / sizes[sizes > 0], sizes[sizes > 0]
    return points, log(rng.multinomial(values.size, sizes / values.size, count) / values.size)


def _log_mgf(points: Floats, log_weights: Floats, twists: Floats) -> Floats:
    terms = log_weights + twists[:, None] * points
    largest = terms.max(axis=1)
    return np.asarray(largest + np.log(np.exp(terms - largest[:, None]).sum(axis=1)))
