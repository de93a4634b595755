"""The ways in which an event builds up, cut into slices of time.

A job at time 0 waits more than w only if the c servers are busy from some time -age up to w. Then

    sum over jobs of (time served within [-age, w]) / m + (1 if in service at w)

is at least c ((age + w) / m + 1), for any m; about a mean service time makes it tight. A job's term
is its gain. It hangs on when the job starts, which is taken from a line that grows evenly.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....distributions import Distribution
from ....numerics.arrays import Floats
from .gains import Gains

_CELL_RATIO = 1.35  # of the times that slices are put together from, and of the sizes
_FINEST_CELL = 1 / 16  # of an ordinary service time
_DEEPEST = 600  # of a service time's tail, in logs
_FEWEST_STAY = 1e-12
_IMPATIENT_LINE_SLICES = 3  # as fewer of its older jobs are left
_NEGLECTED_ENTROPY = 0.01  # the share of the twist that comes before the first slice
_TOLERATED_MISFIT = 0.4  # the variance that slices add to the log of a weight


@dataclass(frozen=True)
class Event:
    """`busy` servers are held until `wait`, and `in_line` more jobs wait at time 0. At most `room`
    do. It counts exp(log_weight) times. While its line grows, jobs start at `pace` times the usual
    rate."""

    busy: int
    wait: float = 0.0
    in_line: float = 0.0
    room: float = math.inf
    log_weight: float = 0.0
    pace: float = 1.0


class Terms(NamedTuple):
    """A finite room cannot store work, nor can jobs that abandon. So work before time 0 may count
    only `thrift` times, each of the few jobs that are there at time 0 may pay a `toll`, and a job
    in line may be worth more than 1. Any such sum is a condition for the event."""

    thrift: float = 1.0
    toll: float = 0.0
    line_worth: float = 1.0


class Sizes(NamedTuple):
    """A service law on a coarse grid, for choosing slices."""

    points: Floats
    chances: Floats
    ordinary: float  # a length that a rare long job does not inflate

    @classmethod
    def of(cls, law: Distribution) -> "Sizes":
        edges = law.mean * _CELL_RATIO ** np.arange(-30.0, 200)
        log_tails = law.log_sf(edges)
        last = int(np.sum(log_tails > -_DEEPEST)) + 1
        chances = -np.diff(np.exp(log_tails[:last]), prepend=1.0)
        points = np.clip(edges[:last] / math.sqrt(_CELL_RATIO), *law.support)
        upper = float(points[min(int(np.cumsum(chances).searchsorted(0.7)), points.size - 1)])
        ordinary = min(law.mean, max(1.5 * upper, 1e-3 * law.mean))
        return cls(points[chances > 0], chances[chances > 0], ordinary)

    def starts_in(self, span: float) -> float:
        """About how many jobs a server starts in a unit of time, over such a span."""
        served = self.chances @ np.minimum(self.points, span)
        return float(self.chances @ (self.points <= span) / served) if served > 0 else 0.0


class BuildUp:
    """All servers are busy from `age` before the event.

    Attributes
    ----------
    target, gain_of_waiting
        What the gains must add up to, and how that grows with the wait.
    gains, mean_gains, largest_gain
        The slices, the oldest first; roughly the mean gain of a job in each, and the most.
    price
        Of a unit of gain, if jobs were independent and Poisson.
    """

    def __init__(
        self,
        event: Event,
        age: float,
        terms: Terms,
        sizes: Sizes,
        rate: float,
        most_slices: int,
        patience: Distribution | None,
    ) -> None:
        self._patience = patience
        self.event, self.age, (thrift, toll, line_worth) = event, age, terms
        self._thrift, self._toll, self._line_worth = terms
        self._line_slices = bool(event.in_line) * (_IMPATIENT_LINE_SLICES if patience else 1)
        self._span, self._tiny = age + event.wait, 1e-9 * sizes.ordinary
        self._slope = sizes.starts_in(self._span)
        pace = event.pace * event.busy * sizes.starts_in(math.inf)
        late = event.in_line or min(pace * event.wait, event.room)
        self._late_share = late / (late + pace * age) if age else 0.0
        self.target = event.busy * (1 + (thrift * age + event.wait) * self._slope)
        self.target += line_worth * event.in_line
        self.gain_of_waiting = event.busy * self._slope
        self.target -= toll * (event.busy + event.room - 1) if toll else 0.0

        edges = self._cell_edges(sizes)
        cells = self._slices(edges)
        values = cells.at(sizes.points)
        weights = rate * (cells.durations * cells.stays)[:, None] * sizes.chances
        self.price = _independent_price(values, weights, self.target)
        self.gains = self._slices(self._merged(edges, values, weights, most_slices))
        values = self.gains.at(sizes.points)
        self.mean_gains, self.largest_gain = (
            values @ sizes.chances * self.gains.stays,
            max(np.abs(values).max(), 1.0),
        )

    def _cell_edges(self, sizes: Sizes) -> Floats:
        """From a job's start to the end of the wait, descending."""
        span, finest = self._span, _FINEST_CELL * sizes.ordinary
        longest = max(float(sizes.points[-1]) * _CELL_RATIO, 2 * finest)
        count = math.log(max(longest, span) / finest, _CELL_RATIO)
        steps = finest * _CELL_RATIO ** np.arange(count + 1)
        before = span + steps[steps < longest * _CELL_RATIO]
        within = [0.0, self.event.wait, *steps[steps < span / 1.1]] if self.age else []
        return np.unique([*within, span, *before])[::-1]

    def _slices(self, edges: Floats) -> Gains:
        span, wait, age = self._span, self.event.wait, self.age
        far, near, late = edges[:-1], edges[1:], self._late_share * age
        # How long before time 0 the job arrives that starts so far from the end.
        knots = ([0.0, wait, span], [0.0, late, age]) if wait else ([0.0, span], [late, age])
        ages = np.where(edges >= span, edges - wait, np.interp(edges, *knots))
        # The sizes with which a job in the middle of the slice reaches -age, 0 and the end.
        reaches = np.maximum((far + near)[:, None] / 2 - [span, wait, 0], 0)
        works = np.diff(reaches, axis=1)
        ones, spans = np.ones((far.size, 1)), (far - near)[:, None]
        gains = Gains(
            durations=-np.diff(ages),
            heights=np.hstack([works * self._slope * [self._thrift, 1], ones * [-self._toll, 1]]),
            froms=np.hstack([reaches[:, :2], near[:, None] - [wait, 0]]),
            widths=np.maximum(np.hstack([works, spans, spans]), self._tiny),
            stays=self._stays((ages + wait - edges)[:-1], (ages + wait - edges)[1:]),
        )
        return Gains.joined([gains, self._line(late)]) if self.event.in_line else gains

    def _line(self, late: float) -> Gains:
        """Those that are still in line gain alike, whatever their size."""
        ages, ones = np.linspace(late, 0, self._line_slices + 1), np.ones((self._line_slices, 4))
        heights = self._line_worth * np.eye(1, 4) * ones
        return Gains(-np.diff(ages), heights, -ones, ones, self._stays(ages[:-1], ages[1:]))

    def _stays(self, firsts: Floats, lasts: Floats) -> Floats:
        """On average, as the wait goes from one to the other."""
        if self._patience is None:
            return np.ones_like(firsts)
        waits = firsts[:, None] + (lasts - firsts)[:, None] * np.array([1, 3, 5]) / 6
        return np.asarray(self._patience.sf(np.maximum(waits, 0)).mean(axis=1).clip(_FEWEST_STAY))

    def _merged(self, edges: Floats, values: Floats, weights: Floats, most: int) -> Floats:
        """Fewer edges, placed where the gain changes most among the twisted jobs."""
        cells = edges.size - 1
        exponents = np.minimum(self.price * values[:cells], _DEEPEST)
        twisted = weights[:cells] * np.exp(exponents)
        entropies = np.cumsum((twisted * (exponents - 1) + weights[:cells]).sum(axis=1))
        first = int(np.sum(entropies < _NEGLECTED_ENTROPY * entropies[-1]))
        first = min(first, int(np.sum(edges > self._span)) - 1)
        changes = np.diff(exponents, axis=0, append=exponents[-1:])
        misfits = np.cumsum(np.sqrt((twisted * changes**2).sum(axis=1))[first:])
        # Past these, the gain is of another kind.
        corners = [self._span] * bool(self.age) + [self.event.wait] * bool(self.age and self._toll)
        # k slices leave about misfits[-1]**2 / (6 k).
        wanted = math.ceil(min(misfits[-1], 100) ** 2 / 6 / _TOLERATED_MISFIT)
        count = max(min(wanted, most - len(corners) - self._line_slices), 2)
        inner = first + 1 + misfits.searchsorted(misfits[-1] * np.arange(1, count) / count)
        return np.unique([*edges[np.minimum([first, *inner, cells], cells)], *corners])[::-1]


def _independent_price(values: Floats, weights: Floats, target: float) -> float:
    """At which the mean gain is the target, but with about a unit of relative entropy at least."""
    largest = max(float(values.max()), 1e-9)
    price = 1 / max(math.sqrt(float(np.sum(weights * values**2))), largest)
    for _ in range(40):
        twisted = weights * np.exp(np.minimum(price * values, _DEEPEST))
        mean, spread = float(np.sum(twisted * values)), float(np.sum(twisted * values**2))
        if mean >= target * (1 - 1e-3) or not spread > 0:
            break
        step = math.log(target / mean) * mean / spread if mean > 0 else (target - mean) / spread
        price += min(step, price / 2)
    return min(price, _DEEPEST / 2 / max(largest, 1.0))
