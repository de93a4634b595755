"""Twisted arrivals and service, and the choice of twist for reaching a given wait."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .. import _core
from .._arrays import Floats, log, log_sum
from ..analytic.arrivals import log_batch_mgf, perron_pair, twisted_arrival_rate
from ..analytic.decay import Root, total_twist
from ..analytic.roots import twist_for_mean
from ..distributions import Exponential, MarkovArrivals
from ..errors import MethodError
from ..model import Queue
from .twisted_law import AgeWeights, TwistedLaw

_POLE_MARGIN = 1e-9
_MOST_ARRIVAL_STATES = 100_000


class TwistedArrivals:
    """Each job made exp(job_twist) times as likely, and the gaps twisted by minus `exponent`.

    With phases or batches the core runs a chain. State i < phases waits for an arrival in phase i.
    State k * phases + i has just delivered the k-th job of a batch, and takes no time.
    """

    def __init__(self, queue: Queue, job_twist: float, exponent: float) -> None:
        self._queue, self._job_twist = queue, job_twist
        arrival = queue.arrival
        if isinstance(arrival, MarkovArrivals):
            speeds = -arrival.d0.diagonal()
            self.stays = [TwistedLaw(Exponential(rate=speed), -exponent) for speed in speeds]
            self._moves = np.hstack([np.maximum(arrival.d0, 0), arrival.d1]) / speeds[:, None]
            self._initial = arrival._phase_law @ arrival.d1
            values = perron_pair(arrival, log_batch_mgf(queue, job_twist))[1] if job_twist else 1
        else:
            self.stays = [TwistedLaw(arrival, -exponent)]
            self._moves, self._initial, values = np.array([[0.0, 1.0]]), np.ones(1), 1
        self._log_phase_values = log(values * np.ones(len(self.stays)))

    @cached_property
    def rate(self) -> float:
        if self._queue._renewal:
            return 1 / max(self.stays[0].law.mean, 1e-300)
        return twisted_arrival_rate(self._queue, self._job_twist)

    @cached_property
    def _batch_tables(self) -> tuple[Floats, Floats, Floats]:
        """For k = 1, 2, ...: P(size = k), P(size >= k), and the log value of a batch's rest."""
        sizes = self._queue._arrival_sizes
        chances: Floats = np.ones(1)
        if sizes:
            chances = np.bincount(sizes.values.astype(int), sizes.weights)[1:].astype(float)
        at_least, twists = np.cumsum(chances[::-1])[::-1], self._job_twist * np.arange(chances.size)
        log_rests = np.logaddexp.accumulate((log(chances) + twists)[::-1])[::-1]
        return chances, at_least, log_rests - twists - log(at_least)

    def spread(self) -> float:
        """log(E[value**2] / E[value]**2) for the state in which a job leaves the chain."""
        _, at_least, log_rests = self._batch_tables
        parts = [(self._initial, self._log_phase_values), (at_least, log_rests)]
        moments = [[log_sum(log(law) + k * values) for k in range(3)] for law, values in parts]
        return float(sum(zeroth + second - 2 * first for zeroth, first, second in moments))

    def core(self, by_age: bool = False) -> _core.ArrivalProcess:
        stays = [stay.source(stay.age_weights(1e-15) if by_age else None) for stay in self.stays]
        memoryless = all(stay.original._phase_count == 1 for stay in self.stays)
        if self._queue._renewal:
            return _core.ArrivalProcess(stays, [], [1.0], memoryless)
        states = self._states()
        initial = np.append(self._initial, np.zeros(len(states) - len(stays)))
        return _core.ArrivalProcess(stays, states, initial.tolist(), memoryless)

    def _states(self) -> list[_core.ArrivalState]:
        phases = len(self.stays)
        chances, at_least, log_rests = self._batch_tables
        layers = chances.size if self._queue._arrival_sizes else 0
        if phases * layers > _MOST_ARRIVAL_STATES:
            raise MethodError(
                f"{phases} arrival phases with batches of up to {layers:,} make too many states: "
                f"simulation takes at most {_MOST_ARRIVAL_STATES:,} for their product"
            )
        log_values = (np.append(0, log_rests[:layers])[:, None] + self._log_phase_values).ravel()

        def state(index: int, moves: list[tuple[int, bool, float]]) -> _core.ArrivalState:
            targets, brings, odds = map(np.array, zip(*(m for m in moves if m[2] > 0), strict=True))
            log_factors = log_values[targets] + self._job_twist * brings
            log_ratios = log_sum(log(odds) + log_factors) - log_factors
            return _core.ArrivalState(
                index if index < phases else None,
                list(map(_core.Move, targets.tolist(), brings.tolist(), log_ratios.tolist())),
                np.exp(log(odds) - log_ratios).tolist(),
                float(log_values[index]),
            )

        targets = [(j, False) for j in range(phases)]
        targets += [(j + phases * bool(layers), True) for j in range(phases)]
        states = [
            state(i, [(*target, odds) for target, odds in zip(targets, row, strict=True)])
            for i, row in enumerate(self._moves)
        ]
        for index in range(phases, phases * (layers + 1)):
            k = index // phases - 1
            more = at_least[k + 1] / at_least[k] if k + 1 < layers else 0.0
            ends = (index % phases, False, chances[k] / at_least[k])
            states.append(state(index, [ends, (index + phases, True, more)]))
        return states


