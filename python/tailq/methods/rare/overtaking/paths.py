"""A stratum as it is run, and what it learns from a pilot."""

import math
from typing import NamedTuple, TypeVar

from ....numerics.arrays import Floats, Record
from .strata import Stratum

PILOT_BLOCKS = 2
_KEPT_SHARE = 0.25  # of a twist's or a stratum's first share, whatever the pilots say
_HALF_TRUSTED = 3  # hits
_SPREAD_POWER = 0.75  # of a stratum's mass: the older its jobs, the fewer of its paths hit
_COPY_JOBS, _REDRAW_JOBS = 3, 4  # what a copy of a path costs; and a fork, for each server
_FIRST_ENDINGS, _MOST_ENDINGS = 4, 32
# The variance that an ending adds, over that of the path before it: a guess, and its limits. A
# pilot seldom meets an ending's large weights, so it is never taken for the lesser part.
_LUCK, _LEAST_LUCK, _MOST_LUCK = 12.0, 1.5, 60.0
_HITS_FOR_LUCK = 10  # with these, the guess and the pilot count alike

_Share = TypeVar("_Share", float, Floats)


def blended(first: _Share, found: _Share, hits: float) -> _Share:
    trust = (1 - _KEPT_SHARE) * hits / (hits + _HALF_TRUSTED)
    return trust * found + (1 - trust) * first


class Sums(NamedTuple):
    """Of a stratum's paths in a mean block, as OvertakingPaths::add_to in the core lists them."""

    lead_jobs: float
    ending_jobs: float
    ending_work: float
    squares: float
    ending_squares: float
    by_twist: Floats

    @classmethod
    def size_for(cls, paths: "Paths") -> int:
        return len(cls._fields) - 1 + paths.shares.size

    @classmethod
    def of(cls, row: Floats) -> "Sums":
        count = len(cls._fields) - 1
        return cls._make([*row[:count].tolist(), row[count:]])

    @staticmethod
    def hits_of(total: float, squares: float) -> float:
        """The number of equal scores that would be as precise."""
        return PILOT_BLOCKS * total**2 / squares if squares > 0 else 0.0

    @property
    def total(self) -> float:
        return float(self.by_twist.sum())


class Paths:
    """`shares` are of its twists. `mass` is its share of the value by the bounds. `spread` is its
    share of the standard deviations, and `guess` that before any pilot. Jobs come at `rate`."""

    def __init__(
        self, stratum: Stratum, record: Record, class_mass: float, rate: float, servers: int
    ) -> None:
        self._stratum, self._record, self._luck = stratum, record, _LUCK
        self.shares, self.mass = stratum.shares, class_mass * stratum.mass
        self.spread = self.guess = class_mass * stratum.mass**_SPREAD_POWER
        self._endings, fork = _FIRST_ENDINGS, record["fork"]
        self._redraws = servers * bool(fork and fork["redraw"])
        whole, ends = stratum.lead + stratum.window, [a.route.nodes[-1] for a in stratum.aims if a]
        before = fork["time"] if fork else whole
        self.lead_jobs = rate * before + _COPY_JOBS
        self._ending_jobs = rate * (whole - before + max([0.0, *ends]) / 2) + _COPY_JOBS

    @property
    def jobs(self) -> float:
        return float(self.lead_jobs + self._endings * self._ending_jobs)

    def core(self, runs: float) -> Record:
        twists = self._record["twists"] | {"shares": self.shares}
        return self._record | {"twists": twists, "runs": runs, "endings": self._endings}

    def learn(self, sums: Sums, runs: float) -> None:
        """From a block with that many of its paths."""
        if runs >= 2:
            self.lead_jobs = sums.lead_jobs / runs + _COPY_JOBS + _REDRAW_JOBS * self._redraws
            work = (sums.ending_jobs + sums.ending_work) / runs / self._endings
            self._ending_jobs = work + _COPY_JOBS + self._redraws / 3
        if hits := Sums.hits_of(sums.total, sums.squares):
            self.shares = blended(self._stratum.shares, sums.by_twist / sums.total, hits)
            if self._endings > 1:
                trust = hits / (hits + _HITS_FOR_LUCK)
                self._luck *= (self._luck_in(sums, runs) / self._luck) ** trust
        endings = math.sqrt(self._luck * self.lead_jobs / self._ending_jobs)
        self._endings = int(min(max(endings, 1), _MOST_ENDINGS))

    def _luck_in(self, sums: Sums, runs: float) -> float:
        """A path's mean square is that of its lead, plus the variance of an ending over their
        number."""
        count = self._endings
        within = max(count * sums.ending_squares - sums.squares, 0.0) * count / (count - 1)
        between = sums.squares - within / count - sums.total**2 / runs
        return min(max(within / max(between, 1e-300), _LEAST_LUCK), _MOST_LUCK)
