"""method="asymptotic": tails as they are far out, with no interval."""

import math
from dataclasses import replace

import numpy as np

from .._arrays import Floats
from ..analytic.decay import Root
from ..analytic.heavy import log_single_jump
from ..analytic.lattice import wait_lattice
from ..analytic.ties import TIE
from ..answer import Answer
from ..options import Settings
from ..simulation.scales import rough_log_tails
from ..simulation.twist import twist_at_root
from ..simulation.windows import log_chance_of_any
from ..tail import Tail
from .asymptotics import NO_ROOT, climb_constants, noting_lattice, tail_constants


def asymptotic_obstacle(tail: Tail, root: Root) -> str:
    queue = tail.queue
    if queue.discipline != "fifo":
        is_markov = queue._poisson and queue._laws[0]._phase_count == 1
        if is_markov and (queue.discipline, tail.quantity) == ("ps", "sojourn"):
            return ""
        return (
            f"with discipline={queue.discipline!r} only the decay rate is known, not the constant"
        )
    if queue.waiting_room is not None:
        return "a waiting_room cuts the exponential tail off"
    if root.regime == "heavy":
        is_plain = queue.servers == 1 and not (
            queue._features or tail.largest or tail.at is not None
        )
        return (
            "" if is_plain else "for heavy tails it is known only for GI/GI/1 in the steady state"
        )
    if root.regime != "exponential":
        return NO_ROOT[root.regime]
    if tail.at is not None and (queue.servers > 1 or queue._features or wait_lattice(queue, root)):
        return "at a given time it holds only for GI/GI/1, off a lattice"
    if tail.initial > 1:
        return "it holds only for a start with initial=1, or from empty"
    if tail.system_thresholds and queue._service_sizes:
        return "with service_batch it holds only for count='waiting'"
    if tail.quantity == "length" and tail.thresholds[0] < queue.servers - 1:
        return "the geometric tail starts where all servers are busy"
    if tail.quantity == "sojourn" and root.wait_rate >= min(law._pole for law in queue._laws):
        return "a long service, not a long wait, sets the tail of this sojourn time"
    if tail.quantity == "sojourn" and wait_lattice(queue, root):
        return "these sojourn times lie on a lattice, where the constant oscillates"
    return ""


def asymptotic_tail(tail: Tail, root: Root, settings: Settings) -> Answer:
    note = "an approximation that holds as the threshold grows; it claims no interval"
    if tail.queue.discipline == "ps":
        return Answer.approximate(_log_flatto(tail), note)
    if root.regime == "heavy":
        return Answer.approximate(log_single_jump(tail), note)
    steady = replace(tail, at=None, initial=0, over_time=tail.over_time or (tail.at is not None))
    steady = replace(steady, over_time=steady.over_time and tail.quantity == "length")
    (constant,) = tail_constants([steady], root, replace(settings, method="auto"))
    span = wait_lattice(tail.queue, root)
    if tail.quantity == "length":
        log_values = rough_log_tails(tail, root)
    elif span:
        log_values = -root.wait_rate * span * np.floor(tail.thresholds / span + TIE)
    else:
        log_values = -root.wait_rate * tail.thresholds
    log_values = log_values + constant.log_value
    if tail.at is not None:
        log_values += _log_finite_time_factor(tail, root)
    if tail.window:
        log_values = log_chance_of_any(log_values + math.log(tail.window))
    if not constant.converged:
        note = f"its simulated constant is unsure: {constant.note}"
    approximation = noting_lattice(Answer.approximate(log_values, note), span, root)
    return replace(
        approximation,
        converged=constant.converged,
        jobs=constant.jobs,
        simulated=constant.simulated,
    )


def _log_finite_time_factor(tail: Tail, root: Root) -> Floats:
    """The chance that the twisted queue has climbed to the threshold in time."""
    from scipy.special import log_ndtr

    queue, levels = tail.queue, np.maximum(tail.thresholds, 1e-100)
    lambda_, kappa = climb_constants(queue, root)
    log_factor = 0.0
    if tail.quantity == "wait":
        # The same limit theorem for the workload, whose tail over time has another constant.
        twisted = twist_at_root(queue, root)
        gap, service = twisted.arrivals.stays[0].law, twisted.service.laws[0].law
        load = service.mean / gap.mean
        lambda_ = 1 / (load - 1)
        kappa = math.sqrt(lambda_**3 * (service.variance + load**2 * gap.variance) / gap.mean)
        log_factor = math.log(math.expm1(root.length_rate) * queue.arrival_rate / root.wait_rate)
    scores = ((tail.at or 0.0) - lambda_ * levels) / (kappa * np.sqrt(levels))
    return np.asarray(log_factor + log_ndtr(scores))


def _log_flatto(tail: Tail) -> Floats:
    """Flatto's asymptote for M/M/1 under processor sharing. It sets in very late at a high load."""
    load, jobs = (
        tail.queue.utilization,
        np.maximum(tail.queue.arrival_rate * tail.thresholds, 1e-100),
    )
    root = math.sqrt(load)
    factor = 2 ** (2 / 3) * math.pi ** (5 / 6) * load ** (5 / 12) * (1 + root) / (1 - root) ** 3
    stretched = 3 * (math.pi / 2) ** (2 / 3) * load ** (-1 / 6) * jobs ** (1 / 3)
    log_factor = math.log(factor / math.sqrt(3)) + (1 + root) / (1 - root)
    return np.asarray(log_factor - 5 / 6 * np.log(jobs) - stretched - (1 / root - 1) ** 2 * jobs)
