"""Runs a plan's blocks on threads, and hands them back in block order."""

import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from types import TracebackType
from typing import Self, TypeAlias

from .. import _core, _runtime
from .._arrays import Floats
from ..options import Settings
from .estimator import Plan

Batch: TypeAlias = tuple[Floats, int, int]

_TASK_SECONDS = 0.02
_POLL_SECONDS = 0.1  # on some systems Ctrl-C cannot break a wait
_MOST_NUMBERS_IN_TASK = 2**17
_GUESSED_JOBS_PER_SECOND = 1e8


class BlockPool:
    """Leaving the `with` block, for any reason, stops the threads within moments."""

    def __init__(self, plan: Plan, block_jobs: float, columns: int, settings: Settings) -> None:
        self._plan, self._settings = plan, settings
        self._isa, self._key = _runtime.instruction_set(), _runtime.key_from(settings.seed)
        self._block_seconds = block_jobs / _GUESSED_JOBS_PER_SECOND
        self._most_blocks = max(1, _MOST_NUMBERS_IN_TASK // columns)
        self._stop = _core.Stop()
        self._threads = ThreadPoolExecutor(settings.workers, thread_name_prefix="tailq")

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self._stop.request()
        self._threads.shutdown(cancel_futures=True)

    def batches(self, first: int, last: int) -> Iterator[Batch]:
        """Blocks from `first` up to `last`, or as many of the leading ones as time allows."""
        workers = self._settings.workers
        even_share = -(-(last - first) // workers)
        pending: deque[tuple[Future[Batch], int]] = deque()
        while pending or first < last:
            while first < last and len(pending) < 2 * workers:
                in_time = max(1, int(_TASK_SECONDS / self._block_seconds))
                count = min(in_time, self._most_blocks, even_share, last - first)
                pending.append((self._threads.submit(self._run, first, count), count))
                first += count
            task, count = pending.popleft()
            batch = self._result(task)
            yield batch
            if len(batch[0]) < count:
                return

    def _run(self, first: int, count: int) -> Batch:
        started = time.perf_counter()
        batch = self._plan.run(self._isa, self._key, first, count, self._stop)
        self._block_seconds = max(time.perf_counter() - started, 1e-6) / count
        return batch

    def _result(self, task: Future[Batch]) -> Batch:
        while (left := self._settings.seconds_left) > 0:
            if wait([task], min(left, _POLL_SECONDS)).done:
                return task.result()
        self._stop.request()
        return task.result()
