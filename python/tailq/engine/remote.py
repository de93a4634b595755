"""Runs tasks on a user's executor, which may lose a worker or break."""

from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any, TypeVar

from ..errors import ExecutorWarning
from ..support import notices
from ..support.checks import printable

POLL_SECONDS = 0.1  # on some systems Ctrl-C cannot break a wait

_Result = TypeVar("_Result")


def submit(executor: Executor, task: Callable[..., _Result], *arguments: Any) -> Future[_Result]:
    """A refusal comes back as a failed task, so that callers have one case to handle."""
    try:
        return executor.submit(task, *arguments)
    except Exception as error:
        refused: Future[_Result] = Future()
        refused.set_exception(error)
        return refused


def is_finished(task: Future[Any], seconds: float) -> bool:
    """Unlike `concurrent.futures.wait`, this sees a cancelled task at once."""
    try:
        task.exception(seconds)
    except TimeoutError:
        return False
    except Exception:
        return True
    return True


def failure(task: Future[Any]) -> str:
    """Why a finished task has no result, if it has none."""
    if task.cancelled():
        return "a task was cancelled"
    error = task.exception()
    return "" if error is None else printable(f"{type(error).__name__}: {error}")


def warn_of_fallback(reason: str) -> None:
    notices.warn(
        f"the executor failed ({reason}), so the rest runs here and gives the same result; "
        "start a new executor, with this version of tailq on its workers",
        ExecutorWarning,
    )
