"""Questions about how fast tails fall."""

import math
from collections.abc import Sequence
from typing import TypeVar

from ..analytic.decay import characteristic_root
from ..model import Queue, checked_queue
from ..results import Decay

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
    return Decay(
        wait_rate=root.wait_rate,
        length_ratio=math.exp(-root.length_rate),
        sojourn_rate=min(root.wait_rate, *(law._pole for law in queue._laws)),
        server_twists=for_each_server(queue, root.twists),
        regime=root.regime + ", up to the finite room" * (queue.waiting_room is not None),
    )


def for_each_server(queue: Queue, by_law: Sequence[_Item]) -> tuple[_Item, ...]:
    """From one item for each distinct service law to one for each server, as they were listed."""
    if not isinstance(queue.service, tuple):
        return (by_law[0],) * queue.servers
    item_of = dict(zip(queue._laws, by_law, strict=True))
    return tuple(item_of[law] for law in queue.service)
