"""What a plan must meet. Each target is a figure of the queue that may not pass a limit."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..errors import UnreachableTargetError
from ..methods import registry
from ..methods.answers import answer_means, answer_tail
from ..numerics.arrays import Floats, log
from ..query.answer import Answer
from ..query.means import Figure, Means
from ..query.options import Settings
from ..query.station import Station
from ..query.tail import Quantity, Tail
from ..results import Estimate
from ..support import checks
from ..theory.decay import characteristic_root, variability
from ..theory.heavy import has_infinite_mean_wait
from ..theory.replayed import Replayed, replayed
from ..theory.scales import first_guess
from ..theory.ties import log_own_tail
from .shares import abandon_tail, answer_late, late_tail, loss_tail

_REPLAY_PARTS = 10  # whose means show how much a replay's figure is luck


@dataclass(frozen=True)
class Target(ABC):
    """`name` is the argument that set it."""

    name: str
    limit: float
    is_share: ClassVar[bool] = False  # of the jobs
    loosest: ClassVar[float] = 1 - 1e-9  # of the limits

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
        return answer.estimate(self.label(station), threshold, settings, during=during)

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
        return math.inf if station.sheds_jobs else 1.0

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
        return f"P({self.name})"

    def highest_load(self, station: Station) -> float:
        has_both = station.patience and station.waiting_room is not None
        return math.inf if has_both else 1 / (1 - self.limit)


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

    def highest_load(self, station: Station) -> float:
        return 1 / (1 - self.limit) if station.sheds_jobs else 1.0

    def require_reachable(self, station: Station, how: str) -> None:
        times = np.array([self.time])
        best = math.exp(min(float(log_own_tail(station, law, times)[0]) for law in station.laws))
        if self.quantity == "sojourn" and best >= self.limit:
            raise UnreachableTargetError(
                f"sojourn={self.time:g} with tail={self.limit:g} cannot be met {how}: the service "
                f"time alone exceeds it with probability {best:.4g}, which is the best that can be "
                "had; raise sojourn or tail, or make service faster"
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
            return -math.inf if station.sheds_jobs else math.inf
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


def checked_targets(
    question: str,
    station: Station,
    *,
    wait: float | None,
    sojourn: float | None,
    tail: float | None,
    loss: float | None,
    abandon: float | None,
    mean_wait: float | None,
    occupancy: float | None,
) -> list[Target]:
    """The cheapest to judge come first."""
    registry.PLANNING.admit(station.features)
    targets: list[Target] = []
    if occupancy is not None:
        targets.append(Occupancy("occupancy", checks.fraction("occupancy", occupancy, "0.85")))
    if loss is not None:
        loss_tail(station)  # refuses a queue that loses nothing
        targets.append(Shed("loss", checks.fraction("loss", loss, "1e-9")))
    if abandon is not None:
        abandon_tail(station)  # the same
        targets.append(Shed("abandon", checks.fraction("abandon", abandon, "0.02")))
    if (wait, sojourn, tail) != (None, None, None):
        name, time = checks.exactly_one(question, (), wait=wait, sojourn=sojourn)
        if tail is None:
            raise TypeError(f"{question} got {name}= alone: pass tail= too, like tail=1e-9")
        quantity: Quantity = "wait" if name == "wait" else "sojourn"
        share = checks.fraction("tail", tail, "1e-9")
        targets.append(Lateness(name, share, quantity, checks.non_negative(name, time)))
    if mean_wait is not None:
        if station.waiting_room is not None and loss is None and tail is None:
            raise ValueError(
                "mean_wait is that of the jobs that get in, so a full waiting room meets it by "
                "turning jobs away: pass loss= too"
            )
        targets.append(MeanWait("mean_wait", checks.positive("mean_wait", mean_wait)))
    if not targets:
        raise TypeError(
            f"{question} got no target: pass wait= or sojourn= with tail=, or loss=, abandon=, "
            "mean_wait= or occupancy="
        )
    return targets


def _one_figure(
    station: Station, figure: Figure, settings: Settings, during: Floats | None
) -> Answer:
    means = Means(station, slice(figure, figure + 1), during)
    own = slice(figure * means.windows, (figure + 1) * means.windows)
    if enough := settings.enough:
        settings = replace(settings, enough=lambda figures: enough(figures.take(own)))
    return answer_means(means, settings).take(own)
