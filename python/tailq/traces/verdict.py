"""From the figures of a check to its verdict, warnings and notes."""

import math
from dataclasses import replace

import numpy as np

from ..chains.trace import Trace
from ..distributions import MarkovArrivals
from ..model import Queue
from ..query.station import Station
from .comparison import REPLICAS, Replicas, stands_out
from .result import Level, TraceCheck

MISFIT = "THE MODEL DOES NOT FIT THE TRACE: do not rely on its tail probabilities."
_MEAN_FACTOR = 1.02  # a mean that is off by less is no misfit, however significant
_FRAGILE_RATE_FACTOR = 1.25  # it moves a tail of 1e-9 a hundredfold
_FRAGILE_TAIL_FACTOR = 10.0  # an order of magnitude
_LOOSE_FACTOR = 2.0  # replay and steady state this far apart are worth a remark,
_LOOSE_DIFFERENCE = 0.15  # if the difference is this large too
_MANY_TIES = 0.05  # of the gaps; more suggest a coarse clock
_FEW_SERVICES = 100  # independent ones fix a mean to only 10%


def judged(check: TraceCheck, trace: Trace, model: Queue, replicas: Replicas) -> TraceCheck:
    differing = [level for level in check.levels if not level.agrees]
    bursty, is_chain = isinstance(model.arrival, MarkovArrivals), bool(Station(model).chain)
    misfits = [_disagreement(differing)] if differing else []
    misfits += _wrong_means(trace, model, replicas) if replicas.complete else []
    misfits += [
        f"{test.description}, which the model leaves out."
        for test in check.dependence
        if test.found and not is_chain and not (bursty and test.of == "gaps")
    ]
    doubts = (
        [*_unconfirmed(check), *([] if is_chain else _fragility(check))]
        if replicas.complete
        else []
    )
    if not check.converged:
        doubts.append("Time ran out, so some figures are rough or missing: raise max_seconds.")

    if misfits:
        verdict = MISFIT
    elif not replicas.complete:
        verdict = "CANNOT TELL whether the model fits: time ran out."
    elif doubts:
        verdict = "The trace does not contradict the model, BUT its answers are in doubt."
    else:
        verdict = "The model fits the trace, as far as the trace can show."
    return replace(
        check,
        fits=replicas.complete and not misfits,
        verdict=verdict,
        warnings=(*misfits, *doubts),
        notes=_notes(check, trace, bursty, is_chain, replicas),
    )


def _disagreement(differing: list[Level]) -> str:
    level = min(differing, key=lambda level: (not level.asked, level.wait == 0))
    return (
        f"P(wait > {level.wait:g}) is {level.replayed:.3g} in the replayed trace and "
        f"{level.modelled:.2g} in the model, whose own traces give {level.low:.2g} to "
        f"{level.high:.2g}: the model is too "
        f"{'optimistic' if level.replayed > level.high else 'pessimistic'}."
    )


def _wrong_means(trace: Trace, model: Queue, replicas: Replicas) -> list[str]:
    """Where nobody waits, the replay cannot show even a model in the wrong unit."""
    cases = [
        ("gap", float(trace.gaps.mean()), model.arrival.mean, replicas.mean_gaps),
        (
            "service",
            float(trace.services.mean()),
            Station(model).laws[0].mean,
            replicas.mean_services,
        ),
    ]
    return [
        f"The mean {name} is {observed:.4g} in the trace and {modelled:.4g} in the model."
        for name, observed, modelled, means in cases
        if stands_out(observed, means, _MEAN_FACTOR)
    ]


def _unconfirmed(check: TraceCheck) -> list[str]:
    """Agreement within a very wide range must not pass for confirmation."""
    return [
        f"P(wait > {level.wait:g}) is {level.replayed:.3g} in the replayed trace and "
        f"{level.modelled:.2g} in the model; the trace is too short to tell which is right."
        for level in sorted(check.levels, key=lambda level: not level.asked)
        if level.agrees
        and _factor(level.replayed, level.modelled) > _LOOSE_FACTOR
        and abs(level.replayed - level.modelled) > _LOOSE_DIFFERENCE
    ][:1]


def _fragility(check: TraceCheck) -> list[str]:
    warnings = []
    for case in check.sensitivity:
        changes = [
            f"P(wait > {wait:g}) goes from {before:.2g} to {after:.2g}"
            for wait, before, after in zip(check.wait, check.tails, case.tails, strict=False)
            if _factor(before, after) > _FRAGILE_TAIL_FACTOR
        ]
        if _factor(check.decay_rate, case.decay_rate) > _FRAGILE_RATE_FACTOR:
            changes.append(
                f"the decay rate goes from {check.decay_rate:.3g} to {case.decay_rate:.3g}"
            )
        if changes:
            warnings.append(
                f"{case.description}, {changes[0]} in the independent model: the answer hangs on "
                "too few observations."
            )
    if check.decay_low == 0:
        warnings.append("The trace is too short to show that the queue is stable at this load.")
    return warnings


def _notes(
    check: TraceCheck, trace: Trace, bursty: bool, is_chain: bool, replicas: Replicas
) -> tuple[str, ...]:
    notes = []
    unseen = [level.wait for level in check.levels if level.asked and not level.visible]
    if not any(level.visible for level in check.levels):
        notes.append("No job waits in the replay, so it cannot confirm any tail of the model.")
    elif unseen:
        notes.append(f"No job waits more than {unseen[0]:g}: that tail rests on the model alone.")
    if (ties := float((trace.gaps == 0).mean())) > _MANY_TIES:
        notes.append(
            f"{ties:.0%} of the gaps are zero. If the clock is that coarse, it distorts both the "
            "replay and the gaps."
        )
    if not is_chain and (count := _effective_services(trace, check)) < _FEW_SERVICES:
        notes.append(
            f"The decay rate rests on about {count:.0f} long services; the true rate may well be "
            "below its interval."
        )
    if bursty:
        notes.append("Markov arrivals allow dependent gaps, so only the replay judges those.")
    if replicas.jobs_each < check.jobs:
        notes.append(
            f"The ranges are those of {REPLICAS} stretches of {replicas.jobs_each:,} jobs, and "
            "wider than the noise of the whole trace."
        )
    return tuple(notes)


def _effective_services(trace: Trace, check: TraceCheck) -> float:
    """The effective size of the sample, weighted as in the equation for the decay rate."""
    if check.decay_rate == math.inf:
        return math.inf
    weights = np.exp((trace.services - trace.services.max()) * check.decay_rate / check.servers)
    return float(weights.sum() ** 2 / (weights**2).sum())


def _factor(one: float, other: float) -> float:
    if one == other or math.isnan(one + other):
        return 1.0
    return max(one, other) / min(one, other) if min(one, other) > 0 else math.inf
