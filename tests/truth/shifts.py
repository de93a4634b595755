"""Queues with patience and shifts: one job at a time, and as a Markov chain in dense matrices."""

import heapq
import math
from functools import cache
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
from scipy.linalg import expm

from .recursion import batch_mean


def serve_on_shifts(arrivals, services, patiences, on_duty, interval=math.inf, room=math.inf):
    """For each job: its time in line, its fate, and the jobs that it found."""
    waits, waiting, present = np.zeros((3, len(arrivals)))
    fates, ends, line, shift = np.full(len(arrivals), "lost", dtype="U9"), [], {}, 0
    deadlines = []

    def start_jobs(now):
        while line and len(ends) < on_duty[shift % len(on_duty)]:
            del line[job := next(iter(line))]
            waits[job], fates[job] = now - arrivals[job], "served"
            heapq.heappush(ends, now + services[job])

    def next_event():
        times = [ends[0] if ends else math.inf, (shift + 1) * interval]
        return min(zip([*times, deadlines[0][0] if deadlines else math.inf], "abc", strict=True))

    for job, arrival in enumerate([*arrivals, math.inf]):
        while (event := next_event())[0] <= arrival and (line or arrival < math.inf):
            now, kind = event
            if kind == "a":
                heapq.heappop(ends)
            elif kind == "b":
                shift += 1
            elif line.pop(gone := heapq.heappop(deadlines)[1], None):
                waits[gone], fates[gone] = patiences[gone], "abandoned"
            start_jobs(now)
        if arrival < math.inf:
            waiting[job], present[job] = len(line), len(line) + len(ends)
            if len(line) < room or len(ends) < on_duty[shift % len(on_duty)]:
                line[job] = True
                heapq.heappush(deadlines, (arrival + patiences[job], job))
                start_jobs(arrival)
    return SimpleNamespace(waits=waits, fates=fates, waiting=waiting, present=present)


def simulate(queue, jobs, seed=0):
    """Reads only the queue's laws and schedules. The first tenth is left out."""
    rng, servers = np.random.default_rng(seed), queue.servers
    if hasattr(rate := getattr(queue.arrival, "rate", None), "interval"):
        times = rng.exponential(
            1 / rate.values.max(), int(jobs * rate.values.max() / rate.values.mean())
        )
        times = times.cumsum()
        now = rate.values[(times // rate.interval).astype(int) % len(rate)]
        times = times[rng.random(times.size) * rate.values.max() < now]
    else:
        times = queue.arrival.sample(jobs, rng=rng).cumsum()
    if hasattr(laws := queue.service, "interval"):
        draws = [law.sample(times.size, rng=rng) for law in laws]
        services = np.choose((times // laws.interval).astype(int) % len(laws), draws)
    else:
        services = laws.sample(times.size, rng=rng)
    patience, room = queue.patience, queue.waiting_room
    run = serve_on_shifts(
        times.tolist(),
        services.tolist(),
        patience.sample(times.size, rng=rng).tolist() if patience else [math.inf] * times.size,
        *((list(servers), servers.interval) if hasattr(servers, "interval") else ([servers],)),
        room=math.inf if room is None else room,
    )
    whole = vars(run) | {"times": times, "services": services}
    return SimpleNamespace(**{name: each[times.size // 10 :] for name, each in whole.items()})


def share(values, among=...):
    """And its standard error."""
    return batch_mean(values[among])


class ShiftChain:
    """Service is at rate 1. A state is (busy, waiting), with at most `room` waiting."""

    def __init__(self, rates, on_duty, interval, room, impatience=0.0):
        self.rates, self.on_duty, self.interval = rates, on_duty, interval
        self.room, self.impatience = room, impatience
        self.states = [(b, w) for b in range(max(on_duty) + 1) for w in range(room + 1)]
        self.busy, self.waiting = np.array(self.states).T
        self._generator, self._filled = cache(self._generator), cache(self._filled)

    def _after_starts(self, busy, waiting, shift):
        starts = min(max(self.on_duty[shift] - busy, 0), waiting)
        return (busy + starts) * (self.room + 1) + waiting - starts

    def _generator(self, shift, tagged):
        """A tagged job is the last that waits, and never leaves."""
        moves = np.zeros((len(self.states),) * 2)
        for state, (busy, waiting) in enumerate(self.states):
            if not tagged and (waiting < self.room or busy < self.on_duty[shift]):
                moves[state, self._after_starts(busy, waiting + 1, shift)] += self.rates[shift]
            if busy:
                moves[state, self._after_starts(busy - 1, waiting, shift)] += busy
            if waiting:
                moves[state, state - 1] += (waiting - tagged) * self.impatience
        return moves - np.diag(moves.sum(axis=1))

    def _filled(self, shift):
        return np.eye(len(self.states))[[self._after_starts(*s, shift) for s in self.states]]

    def carried(self, law, start, end, tagged=False):
        first, last = (math.floor(time / self.interval) for time in (start, end))
        for number in range(first, last + 1):
            shift = number % len(self.rates)
            span = min(end, (number + 1) * self.interval) - max(start, number * self.interval)
            law = law @ self._filled(shift) @ expm(self._generator(shift, tagged) * span)
        return law

    def at(self, time):
        """From empty."""
        return self.carried(np.eye(len(self.states))[0], 0, time)

    def periodic(self):
        turn = self.carried(np.eye(len(self.states)), 0, self.interval * len(self.rates))
        return np.linalg.matrix_power(turn, 4096)[0]

    def is_lost(self, time):
        on_duty = self.on_duty[math.floor(time / self.interval) % len(self.rates)]
        return (self.waiting == self.room) & (self.busy >= on_duty)

    def offered_tail(self, law, time, wait):
        """The chance that a job gets in, and would wait longer."""
        shift, joined = math.floor(time / self.interval) % len(self.rates), np.zeros_like(law)
        for state in np.flatnonzero(~self.is_lost(time) & (law > 0)):
            busy, waiting = self.states[state]
            joined[self._after_starts(busy, waiting + 1, shift)] += law[state]
        return self.carried(joined, time, time + wait, tagged=True) @ (self.waiting > 0)

    def mean(self, figure, first, last, wait=0.0):
        """Of figure(law, time), over the jobs that arrive between two times."""
        edges = np.arange(2 * len(self.rates) + 2) * self.interval
        cuts = np.unique(np.clip([first, last, *edges, *edges - wait], first, last))
        nodes, weights = np.polynomial.legendre.leggauss(20)
        law, now, total, jobs = self.periodic(), 0.0, 0.0, 0.0
        for start, end in pairwise(cuts):
            rate = self.rates[math.floor((start + end) / 2 / self.interval) % len(self.rates)]
            for time, weight in zip(start + (end - start) * (nodes + 1) / 2, weights, strict=True):
                law, now = self.carried(law, now, time), time
                total += weight * (end - start) * rate * figure(law, time)
                jobs += weight * (end - start) * rate
        return total / jobs
