"""What a plan must meet. Each target is a figure of the queue that may not pass a limit."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from ..classes import ClassName
from ..errors import UnreachableTargetError
from ..methods.answers import answer_means, answer_tail
from ..numerics.arrays import Floats, log
from ..query.answer import Answer
from ..query.means import Figure, Means
from ..query.options import Settings
from ..query.station import Station
from ..query.tail import Quantity, Tail
from ..results import Estimate
from ..theory.decay import characteristic_root, variability
from ..theory.guesses import first_guess
from ..theory.heavy import has_infinite_mean_wait
from ..theory.replayed import Replayed, replayed
from ..theory.ties import log_own_tail
from .asking import whose
from .shares import abandon_tail, answer_late, late_tail, loss_tail

_REPLAY_PARTS = 10  # whose means show how much a replay's figure is luck


@dataclass(frozen=True)
class Target(ABC):
    """`name` is the argument that set it, or that argument's entry for a class. The methods take
    a station that asks about `job_class`."""

    name: str
    limit: float
    job_class: ClassName | None = field(default=None, kw_only=True)
    is_share: ClassVar[bool] = False  # of the jobs
    loosest: ClassVar[float] = 1 - 1e-9  # of the limits

    @property
    def argument(self) -> str:
        return self.name.partition("[")[0]

    def own(self, station: Station) -> Station:
        return station if self.job_class is None else Station(station.queue, self.job_class)

    @abstractmethod
    def query(self, station: Station) -> Tail | Means: ...

    @abstractmethod
    def answer(
        self, station: Station, settings: Settings, during: Floats | None = None
    ) -> Answer: ...

    @abstractmethod
    def guess(self, station: Station) -> float:
        """The figure's logarithm from rates alone, for starting a search."""

    @abstractmethod
    def label(self, station: Station) -> str: ...

    def estimate(
        self, station: Station, answer: Answer, settings: Settings, during: Floats | None = None
    ) -> Estimate:
        answer, time = answer.take(0) if during is None else answer, getattr(self, "time", None)
        threshold = None if time is None else np.full(np.shape(answer.log_value), time)
        return answer.estimate(
            self.label(station) + whose(station), threshold, settings, during=during
        )

    @abstractmethod
    def in_replay(self, replay: Replayed) -> Floats:
        """Values, in the order of the jobs, whose mean is the figure."""

    def is_missed_in(self, replay: Replayed) -> bool:
        """By more than chance. A single burst makes the standard error as large as the figure, so
        that is allowed for only up to half the limit."""
        values = self.in_replay(replay)
        parts = [part.mean() for part in np.array_split(values, min(_REPLAY_PARTS, values.size))]
        allowed = min(2 * float(np.std(parts)) / math.sqrt(len(parts)), self.limit / 2)
        counted = 2 * math.sqrt(self.limit / values.size) * self.is_share
        return bool(values.mean() > self.limit * (1 + 1e-12) + max(allowed, counted))

    def highest_load(self, station: Station) -> float:
        """No queue with a higher utilization meets the target."""
        served = 1 - self._most_shed(station)
        if station.classes is None:
            return 1 / served if served else math.inf
        members, observed = station.members, station.observed
        ahead = members if station.discipline == "fifo" else members[: observed[-1] + 1]
        own = served * station.own_rate * min(members[each].service.mean for each in observed)
        carried = max(sum(member.load for member in ahead if not member.patience), own)
        return sum(member.load for member in members) / carried if carried else math.inf

    def _most_shed(self, station: Station) -> float:
        """The share of its jobs that a queue can lose and still meet it."""
        return float(station.sheds_jobs)

    def require_reachable(self, station: Station, how: str) -> None:  # noqa: B027
        """Refuses a target that not even an empty system meets."""

    def grows_with_rate(self, station: Station) -> bool:
        """Regular arrivals can fall in step with services, and a higher rate may fit better. Those
        of a trace are taken to be too many for that."""
        is_plain = len(station.laws) == 1 and not station.sheds_jobs and not station.service_sizes
        return is_plain or station.recorded is not None or not station.gap.has_atoms


@dataclass(frozen=True)
class Shed(Target):
    """The share of jobs that are lost, or that abandon."""

    is_share = True

    def in_replay(self, replay: Replayed) -> Floats:
        return 1.0 - replay.admitted

    def query(self, station: Station) -> Tail:
        return loss_tail(station) if self.name == "loss" else abandon_tail(station)

    def answer(self, station: Station, settings: Settings, during: Floats | None = None) -> Answer:
        return answer_tail(replace(self.query(station), during=during), settings)

    def guess(self, station: Station) -> float:
        return first_guess(self.query(station), characteristic_root(station))

    def label(self, station: Station) -> str:
        return f"P({self.argument})"

    def _most_shed(self, station: Station) -> float:
        return 1.0 if station.patience and station.waiting_room is not None else self.limit


