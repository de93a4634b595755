"""Gets a plan to the workers of an executor, about once for each.

An executor cannot address a worker. So a task carries only the plan's name, and a worker that lacks
the plan says so and is sent the task again with the plan attached.
"""

import os
import pickle
import socket
import threading
import time
import uuid
from concurrent.futures import Executor, Future
from typing import NamedTuple, TypeAlias

from .. import _core
from ..numerics.arrays import Floats
from ..support import runtime
from . import remote

Batch: TypeAlias = tuple[Floats, int, int]

_SMALL_BYTES = 2**16  # a plan this small costs less to attach than a task costs to send again
_PLANS_KEPT = 4  # by a worker, which several questions may share

_kept: dict[str, _core.Plan] = {}
_kept_lock = threading.Lock()


class Outcome(NamedTuple):
    batch: Batch | None  # None if the worker lacks the plan
    seconds: float = 0.0
    process: tuple[str, int] = ("", 0)
    thread: int = 0


def run_blocks(plan: _core.Plan, key: runtime.Key, blocks: range, stop: _core.Stop) -> Outcome:
    started = time.perf_counter()
    batch = plan.run(runtime.instruction_set(), key, blocks.start, len(blocks), stop)
    return Outcome(batch, time.perf_counter() - started)


class Shipment:
    def __init__(self, plan: _core.Plan, key: runtime.Key, executor: Executor) -> None:
        self._pickled, self._name = pickle.dumps(plan), uuid.uuid4().hex
        self._key, self._executor = key, executor
        self._holders: set[tuple[str, int]] = set()
        self._threads: set[tuple[tuple[str, int], int]] = set()
        self._carriers: list[Future[Outcome]] = []
        self._sent = 0

    @property
    def workers_seen(self) -> int:
        return len(self._threads)

    def send(self, blocks: range, seconds: float, attach: bool = False) -> Future[Outcome]:
        attach = attach or not self._sent or len(self._pickled) <= _SMALL_BYTES
        self._sent += 1  # also tells calls apart, which Dask would merge
        plan = self._pickled if attach else None
        task = remote.submit(
            self._executor, _run_shipped, self._name, plan, self._key, blocks, seconds, self._sent
        )
        self._carriers = [each for each in self._carriers if not each.done()] + [task] * attach
        return task

    def settle(self, task: Future[Outcome], blocks: range, seconds: float) -> Future[Outcome]:
        """Takes note of a finished task, and sends it again if its worker lacked the plan."""
        outcome = task.result()
        self._threads.add((outcome.process, outcome.thread))
        if outcome.batch is not None:
            self._holders.add(outcome.process)
            return task
        if outcome.process in self._holders:  # the plan got there meanwhile, or was dropped since
            self._holders.remove(outcome.process)
            return self.send(blocks, seconds)
        # One worker may turn many tasks down, so the plan goes out no faster than it is taken up.
        under_way = sum(not each.done() for each in self._carriers)
        return self.send(blocks, seconds, attach=under_way < max(len(self._holders), 1))


def _run_shipped(
    name: str, pickled: bytes | None, key: runtime.Key, blocks: range, seconds: float, _: int
) -> Outcome:
    with _kept_lock:
        if name not in _kept and pickled is not None:
            _kept[name] = pickle.loads(pickled)
            if len(_kept) > _PLANS_KEPT:
                del _kept[next(iter(_kept))]
        plan = _kept.get(name)
    # The caller cannot stop another process, so the task brings its own time limit.
    outcome = Outcome(None) if plan is None else run_blocks(plan, key, blocks, _core.Stop(seconds))
    return outcome._replace(
        process=(socket.gethostname(), os.getpid()), thread=threading.get_ident()
    )
