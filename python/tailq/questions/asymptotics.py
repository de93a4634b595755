"""The constants in front of a queue's exponential tails."""

import math
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from .._arrays import Floats, log, log_sum
from ..analytic.decay import Root, characteristic_root
from ..analytic.lattice import wait_lattice
from ..answer import Answer
from ..distributions import Distribution
from ..distributions.phase_type import MOST_PHASES
from ..errors import MethodError
from ..exact.cycle_maxima import log_cycle_constant
from ..exact.levels import Deadline
from ..exact.routes import Route, ratio_matrix_seconds, steady_state_route
from ..exact.servers import level_sizes, phase_vectors
from ..exact.solution import SteadyState
from ..model import Queue, checked_queue
from ..options import Options, Settings, settings_from
from ..results import Asymptote, FiniteTimeLaw
from ..simulation.constants import simulated_constant
from ..simulation.twist import twist_at_root
from ..tail import Tail
from .choice import refuse, solve_if_chosen
from .rates import decay, for_each_server

NO_ROOT = {
    "bounded": "the waits of this queue are bounded, so no exponential describes their tail",
    "overloaded": "an overloaded queue has no exponential tail",
    "heavy": "with heavy-tailed service the tail is not exponential",
    "boundary": "the characteristic equation has no root, so the tail is not a pure exponential",
}


def asymptote(queue: Queue, **options: Unpack[Options]) -> Asymptote:
    """The decay rates with the constants in front of them.

    The constants are exact for phase-type service, and simulated with an interval otherwise.

    Examples
    --------
    >>> import tailq as tq
    >>> limit = tq.asymptote(tq.Queue(tq.Exponential(rate=0.8), tq.Exponential(rate=1)))
    >>> round(limit.wait_constant.value, 9), round(limit.cycle_wait_constant.value, 9)
    (0.8, 0.16)
    """
    settings, root = settings_from(options), characteristic_root(checked_queue(queue))
    queue._require_stable()
    if awkward := [name for name in queue._features if name in ("waiting_room", "service_batch")]:
        raise MethodError(f"asymptote with {awkward[0]} is not supported: use decay or wait_tail")
    if queue.discipline != "fifo":
        raise MethodError(
            f"asymptote with discipline={queue.discipline!r} is not supported: use decay"
        )
    if root.regime != "exponential":
        raise MethodError(f"{NO_ROOT[root.regime]}: use decay or wait_tail")
    nowhere = np.array([float(queue.servers)])
    tails = {
        "wait_constant": Tail(queue, "wait", nowhere),
        "length_constant": Tail(queue, "length", nowhere),
        "cycle_wait_constant": Tail(queue, "wait", nowhere, largest="cycle"),
        "cycle_length_constant": Tail(queue, "length", nowhere, largest="cycle"),
    }
    route = _route(list(tails.values()), root)
    far_out = "the constants belong to tails far beyond its reach"
    reasons = {"exact": route if isinstance(route, str) else "", "rare": "", "plain": far_out}
    reasons["asymptotic"] = "these constants are what that approximation is built from"
    if reasons.get(settings.method):
        refuse(settings.method, reasons)

    answers = tail_constants(list(tails.values()), root, settings)
    Answer.joined(answers).warn_unless_converged()
    span = wait_lattice(queue, root)
    estimates: dict[str, Any] = {
        name: noting_lattice(answer, span, root).take(0).estimate(name, None, settings)
        for name, answer in zip(tails, answers, strict=True)
    }
    phase_laws = for_each_server(queue, [_phase_law(law, root) for law in queue._laws])
    finite_time = None
    if queue.servers == 1 and not queue._features and not span:
        finite_time = finite_time_law(queue, root, answers[0], settings)
    return Asymptote(
        **vars(decay(queue)),
        **estimates,
        phase_laws=phase_laws,
        lattice_span=span,
        finite_time=finite_time,
    )


