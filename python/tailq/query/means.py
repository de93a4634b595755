"""A question about a queue's everyday figures."""

from dataclasses import dataclass
from enum import IntEnum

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


@dataclass(frozen=True)
class Means:
    """The answer has every Figure. A simulation goes on until those `awaited` are precise."""

    station: Station
    awaited: slice

    @property
    def features(self) -> Features:
        return self.station.features | {Feature.MEANS}
