"""Does the model fit the data?"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from ..chains.clock import FEWEST_JOBS
from ..chains.trace import Trace, checked_trace
from ..errors import UnstableQueueError
from ..methods import registry
from ..methods.memory import settled
from ..model import MOST_SERVERS, Queue
from ..numerics.arrays import Floats
from ..query.features import not_taken
from ..query.options import Options, Settings, settings_from
from ..query.station import Station
from ..support import checks
from ..theory.decay import characteristic_root
from ..theory.replayed import shares_above
from . import comparison
from .bootstrap import decay_interval
from .dependence import dependence_tests
from .draws import drawn, shuffled
from .result import Level, TraceCheck
from .sensitivity import independent_model, without_largest
from .steady_state import Tails, unknown_tails
from .verdict import judged

MOST_THRESHOLDS = 100
_SHARE_FACTOR = 1.1  # a share that is off by less is no misfit, however significant


def check_trace(
    arrival_times: ArrayLike,
    service_times: ArrayLike,
    servers: int = 1,
    *,
    wait: ArrayLike | None = None,
    model: Queue | None = None,
    **options: Unpack[Options],
) -> TraceCheck:
    """Whether a model can be trusted for the system that a trace was recorded from.

    Compares the replayed trace with the replays of 500 traces from the model, tests for drift and
    correlation, and says how firmly the data fix the answer. An overloaded trace, or one of fewer
    than 100 jobs, gets ``fits=False`` and a verdict that says why.

    Parameters
    ----------
    arrival_times, service_times
        Clock times in any order, and each job's duration: numbers for both, or datetimes and
        timedeltas, which count in seconds.
    wait
        The threshold, or thresholds, that matter to you.
    model
        A first-in, first-out queue with `servers` equal servers. By default, the one that draws
        the trace's own gaps and service times independently.
    **options
        See `Options`. `max_seconds` is for the whole check, `confidence` is also that of the
        bootstrap interval, and `rtol` is 0.05 by default.

    Examples
    --------
    >>> import numpy as np
    >>> import tailq as tq
    >>> rng = np.random.default_rng(1)
    >>> arrivals, services = rng.exponential(1, 2000).cumsum(), rng.exponential(0.5, 2000)
    >>> tq.check_trace(arrivals, services, rng=1).fits
    True
    >>> tq.check_trace(arrivals, np.sort(services), rng=1).fits
    False
    """
    settings = settings_from(options, takes_data=False)
    servers = checks.whole("servers", servers, 1, MOST_SERVERS)
    trace, asked = checked_trace(arrival_times, service_times), _checked_waits(wait)
    independent = independent_model(trace, servers)
    queue = independent if model is None else _checked_model(model, servers)
    check = TraceCheck(
        fits=False,
        verdict="",
        warnings=(),
        jobs=trace.services.size,
        servers=servers,
        utilization=independent.utilization,
        wait=tuple(asked.tolist()),
        confidence=settings.confidence,
        seed=settings.seed,
    )
    if refusal := _refusal(check, independent, queue):
        return refusal

    queue = settled(Station(queue)).queue
    is_chain = Station(queue).chain is not None
    replica_rng, bootstrap_rng = np.random.default_rng(settings.seed).spawn(2)
    dependence = dependence_tests(trace)
    low, high = decay_interval(trace, servers, settings.confidence, bootstrap_rng)

    draw = (
        partial(shuffled, trace, replica_rng)
        if model is None
        else partial(drawn, queue, check.jobs, replica_rng)
    )
    levels, replicas = _compare(trace, servers, asked, draw, settings, is_chain)

    tails = Tails(
        options, settings, runs=1 + (2 + (model is not None)) * bool(asked.size and not is_chain)
    )
    common = np.array([level.low > 0 for level in levels], dtype=bool)
    modelled = tails(queue, np.array([level.wait for level in levels]), common)
    levels = [replace(level, modelled=tail) for level, tail in zip(levels, modelled, strict=True)]
    # Nobody who asks about a chain would wait for the tails of independent draws.
    of_independent = unknown_tails if is_chain else tails
    own = (
        tuple(level.modelled for level in levels if level.asked)
        if model is None
        else of_independent(independent, asked)
    )
    sensitivity = tuple(
        without_largest(trace, of, servers, partial(of_independent, levels=asked))
        for of in ("services", "gaps")
    )
    check = replace(
        check,
        levels=tuple(levels),
        dependence=dependence,
        decay_rate=characteristic_root(Station(independent)).wait_rate,
        decay_low=low,
        decay_high=high,
        tails=own,
        sensitivity=sensitivity,
        converged=replicas.complete and tails.converged,
    )
    return judged(check, trace, queue, replicas)


def _compare(
    trace: Trace,
    servers: int,
    asked: Floats,
    draw: Callable[[], Trace],
    settings: Settings,
    is_chain: bool,
) -> tuple[list[Level], comparison.Replicas]:
    """The levels, as yet without the model's steady state."""
    waits, tie = trace.waits(servers), comparison.tie_tolerance(trace)
    thresholds = np.union1d(comparison.visible_levels(waits, tie), asked)
    replayed = shares_above(waits, thresholds + tie).tolist()
    replicas = comparison.replicate(
        draw, waits.size, servers, thresholds + tie, settings.sharing_time(2), is_chain
    )
    levels = [
        Level(
            wait=wait,
            asked=wait in asked,
            replayed=share,
            modelled=math.nan,
            low=float(shares.min()) if replicas.complete else math.nan,
            high=float(shares.max()) if replicas.complete else math.nan,
            visible=bool(share > 0 or np.median(shares) > 0),
            agrees=not (replicas.complete and comparison.stands_out(share, shares, _SHARE_FACTOR)),
        )
        for wait, share, shares in zip(
            thresholds.tolist(), replayed, replicas.shares.T, strict=True
        )
    ]
    return [level for level in levels if level.asked or level.visible], replicas


def _refusal(check: TraceCheck, independent: Queue, model: Queue) -> TraceCheck | None:
    """The result, where there is nothing to compare."""
    if check.jobs < FEWEST_JOBS:
        return replace(
            check,
            verdict="CANNOT TELL whether the model fits: the trace is too short.",
            warnings=(
                f"The trace has {check.jobs} jobs, and a check needs {FEWEST_JOBS} or more.",
            ),
        )
    for name, queue in (("trace", independent), ("model", model)):
        try:
            Station(queue).require_stable()
        except UnstableQueueError as error:
            return replace(
                check,
                verdict=f"THE {name.upper()} IS OVERLOADED: there is no steady state to compare.",
                warnings=(f"The {name}'s {error}.",),
            )
    return None


def _checked_waits(wait: ArrayLike | None) -> Floats:
    if wait is None:
        return np.zeros(0)
    asked = np.unique(checks.non_negative_vector("wait", np.ravel(checks.in_seconds("wait", wait))))
    if asked.size > MOST_THRESHOLDS:
        raise ValueError(f"wait has {asked.size:,} thresholds: pass at most {MOST_THRESHOLDS}")
    return asked


def _checked_model(model: Queue, servers: int) -> Queue:
    if not isinstance(model, Queue):
        raise TypeError(
            f"model is {checks.shown(model)}: pass a tq.Queue(arrival, service, servers)"
        )
    if model.servers != servers:
        raise ValueError(
            f"servers is {servers} but model has {model.servers}: pass the same number to both"
        )
    if extras := not_taken(Station(model).features, [registry.REPLAY]):
        raise ValueError(
            f"model has {extras[0]}, which a replay does not: pass a first-in, first-out queue "
            "with equal servers, single jobs and unlimited room"
        )
    return model
