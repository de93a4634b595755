"""Threads that work for as long as the process lives.

`ThreadPoolExecutor` refuses every task once the main thread has ended, though other threads may go
on asking questions for hours.
"""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from typing import Any, TypeVar

_Result = TypeVar("_Result")


class Threads:
    def __init__(self, most: int) -> None:
        self.most = most
        self._started: list[threading.Thread] = []
        self._tasks: SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = SimpleQueue()

    def submit(self, call: Callable[[], _Result]) -> Future[_Result]:
        if len(self._started) < self.most:
            thread = threading.Thread(target=self._work, name=f"tailq_{len(self._started)}")
            try:
                thread.start()
                self._started.append(thread)
            except RuntimeError:  # the interpreter is exiting, or the system has no more threads
                self.most = len(self._started)
        task: Future[_Result] = Future()
        if self._started:
            self._tasks.put((task, call))
        else:
            task.set_result(call())
        return task

    def close(self) -> None:
        for _ in self._started:
            self._tasks.put(None)
        for thread in self._started:
            thread.join()

    def _work(self) -> None:
        for task, call in iter(self._tasks.get, None):
            if task.set_running_or_notify_cancel():
                try:
                    task.set_result(call())
                except BaseException as error:
                    task.set_exception(error)
