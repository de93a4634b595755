"""Questions about how fast tails fall."""

import math

from ..analytic.decay import characteristic_root
from ..model import Queue, checked_queue
from ..results import Decay


def decay(queue: Queue) -> Decay:
    """The rates at which the tails of wait, length and sojourn time fall.

    Examples
    --------
    >>> import tailq as tq
    >>> rates = tq.decay(tq.Queue(tq.Uniform(0, 1), tq.Uniform(0, 2.4), servers=3))
    >>> round(rates.wait_rate, 6), round(rates.length_ratio, 6), rates.regime
    (1.486217, 0.520633, 'exponential')
    """
    root = characteristic_root(checked_queue(queue))
    twist_of = dict(zip(queue._laws, root.twists, strict=True))
    if isinstance(queue.service, tuple):
        twists = tuple(twist_of[law] for law in queue.service)
    else:
        twists = root.twists * queue.servers
    return Decay(
        wait_rate=root.wait_rate,
        length_ratio=math.exp(-root.length_rate),
        sojourn_rate=min(root.wait_rate, *(law._pole for law in queue._laws)),
        server_twists=twists,
        regime=root.regime,
    )