@dataclass(frozen=True)
class Lateness(Target):
    """The share of jobs that take longer than `time`. A job that is lost or abandons is late."""

    quantity: Quantity
    time: float
    is_share = True

    def in_replay(self, replay: Replayed) -> Floats:
        late = np.ones(replay.admitted.size)
        late[replay.admitted] = replay.values(self.quantity) > self.time + replay.tie
        return late

    def query(self, station: Station) -> Tail:
        return late_tail(Tail(station, self.quantity, np.array([self.time])))

    def answer(self, station: Station, settings: Settings, during: Floats | None = None) -> Answer:
        tail = replace(self.query(station), during=during)
        return answer_late(tail, settings, math.log(self.limit))

    def guess(self, station: Station) -> float:
        root = characteristic_root(station)
        tails = [
            self.query(station),
            *([] if station.waiting_room is None else [loss_tail(station)]),
        ]
        return max(first_guess(tail, root) for tail in tails)

    def label(self, station: Station) -> str:
        lost = " or lost" * (station.waiting_room is not None)
        return f"P({self.quantity} > {{}}{' or abandon' * bool(station.patience)}{lost})"

    def _most_shed(self, station: Station) -> float:
        return self.limit * station.sheds_jobs

    def require_reachable(self, station: Station, how: str) -> None:
        times = np.array([self.time])
        best = math.exp(
            min(float(log_own_tail(station, law, times)[0]) for law in station.own_laws)
        )
        if self.quantity == "sojourn" and best >= self.limit:
            raise UnreachableTargetError(
                f"{self.name}={self.time:g} with tail={self.limit:g} cannot be met {how}: the "
                f"service time alone exceeds it with probability {best:.4g}, which is the best "
                "that can be had; raise sojourn or tail, or make service faster"
            )

    def grows_with_rate(self, station: Station) -> bool:
        """At a low rate, jobs may mostly get a slow server."""
        by_server = self.quantity == "sojourn" and len(station.laws) > 1
        return super().grows_with_rate(station) and not by_server


@dataclass(frozen=True)
class MeanWait(Target):
    loosest = math.inf

    def in_replay(self, replay: Replayed) -> Floats:
        return replay.waits

    def answer(self, station: Station, settings: Settings, during: Floats | None = None) -> Answer:
        if has_infinite_mean_wait(station):
            return Answer.exact(np.full(1 if during is None else len(during), math.inf))
        return _one_figure(station, Figure.WAIT, settings, during)

    def guess(self, station: Station) -> float:
        root = characteristic_root(station)
        if station.is_overloaded:
            return -math.inf if station.is_stable else math.inf
        if (jobs := station.recorded) and not station.patience:
            return float(log(replayed(jobs, station).waits.mean()))
        spare = station.arrival_rate * (1 / station.utilization - 1)
        log_waits = first_guess(Tail(station, "wait", np.zeros(1)), root)
        return log_waits + math.log(variability(station) / 2 / spare)

    def query(self, station: Station) -> Means:
        return Means(station, slice(Figure.WAIT, Figure.WAIT + 1))

    def label(self, station: Station) -> str:
        return "mean wait"


@dataclass(frozen=True)
class Occupancy(Target):
    """The share of time for which a server is busy, on average over the servers."""

    def in_replay(self, replay: Replayed) -> Floats:
        return np.array([replay.occupancy])

    def answer(self, station: Station, settings: Settings, during: Floats | None = None) -> Answer:
        is_plain = not (station.sheds_jobs or station.service_sizes or station.is_scheduled)
        if len(station.laws) == 1 and is_plain:
            return Answer.exact(log([station.utilization]))
        log_factor = math.log(station.arrival_rate / station.servers)
        if enough := settings.enough:
            settings = replace(settings, enough=lambda work: enough(work.scaled(log_factor)))
        return (
            _one_figure(station, Figure.OFFERED_WORK, settings, during)
            .scaled(log_factor)
            .as_probability()
        )

    def guess(self, station: Station) -> float:
        return math.log(min(station.utilization, 1.0))

    def query(self, station: Station) -> Means:
        return Means(station, slice(Figure.OFFERED_WORK, None))

    def label(self, station: Station) -> str:
        return "occupancy"


def _one_figure(
    station: Station, figure: Figure, settings: Settings, during: Floats | None
) -> Answer:
    means = Means(station, slice(figure, figure + 1), during)
    own = slice(figure * means.windows, (figure + 1) * means.windows)
    if enough := settings.enough:
        settings = replace(settings, enough=lambda figures: enough(figures.take(own)))
    return answer_means(means, settings).take(own)
