"""Runs a plan's blocks on threads or on an executor, and hands them back in block order."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial

import numpy as np

from .. import _core
from ..query import deadline
from ..query.options import Settings
from ..support import runtime
from . import remote
from .shipment import Batch, Outcome, Shipment, run_blocks
from .threads import Threads

_TASK_SECONDS = 0.02  # long beside the cost of a task, short beside a run
_REMOTE_TASK_SECONDS = 0.4  # a cluster takes tens of milliseconds to place a task
_REMOTE_POLL_SECONDS = 0.02  # how soon a task that needs the plan is sent again
_MOST_NUMBERS_IN_TASK = 2**17  # a megabyte of results
_GUESSED_JOBS_PER_SECOND = 1e8  # high, so that the first task is timed soon
_REMOTE_TRIES = 3  # a lost worker is no reason to give a cluster up


@dataclass
class _Task:
    future: Future[Outcome]
    blocks: range
    tries: int = 1


class BlockPool:
    """`close` stops the threads within moments. `on_wait` is called while a task takes long."""

    def __init__(
        self,
        plan: _core.Plan,
        block_jobs: float,
        columns: int,
        settings: Settings,
        on_wait: Callable[[], None],
    ) -> None:
        self._plan, self._settings, self._on_wait = plan, settings, on_wait
        self._key = runtime.key_from(settings.seed)
        self._block_seconds = block_jobs / _GUESSED_JOBS_PER_SECOND
        self._most_blocks = max(1, _MOST_NUMBERS_IN_TASK // columns)
        self._stop = deadline.clock.stop_after(settings.seconds_left)
        executor = settings.executor
        self._shipment = None if executor is None else Shipment(plan, self._key, executor)
        cores = settings.workers if executor is None else min(settings.workers, runtime.cores())
        self._threads = Threads(cores)
        self._pending: deque[_Task] = deque()

    def close(self) -> None:
        self._stop.request()
        for task in self._pending:
            task.future.cancel()
        self._threads.close()

    @property
    def _workers(self) -> int:
        """An executor does not say how many it has, so they are counted as they answer."""
        if self._shipment is None:
            return max(self._threads.most, 1)
        return min(self._settings.workers, self._shipment.workers_seen + 1)

    def batches(self, first: int, last: int) -> Iterator[Batch]:
        """Blocks from `first` up to `last`, or as many of the leading ones as time allows."""
        while self._pending or first < last:
            while first < last and len(self._pending) < 2 * self._workers:
                blocks = range(first, min(first + self._task_size(last - first), last))
                self._pending.append(_Task(self._submit(blocks), blocks))
                first = blocks.stop
            outcome, blocks = self._next_outcome(), self._pending.popleft().blocks
            self._block_seconds = max(outcome.seconds, 1e-6) / len(blocks)
            batch = outcome.batch or (np.empty((0, 0)), 0, 0)
            yield batch
            # A block with no paths never looks at the clock.
            if len(batch[0]) < len(blocks) or self._settings.seconds_left <= 0:
                return

    def _task_size(self, left: int) -> int:
        """Tasks shrink towards the end of a round, so that workers finish together."""
        longest = _TASK_SECONDS if self._shipment is None else _REMOTE_TASK_SECONDS
        share = left / (2 * self._workers - 1) * self._block_seconds
        seconds = min(max(share, longest / 10), longest)
        return min(math.ceil(seconds / self._block_seconds), self._most_blocks)

    def _submit(self, blocks: range) -> Future[Outcome]:
        if self._shipment is not None:
            return self._shipment.send(blocks, self._settings.seconds_left)
        return self._threads.submit(partial(run_blocks, self._plan, self._key, blocks, self._stop))

    def _next_outcome(self) -> Outcome:
        head = self._pending[0]
        while self._shipment is not None:
            if (left := self._settings.seconds_left) <= 0:
                return Outcome(None)
            finished = remote.is_finished(head.future, min(left, _REMOTE_POLL_SECONDS))
            awaited = head.future
            self._resend(self._shipment)
            if finished and head.future is awaited:
                return awaited.result()
            self._on_wait()
        while not remote.is_finished(head.future, remote.POLL_SECONDS):
            self._on_wait()
        return head.future.result()

    def _resend(self, shipment: Shipment) -> None:
        """The tasks that failed, or whose worker lacked the plan."""
        for task in self._pending:
            if not task.future.done():
                continue
            if not (reason := remote.failure(task.future)):
                task.future = shipment.settle(task.future, task.blocks, self._settings.seconds_left)
            elif task.tries < _REMOTE_TRIES:
                task.future, task.tries = self._submit(task.blocks), task.tries + 1
            else:
                return self._fall_back(reason)

    def _fall_back(self, reason: str) -> None:
        remote.warn_of_fallback(reason)
        self._shipment = None
        for task in self._pending:
            task.future.cancel()
            task.future = self._submit(task.blocks)
