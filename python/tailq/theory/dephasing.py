"""How long servers that never rest stay in step.

Where jobs come faster than the servers could take them one by one, an empty start fills all servers
within part of a service time. They then fall free in a wave, which outlasts the line's own memory.
Only the spread of the service times wears it down, and the rare server that finds no job.
"""

import math

import numpy as np

from ..distributions import Distribution
from ..query.station import Station
from .arrivals import working_variability
from .decay import variability
from .lattice import common_step
from .patience import line_of

IN_STEP = (
    "these overloaded servers take such regular times that they keep the step in which they start, "
    "so this is the queue a few thousand service times after an empty start, and not its steady "
    "state; give the service times the spread that they really have"
)
_MOST_SERVICES = 200  # no warm-up waits for a slower fall
_LASTING = 1000  # services; much of so slow a wave is left after the longest warm-up
_FINEST_WAVE = 0.1  # of the time to fill the servers; a finer lattice is filled evenly
_CAUTION = 2  # by which idling may be slower than its rough rate


def dephasing_jobs(station: Station) -> float:
    """The arrivals over which the wave falls by a factor of e."""
    services = min(_services_in_step(station), _MOST_SERVICES)
    return services * station.servers * max(_load_in_single_jobs(station), 1)


def keeps_step(station: Station) -> bool:
    """Whether the wave outlasts every warm-up."""
    is_steady = not (station.classes or station.is_scheduled)
    return is_steady and station.utilization > 1 and _services_in_step(station) > _LASTING


def _load_in_single_jobs(station: Station) -> float:
    return station.utilization * (station.service_sizes.mean if station.service_sizes else 1)


def _services_in_step(station: Station) -> float:
    load, edge = _load_in_single_jobs(station), 1 / math.sqrt(station.servers)
    # Jobs that abandon keep the line short at a load just below 1 too.
    if station.servers == 1 or load <= 1 - edge * bool(station.patience):
        return 0.0
    spreading = min(_spreading(law, law.mean / load) for law in station.laws)
    # Servers idle at the wave's crest, where the line is shortest, and so fall behind it.
    steepness = max(2 * math.log(load) / max(variability(station), 1), edge)
    idling = share_that_idle(station) * steepness / max(load, 1) / _CAUTION
    return 1 / max(spreading + idling, 1e-300)


def _spreading(law: Distribution, filling: float) -> float:
    """For each service. Times on a lattice keep a wave of its step, however much they vary."""
    if law.atoms is not None and common_step(law.atoms, _FINEST_WAVE * filling):
        return 0.0
    return 2 * math.pi**2 * working_variability(law)


def share_that_idle(station: Station) -> float:
    """Of the servers that end a job, roughly."""
    batch = station.service_sizes.mean if station.service_sizes else 1
    if station.patience:
        line = line_of(station)
        share = float(np.exp(line.log_chances[line.waits * line.pace < 1]).sum())
    else:
        slope = 2 * math.log(station.utilization) / variability(station) or 1e-9
        places = math.inf if station.waiting_room is None else station.waiting_room + 1
        share = -math.expm1(-abs(slope)) / -math.expm1(-abs(slope) * places)
        share *= math.exp(-slope * (places - 1)) if slope > 0 else 1
    return share / batch