def finite_time_law(
    queue: Queue, root: Root, wait_constant: Answer, settings: Settings
) -> FiniteTimeLaw:
    """Asmussen and Thorisson's Lemma 1 and Theorem 2."""
    lambda_, kappa = climb_constants(queue, root)
    factor = math.expm1(root.length_rate) * queue.arrival_rate / root.wait_rate
    return FiniteTimeLaw(
        constant=wait_constant.scaled(math.log(factor)).take(0).estimate("C", None, settings),
        delta=math.exp(-root.length_rate),
        lambda_=lambda_,
        kappa=kappa,
    )


def climb_constants(queue: Queue, root: Root) -> tuple[float, float]:
    """The mean and the standard deviation, for each job, of the twisted time to reach a length."""
    twisted = twist_at_root(queue, root)
    laws = twisted.arrivals.stays[0].law, twisted.service.laws[0].law
    mean = 1 / (twisted.arrivals.rate - twisted.service.rate)
    return mean, math.sqrt(mean**3 * sum(law.variance / law.mean**3 for law in laws))


def _route(tails: list[Tail], root: Root) -> Route[SteadyState] | str:
    queue = tails[0].queue
    route = steady_state_route(queue, root, whole=False)
    if isinstance(route, str) or not any(tail.largest for tail in tails):
        return route
    if not queue._renewal:
        return "the constants of a cycle's largest values need renewal arrivals"
    if route.states > 1e7 or all(law._phase_count == 1 for law in queue._laws):
        return route
    return replace(
        route, seconds=route.seconds + ratio_matrix_seconds(queue, root, level_sizes(queue)[-1])
    )


def tail_constants(tails: list[Tail], root: Root, settings: Settings) -> list[Answer]:
    def from_state(state: SteadyState) -> Floats:
        wanted = any(tail.largest for tail in tails)
        log_cycle = log_cycle_constant(state, Deadline(settings)) if wanted else math.nan
        return np.array([_exact_log_constant(tail, state, log_cycle) for tail in tails])

    # Four constants are four simulations, so the exact route is held to a finer rtol.
    rival = replace(settings, rtol=settings.rtol / math.sqrt(len(tails)))
    probe = tails[0].at_thresholds(np.array([40 / root.wait_rate]))
    exact = solve_if_chosen(
        _route(tails, root), replace(probe, quantity="wait"), root, rival, from_state
    )
    if exact is not None:
        return [Answer.exact(value) for value in exact[:, None]]
    return [
        simulated_constant(tail, root, settings.sharing_time(len(tails) - done))
        for done, tail in enumerate(tails)
    ]


def _exact_log_constant(tail: Tail, state: SteadyState, log_cycle: float) -> float:
    if tail.largest:
        return log_cycle + (state.log_cycle_rate if tail.window else 0.0)
    if tail.quantity == "length":
        return state.log_length_constant(tail.over_time)
    if tail.quantity == "wait":
        return state.log_wait_constant()
    # A long wait ends at a server with a chance in proportion to its twist.
    theta, groups = state.root.wait_rate, tail.queue._groups
    shares = np.multiply(state.root.twists, list(groups.values())) / theta
    log_mgfs = [law._log_mgf(theta) for law in groups]
    return state.log_wait_constant() + float(log_sum(log(shares) + log_mgfs))


def _phase_law(law: Distribution, root: Root) -> tuple[float, ...] | None:
    if not 0 < law._phase_count <= MOST_PHASES:
        return None
    return tuple(phase_vectors(law, math.exp(-root.length_rate))[0].tolist())


def noting_lattice(answer: Answer, span: float | None, root: Root) -> Answer:
    if span is None:
        return answer
    rise = math.exp(min(root.wait_rate * span, 700))
    note = (
        f"waits lie on a lattice of step {span:g}, so the constant oscillates: it is given at the "
        f"lattice points, and between them rises {rise:.4g}-fold"
    )
    return answer.noting(note)
