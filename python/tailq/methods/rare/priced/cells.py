"""Where a spell is cut into cells, and the time before it into rows."""

import math

import numpy as np

from ....numerics.arrays import Floats
from .scene import Event, Scene

_FIRST_CELL, _CELL_GROWTH = 1 / 8, 1.45  # of a service time at the limit, and back from there
_FEWEST_CELLS = 7
_MOST_CHANGES = 12  # of the timetable, that are edges of cells; the rest are averaged over
_OVERTIME = np.array([0.25, 1])  # service times after servers leave
_PATIENCES = np.array([-9, -4, -2, -1, 0, 1, 2, 4])  # from the moment
_PAST_GROWTH, _MOST_PAST_ROWS = 1.4, 36
_FARTHEST_PAST = 1e4  # times the spell and a service time


def nodes_of(scene: Scene, event: Event, moment: float, age: float) -> Floats:
    """From the start of the spell to its limit."""
    first, limit, length = moment - age, moment + event.wait, age + event.wait
    if not length:
        return np.array([limit])
    widest = length / _FEWEST_CELLS
    finest = min(_FIRST_CELL * scene.unit, widest)
    widths = finest * _CELL_GROWTH ** np.arange(math.log(widest / finest, _CELL_GROWTH) + 1)
    distances = np.cumsum(np.append(np.minimum(widths, widest), np.full(_FEWEST_CELLS, widest)))
    inner = limit - distances[distances < length - widest / 3]
    changes = scene.table.changes(max(first, limit - _MOST_CHANGES * scene.table.interval), limit)
    has_room = scene.station.waiting_room is not None
    fixed = np.concatenate([[first, limit], changes, [moment] * has_room])
    steps = scene.servers_at(changes) - scene.servers_at(changes - scene.table.interval / 2)
    drops = changes[(steps < 0) & scene.station.sheds_jobs][-3:, None] + scene.unit * _OVERTIME
    free = np.concatenate([inner, changes[steps > 0][-3:] + finest / 2, drops.ravel()])
    free = free[(free > first) & (np.abs(free[:, None] - fixed).min(axis=1) > finest / 3)]
    # Jobs with little patience tell apart times near the moment that the servers do not.
    near = moment + min(scene.patience, length) * _PATIENCES
    near = near[(near > first) & (near < limit) & (scene.patience < scene.unit)]
    near = near[np.abs(near[:, None] - fixed).min(axis=1) > scene.patience / 8]
    apart = np.minimum(scene.patience / 3, finest / 3 + (limit - free) / 10)
    free = free[np.abs(free[:, None] - near).min(axis=1, initial=np.inf) > apart]
    nodes = np.unique([*fixed, *near, *free[free < limit]])
    return np.asarray(nodes[np.diff(nodes, append=np.inf) > 1e-6 * finest])


def past_edges(scene: Scene, nodes: Floats) -> Floats:
    first = nodes[0]
    laws = {int(scene.laws_at(first)), int(scene.table.law_of[scene.table.service_means.argmax()])}
    longest = max(float(scene.sizes(law).highs[-1]) for law in laws)
    longest = min(2 * longest, _FARTHEST_PAST * (nodes[-1] - first + scene.unit))
    longest = min(longest, first) if scene.opens else longest
    nearest = min(_FIRST_CELL * scene.unit, longest)
    if not nearest > 1e-9 * scene.unit:
        return nodes[:1]
    count = min(math.ceil(math.log(longest / nearest, _PAST_GROWTH)), _MOST_PAST_ROWS)
    distances = np.append(0.0, np.geomspace(nearest, longest, count + 1))
    changes = scene.table.changes(first - min(longest, 3 * scene.table.interval), first)
    edges = np.union1d(first - distances, changes)
    return np.asarray(edges[np.diff(edges, append=np.inf) > 1e-6 * nearest])


def past_cuts(scene: Scene, nodes: Floats) -> Floats:
    """Between the times at which jobs from before the spell end. If all ended in the middle of a
    cell, prices that go up and down in turn would be free."""
    near = _FIRST_CELL * scene.unit * _CELL_GROWTH ** np.arange(60)
    near = near[near < 2 * (nodes[-1] - nodes[0]) / _FEWEST_CELLS]
    return np.unique([*nodes, *(nodes[1:] + nodes[:-1]) / 2, *nodes[0] + near])
