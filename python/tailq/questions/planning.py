"""From a target to the servers, the arrival rate or the waiting room that meets it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np

from .. import _checks, _notices
from ..errors import ConvergenceWarning, MethodError, UnreachableTargetError
from ..model import MOST_SERVERS, MOST_WAITING_ROOM, Queue, checked_queue
from ..options import Options, Settings, settings_from
from ..results import Estimate, Plan
from .search import Search, Trial
from .targets import Lateness, Loss, Target, checked_targets

_LOWEST_LOAD, _HIGHEST_LOAD = 1e-12, 1e3
# Where a figure may rise and fall, these loads are tried from the highest down.
_SCANNED_LOADS = np.concatenate(
    [
        np.geomspace(_HIGHEST_LOAD, 1.5, 12),
        [1.2, 1.05, 0.98, 0.96],
        0.93 * np.exp(-0.06 * np.arange(12)),
        np.geomspace(0.42, 0.02, 14),
        [1e-2, 3e-3, 1e-3, 1e-4, 1e-6, _LOWEST_LOAD],
    ]
)


def min_servers(
    queue: Queue,
    *,
    wait: float | None = None,
    sojourn: float | None = None,
    tail: float | None = None,
    loss: float | None = None,
    mean_wait: float | None = None,
    occupancy: float | None = None,
    **options: Unpack[Options],
) -> Plan:
    """The fewest servers that meet all the targets given.

    The queue's own number of servers is not used, and it may be overloaded.

    Parameters
    ----------
    wait, sojourn, tail
        At most the share `tail` of jobs may wait longer than `wait`, or take longer than `sojourn`
        in all. A job that is lost counts as one that took too long.
    loss
        The share of jobs that may find the waiting room full.
    mean_wait
        Of the jobs that get in. With a finite room it needs a limit on the lost ones beside it.
    occupancy
        The share of time for which servers may be busy.

    Examples
    --------
    >>> import tailq as tq
    >>> calls = tq.Queue(tq.Exponential(rate=100 / 1800), tq.Exponential(mean=180))
    >>> tq.min_servers(calls, wait=20, tail=0.2).servers
    14
    >>> plan = tq.min_servers(calls, wait=20, tail=0.2, occupancy=0.6)
    >>> plan.servers, plan.binding
    (17, 'occupancy')
    """
    settings = settings_from(options)
    targets = checked_targets(
        "min_servers",
        checked_queue(queue),
        wait=wait,
        sojourn=sojourn,
        tail=tail,
        loss=loss,
        mean_wait=mean_wait,
        occupancy=occupancy,
    )
    if len(queue._laws) > 1 or queue.discipline != "fifo":
        raise MethodError(
            "min_servers adds servers like those it is given, first in, first out: pass a queue "
            "with one service law and discipline='fifo'"
        )
    for target in targets:
        target.require_reachable(queue, "with any number of servers")
    load = queue.utilization * queue.servers
    first = max(math.floor(load / min(target.highest_load(queue) for target in targets)), 1)
    if first > MOST_SERVERS:
        raise UnreachableTargetError(
            f"the offered load of {load:.4g} is past the limit of {MOST_SERVERS:,} servers"
        )
    planner = _Planner(
        "servers", lambda k: queue.replace(service=queue._laws[0], servers=k), targets, settings
    )
    return planner.plan(planner.least(first, lambda search, k: search.least(k, MOST_SERVERS)))


def max_arrival_rate(
    queue: Queue,
    *,
    wait: float | None = None,
    sojourn: float | None = None,
    tail: float | None = None,
    loss: float | None = None,
    mean_wait: float | None = None,
    occupancy: float | None = None,
    **options: Unpack[Options],
) -> Plan:
    """The most jobs in a unit of time that meet all the targets given, as in `min_servers`.

    The gaps keep their shape and are rescaled. A simulated rate is found to within `rtol`.
    """
    settings = settings_from(options)
    targets = checked_targets(
        "max_arrival_rate",
        checked_queue(queue),
        wait=wait,
        sojourn=sojourn,
        tail=tail,
        loss=loss,
        mean_wait=mean_wait,
        occupancy=occupancy,
    )
    for target in targets:
        target.require_reachable(queue, "at any arrival rate")
    step = math.log1p(max(settings.rtol, 1e-6))

    def queue_at(steps: float) -> Queue:
        """That many steps below a load of 1."""
        factor = queue.utilization * math.exp(steps * step)
        return queue.replace(arrival=queue.arrival._scaled(factor))

    def steps_to(load: float) -> int:
        return math.floor(-math.log(load) / step)

    def least(search: Search, k: int) -> int | None:
        if search.target.grows_with_rate(queue):
            return search.least(k, steps_to(_LOWEST_LOAD))
        return search.least_anywhere(k, sorted({k, *map(steps_to, _SCANNED_LOADS)}))

    first = steps_to(min(_HIGHEST_LOAD, *(target.highest_load(queue) for target in targets)))
    planner = _Planner("rate", queue_at, targets, settings)
    found = planner.least(first, least)
    if found == steps_to(_HIGHEST_LOAD):
        raise UnreachableTargetError(
            f"even a utilization of {_HIGHEST_LOAD:g} meets the target, as the room turns jobs "
            "away: pass loss= too"
        )
    planner.refine_exactly(queue_at, found)
    plan = planner.plan(found)
    if all(target.grows_with_rate(queue) for target in targets):
        return plan
    if all(search.at(steps_to(_SCANNED_LOADS[-3])).meets for search in planner.searches):
        return plan
    note = "very low rates miss the target, as jobs then mostly get a slow server"
    return replace(plan, note="; ".join(filter(None, [plan.note, note])))


def min_waiting_room(queue: Queue, *, loss: float, **options: Unpack[Options]) -> Plan:
    """The fewest waiting places with which at most the share `loss` of jobs is lost."""
    settings, target = settings_from(options), Loss("loss", _checks.fraction("loss", loss, "1e-9"))
    if (excess := 1 - 1 / checked_queue(queue).utilization) >= loss:
        raise UnreachableTargetError(
            f"loss is {loss:g}, but at a utilization of {queue.utilization:.4g} even an endless "
            f"room loses {excess:.4g} of the jobs: add servers, or allow more than that"
        )
    planner = _Planner("waiting_room", lambda k: queue.replace(waiting_room=k), [target], settings)
    first = 1 if queue._service_sizes else 0
    return planner.plan(planner.least(first, lambda search, k: search.least(k, MOST_WAITING_ROOM)))


class _Planner:
    """Takes the targets in turn, until one amount of the resource meets them all."""

    def __init__(
        self,
        resource: str,
        queue_of: Callable[[int], Queue],
        targets: Sequence[Target],
        settings: Settings,
    ) -> None:
        self._resource, self._settings = resource, settings
        tails = [target for target in targets if isinstance(target, Lateness | Loss)]
        # A method that is only for tails is meant for those among the targets.
        only_tails = bool(tails) and settings.method in ("rare", "asymptotic")
        for_means = replace(settings, method="auto") if only_tails else settings
        self.searches = [
            Search(queue_of, target, settings if target in tails else for_means)
            for target in targets
        ]
        self._binding: Search | None = None

    def least(self, first: int, least: Callable[[Search, int], int | None]) -> int:
        found, waiting = first, list(self.searches)
        while waiting:
            search = waiting.pop(0)
            if self._binding is not None and search.at(found).meets:
                continue
            if (k := least(search, found)) is None:
                raise self._unmet(search)
            if k > found:
                found, self._binding = k, search
                waiting = [other for other in self.searches if other is not search]
        return found

    def _unmet(self, search: Search) -> ValueError:
        best = min(reversed(search.trials.values()), key=lambda trial: trial.log_value)
        seen = self._estimate(search, best)
        if self._settings.seconds_left <= 0:
            return MethodError(
                f"max_seconds={self._settings.max_seconds:g} ran out before any {self._resource} "
                f"met the target; the best try gave {seen!r}"
            )
        return UnreachableTargetError(
            f"no {self._resource} meets the target of {search.target.limit:g}; the best is {seen!r}"
        )

    def refine_exactly(self, queue_at: Callable[[float], Queue], found: int) -> None:
        """Moves the two trials beside the answer together, if they come from an exact solver."""
        from scipy.optimize import brentq

        missed = [search for search in self.searches if not search.at(found - 1).meets]
        answers = [search.at(k).answer for search in missed for k in (found - 1, found)]
        if not missed or any(answer and answer.method != "exact" for answer in answers):
            return

        def trials_at(steps: float) -> list[Trial]:
            return [search.trial(queue_at(steps)) for search in missed]

        def excess(steps: float) -> float:
            pairs = zip(missed, trials_at(steps), strict=True)
            worst = max(trial.log_value - math.log(search.target.limit) for search, trial in pairs)
            return min(max(worst, -1e3), 1e3)

        steps, nudge = float(found), 1e-12 * (1 + abs(found))
        if excess(steps) < 0:
            steps = brentq(excess, found - 1, found, xtol=1e-12, rtol=1e-14)
        while not all(trial.meets for trial in trials_at(steps + nudge)):
            nudge *= 4
        while all(trial.meets for trial in trials_at(steps - nudge)):
            nudge *= 4
        for search in self.searches:
            search.trials[found] = search.trial(queue_at(steps + nudge))
            search.trials[found - 1] = search.trial(queue_at(steps - nudge))
        self._binding = next(search for search in missed if not search.at(found - 1).meets)

    def plan(self, found: int) -> Plan:
        settings = self._settings
        binding = self._binding or max(
            self.searches, key=lambda s: s.at(found).log_value - math.log(s.target.limit)
        )
        best, below = binding.at(found), [k for k in binding.trials if k < found]
        worse = binding.trials[max(below)] if below else None
        trials = [*(search.at(found) for search in self.searches), *filter(None, [worse])]
        finished = all(not trial.answer or trial.answer.converged for trial in trials)
        finished &= found - 1 in below or settings.seconds_left > 0
        separated = finished and all(trial.is_clear for trial in trials)
        estimates = {s.target.name: self._estimate(s, s.at(found)) for s in self.searches}
        met = {name: estimate for name, estimate in estimates.items() if estimate is not None}
        note = ""
        if not finished:
            note = (
                f"max_seconds={settings.max_seconds:g} ran out before the answer was settled; "
                "raise it"
            )
            _notices.warn(f"not converged: {note}", ConvergenceWarning)
        elif any(estimate.method == "asymptotic" for estimate in met.values()):
            note = "it rests on an approximation with no interval"
        elif not separated:
            note = "noise could not separate the target from the estimate here or next to it"
        return Plan(
            resource=self._resource,
            target=binding.target.limit,
            queue=best.queue,
            estimate=met[binding.target.name],
            neighbour=worse.queue if worse else None,
            neighbour_estimate=self._estimate(binding, worse) if worse else None,
            separated=separated,
            converged=finished,
            note=note,
            binding=binding.target.name,
            targets={search.target.name: search.target.limit for search in self.searches},
            estimates=met,
        )

    def _estimate(self, search: Search, trial: Trial) -> Estimate | None:
        if trial.answer is None:
            return None
        return search.target.estimate(trial.queue, trial.answer, self._settings)
