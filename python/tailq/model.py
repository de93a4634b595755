"""The queue that a user describes."""

import math
from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from typing import Any, TypeAlias

from . import _checks
from ._frozen import Frozen
from .distributions import Empirical, MarkovArrivals
from .distributions.base import Distribution
from .distributions.conversion import as_distribution
from .errors import UnstableQueueError

MOST_SERVERS = 1_000_000
MOST_DISTINCT_LAWS = 1000
MOST_WAITING_ROOM = 10**9
MOST_BATCH = 10_000
ASSIGNMENTS = ("first", "fastest", "random")
DISCIPLINES = ("fifo", "ps", "lifo", "lifo-preemptive", "random", "srpt", "fb")
_DEFAULTS = {
    "assignment": "first",
    "waiting_room": None,
    "discipline": "fifo",
    "arrival_batch": None,
    "service_batch": None,
}

Batch: TypeAlias = int | Mapping[int, float]


class Queue(Frozen):
    """One line in front of one or more servers.

    Parameters
    ----------
    arrival
        The law of the time between arrivals, or `MarkovArrivals`.
    service
        The law of a service time, or a list with one law for each server.
    servers
        The number of servers: by default 1, or the length of the list.
    assignment
        Which idle server a job takes: the "first" listed, the "fastest" by mean service time, or
        a "random" one.
    waiting_room
        The number of places to wait in, beside those in service. A job that finds them all taken
        is lost. None is unlimited.
    discipline
        The order of service. Beside "fifo" a single server has "ps" (processor sharing), "lifo",
        "lifo-preemptive", "random", "srpt" (shortest remaining time first) and "fb" (least served
        first). Where a job can be interrupted, its wait is its sojourn time less its service time.
    arrival_batch
        How many jobs each arrival brings: a whole number, or ``{size: probability}``. They join
        the line one after another, and those that find no room are lost.
    service_batch
        How many waiting jobs a server can take at each start, in the same form. It does not wait
        to be full. The jobs share one service time.

    Examples
    --------
    >>> import tailq as tq
    >>> tq.Queue(tq.Exponential(rate=2.4), tq.Exponential(mean=1), servers=3).utilization
    0.8
    """

    arrival: Distribution | MarkovArrivals
    service: Distribution | tuple[Distribution, ...]
    servers: int
    assignment: str
    waiting_room: int | None
    discipline: str
    _arrival_sizes: Empirical | None
    _service_sizes: Empirical | None

    def __init__(
        self,
        arrival: Any,
        service: Any,
        servers: int | None = None,
        *,
        assignment: str = "first",
        waiting_room: int | None = None,
        discipline: str = "fifo",
        arrival_batch: Batch | None = None,
        service_batch: Batch | None = None,
    ) -> None:
        if not isinstance(arrival, MarkovArrivals):
            arrival = _checked_time("arrival", arrival)
        if waiting_room is not None:
            waiting_room = _checks.whole("waiting_room", waiting_room, 0, MOST_WAITING_ROOM)
        self._set(
            arrival=arrival,
            assignment=_checks.one_of("assignment", assignment, ASSIGNMENTS),
            waiting_room=waiting_room,
            discipline=_checks.one_of("discipline", discipline, DISCIPLINES),
            _arrival_sizes=_checked_batch("arrival_batch", arrival_batch),
            _service_sizes=_checked_batch("service_batch", service_batch),
        )
        self._set_servers(service, servers)
        if discipline != "fifo" and self.servers > 1:
            raise ValueError(
                f"discipline is {discipline!r} but there are {self.servers} servers: several "
                "servers work only with 'fifo'; for one shared pool, use one faster server"
            )
        if discipline != "fifo" and self._features:
            raise ValueError(
                f"discipline={discipline!r} with {self._features[0]} is not supported: use 'fifo'"
            )

    def _set_servers(self, service: Any, servers: int | None) -> None:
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
        checked: dict[int, Distribution] = {}
        distinct: set[Distribution] = set()
        for place, law in enumerate(service):
            if id(law) not in checked:
                checked[id(law)] = _checked_time(f"service[{place}]", law)
                distinct.add(checked[id(law)])
            if len(distinct) > MOST_DISTINCT_LAWS:
                raise ValueError(
                    f"service lists too many different laws: pass at most {MOST_DISTINCT_LAWS:,}; "
                    "give similar servers the same law"
                )
        self._set(service=tuple(checked[id(law)] for law in service), servers=len(service))

    def _arguments(self) -> dict[str, Any]:
        arguments = {"arrival": self.arrival, "service": self.service, "servers": self.servers}
        return arguments | {
            name: value
            for name, default in _DEFAULTS.items()
            if (value := getattr(self, name)) != default
        }

    @property
    def arrival_batch(self) -> Batch | None:
        return _as_batch(self._arrival_sizes)

    @property
    def service_batch(self) -> Batch | None:
        return _as_batch(self._service_sizes)

    def replace(self, **changes: Any) -> "Queue":
        """A queue like this one, with some of the constructor's arguments changed."""
        kept = self._arguments()
        if isinstance(changes.get("service"), list | tuple):
            del kept["servers"]
        return Queue(**kept | changes)

    @property
    def arrival_rate(self) -> float:
        """Jobs in a unit of time."""
        return _mean_size(self._arrival_sizes) / self.arrival.mean

    @property
    def utilization(self) -> float:
        """The arrival rate over the rate at which all servers together can work.

        Jobs that will be lost count too, so it may be above 1.
        """
        batches = _mean_size(self._arrival_sizes) / _mean_size(self._service_sizes)
        if len(self._groups) == 1:
            return batches * self._laws[0].mean / (self.arrival.mean * self.servers)
        starts = sum(count / law.mean for law, count in self._groups.items())
        return batches / (self.arrival.mean * starts)

    @property
    def _overloaded(self) -> bool:
        return self.utilization >= 1 - 1e-14  # rounding may put a load of 1 just below it

    @property
    def _gap(self) -> Distribution:
        """The law of one time between arrivals."""
        return self.arrival._gap if isinstance(self.arrival, MarkovArrivals) else self.arrival

    @property
    def _features(self) -> list[str]:
        """What makes it more than GI/GI/c, by the names of the arguments."""
        present = {
            "MarkovArrivals": isinstance(self.arrival, MarkovArrivals),
            "arrival_batch": self._arrival_sizes is not None,
            "service_batch": self._service_sizes is not None,
            "waiting_room": self.waiting_room is not None,
        }
        return [name for name, is_there in present.items() if is_there]

    @property
    def _poisson(self) -> bool:
        return self._renewal and self._gap._phase_count == 1

    @property
    def _renewal(self) -> bool:
        """Whether the gaps between jobs are independent."""
        return self._arrival_sizes is None and not isinstance(self.arrival, MarkovArrivals)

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
        if not self._overloaded or self.waiting_room is not None:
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
    if not law.mean <= _checks.LARGEST_SCALE:
        raise ValueError(
            f"{name} is {law!r}, whose mean is infinite: pass a law with a finite mean"
        )
    if not law.mean >= _checks.SMALLEST_SCALE:
        raise ValueError(
            f"{name} is {law!r}, with mean {law.mean:g}: pass a law with a positive mean"
        )
    return law


def _checked_batch(name: str, batch: Any) -> Empirical | None:
    """None for batches of one."""
    if batch is None:
        return None
    if not isinstance(batch, Mapping):
        if isinstance(batch, list | tuple | Distribution):
            raise TypeError(
                f"{name} is {_checks.shown(batch)}: pass a whole number, or {{size: probability}}"
            )
        batch = {_checks.whole(name, batch, 1, MOST_BATCH): 1.0}
    sizes = [_checks.whole(f"a size in {name}", size, 1, MOST_BATCH) for size in batch]
    chances = _checks.probabilities(name, list(batch.values()))
    law = Empirical(sizes, chances)
    return law if law.support[1] > 1 else None


def _as_batch(sizes: Empirical | None) -> Batch | None:
    if sizes is None:
        return None
    chances = dict(zip(map(int, sizes.values), sizes.weights.tolist(), strict=True))
    return chances if len(chances) > 1 else int(sizes.mean)


def _mean_size(sizes: Empirical | None) -> float:
    return 1.0 if sizes is None else sizes.mean