class TwistedService:
    """Each service law twisted up by its alpha, and the size of a batch down by `job_twist`."""

    def __init__(self, queue: Queue, job_twist: float, twists: tuple[float, ...]) -> None:
        self._counts = list(queue._groups.values())
        # Any twist is unbiased, so one that rounding cannot tell from a pole is moved off it.
        self.laws = [
            TwistedLaw(law, min(twist, law._pole * (1 - _POLE_MARGIN)))
            for law, twist in zip(queue._laws, twists, strict=True)
        ]
        self._sizes = queue._service_sizes and TwistedLaw(queue._service_sizes, -job_twist)

    @cached_property
    def rate(self) -> float:
        starts = float(np.sum(np.divide(self._counts, [law.law.mean for law in self.laws])))
        return starts * (self._sizes.law.mean if self._sizes else 1)

    def spread(self, weights: Sequence[AgeWeights] | None = None) -> float:
        """log(E[weight**2] / E[weight]**2) for the jobs in service at all servers."""
        if weights:
            return float(np.dot(self._counts, [weight.spread() for weight in weights]))
        return float(np.dot(self._counts, [law.remaining_time_spread() for law in self.laws]))

    def core(self, weights: Sequence[AgeWeights] | None = None) -> _core.Service:
        times = [law.source(weights[i] if weights else None) for i, law in enumerate(self.laws)]
        return _core.Service(times, self._sizes.source() if self._sizes else None)


class TwistedQueue:
    """Both twisted so that they balance, as they do at the root."""

    def __init__(self, queue: Queue, length_rate: float, twists: tuple[float, ...]) -> None:
        self.queue, self.length_rate = queue, length_rate
        self.service = TwistedService(queue, length_rate, twists)
        self.wait_rate = total_twist(queue, tuple(law.twist for law in self.service.laws))
        self.arrivals = TwistedArrivals(queue, length_rate, self.wait_rate)

    @property
    def wait_drift(self) -> float:
        """What each job adds to the wait while all servers are busy."""
        return 1 / self.service.rate - 1 / self.arrivals.rate

    @property
    def length_drift(self) -> float:
        return self.wait_drift * self.service.rate


def twist_at_root(queue: Queue, root: Root) -> TwistedQueue:
    return TwistedQueue(queue, root.length_rate, root.twists)


def twist_towards(queue: Queue, root: Root, wait: float) -> TwistedQueue:
    """The root, unless the load is so low that one twisted job would overshoot `wait` by far."""
    at_root = twist_at_root(queue, root)
    if all(law._pole > 2 * t for law, t in zip(queue._laws, root.twists, strict=True)):
        return at_root
    if queue._features:  # their twists hold only in balance
        return at_root
    gap = queue._gap._twisted(-root.wait_rate / 2).mean
    servers, twists = queue.servers, []
    for service in at_root.service.laws:
        enough = 2 * servers * (wait + servers * gap + service.original.mean)
        capped = twist_for_mean(service.original, enough, service.twist)
        twists.append(max(capped, service.twist / 2))
    return TwistedQueue(queue, root.length_rate, tuple(twists))
