"""When the wait behind a full room is better drawn afresh than twisted along with the path.

At many servers the wait is short beside a service time, and a twist can make it long only at one
moment of a path. So the paths only fill the room, and at each moment at which it is nearly full the
remaining service times are redrawn from the jobs' ages, which the paths must find by chance.
"""

import math

import numpy as np

from ... import _core
from .bands import remaining_time
from .fleet import Event, Fleet
from .likeliest import Twist

_MOST_SPREAD = 3.5  # log(E[weight**2] / E[weight]**2); a twist loses about as much
_SERVERS_FOR_A_PLACE = 3  # with fewer, a server starts several of the jobs ahead
_AGES = 200


def drain_for(fleet: Fleet, event: Event, twist: Twist) -> _core.Drain | None:
    """`twist` is the likeliest one for the event."""
    decay, queue = twist.ladder.late_price - twist.price, fleet.queue
    if len(queue._laws) > 1 or queue._service_sizes or twist.long_jobs or decay <= 0:
        return None
    if queue.servers < _SERVERS_FOR_A_PLACE * (event.most_waiting + 1):
        return None
    if decay * math.sqrt(event.most_waiting + 1) < 1:  # the room hardly matters
        return None
    table, odds = fleet.tables[0], math.exp(-twist.ladder.late_price)
    ages = np.append(0.0, remaining_time(table).size_at((np.arange(_AGES) + 0.5) / _AGES))
    holds = table.tail(ages + event.wait) / np.maximum(table.tail(ages), 1e-300)
    fresh, worths = np.split(holds + (1 - holds) * odds, [1])
    by_age = queue.servers * math.log(np.mean(worths**2) / np.mean(worths) ** 2)
    # Where within the wait a job ends is not twisted, though it matters to the one that follows.
    by_next_jobs = max(event.most_waiting, 1) * math.log(fresh[0]) ** 2 / 12
    if by_age + by_next_jobs > _MOST_SPREAD:
        return None
    return _core.Drain(event.wait, event.most_waiting, decay / 2)
