"""Questions about how fast tails fall."""

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from ..analytic.busy_period import busy_period, caveat, heavy_traffic_rate, is_as_under_fifo
from ..analytic.decay import Root, characteristic_root
from ..analytic.heavy import wait_tail_index
from ..model import Queue, checked_queue
from ..results import Decay
from ..tail import Tail

UNKNOWN_TAIL = "it cannot be told whether the service tail is light, so it is treated as heavy"

_Item = TypeVar("_Item")


def decay(queue: Queue) -> Decay:
    """The rates at which the tails of wait, length and sojourn time fall.

    Examples
    --------
    >>> import tailq as tq
    >>> rates = tq.decay(tq.Queue(tq.Uniform(0, 1), tq.Uniform(0, 2.4), servers=3))
    >>> round(rates.wait_rate, 6), round(rates.length_ratio, 6), rates.regime
    (1.486217, 0.520633, 'exponential')
    """
    # With a finite room there is a steady state at any load, but no rate at which tails fall.
    checked_queue(queue).replace(waiting_room=None)._require_stable()
    root = characteristic_root(queue)
    if root.regime == "heavy":
        return _heavy_decay(queue)
    if queue.discipline != "fifo" and root.regime != "bounded":
        return _discipline_decay(queue, root)
    return Decay(
        wait_rate=root.wait_rate,
        length_ratio=math.exp(-root.length_rate),
        sojourn_rate=min(root.wait_rate, *(law._pole for law in queue._laws)),
        server_twists=for_each_server(queue, root.twists),
        regime=root.regime + ", up to the finite room" * (queue.waiting_room is not None),
    )


def _heavy_decay(queue: Queue) -> Decay:
    index, own = wait_tail_index(queue), min(law._tail_index for law in queue._laws)
    if queue.discipline not in ("fifo", "lifo", "random"):  # a long job holds up only itself
        index = own if own < math.inf else None
    known = all(law._tail_is_known for law in queue._laws)
    return Decay(
        wait_rate=0.0,
        length_ratio=1.0 if queue.discipline in ("fifo", "lifo", "random") else math.nan,
        sojourn_rate=0.0,
        server_twists=(0.0,) * queue.servers,
        regime="heavy" if known else f"heavy: {UNKNOWN_TAIL}",
        tail_index=index,
    )


def _discipline_decay(queue: Queue, root: Root) -> Decay:
    period, length_ratio = busy_period(queue, root), math.nan
    if is_as_under_fifo(Tail(queue, "length", np.zeros(0))):
        length_ratio = math.exp(-root.length_rate)
    elif queue._poisson and queue.discipline in ("ps", "lifo-preemptive"):
        length_ratio = queue.utilization
    regime = "busy period" + ", at the boundary of the service law's transform" * bool(
        period.at_boundary
    )
    return Decay(
        wait_rate=period.rate,
        length_ratio=length_ratio,
        sojourn_rate=period.rate,
        server_twists=(period.twist,),
        regime=": ".join(filter(None, [regime, caveat(queue)])),
        heavy_traffic_rate=heavy_traffic_rate(queue),
    )


def for_each_server(queue: Queue, by_law: Sequence[_Item]) -> tuple[_Item, ...]:
    """From one item for each distinct service law to one for each server, as they were listed."""
    if not isinstance(queue.service, tuple):
        return (by_law[0],) * queue.servers
    item_of = dict(zip(queue._laws, by_law, strict=True))
    return tuple(item_of[law] for law in queue.service)
