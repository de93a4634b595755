"""How long servers that never rest stay in step.

Where jobs come faster than the servers could take them one by one, an empty start fills all servers
within part of a service time. They then fall free in a wave, which outlasts the line's own memory.
Only the spread of the service times wears it down, and the rare server that finds no job.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from ..distributions import Distribution
from ..distributions.quantiles import quantile_table
from ..numerics.arrays import Floats
from ..query.station import Station
from .decay import variability
from .offered import offered_loads
from .patience import line_of
from .ranked import pooled

IN_STEP = (
    "these servers never rest, and take such regular times that they keep the step in which they "
    "start, so this is the queue a few thousand service times after an empty start, and not its "
    "steady state; give the service times the spread that they really have"
)
_LASTING = 1000  # services; no warm-up waits for a slower fall
_TOKEN = 200  # services, that are waited for a wave which cannot be outlasted, or is only noise
_SIZES, _STEP = 512, 0.2  # quantiles of a law; radians between the frequencies tried
_FEWEST_WAVES, _MOST_WAVES = 2.2, 10  # within a usual service time, that are looked at
_CAUTION = 2  # by which idling may be slower than its rough rate


def dephasing_jobs(station: Station) -> float:
    """The arrivals over which the wave falls by a factor of e."""
    load, services = _load_in_single_jobs(station), _services_in_step(station)
    if services > _LASTING or load <= 1:
        services = min(services, _TOKEN)
    return services * station.servers * max(load, 1)


def keeps_step(station: Station) -> bool:
    """Whether the wave outlasts every warm-up."""
    if station.classes:
        return (line := _overloaded_line(station)) is not None and keeps_step(line)
    if station.is_scheduled and (offered_loads(station) <= station.timetable.servers).any():
        return False
    return _load_in_single_jobs(station) > 1 and _services_in_step(station) > _LASTING


def _overloaded_line(station: Station) -> Station | None:
    """The classes that fill the servers, as one. A patient class that cannot keep up is started
    with no wave."""
    members, servers = station.members, station.servers
    filling = int(np.sum(np.cumsum([member.load for member in members]) <= servers))
    if filling == len(members):
        return None
    if station.discipline != "fifo":
        members = members[: filling + 1]
        if not members[-1].patience:
            return None
    impatient = pooled([member for member in members if member.patience], servers)
    return pooled(members, servers).replace(patience=impatient.patience)


def _load_in_single_jobs(station: Station) -> float:
    return station.utilization * (station.service_sizes.mean if station.service_sizes else 1)


def _services_in_step(station: Station) -> float:
    load, edge = _load_in_single_jobs(station), 1 / math.sqrt(station.servers)
    # Jobs that abandon keep the line short at a load just below 1 too.
    if station.servers == 1 or load <= 1 - edge * bool(station.patience):
        return 0.0
    # A finer wave would hold under a fifth of a job.
    waves = min(max(math.sqrt(station.servers * load) / 1.5, _FEWEST_WAVES), _MOST_WAVES)
    by_server = [
        _spreading(law, round(waves, 1))
        for law, count in station.groups.items()
        for _ in range(min(count, 2))
    ]
    spreading = sorted(by_server)[1]  # it takes two to keep step
    # Servers idle at the wave's crest, where the line is shortest, and so fall behind it.
    steepness = max(2 * math.log(load) / max(variability(station), 1), edge)
    idling = share_that_idle(station) * steepness / max(load, 1) / _CAUTION
    return 1 / max(spreading + idling, 1e-300)


@lru_cache(maxsize=32)
def _spreading(law: Distribution, most_waves: float) -> float:
    """The share of the most lasting wave that one service wears off. A wave that a service brings
    back to its phase shrinks by the law's characteristic function there. That is near 1 for times
    that are nearly constant, but also if most of them are, or if they lie on a lattice."""
    sizes = quantile_table(law).size_at((np.arange(_SIZES) + 0.5) / _SIZES)
    if not (usual := float(np.quantile(sizes, 0.8))):
        return 1.0

    def kept(frequencies: Floats) -> Any:
        return np.exp(1j * np.outer(frequencies, sizes / usual)).mean(axis=1)

    tried = np.arange(math.pi, 2 * math.pi * most_waves, _STEP)
    turns = kept(tried).imag
    back = np.flatnonzero((turns[:-1] < 0) & (turns[1:] >= 0))
    steps = _STEP * turns[back] / (turns[back] - turns[back + 1])
    found = kept(tried[back] + steps)
    return max(1 - float(np.abs(found[found.real > 0]).max(initial=0)), 0.0)


def share_that_idle(station: Station) -> float:
    """Of the servers that end a job, roughly."""
    if station.patience:
        line = line_of(station)
        share = float(np.exp(line.log_chances[line.waits * line.pace < 1]).sum())
    else:
        slope = 2 * math.log(station.utilization) / variability(station) or 1e-9
        places = math.inf if station.waiting_room is None else station.waiting_room + 1
        share = -math.expm1(-abs(slope)) / -math.expm1(-abs(slope) * places)
        share *= math.exp(-slope * (places - 1)) if slope > 0 else 1
    # A batch leaves no line, and its successor idles if no job comes before it is free.
    return share * (math.exp(-_load_in_single_jobs(station)) if station.service_sizes else 1)
