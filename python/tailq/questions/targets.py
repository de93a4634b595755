"""What a plan must meet. Each target is a figure of the queue that may not pass a limit."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from .. import _checks
from .._arrays import Floats, log
from ..analytic.decay import characteristic_root, variability
from ..analytic.ties import log_own_tail
from ..answer import Answer
from ..errors import UnreachableTargetError
from ..model import Queue
from ..options import Settings
from ..results import Estimate
from ..simulation.choice import first_guess
from ..simulation.summary import Figure
from ..tail import Quantity, Tail
from .methods import answer_tail
from .summary import has_infinite_mean_wait, one_figure
from .tails import loss_tail

# Two runs make up the share of late jobs. Most targets are clear at the first precision.
_COARSE_PRECISIONS = (0.3, 0.05)


@dataclass(frozen=True)
class Target(ABC):
    """`name` is the argument that set it."""

    name: str
    limit: float

    @abstractmethod
    def answer(self, queue: Queue, settings: Settings) -> Answer: ...

    @abstractmethod
    def guess(self, queue: Queue) -> float:
        """The figure's logarithm from rates alone, for starting a search."""

    @abstractmethod
    def estimate(self, queue: Queue, answer: Answer, settings: Settings) -> Estimate: ...

    def highest_load(self, queue: Queue) -> float:
        """No queue with a higher utilization meets the target."""
        return 1.0 if queue.waiting_room is None else math.inf

    def require_reachable(self, queue: Queue, how: str) -> None:  # noqa: B027
        """Refuses a target that not even an empty system meets."""

    def grows_with_rate(self, queue: Queue) -> bool:
        """Regular arrivals can fall in step with services, and a higher rate may fit better."""
        is_plain = len(queue._laws) == 1 and queue.waiting_room is None and not queue._service_sizes
        return is_plain or not queue._gap._has_atoms


@dataclass(frozen=True)
class Loss(Target):
    def answer(self, queue: Queue, settings: Settings) -> Answer:
        return answer_tail(loss_tail(queue), settings)

    def guess(self, queue: Queue) -> float:
        return first_guess(loss_tail(queue), characteristic_root(queue))

    def estimate(self, queue: Queue, answer: Answer, settings: Settings) -> Estimate:
        return answer.take(0).estimate("P(loss)", None, settings)

    def highest_load(self, queue: Queue) -> float:
        return 1 / (1 - self.limit)


@dataclass(frozen=True)
class Lateness(Target):
    """The share of jobs that take longer than `time`. A job that is lost is late."""

    quantity: Quantity
    time: float

    def _tail(self, queue: Queue) -> Tail:
        return Tail(queue, self.quantity, np.array([self.time]))

    def answer(self, queue: Queue, settings: Settings) -> Answer:
        if queue.waiting_room is None:
            return answer_tail(self._tail(queue), settings)
        finest = settings.finest_rtol
        for precision in [*(each for each in _COARSE_PRECISIONS if each > finest), finest]:
            part = replace(settings, enough=_Within(precision / 2, math.log(self.limit)))
            lost = answer_tail(loss_tail(queue), part.sharing_time(2))
            late = _either(lost, answer_tail(self._tail(queue), part))
            if not late.converged or settings.enough is None or settings.enough(late):
                break
        return late

    def guess(self, queue: Queue) -> float:
        root = characteristic_root(queue)
        tails = [self._tail(queue), *([] if queue.waiting_room is None else [loss_tail(queue)])]
        return max(first_guess(tail, root) for tail in tails)

    def estimate(self, queue: Queue, answer: Answer, settings: Settings) -> Estimate:
        lost = " or lost" * (queue.waiting_room is not None)
        return answer.take(0).estimate(f"P({self.quantity} > {{}}{lost})", self.time, settings)

    def highest_load(self, queue: Queue) -> float:
        return 1.0 if queue.waiting_room is None else 1 / (1 - self.limit)

    def require_reachable(self, queue: Queue, how: str) -> None:
        times = np.array([self.time])
        best = math.exp(min(float(log_own_tail(queue, law, times)[0]) for law in queue._laws))
        if self.quantity == "sojourn" and best >= self.limit:
            raise UnreachableTargetError(
                f"sojourn={self.time:g} with tail={self.limit:g} cannot be met {how}: the service "
                f"time alone exceeds it with probability {best:.4g}, which is the best that can be "
                "had; raise sojourn or tail, or make service faster"
            )

    def grows_with_rate(self, queue: Queue) -> bool:
        """At a low rate, jobs may mostly get a slow server."""
        by_server = self.quantity == "sojourn" and len(queue._laws) > 1
        return super().grows_with_rate(queue) and not by_server


