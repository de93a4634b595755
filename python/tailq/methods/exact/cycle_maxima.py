"""The constants of the largest wait and length in a c-cycle, for phase-type servers.

Let the all-busy walk run on past the end of its cycle. Its chance of ever passing a high level and
its mean number of jobs above that level are both multiples of one harmonic function of the start.
Ending the cycle subtracts the same amount of that function from each. So the cycle's constant is
the steady-state constant, times the jobs in a cycle, times the ratio of the two multiples.
That ratio comes out the same for waits and for lengths.
"""

import math

from ...numerics import markov
from .renewal_arrivals import Ticks, ratio_matrix
from .servers import ServerChain
from .solution import SteadyState


def log_cycle_constant(state: SteadyState) -> float:
    """K in P(largest wait > w) ~ K exp(-theta w) and in P(most waiting >= n) ~ K omega**n."""
    station, root = state.station, state.root
    omega, fall = math.exp(-root.length_rate), -math.expm1(-root.length_rate)
    # The harmonic function's mean at new records, at any time and at starts of service.
    at_records = at_any_time = at_starts = 1.0
    if any(law.phase_count > 1 for law in station.laws):
        chain = ServerChain(station)
        left, right = chain.perron_vectors(omega)
        # The configuration in which the walk first climbs a level solves the transposed equation.
        moves, restarts = chain.busy_moves.T, chain.restarts.T
        climb = ratio_matrix(moves, restarts, Ticks(station, root), omega, right)
        laws = (markov.perron_projector(climb).sum(axis=1), left, restarts @ left)
        at_records, at_any_time, at_starts = (float(law @ right / law.sum()) for law in laws)

    # From flow balance: the mean of a law that is twisted almost to its pole has few digits.
    twisted_service_rate = root.wait_rate / fall * omega * at_starts / at_any_time
    drift = 1 - station.gap.twisted(-root.wait_rate).mean * twisted_service_rate
    log_ratio = math.log(at_any_time / at_records * fall * drift)
    return state.log_wait_constant() - state.log_cycle_rate + log_ratio
