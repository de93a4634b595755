"""The Markov chain of phase-type servers. Like servers are counted, not told apart."""

from dataclasses import dataclass
from itertools import groupby
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ...distributions import Distribution
from ...numerics import markov
from ...numerics.arrays import Floats
from ...query.station import Station

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Configuration: TypeAlias = tuple[int, ...]  # the busy servers in each phase of each group
Entry: TypeAlias = tuple[int, int, float]


def server_groups(station: Station) -> list[tuple[int, int]]:
    """(law, servers) for each set of servers that can swap places, the most preferred first."""
    if station.assignment == "random" or len(station.laws) == 1:
        return list(enumerate(station.groups.values()))
    return [(law, len(list(run))) for law, run in groupby(station.law_by_preference)]


def level_sizes(station: Station) -> Floats:
    """How many configurations have 0, 1, ... servers busy; counted, not listed."""
    sizes = np.ones(1)
    with np.errstate(over="ignore"):
        for law, servers in server_groups(station):
            busy = np.arange(1, servers + 1)
            routes = np.cumprod(np.append(1, (busy + station.laws[law].phase_count - 1) / busy))
            sizes = np.convolve(sizes, np.minimum(routes, 1e100))
            if sizes.max() > 1e100:
                return np.full(station.servers + 1, 1e100)
    return np.round(sizes)


@dataclass(frozen=True)
class Level:
    """The configurations with one number of busy servers, and the rates out of them."""

    size: int
    moves: "csr_array"  # changes of phase; the diagonal is minus the total rate
    finishes: "csr_array"  # to the level below
    admits: "csr_array"  # chances, to the level above, when a job arrives
    admitting_law: Floats  # the chance that it gets each service law


class ServerChain:
    def __init__(self, station: Station) -> None:
        self.station = station
        self.phases = [law.phases() for law in station.laws]
        self._groups: list[tuple[int, int, range]] = []
        slots = 0
        for law, servers in server_groups(station):
            self._groups.append((law, servers, range(slots, slots + self.phases[law].exits.size)))
            slots = self._groups[-1][2].stop

        self.levels: list[Level] = []
        below: dict[Configuration, int] = {}
        here = {(0,) * slots: 0}
        for _ in range(station.servers + 1):
            above = self._one_more_busy(here)
            self.levels.append(self._level(below, here, above))
            below, here = here, above
        self._all_busy = np.array(list(below))

        top = self.levels[-1]
        self.busy_moves: Floats = top.moves.toarray()
        self.restarts: Floats = (top.finishes @ self.levels[-2].admits).toarray()
        self.finishing_law: Floats = top.finishes @ self.levels[-2].admitting_law

    def _idle(self, configuration: Configuration) -> list[int]:
        return [n - sum(configuration[s.start : s.stop]) for _, n, s in self._groups]

    def _one_more_busy(self, level: dict[Configuration, int]) -> dict[Configuration, int]:
        found = dict.fromkeys(
            _changed(configuration, slot, 1)
            for configuration in level
            for idle, (_, _, slots) in zip(self._idle(configuration), self._groups, strict=True)
            for slot in (slots if idle else ())
        )
        return {configuration: i for i, configuration in enumerate(found)}

    def _chances(self, configuration: Configuration) -> dict[int, float]:
        """Of each group, that an arriving job goes there."""
        idle = {group: n for group, n in enumerate(self._idle(configuration)) if n}
        if self.station.assignment != "random":
            return {min(idle): 1.0} if idle else {}
        return {group: n / sum(idle.values()) for group, n in idle.items()}

    def _level(
        self,
        below: dict[Configuration, int],
        here: dict[Configuration, int],
        above: dict[Configuration, int],
    ) -> Level:
        moves: list[Entry] = []
        finishes: list[Entry] = []
        admits: list[Entry] = []
        admitting_law = np.zeros((len(here), len(self.phases)))
        for configuration, row in here.items():
            for law, _, slots in self._groups:
                _, generator, exits = self.phases[law]
                for phase, slot in enumerate(slots):
                    if not (count := configuration[slot]):
                        continue
                    freed = _changed(configuration, slot, -1)
                    finishes.append((row, below[freed], count * exits[phase]))
                    for to in generator[phase].nonzero()[0]:
                        moved = here[_changed(freed, slots[to], 1)]
                        moves.append((row, moved, count * generator[phase, to]))
            for group, chance in self._chances(configuration).items():
                law, _, slots = self._groups[group]
                admitting_law[row, law] += chance
                for slot, share in zip(slots, self.phases[law].initial, strict=True):
                    admits.append((row, above[_changed(configuration, slot, 1)], chance * share))
        return Level(
            len(here),
            _sparse(moves, len(here), len(here)),
            _sparse(finishes, len(here), len(below)),
            _sparse(admits, len(here), len(above)),
            admitting_law,
        )

    def perron_vectors(self, length_ratio: float) -> tuple[Floats, Floats]:
        """The left and right ones of busy_moves + omega * restarts: products over the servers."""
        from scipy.special import gammaln

        lefts, rights = zip(
            *(phase_vectors(self.station.laws[law], length_ratio) for law, _, _ in self._groups),
            strict=True,
        )
        log_left = self._all_busy @ np.log(np.concatenate(lefts))
        log_left -= gammaln(self._all_busy + 1).sum(axis=1)
        log_right = self._all_busy @ np.log(np.concatenate(rights))
        return np.exp(log_left - log_left.max()), np.exp(log_right - log_right.max())


def phase_vectors(law: Distribution, length_ratio: float) -> tuple[Floats, Floats]:
    """One server's Perron vectors. The left one is the law of its phase, given a long queue."""
    initial, generator, exits = law.phases()
    projector = markov.generator_projector(generator + length_ratio * np.outer(exits, initial))
    left, right = (np.maximum(projector.sum(axis), 1e-300) for axis in (0, 1))
    return left / left.sum(), right / right.sum()


def _changed(configuration: Configuration, slot: int, by: int) -> Configuration:
    return (*configuration[:slot], configuration[slot] + by, *configuration[slot + 1 :])


def _sparse(entries: list[Entry], rows: int, columns: int) -> "csr_array":
    from scipy.sparse import csr_array

    table = np.array(entries).reshape(-1, 3)
    row, column, value = table[table[:, 2] != 0].T
    return csr_array((value, (row.astype(int), column.astype(int))), shape=(rows, columns))
