"""The keyword options that every estimating question takes, declared once."""

import math
import time
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypedDict

from . import _checks, _runtime
from .progress import ProgressOption, checked_progress

if TYPE_CHECKING:
    from .answer import Answer

METHODS = ("auto", "exact", "rare", "plain", "asymptotic")
MOST_WORKERS = 1024
DEFAULT_MAX_SECONDS = 60
_EXECUTOR_WORKERS = 32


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
    """

    method: str
    rtol: float
    confidence: float
    max_seconds: float
    rng: Any
    workers: int | None
    executor: Executor | None
    progress: ProgressOption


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
    seconds_reserved: float = 0.0
    enough: "Callable[[Answer], bool] | None" = None  # stops a simulation in place of rtol
    asked_rtol: float | None = None  # where `rtol` only sizes the blocks, and `enough` stops

    @property
    def finest_rtol(self) -> float:
        return self.asked_rtol or self.rtol

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    @property
    def seconds_left(self) -> float:
        return self.max_seconds - self.elapsed - self.seconds_reserved

    def sharing_time(self, runs: int) -> "Settings":
        """For the first of several runs, so that it leaves time for the others."""
        if runs == 1 or self.max_seconds == math.inf:
            return self
        reserved = max(self.seconds_left, 0) * (1 - 1 / runs)
        return replace(self, seconds_reserved=self.seconds_reserved + reserved)


def settings_from(options: Options) -> Settings:
    started = time.perf_counter()
    for name in options.keys() - Options.__annotations__.keys():
        known = ", ".join(Options.__annotations__)
        raise TypeError(f"{name} is not an option: the options are {known} (rng takes a seed)")
    max_seconds = _checks.number("max_seconds", options.get("max_seconds", DEFAULT_MAX_SECONDS))
    if max_seconds <= 0:
        raise ValueError(f"max_seconds is {max_seconds:g}: pass a positive number, or math.inf")
    workers, executor = options.get("workers"), checked_executor(options.get("executor"))
    if workers is None:
        workers = _runtime.cores() if executor is None else _EXECUTOR_WORKERS
    return Settings(
        method=_checks.one_of("method", options.get("method", "auto"), METHODS),
        rtol=_checks.fraction("rtol", options.get("rtol", 0.01), "0.01 for 1%"),
        confidence=_checks.fraction("confidence", options.get("confidence", 0.95), "0.95"),
        max_seconds=max_seconds,
        seed=_runtime.seed_from(options.get("rng")),
        workers=_checks.whole("workers", workers, 1, MOST_WORKERS),
        started=started,
        executor=executor,
        progress=checked_progress(options.get("progress")),
    )


def checked_executor(value: Any) -> Executor | None:
    if value is None or isinstance(value, Executor):
        return value
    raise TypeError(
        f"executor is {_checks.shown(value)}: pass a concurrent.futures.Executor "
        "(for Dask, client.get_executor())"
    )
