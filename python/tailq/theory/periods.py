"""How long before a moment of the period a queue must start, for its start to be forgotten."""

import math

import numpy as np

from ..query.station import Station
from .arrivals import phase_memory
from .decay import variability
from .dephasing import dephasing_jobs
from .heavy import log_excess, size_with_excess
from .offered import offered_loads
from .patience import impatient_relaxation_jobs
from .warm_up import longest_likely, room_jobs

_SURE = 5.5  # standard deviations of spare capacity, after which a queue has surely been empty
RELAXATION_TIMES = 7
_LOAD_BIAS = 1 / 8  # of rtol: what the long jobs from before the start may be worth
_MOST_PERIODS_SEARCHED = 4
_STEP = 1.6


def relaxation_time(station: Station) -> float:
    """Of the period as a whole. A queue forgets where it runs out of work, or else as its patience
    or its room makes it."""
    jobs, spread, load = math.inf, variability(station), station.utilization
    if station.patience is not None:
        jobs = impatient_relaxation_jobs(station)
    elif station.waiting_room is not None:
        jobs = room_jobs(station.waiting_room + 1, spread, load)
    if not station.is_overloaded:
        jobs = min(jobs, 2 * spread / (1 - load) ** 2)
    return max(max(jobs, dephasing_jobs(station)) / station.arrival_rate, phase_memory(station))


def settling_time(
    station: Station, moment: float, depth: float = 0.0, rtol: float = 0.01, level: float = 0.0
) -> float:
    """For a tail of exp(-depth), at waits as long as `level`."""
    table, slowest = station.timetable, (RELAXATION_TIMES + depth / 2) * relaxation_time(station)
    if table.size > 1:
        slowest = min(table.period + slowest, _time_to_empty(station, moment, depth))
    memory = service_memory(station, rtol, level)
    return slowest + memory + RELAXATION_TIMES * phase_memory(station)


def service_memory(station: Station, rtol: float, level: float) -> float:
    """Jobs that began longer ago than this no longer matter."""
    # The tail of a fleet moves with its load by a factor of a few times the root of its size.
    table, share = station.timetable, _LOAD_BIAS * rtol / (1 + 2 * math.sqrt(station.servers))
    laws = {
        max(table.laws, key=lambda law: law.mean),
        max(table.laws, key=lambda law: law.variance),
    }
    return max(
        longest_likely(law, share)
        if law.pole
        else size_with_excess(law, float(log_excess(law, level)) + math.log(share))
        for law in laws
    )


def rounded_up(value: float) -> float:
    """Coarsely, so that with one seed, plans that differ by a few servers meet the same jobs."""
    return float(_STEP ** math.ceil(math.log(value, _STEP)))


def _time_to_empty(station: Station, moment: float, depth: float) -> float:
    """The shortest time before the moment within which the queue is all but sure to have emptied,
    however long its backlog had been building. Work that abandons only makes that surer."""
    table = station.timetable
    back = np.arange(table.size * _MOST_PERIODS_SEARCHED * 4 + 1) * table.interval / 4
    loads = offered_loads(station)
    spare, noise = (
        table.integral(values, moment) - table.integral(values, moment - back)
        for values in (table.servers - loads, loads * table.service_means * variability(station))
    )
    sure = math.sqrt(_SURE**2 + 2 * depth)
    for start in np.unique(np.geomspace(1, back.size / 2, 40).astype(int)).tolist():
        emptiest = int(np.argmax(spare[start] - spare[:start]))
        margins = spare[start:] - spare[emptiest] - sure * np.sqrt(noise[start:] - noise[emptiest])
        if margins.min() > 0:
            return float(back[start])
    return math.inf
