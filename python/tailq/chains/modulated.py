"""One Markov chain that drives both the gaps and the service times."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..distributions import Distribution, MarkovArrivals, Mixture
from ..distributions.conversion import as_distribution
from ..numerics import markov
from ..numerics.arrays import Floats, Record
from ..support import checks
from .base import JobChain

MOST_STATES = 64
_ENTRIES_TO_MEET = 12  # a state that is due this often is all but sure to have been entered


class ModulatedJobs(JobChain):
    """A job in state i has the service law `services[i]`, and is followed by a gap of `gaps[i]`."""

    transitions: Floats
    gaps: tuple[Distribution, ...]
    services: tuple[Distribution, ...]

    def __init__(self, transitions: ArrayLike, gaps: Any, services: Any) -> None:
        moves = _checked_transitions(transitions)
        self._set(
            transitions=moves,
            gaps=_checked_laws("arrivals", gaps, len(moves)),
            services=_checked_laws("services", services, len(moves)),
        )

    def _arguments(self) -> dict[str, Any]:
        return {"transitions": self.transitions, "gaps": self.gaps, "services": self.services}

    def scaled(self, factor: float) -> "ModulatedJobs":
        gaps = [law.scaled(factor) for law in self.gaps]
        return ModulatedJobs(self.transitions, gaps, self.services)

    @cached_property
    def state_law(self) -> Floats:
        return markov.stationary_law(self.transitions) if len(self.gaps) > 1 else np.ones(1)

    @cached_property
    def mean(self) -> float:
        return float(self.state_law @ [law.mean for law in self.gaps])

    @cached_property
    def gap(self) -> Distribution:
        return self._marginal(self.gaps)

    @cached_property
    def service(self) -> Distribution:
        return self._marginal(self.services)

    def _marginal(self, laws: tuple[Distribution, ...]) -> Distribution:
        return laws[0] if len(set(laws)) == 1 else Mixture(laws, self.state_law)

    def as_markov_arrivals(self) -> MarkovArrivals:
        """The arrivals alone, if every gap is phase-type."""
        from scipy.linalg import block_diag

        initials, generators, exits = zip(*(law.phases() for law in self.gaps), strict=True)
        arriving = block_diag(*exits).T @ self.transitions @ block_diag(*initials)
        return MarkovArrivals(block_diag(*generators), arriving)

    def excess(self, service_twist: float, gap_twist: float, log_root: float = 0.0) -> float:
        pairs = zip(self.services, self.gaps, strict=True)
        logs = np.array([s.cumulant(service_twist) + g.cumulant(gap_twist) for s, g in pairs])
        if logs.max() == math.inf:
            return math.inf
        return float(markov.log_perron_roots(self.transitions, logs[None])[0][0]) - log_root

    def keeps_up(self, servers: int) -> bool:
        """No circle of states gains work, even with their longest jobs and shortest gaps."""
        pairs = zip(self.services, self.gaps, strict=True)
        gains = np.array([s.support[1] / servers - g.support[0] for s, g in pairs])
        if gains.max() == math.inf:
            return False
        best = np.where(self.transitions > 0, gains[:, None], -np.inf)
        for via in range(len(best)):
            best = np.maximum(best, best[:, via, None] + best[via])
        return bool(best.diagonal().max() <= 1e-12 * self.mean)

    @cached_property
    def _relative_means(self) -> tuple[Floats, Floats]:
        services, gaps = (
            np.array([law.mean for law in laws]) for laws in (self.services, self.gaps)
        )
        return services / (self.state_law @ services), gaps / self.mean

    @cached_property
    def variability(self) -> float:
        """What the states add to the variability of single jobs, and that."""
        law, steps = self.state_law, np.subtract(*self._relative_means)
        lead = np.linalg.solve(np.eye(law.size) - self.transitions + law, steps)
        between = float(law @ (steps * (2 * lead - steps)))
        within = sum(
            each.working_variance * chance / whole.mean**2
            for laws, whole in ((self.services, self.service), (self.gaps, self.gap))
            for each, chance in zip(laws, law, strict=True)
        )
        return max(between, 0.0) + within

    def longest_spell(self, servers: int) -> float:
        """That of a diffusion, or a stay among the overloaded states and the drain after it."""
        services, gaps = self._relative_means
        load = self.service.mean / (servers * self.mean)
        diffusion = self._diffusion_spell(servers)
        if (busy := load * services > gaps).all() or not busy.any():
            return diffusion
        leaving = self.transitions[np.ix_(busy, ~busy)].sum(axis=1)
        visits = markov.occupation_times(self.transitions[np.ix_(busy, busy)], leaving)
        spells = visits @ (1 + (load * services - gaps)[busy] / (1 - load))
        return max(diffusion, 8 * float(spells.max()))  # a stay is about exponential

    def unmet_share(self, jobs: float, cluster: float) -> float:
        """The states on the far side of a move that is seldom made."""
        flows = self.state_law[:, None] * self.transitions
        met = markov.communicating(flows * jobs >= _ENTRIES_TO_MEET, int(self.state_law.argmax()))
        entries = float(flows[np.ix_(met, ~met)].sum())
        return min(float(self.state_law[~met].sum()) + entries * cluster, 1.0)

    def core(self) -> Record:
        rows = zip(self.services, self.gaps, self.transitions, strict=True)
        states = [{"service": s.sampler, "gap": g.sampler, "next": row} for s, g, row in rows]
        return {"modulated": {"states": states, "initial": self.state_law}}


def _checked_transitions(transitions: ArrayLike) -> Floats:
    moves = checks.numbers_array("transitions", transitions)
    if moves.ndim != 2 or moves.shape[0] != moves.shape[1] or not moves.size:
        raise ValueError(f"transitions has shape {moves.shape}: pass a square matrix")
    if len(moves) > MOST_STATES:
        raise ValueError(
            f"transitions has {len(moves):,} states: pass at most {MOST_STATES}, or draw a long "
            "trace from the chain for Queue.from_trace"
        )
    fix = "pass the chances of the next job's state, not rates"
    checks.refuse_first("transitions", moves, (moves < 0) | np.isinf(moves), fix)
    given = checks.as_array("transitions", transitions)
    moves = np.array(
        [checks.probabilities(f"transitions[{i}]", row) for i, row in enumerate(given)]
    )
    if (apart := ~markov.communicating(moves > 0, 0)).any():
        raise ValueError(
            f"transitions does not lead from state 0 to state {int(np.argmax(apart))} and back: "
            "every state must be reachable from every other"
        )
    return moves


def _checked_laws(name: str, laws: Any, states: int) -> tuple[Distribution, ...]:
    """A state's times may all be zero, as within a batch. One law stands for every state."""
    if not isinstance(laws, list | tuple):
        laws = [as_distribution(name, laws, Mixture)] * states
    if len(laws) != states:
        raise ValueError(
            f"{name} lists {len(laws)} laws but transitions has {states} states: pass one for each"
        )
    checked = tuple(as_distribution(f"{name}[{i}]", law, Mixture) for i, law in enumerate(laws))
    for state, law in enumerate(checked):
        if not law.mean <= checks.LARGEST_SCALE:
            raise ValueError(
                f"{name}[{state}] is {law!r}, whose mean is infinite: pass a law with a finite mean"
            )
    if not max(law.mean for law in checked) >= checks.SMALLEST_SCALE:
        raise ValueError(f"{name} has only laws with mean 0: pass one with a positive mean")
    return checked
