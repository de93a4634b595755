"""The exponential that a tail approaches: its constants, and the approximation that they give."""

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
from ..results import Asymptote
from ..simulation.constants import simulated_constant
from ..simulation.scales import rough_log_tails
from ..simulation.windows import log_chance_of_any
from ..tail import Tail
from .choice import refuse, solve_if_chosen
from .rates import decay, for_each_server

_NO_ROOT = "the waits of this queue are bounded, so no exponential describes their tail"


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
    if root.regime != "exponential":
        raise MethodError(f"{_NO_ROOT}: use decay or wait_tail")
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

    answers = _constants(list(tails.values()), root, settings)
    Answer.joined(answers).warn_unless_converged()
    span = wait_lattice(queue, root)
    estimates: dict[str, Any] = {
        name: _noting_lattice(answer, span, root).take(0).estimate(name, None, settings)
        for name, answer in zip(tails, answers, strict=True)
    }
    phase_laws = for_each_server(queue, [_phase_law(law, root) for law in queue._laws])
    return Asymptote(**vars(decay(queue)), **estimates, phase_laws=phase_laws, lattice_span=span)


def asymptotic_obstacle(tail: Tail, root: Root) -> str:
    queue = tail.queue
    if root.regime != "exponential":
        return _NO_ROOT
    if tail.quantity == "length" and tail.thresholds[0] < queue.servers - 1:
        return "the geometric tail starts where all servers are busy"
    if tail.quantity == "sojourn" and root.wait_rate >= min(law._pole for law in queue._laws):
        return "a long service, not a long wait, sets the tail of this sojourn time"
    if tail.quantity == "sojourn" and wait_lattice(queue, root):
        return "these sojourn times lie on a lattice, where the constant oscillates"
    return ""


def asymptotic_tail(tail: Tail, root: Root, settings: Settings) -> Answer:
    (constant,) = _constants([tail], root, replace(settings, method="auto"))
    span = wait_lattice(tail.queue, root)
    if tail.quantity == "length":
        log_values = rough_log_tails(tail, root)
    elif span:
        log_values = -root.wait_rate * span * np.floor(tail.thresholds / span + 1e-7)
    else:
        log_values = -root.wait_rate * tail.thresholds
    log_values = log_values + constant.log_value
    if tail.window:
        log_values = log_chance_of_any(log_values + math.log(tail.window))
    note = "an approximation that holds as the threshold grows; it claims no interval"
    if not constant.converged:
        note = f"its simulated constant is unsure: {constant.note}"
    approximation = _noting_lattice(Answer.approximate(log_values, note), span, root)
    return replace(
        approximation,
        converged=constant.converged,
        jobs=constant.jobs,
        simulated=constant.simulated,
    )


def _route(tails: list[Tail], root: Root) -> Route[SteadyState] | str:
    queue = tails[0].queue
    route = steady_state_route(queue, root, whole=False)
    if isinstance(route, str) or not any(tail.largest for tail in tails):
        return route
    if route.states > 1e7 or all(law._phase_count == 1 for law in queue._laws):
        return route
    return replace(
        route, seconds=route.seconds + ratio_matrix_seconds(queue, level_sizes(queue)[-1])
    )


def _constants(tails: list[Tail], root: Root, settings: Settings) -> list[Answer]:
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


def _noting_lattice(answer: Answer, span: float | None, root: Root) -> Answer:
    if span is None:
        return answer
    rise = math.exp(min(root.wait_rate * span, 700))
    note = (
        f"waits lie on a lattice of step {span:g}, so the constant oscillates: it is given at the "
        f"lattice points, and between them rises {rise:.4g}-fold"
    )
    return replace(answer, note="; ".join(filter(None, [answer.note, note])))
