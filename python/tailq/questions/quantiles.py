"""The wait or sojourn time that a given share of jobs exceeds."""

import math
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from ..classes import ClassName
from ..model import Queue
from ..numerics.arrays import Floats
from ..query.answer import Answer
from ..query.during import is_listed
from ..query.options import Options, Settings, settings_from
from ..query.station import Station
from ..query.tail import Quantity, Tail
from ..results import Estimate
from ..results.data_support import taken
from ..support import checks
from . import unseen_tail
from .asking import During, by_window, of_kind, timed, whose
from .from_data import Source, for_the_answer, reach_of
from .peaks import Peaks
from .quantile_search import threshold_at
from .resampling import Scale
from .study import Figures, study


def wait_quantile(
    queue: Queue,
    *,
    tail: float,
    kind: str = "actual",
    job_class: ClassName | None = None,
    during: During = None,
    **options: Unpack[Options],
) -> Estimate:
    """The least w with P(wait > w) <= `tail`. `rtol` is that of w.

    `kind`, `job_class` and `during` are as in `wait_tail`.

    Examples
    --------
    >>> import tailq as tq
    >>> queue = tq.Queue(tq.Exponential(rate=0.5), tq.Exponential(rate=1))
    >>> round(tq.wait_quantile(queue, tail=1e-9).value, 6)
    40.060237
    """
    return _quantile(Station(queue, job_class), "wait", tail, kind, during, settings_from(options))


def sojourn_quantile(
    queue: Queue,
    *,
    tail: float,
    kind: str = "actual",
    job_class: ClassName | None = None,
    during: During = None,
    **options: Unpack[Options],
) -> Estimate:
    """The least t with P(sojourn > t) <= `tail`. `rtol` is that of t."""
    return _quantile(
        Station(queue, job_class), "sojourn", tail, kind, during, settings_from(options)
    )


def _quantile(
    station: Station,
    quantity: Quantity,
    chance: float,
    kind: str,
    during: During,
    settings: Settings,
) -> Estimate:
    log_target = math.log(checks.fraction("tail", chance, "1e-9"))
    tail, name = of_kind(timed(Tail(station, quantity, np.zeros(1)), during), kind)
    source, data = Source.of(tail.station, settings, tail.during), None

    def ask(other: Station, own: Settings) -> Answer:
        return threshold_at(replace(tail, station=other), log_target, replace(own, enough=None))

    def in_turn(windows: Floats | None) -> Answer:
        parts = [None] if windows is None else list(windows[:, None])
        turns = for_the_answer(source, settings).turns(len(parts))
        pairs = zip(parts, turns, strict=True)
        return Answer.joined(
            [threshold_at(replace(tail, during=w), log_target, own) for w, own in pairs]
        )

    answer = by_window(tail.station, tail.during, in_turn)
    answer.warn_unless_converged()
    farthest = math.exp(np.fmax.reduce(answer.log_value))
    unseen_tail.check(station, quantity, farthest, np.array([log_target]))
    if source:
        seen: dict[str, Any] = {"reach": reach_of(source, np.array([log_target]))}
        if replay := source.replay(tail.station):
            values = np.sort(replay.values(quantity))
            seen["longest"] = values[-1]
            if (above := int(chance * values.size)) > 0:
                seen["replayed"] = values[-1 - above]
        figures = Figures(ask, answer.log_value, Scale(False))
        data = taken(study(source, tail.station, figures, settings, **seen).data, 0)
        highest = Peaks.of(tail.station, quantity, data).highest(chance)
        data = replace(data, high=np.maximum(data.high, highest))
    label = f"{name} exceeded with probability {{}}{whose(station)}"
    answer = answer if is_listed(tail.during) else answer.take(0)
    return answer.estimate(
        label, np.full(np.shape(answer.log_value), chance), settings, data, tail.during
    )
