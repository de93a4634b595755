"""Ends the output for a trace with what to do next."""

import math
from argparse import Namespace

import numpy as np

from ..chains.clock import opening_of
from ..results import DataSupport, Estimate, Plan
from ..traces.verdict import MISFIT
from .report import Report
from .workload import Workload

_FAR = 100  # traces; an answer further out than that is mostly the model's


def add_advice(report: Report, args: Namespace, workload: Workload) -> None:
    advice = _next_step(report, args, workload)
    report.text += "\n\n" + "\n".join([*_open_hours(report, workload), f"Next: {advice}"])
    report.data["next"] = advice


def _open_hours(report: Report, workload: Workload) -> list[str]:
    assert workload.trace
    if (opening := opening_of(np.diff(workload.trace.arrival_times))) is None:
        return []
    queue = report.queue or workload.queue
    recorded = queue.utilization * workload.queue.arrival_rate / queue.arrival_rate
    rate = queue.arrival_rate / opening.share
    report.data["open_hours"] = {
        "closings": opening.closings,
        "share": opening.share,
        "rate": rate,
        "utilization": queue.utilization / opening.share,
        "recorded_utilization": recorded / opening.share,
    }
    lines = [
        f"{opening.closings} long gaps look like closed hours, which leave {opening.share:.0%} of "
        f"the time open. While open, the utilization as recorded is {recorded / opening.share:.2f}."
    ]
    if isinstance(report.result, Plan) and report.result.resource == "rate":
        lines.append(
            f"The rate counts all the time. While open it is {rate:.4g}: with times in seconds, "
            f"{3600 * rate:,.0f} an hour."
        )
    return lines


def _next_step(report: Report, args: Namespace, workload: Workload) -> str:
    assert workload.trace
    result, check = report.result, report.data.get("check", report.data)
    if not getattr(result, "converged", True):
        return "raise --max-seconds or --rtol; this answer has not converged."
    is_contradicted = isinstance(result, Plan) and result.data and result.data.is_contradicted
    if is_contradicted or check["verdict"] == MISFIT:
        return _on_a_misfit(args, workload)
    if isinstance(result, Plan) and result.data:
        return _on_a_plan(result, result.data, workload)
    if (
        isinstance(result, Estimate)
        and result.data
        and np.nanmax([0, *np.ravel(result.data.reach)]) > _FAR
    ):
        return (
            "this is far past what the trace can show, so go by the upper end of the data range, "
            "or record a longer trace. tailq min-servers finds a fleet for a target."
        )
    return "tailq min-servers --wait W --tail P finds a fleet for a target, and --plot draws it."


def _on_a_misfit(args: Namespace, workload: Workload) -> str:
    assert workload.trace
    if workload.trace.drawn:
        return (
            "give --service a column of the same file: the model then keeps the trace's bursts. "
            "Without one, try --fit-markov 2, or go by tailq replay."
        )
    for name, flag in (
        ("independent", "--independent"),
        ("states", "--fit-markov"),
        ("memory", "--memory"),
    ):
        if getattr(args, name) is not None:
            return f"leave {flag} out, for a model that keeps the trace's bursts."
    if not workload.is_trace_model:
        return "ask tailq wait about a first-in, first-out queue, which keeps the trace's bursts."
    return "the trace may start or end in a backlog; record one from one quiet time to another."


def _on_a_plan(plan: Plan, data: DataSupport, workload: Workload) -> str:
    if plan.resource == "rate":
        growth = plan.rate / workload.queue.arrival_rate
        figure, safe = f"a rate of {plan.rate:.4g}, {growth:.3g} times the recorded one", data.low
        is_wide = safe < plan.rate
    else:
        amount = plan.servers if plan.resource == "servers" else plan.waiting_room or 0
        unit = "server" if plan.resource == "servers" else "waiting place"
        figure, safe = f"{amount:,} {unit}" + "s" * (amount != 1), data.high
        is_wide = safe > amount
    if not is_wide:
        return f"plan with {figure}. A busier day than the recorded one needs its own trace."
    if not 0 < safe < math.inf:
        return f"plan with {figure}, but record a longer trace: this one sets no safe limit."
    return (
        f"plan with {figure}, or with {safe:.4g} to allow for the luck of this recording. A longer "
        "trace narrows that range."
    )
