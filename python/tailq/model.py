"""The queue that a user describes."""

import math
from collections import Counter
from functools import cached_property
from typing import Any

from . import _checks
from ._frozen import Frozen
from .distributions.base import Distribution, as_distribution
from .errors import UnstableQueueError

MOST_SERVERS = 1_000_000
MOST_DISTINCT_LAWS = 1000
ASSIGNMENTS = ("first", "fastest", "random")


class Queue(Frozen):
    """One first-in, first-out line in front of one or more servers.

    Parameters
    ----------
    arrival
        The law of the time between arrivals.
    service
        The law of a service time, or a list with one law for each server.
    servers
        The number of servers: by default 1, or the length of the list.
    assignment
        Which idle server a job takes: the "first" listed, the "fastest" by mean service time, or
        a "random" one.

    Examples
    --------
    >>> import tailq as tq
    >>> tq.Queue(tq.Exponential(rate=2.4), tq.Exponential(mean=1), servers=3).utilization
    0.8
    """

    arrival: Distribution
    service: Distribution | tuple[Distribution, ...]
    servers: int
    assignment: str

    def __init__(
        self, arrival: Any, service: Any, servers: int | None = None, *, assignment: str = "first"
    ) -> None:
        self._set(
            arrival=_checked_time("arrival", arrival),
            assignment=_checks.one_of("assignment", assignment, ASSIGNMENTS),
        )
        if servers is not None:
            servers = _checks.whole("servers", servers, 1, MOST_SERVERS)
        if not isinstance(service, list | tuple):
            self._set(service=_checked_time("service", service), servers=servers or 1)
            return
        if not 1 <= len(service) <= MOST_SERVERS:
            raise ValueError(
                f"service lists {len(service):,} laws: pass one for each server, "
                f"from 1 to {MOST_SERVERS:,}"
            )
        if servers not in (None, len(service)):
            raise ValueError(
                f"servers is {servers} but service lists {len(service)} laws: "
                "leave servers out, or list one law for each server"
            )
        laws = tuple(_checked_time(f"service[{i}]", law) for i, law in enumerate(service))
        self._set(service=laws, servers=len(laws))
        if len(self._groups) > MOST_DISTINCT_LAWS:
            raise ValueError(
                f"service lists {len(self._groups):,} different laws: pass at most "
                f"{MOST_DISTINCT_LAWS:,}; give similar servers the same law"
            )

    def _arguments(self) -> dict[str, Any]:
        arguments = {"arrival": self.arrival, "service": self.service, "servers": self.servers}
        return arguments | ({} if self.assignment == "first" else {"assignment": self.assignment})

    def replace(self, **changes: Any) -> "Queue":
        """A queue like this one, with some of the constructor's arguments changed."""
        kept = self._arguments()
        if isinstance(changes.get("service"), list | tuple):
            del kept["servers"]
        return Queue(**kept | changes)

    @property
    def arrival_rate(self) -> float:
        """Jobs in a unit of time."""
        return 1 / self.arrival.mean

    @property
    def utilization(self) -> float:
        """The arrival rate over the rate at which all servers together can work."""
        if len(self._groups) == 1:
            return self._laws[0].mean / (self.arrival.mean * self.servers)
        return self.arrival_rate / sum(count / law.mean for law, count in self._groups.items())

    @cached_property
    def _groups(self) -> dict[Distribution, int]:
        """Each distinct service law, and how many servers have it."""
        if isinstance(self.service, tuple):
            return dict(Counter(self.service))
        return {self.service: self.servers}

    @property
    def _laws(self) -> list[Distribution]:
        return list(self._groups)

    @cached_property
    def _law_by_preference(self) -> list[int]:
        """For each server, the most preferred first, its index in `_laws`."""
        if not isinstance(self.service, tuple):
            return [0] * self.servers
        index = {law: i for i, law in enumerate(self._groups)}
        order = list(self.service)
        if self.assignment == "fastest":
            order.sort(key=lambda law: law.mean)
        return [index[law] for law in order]

    def _require_stable(self) -> None:
        # A load of 1 that rounding has put just below it is still a load of 1.
        if self.utilization < 1 - 1e-14:
            return
        if len(self._groups) > 1:
            cause = (
                f"jobs arrive at rate {self.arrival_rate:.4g} and the servers finish at most "
                f"{self.arrival_rate / self.utilization:.4g}; add servers or lower the arrival rate"
            )
        else:
            load = self.utilization * self.servers
            cause = (
                f"the offered load of {load:.{max(3, len(str(self.servers)) + 1)}g} needs at least "
                f"{math.floor(load * (1 + 1e-14)) + 1} servers, and there "
                + ("is 1" if self.servers == 1 else f"are {self.servers}")
            )
        raise UnstableQueueError(f"utilization is {self.utilization:.3g}: {cause}")


def checked_queue(queue: Any) -> Queue:
    if not isinstance(queue, Queue):
        raise TypeError(
            f"queue is {_checks.shown(queue)}: pass a tq.Queue(arrival, service, servers)"
        )
    return queue


def _checked_time(name: str, value: Any) -> Distribution:
    law = as_distribution(name, value)
    if not law.mean >= _checks.SMALLEST_SCALE:
        raise ValueError(
            f"{name} is {law!r}, with mean {law.mean:g}: pass a law with a positive mean"
        )
    return law
