"""Runs a search for each target, and makes a Plan of what they find."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from ..errors import ConvergenceWarning, MethodError, UnreachableTargetError
from ..numerics.roots import first_true
from ..query.options import Settings
from ..query.station import Station
from ..results import Estimate, Plan
from ..support import notices
from ..theory.dephasing import IN_STEP
from . import unseen_tail
from .search import Search, Trial
from .targets import Target


class Planner:
    """Takes the targets in turn, until one amount of the resource meets them all."""

    def __init__(
        self,
        resource: str,
        station_of: Callable[[int], Station],
        targets: Sequence[Target],
        settings: Settings,
        last: int,
    ) -> None:
        self._resource, self._station_of, self._settings = resource, station_of, settings
        self.first, self.found, self._last = 0, 0, last
        tails = [target for target in targets if target.is_share]
        # A method that is only for tails is meant for those among the targets.
        only_tails = bool(tails) and settings.method in ("rare", "asymptotic")
        for_means = replace(settings, method="auto") if only_tails else settings
        self.searches = [
            Search(station_of, target, settings if target in tails else for_means)
            for target in targets
        ]
        self._binding: Search | None = None

    def least(self, first: int, least: Callable[[Search, int], int | None]) -> int:
        self.first, found, waiting = first, first, list(self.searches)
        while waiting:
            search = waiting.pop(0)
            if self._binding is not None and search.at(found).meets:
                continue
            if (k := least(search, found)) is None:
                raise self._unmet(search)
            if k > found:
                found, self._binding = k, search
                waiting = [other for other in self.searches if other is not search]
        self.found = found
        return found

    def least_where(self, holds: Callable[[Station], bool], first: int) -> Station | None:
        k = first_true(lambda k: holds(self._station_of(k)), first, self._last)
        return None if k is None else self._station_of(k)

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

    def refine_exactly(self, station_at: Callable[[float], Station], found: int) -> None:
        """Moves the two trials beside the answer together, if they come from an exact solver."""
        from scipy.optimize import brentq

        missed = [search for search in self.searches if not search.at(found - 1).meets]
        answers = [search.at(k).answer for search in missed for k in (found - 1, found)]
        if not missed or any(answer and answer.method != "exact" for answer in answers):
            return

        def trials_at(steps: float) -> list[Trial]:
            return [search.trial(station_at(steps)) for search in missed]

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
            search.trials[found] = search.trial(station_at(steps + nudge))
            search.trials[found - 1] = search.trial(station_at(steps - nudge))
        self._binding = next(search for search in missed if not search.at(found - 1).meets)

    def plan(self, found: int) -> Plan:
        settings = self._settings
        binding = self._binding or max(
            self.searches, key=lambda s: s.at(found).log_value - math.log(s.target.limit)
        )
        best, below = binding.at(found), [k for k in binding.trials if k < found]
        worse = binding.trials[max(below)] if below else None
        trials = [*(search.at(found) for search in self.searches), *filter(None, [worse])]
        # One server fewer is often overloaded. Its wave is no reason to doubt the plan.
        doubts = [
            answer.note
            for trial in trials
            if (answer := trial.answer) and not answer.converged
            if trial is not worse or answer.note != IN_STEP
        ]
        finished = not doubts and (found - 1 in below or settings.seconds_left > 0)
        separated = finished and all(trial.is_clear for trial in trials)
        estimates = {s.target.name: self._estimate(s, s.at(found)) for s in self.searches}
        met = {name: estimate for name, estimate in estimates.items() if estimate is not None}
        note = ""
        if not finished:
            note = (
                f"max_seconds={settings.max_seconds:g} ran out before the answer was settled; "
                "raise it"
            )
            note = IN_STEP if any(IN_STEP in doubt for doubt in doubts) else note
            notices.warn(f"not converged: {note}", ConvergenceWarning)
        elif any(estimate.method == "asymptotic" for estimate in met.values()):
            note = "it rests on an approximation with no interval"
        elif worse and worse.is_overruled:
            note = "the model alone would allow less, but the replay misses the target there"
        elif not separated:
            note = "noise could not separate the target from the estimate here or next to it"
        if (classes := best.station.classes) and best.station.stable_classes < len(classes.names):
            behind = classes.names[best.station.stable_classes]
            note = "; ".join(filter(None, [note, f"class {behind!r} cannot keep up with this"]))
        unseen_tail.check_estimate(best.station, binding.target.name, met[binding.target.name])
        return Plan(
            resource=self._resource,
            target=binding.target.limit,
            queue=best.station.queue,
            estimate=met[binding.target.name],
            neighbour=worse.station.queue if worse else None,
            neighbour_estimate=self._estimate(binding, worse) if worse else None,
            separated=separated,
            converged=finished,
            note=note,
            binding=binding.target.name,
            job_class=binding.target.job_class,
            targets={search.target.name: search.target.limit for search in self.searches},
            estimates=met,
        )

    def _estimate(self, search: Search, trial: Trial) -> Estimate | None:
        if trial.answer is None:
            return None
        return search.target.estimate(trial.station, trial.answer, self._settings)
