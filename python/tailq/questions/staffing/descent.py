"""Finds a plan that keeps the guide's limits, and from which no server can be taken.

All intervals first move together. Settling each in turn would leave it the largest backlog that it
can bear, and the next would pay for that.
"""

from typing import NamedTuple

import numpy as np

from ...model import MOST_SERVERS
from ...numerics.arrays import Floats, Integers
from ...theory.offered import offered_loads
from ..targets import Lateness, Occupancy
from .guide import Guide

_MOST_LEAPS = 20
_FEW = 1 / 8  # of the intervals; to move so many singly costs as much as going round
_STALE = 0.2  # of a miss; if its cell has since fallen by more, the server is tried again


class Miss(NamedTuple):
    """The cell that fails without some server: its height then, and with the server."""

    cell: tuple[int, int]
    height: float
    before: float


class Descent:
    """`misses` has what goes wrong with one server fewer, by interval and servers."""

    def __init__(self, guide: Guide) -> None:
        self.guide, self._loads = guide, offered_loads(guide.station)
        self.misses: dict[tuple[int, int], Miss] = {}
        self._has_begun = False

    def search(self, may_remove: bool = True) -> Integers:
        if not self._has_begun:
            self.guide.go_round()
        if (may_remove and self._leap()) or not self._has_begun:
            self.misses.clear()
            self.guide.mend(0, self._loads.size)
        self._has_begun = True
        while self.guide.misses.any():
            self.guide.mend(int(np.argmax(self.guide.misses.any(axis=0))), 1)
        # Overtime can carry a plan that has too few on duty for the load, and is refused for that.
        while not self.guide.is_stable(servers := self.guide.servers):
            shortest = np.arange(servers.size) == np.argmax(self._loads - servers)
            self.guide = self.guide.with_servers(servers + shortest)
            self.guide.mend(int(np.argmax(shortest)), 1)
        while may_remove and any([self._trim(index) for index in range(self._loads.size)]):
            pass
        return self.guide.servers

    def _usual_slopes(self) -> Floats:
        """By how much a server lowers each height, as square-root staffing has it."""
        guide, spreads = self.guide, np.sqrt(self._loads + 1)
        rows = [
            1.4 * np.exp(np.minimum(limits, 0) / 2) / spreads
            if target.is_share
            else 1 / spreads**2
            if isinstance(target, Occupancy)
            else 2.5 / spreads
            for target, limits in zip(guide.targets, guide.limits, strict=True)
        ]
        return np.array(rows)

    def _shared(self, needs: Floats) -> Floats:
        """Jobs that may wait into later intervals are served by the servers of all of those."""
        guide = self.guide
        longest = max(
            (each.time for each in guide.targets if isinstance(each, Lateness)), default=0
        )
        count = min(round(longest / guide.station.timetable.interval), needs.size - 1) + 1
        rolled = np.array([np.roll(needs, places) for places in range(count)])
        known = np.isfinite(rolled)
        return np.asarray(np.where(known, rolled, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1))

    def _leap(self) -> bool:
        """Secant steps, whose reach grows while they go one way and halves when they turn. Returns
        whether it took any."""
        slopes = usual = self._usual_slopes()
        reaches, last = 1 + np.sqrt(self._loads), np.zeros(self._loads.size)
        for leaps in range(_MOST_LEAPS):
            guide = self.guide
            needs = np.fmax.reduce((guide.heights - guide.limits) / slopes, axis=0)
            needs = np.where(self._loads > 0, np.ceil(self._shared(needs)), 0)
            reaches *= np.select([needs * last < 0, needs * last > 0], [0.5, 1.5], 1)
            reaches = np.where(needs * last < 0, np.minimum(reaches, np.abs(last) / 2), reaches)
            steps = np.trunc(np.clip(needs, -reaches, reaches)).astype(np.int64)
            servers = np.clip(guide.servers + steps, self._loads > 0, MOST_SERVERS)
            while guide.is_stable(guide.servers) and not guide.is_stable(servers):
                servers = np.maximum(servers, (servers + guide.servers + 1) // 2)
            steps = servers - guide.servers
            if np.abs(steps).mean() < _FEW:
                return leaps > 0
            self.guide = guide.with_servers(servers)
            self.guide.go_round()
            secants = (guide.heights - self.guide.heights) / np.where(steps, steps, np.nan)
            slopes = np.where(secants > 0, np.clip(secants, usual / 30, usual * 5), slopes)
            last = np.where(steps, steps, last)
        return True

    def _trim(self, index: int) -> bool:
        """Takes what servers it can from one interval, and returns whether it did."""
        first = self.guide.servers[index]
        while (servers := int(self.guide.servers[index])) and not self._is_needed(index, servers):
            guide = self.guide
            other = guide.with_servers(guide.servers - (np.arange(self._loads.size) == index))
            if not guide.is_stable(other.servers):
                break
            if cell := other.first_miss(index):
                self.misses[index, servers] = Miss(cell, other.heights[cell], guide.heights[cell])
                break
            self.guide = other
        return bool(self.guide.servers[index] < first)

    def _is_needed(self, index: int, servers: int) -> bool:
        if (miss := self.misses.get((index, servers))) is None:
            return False
        fall = max(miss.before - self.guide.heights[miss.cell], 0)
        return bool(fall < _STALE * (miss.height - self.guide.limits[miss.cell]))
