"""How the number of arrivals, batches and phases included, responds to a twist."""

import math

import numpy as np

from ..distributions import Distribution, MarkovArrivals
from ..numerics import markov
from ..numerics.arrays import Floats
from ..numerics.roots import crossing
from ..query.station import Station


def log_batch_mgf(station: Station, job_twist: float) -> float:
    sizes = station.arrival_sizes
    return job_twist if sizes is None else sizes.cumulant(job_twist)


def arrival_exponent(station: Station, job_twist: float) -> float:
    """The growth rate in t of E[exp(job_twist * jobs that arrive by t)], for a twist of 0 or more.

    It is also minus the twist that the gaps then get.
    """
    epoch_twist, arrival = log_batch_mgf(station, job_twist), station.arrival
    if epoch_twist == 0:
        return 0.0
    if epoch_twist > 600:
        return math.inf if station.gap.support[0] == 0 else _renewal_exponent(station, epoch_twist)
    if isinstance(arrival, MarkovArrivals):
        return perron_pair(arrival, epoch_twist)[0]
    if station.gap.is_exponential:
        return math.expm1(epoch_twist) / arrival.mean
    return _renewal_exponent(station, epoch_twist)


def _renewal_exponent(station: Station, epoch_twist: float) -> float:
    gap = station.gap
    if gap.has_atoms and epoch_twist >= -math.log(-math.expm1(gap.log_sf(0.0)) or 1e-320):
        return math.inf  # gaps of zero alone make the mean infinite
    return crossing(lambda rate: -gap.cumulant(-rate) - epoch_twist, epoch_twist / gap.mean)


def perron_pair(arrival: MarkovArrivals, epoch_twist: float) -> tuple[float, Floats]:
    """The Perron root of d0 + exp(epoch_twist) d1, and its right vector."""
    excess = math.expm1(epoch_twist)
    matrix = arrival.d0 + arrival.d1 * (1 + excess)
    shift = 2 * float(-arrival.d0.diagonal().min()) + float(np.linalg.eigvals(matrix).real.max())
    projector = markov.perron_projector(matrix / shift + np.eye(len(matrix)))
    left, right = projector.sum(axis=0), projector.sum(axis=1)
    # The rows of d0 + d1 sum to zero, which leaves a sum of positive terms.
    root = excess * float(left @ arrival.d1.sum(axis=1) / left.sum())
    return root, np.maximum(right / right.max(), 1e-300)


def twisted_arrival_rate(station: Station, job_twist: float) -> float:
    """The derivative of the exponent."""
    if job_twist == 0:
        return station.arrival_rate
    low, high = (arrival_exponent(station, job_twist * (1 + step)) for step in (-1e-5, 1e-5))
    return (high - low) / (2e-5 * job_twist) if high < math.inf else math.inf


def working_variability(law: Distribution) -> float:
    """The squared coefficient of variation."""
    return law.working_variance / law.mean**2


def arrival_dispersion(station: Station) -> float:
    """The long-run variance of the number of arrivals over its mean: 1 for a Poisson process."""
    arrival, sizes = station.arrival, station.arrival_sizes
    if isinstance(arrival, MarkovArrivals):
        law, rates = arrival.phase_law, arrival.d1.sum(axis=1)
        lead = np.linalg.solve(arrival.rate * law - arrival.d0 - arrival.d1, rates - arrival.rate)
        epochs = 1 + 2 * float(law @ arrival.d1 @ lead) / arrival.rate
    else:
        epochs = working_variability(station.gap)
    return epochs if sizes is None else epochs * sizes.mean + sizes.variance / sizes.mean


def phase_memory(station: Station) -> float:
    """The time over which the phase of the arrivals is forgotten."""
    arrival = station.arrival
    if not isinstance(arrival, MarkovArrivals) or len(arrival.d0) == 1:
        return 0.0
    second = float(np.sort(np.linalg.eigvals(arrival.d0 + arrival.d1).real)[-2])
    return 1 / max(-second, 1e-16 * arrival.rate)
