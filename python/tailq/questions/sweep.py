"""One question put to many models."""

import inspect
import time
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor
from contextlib import closing
from functools import partial
from typing import Any

from ..engine import remote
from ..errors import ConvergenceWarning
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
    estimates = any(
        p.kind is p.VAR_KEYWORD for p in inspect.signature(question).parameters.values()
    )
    if rng is not None and not estimates:
        raise TypeError("rng is given but this question draws nothing at random: leave rng out")
    seed, calls = runtime.seed_from(rng), []
    for index, queue in enumerate(queues):
        own = {"rng": runtime.key_from(seed, index)[0] >> 11, "progress": False}
        own |= {} if executor is None else {"workers": 1}
        own = own if estimates else {}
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
    late = [index for index, result in enumerate(results) if not getattr(result, "converged", True)]
    if late and executor is not None:  # a worker's own warning does not reach the caller
        notices.warn(f"not converged: queues {late} of the sweep", ConvergenceWarning)
    return results


def _outcomes(calls: list[partial[Any]], executor: Executor | None) -> Generator[Any, None, None]:
    if executor is None:
        yield from map(_outcome, calls)
        return
    tasks, warned = [remote.submit(executor, _outcome, call) for call in calls], False
    try:
        for call, task in zip(calls, tasks, strict=True):
            while not remote.is_finished(task, remote.POLL_SECONDS):
                pass
            if not (reason := remote.failure(task)):
                yield task.result()
                continue
            outcome = _outcome(call)  # if the call itself is at fault, this raises
            if not warned:
                remote.warn_of_fallback(reason)
            warned = True
            yield outcome
    finally:
        for task in tasks:
            task.cancel()


def _outcome(call: Callable[[], Any]) -> Any:
    try:
        return call()
    except ValueError as error:
        return error
