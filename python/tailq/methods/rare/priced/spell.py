"""A spell in which all servers are busy, and what each job adds to it.

The event asks that the jobs fill the servers in each cell, and hold them at its limit. A job gains
the share of each cell for which it is served, and 1 if it holds a server at the limit. So each
condition is a sum of gains over the jobs, and has a price.
"""

import math

import numpy as np

from ....numerics.arrays import Flags, Floats, Integers
from .cells import nodes_of, past_cuts, past_edges
from .scene import Event, Scene

_GROUPED = 3  # rows of the past, unless the arrivals are Poisson and all can be one
_AT_ONCE = 0.25  # of a service time; servers that come on duty fill a cell so short at its start


class Past:
    """The jobs from before a spell, as infinitely many servers would hold them.

    Attributes
    ----------
    arrivals, shares
        The mean number between each two `edges`, and the share of them that is served.
    chances, gains
        Of each time at which such a job may end. The last outlasts the limit.
    """

    def __init__(self, scene: Scene, nodes: Floats, conditions: int) -> None:
        self.edges = edges = past_edges(scene, nodes)
        self.arrivals = np.diff(scene.arrivals_by(edges))
        self.shares = scene.carried[scene.table.index_at((edges[1:] + edges[:-1]) / 2)]
        cuts = past_cuts(scene, nodes)
        tails = np.minimum.accumulate(_outlasting(scene, edges, cuts), axis=1)
        self.chances = -np.diff(tails, axis=1, prepend=1, append=0)
        self.gains = np.zeros((cuts.size + 1, conditions))
        self.gains[1:-1, : nodes.size - 1] = _passed(nodes, (cuts[1:] + cuts[:-1]) / 2, 0.0)
        self.gains[-1, : nodes.size] = 1


