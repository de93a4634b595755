"""What twists do to each kind of chain, and the tables from which the core draws under them."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from .... import _core
from ....chains import JobChain, ModulatedJobs, RecordedJobs
from ....distributions import Distribution
from ....distributions.quantiles import MOST_DEPTH, QuantileTable, quantile_table
from ....numerics import markov
from ....numerics.arrays import Floats, Record, log, log_sum
from ....support import runtime
from ..mixtures.bands import Bands, banded, bands_up_to, choices, cut_at
from ..mixtures.limits import MOST_TWISTS, TWISTS_IN_A_VECTOR
from .gains import Twists

_MOST_TABLE_ENTRIES = 24e6  # of a trace, at 6 bytes each
_RARE_STATE = 0.1  # of an even share; paths start from every state if one is rarer
_BAND_RATIO = 1.2  # a twist near the pole of a light tail must be followed closely
_SHORTEST_GAPS = 14  # are told apart down to a chance of 2**-this


class Moments(NamedTuple):
    """`excess` is convex in a twist's two prices, and 0 where it neither gains nor loses mass. Its
    slopes in the price's logarithm and in the price of time are `gain` and minus `time`, which are
    those of `jobs` twisted jobs."""

    excess: Floats
    gain: Floats
    time: Floats
    jobs: Floats


class TwistedChain(ABC):
    """`lead_in` is how many jobs before its start a path needs of its own, at most."""

    most_twists = MOST_TWISTS
    most_exponent: float  # of one job; a route that asks for more cannot bring the event about
    lead_in: float

    @abstractmethod
    def moments(self, twists: Twists) -> Moments: ...

    @abstractmethod
    def core(self, twists: Twists) -> Record:
        """The first twist must be none."""

    @abstractmethod
    def own_services(self) -> tuple[list[QuantileTable], float]:
        """The laws that a scored job's service time is drawn from, and the depth of their tails."""


class _Rows(TwistedChain):
    most_exponent = 380  # the core cuts it off at 400

    def __init__(self, jobs: RecordedJobs) -> None:
        self._jobs, self.lead_in = jobs, 1 / jobs.jump
        self._data = (runtime.instruction_set(), jobs.services, jobs.gaps, jobs.jump)
        vectors = _MOST_TABLE_ENTRIES / jobs.recording.jobs / TWISTS_IN_A_VECTOR
        self.most_twists = int(
            np.clip(int(vectors) * TWISTS_IN_A_VECTOR, TWISTS_IN_A_VECTOR, MOST_TWISTS)
        )

    def moments(self, twists: Twists) -> Moments:
        sums = _core.sum_stretches(*self._data, twists.padded(0, TWISTS_IN_A_VECTOR).core())
        return Moments(*sums.reshape(4, -1)[:, : twists.prices.size])

    def core(self, twists: Twists) -> Record:
        return {"rows": _core.RowValues(*self._data, twists.core()), "states": None}

    def own_services(self) -> tuple[list[QuantileTable], float]:
        table = quantile_table.__wrapped__(self._jobs.service)  # too large to keep
        return [table], float(np.log(self._jobs.recording.jobs))


class _States(TwistedChain):
    most_exponent = 3 * MOST_DEPTH

    def __init__(self, jobs: ModulatedJobs) -> None:
        self._jobs = jobs
        law = jobs.state_law
        self.lead_in = math.inf if law.min() * law.size < _RARE_STATE else 0.0
        self._services = [_bands(law, 6) for law in jobs.services]
        self._gaps = [_bands(law, _SHORTEST_GAPS) for law in jobs.gaps]

    def _exponents(self, twists: Twists) -> tuple[list[Floats], list[Floats]]:
        """For each state, by twist and band."""
        return (
            [
                _thinned(twists, twists.prices[:, None] * twists.gains.at(b.means))
                for b in self._services
            ],
            [np.outer(-twists.time_prices, bands.means) for bands in self._gaps],
        )

    def _by_state(self, twists: Twists) -> tuple[Floats, Floats, Floats]:
        """By twist and state: the log of a job's mean factor, and its twisted gain and gap."""
        rows = []
        for sizes, gaps, gains, costs in zip(
            self._services, self._gaps, *self._exponents(twists), strict=True
        ):
            logs = gains + log(sizes.chances), costs + log(gaps.chances)
            totals = [log_sum(each, axis=1) for each in logs]
            shares = [
                np.exp(each - total[:, None]) for each, total in zip(logs, totals, strict=True)
            ]
            brought = twists.prices[:, None] * twists.gains.at(sizes.means)
            brought *= twists.gains.stays[:, None] * np.exp(brought - gains)
            rows.append([sum(totals), (shares[0] * brought).sum(axis=1), shares[1] @ gaps.means])
        log_factors, gain, time = np.array(rows).transpose(1, 2, 0)
        return log_factors, gain, time

    def moments(self, twists: Twists) -> Moments:
        log_factors, gain, time = self._by_state(twists)
        excess, _, laws = markov.log_perron_roots(self._jobs.transitions, log_factors)
        return Moments(
            excess, (laws * gain).sum(axis=1), (laws * time).sum(axis=1), np.ones_like(excess)
        )

    def core(self, twists: Twists) -> Record:
        moves = self._jobs.transitions
        log_values = markov.log_perron_roots(moves, self._by_state(twists)[0])[1].T
        log_ratios = log_values - log_sum(log(moves)[:, :, None] + log_values, axis=1)[:, None]
        log_ratios = np.clip(log_ratios, -300, 300)
        odds = moves[:, :, None] * np.exp(log_ratios)
        law = self._jobs.state_law
        starts = np.tile(-log(law)[None, :, None], twists.prices.size)
        tables: Record = {
            "transitions": moves,
            "moves": _core.Choices(odds, log_ratios - np.log(odds.sum(axis=1, keepdims=True))),
            "starts": choices(law, np.logaddexp(starts, math.log(law.size))),  # half of them evenly
            "moves_back": list((law[:, None] * moves).T) if self.lead_in else [],
        }
        for name, laws, exponents in zip(
            ("services", "gaps"), (self._services, self._gaps), self._exponents(twists), strict=True
        ):
            tables[name] = [
                banded(bands, each.T[None]) for bands, each in zip(laws, exponents, strict=True)
            ]
        return {"rows": None, "states": tables}

    def own_services(self) -> tuple[list[QuantileTable], float]:
        return [bands.table for bands in self._services], MOST_DEPTH


def _thinned(twists: Twists, exponents: Floats) -> Floats:
    """A job that abandons gains nothing."""
    stays = twists.gains.stays[:, None]
    return np.asarray(np.logaddexp(np.log(stays) + exponents, log(1 - stays)))


def _bands(law: Distribution, head: int) -> Bands:
    table = quantile_table(law, MOST_DEPTH)
    longest = float(table.highs[-1])
    return bands_up_to(table, longest, _BAND_RATIO, head) if longest else cut_at(table, np.zeros(0))


def twisted_chain(chain: JobChain) -> TwistedChain:
    if isinstance(chain, RecordedJobs):
        return _Rows(chain)
    assert isinstance(chain, ModulatedJobs)
    return _States(chain)
