"""Runs a plan's blocks on threads or on an executor, and hands them back in block order."""

import math
import pickle
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from .. import _core, _remote, _runtime
from .._arrays import Floats
from ..options import Settings
from .estimator import Plan

Batch: TypeAlias = tuple[Floats, int, int]
TimedBatch: TypeAlias = tuple[Batch, float]

_TASK_SECONDS = 0.02
_REMOTE_TASK_SECONDS = 0.25
_MOST_NUMBERS_IN_TASK = 2**17
_GUESSED_JOBS_PER_SECOND = 1e8
_REMOTE_TRIES = 3


class BlockPool:
    """`close` stops the threads within moments. `on_wait` is called while a task takes long."""

    def __init__(
        self,
        plan: Plan,
        block_jobs: float,
        columns: int,
        settings: Settings,
        on_wait: Callable[[], None],
    ) -> None:
        self._plan, self._settings, self._on_wait = plan, settings, on_wait
        self._key = _runtime.key_from(settings.seed)
        self._block_seconds = block_jobs / _GUESSED_JOBS_PER_SECOND
        self._most_blocks = max(1, _MOST_NUMBERS_IN_TASK // columns)
        self._stop = _core.Stop()
        self._executor = settings.executor
        self._pickled = b"" if self._executor is None else pickle.dumps(plan)
        threads = settings.workers if self._executor is None else _runtime.cores()
        self._threads = ThreadPoolExecutor(threads, thread_name_prefix="tailq")
        self._pending: deque[tuple[Future[TimedBatch], range]] = deque()

    def close(self) -> None:
        self._stop.request()
        for task, _ in self._pending:
            task.cancel()
        self._threads.shutdown()

    def batches(self, first: int, last: int) -> Iterator[Batch]:
        """Blocks from `first` up to `last`, or as many of the leading ones as time allows."""
        workers = self._settings.workers
        while self._pending or first < last:
            while first < last and len(self._pending) < 2 * workers:
                blocks = range(first, min(first + self._task_size(last - first), last))
                self._pending.append((self._submit(blocks), blocks))
                first = blocks.stop
            batch, seconds = self._next_result()
            _, blocks = self._pending.popleft()
            self._block_seconds = max(seconds, 1e-6) / len(blocks)
            yield batch
            if len(batch[0]) < len(blocks):
                return

    def _task_size(self, left: int) -> int:
        """Tasks shrink towards the end of a round, so that workers finish together."""
        longest = _TASK_SECONDS if self._executor is None else _REMOTE_TASK_SECONDS
        share = left / (2 * self._settings.workers - 1) * self._block_seconds
        seconds = min(max(share, longest / 20), longest)
        return min(math.ceil(seconds / self._block_seconds), self._most_blocks)

    def _submit(self, blocks: range) -> Future[TimedBatch]:
        if self._executor is None:
            return self._threads.submit(_run, self._plan, self._key, blocks, self._stop)
        seconds = self._settings.seconds_left
        return _remote.submit(
            self._executor, _run_pickled, self._pickled, self._key, blocks, seconds
        )

    def _next_result(self) -> TimedBatch:
        tries = 1
        while True:
            task, blocks = self._pending[0]
            if not self._finishes_in_time(task):
                self._stop.request()
                if self._executor is not None:
                    return (np.empty((0, 0)), 0, 0), 0.0
            if self._executor is None or not (reason := _remote.failure(task)):
                return task.result()
            if tries < _REMOTE_TRIES:
                self._pending[0], tries = (self._submit(blocks), blocks), tries + 1
            else:
                self._fall_back(reason)

    def _finishes_in_time(self, task: Future[TimedBatch]) -> bool:
        while (left := self._settings.seconds_left) > 0:
            if _remote.is_finished(task, min(left, _remote.POLL_SECONDS)):
                return True
            self._on_wait()
        return False

    def _fall_back(self, reason: str) -> None:
        _remote.warn_of_fallback(reason)
        self._executor = None
        for task, _ in self._pending:
            task.cancel()
        self._pending = deque((self._submit(blocks), blocks) for _, blocks in self._pending)


def _run(plan: Plan, key: _runtime.Key, blocks: range, stop: _core.Stop) -> TimedBatch:
    started = time.perf_counter()
    batch = plan.run(_runtime.instruction_set(), key, blocks.start, len(blocks), stop)
    return batch, time.perf_counter() - started


_unpickled: Callable[[bytes], Plan] = lru_cache(maxsize=2)(pickle.loads)


def _run_pickled(plan: bytes, key: _runtime.Key, blocks: range, seconds: float) -> TimedBatch:
    """The caller cannot stop another process, so the task brings its own time limit."""
    stop = _core.Stop()
    timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), stop.request)
    timer.start()
    try:
        return _run(_unpickled(plan), key, blocks, stop)
    finally:
        timer.cancel()
