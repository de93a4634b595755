"""What is known of a line in which later jobs can overtake: by class, size, recency or chance."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..classes import JobClass
from ..distributions import Distribution, Gamma
from ..distributions.times import mixed
from ..model import Queue
from ..numerics.arrays import Floats, log, log_sum
from ..numerics.roots import crossing
from ..query.station import Station
from ..query.tail import Tail
from .arrivals import arrival_dispersion, arrival_exponent

_LEAST_DISPERSION = 0.05  # regular streams are not regular together
_STEP = 1e-6  # of a twist, for a slope


def alone(member: JobClass, servers: int = 1) -> Station:
    return Station(Queue(member.arrival, member.service, servers, patience=member.patience))


def pooled(members: Sequence[JobClass], servers: int, load: float | None = None) -> Station:
    """A FIFO queue with the same variability, and by default the same load. It is exact for Poisson
    classes with one patience."""
    rates = [member.arrival_rate for member in members]
    service = mixed([member.service for member in members], rates)
    spread = sum(arrival_dispersion(alone(m)) * m.arrival_rate for m in members) / sum(rates)
    shape = 1 / max(spread, _LEAST_DISPERSION)
    rate = sum(rates) if load is None else load / service.mean
    patiences = [member.patience for member in members if member.patience]
    gap = Gamma(1.0 if abs(shape - 1) < 1e-9 else shape, mean=1 / rate)
    patience = mixed(patiences, rates) if len(patiences) == len(members) else None
    return Station(Queue(gap, service, servers, patience=patience))


def log_over_classes(station: Station, of_class: Callable[[int], Floats | list[float]]) -> Floats:
    """From the logs of each class's figures to those of all jobs that are asked about."""
    shares = [station.members[own].arrival_rate / station.own_rate for own in station.observed]
    return log_sum(np.array([of_class(own) for own in station.observed]) + log(shares)[:, None])


def without_those_below(station: Station) -> Station:
    """Under preemption a class does not feel the lower ones."""
    classes, own = station.classes, station.own
    if classes is None or own is None or station.discipline != "preemptive-priority":
        return station
    return station.replace(arrival=classes.first(own + 1))


def without_classes(tail: Tail) -> Tail:
    """The same question of a queue without classes, where there is one."""
    station = tail.station
    if station.classes is None:
        return tail
    members, is_of_all = station.members, station.own is None
    if len(members) == 1:
        return replace(tail, station=alone(members[0], station.servers))
    if station.is_poisson and len({member.patience for member in members}) == 1:
        law = station.laws[0]
        is_alike = all(member.service == law for member in members)
        if tail.quantity == "length":
            in_any_order = is_alike and law.is_exponential and not station.patience
            is_pooled = is_of_all and (station.discipline == "fifo" or in_any_order)
        else:
            is_pooled = station.discipline == "fifo"
            is_pooled &= is_of_all or is_alike or tail.quantity == "wait"
        if is_pooled:
            return replace(tail, station=pooled(members, station.servers))
    return tail


@dataclass(frozen=True)
class Rivals:
    """The classes that can delay a job: those that overtake it, those that do if they came first,
    and those that do if their service has begun."""

    higher: tuple[JobClass, ...]
    level: tuple[JobClass, ...]
    lower: tuple[JobClass, ...]

    @classmethod
    def of(cls, station: Station, own: int) -> "Rivals":
        members = station.members
        if station.discipline == "fifo":
            return cls((), members, ())
        if station.classes is None:
            return cls(members, (), ())
        lower = members[own + 1 : station.stable_classes + 1] * (station.discipline == "priority")
        return cls(members[:own], members[own : own + 1], lower)

    @property
    def ahead(self) -> tuple[JobClass, ...]:
        return self.higher + self.level

    @property
    def loads(self) -> tuple[float, float]:
        """Of the higher classes, and of all those ahead."""
        return sum(m.load for m in self.higher), sum(m.load for m in self.ahead)

    @property
    def laws(self) -> list[Distribution]:
        return [member.service for member in self.ahead + self.lower]


def work_exponent(members: Sequence[JobClass], twist: float) -> float:
    """The growth rate in t of log E exp(twist * the work that they bring by t)."""
    logs = [member.service.cumulant(twist) for member in members]
    if not all(map(math.isfinite, logs)):
        return math.inf
    return sum(arrival_exponent(alone(m), log) for m, log in zip(members, logs, strict=True))


@dataclass(frozen=True)
class ClassRate:
    """A wait's tail falls at `rate`, with every service time twisted by `twist`."""

    rate: float
    twist: float
    regime: str


@lru_cache(maxsize=64)
def class_rate(rivals: Rivals, servers: int) -> ClassRate:
    """The largest value of c s - psi(s), where psi is the work exponent of the higher classes. The
    twist s may pass neither the root of those ahead, nor the end of any law's transform."""
    pole = min(law.pole for law in rivals.laws)
    if pole == 0:
        return ClassRate(0.0, 0.0, "heavy")
    guess = 0.1 / max(law.mean for law in rivals.laws)

    def excess_load(twist: float) -> float:
        high = work_exponent(rivals.higher, twist)
        if high == math.inf:
            return math.inf
        return (high - work_exponent(rivals.higher, twist * (1 - _STEP))) / twist / _STEP - servers

    root = crossing(lambda s: work_exponent(rivals.ahead, s) / s - servers, guess, pole)
    twist = crossing(excess_load, guess, root) if rivals.higher else root
    if twist == math.inf:
        return ClassRate(math.inf, math.inf, "bounded")
    regime = "busy period" if twist < root else "exponential" if root < pole else "boundary"
    return ClassRate(servers * twist - work_exponent(rivals.higher, twist), twist, regime)


def slowest_rate(station: Station) -> ClassRate:
    """Of the classes that are asked about, as if none abandoned."""
    rates = [class_rate(Rivals.of(station, own), station.servers) for own in station.observed]
    return min(rates, key=lambda found: found.rate)


def tail_index(station: Station) -> float:
    """Of the wait, with no patience. The jobs that hold up enough servers may be of any class that
    can delay it. NaN if the rest can be left at a load of exactly 1."""
    indices = []
    for own in station.observed:
        rivals = Rivals.of(station, own)
        load = sum(member.load for member in rivals.ahead)
        jumps = station.servers - math.floor(load * (1 + 1e-14))
        index = jumps * (min(law.tail_index for law in rivals.laws) - 1)
        if abs(load - round(load)) < 1e-12 * load and index < math.inf:
            return math.nan
        is_interrupted = station.discipline == "preemptive-priority" and own > 0
        indices += [index, *[station.members[own].service.tail_index] * is_interrupted]
    return min(indices)
