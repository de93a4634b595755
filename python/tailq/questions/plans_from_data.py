"""Sets a plan against the trace that its model was made from."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from ..errors import MethodError, UnreachableTargetError
from ..numerics.arrays import Floats
from ..query.options import Settings
from ..query.station import Station
from ..results import DataSupport, Plan
from ..results.data_support import taken
from ..results.plan import amount_of
from ..support import notices
from .from_data import Source, for_the_answer, reach_of
from .peaks import Peaks
from .planner import Planner
from .resampling import Scale
from .study import Figures, study
from .targets import Lateness, Target

Solve: TypeAlias = Callable[[Station, Sequence[Target], Settings], tuple[Planner, Plan]]

# Of the plans at the ends of the range. It is also the step between rates.
_ROUGH_RTOL = {"servers": 0.3, "waiting_room": 0.3, "rate": 0.05}
_DEEPEST_LIMIT = 1e-100


def planned(station: Station, targets: Sequence[Target], settings: Settings, solve: Solve) -> Plan:
    """The ends of the data range are the plans for limits that are moved as far as resampling
    moves the figures, with the memory that the plan has."""
    source = Source.of(station, settings)
    planner, plan = solve(station, targets, for_the_answer(source, settings))
    if source is None:
        return plan
    at_plan, supports, moved = Station(plan.queue), {}, []
    replay = source.replay(at_plan)
    for target, turn in zip(targets, settings.turns(len(targets) + 1), strict=False):
        log_value = np.atleast_1d(plan.estimates[target.name].log_value)
        found = study(
            source,
            at_plan,
            Figures(target.answer, log_value, Scale(target.is_share)),
            turn,
            replayed=[target.in_replay(replay).mean() if replay else math.nan],
            reach=reach_of(source, log_value) if target.is_share else math.nan,
        )
        data = taken(found.data, 0)
        high = np.maximum(data.high, _by_peaks(target, at_plan, data))
        supports[target.name] = replace(data, high=high)
        if found.shifts:
            moved.append([_moved(target, -each) for each in found.shifts])
    binding, own = supports[plan.binding], amount_of(plan.queue, plan.resource)

    def is_met_in_replay(station: Station) -> bool:
        seen = source.replay(station)
        return bool(seen and all(t.in_replay(seen).mean() <= t.limit for t in targets))

    def is_safe_from_bursts(station: Station) -> bool:
        return all(_by_peaks(t, station, binding) <= t.limit for t in targets)

    ends = [math.nan]
    if len(moved) == len(targets):
        rough = replace(settings, rtol=max(settings.rtol, _ROUGH_RTOL[plan.resource]))
        sides = zip(zip(*moved, strict=True), rough.turns(2), strict=True)
        ends = [_amount_for(plan, partial(solve, found.station), *side) for side in sides]
        if not is_safe_from_bursts(at_plan):
            safe = planner.least_where(is_safe_from_bursts, planner.found)
            ends.append(amount_of(safe.queue, plan.resource) if safe else _unlimited(plan, True))
    limit = min((target.limit for target in targets if target.is_share), default=math.nan)
    needed = planner.least_where(is_met_in_replay, planner.first) if replay else None
    data = DataSupport(
        jobs=binding.jobs,
        replayed=math.nan if needed is None else amount_of(needed.queue, plan.resource),
        is_contradicted=bool(replay and any(target.is_missed_in(replay) for target in targets)),
        reach=1 / (limit * binding.jobs),
        low=np.min([*ends, own]),
        high=np.max([*ends, own]),
        confidence=binding.confidence,
        resamples=binding.resamples,
        memory=binding.memory,
        memory_is_chosen=binding.memory_is_chosen,
        open_share=binding.open_share,
        note=binding.note,
    )
    estimates = {name: replace(each, data=supports[name]) for name, each in plan.estimates.items()}
    return replace(plan, data=data, estimates=estimates, estimate=estimates[plan.binding])


def _moved(target: Target, shift: Floats) -> Target:
    limit = math.exp(Scale(target.is_share).moved(np.log([target.limit]), shift)[0])
    return replace(target, limit=min(max(limit, _DEEPEST_LIMIT), target.loosest))


def _by_peaks(target: Target, station: Station, data: DataSupport) -> float:
    if not isinstance(target, Lateness):
        return 0.0
    return float(Peaks.of(station, target.quantity, data).most_above(target.time))


def _unlimited(plan: Plan, is_stricter: bool) -> float:
    return math.inf if is_stricter != (plan.resource == "rate") else 0.0


def _amount_for(
    plan: Plan,
    solve: Callable[..., tuple[Planner, Plan]],
    targets: Sequence[Target],
    settings: Settings,
) -> float:
    """A plan that ran out of time meets its limits, so it errs towards more of the resource."""
    try:
        with notices.collecting():
            return amount_of(solve(targets, settings)[1].queue, plan.resource)
    except (UnreachableTargetError, MethodError):
        return _unlimited(plan, any(t.limit < plan.targets[t.name] for t in targets))
