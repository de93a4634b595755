"""Which solver fits phase-type servers, and what it would cost. The factors are fitted to runs."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias, TypeVar

import numpy as np

from ...distributions import MarkovArrivals
from ...numerics.arrays import Floats
from ...query.station import Station
from ...theory.decay import Root
from ..method import Refusal
from . import exponential, finite_room, markov_arrivals, renewal_arrivals
from .servers import level_sizes
from .solution import SteadyState
from .solve import MOST_BYTES, Solve

FLOPS = 2.5e10  # of a matrix product on one core
_SPARSE_FLOPS = 1e9  # of a sparse one
CALL_SECONDS = 8e-6  # one NumPy call on a small array
MOST_LOG_RANGE = 600  # of a float, with room for sums

_Solved = TypeVar("_Solved", covariant=True)
_Solver: TypeAlias = Callable[[Station, Root], _Solved]


def steady_solve(station: Station, root: Root, whole: bool) -> Solve[SteadyState] | Refusal | None:
    """For an unlimited room. `whole` asks also for the states with idle servers."""
    if not all(law.phase_count for law in station.laws):
        return None
    servers = station.servers
    if len(station.laws) == 1 and station.laws[0].is_exponential and station.is_renewal:
        if station.is_poisson:
            return Solve(exponential.solve_poisson, servers, 1e-3 + 3e-7 * servers)
        if not whole:
            atoms = station.gap.atoms
            each = 2 * CALL_SECONDS + 1e-8 * (0 if atoms is None else atoms.size)
            return Solve(exponential.solve_renewal, servers, 1e-3 + each * servers)
    if root.length_rate > MOST_LOG_RANGE:
        return "the load is too low for its matrices to stay within the range of a float"
    return _cheaper(station, root, markov_arrivals.solve, renewal_arrivals.solve)


def finite_solve(station: Station, root: Root) -> Solve[finite_room.FiniteState] | None:
    if not all(law.phase_count for law in station.laws):
        return None
    return _cheaper(station, root, finite_room.solve_markov, finite_room.solve_renewal)


def _cheaper(
    station: Station, root: Root, by_phases: _Solver[_Solved], by_gaps: _Solver[_Solved]
) -> Solve[_Solved]:
    sizes = level_sizes(station)
    phases = sum(law.phase_count for law in station.laws)
    states = float(sizes.sum() + sizes[-1] * (station.waiting_room or 0))
    if sizes.max() > 1e5 or phases > 1e4 or states > 1e8:
        size = float(sizes.max())
        return Solve(
            by_phases, states, (size**3 + 1e6 * states) / FLOPS, 8 * size * states + 8e2 * states
        )
    listing = 2e-5 * phases * float(sizes.sum()) + 2e-3 * station.servers
    arrival, solves = station.arrival, []
    if station.is_renewal:
        solves.append(_renewal_solve(by_gaps, station, root, sizes))
    if (
        arrival_phases := len(arrival.d0)
        if isinstance(arrival, MarkovArrivals)
        else station.gap.phase_count
    ):
        solves.append(_birth_death_solve(by_phases, station, sizes * arrival_phases))
    solve = min(solves, key=lambda solve: (solve.bytes > MOST_BYTES, solve.seconds))
    return replace(solve, seconds=solve.seconds + listing)


def _birth_death_solve(solver: _Solver[_Solved], station: Station, sizes: Floats) -> Solve[_Solved]:
    top, room = float(sizes[-1]), station.waiting_room
    products, inverses = (260, 14) if room is None else (8 * room, room)
    states = float(sizes.sum()) + top * (room or 0)
    seconds = (products * top**3 + 8 * float((sizes**3).sum())) / FLOPS
    seconds += 2 * CALL_SECONDS * (inverses * (top + 4) + sizes.sum())
    memory = 8 * ((sizes**2).sum() + (20 + (room or 0)) * sizes.max() ** 2) + 400 * (room or 0)
    return Solve(solver, states, seconds, memory)


def ratio_matrix_seconds(station: Station, root: Root, size: float) -> float:
    """The iteration is slow where phases change slowly beside the arrivals."""
    if size == 1:
        return 0.0
    rounds = 25 + 8 * station.arrival_rate / min(law.pole for law in station.laws)
    products = 2 * math.sqrt(renewal_arrivals.most_ticks(station, root)) + 4
    return rounds * products * (2 * size**3 / FLOPS + CALL_SECONDS)


def _renewal_solve(
    solver: _Solver[_Solved], station: Station, root: Root, sizes: Floats
) -> Solve[_Solved]:
    ticks, top, room = (
        renewal_arrivals.most_ticks(station, root),
        float(sizes[-1]),
        station.waiting_room,
    )
    seconds = (
        ratio_matrix_seconds(station, root, top) + 4 * ticks * top**3 / FLOPS
        if room is None
        else 0.0
    )
    reach = np.minimum(np.cumsum(sizes), ticks * sizes.max())
    # The levels of a finite room all cost about as much as the last.
    reach[-1] = min(reach[-1] + top * (room or 0), ticks * sizes.max())
    repeats = np.append(np.ones(station.servers), 1 + (room or 0))
    each = ticks * (6 * sizes * reach / _SPARSE_FLOPS + 4 * CALL_SECONDS) + 100 * CALL_SECONDS
    seconds += float(repeats @ (each + 2 * sizes**2 * reach / FLOPS))
    atoms = station.gap.atoms
    nodes = (1e4 + 4 * ticks) * (not station.gap.phase_count) if atoms is None else atoms.size
    memory = 8 * (repeats @ sizes**2 + 7 * (sizes * reach).max() + 20 * top**2 + 10 * ticks)
    return Solve(
        solver, float(repeats @ sizes), seconds + 3e-8 * ticks * nodes, memory + 4e3 * (room or 0)
    )
