"""The arrivals of a stratum, as tables under which a job at time t is Z(t) times as likely."""

import math

import numpy as np

from .... import _core
from ....distributions.quantiles import QuantileTable, quantile_table, remaining_time
from ....numerics.arrays import Floats, Record, log, log_sum
from ....query.station import Station
from .arrivals import Response
from .bands import banded, bands_up_to, choices, twisted_sizes
from .limits import TWISTS_IN_A_VECTOR

_LONGEST_BURST = 1000.0  # of jobs that come at one time, on average


class ArrivalTables:
    """`edges` are those of the slices of time, and `log_z` goes by slice and twist. With `opens`
    they begin just after an arrival, and otherwise at a random moment."""

    def __init__(
        self,
        station: Station,
        response: Response,
        opens: bool,
        edges: Floats,
        fineness: float,
        log_z: Floats,
    ) -> None:
        self._station, self._response, self._opens, self._fineness = (
            station,
            response,
            opens,
            fineness,
        )
        self._edges, self._widths, self._log_z = edges, np.diff(edges), log_z

    def core(self) -> Record:
        if self._response.is_poisson or self._response.chain is not None:
            return {"renewal": None, "chain": self._chain()}
        gap, edges = quantile_table(self._station.gap), self._edges
        first = gap if self._opens else remaining_time(gap)
        gaps = self._gaps(gap, (edges[1:] + edges[:-1]) / 2)
        return {"renewal": {"first_gap": self._gaps(first, edges[:1]), "gaps": gaps}, "chain": None}

    def _gaps(self, table: QuantileTable, times: Floats) -> Record:
        """A gap is worth the arrival that it brings, less the growth that it passes by."""
        response, edges, log_z = self._response, self._edges, self._log_z
        head = 6 + min(round(2 * float(response.epoch_value(log_z.max()))), 28)
        bands = bands_up_to(table, max(-float(edges[0]), 1e-300), 1.15, head, self._fineness)
        growth = np.cumsum(response.theta(log_z) * self._widths[:, None], axis=0)
        growth = np.vstack([np.zeros_like(growth[:1]), growth])
        ends = times[:, None] + bands.means
        slices = np.minimum(edges.searchsorted(ends, "right"), self._widths.size) - 1
        passed = np.minimum((ends - edges[slices]) / self._widths[slices], 1)[:, :, None]
        grown = growth[slices] + passed * (growth[slices + 1] - growth[slices])
        log_values = response.epoch_value(log_z)[slices] - grown
        if bands.highs[0] == 0:  # gaps of 0 must come to an end, whatever the price
            others = log_sum(log_values[:, 1:] + log(bands.chances[1:, None]), axis=1)
            most = others + math.log(_LONGEST_BURST / bands.chances[0])
            log_values[:, 0] = np.minimum(log_values[:, 0], most)
        return banded(bands, log_values)

    def _chain(self) -> Record:
        """Worths are those of the phases at the edges of the slices, by edge, phase and twist."""
        response, log_z = self._response, self._log_z
        log_worths: Floats = np.zeros((self._edges.size, 1, log_z.shape[1]))
        if (worths := response.carry_back(log_z[::-1].T, self._widths[::-1])[1]) is not None:
            log_worths = log(np.maximum(np.moveaxis(worths, 0, 2)[::-1], 1e-30))
            log_worths = np.concatenate([log_worths, np.zeros_like(log_worths[:1])])
        log_values, station = response.epoch_value(log_z), self._station
        if (chain := response.chain) is not None:
            rates = np.hstack([np.maximum(chain.d0, 0), chain.d1])
            first = chain.phase_law @ chain.d1 if self._opens else chain.phase_law
            within = np.logaddexp(log_worths[1:], log_worths[:-1])
            moves = within[:, None] - within[:, :, None]
            log_ratios = np.concatenate([moves, moves + log_values[:, None, None]], axis=2)
        else:
            rates, first, log_ratios = np.full((1, 1), 1 / station.gap.mean), np.ones(1), log_values
        log_ratios = log_ratios.reshape(-1, rates.shape[1], log_values.shape[1])
        own = np.tile(rates, (len(log_values), 1))[:, :, None]
        twisted = own * np.exp(log_ratios)
        totals = twisted.sum(axis=1)
        return {
            "first_phase": choices(first / first.sum(), log_worths[:1]),
            "moves": _core.Choices(twisted, log_ratios),
            "mean_stays": 1 / totals,
            "log_decays": own.sum(axis=1) - totals,
        }


def own_arrivals(station: Station, response: Response, opens: bool = False) -> Record:
    """With one slice and no twist, for the plain run that paths branch off."""
    log_z, edges = np.zeros((1, TWISTS_IN_A_VECTOR)), np.array([-station.gap.mean, 0.0])
    return {
        "slice_ends": [np.inf],
        "shares": np.eye(TWISTS_IN_A_VECTOR)[0],
        "batches": twisted_sizes(station.arrival_sizes, log_z),
        **ArrivalTables(station, response, opens, edges, 1.0, log_z).core(),
    }