@dataclass(frozen=True)
class MeanWait(Target):
    def answer(self, queue: Queue, settings: Settings) -> Answer:
        if has_infinite_mean_wait(queue):
            return Answer.exact(np.array([math.inf]))
        return one_figure(queue, Figure.WAIT, settings)

    def guess(self, queue: Queue) -> float:
        root = characteristic_root(queue)
        if queue._overloaded:
            return math.inf if queue.waiting_room is None else -math.inf
        spare = queue.arrival_rate * (1 / queue.utilization - 1)
        log_waits = first_guess(Tail(queue, "wait", np.zeros(1)), root)
        return log_waits + math.log(variability(queue) / 2 / spare)

    def estimate(self, queue: Queue, answer: Answer, settings: Settings) -> Estimate:
        return answer.take(0).estimate("mean wait", None, settings)


@dataclass(frozen=True)
class Occupancy(Target):
    """The share of time for which a server is busy, on average over the servers."""

    def answer(self, queue: Queue, settings: Settings) -> Answer:
        if len(queue._laws) == 1 and queue.waiting_room is None and not queue._service_sizes:
            return Answer.exact(log([queue.utilization]))
        log_factor = math.log(queue.arrival_rate / queue.servers)
        if enough := settings.enough:
            settings = replace(settings, enough=lambda work: enough(work.scaled(log_factor)))
        return one_figure(queue, Figure.OFFERED_WORK, settings).scaled(log_factor).as_probability()

    def guess(self, queue: Queue) -> float:
        return math.log(min(queue.utilization, 1.0))

    def estimate(self, queue: Queue, answer: Answer, settings: Settings) -> Estimate:
        return answer.take(0).estimate("occupancy", None, settings)


def checked_targets(
    question: str,
    queue: Queue,
    *,
    wait: float | None,
    sojourn: float | None,
    tail: float | None,
    loss: float | None,
    mean_wait: float | None,
    occupancy: float | None,
) -> list[Target]:
    """The cheapest to judge come first."""
    targets: list[Target] = []
    if occupancy is not None:
        targets.append(Occupancy("occupancy", _checks.fraction("occupancy", occupancy, "0.85")))
    if loss is not None:
        loss_tail(queue)  # refuses a queue that loses nothing
        targets.append(Loss("loss", _checks.fraction("loss", loss, "1e-9")))
    if (wait, sojourn, tail) != (None, None, None):
        name, time = _checks.exactly_one(question, (), wait=wait, sojourn=sojourn)
        if tail is None:
            raise TypeError(f"{question} got {name}= alone: pass tail= too, like tail=1e-9")
        quantity: Quantity = "wait" if name == "wait" else "sojourn"
        share = _checks.fraction("tail", tail, "1e-9")
        targets.append(Lateness(name, share, quantity, _checks.non_negative(name, time)))
    if mean_wait is not None:
        if queue.waiting_room is not None and loss is None and tail is None:
            raise ValueError(
                "mean_wait is that of the jobs that get in, so a full waiting room meets it by "
                "turning jobs away: pass loss= too"
            )
        targets.append(MeanWait("mean_wait", _checks.positive("mean_wait", mean_wait)))
    if not targets:
        raise TypeError(
            f"{question} got no target: pass wait= or sojourn= with tail=, or loss=, mean_wait= or "
            "occupancy="
        )
    return targets


@dataclass(frozen=True)
class _Within:
    """Whether an interval is this narrow, beside its value or beside a limit that is larger."""

    share: float
    log_limit: float

    def __call__(self, answer: Answer) -> bool:
        scale = max(float(answer.log_value[0]), self.log_limit)
        value, high = np.exp(
            np.minimum([answer.log_value[0] - scale, answer.log_high[0] - scale], 9)
        )
        return bool(high - value <= self.share)


def _either(lost: Answer, admitted_late: Answer) -> Answer:
    """The two runs share a seed, so their errors add in full."""

    def total(log_lost: Floats, log_late: Floats) -> Floats:
        return np.asarray(np.logaddexp(log_lost, log(-np.expm1(log_lost)) + log_late))

    with np.errstate(invalid="ignore"):
        return replace(
            Answer.joined([lost, admitted_late]),
            log_value=total(lost.log_value, admitted_late.log_value),
            log_error=np.logaddexp(lost.log_error, admitted_late.log_error),
            log_low=total(lost.log_low, admitted_late.log_low),
            log_high=total(lost.log_high, admitted_late.log_high),
        )
