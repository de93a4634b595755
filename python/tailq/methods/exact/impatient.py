"""M/M/c with any law of patience (Baccelli and Hebuterne, 1981), and any room (Movaghar, 1998).

Let H be the integral of the patience's tail. With all servers busy, the offered wait x and the
number waiting k have a density in proportion to

    exp(lambda H(x) - c mu x) * P(a Poisson count with the mean lambda H(x) is k).
"""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np

from ...distributions import Distribution
from ...numerics import poisson
from ...numerics.arrays import Floats, log, log_sum
from ...numerics.quadrature import fitted
from ...query import deadline
from ...query.station import Station
from ...query.tail import Tail
from ...theory.decay import Root
from ...theory.ties import log_own_tail
from .solve import Solve

_Weight = Callable[[Floats], Floats]

_TOLERANCE = 1e-9  # of a panel's last Legendre terms; its integral is far better than that
_NOBODY = -60.0  # in logs; a floor under the tail of patience spares resolving its end
_STEPS = 4.0 ** np.arange(-2, 32)  # past a threshold, in starts of service


@lru_cache(maxsize=4)
def _time_in_line(patience: Distribution) -> _Weight:
    """H: the mean of the lesser of the patience and an offered wait."""
    if (atoms := patience.atoms) is not None:
        knots = np.append(0.0, atoms)
        sums = np.append(0.0, np.cumsum(patience.sf(knots[:-1]) * np.diff(knots)))
        return lambda x: np.asarray(np.interp(x, knots, sums))
    scale = float(np.median(patience.landmarks))
    cuts = np.append(0.0, scale * 16.0 ** np.arange(-12, 26))
    corners = np.append(patience.corners, patience.landmarks)
    pieces = fitted(lambda x: np.logaddexp(patience.log_sf(x), _NOBODY), cuts, corners, 1e-13)
    return pieces.antiderivative()


