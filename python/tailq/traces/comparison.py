"""The replayed trace against the replays of traces from the model."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..chains.trace import Trace
from ..numerics.arrays import Floats
from ..query.options import Settings
from ..theory.replayed import FEWEST_ABOVE, shares_above
from ..theory.ties import recorded_tie

REPLICAS = 500  # a true model then lies outside their range once in 250
_MOST_JOBS = 20_000_000  # replayed for one check
_MOST_CHAIN_JOBS = 5_000_000  # its memory was matched to the replay already
_FEWEST_RUNS = 5  # independent ones, which long replicas are cut from


class Replicas(NamedTuple):
    """One row for each trace from the model, or for each stretch of one if the trace is long."""

    shares: Floats  # of the waits above each level
    mean_gaps: Floats
    mean_services: Floats
    jobs_each: int
    complete: bool


def tie_tolerance(trace: Trace) -> float:
    return recorded_tie(np.append(0, trace.gaps.cumsum()), trace.services)


def visible_levels(waits: Floats, tie: float) -> Floats:
    """Zero, and round numbers that a tenth, a hundredth and a thousandth of the waits exceed."""
    shares = np.array([0.1, 0.01, 0.001])
    quantiles = np.quantile(waits, 1 - shares[shares * waits.size >= FEWEST_ABOVE])
    return np.unique([0.0, *(float(f"{level:.2g}") for level in quantiles if level > tie)])


def replicate(
    draw: Callable[[], Trace],
    jobs: int,
    servers: int,
    levels: Floats,
    settings: Settings,
    is_chain: bool,
) -> Replicas:
    """A long trace gets fewer runs, each cut into stretches. A stretch has the mean of a whole
    run and more noise, so the allowance errs on the wide side."""
    stretches = min(
        math.ceil(jobs * REPLICAS / (_MOST_CHAIN_JOBS if is_chain else _MOST_JOBS)),
        REPLICAS // _FEWEST_RUNS,
    )
    rows: list[list[float]] = []
    while len(rows) < REPLICAS and (not rows or settings.seconds_left > 0):
        trace = draw()
        parts = (np.array_split(part, stretches) for part in (trace.waits(servers), *trace))
        for waits, gaps, services in zip(*parts, strict=True):
            rows.append([gaps.mean(), services.mean(), *shares_above(waits, levels)])
    table = np.array(rows)
    return Replicas(
        table[:, 2:], table[:, 0], table[:, 1], jobs // stretches, len(rows) >= REPLICAS
    )


def stands_out(observed: float, replicas: Floats, factor: float) -> bool:
    """Beyond every replica, and by enough to matter."""
    return bool(observed > replicas.max() * factor or observed < replicas.min() / factor)
