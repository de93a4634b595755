"""The classes of a ranked line as the core runs them.

A class that cannot keep up is saturated: one of its jobs is always waiting, and the classes below
it are never served. Where higher classes abandon, no formula tells what they leave for a patient
one, so a short run with a key of its own measures it.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from .. import _core
from ..classes import JobClass
from ..distributions.quantiles import quantile_table, remaining_time
from ..errors import UnstableQueueError
from ..numerics.arrays import Record
from ..query.station import Station
from ..query.tail import Tail
from ..theory.arrivals import phase_memory
from ..theory.decay import characteristic_root
from ..theory.ranked import alone, pooled
from ..theory.warm_up import job_count, longest_likely, warm_up_jobs
from .pilots import run_pilot
from .translation import CoreQuestion, core_model, core_plain
from .twist import TwistedArrivals
from .twisted_law import core_source

_BLOCKS, _LEAST_JOBS = 12, 100_000  # of the run that measures what is left for a class
_ERRORS_OF_DOUBT = 4.0  # a class this near its limit counts as unstable
_PHASE_MEMORIES = 12


@dataclass(frozen=True)
class Streams:
    """The first `stable` classes keep up, and `load` servers' work decides how slowly they settle.
    It is None if all of them abandon."""

    station: Station
    stable: int
    load: float | None

    @property
    def members(self) -> tuple[JobClass, ...]:
        return self.station.members[: self.stable + 1]

    @property
    def arrival_rate(self) -> float:
        """Of the jobs that are simulated as they arrive."""
        return sum(member.arrival_rate for member in self.members[: self.stable])

    @property
    def rates(self) -> list[float]:
        """At which each class brings jobs, or a saturated one starts them."""
        members = self.members[: self.stable]
        spare = max(
            self.station.servers - sum(m.load for m in members), 0.05 * self.station.servers
        )
        saturated = [spare / member.service.mean for member in self.members[self.stable :]]
        return [member.arrival_rate for member in members] + saturated

    @cached_property
    def stand_in(self) -> Station:
        """A FIFO queue to size a run by."""
        if self.station.classes is None:
            return self.station.replace(discipline="fifo")
        members = [
            JobClass(m.arrival.scaled(m.arrival_rate / rate), m.service, m.patience)
            for m, rate in zip(self.members, self.rates, strict=True)
        ]
        return pooled(members, self.station.servers, self.load)

    @cached_property
    def settling_time(self) -> float:
        """What the stand-in does not show: long jobs, phases, and lines that patience bounds."""
        servers, members = self.station.servers, self.members
        times = [longest_likely(m.service, 1e-5 if m.service.pole else 0.02) for m in members]
        times += [_PHASE_MEMORIES * phase_memory(alone(member)) for member in members]
        impatient = [member for member in members if member.patience]
        offered = sum(member.load for member in members)
        if impatient and offered > servers:
            lines = [pooled(impatient, servers, load) for load in (offered, servers)]
            times += [warm_up_jobs(s, characteristic_root(s)) / s.arrival_rate for s in lines]
        return max(times)

    def model(self, samplers: list[_core.Law] | None = None) -> Record:
        samplers = samplers or [member.service.sampler for member in self.members]
        streams: list[Record] = [
            {
                "arrivals": TwistedArrivals(alone(member), 0.0, 0.0).core(),
                "first_gap": remaining_time(quantile_table(alone(member).gap)).core,
                "patience": member.patience and member.patience.sampler,
                "saturated": index == self.stable,
            }
            for index, member in enumerate(self.members)
        ]
        service = {"times": list(map(core_source, samplers)), "capacity": None}
        return core_model(self.station, streams[0]["arrivals"], service, streams=streams)


@lru_cache(maxsize=8)
def streams_of(station: Station) -> Streams:
    """Refuses a question about a class that does not keep up."""
    members, servers, load = station.members, station.servers, None
    if station.discipline == "fifo":
        return Streams(station, len(members), _fifo_load(station))
    stable = station.stable_classes
    for index, member in enumerate(members[:stable]):
        offered = sum(each.load for each in members[: index + 1])
        if member.patience:
            continue
        if offered >= servers:
            most, error = _most_served(station, index)
            if member.arrival_rate > most - _ERRORS_OF_DOUBT * error:
                _refuse_if_asked(station, index, most)
                stable = index
                break
            offered = servers - (most - member.arrival_rate) * member.service.mean
        load = max(load or 0.0, offered, member.load)
    if stable < len(members) and load is None:
        load = min(sum(member.load for member in members[:stable]), servers / 2)
    return Streams(station, stable, load)


def simulated_rate(station: Station) -> float:
    return streams_of(station).arrival_rate if station.is_ranked else station.arrival_rate


def _fifo_load(station: Station) -> float | None:
    """A long line sheds all the jobs that can abandon."""
    members = station.members
    offered, patient = (sum(m.load for m in members if all_ or not m.patience) for all_ in (1, 0))
    return (offered if offered < 0.9 * station.servers else patient) if patient else None


def _most_served(station: Station, index: int) -> tuple[float, float]:
    """The rate at which a class would start its jobs if it were saturated, and its error."""
    assert station.classes
    first = station.classes.first(index + 1)
    station = Station(station.queue.replace(arrival=first), first.names[-1])
    streams = Streams(station, index, station.servers / 2)
    warm_up = job_count(2 * streams.settling_time * streams.arrival_rate)
    share = streams.arrival_rate / sum(streams.rates)
    question = CoreQuestion(Tail(station, "wait", np.zeros(0))).core()
    jobs = job_count(max(_LEAST_JOBS * share, 2 * warm_up))
    plan = _core.Plan("means", **core_plain(streams.model(), question, warm_up, jobs))
    means, _ = run_pilot(plan, 2, 0, _BLOCKS)
    rates = means[:, -3] * streams.arrival_rate
    return float(rates.mean()), float(rates.std(ddof=1)) / math.sqrt(_BLOCKS)


def _refuse_if_asked(station: Station, index: int, most: float) -> None:
    assert station.classes
    if station.observed[-1] >= index:
        raise UnstableQueueError(
            f"class {station.classes.names[index]!r} cannot keep up: its jobs arrive at rate "
            f"{station.members[index].arrival_rate:.4g}, and the classes above it leave time for "
            f"about {most:.3g}; {station.advice_on_class(index)}"
        )