class Impatient:
    """Masses are in units of the chance that all servers are busy and nobody waits."""

    def __init__(self, station: Station, root: Root) -> None:
        from scipy.special import gammaln

        assert station.patience
        self.station, self._patience = station, station.patience
        self._rate, self._service = station.arrival_rate, 1 / station.laws[0].mean
        self._pace, self._in_line = station.servers * self._service, _time_in_line(self._patience)
        self._room = math.inf if station.waiting_room is None else station.waiting_room
        busy = np.arange(station.servers + 1.0)
        log_masses = (busy - busy[-1]) * math.log(self._rate / self._service) - gammaln(busy + 1)
        self._log_idle = (log_masses - log_masses[-1])[:-1]
        self._log_at_once = float(log_sum(self._log_idle))

    def _integrals(self, log_weight: _Weight, cuts: Floats, counts: tuple[float, float]) -> Floats:
        """From each cut to the next, and from the last on, with the number waiting in a range."""
        deadline.check()

        def log_density(x: Floats) -> Floats:
            means = self._rate * self._in_line(x)
            log_busy = means - self._pace * x + math.log(self._pace)
            return np.asarray(log_busy + poisson.log_within(*counts, means) + log_weight(x))

        far = cuts[-1] + _STEPS / self._pace
        corners = np.concatenate([far, _STEPS / self._pace, self._patience.corners])
        cuts = np.append(cuts, 2 * far[-1])
        return fitted(log_density, cuts, corners, _TOLERANCE).between(cuts)

    def _of_admitted(self, log_weight: _Weight, levels: Floats) -> Floats:
        """Beyond each level."""
        parts = self._integrals(log_weight, levels, (0, self._room))
        return np.asarray(np.logaddexp.accumulate(parts[::-1])[::-1])

    def _log_leaves(self, x: Floats) -> Floats:
        return log(-np.expm1(self._patience.log_sf(x)))

    def _whole(self, log_weight: _Weight) -> float:
        return float(self._of_admitted(log_weight, np.zeros(1))[0])

    def _log_waiting(self, least: float) -> float:
        return float(self._integrals(np.zeros_like, np.zeros(1), (least, self._room + 1))[0])

    @cached_property
    def _log_delayed(self) -> float:
        return self._whole(np.zeros_like)

    @cached_property
    def _log_lost(self) -> float:
        return self._log_waiting(self._room) if self._room < math.inf else -math.inf

    @cached_property
    def _log_admitted(self) -> float:
        return float(np.logaddexp(self._log_at_once, self._log_delayed))

    @cached_property
    def _log_all(self) -> float:
        return float(np.logaddexp(self._log_admitted, self._log_lost))

    @cached_property
    def _log_served(self) -> float:
        return float(np.logaddexp(self._log_at_once, self._whole(self._patience.log_sf)))

    def log_tails(self, tail: Tail) -> Floats:
        levels, log_stays = tail.thresholds, self._patience.log_sf
        if tail.quantity == "length":
            return self._log_lengths(levels) - self._log_all
        if tail.kind == "abandoned":
            return np.full_like(levels, self._whole(self._log_leaves) - self._log_all)
        if tail.kind == "late":
            return self._log_late(tail)
        waits = self._of_admitted(log_stays if tail.kind == "served" else np.zeros_like, levels)
        if tail.kind == "actual":
            waits += log_own_tail(self.station, self._patience, levels)
        if tail.quantity == "sojourn":
            stays = np.zeros_like if tail.kind == "offered" else log_stays
            waits = np.logaddexp(waits, self._log_started(stays, levels, self._service))
        return np.asarray(
            waits - (self._log_served if tail.kind == "served" else self._log_admitted)
        )

    def _log_started(self, log_weight: _Weight, levels: Floats, fading: float) -> Floats:
        """The jobs that have started by each level, each fading at a rate from then on."""
        cuts = np.union1d(0.0, levels)
        parts = self._integrals(
            lambda x: log_weight(x) + fading * x * (x < cuts[-1]), cuts, (0, self._room)
        )
        sums = np.logaddexp.accumulate(np.append(self._log_at_once, parts[:-1]))
        return np.asarray(sums[cuts.searchsorted(levels)] - fading * levels)

    def _log_late(self, tail: Tail) -> Floats:
        """Where nearly all are, from those that are not: a service level is 1 less this."""
        levels, log_stays = tail.thresholds, self._patience.log_sf
        gone = np.logaddexp(self._log_lost, self._whole(self._log_leaves))
        late = np.logaddexp(gone, self._of_admitted(log_stays, levels))
        if tail.quantity == "sojourn":
            late = np.logaddexp(late, self._log_started(log_stays, levels, self._service))
        elif (most := late - self._log_all > -1e-3).any():
            timely = self._log_started(log_stays, levels, 0.0) - self._log_all
            return np.where(most, np.log1p(-np.exp(np.minimum(timely, -1))), late - self._log_all)
        return np.asarray(late - self._log_all)

    def _log_lengths(self, levels: Floats) -> Floats:
        servers = self.station.servers
        busy = np.logaddexp(self._log_delayed, self._log_lost)
        few = np.logaddexp.accumulate(np.append(self._log_idle[1:], busy)[::-1])[::-1]
        return np.array(
            [few[int(n)] if n < servers else self._log_waiting(n + 1 - servers) for n in levels]
        )

    def log_figures(self) -> Floats:
        """Every Figure."""
        waits = self._whole(lambda x: log(self._in_line(x)))
        work = self._log_served - math.log(self._service)
        sojourns = np.logaddexp(waits, work)
        waited = self._log_delayed + self._patience.log_sf(0.0)
        # The gambler's ruin, from one server short of all.
        emptying = -float(log_sum(self._log_idle[-1] - self._log_idle))
        of_admitted, of_all = self._log_admitted, self._log_all
        return np.array(
            [
                waited - of_admitted,
                *(each - whole for each in (waits, sojourns) for whole in (of_admitted, of_all)),
                self._log_idle[-1] - of_all,
                emptying,
                work - of_all,
            ]
        )


def solve_impatient(station: Station, lengths: int = 0) -> Solve[Impatient] | None:
    """Each of that many thresholds on a length is an integral of its own."""
    if not (station.is_poisson and station.laws[0].is_exponential and station.patience):
        return None
    each = 2e-3 + 4e-6 * station.patience.corners.size
    return Solve(Impatient, station.servers, each * (3 + lengths) + 1e-7 * station.servers)
