"""The exact methods for schedules, and for patience at a fixed time."""

import math
from dataclasses import replace

import numpy as np

from ...numerics.arrays import Floats, log
from ...query.answer import Answer
from ...query.during import Cells, windows_of
from ...query.features import AT_A_TIME, BURSTS, PERIODIC_QUEUES, TAILS, Feature
from ...query.means import Means
from ...query.options import Settings
from ...query.station import Station
from ...query.tail import Tail
from ...theory.decay import Root
from ...theory.offered import ServiceRates
from ...theory.periods import settling_time
from ..method import Method, Offer, Refusal
from .gauges import gauge_for
from .shifts import Shifts, minding_the_deadline
from .solve import Solve, exact_offer

_ACCURACY = 1e-9
_FIRST_TOLERANCE, _LEAST_TOLERANCE = 1e-20, 1e-305
_MARGIN = 1e-13  # a tolerance this far below a figure leaves it its accuracy
_UNTIL_STEADY = 50  # relaxation times; the core skips the rest of an interval
_STATE_SECONDS, _READING_SECONDS = 2e-9, 1e-3  # for a step, and for a threshold in an interval


class Periodic:
    def __init__(self, station: Station, root: Root) -> None:
        self._station, self.note = station, ""

    def log_tails(self, tail: Tail) -> Floats:
        return self.log_values(tail)

    def log_values(self, query: Tail | Means) -> Floats:
        """Solves again with a finer tolerance, until that is far below every figure."""
        tolerance = _FIRST_TOLERANCE
        while True:
            with minding_the_deadline():
                logs = self._solved(query, tolerance)
            awaited = logs[:, query.awaited] if isinstance(query, Means) else logs
            least = math.exp(np.nanmin(np.append(awaited, 0)))
            if least * _MARGIN >= tolerance:
                return logs.T.ravel()
            if tolerance == _LEAST_TOLERANCE:
                self.note = f"a figure below {tolerance / _MARGIN:.0e} is given as 0"
                return np.where(logs < log(tolerance / _MARGIN), -np.inf, logs).T.ravel()
            finer = least * _MARGIN / 100 if least > 1e3 * tolerance else tolerance**2.5
            tolerance = max(finer, _LEAST_TOLERANCE)

    def _solved(self, query: Tail | Means, tolerance: float) -> Floats:
        table, gauge = self._station.timetable, gauge_for(query)
        shifts = Shifts(
            self._station, table, ServiceRates.of_each_interval(table), tolerance, _ACCURACY
        )
        if isinstance(query, Tail) and query.at is not None:
            law = shifts.advanced(shifts.chain.start(0.0, query.initial), query.at)
            return gauge.log_values(gauge.read(shifts, law)[0][None])
        starts = {0: shifts.chain.start(0.0, 0)}
        shifts.settle(starts, 0, 1, lambda i, law: shifts.advanced(law, (i + 1) * table.interval))
        cells, rows = Cells(table, windows_of(self._station, query.during), table.windows[:, 0]), []
        for first, last in np.column_stack([cells.edges[:-1], cells.edges[1:]])[cells.is_used]:
            law = starts[index := int(table.index_at(first))]
            offset = table.period * round((first - law.time) / table.period - 0.5 / table.size)
            sums, _ = shifts.integrate(shifts.advanced(law, first - offset), last - offset, gauge)
            rows.append(sums * np.where(gauge.by_arrival, table.paces[index], 1))
        sums = np.zeros((cells.is_used.size, rows[0].size))
        sums[cells.is_used] = rows
        return gauge.log_values(cells.totals(sums))

    def answer(self, query: Tail | Means) -> Answer:
        return Answer.exact(self.log_values(query), self.note)


def is_markov(station: Station) -> bool:
    """Jobs of different laws would each need a count of their own."""
    laws = [*station.timetable.laws, *filter(None, [station.patience])]
    is_alike = len(station.timetable.laws) == 1
    return station.is_poisson and is_alike and all(law.is_exponential for law in laws)


def lap_seconds(station: Station, time: float) -> float:
    """To carry the law on for so long."""
    table, rate = station.timetable, station.arrival_rate
    excess = np.maximum(rate * table.paces - table.servers / table.service_means, 0)
    backlog = excess.sum() * min(table.interval, time) if table.size > 1 else excess[0] * time
    if station.patience:
        backlog = min(backlog, excess.max() * station.patience.mean)
    line = min(backlog + 400, math.inf if station.waiting_room is None else station.waiting_room)
    capacities = table.servers / table.service_means
    spare = np.maximum(np.sqrt(capacities) - np.sqrt(rate * table.paces), 1e-100)
    relaxations = np.minimum(spare**-2, station.patience.mean if station.patience else math.inf)
    span = table.interval if table.size > 1 else max(time, 1e-300)
    moving = np.minimum(_UNTIL_STEADY * (relaxations + table.service_means), span)
    steps = time / span * (np.mean(moving * (rate * table.paces + capacities)) + 40)
    return float(steps * (20 * math.sqrt(station.servers) + line) * _STATE_SECONDS)


def _offer(query: Tail | Means, settings: Settings) -> Offer[Answer] | Refusal | None:
    station = query.station
    if not is_markov(station):
        return None
    if isinstance(query, Tail) and query.at is not None:
        seconds = lap_seconds(station, query.at)
    else:
        table, readings = station.timetable, query.thresholds.size if isinstance(query, Tail) else 4
        share = min(np.diff(windows_of(station, query.during)).sum() / table.period, 1)
        seconds = lap_seconds(station, 2 * (table.period + settling_time(station, 0.0)))
        seconds += _READING_SECONDS * table.size * share * readings
    rival = query if isinstance(query, Tail) else Tail(station, "wait", np.zeros(1))
    solve = Solve(Periodic, station.servers**2, seconds)
    offer = exact_offer(solve, rival, settings, lambda solution: solution.answer(query))
    assert isinstance(offer, Offer)
    return replace(offer, is_best=solve.fits(settings) and seconds < settings.seconds_left / 4)


_QUEUES, _NEEDS = (
    PERIODIC_QUEUES - BURSTS,
    "Poisson arrivals, and one exponential law each for service and patience",
)
METHODS = [
    Method(
        "Uniformised shifts",
        TAILS | AT_A_TIME | _QUEUES | {Feature.MEANS},
        "exact",
        _offer,
        _NEEDS,
        only_for={Feature.SCHEDULE},
    ),
    Method(
        "Uniformised patience",
        AT_A_TIME | _QUEUES - {Feature.SCHEDULE, Feature.DURING},
        "exact",
        _offer,
        _NEEDS,
        only_for={Feature.PATIENCE},
    ),
]
