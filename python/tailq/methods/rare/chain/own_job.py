"""Leads the paths of a trace to the jobs whose own service makes a sojourn time long.

Such a job mostly follows its recorded past, so a path must jump to just before it while the wait is
long. Left to chance, that is so rare that a run could stop without the greater part of the tail.
"""

import math

import numpy as np

from ....chains import RecordedJobs
from ....numerics.arrays import log_sum
from .gains import Twists
from .prices import Route


def towards_long_jobs(
    twists: Twists, routes: list[Route], jobs: RecordedJobs, threshold: float
) -> Twists:
    """A unit of a job's own service is worth as much as one of its wait."""
    if jobs.jump == 1:  # the score then takes in every job
        return twists
    handovers, rates, reaches, log_units = (each.copy() for each in twists[3:])
    lasts = np.cumsum([route.jobs.size for route in routes]) - 1
    sizes = np.minimum(jobs.services, threshold)
    for route, last in zip(routes, lasts.tolist(), strict=True):
        rates[last], reaches[last] = route.price * route.build_up.gain_of_waiting, threshold
        log_units[last] = math.log(sizes.size) - log_sum(rates[last] * sizes)
        handovers[last] = 1 / max(route.jobs[-1], 2)
    return Twists(*twists[:3], handovers, rates, reaches, log_units)
