"""Sets a plan against the trace that its model was made from."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from ..errors import MethodError, UnreachableTargetError
from ..query.options import Settings
from ..query.station import Station
from ..results import DataSupport, Plan
from ..results.data_support import taken
from ..results.plan import amount_of
from ..support import notices
from .from_data import Source, Study, for_the_answer, reach_of
from .planner import Planner
from .resampling import Scale
from .targets import Target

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
        log_value, scale = (
            np.atleast_1d(plan.estimates[target.name].log_value),
            Scale(target.is_share),
        )
        study = Study(source, at_plan, target.answer, log_value, scale, turn)
        memories, shifts = study.by_memory(), study.range_shifts()
        support = study.support(
            shifts,
            replayed=[target.in_replay(replay).mean() if replay else math.nan],
            reach=reach_of(source, log_value) if target.is_share else math.nan,
            **memories,
        )
        supports[target.name] = taken(support, 0)
        if shifts:
            log_limits = [scale.moved(np.log([target.limit]), -each)[0] for each in shifts]
            most = 1 - 1e-9 if target.limit < 1 else math.inf
            moved.append(
                [
                    replace(target, limit=min(max(math.exp(x), _DEEPEST_LIMIT), most))
                    for x in log_limits
                ]
            )
    ends = [math.nan] * 2
    if len(moved) == len(targets):
        rough = replace(settings, rtol=max(settings.rtol, _ROUGH_RTOL[plan.resource]))
        sides = zip(zip(*moved, strict=True), rough.turns(2), strict=True)
        ends = [_amount_for(plan, partial(solve, study.station), *side) for side in sides]
    binding, own = supports[plan.binding], amount_of(plan.queue, plan.resource)
    limit = min((target.limit for target in targets if target.is_share), default=math.nan)
    needed = planner.least_in_replay(source)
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
        is_stricter = any(target.limit < plan.targets[target.name] for target in targets)
        return math.inf if is_stricter != (plan.resource == "rate") else 0.0
