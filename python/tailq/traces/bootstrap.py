"""A bootstrap interval for the decay rate of a trace's independent model."""

import math
from typing import NamedTuple

import numpy as np

from ..chains.trace import Trace
from ..numerics.arrays import Floats, log

_RESAMPLES = 500  # puts a dozen in each 2.5% tail
_MOST_RESAMPLES = 4000  # bounds the time at a high confidence
_RANGE = 1e9  # twists further than this factor from 1 / mean service count as 0 or infinite
_HALVINGS = 18  # to five digits


class _Sample(NamedTuple):
    """Points, and how many values lie at each."""

    points: Floats
    sizes: Floats


def decay_interval(
    trace: Trace, servers: int, confidence: float, rng: np.random.Generator
) -> tuple[float, float]:
    """Percentiles of the root of ``E[exp(a S)] E[exp(-servers a T)] = 1``, times `servers`.

    A plain resample never holds a service longer than the longest seen, which leaves the lower
    limit too high. That limit therefore also allows for an exponential tail.
    """
    count = min(max(_RESAMPLES, math.ceil(20 / (1 - confidence))), _MOST_RESAMPLES)
    unit = float(trace.services.mean())
    services, gaps = trace.services / unit, _merged(servers * trace.gaps / unit)
    gaps = gaps._replace(points=-gaps.points)
    plain = _twists(_merged(services), gaps, count, rng)
    extended = _twists(_with_exponential_tail(services), gaps, count, rng)
    outside = max(int((count + 1) * (1 - confidence) / 2) - 1, 0)
    low, high = min(plain[outside], extended[outside]), plain[-1 - outside]
    return float(low * servers / unit), float(high * servers / unit)


def _twists(services: _Sample, gaps: _Sample, count: int, rng: np.random.Generator) -> Floats:
    """The roots for `count` resamples, ascending, by bisection on all of them at once."""
    laws = [(sample.points, _log_weights(sample, count, rng)) for sample in (services, gaps)]
    limit = math.log(_RANGE)
    low, high = np.full(count, -limit), np.full(count, limit)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        beyond = sum(_log_mgf(*law, np.exp(middle)) for law in laws) > 0
        low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
    twists = np.exp((low + high) / 2)
    twists[low == -limit], twists[high == limit] = 0.0, math.inf
    return np.sort(twists)


def _merged(values: Floats) -> _Sample:
    """Values within about 5% of each other are merged at their mean, so the work does not grow
    with the trace. That keeps the mean, and nearly all of the variance."""
    distances = values - values.min()
    scale = float(np.median(distances)) or float(distances.mean()) or 1.0
    cells = (20 * np.log1p(10 * distances / scale)).astype(np.int64)
    sizes = np.bincount(cells).astype(float)
    return _Sample(np.bincount(cells, values)[sizes > 0] / sizes[sizes > 0], sizes[sizes > 0])


def _with_exponential_tail(values: Floats) -> _Sample:
    """The largest few give way to an exponential excess with the same mean."""
    ordered, few = np.sort(values), math.isqrt(values.size)
    body, start = _merged(ordered[:-few]), ordered[-few - 1]
    steps = np.arange(0.125, 16, 0.25)
    chances = np.exp(-steps) / np.exp(-steps).sum()
    tail = start + steps / (chances @ steps) * (ordered[-few:] - start).mean()
    return _Sample(np.append(body.points, tail), np.append(body.sizes, few * chances))


def _log_weights(sample: _Sample, count: int, rng: np.random.Generator) -> Floats:
    size = round(float(sample.sizes.sum()))
    return log(rng.multinomial(size, sample.sizes / sample.sizes.sum(), count) / size)


def _log_mgf(points: Floats, log_weights: Floats, twists: Floats) -> Floats:
    terms = log_weights + twists[:, None] * points
    largest = terms.max(axis=1)
    return np.asarray(largest + np.log(np.exp(terms - largest[:, None]).sum(axis=1)))