class Spell:
    """It begins `age` before the `moment`. Rows are the stretches in which jobs start: a few before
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
    early_arrivals, early_shares
        As in the `past`, for the rows before the spell.
    """

    def __init__(self, scene: Scene, event: Event, moment: float, age: float, rides: bool) -> None:
        self.scene, self.event, self.moment, self.age = scene, event, moment, age
        self.nodes = nodes = nodes_of(scene, event, moment, age)
        self.widths = np.diff(nodes)
        self._set_servers(rides)
        room = scene.station.waiting_room
        has_toll = room is not None and event.wait > 0
        at_limit = event.level if event.of == "system" else int(scene.servers_at(nodes[-1]))
        counts = [event.level] if event.of == "waiting" else [1 - (room or 0)] * has_toll
        self.targets = np.concatenate([self.servers, [at_limit], counts])
        self.is_exact: Flags = np.append(self._is_full, np.zeros(1 + len(counts), dtype=bool))

        self.past = Past(scene, nodes, self.targets.size)
        early_chances = self._merged_past()
        early_rows, ends = np.nonzero(early_chances > 0)
        cells, gains, chances = self._cell_entries()
        if has_toll:
            gains[nodes[cells] >= moment, -1] = -1
        in_line = np.zeros((1, self.targets.size))
        in_line[0, -1] = event.of != "wait"
        later_rows = len(early_chances) + np.append(cells, self.widths.size)
        self.rows: Integers = np.append(early_rows, later_rows)
        self.gains: Floats = np.vstack([self.past.gains[ends], gains, in_line])
        self.log_chances = np.log(np.concatenate([early_chances[early_rows, ends], chances, [1]]))
        self.row_starts = np.flatnonzero(np.diff(self.rows, prepend=-1))

    def ending_rates(self) -> Floats:
        """By row of the past, and then by cell: of the jobs that hold a server at the limit, how
        fast they end just after it."""
        edges, step = np.append(self.past.edges, self.nodes[1:]), self.scene.unit / 16
        now, later = _outlasting(self.scene, edges, self.nodes[-1] + np.array([0, step])).T
        return np.asarray((1 - later / np.maximum(now, 1e-300)) / step)

    def _set_servers(self, rides: bool) -> None:
        scene, table = self.scene, self.scene.table
        are_averaged = self.widths > 1.01 * table.interval
        times = (
            np.diff(table.integral(each, self.nodes)) for each in (scene.most_busy, table.servers)
        )
        self.servers = on_duty = np.where(are_averaged, *times) / self.widths
        if rides:
            before, after = (np.maximum.accumulate(on_duty[::way])[::way] for way in (1, -1))
            self.servers = np.minimum(before, after)
        self.added = np.maximum(np.diff(self.servers, prepend=self.servers[:1]), 0)
        # Unless jobs are shed, an early start never helps the event, so none need be forbidden.
        may, will = np.ones(on_duty.size, dtype=bool), np.zeros(on_duty.size, dtype=bool)
        if scene.station.sheds_jobs:
            overtime = scene.overtime(self.nodes[:-1] + self.widths / 2)
            may, will = np.array(overtime) & ~are_averaged
        self.is_open: Flags = (self.servers > 1e-6) & ~will & (self.servers < on_duty + 0.5)
        self._is_full = self.is_open & ~may

    def _merged_past(self) -> Floats:
        """Sets the early rows, and returns their chances."""
        past, rows = self.past, np.arange(self.past.arrivals.size)
        groups = rows // (rows.size + 1 if self.scene.station.is_poisson else _GROUPED)
        served = (groups == np.unique(groups)[:, None]) * (past.arrivals * past.shares + 1e-300)
        self.early_arrivals = np.bincount(groups, past.arrivals) + 1e-290
        self.early_shares = served.sum(axis=1) / self.early_arrivals
        return np.asarray(served / served.sum(axis=1, keepdims=True) @ past.chances)

    def _cell_entries(self) -> tuple[Integers, Floats, Floats]:
        """Starts are spread over a cell. From its middle, none would reach a short next one."""
        scene, widths, limit = self.scene, self.widths, self.nodes[-1]
        spreads = np.where((self.added > 0.5) & (widths < _AT_ONCE * scene.unit), 0, widths)
        sizes, chances = self._sizes(spreads)
        cells, bands = np.nonzero(chances > 0)
        holds, starts, sizes = bands == sizes.shape[1] - 1, self.nodes[cells], sizes[cells, bands]
        spans = np.minimum(spreads[cells], limit - starts - sizes)
        gains = np.zeros((cells.size, self.targets.size))
        served = _passed(self.nodes, np.where(holds, limit, starts + sizes), spans)
        gains[:, : widths.size] = served * (np.arange(widths.size) >= cells[:, None])
        gains[np.arange(cells.size), cells] -= spans / 2 / widths[cells]
        gains[:, widths.size] = holds
        return cells, gains, chances[cells, bands]

    def _sizes(self, spreads: Floats) -> tuple[Floats, Floats]:
        """By cell and band, with their chances. The last band outlasts the limit."""
        scene, firsts, limit = self.scene, self.nodes[:-1], self.nodes[-1]
        held, laws = _outlasting(scene, self.nodes, self.nodes[-1:]), scene.laws_at(firsts)
        # Rounded up, so that spells share their bands.
        reach = scene.unit * 4.0 ** math.ceil(math.log((limit - self.nodes[0]) / scene.unit + 1, 4))
        by_law = {law: scene.bands(law, reach) for law in np.unique(laws).tolist()}
        count = max((bands.means.size for bands in by_law.values()), default=0)
        sizes, chances = np.zeros((2, firsts.size, count + 1))
        for law, bands in by_law.items():
            own, left = laws == law, limit - firsts[laws == law, None]
            cut_short = np.minimum(bands.means, (bands.lows + np.minimum(bands.highs, left)) / 2)
            means = np.where(bands.highs < left, bands.means, cut_short)
            fits = np.clip((left - means) / np.maximum(spreads[own, None], 1e-100), 0, 1)
            tails = np.maximum(bands.tails, scene.sizes(law).tail(left))
            sizes[own, : fits.shape[1]] = means
            chances[own, : fits.shape[1]] = -np.diff(tails) * fits
        chances *= (1 - held) / np.maximum(chances.sum(axis=1, keepdims=True), 1e-300)
        chances[:, -1:] = held
        return sizes, chances


def _passed(nodes: Floats, firsts: Floats, spreads: Floats | float) -> Floats:
    """The mean share of each cell that has passed, at times that are spread evenly."""
    widths = np.diff(nodes)
    lows = (firsts[:, None] - nodes[:-1]) / widths
    spans = np.maximum(np.reshape(spreads, (-1, 1)) / widths, 1e-6)
    low, high = lows.clip(0, 1), (lows + spans).clip(0, 1)
    above = np.minimum(np.maximum(lows + spans - 1, 0), spans)
    return np.asarray(((high - low) * (high + low) / 2 + above) / spans)


def _outlasting(scene: Scene, edges: Floats, times: Floats) -> Floats:
    """The chance of that, for a job that starts anywhere between two edges."""
    laws = scene.laws_at((edges[1:] + edges[:-1]) / 2)
    chances = np.empty((laws.size, times.size))
    for law in np.unique(laws).tolist():
        own = np.flatnonzero(laws == law)
        ends = edges[own[0] : own[-1] + 2]
        excesses = scene.sizes(law).excess(np.maximum(times - ends[:, None], 0))
        chances[own] = (np.diff(excesses, axis=0) / np.diff(ends)[:, None])[own - own[0]]
    return np.clip(chances, 0, 1)
