"""One question put to many models."""

import inspect
import time
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor
from contextlib import closing
from functools import partial
from typing import Any

from ..engine import remote
from ..model import Queue, checked_queue
from ..query.options import checked_executor
from ..query.progress import ProgressOption, Reporter, checked_progress
from ..support import checks, notices, runtime


def sweep(
    question: Callable[..., Any],
    queues: Iterable[Queue],
    *arguments: Any,
    executor: Executor | None = None,
    rng: Any = None,
    progress: ProgressOption = None,
    errors: str = "raise",
    **keywords: Any,
) -> list[Any]:
    """``question(queue, *arguments, **keywords)`` for each queue, in order.

    Each queue gets its own seed from `rng`, and its own `max_seconds`. With an `executor` each is
    one task, on one thread unless `workers` says otherwise; the results are those of a local run.

    Parameters
    ----------
    errors
        "return" puts the ValueError of a queue that has no answer, such as an unstable one, in its
        place in the list. "raise" raises the first.

    Examples
    --------
    >>> import tailq as tq
    >>> queues = [tq.Queue(tq.Exponential(rate=1), tq.Exponential(mean=1), c) for c in (2, 3)]
    >>> [round(estimate.value, 4) for estimate in tq.sweep(tq.wait_tail, queues, 0)]
    [0.3333, 0.0909]
    """
    started = time.perf_counter()
    if not callable(question):
        raise TypeError(f"question is {checks.shown(question)}: pass one like tailq.wait_tail")
    checks.one_of("errors", errors, ("raise", "return"))
    executor, reporter = checked_executor(executor), Reporter(checked_progress(progress))
    parameters = inspect.signature(question).parameters
    estimates = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    draws = estimates or ("rng" in parameters and keywords.get("data_range"))
    if rng is not None and not draws:
        raise TypeError("rng is given but this question draws nothing at random: leave rng out")
    seed, calls = runtime.seed_from(rng), []
    for index, queue in enumerate(queues):
        own = {"rng": runtime.key_from(seed, index)[0] >> 11} if draws else {}
        if estimates:
            own |= {"progress": False} | ({} if executor is None else {"workers": 1})
        calls.append(partial(question, checked_queue(queue), *arguments, **own | keywords))
    results: list[Any] = []
    with closing(reporter), closing(_outcomes(calls, executor)) as outcomes:
        for result in outcomes:
            if isinstance(result, ValueError) and errors == "raise":
                result.add_note(f"in queue {len(results)} of the sweep; errors='return' goes on")
                raise result
            results.append(result)
            jobs = getattr(result, "jobs", 0)
            reporter.report(len(results) / len(calls), jobs, time.perf_counter() - started)
    return results


def _outcomes(calls: list[partial[Any]], executor: Executor | None) -> Generator[Any, None, None]:
    if executor is None:
        yield from map(_outcome, calls)
        return
    tasks, warned = [remote.submit(executor, _with_notices, call) for call in calls], False
    try:
        for index, (call, task) in enumerate(zip(calls, tasks, strict=True)):
            while not remote.is_finished(task, remote.POLL_SECONDS):
                pass
            if not (reason := remote.failure(task)):
                outcome, caught = task.result()
                for notice in caught:
                    notices.warn_again(f"queue {index} of the sweep: ", notice)
                yield outcome
                continue
            outcome = _outcome(call)  # if the call itself is at fault, this raises
            if not warned:
                remote.warn_of_fallback(reason)
            warned = True
            yield outcome
    finally:
        for task in tasks:
            task.cancel()


def _with_notices(call: Callable[[], Any]) -> tuple[Any, list[str]]:
    """A worker's own warnings would not reach the caller."""
    with notices.collecting() as caught:
        return _outcome(call), caught


def _outcome(call: Callable[[], Any]) -> Any:
    try:
        return call()
    except ValueError as error:
        return error
