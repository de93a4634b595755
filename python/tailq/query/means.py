"""A question about a queue's everyday figures."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ..numerics.arrays import Floats
from .features import Feature, Features
from .station import Station


class Figure(IntEnum):
    """A mean is over the jobs admitted, or over those offered. EMPTYING is the share of c-cycles
    in which the system empties, and WORK the time for which a job keeps a server busy."""

    WAITS = 0
    WAIT = 1
    OFFERED_WAIT = 2
    SOJOURN = 3
    OFFERED_SOJOURN = 4
    CYCLE_RATE = 5
    EMPTYING = 6
    OFFERED_WORK = 7


class Sum(IntEnum):
    """What the methods for schedules add up in a window: over its jobs, and then over its time.
    WORKING leaves out the servers in overtime."""

    ARRIVED = 0
    ADMITTED = 1
    SERVED = 2
    WAITED = 3
    WAITS = 4
    SOJOURNS = 5
    WAITING = 6
    PRESENT = 7
    WORKING = 8
    ON_DUTY = 9
    TIME = 10


def figures_from(station: Station, sums: Floats) -> tuple[Floats, Floats]:
    """Each Figure's numerator and denominator, along the last axis. Those of the offered jobs are
    what Little's law turns into the window's lengths and occupancy. A period has no cycles."""
    of = dict(zip(Sum, np.moveaxis(sums, -1, 0), strict=True))
    admitted, offered = of[Sum.ADMITTED], of[Sum.TIME] * station.arrival_rate
    ratios = [
        (of[Sum.WAITED], admitted),
        (of[Sum.WAITS], admitted),
        (of[Sum.WAITING], offered),
        (of[Sum.SOJOURNS], admitted),
        (of[Sum.PRESENT], offered),
        *[(0 * offered, offered)] * 2,
        (of[Sum.WORKING], of[Sum.ON_DUTY] * station.arrival_rate / station.servers),
    ]
    above, below = np.moveaxis(np.array(ratios), 0, -1)
    return above, below


@dataclass(frozen=True)
class Means:
    """The answer has every Figure, each for every window. A simulation goes on until those
    `awaited` are precise."""

    station: Station
    awaited: slice
    during: Floats | None = None

    @property
    def features(self) -> Features:
        return (
            self.station.features
            | {Feature.MEANS}
            | ({Feature.DURING} if self.during is not None else set())
        )

    @property
    def windows(self) -> int:
        return 1 if self.during is None else len(self.during)

    @property
    def needs_jobs(self) -> bool:
        return not {Figure.WAITS, Figure.WAIT, Figure.SOJOURN}.isdisjoint(
            list(Figure)[self.awaited]
        )

    @property
    def needs_time(self) -> bool:
        return any(figure.name.startswith("OFFERED") for figure in list(Figure)[self.awaited])
