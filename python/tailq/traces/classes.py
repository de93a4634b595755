"""Classes of jobs, from a log that names the class of each."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..chains.clock import FEWEST_JOBS
from ..chains.trace import Trace, checked_arrivals, checked_trace
from ..classes import MOST_CLASSES, ClassName, JobClass
from ..distributions import Empirical
from ..support import checks, notices
from .dependence import dependence_tests
from .fit import fit_markov_arrivals


def fit_classes(
    arrival_times: ArrayLike,
    service_times: ArrayLike,
    labels: ArrayLike,
    order: Sequence[ClassName] | None = None,
    *,
    states: int | None = None,
) -> dict[ClassName, JobClass]:
    """The classes for `Queue.of_classes`. Each draws from its own jobs' gaps and service times.

    Those draws are independent, so bursts are lost. A warning says where the log has them.

    Parameters
    ----------
    labels
        The class of each job: strings or whole numbers.
    order
        All the classes, the highest first. It is needed unless there is only one.
    states
        Fits Markov arrivals with this many states to each class, to keep its own bursts.

    Examples
    --------
    >>> import numpy as np
    >>> import tailq as tq
    >>> rng = np.random.default_rng(1)
    >>> log = rng.exponential(1, 900).cumsum(), rng.exponential(1, 900), rng.choice([1, 2], 900)
    >>> list(tq.Queue.of_classes(tq.fit_classes(*log, order=[2, 1]), servers=3).classes)
    [2, 1]
    """
    trace, named = checked_trace(arrival_times, service_times), np.asarray(labels, dtype=object)
    if named.shape != trace.services.shape:
        raise ValueError(f"labels has shape {named.shape}: pass one for each job")
    named = named[np.argsort(checked_arrivals(arrival_times), kind="stable")]
    times, classes = np.append(0.0, trace.gaps.cumsum()), {}
    for name in _checked_order(list(dict.fromkeys(named.tolist())), order):
        own = named == name
        if np.ptp(times[own]) == 0:
            raise ValueError(
                f"class {checks.shown(name)} has no two arrivals at different times, so it has no "
                "rate: pass a longer log, or merge it with another class"
            )
        jobs = Trace(np.diff(times[own]), trace.services[own])
        arrival = (
            Empirical(jobs.gaps) if states is None else fit_markov_arrivals(times[own], states)
        )
        classes[name] = JobClass(arrival, Empirical(jobs.services))
        _warn_of_misfit(name, jobs, states is not None)
        # Poisson arrivals leave ten mean gaps at the two ends once in 2,000 logs.
        if (share := np.ptp(times[own]) / times[-1]) < min(0.9, 1 - 10 / own.sum()):
            notices.warn(
                f"class {checks.shown(name)} arrives in only {share:.0%} of the log's time, and "
                "gets the rate that it has then: pass the part of the log that you plan for"
            )
    return classes


def _checked_order(found: list[Any], order: Sequence[ClassName] | None) -> list[ClassName]:
    for label in found[: MOST_CLASSES + 1]:
        if not isinstance(label, str | int):
            raise TypeError(f"labels has {checks.shown(label)}: pass strings or whole numbers")
    if len(found) > MOST_CLASSES:
        raise ValueError(
            f"the log has {len(found):,} classes, like {checks.shown(found[0])}: pass at most "
            f"{MOST_CLASSES}"
        )
    listed = found if order is None and len(found) == 1 else [] if order is None else list(order)
    if len(listed) != len(found) or set(listed) != set(found):
        what = "no order" if order is None else f"the order {checks.shown(listed)}"
        raise ValueError(
            f"the log has the classes {', '.join(map(checks.shown, found))}, and there is {what}: "
            "name each once, the highest first, in order="
        )
    return [found[found.index(name)] for name in listed]


def _warn_of_misfit(name: ClassName, jobs: Trace, keeps_bursts: bool) -> None:
    subject = f"in class {checks.shown(name)}"
    if jobs.services.size < FEWEST_JOBS:
        notices.warn(f"{subject} there are only {jobs.services.size} jobs: record a longer log")
        return
    for test in dependence_tests(jobs):
        if test.found and not (keeps_bursts and test.of == "gaps"):
            fix = "; try states=2" * (test.of == "gaps")
            notices.warn(
                f"{subject} the model may be far too hopeful. {test.description}, which it leaves "
                f"out{fix}"
            )
