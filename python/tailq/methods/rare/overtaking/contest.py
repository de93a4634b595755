"""Who can keep a tagged job from a server, and for how long they must. It arrives at time 0."""

import math
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from ....classes import JobClass
from ....distributions.quantiles import quantile_table
from ....engine.streams import Streams
from ....numerics.arrays import Floats, log
from ....theory.big_jumps import big_jump_cuts
from ....theory.ranked import alone
from ..mixtures.arrivals import MOST_LOG_VALUE, Response
from ..mixtures.bands import bands_up_to, resolution

_LEAST_LOG_VALUE = -3.0
_ELASTICITY = 20.0  # of an endless supply: any flow of its jobs costs next to nothing
_BAND_RATIO = 1.25  # for the search; the tables have finer bands
_FULL = 0.98  # of the servers: the most that a class is taken to find room in


class Role(IntEnum):
    """A job holds up the tagged one: never; if it has started; if it came first; always."""

    NONE, LOWER, LEVEL, HIGHER = range(4)


class Supply:
    """The jobs of one class. `carried` is the share of them that the servers have room for."""

    def __init__(self, member: JobClass, rate: float, carried: float, depth: float) -> None:
        self.rate, self.carried, self.patience = rate, carried, member.patience
        self.station, self.law = alone(member), member.service
        self.sizes = quantile_table(member.service, depth)
        self.response = Response(self.station, _LEAST_LOG_VALUE)
        self.is_heavy = member.service.pole == 0
        self.has_jumps = self.is_heavy or bool(big_jump_cuts(member.service))

    @cached_property
    def unit(self) -> float:
        return resolution(self.sizes)

    @cached_property
    def spread(self) -> float:
        """Of its usual sizes."""
        return float(np.ptp(self.sizes.size_at(np.array([0.1, 0.9]))))

    @cached_property
    def _cuts(self) -> Floats:
        return bands_up_to(self.sizes, float(self.sizes.highs[-1]), _BAND_RATIO, 3, 0.6).highs

    def cuts_up_to(self, reach: float) -> Floats:
        """The ends of its bands of sizes. All beyond the reach are one."""
        return np.append(self._cuts[:-1][self._cuts[:-1] < reach], self._cuts[-1])

    def growth(self, log_values: Floats) -> Floats:
        """The rate at which log E[value**arrivals] grows with time."""
        if self.response.is_poisson:
            return np.asarray(self.rate * np.expm1(np.minimum(log_values, MOST_LOG_VALUE)))
        return self.response.theta(log_values) + self.rate * np.minimum(log_values, 0)

    def endless_growth(self, log_values: Floats) -> Floats:
        """The same where a backlog of any length waits."""
        powers = np.minimum(_ELASTICITY * log_values, MOST_LOG_VALUE)
        return np.asarray(self.rate * self.carried * np.expm1(powers) / _ELASTICITY)

    def log_staying(self, waits: Floats) -> Floats:
        if self.patience is None:
            return np.zeros_like(waits)
        return log(quantile_table(self.patience).tail(np.maximum(waits, 0) * (1 - 1e-9)))

    def older_than(self, size: float, slope: float, ages: Floats | float) -> Floats:
        """The mean number of its jobs, past each age, that are longer than size + slope * age."""
        excess = self.sizes.excess(np.atleast_1d(size + slope * ages))
        return np.asarray(self.rate * self.carried * excess / slope)


def supplies_of(streams: Streams, depth: float) -> list[Supply]:
    loads = np.multiply(streams.rates, [member.service.mean for member in streams.members])
    room = streams.station.servers * _FULL
    if loads.sum() < streams.station.servers and streams.stable == len(loads):
        carried = np.ones_like(loads)
    elif streams.station.discipline == "fifo":
        carried = np.full_like(loads, room / loads.sum())
    else:
        carried = np.clip((room - np.cumsum(loads)) / loads + 1, 0.01, 1)
        carried[streams.stable :] = np.minimum(carried[streams.stable :], _FULL)
    parts = zip(streams.members, streams.rates, carried.tolist(), strict=True)
    return [Supply(member, rate, share, depth) for member, rate, share in parts]


@dataclass(frozen=True)
class Part:
    """The jobs of a class with sizes in (least, most]. Their role is `before` if they come before
    the tagged job, and `after` otherwise."""

    supply: Supply
    before: Role
    after: Role
    least: float = -1.0
    most: float = math.inf

    @property
    def is_endless(self) -> bool:
        return self.before == Role.LOWER and self.supply.carried < 1

    @cached_property
    def share(self) -> float:
        return float(-np.diff(self.supply.sizes.tail(np.array([self.least, self.top])))[0])

    @property
    def top(self) -> float:
        return min(self.most, float(self.supply.sizes.highs[-1]))

    @cached_property
    def load(self) -> float:
        ends, sizes = np.array([max(self.least, 0), self.top]), self.supply.sizes
        beyond = sizes.excess(ends) + ends * sizes.tail(ends)
        return float(self.supply.rate * self.supply.carried * (beyond[0] - beyond[1]))


@dataclass(frozen=True)
class Contest:
    """The parts must keep the servers busy from `start` to `end`, but for `own_work`. No job can
    bring more than `cap` to that."""

    parts: tuple[Part, ...]
    servers: int
    end: float
    start: float = 0.0
    own_work: float = 0.0
    cap: float = math.inf

    @cached_property
    def unit(self) -> float:
        return min(part.supply.unit for part in self.parts)

    @property
    def instant(self) -> float:
        """In which much can change. Many servers do that within a service time."""
        return self.unit / max(math.sqrt(self.servers) / 4, 1)

    @property
    def ahead(self) -> list[Part]:
        return [part for part in self.parts if part.before >= Role.LEVEL]

    @property
    def overtaking(self) -> list[Part]:
        return [part for part in self.parts if part.after == Role.HIGHER]

    @property
    def spare(self) -> float:
        """The servers that those ahead leave free, on average."""
        return max(self.servers - sum(part.load for part in self.ahead), 0.02)

    def has(self, role: Role) -> bool:
        return any(part.before == role for part in self.parts)


def parts_of(streams: Streams, supplies: list[Supply], own: int, size: float) -> tuple[Part, ...]:
    """For a tagged job of that class and size."""
    none, lower, level, higher = Role
    discipline, only = streams.station.discipline, supplies[0]
    if discipline == "sjf":
        parts = Part(only, higher, higher, most=size), Part(only, lower, none, least=size)
        return tuple(part for part in parts if part.share > 1e-100)
    if discipline == "fifo":
        return tuple(Part(supply, level, none) for supply in supplies)
    if streams.station.classes is None:
        before = {"lifo": lower, "lifo-preemptive": none}.get(discipline, higher)
        return (Part(only, before, higher),)
    below = supplies[own + 1 :] if discipline == "priority" else []
    return (
        *(Part(supply, higher, higher) for supply in supplies[:own]),
        Part(supplies[own], level, none),
        *(Part(supply, lower, none) for supply in below),
    )
