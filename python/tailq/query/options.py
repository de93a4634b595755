"""The keyword options that every estimating question takes, declared once."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from ..chains import Recording
from ..chains.trace import checked_trace
from ..support import checks, runtime
from . import deadline
from .answer import Answer
from .progress import ProgressOption, checked_progress

METHODS = ("auto", "exact", "rare", "plain", "asymptotic")
MOST_WORKERS = 1024
DEFAULT_MAX_SECONDS = 60
_EXECUTOR_WORKERS = 32  # an executor does not say how many it has


class Options(TypedDict, total=False):
    """Keyword options of every question that estimates.

    method
        "exact", "rare" (rare-event simulation), "plain" (ordinary simulation) or "asymptotic" (an
        approximation with no interval). "auto", the default, takes the cheapest of the first three.
    rtol, confidence
        Stop once the half-width of the interval at `confidence` (0.95) is `rtol` (0.01) of the
        value, for every threshold.
    max_seconds
        After this long (60), return what there is, with ``converged=False`` and a warning.
    rng
        A seed, a ``numpy.random.Generator``, or None for fresh entropy.
    workers
        The number of threads; by default, the cores that this process may use. With an
        `executor`, the number of tasks that it can run at once (32).
    executor
        Any ``concurrent.futures.Executor``, to simulate on in place of threads. The result has the
        same bits. An exact solve stays in the calling process.
    progress
        None shows a bar on a terminal or in a notebook once a simulation passes two seconds. True
        always shows it and False never does. A function is called with each `Progress`.
    data_range
        True adds to an answer from a trace how far it moves when that is resampled: see
        `DataSupport`.
    trace
        The ``(arrival_times, service_times)`` that a queue of `Empirical` or fitted laws was made
        of, to set its answers against. A `Queue.from_trace` has its own.
    """

    method: str
    rtol: float
    confidence: float
    max_seconds: float
    rng: Any
    workers: int | None
    executor: Executor | None
    progress: ProgressOption
    data_range: bool
    trace: tuple[ArrayLike, ArrayLike] | None


@dataclass(frozen=True)
class Settings:
    """Checked options, and the moment at which the question was put."""

    method: str
    rtol: float
    confidence: float
    max_seconds: float
    seed: int
    workers: int
    started: float
    executor: Executor | None = None
    progress: ProgressOption = False
    data_range: bool = False
    trace: Recording | None = None
    seconds_reserved: float = 0.0
    enough: Callable[[Answer], bool] | None = None  # stops a simulation in place of rtol
    asked_rtol: float | None = None  # where `rtol` only sizes the blocks, and `enough` stops

    @property
    def finest_rtol(self) -> float:
        return self.asked_rtol or self.rtol

    @property
    def elapsed(self) -> float:
        return deadline.clock.now() - self.started

    @property
    def seconds_left(self) -> float:
        return self.max_seconds - self.elapsed - self.seconds_reserved

    def sharing_time(self, runs: float) -> "Settings":
        """For the first of several runs, so that it leaves time for the others."""
        if runs == 1 or self.max_seconds == math.inf:
            return self
        reserved = max(self.seconds_left, 0) * (1 - 1 / runs)
        return replace(self, seconds_reserved=self.seconds_reserved + reserved)

    def turns(self, runs: int) -> "Iterator[Settings]":
        """For each of several runs, as its turn comes."""
        return map(self.sharing_time, range(runs, 0, -1))


def settings_from(options: Options, takes_data: bool = True) -> Settings:
    started = deadline.clock.now()
    for name in options.keys() - Options.__annotations__.keys():
        known = ", ".join(Options.__annotations__)
        raise TypeError(f"{name} is not an option: the options are {known} (rng takes a seed)")
    max_seconds = checks.number("max_seconds", options.get("max_seconds", DEFAULT_MAX_SECONDS))
    if max_seconds <= 0:
        raise ValueError(f"max_seconds is {max_seconds:g}: pass a positive number, or math.inf")
    workers, executor = options.get("workers"), checked_executor(options.get("executor"))
    if workers is None:
        workers = runtime.cores() if executor is None else _EXECUTOR_WORKERS
    data_range, trace = options.get("data_range", False), options.get("trace")
    if not isinstance(data_range, bool | np.bool_):
        raise TypeError(f"data_range is {checks.shown(data_range)}: pass True or False")
    if trace is not None and not (isinstance(trace, tuple | list) and len(trace) == 2):
        raise TypeError(f"trace is {checks.shown(trace)}: pass (arrival_times, service_times)")
    if not takes_data and (data_range or trace is not None):
        raise TypeError("data_range and trace have no effect on this question: leave them out")
    return Settings(
        method=checks.one_of("method", options.get("method", "auto"), METHODS),
        rtol=checks.fraction("rtol", options.get("rtol", 0.01), "0.01 for 1%"),
        confidence=checks.fraction("confidence", options.get("confidence", 0.95), "0.95"),
        max_seconds=max_seconds,
        seed=runtime.seed_from(options.get("rng")),
        workers=checks.whole("workers", workers, 1, MOST_WORKERS),
        started=started,
        executor=executor,
        progress=checked_progress(options.get("progress")),
        data_range=bool(data_range),
        trace=None if trace is None else Recording.of(checked_trace(*trace)),
    )


def checked_executor(value: Any) -> Executor | None:
    if value is None or isinstance(value, Executor):
        return value
    raise TypeError(
        f"executor is {checks.shown(value)}: pass a concurrent.futures.Executor "
        "(for Dask, client.get_executor())"
    )
