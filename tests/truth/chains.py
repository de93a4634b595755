"""Traces from known models, and the stationary bootstrap written out as a matrix."""

import numpy as np
from scipy.sparse import csr_array, identity
from scipy.sparse.linalg import spsolve


def modulated_trace(transitions, gaps, services, jobs, seed):
    """Arrival times and service times. The chain starts in its steady state."""
    rng, limits = np.random.default_rng(seed), np.cumsum(transitions, axis=1)
    state = rng.choice(len(gaps), p=np.linalg.matrix_power(transitions, 2**20)[0] + 0.0)
    states = []
    for chance in rng.random(jobs):
        states.append(state)
        state = min(int(limits[state].searchsorted(chance, "right")), len(gaps) - 1)
    after, sizes = (
        np.array([law.sample(jobs, rng=rng) for law in laws])[states, np.arange(jobs)]
        for laws in (gaps, services)
    )
    return np.append(0, after[:-1].cumsum()), sizes


def bootstrap_transitions(rows, memory):
    return (1 - 1 / memory) * np.roll(np.eye(rows), 1, axis=1) + 1 / memory / rows


def one_server_waits(gaps, services, memory, top):
    """For a trace of whole numbers, too long for the solver below: the chance of each row and wait.
    Jobs are run until no tail changes any more. Waits are cut off at `top`."""
    rows = len(gaps)
    after = np.clip(np.arange(top + 1) + np.subtract(services, gaps)[:, None], 0, top)
    places = (after + (top + 1) * np.roll(np.arange(rows), -1)[:, None]).ravel()
    law = np.tile(np.eye(1, top + 1) / rows, (rows, 1))
    while True:
        before = law.sum(axis=0)
        for _ in range(50):
            moved = np.bincount(places, law.ravel(), law.size).reshape(law.shape)
            law = (1 - 1 / memory) * moved + moved.mean(axis=0) / memory
        if np.allclose(law.sum(axis=0), before, rtol=1e-5, atol=1e-200):
            return law


def lattice_steady_state(transitions, gaps, services, servers, room=None, top=400):
    """For whole-number times: the chance of each (state of the next job, what it finds).

    With no room limit that is the sorted workloads. With one it is those, and the times until each
    waiting job starts. Workloads are cut off at `top`.
    """

    def step(state, work, line):
        if room is None or work[0] == 0 or len(line) < room:
            line = (*line, work[0]) if room is not None else line
            work = (work[0] + services[state], *work[1:])
        gap = gaps[state]
        work = tuple(sorted(min(max(each - gap, 0), top) for each in work))
        return work, tuple(start - gap for start in line if start > gap)

    index, moves = {(0, (0,) * servers, ()): 0}, []
    found = list(index)
    for here, (state, work, line) in enumerate(found):
        after = step(state, work, line)
        for to in np.flatnonzero(transitions[state]):
            if (key := (int(to), *after)) not in index:
                index[key] = len(found)
                found.append(key)
            moves.append((index[key], here, transitions[state][to]))
    rows, columns, chances = zip(*moves, strict=True)
    balance = identity(len(found)) - csr_array(
        (chances, np.int32([rows, columns])), shape=(len(found),) * 2
    )
    # The first state may be left for good, so another one fixes the scale.
    fixed = int(np.argmax(np.bincount(rows)))
    rest = np.arange(len(found)) != fixed
    law = np.ones(len(found))
    law[rest] = spsolve(balance[rest][:, rest].tocsc(), -balance[rest][:, [fixed]].toarray())
    return dict(zip(found, law / law.sum(), strict=True))
