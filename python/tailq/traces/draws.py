"""Traces that a model could have produced."""

import numpy as np

from ..chains import ModulatedJobs, RecordedJobs
from ..chains.trace import Trace
from ..distributions import MarkovArrivals
from ..model import Queue
from ..numerics.arrays import Floats, Integers
from ..query.station import Station

_MOST_MOVES = 2**18  # at a time, to bound memory


def shuffled(trace: Trace, rng: np.random.Generator) -> Trace:
    """If all times are independent, every order of them is as likely as the recorded one."""
    return Trace(rng.permutation(trace.gaps), rng.permutation(trace.services))


def drawn(model: Queue, jobs: int, rng: np.random.Generator) -> Trace:
    if isinstance(chain := model.arrival, RecordedJobs):
        rows = chain.rows(jobs, rng)
        return Trace(chain.gaps[rows[:-1]], chain.services[rows])
    if isinstance(chain, ModulatedJobs):
        return _modulated(chain, jobs, rng)
    if isinstance(model.arrival, MarkovArrivals):
        gaps = markov_gaps(model.arrival, jobs - 1, rng)
    else:
        gaps = Station(model).gap.sample(jobs - 1, rng=rng)
    return Trace(gaps, Station(model).laws[0].sample(jobs, rng=rng))


def _modulated(chain: ModulatedJobs, jobs: int, rng: np.random.Generator) -> Trace:
    limits, pieces = np.cumsum(chain.transitions, axis=1)[:, :-1], []
    state = int(rng.choice(chain.state_law.size, p=chain.state_law))
    for first in range(0, jobs, _MOST_MOVES // 16):
        chances = rng.random(min(jobs - first, _MOST_MOVES // 16) + 1)
        path = _path(
            np.stack([row.searchsorted(chances, "right") for row in limits], axis=1), state
        )
        pieces.append(path[:-1])
        state = int(path[-1])
    states, times = np.concatenate(pieces), np.empty((2, jobs))
    for state, laws in enumerate(zip(chain.gaps, chain.services, strict=True)):
        here = np.flatnonzero(states == state)
        times[:, here] = [law.sample(here.size, rng=rng) for law in laws]
    return Trace(times[0, :-1], times[1])


def markov_gaps(arrival: MarkovArrivals, count: int, rng: np.random.Generator) -> Floats:
    """Consecutive gaps of the stationary process, from one arrival on."""
    phases = len(arrival.d0)
    leaving = -arrival.d0.diagonal()
    # A move is to one of the phases in silence, or to one of them with a job.
    rates = np.hstack([arrival.d0 + np.diag(leaving), arrival.d1])
    limits = np.cumsum(rates / leaving[:, None], axis=1)[:, :-1]
    after_arrival = arrival.phase_law @ arrival.d1
    phase = int(rng.choice(phases, p=after_arrival / after_arrival.sum()))
    moves_per_job = float(arrival.phase_law @ leaving) / arrival.rate
    pieces, clock, missing = [np.zeros(1)], 0.0, count
    while missing > 0:
        size = min(int(1.02 * missing * moves_per_job) + 64, _MOST_MOVES)
        chances = rng.random(size)
        moves = np.stack([np.searchsorted(row, chances, side="right") for row in limits], axis=1)
        path = _path(moves % phases, phase)
        made = moves[np.arange(size), path]
        times = clock + np.cumsum(rng.standard_exponential(size) / leaving[path])
        pieces.append(times[made >= phases][:missing])
        phase, clock, missing = int(made[-1] % phases), float(times[-1]), missing - pieces[-1].size
    return np.diff(np.concatenate(pieces))


def _path(steps: Integers, start: int) -> Integers:
    """The phase before each step, where step k takes phase i to ``steps[k, i]``.

    Joining the steps in pairs halves the problem, so Python loops over no jobs.
    """
    path = np.full(len(steps), start, dtype=np.int64)
    if len(steps) == 1:
        return path
    width, pairs = steps.shape[1], len(steps) // 2
    flat, firsts = steps.ravel(), 2 * width * np.arange(pairs)
    joined = flat[steps[: 2 * pairs : 2] + (firsts + width)[:, None]]
    path[::2] = _path(np.vstack([joined, steps[2 * pairs :]]), start)
    path[1::2] = flat[firsts + path[: 2 * pairs : 2]]
    return path
