"""A spell in which all servers are busy, cut into cells.

The event asks that the jobs fill the servers in each cell, and hold them at its limit. A job gains
the share of each cell for which it is served, and 1 if it holds a server at the limit. So each
condition is a sum of gains over the jobs, and has a price.
"""

import math

import numpy as np

from ....numerics.arrays import Flags, Floats, Integers
from .scene import Event, Scene

_FIRST_CELL, _CELL_GROWTH = 1 / 8, 1.35  # of a service time at the limit, and back from there
_FEWEST_CELLS = 7
_MOST_CHANGES = 12  # of the timetable, that are edges of cells; the rest are averaged over
_OVERTIME = np.array([0.25, 1])
_PATIENCES = np.array([-9, -4, -2, -1, 0, 1, 2, 4])
_PAST_GROWTH, _MOST_PAST_CELLS = 1.55, 28
_FARTHEST_PAST = 1e4  # times the spell and a service time

# For each: its row, the share of each cell that it is served, whether it holds, and its chance.
_Entries = tuple[Integers, Floats, Flags, Floats]


class Spell:
    """It begins `age` before the `moment`. Rows are the stretches in which jobs start: those before
    the spell, its cells, and one for the jobs that start after its limit. An entry is a row and a
    band of sizes. If it `rides`, jobs in overtime outlast each trough of the servers on duty, so
    that no line is needed when more come back.

    Attributes
    ----------
    targets, is_exact
        For each condition. The cells come first, then the limit, then any count of waiting jobs.
        A sum that need not be exact must be at least its target.
    is_open
        Whether jobs can start in each cell.
    past_arrivals
        The mean number in each row before the spell, of which `past_shares` are served.
    """

    def __init__(self, scene: Scene, event: Event, moment: float, age: float, rides: bool) -> None:
        self.scene, self.event, self.moment, self.age = scene, event, moment, age
        self.nodes = nodes = self._nodes()
        self.past_edges = past = self._past_edges()
        self.past_arrivals = np.diff(scene.arrivals_by(past))
        self.past_shares = scene.carried[scene.table.index_at((past[1:] + past[:-1]) / 2)]
        middles, self.widths = (nodes[1:] + nodes[:-1]) / 2, np.diff(nodes)
        self.servers = np.diff(scene.table.integral(scene.table.servers, nodes)) / self.widths
        on_duty = self.servers
        if rides:
            before, after = (np.maximum.accumulate(on_duty[::way])[::way] for way in (1, -1))
            self.servers = np.minimum(before, after)
        # Servers that come on duty take their jobs at once.
        self.added = np.maximum(np.diff(self.servers, prepend=self.servers[:1]), 0)
        spreads = np.where(self.added > 0.5, 0, self.widths)

        room = scene.station.waiting_room
        has_toll = room is not None and event.wait > 0
        at_limit = event.level if event.of == "system" else int(scene.servers_at(nodes[-1]))
        counts = [event.level] if event.of == "waiting" else [1 - (room or 0)] * has_toll
        self.targets = np.concatenate([self.servers, [at_limit], counts])
        may, will = (
            flags & (self.widths < scene.table.interval * 1.01) for flags in scene.overtime(middles)
        )
        self.is_open: Flags = (self.servers > 1e-6) & ~will & (self.servers < on_duty + 0.5)
        is_full = self.is_open & ~may
        self.is_exact: Flags = np.append(is_full, np.zeros(1 + len(counts), dtype=bool))

        parts = self._past_entries(), self._cell_entries(spreads)
        rows, served, holds, chances = map(np.concatenate, zip(*parts, strict=True))
        tolls = -1.0 * has_toll * (np.append(past, nodes[1:])[rows] >= moment)
        in_line = np.zeros((1, self.targets.size))
        in_line[0, -1] = event.of != "wait"
        self.rows = np.append(rows, self.past_arrivals.size + middles.size)
        gains = np.column_stack([served, holds, *[tolls] * len(counts)])
        self.gains: Floats = np.vstack([gains, in_line])
        self.log_chances: Floats = np.log(np.append(chances, 1.0))
        self.row_starts = np.flatnonzero(np.diff(self.rows, prepend=-1))

    @property
    def ending_rates(self) -> Floats:
        """By entry: how fast jobs that hold a server at the limit end just after it."""
        edges, step = np.append(self.past_edges, self.nodes[1:]), self.scene.unit / 16
        now, later = self._outlasting(edges, self.nodes[-1] + np.array([0, step])).T
        rates = np.append(1 - later / np.maximum(now, 1e-300), 0) / step
        return np.asarray(rates[self.rows] * self.gains[:, self.widths.size])

    def _nodes(self) -> Floats:
        scene, length = self.scene, self.age + self.event.wait
        first, limit = self.moment - self.age, self.moment + self.event.wait
        if not length:
            return np.array([limit])
        widest = length / _FEWEST_CELLS
        finest = min(_FIRST_CELL * scene.unit, widest)
        widths = finest * _CELL_GROWTH ** np.arange(math.log(widest / finest, _CELL_GROWTH) + 1)
        distances = np.cumsum(np.append(np.minimum(widths, widest), np.full(_FEWEST_CELLS, widest)))
        inner = limit - distances[distances < length - widest / 3]
        changes = scene.table.changes(first, limit)[-_MOST_CHANGES:]
        has_room = scene.station.waiting_room is not None
        fixed = np.concatenate([[first, limit], changes, [self.moment] * has_room])
        steps = scene.servers_at(changes) - scene.servers_at(changes - scene.table.interval / 2)
        rises, drops = changes[steps > 0], changes[steps < 0][-3:, None] + scene.unit * _OVERTIME
        free = np.concatenate([inner, rises + finest / 2, drops.ravel()])
        free = free[(free > first) & (np.abs(free[:, None] - fixed).min(axis=1) > finest / 3)]
        # Jobs with little patience tell apart times near the moment that the servers do not.
        near = self.moment + min(scene.patience, length) * _PATIENCES
        near = near[(near > first) & (near < limit) & (scene.patience < scene.unit)]
        near = near[np.abs(near[:, None] - fixed).min(axis=1) > scene.patience / 8]
        apart = np.minimum(scene.patience / 3, finest / 3 + (limit - free) / 10)
        free = free[np.abs(free[:, None] - near).min(axis=1, initial=np.inf) > apart]
        nodes = np.unique([*fixed, *near, *free[free < limit]])
        return np.asarray(nodes[np.diff(nodes, append=np.inf) > 1e-6 * finest])

    def _past_edges(self) -> Floats:
        scene, first = self.scene, self.nodes[0]
        longest = float(scene.sizes(int(scene.laws_at(first))).highs[-1])
        longest = min(2 * longest, _FARTHEST_PAST * (self.nodes[-1] - first + scene.unit))
        longest = min(longest, first) if scene.opens else longest
        nearest = min(_FIRST_CELL * scene.unit, longest)
        if not nearest > 1e-9 * scene.unit:
            return self.nodes[:1]
        count = min(math.ceil(math.log(longest / nearest, _PAST_GROWTH)), _MOST_PAST_CELLS)
        distances = np.append(0.0, np.geomspace(nearest, longest, count + 1))
        changes = scene.table.changes(first - min(longest, 3 * scene.table.interval), first)
        edges = np.union1d(first - distances, changes)
        return np.asarray(edges[np.diff(edges, append=np.inf) > 1e-6 * nearest])

    def _passed(self, firsts: Floats, spreads: Floats | float) -> Floats:
        """The mean share of each cell that has passed, at a time that is spread evenly."""
        lows = (firsts[:, None] - self.nodes[:-1]) / self.widths
        spans = np.maximum(np.reshape(spreads, (-1, 1)) / self.widths, 1e-6)
        ends = np.clip([lows, lows + spans], 0, 1)
        above = np.clip(lows + spans - 1, 0, spans)
        return np.asarray(((ends[1] - ends[0]) * (ends[1] + ends[0]) / 2 + above) / spans)

    def _outlasting(self, edges: Floats, times: Floats) -> Floats:
        """The chance of that, for a job that starts anywhere between two edges."""
        laws = self.scene.laws_at((edges[1:] + edges[:-1]) / 2)
        chances = np.empty((laws.size, times.size))
        for law in np.unique(laws).tolist():
            excesses = self.scene.sizes(law).excess(np.maximum(times - edges[:, None], 0))
            chances[laws == law] = (np.diff(excesses, axis=0) / np.diff(edges)[:, None])[
                laws == law
            ]
        return np.clip(chances, 0, 1)

    def _past_entries(self) -> _Entries:
        first, length = self.nodes[0], self.nodes[-1] - self.nodes[0]
        near = self.scene.unit / 8 * 1.5 ** np.arange(60)
        # If all ended in the middle of a cell, prices that go up and down in turn would be free.
        halves = self.nodes[:-1] + self.widths / 2
        cuts = np.unique([*self.nodes, *halves, *first + near[near < length / _FEWEST_CELLS * 2]])
        tails = np.minimum.accumulate(self._outlasting(self.past_edges, cuts), axis=1)
        ends = np.concatenate([[first - length], (cuts[1:] + cuts[:-1]) / 2, cuts[-1:]])
        chances = -np.diff(tails, axis=1, prepend=1, append=0)
        rows, bands = np.nonzero(chances > 0)
        return rows, self._passed(ends, 0.0)[bands], bands == cuts.size, chances[rows, bands]

    def _cell_entries(self, spreads: Floats) -> _Entries:
        """Starts are spread over a cell. From its middle, none would reach a short next one."""
        scene, firsts, limit = self.scene, self.nodes[:-1], self.nodes[-1]
        held, laws = self._outlasting(self.nodes, self.nodes[-1:]), scene.laws_at(firsts)
        # Rounded up, so that spells share their bands.
        reach = scene.unit * 4.0 ** math.ceil(math.log((limit - self.nodes[0]) / scene.unit + 1, 4))
        by_law = {law: scene.bands(law, reach) for law in np.unique(laws).tolist()}
        count = max((bands.means.size for bands in by_law.values()), default=0)
        sizes, chances = np.zeros((2, firsts.size, count + 1))
        for law, bands in by_law.items():
            own, left = laws == law, limit - firsts[laws == law, None]
            means = np.minimum(bands.means, (bands.lows + np.minimum(bands.highs, left)) / 2)
            sizes[own, : means.shape[1]] = means = np.where(bands.highs < left, bands.means, means)
            fits = np.clip((left - means) / np.maximum(spreads[own, None], 1e-300), 0, 1)
            chances[own, : means.shape[1]] = (
                -np.diff(np.maximum(bands.tails, scene.sizes(law).tail(left))) * fits
            )
        chances *= (1 - held) / np.maximum(chances.sum(axis=1, keepdims=True), 1e-300)
        chances[:, -1:] = held
        rows, bands = np.nonzero(chances > 0)
        holds, starts, sizes = bands == count, firsts[rows], sizes[rows, bands]
        spans = np.minimum(spreads[rows], limit - starts - sizes)
        ends = np.where(holds, limit, starts + sizes)
        served = self._passed(ends, spans)
        served[np.arange(rows.size), rows] -= spans / 2 / self.widths[rows]
        served[np.arange(self.widths.size) < rows[:, None]] = 0
        return rows + self.past_arrivals.size, served, holds, chances[rows, bands]
