"""The constants of exponential tails, by whichever method suits, and what follows from them."""

import math

from ...engine.twist import twist_at_root
from ...query.answer import Answer
from ...query.options import Settings
from ...query.station import Station
from ...query.tail import Constants, Tail
from ...theory.decay import Root
from .. import choice
from ..exact import constants as exact
from ..rare import constants as simulated

METHODS = [*exact.METHODS, *simulated.METHODS]


def tail_constants(tails: list[Tail], settings: Settings) -> list[Answer]:
    answers: list[Answer] = choice.answer(METHODS, Constants(tails), settings)
    return answers


def climb_constants(station: Station, root: Root) -> tuple[float, float]:
    """The mean and the standard deviation, for each job, of the twisted time to reach a length."""
    twisted = twist_at_root(station, root)
    laws = twisted.arrivals.stays[0].law, twisted.service.laws[0].law
    mean = 1 / (twisted.arrivals.rate - twisted.service.rate)
    return mean, math.sqrt(mean**3 * sum(law.variance / law.mean**3 for law in laws))


def log_time_factor(station: Station, root: Root) -> float:
    """The constant of the workload over time, over that of the wait (Asmussen and Thorisson)."""
    return math.log(math.expm1(root.length_rate) * station.arrival_rate / root.wait_rate)


def noting_lattice(answer: Answer, span: float | None, root: Root) -> Answer:
    if span is None:
        return answer
    rise = math.exp(min(root.wait_rate * span, 700))
    note = (
        f"waits lie on a lattice of step {span:g}, so the constant oscillates: it is given at the "
        f"lattice points, and between them rises {rise:.4g}-fold"
    )
    return answer.noting(note)
